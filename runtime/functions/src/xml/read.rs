//! `from_xml` and `schema_of_xml`.

use arrow::array::ArrayRef;
use arrow::datatypes::DataType::{Null, Struct, Utf8View};
use firesteel_types::Result;
use firesteel_types::data_type::{self, STRING};
use itertools::Itertools;

use super::{Outline, Rows};
use crate::call::Call;
use crate::coercion::Param::Any;
use crate::function::{Function, Nulls};
use crate::json::ddl;
use crate::kernel::Input;
use crate::options::{FromOptions, Options, Tolerance, check_corrupt_column};
use crate::text::values::Spelling;
use crate::{Typed, error};

pub fn functions() -> Vec<Function> {
    vec![
        Function::scalar("from_xml")
            .takes([Any; 3])
            .optional(1)
            .schema_at(1)
            .nulls(Nulls::Always)
            .named_by_first()
            .resolve(resolve)
            .kernel(from_xml),
        Function::scalar("schema_of_xml").takes([Any; 2]).optional(1).named_by_first().resolve(schema_of),
    ]
}

struct Reading {
    rows: Rows,
    tolerance: Tolerance,
}

impl FromOptions for Reading {
    fn new(spelling: Spelling, options: &mut Options) -> Result<Self> {
        options.without_effect(&["rowTag", "samplingRatio"]);
        Ok(Self { rows: Rows::new(spelling, options)?, tolerance: Tolerance::new(options)? })
    }
}

fn resolve(mut call: Call) -> Result<Typed> {
    let returns = call.arg_type(1);
    Rows::check(&returns)?;
    let Some(fields) = data_type::struct_fields(&returns) else {
        return Err(call.mismatch("INVALID_XML_SCHEMA", "the schema must be a struct"));
    };
    if !Rows::has_text_keys(&returns) {
        return Err(call.mismatch("INVALID_XML_MAP_KEY_TYPE", "the keys of an XML map are strings"));
    }
    if !matches!(call.arg_type(0), Utf8View | Null) {
        return Err(call.wrong_type(0, "STRING"));
    }
    call.cast(0, &STRING)?;
    call.settings.check_text_format(&returns)?;
    check_corrupt_column(fields, &Reading::of_call(&mut call, 2)?.tolerance.corrupt_field)?;
    call.run(returns)
}

fn from_xml(input: &Input) -> Result<ArrayRef> {
    let Struct(fields) = input.returns else { return Err(error::unexpected(input.returns)) };
    let (Reading { rows, tolerance }, texts) =
        (Reading::of_batch(input)?, input.rows::<&str>()?.collect_vec());
    let documents = texts.iter().map(|text| text.unwrap_or_default()).collect_vec();
    let (columns, malformed) = rows.columns(&documents, &tolerance.fields_to_parse(fields))?;
    tolerance.settle(fields, columns, &texts, &malformed)
}

fn schema_of(mut call: Call) -> Result<Typed> {
    let text = call.constant_text(0)?;
    let text = text.ok_or_else(|| call.mismatch("UNEXPECTED_NULL", "the XML must not be NULL"))?;
    let (Reading { rows, tolerance }, mut outline) = (Reading::of_call(&mut call, 1)?, Outline::default());
    if let Some(malformed) = rows.survey(&mut outline, &[&text])? {
        tolerance.forgive(malformed)?;
        outline.add_string(&tolerance.corrupt_field);
    }
    call.becomes(Typed::string(&ddl(&outline.data_type())))
}
