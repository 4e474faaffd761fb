//! `to_csv`.

use arrow::array::{Array, ArrayRef, StructArray};
use arrow::datatypes::DataType::{Date32, List, Map, Timestamp};
use firesteel_types::Result;
use firesteel_types::data_type::{self, STRING};
use itertools::Itertools;

use super::{Dialect, OF_FILES, dialect};
use crate::calendar::DAY;
use crate::coercion::{self, Param};
use crate::function::{Function, Nulls};
use crate::kernel::{Arrays, Input, Output, downcast, natives};
use crate::options::{FromOptions, Options};
use crate::text::Pattern;
use crate::text::values::{ISO_DATE, Spelling};
use crate::{Zone, cast};

pub fn functions() -> Vec<Function> {
    vec![
        Function::scalar("to_csv")
            .takes([Param::Any; 2])
            .optional(1)
            .nulls(Nulls::Always)
            .named_by_first()
            .resolve(|mut call| {
                let of = call.arg_type(0);
                if data_type::struct_fields(&of).is_none() || coercion::holds(&of, &data_type::is_variant) {
                    return Err(call.mismatch("UNSUPPORTED_INPUT_TYPE", "it takes a struct without variants"));
                }
                Writer::of_call(&mut call, 1)?;
                call.run(STRING)
            })
            .kernel(to_csv),
    ]
}

/// The values of a column that is no array, map or struct, as CSV and XML have them.
pub fn plain_texts(array: &ArrayRef, spelling: &Spelling) -> Result<Vec<Option<String>>> {
    let times = |given: &Option<String>, default, zone: Zone, micros: &[i64]| -> Result<Vec<String>> {
        let pattern = Pattern::for_formatting(given.as_deref().unwrap_or(default))?;
        Ok(micros.iter().map(|micros| pattern.format(*micros, &zone)).collect())
    };
    let texts = match array.data_type() {
        Date32 => {
            let micros =
                natives::<i32>(array)?.iter().map(|days| i64::from(*days).saturating_mul(DAY)).collect_vec();
            times(&spelling.date_format, ISO_DATE, Zone::UTC, &micros)?
        }
        Timestamp(_, Some(_)) => times(
            &spelling.timestamp_format,
            "yyyy-MM-dd'T'HH:mm:ss.SSSXXX",
            spelling.zone,
            &natives(array)?,
        )?,
        Timestamp(_, None) => {
            times(&spelling.timestamp_ntz_format, "yyyy-MM-dd'T'HH:mm:ss.SSS", Zone::UTC, &natives(array)?)?
        }
        _ => (0..array.len()).map(|row| cast::cell(array, row, spelling.zone)).try_collect()?,
    };
    Ok(unless_null(array, texts))
}

/// Each row's value, unless `array` is NULL there.
pub fn unless_null<T>(array: &ArrayRef, values: impl IntoIterator<Item = T>) -> Vec<Option<T>> {
    let nulls = array.logical_nulls();
    let is_valid = |row| nulls.as_ref().is_none_or(|nulls| nulls.is_valid(row));
    values.into_iter().enumerate().map(|(row, value)| is_valid(row).then_some(value)).collect()
}

struct Writer {
    dialect: Dialect,
    spelling: Spelling,
    quote: char,
    escape: char,
    comment: char,
    null_value: String,
    empty_value: Option<String>,
    quotes_all: bool,
    /// A quote within a value is a reason to quote it.
    escapes_quotes: bool,
}

impl FromOptions for Writer {
    fn new(spelling: Spelling, options: &mut Options) -> Result<Self> {
        options.refuse(&["lineSep"])?;
        options.without_effect(&OF_FILES);
        options.without_effect(&["mode", "nanValue", "positiveInf", "negativeInf"]);
        let dialect = dialect(options, true)?;
        // Spark does not turn these off: it writes NUL for them.
        let (quote, escape) = (dialect.quote.unwrap_or(0), dialect.escape.unwrap_or(0));
        Ok(Self {
            quote: quote.into(),
            escape: escape.into(),
            comment: options.character("comment", None)?.unwrap_or(b'#').into(),
            null_value: options.take("nullValue").unwrap_or_default(),
            empty_value: options.take("emptyValue"),
            quotes_all: options.flag("quoteAll", false)?,
            escapes_quotes: options.flag("escapeQuotes", true)?,
            dialect,
            spelling,
        })
    }
}

