//! Dates and timestamps from and to text, by patterns under the session's `timeParserPolicy`.

use arrow::array::ArrayRef;
use arrow::datatypes::DataType::{self, *};
use firesteel_types::data_type::{self, STRING, TIMESTAMP_NTZ};
use firesteel_types::{ErrorKind, Result, SparkError};

use crate::calendar::SECOND;
use crate::call::Call;
use crate::coercion::{Param, is_datetime, is_time};
use crate::function::{Function, Nulls};
use crate::kernel::{Input, Latest};
use crate::text::{LegacyPattern, Pattern};
use crate::{TimeParser, Typed, cast, error};

const DEFAULT_PATTERN: &str = "yyyy-MM-dd HH:mm:ss";

pub fn functions() -> Vec<Function> {
    let parser = |name, to: DataType| {
        Function::scalar(name)
            .takes([Param::Any, Param::Text])
            .optional(1)
            .resolve(move |call| parse_or_cast(call, &to))
    };
    vec![
        parser("to_date", Date32).aliases(&["try_to_date"]),
        parser("to_timestamp", data_type::timestamp()).aliases(&["try_to_timestamp", "to_timestamp_ltz"]),
        parser("to_timestamp_ntz", TIMESTAMP_NTZ),
        Function::internal("parse_timestamp")
            .nulls(Nulls::OnFailure)
            .partial()
            .kernel(|input| parse(input, false)),
        Function::internal("parse_unchanged_timestamp")
            .nulls(Nulls::OnFailure)
            .partial()
            .kernel(|input| parse(input, true)),
        Function::internal("parse_legacy_timestamp").nulls(Nulls::OnFailure).partial().kernel(parse_legacy),
        Function::internal("legacy_date_format").kernel(|input| format_legacy(input, 1)),
        Function::internal("legacy_from_unixtime")
            .nulls(Nulls::Always)
            .kernel(|input| format_legacy(input, SECOND)),
        Function::scalar("unix_timestamp")
            .aliases(&["to_unix_timestamp"])
            .takes([Param::Any, Param::Text])
            .optional(1)
            .or_default(DEFAULT_PATTERN)
            .named(|call| match call.args.len() {
                1 => format!("{}(current_timestamp(), {DEFAULT_PATTERN})", call.name),
                _ => call.written_as(call.name),
            })
            .nulls(Nulls::OnFailure)
            .resolve(unix_timestamp)
            .kernel(|input| input.map(|micros: i64| micros / SECOND)),
        Function::scalar("date_format")
            .takes([Param::Any, Param::Text])
            .resolve(|mut call| match is_time(&call.arg_type(0)) {
                true => call.run_as("format_time", STRING),
                false => call.coerce(0, Param::Instant).and_then(|()| run_format(call, "legacy_date_format")),
            })
            .kernel(|input| format(input, 1)),
        Function::scalar("from_unixtime")
            .takes([Param::Long, Param::Text])
            .or_default(DEFAULT_PATTERN)
            .nulls(Nulls::Always)
            .resolve(|call| run_format(call, "legacy_from_unixtime"))
            .kernel(|input| format(input, SECOND)),
    ]
}

/// A pattern only matters for text.
fn parse_or_cast(mut call: Call, to: &DataType) -> Result<Typed> {
    let (from, mode, settings) = (call.arg_type(0), call.mode, call.settings);
    let is_seconds = from.is_numeric() && *to == data_type::timestamp() && call.args.len() == 1;
    if !is_datetime(&from) && !is_seconds {
        call.coerce(0, Param::Text)?;
    }
    let kernel = match settings.time_parser {
        TimeParser::Corrected => "parse_timestamp",
        TimeParser::Legacy => "parse_legacy_timestamp",
        TimeParser::Exception => "parse_unchanged_timestamp",
    };
    let value = match call.args.len() {
        // Spark 2 had no timestamps without a zone.
        2 if !is_datetime(&from) && *to == TIMESTAMP_NTZ => call.run_as("parse_timestamp", TIMESTAMP_NTZ)?,
        2 if !is_datetime(&from) => call.run_as(kernel, data_type::timestamp())?,
        _ => Typed { sql: call.sql, ..call.args.remove(0) },
    };
    cast::implicit(value, to, mode, settings)
}

fn unix_timestamp(mut call: Call) -> Result<Typed> {
    if call.args.len() == 1 {
        call.args.insert(0, call.apply("current_timestamp", [])?);
    }
    let from = call.arg_type(0);
    // A time without a zone counts as UTC here, as it is stored.
    let instant = if from == TIMESTAMP_NTZ { TIMESTAMP_NTZ } else { data_type::timestamp() };
    call.args = vec![parse_or_cast(Call { args: call.args, sql: String::new(), ..call }, &instant)?];
    call.run(Int64)
}

/// `is_wary` makes it an error in every mode if only Spark 2 could read the text.
fn parse(input: &Input, is_wary: bool) -> Result<ArrayRef> {
    let mut patterns = Latest::new();
    input.try_map(|(text, source): (&str, &str)| {
        let pattern = patterns.get(source, Pattern::for_parsing)?;
        let parsed = match input.returns {
            Timestamp(_, None) => pattern.parse_timestamp_ntz(text, true),
            _ => pattern.parse_timestamp(text, &input.zone),
        };
        let is_legacy = || LegacyPattern::for_parsing(source).is_ok_and(|old| old.parse_timestamp(text, input.zone).is_some());
        if is_wary && parsed.is_none() && is_legacy() {
            let message = format!("Only Spark 2 could parse '{text}' by the pattern '{source}'. Choose a spark.sql.legacy.timeParserPolicy.");
            return Err(error::runtime("INCONSISTENT_BEHAVIOR_CROSS_VERSION.PARSE_DATETIME_BY_NEW_PARSER", message));
        }
        input.mode.check(parsed, || unparsable(text, source))
    })
}

fn parse_legacy(input: &Input) -> Result<ArrayRef> {
    let mut patterns = Latest::new();
    input.try_map(|(text, source): (&str, &str)| {
        let parsed = patterns.get(source, LegacyPattern::for_parsing)?.parse_timestamp(text, input.zone);
        input.mode.check(parsed, || unparsable(text, source))
    })
}

fn unparsable(text: &str, pattern: &str) -> SparkError {
    let message = format!(
        "Text '{text}' could not be parsed by the pattern '{pattern}'. Use `try_to_timestamp` to get NULL instead."
    );
    SparkError::new(ErrorKind::DateTime, "CANNOT_PARSE_TIMESTAMP", message)
}

fn run_format(call: Call, legacy_kernel: &str) -> Result<Typed> {
    if call.settings.time_parser == TimeParser::Legacy {
        call.run_as(legacy_kernel, STRING)
    } else {
        call.run(STRING)
    }
}

fn format_legacy(input: &Input, unit: i64) -> Result<ArrayRef> {
    let mut patterns = Latest::new();
    input.try_map(|(count, pattern): (i64, &str)| {
        let pattern =
            patterns.get(pattern, |pattern| LegacyPattern::for_formatting_in(pattern, input.zone))?;
        Ok(Some(pattern.format(count.wrapping_mul(unit), input.zone)))
    })
}

/// Formats a count of `unit`s since 1970.
fn format(input: &Input, unit: i64) -> Result<ArrayRef> {
    let mut patterns = Latest::new();
    input.try_map(|(count, pattern): (i64, &str)| {
        let pattern = patterns.get(pattern, |pattern| Pattern::for_formatting_in(pattern, input.zone))?;
        Ok(Some(pattern.format(count.wrapping_mul(unit), &input.zone)))
    })
}
