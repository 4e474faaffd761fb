//! The map of options that a JSON function may end with. It reaches the kernel as a constant argument.

use arrow::array::{ArrayRef, StringViewArray};
use firesteel_types::data_type::{self, STRING};
use firesteel_types::{ErrorKind, Result, SparkError};

use super::Inference;
use super::syntax::Dialect;
use crate::call::Call;
use crate::kernel::{Arrays, Input, downcast};
use crate::text::values::{self, Spelling};
use crate::{Typed, Zone};

/// These concern files, and Spark's functions accept them too.
const WITHOUT_EFFECT: [&str; 6] =
    ["multiLine", "lineSep", "encoding", "charset", "compression", "samplingRatio"];

pub struct Options {
    pub spelling: Spelling,
    pub dialect: Dialect,
    pub inference: Inference,
    pub layout: Layout,
    /// In capitals.
    pub mode: String,
    pub corrupt_record: String,
}

#[derive(Clone, Copy, Default)]
pub struct Layout {
    pub ignores_nulls: bool,
    pub pretty: bool,
    pub sorts_keys: bool,
    pub only_ascii: bool,
}

impl Options {
    /// Checks the argument `at`, and leaves it, if there is one, alone behind the first.
    pub fn take(call: &mut Call, at: usize) -> Result<Self> {
        let given = call.args.len() > at;
        if given && call.arg_type(at) != data_type::map(STRING, STRING) {
            let message = format!("The options of `{}` must be a map of strings.", call.name);
            return Err(SparkError::analysis("INVALID_OPTIONS.NON_MAP_FUNCTION", message));
        }
        let map = given.then(|| call.constant(at)).transpose()?;
        let options = Self::parse(
            map.as_ref().map(|map| map.to_array()).transpose()?.as_ref(),
            call.settings.time_zone,
        )?;
        call.args.truncate(1);
        call.args.extend(map.map(Typed::literal));
        Ok(options)
    }

    /// What [`Options::take`] left.
    pub fn of(input: &Input) -> Result<Self> {
        Self::parse(input.args.get(1), input.zone)
    }

    fn parse(map: Option<&ArrayRef>, zone: Zone) -> Result<Self> {
        let mut options = Self {
            spelling: Spelling::plain(zone),
            dialect: Dialect::default(),
            inference: Inference::default(),
            layout: Layout { ignores_nulls: true, ..Layout::default() },
            mode: "PERMISSIVE".to_owned(),
            corrupt_record: "_corrupt_record".to_owned(),
        };
        let Some(entries) = map.map(Arrays::of).transpose()? else { return Ok(options) };
        let (keys, values) = (entries.field(0)?.elements, entries.field(1)?.elements);
        let pairs = downcast::<StringViewArray>(&keys)?.iter().zip(downcast::<StringViewArray>(&values)?);
        let own = entries.row(0).unwrap_or(0..0);
        for (key, value) in pairs.take(own.end).skip(own.start).filter_map(|(key, value)| key.zip(value)) {
            options.set(key, value)?;
        }
        Ok(options)
    }

    fn set(&mut self, key: &str, value: &str) -> Result<()> {
        let flags = [
            ("primitivesAsString", &mut self.inference.primitives_as_string),
            ("dropFieldIfAllNull", &mut self.inference.drop_null_fields),
            ("ignoreNullFields", &mut self.layout.ignores_nulls),
            ("pretty", &mut self.layout.pretty),
            ("sortKeys", &mut self.layout.sorts_keys),
            ("writeNonAsciiCharacterAsCodePoint", &mut self.layout.only_ascii),
        ];
        let mut flags = flags.into_iter().chain(self.dialect.options());
        if let Some((_, flag)) = flags.find(|(name, _)| name.eq_ignore_ascii_case(key)) {
            *flag = values::boolean(value).ok_or_else(|| {
                let message = format!("The option `{key}` is true or false, not '{value}'.");
                SparkError::new(ErrorKind::IllegalArgument, "INVALID_OPTIONS.NON_BOOLEAN_VALUE", message)
            })?;
            return Ok(());
        }
        match key.to_lowercase().as_str() {
            "timezone" => self.spelling.zone = value.parse()?,
            "dateformat" => self.spelling.date_format = Some(value.to_owned()),
            "timestampformat" => self.spelling.timestamp_format = Some(value.to_owned()),
            "timestampntzformat" => self.spelling.timestamp_ntz_format = Some(value.to_owned()),
            "mode" => self.mode = value.to_uppercase(),
            "columnnameofcorruptrecord" => self.corrupt_record = value.to_owned(),
            "prefersdecimal" | "infertimestamp" if values::boolean(value) == Some(false) => {}
            "locale" if value.eq_ignore_ascii_case("en-US") => {}
            _ if WITHOUT_EFFECT.iter().any(|name| name.eq_ignore_ascii_case(key)) => {}
            _ => return Err(SparkError::unsupported(format_args!("the JSON option `{key}` = '{value}'"))),
        }
        Ok(())
    }
}
