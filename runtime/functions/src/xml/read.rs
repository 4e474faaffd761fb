//! `from_xml` and `schema_of_xml`.

use arrow::array::ArrayRef;
use arrow::datatypes::DataType::{Null, Struct, Utf8View};
use firesteel_types::data_type::{self, STRING, map_entry};
use firesteel_types::{Result, SparkError};
use itertools::Itertools;

use super::document::{Extent, parse};
use super::shape::Inference;
use super::{Mapping, convert};
use crate::call::Call;
use crate::coercion::{self, Param::Any};
use crate::csv::Guesser;
use crate::function::{Function, Nulls};
use crate::json::ddl;
use crate::kernel::Input;
use crate::options::{FromOptions, Options, Tolerance, check_corrupt_column};
use crate::text::values::Spelling;
use crate::{Typed, error};

/// Spark fills a field of this name with the elements that no other takes.
const WILDCARD: &str = "xs_any";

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
    mapping: Mapping,
    tolerance: Tolerance,
    infers_types: bool,
    prefer_date: bool,
}

impl FromOptions for Reading {
    fn new(spelling: Spelling, options: &mut Options) -> Result<Self> {
        options.without_effect(&["rowTag", "samplingRatio"]);
        options.only("prefersDecimal", &["false"])?;
        Ok(Self {
            mapping: Mapping::new(spelling, options)?,
            tolerance: Tolerance::new(options)?,
            infers_types: options.flag("inferSchema", true)?,
            prefer_date: options.flag("preferDate", true)?,
        })
    }
}

fn resolve(mut call: Call) -> Result<Typed> {
    let returns = call.arg_type(1);
    if coercion::holds(&returns, &|inner| {
        data_type::is_variant(inner) || matches!(inner, Struct(fields) if fields.find(WILDCARD).is_some())
    }) {
        return Err(SparkError::unsupported(format_args!(
            "a variant or the field `{WILDCARD}` in `from_xml`"
        )));
    }
    let Some(fields) = data_type::struct_fields(&returns) else {
        return Err(call.mismatch("INVALID_XML_SCHEMA", "the schema must be a struct"));
    };
    if coercion::holds(&returns, &|inner| map_entry(inner).is_some_and(|(key, _)| *key != STRING)) {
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
    let (Reading { mapping, tolerance, .. }, texts) =
        (Reading::of_batch(input)?, input.rows::<&str>()?.collect_vec());
    let roots: Vec<_> =
        texts.iter().map(|text| parse(text.unwrap_or_default(), Extent::Row)).try_collect()?;
    let (columns, malformed) = convert::columns(&mapping, &roots, &tolerance.fields_to_parse(fields))?;
    tolerance.settle(fields, columns, &texts, &malformed)
}

fn schema_of(mut call: Call) -> Result<Typed> {
    let text = call.constant_text(0)?;
    let text = text.ok_or_else(|| call.mismatch("UNEXPECTED_NULL", "the XML must not be NULL"))?;
    let Reading { mapping, tolerance, infers_types, prefer_date } = Reading::of_call(&mut call, 1)?;
    let guesser = infers_types.then(|| Guesser::new(&mapping.spelling, prefer_date)).transpose()?;
    let inferred = match parse(&text, Extent::Row)? {
        Some(root) => Inference { mapping: &mapping, guesser }.row(&root).data_type(),
        None => tolerance
            .forgive(&text)
            .map(|()| data_type::structure([(tolerance.corrupt_field.clone(), STRING)]))?,
    };
    call.becomes(Typed::string(&ddl(&inferred)))
}
