//! Steps through time in units or intervals: `timestampadd`, `timestampdiff`, `sequence` and `window`.

use std::sync::Arc;

use arrow::array::{ArrayRef, NullBufferBuilder, StructArray};
use arrow::compute::cast;
use arrow::datatypes::DataType::{self, *};
use datafusion::common::ScalarValue;
use firesteel_types::data_type::{self, CALENDAR_INTERVAL};
use firesteel_types::{ErrorKind, Result, SparkError};
use itertools::Itertools;

use crate::calendar::{self, DAY, Date, HOUR, MINUTE, SECOND};
use crate::call::Call;
use crate::coercion::{self, Param, is_datetime, is_interval};
use crate::function::{Function, Nulls};
use crate::kernel::{Input, check_elements, list, primitive};
use crate::{Period, Typed, Zone, error};

pub fn functions() -> Vec<Function> {
    vec![
        Function::scalar("timestampadd")
            .takes([Param::Text, Param::Long, Param::AnyTimestamp])
            .resolve(|call| {
                let returns = call.arg_type(2);
                call.run(returns)
            })
            .kernel(|input| {
                input.try_map(|(unit, count, micros): (&str, i64, i64)| {
                    let sum =
                        Unit::named(unit)?.times(count).and_then(|step| step.after(micros, input.zone_of(2)));
                    sum.map(Some).ok_or_else(error::datetime_overflow)
                })
            }),
        Function::scalar("timestampdiff")
            .aliases(&["timediff"])
            .takes([Param::Text, Param::Instant, Param::Instant])
            .named_as("timestampdiff")
            .returns(Int64)
            .kernel(|input| {
                input.try_map(|(unit, start, end): (&str, i64, i64)| {
                    Ok(Some(Unit::named(unit)?.between(input.zone.to_local(start), input.zone.to_local(end))))
                })
            }),
        Function::scalar("sequence")
            .takes([Param::Any; 3])
            .optional(1)
            .resolve(resolve_sequence)
            .kernel(sequence),
        // The caller has turned the durations into microseconds.
        Function::generator("window")
            .takes([Param::AnyTimestamp, Param::Long, Param::Long, Param::Long])
            .resolve(resolve_window)
            .kernel(windows),
        Function::scalar("window_time").takes([Param::Any]).nulls(Nulls::Always).resolve(|mut call| {
            if data_type::struct_fields(&call.arg_type(0)).is_none() {
                return Err(call.wrong_type(0, "STRUCT"));
            }
            let [window] = call.take()?;
            let end = super::extract(window, Typed::string("end"), call.settings)?;
            call.becomes(call.apply("-", [end, Typed::literal(ScalarValue::DurationMicrosecond(Some(1)))])?)
        }),
    ]
}

#[derive(Clone, Copy)]
enum Unit {
    Months(i64),
    /// Whole days among them follow the wall clock.
    Micros(i64),
}

impl Unit {
    fn named(name: &str) -> Result<Self> {
        const UNITS: [(&str, Unit); 11] = [
            ("year", Unit::Months(12)),
            ("quarter", Unit::Months(3)),
            ("month", Unit::Months(1)),
            ("week", Unit::Micros(7 * DAY)),
            ("day", Unit::Micros(DAY)),
            ("dayofyear", Unit::Micros(DAY)),
            ("hour", Unit::Micros(HOUR)),
            ("minute", Unit::Micros(MINUTE)),
            ("second", Unit::Micros(SECOND)),
            ("millisecond", Unit::Micros(1000)),
            ("microsecond", Unit::Micros(1)),
        ];
        let found = UNITS.iter().find(|(known, _)| known.eq_ignore_ascii_case(name));
        found.map(|(_, unit)| *unit).ok_or_else(|| {
            let known = UNITS.iter().map(|(name, _)| name).join(", ");
            error::bad_parameter("DATETIME_UNIT", format!("The unit is one of {known}; not {name}."))
        })
    }

    fn times(self, count: i64) -> Option<Self> {
        match self {
            Self::Months(months) => months.checked_mul(count).map(Self::Months),
            Self::Micros(micros) => micros.checked_mul(count).map(Self::Micros),
        }
    }

    fn after(self, micros: i64, zone: Zone) -> Option<i64> {
        match self {
            Self::Months(months) => Period::of_months(months.try_into().ok()?).after(micros, zone),
            Self::Micros(length) => Period::of_micros(length).after(micros, zone),
        }
    }

    /// How many whole units lie between two times on the wall clock.
    fn between(self, start: i64, end: i64) -> i64 {
        // Every month is taken to be longer than any is, so that only whole ones count.
        let in_long_months = |local: i64| {
            let (days, time) = calendar::split(local);
            let date = Date::from_days(days);
            (i128::from(date.year() * 12 + date.month()) * 32 + i128::from(date.day())) * i128::from(DAY)
                + i128::from(time)
        };
        match self {
            Self::Months(months) => {
                ((in_long_months(end) - in_long_months(start)) / i128::from(32 * DAY * months)) as i64
            }
            Self::Micros(micros) => ((i128::from(end) - i128::from(start)) / i128::from(micros)) as i64,
        }
    }
}

fn resolve_sequence(mut call: Call) -> Result<Typed> {
    let is_time = (0..2).any(|at| is_datetime(&call.arg_type(at)));
    let same = if is_time { 2 } else { call.args.len() };
    let common = coercion::common_type(&(0..same).map(|at| call.arg_type(at)).collect_vec(), call.settings);
    let step_fits = call.args.len() == 2
        || !is_time
        || is_interval(&call.arg_type(2))
        || call.arg_type(2) == CALENDAR_INTERVAL;
    let common = common
        .filter(|common| (common.is_integer() || is_datetime(common)) && step_fits)
        .ok_or_else(|| {
            call.mismatch(
                "SEQUENCE_WRONG_INPUT_TYPES",
                "it takes whole numbers, or dates or timestamps and an interval",
            )
        })?;
    (0..same).try_for_each(|at| call.cast(at, &common))?;
    call.run(data_type::array(common))
}

