//! The map of options that a function may end with. It reaches the kernel as a constant argument.

use std::sync::Arc;

use arrow::array::{ArrayRef, StringViewArray, StructArray};
use arrow::buffer::NullBuffer;
use arrow::datatypes::{DataType, FieldRef, Fields};
use datafusion::common::ScalarValue;
use firesteel_types::data_type::{self, STRING, map_entry};
use firesteel_types::{Result, SparkError};

use super::Options;
use crate::call::Call;
use crate::kernel::{Arrays, Input, downcast};
use crate::text::values::{Spelling, strings};
use crate::{Typed, Zone, error};

/// What a function makes of its options.
pub trait FromOptions: Sized {
    fn new(spelling: Spelling, options: &mut Options) -> Result<Self>;

    /// Checks the argument `at`, and leaves it, if there is one, alone behind the first.
    fn of_call(call: &mut Call, at: usize) -> Result<Self> {
        let map = (call.args.len() > at).then(|| constant_map(call, at)).transpose()?;
        let array = map.as_ref().map(|map| map.to_array()).transpose()?;
        call.args.truncate(1);
        call.args.extend(map.map(Typed::literal));
        from_map(array.as_ref(), call.settings.time_zone)
    }

    /// What [`Self::of_call`] left.
    fn of_batch(input: &Input) -> Result<Self> {
        from_map(input.args.get(1), input.zone)
    }
}

fn constant_map(call: &mut Call, at: usize) -> Result<ScalarValue> {
    let subclass = match map_entry(&call.arg_type(at)) {
        Some((&STRING, &STRING) | (DataType::Null, DataType::Null)) => {
            return call.cast(at, &data_type::map(STRING, STRING)).and_then(|()| call.constant(at));
        }
        Some(_) => "NON_STRING_TYPE",
        None => "NON_MAP_FUNCTION",
    };
    let message = format!("The options of `{}` must be a map of strings.", call.name);
    Err(SparkError::analysis(&format!("INVALID_OPTIONS.{subclass}"), message))
}

fn from_map<T: FromOptions>(map: Option<&ArrayRef>, zone: Zone) -> Result<T> {
    let mut pairs = Vec::new();
    if let Some(entries) = map.map(Arrays::of).transpose()? {
        let (keys, values) = (entries.field(0)?.elements, entries.field(1)?.elements);
        let given = downcast::<StringViewArray>(&keys)?.iter().zip(downcast::<StringViewArray>(&values)?);
        let range = entries.row(0).unwrap_or(0..0);
        let given = given.take(range.end).skip(range.start);
        pairs.extend(given.filter_map(|(key, value)| Some((key?.to_owned(), value?.to_owned()))));
    }
    let mut options = Options::new(pairs);
    let spelling = options.zone(zone).and_then(|zone| options.spelling(zone))?;
    let made = T::new(spelling, &mut options)?;
    match options.into_unread().next() {
        Some(name) => Err(SparkError::unsupported(format_args!("the option `{name}` in a function"))),
        None => Ok(made),
    }
}

/// What a function that parses records does with one that does not fit its schema.
pub struct Tolerance {
    fails_fast: bool,
    /// A field of this name holds the text of such a record.
    pub corrupt_field: String,
}

impl Tolerance {
    pub fn new(options: &mut Options) -> Result<Self> {
        let mode = options.take("mode").unwrap_or_default();
        if mode.eq_ignore_ascii_case("DROPMALFORMED") {
            let message = "The mode of a function is PERMISSIVE or FAILFAST, not DROPMALFORMED.";
            return Err(SparkError::analysis("PARSE_MODE_UNSUPPORTED", message));
        }
        Ok(Self {
            fails_fast: mode.eq_ignore_ascii_case("FAILFAST"),
            corrupt_field: options.corrupt_column(),
        })
    }

    pub fn fields_to_parse(&self, fields: &Fields) -> Vec<FieldRef> {
        fields.iter().filter(|field| *field.name() != self.corrupt_field).cloned().collect()
    }

    pub fn forgive(&self, malformed: &str) -> Result<()> {
        if !self.fails_fast {
            return Ok(());
        }
        let message = format!("This record is malformed, or does not fit the schema: {malformed:.200}");
        Err(error::runtime("MALFORMED_RECORD_IN_PARSING.WITHOUT_SUGGESTION", message))
    }

    /// The structs of a column for each of `fields_to_parse`, given each row's text and whether it is malformed.
    pub fn settle(
        &self,
        fields: &Fields,
        mut columns: Vec<ArrayRef>,
        texts: &[Option<&str>],
        malformed: &[bool],
    ) -> Result<ArrayRef> {
        let corrupt = || texts.iter().zip(malformed).map(|(text, malformed)| text.filter(|_| *malformed));
        corrupt().flatten().try_for_each(|text| self.forgive(text))?;
        if let Some((at, _)) = fields.find(&self.corrupt_field) {
            columns.insert(at, strings(corrupt()));
        }
        let nulls: NullBuffer = texts.iter().map(Option::is_some).collect();
        Ok(Arc::new(StructArray::try_new_with_length(fields.clone(), columns, Some(nulls), texts.len())?))
    }
}
