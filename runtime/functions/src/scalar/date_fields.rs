//! The fields of dates, timestamps and intervals, and truncation to one of them.

use arrow::array::ArrayRef;
use arrow::datatypes::DataType::{Date32, Decimal128, Duration, Int8, Int32, Interval};
use datafusion::common::ScalarValue;
use firesteel_types::data_type::{self, STRING};
use firesteel_types::{Result, SparkError};

use crate::calendar::{self, DAY, Date, HOUR, MINUTE, SECOND};
use crate::call::Call;
use crate::coercion::{Param, is_interval};
use crate::function::{Function, Nulls};
use crate::kernel::Input;
use crate::{Typed, Zone, error};

pub fn functions() -> Vec<Function> {
    let hidden = |function| Function { kind: None, ..function };
    let name = |name, read: fn(Date) -> &'static str| {
        let function = Function::scalar(name).takes([Param::Date]).returns(STRING);
        function.kernel(move |input| input.map(|days: i32| &read(Date::from_days(days))[..3]))
    };
    vec![
        of_date("year", Date::year),
        of_date("quarter", Date::quarter),
        of_date("month", Date::month),
        of_date("day", Date::day).aliases(&["dayofmonth"]),
        of_date("dayofyear", Date::day_of_year),
        of_date("dayofweek", |date| (date.weekday() + 1) % 7 + 1),
        of_date("weekday", Date::weekday),
        of_date("weekofyear", Date::iso_week),
        hidden(of_date("iso_year", Date::iso_year)),
        hidden(of_date("iso_weekday", |date| date.weekday() + 1)),
        name("dayname", Date::weekday_name),
        name("monthname", Date::month_name),
        of_time("hour", |time| time / HOUR),
        of_time("minute", |time| time % HOUR / MINUTE),
        of_time("second", |time| time % MINUTE / SECOND),
        Function::internal("exact_second").kernel(|input| {
            let zone = input.zone_of(0);
            input.map(|micros: i64| i128::from(zone.to_local(micros).rem_euclid(MINUTE)))
        }),
        Function::internal("interval_field").kernel(interval_field),
        Function::scalar("extract")
            .aliases(&["datepart", "date_part"])
            .takes([Param::Any; 2])
            .resolve(extract)
            .named(|call| match call.name {
                "date_part" => call.written_as(call.name),
                name => format!("{name}({} FROM {})", call.arg_name(0), call.arg_name(1)),
            }),
        Function::scalar("trunc")
            .takes([Param::Date, Param::Text])
            .nulls(Nulls::Always)
            .returns(Date32)
            .kernel(|input| input.try_map(|(days, unit): (i32, &str)| Ok(first_day(days, unit)))),
        Function::scalar("date_trunc")
            .takes([Param::Text, Param::Instant])
            .nulls(Nulls::Always)
            .returns(data_type::timestamp())
            .kernel(|input| input.try_map(|(unit, micros): (&str, i64)| truncate(micros, unit, input.zone))),
    ]
}

fn of_date(name: &'static str, read: impl Fn(Date) -> i32 + Send + Sync + 'static) -> Function {
    let function = Function::scalar(name).takes([Param::Date]).returns(Int32);
    function.kernel(move |input| input.map(|days: i32| read(Date::from_days(days))))
}

fn of_time(name: &'static str, read: fn(i64) -> i64) -> Function {
    Function::scalar(name).takes([Param::AnyTimestamp]).returns(Int32).kernel(move |input| {
        let zone = input.zone_of(0);
        input.map(|micros: i64| read(zone.to_local(micros).rem_euclid(DAY)) as i32)
    })
}