/// Each row's step as a period, in which whole numbers are microseconds. `None` if it is NULL.
fn steps(input: &Input) -> Result<Vec<Option<Period>>> {
    let given = input.arg(2)?;
    if !given.data_type().is_integer() {
        return Ok(input.skip(2).rows()?.collect());
    }
    let numbers = [cast(given, &Int64)?];
    let numbers = Input { args: &numbers, ..*input };
    Ok(numbers.rows()?.map(|step| step.map(|micros| Period { micros, ..Period::default() })).collect())
}

fn sequence(input: &Input) -> Result<ArrayRef> {
    let element = input.arg_type(0);
    let (zone, scale) = if *element == Date32 { (Zone::UTC, DAY) } else { (input.zone_of(0), 1) };
    let bounds = [cast(input.arg(0)?, &Int64)?, cast(input.arg(1)?, &Int64)?];
    let bounds = Input { args: &bounds, ..*input };
    let steps = (input.args.len() > 2).then(|| steps(input)).transpose()?;
    let (mut values, mut lengths, mut nulls) = (Vec::new(), Vec::new(), NullBufferBuilder::new(input.rows));
    for (row, bounds) in bounds.rows::<(i64, i64)>()?.enumerate() {
        let before = values.len();
        let step = match &steps {
            Some(steps) => steps[row],
            None => bounds.map(|(start, stop)| {
                Period::of_micros(
                    if start <= stop { 1 } else { -1 } * if element.is_integer() { 1 } else { DAY },
                )
            }),
        };
        nulls.append(bounds.is_some() && step.is_some());
        if let Some(((start, stop), step)) = bounds.zip(step) {
            let (start, stop) = (start.saturating_mul(scale), stop.saturating_mul(scale));
            let illegal = |message| {
                Err(SparkError::new(ErrorKind::IllegalArgument, "ILLEGAL_SEQUENCE_BOUNDARIES", message))
            };
            if *element == Date32 && step.months == 0 && step.days == 0 {
                return illegal("The step of a sequence of dates must be a day or longer.");
            }
            let shortest = i128::from(step.months) * i128::from(28 * DAY) + step.day_time();
            let distance = i128::from(stop) - i128::from(start);
            if distance != 0 && shortest.signum() != distance.signum() {
                return illegal("The step of a sequence must lead from its start towards its stop.");
            }
            let most = usize::try_from(distance.checked_div(shortest).unwrap_or(0)).unwrap_or(usize::MAX);
            check_elements(before.saturating_add(most))?;
            let nth = |count: i64| match element.is_integer() {
                true => (i128::from(start) + shortest * i128::from(count)).try_into().ok(),
                false => step.times(count)?.after(start, zone),
            };
            let is_inside = |value: &i64| (start.min(stop)..=start.max(stop)).contains(value);
            let last = if start == stop { 0 } else { most as i64 + 1 };
            values
                .extend((0..=last).map_while(nth).take_while(is_inside).map(|value| value.div_euclid(scale)));
        }
        lengths.push(values.len() - before);
    }
    let values = match element {
        Timestamp(..) => primitive(values, None, element)?,
        _ => cast(&primitive(values, None, &Int64)?, element)?,
    };
    list(values, lengths, nulls.finish())
}

fn span(of: DataType) -> DataType {
    data_type::structure([("start".into(), of.clone()), ("end".into(), of)])
}

fn resolve_window(call: Call) -> Result<Typed> {
    let [length, slide, offset] = [1, 2, 3].map(|at| Ok::<_, SparkError>(i64::try_from(call.constant(at)?)?));
    let (length, slide, offset) = (length?, slide?, offset?);
    if length <= 0 || slide <= 0 {
        return Err(call.mismatch("VALUE_OUT_OF_RANGE", "a window's duration and slide must be positive"));
    }
    if slide > length || offset.unsigned_abs() >= slide.unsigned_abs() {
        let detail = "the slide may not exceed the duration, and the start must be less than the slide";
        return Err(call.mismatch("PARAMETER_CONSTRAINT_VIOLATION", detail));
    }
    let returns = data_type::array(data_type::structure([("window".into(), span(call.arg_type(0)))]));
    call.run(returns)
}

/// The windows that hold each time, the latest first.
fn windows(input: &Input) -> Result<ArrayRef> {
    let (mut starts, mut ends, mut counts) = (Vec::new(), Vec::new(), Vec::new());
    for row in input.rows::<(i64, i64, i64, i64)>()? {
        let before = starts.len();
        if let Some((time, length, slide, offset)) = row {
            let into = (i128::from(time) - i128::from(offset)).rem_euclid(slide.into()) as i64;
            check_elements(before.saturating_add((length / slide) as usize))?;
            for age in (into..length).step_by(slide as usize) {
                starts.push(time.wrapping_sub(age));
                ends.push(time.wrapping_add(length - age));
            }
        }
        counts.push(starts.len() - before);
    }
    let structs = |of: DataType, columns| match of {
        Struct(fields) => Ok(Arc::new(StructArray::try_new(fields, columns, None)?) as ArrayRef),
        other => Err(error::unexpected(&other)),
    };
    let time = input.arg_type(0);
    let spans =
        structs(span(time.clone()), vec![primitive(starts, None, time)?, primitive(ends, None, time)?])?;
    list(structs(data_type::structure([("window".into(), span(time.clone()))]), vec![spans])?, counts, None)
}