fn to_csv(input: &Input) -> Result<ArrayRef> {
    let (writer, records) = (Writer::of_batch(input)?, input.column(0)?);
    let columns = writer.fields(&records)?;
    let lines = (0..records.len()).map(|row| {
        let mut fields =
            columns.iter().enumerate().map(|(at, column)| writer.field(column[row].as_deref(), at == 0));
        Ok(Some(fields.join(&writer.dialect.separator))
            .filter(|line| records.is_valid(row) && !line.is_empty()))
    });
    String::collect(lines, input.returns)
}

impl Writer {
    fn fields(&self, structs: &ArrayRef) -> Result<Vec<Vec<Option<String>>>> {
        downcast::<StructArray>(structs)?.columns().iter().map(|column| self.texts(column)).collect()
    }

    fn texts(&self, array: &ArrayRef) -> Result<Vec<Option<String>>> {
        let rows = 0..array.len();
        Ok(match array.data_type() {
            plain if !data_type::is_complex(plain) => plain_texts(array, &self.spelling)?,
            List(_) => {
                let arrays = Arrays::of(array)?.compact()?;
                let elements = self.texts(&arrays.elements)?;
                arrays
                    .rows()
                    .map(|range| Some(format!("[{}]", self.listed(elements[range?].iter()))))
                    .collect()
            }
            Map(..) => {
                let entries = Arrays::of(array)?.compact()?;
                let (keys, values) =
                    (self.texts(&entries.field(0)?.elements)?, self.texts(&entries.field(1)?.elements)?);
                let entry = |at: usize| {
                    format!("{} ->{}", keys[at].as_deref().unwrap_or_default(), self.spaced(&values[at]))
                };
                entries.rows().map(|range| Some(format!("{{{}}}", range?.map(entry).join(", ")))).collect()
            }
            _ => {
                let columns = self.fields(array)?;
                unless_null(
                    array,
                    rows.map(|row| format!("{{{}}}", self.listed(columns.iter().map(|column| &column[row])))),
                )
            }
        })
    }

    /// A part of a nested value after a space. A NULL without a spelling leaves no trace.
    fn spaced(&self, part: &Option<String>) -> String {
        let spelled = part.as_ref().or(Some(&self.null_value).filter(|null| !null.is_empty()));
        spelled.map(|text| format!(" {text}")).unwrap_or_default()
    }

    fn listed<'a>(&self, parts: impl Iterator<Item = &'a Option<String>>) -> String {
        parts
            .enumerate()
            .map(|(at, part)| part.clone().filter(|_| at == 0).unwrap_or_else(|| self.spaced(part)))
            .join(",")
    }

    fn field(&self, value: Option<&str>, is_first: bool) -> String {
        let is_blank = |c: char| c <= ' ';
        let text = value.unwrap_or(&self.null_value);
        let text = if self.dialect.trim_start { text.trim_start_matches(is_blank) } else { text };
        // Spark decides this before it trims the end.
        let has_line_break = text.contains(['\n', '\r']);
        let text = Some(text.trim_end_matches(is_blank))
            .filter(|rest| self.dialect.trim_end && !rest.is_empty())
            .unwrap_or(text);
        let text = match &self.empty_value {
            _ if value.is_none() || !text.is_empty() => text,
            Some(spelled) => spelled,
            None => return "\"\"".to_owned(),
        };
        let needs_quotes = self.quotes_all
            || text.contains(&self.dialect.separator)
            || has_line_break
            || text.starts_with(self.quote)
            || (self.escapes_quotes && text.contains(self.quote))
            || (is_first && text.starts_with(self.comment));
        if !needs_quotes {
            return text.to_owned();
        }
        let escaped = text.chars().flat_map(|c| {
            (c == self.quote || c == self.escape).then_some(self.escape).into_iter().chain([c])
        });
        [self.quote].into_iter().chain(escaped).chain([self.quote]).collect()
    }
}