fn extract(mut call: Call) -> Result<Typed> {
    let field = match call.constant(0)? {
        ScalarValue::Utf8View(Some(field)) => field,
        null if null.is_null() => return call.becomes(Typed::literal(ScalarValue::Float64(None))),
        _ => return Err(call.wrong_type(0, "STRING")),
    };
    call.args.remove(0);
    let invalid = SparkError::analysis(
        "INVALID_EXTRACT_FIELD",
        format!("Cannot extract `{field}` from \"{}\".", call.arg_name(0)),
    );
    let kernel = match field.to_uppercase().as_str() {
        "YEAR" | "Y" | "YEARS" | "YR" | "YRS" => "year",
        "YEAROFWEEK" => "iso_year",
        "QUARTER" | "QTR" => "quarter",
        "MONTH" | "MON" | "MONS" | "MONTHS" => "month",
        "WEEK" | "W" | "WEEKS" => "weekofyear",
        "DAY" | "D" | "DAYS" => "day",
        "DAYOFWEEK" | "DOW" => "dayofweek",
        "DAYOFWEEK_ISO" | "DOW_ISO" => "iso_weekday",
        "DOY" => "dayofyear",
        "HOUR" | "H" | "HOURS" | "HR" | "HRS" => "hour",
        "MINUTE" | "M" | "MIN" | "MINS" | "MINUTES" => "minute",
        "SECOND" | "S" | "SEC" | "SECONDS" | "SECS" => "exact_second",
        _ => return Err(invalid),
    };
    let (source, seconds) = (call.arg_type(0), Decimal128(8, 6));
    if is_interval(&source) {
        let (unit, returns) = match (source, kernel) {
            (Interval(_), "year") => (12, Int32),
            (Interval(_), "month") => (1, Int8),
            (Duration(_), "day") => (DAY, Int32),
            (Duration(_), "hour") => (HOUR, Int8),
            (Duration(_), "minute") => (MINUTE, Int8),
            (Duration(_), "exact_second") => (1, seconds),
            _ => return Err(invalid),
        };
        call.args.push(Typed::literal(unit.into()));
        return call.run_as("interval_field", returns);
    }
    let of_time = matches!(kernel, "hour" | "minute" | "exact_second");
    call.coerce(0, if of_time { Param::AnyTimestamp } else { Param::Date })?;
    call.run_as(kernel, if kernel == "exact_second" { seconds } else { Int32 })
}

/// Takes an interval and the field's unit, in months or microseconds.
fn interval_field(input: &Input) -> Result<ArrayRef> {
    match (input.arg_type(0), input.returns) {
        (Interval(_), Int32) => input.map(|months: i32| months / 12),
        (Interval(_), _) => input.map(|months: i32| (months % 12) as i8),
        (_, Int32) => input.map(|micros: i64| (micros / DAY) as i32),
        (_, Int8) => {
            input.map(|(micros, unit): (i64, i64)| (micros / unit % if unit == HOUR { 24 } else { 60 }) as i8)
        }
        _ => input.map(|micros: i64| i128::from(micros % MINUTE)),
    }
}

fn is_any(unit: &str, names: &[&str]) -> bool {
    names.iter().any(|name| name.eq_ignore_ascii_case(unit))
}

/// The first day of the week, month, quarter or year. `None` for any other unit.
fn first_day(days: i32, unit: &str) -> Option<i32> {
    let date = Date::from_days(days);
    let month = match unit {
        _ if is_any(unit, &["week"]) => return days.checked_sub(date.weekday()),
        _ if is_any(unit, &["month", "mon", "mm"]) => date.month(),
        _ if is_any(unit, &["quarter"]) => date.quarter() * 3 - 2,
        _ if is_any(unit, &["year", "yyyy", "yy"]) => 1,
        _ => return None,
    };
    calendar::days(date.year(), month, 1)
}

fn truncate(micros: i64, unit: &str, zone: Zone) -> Result<Option<i64>> {
    const LENGTHS: [(&str, i64); 7] = [
        ("day", DAY),
        ("dd", DAY),
        ("hour", HOUR),
        ("minute", MINUTE),
        ("second", SECOND),
        ("millisecond", 1000),
        ("microsecond", 1),
    ];
    let local = zone.to_local(micros);
    let truncated = match LENGTHS.iter().find(|(name, _)| name.eq_ignore_ascii_case(unit)) {
        Some((_, length)) => {
            local.checked_sub(local.rem_euclid(*length)).and_then(|local| zone.to_instant_from(local, micros))
        }
        None => {
            let Some(days) = first_day(calendar::split(local).0, unit) else { return Ok(None) };
            calendar::join(days, 0).and_then(|local| zone.to_instant(local))
        }
    };
    truncated.map(Some).ok_or_else(error::datetime_overflow)
}
