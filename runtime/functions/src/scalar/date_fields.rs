//! The fields of dates, times, timestamps and intervals, and truncation to one of them.

use arrow::array::ArrayRef;
use arrow::datatypes::DataType::{Date32, Decimal128, Int8, Int32};
use datafusion::common::ScalarValue;
use firesteel_types::data_type::{self, CALENDAR_INTERVAL, STRING, time_precision};
use firesteel_types::interval::{Span, Unit};
use firesteel_types::{Result, SparkError};
use itertools::Itertools;

use crate::calendar::{self, DAY, Date, HOUR, MINUTE, NANOS, SECOND};
use crate::call::Call;
use crate::coercion::{Param, is_interval, is_time};
use crate::function::{Function, Nulls};
use crate::kernel::Input;
use crate::{Period, Typed, Zone, decimal, error};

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
        Function::internal("exact_second_of_time").kernel(|input| {
            let unit = decimal::power(9 - decimal::shape_of(input.returns)?.1);
            input.map(|nanos: i64| i128::from(nanos % (MINUTE * NANOS)) / unit)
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
    let function = Function::scalar(name).takes([Param::Any]).resolve(|mut call| {
        if !is_time(&call.arg_type(0)) {
            call.coerce(0, Param::AnyTimestamp)?;
        }
        call.run(Int32)
    });
    function.kernel(move |input| match input.zone_of(0) {
        _ if is_time(input.arg_type(0)) => input.map(|nanos: i64| read(nanos / NANOS) as i32),
        zone => input.map(|micros: i64| read(zone.to_local(micros).rem_euclid(DAY)) as i32),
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
    if is_interval(&source) || source == CALENDAR_INTERVAL {
        let has = |unit: &Unit| Span::of(&source).is_none_or(|span| span.units().contains(unit));
        let unit = Unit::parse(kernel.trim_start_matches("exact_")).filter(has).ok_or(invalid)?;
        call.args.push(Typed::string(unit.name()));
        let returns = match unit {
            Unit::Year | Unit::Day => Int32,
            Unit::Second => seconds,
            _ => Int8,
        };
        return call.run_as("interval_field", returns);
    }
    if let Some(digits) = time_precision(&source) {
        return match kernel {
            "hour" | "minute" => call.run_as(kernel, Int32),
            "exact_second" => {
                call.run_as("exact_second_of_time", Decimal128(digits + 2, digits.cast_signed()))
            }
            _ => Err(invalid),
        };
    }
    let of_time = matches!(kernel, "hour" | "minute" | "exact_second");
    call.coerce(0, if of_time { Param::AnyTimestamp } else { Param::Date })?;
    call.run_as(kernel, if kernel == "exact_second" { seconds } else { Int32 })
}

/// Takes an interval and the name of a unit.
fn interval_field(input: &Input) -> Result<ArrayRef> {
    match input.skip(1).rows::<&str>()?.next().flatten().and_then(Unit::parse) {
        Some(Unit::Year) => input.map(|period: Period| period.months / 12),
        Some(Unit::Month) => input.map(|period: Period| (period.months % 12) as i8),
        Some(Unit::Day) => input.map(|period: Period| period.days.wrapping_add((period.micros / DAY) as i32)),
        Some(Unit::Hour) => input.map(|period: Period| (period.micros % DAY / HOUR) as i8),
        Some(Unit::Minute) => input.map(|period: Period| (period.micros % HOUR / MINUTE) as i8),
        _ => input.map(|period: Period| i128::from(period.micros % MINUTE)),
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
