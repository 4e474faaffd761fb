//! Whole numbers in other bases, and counting.

use arrow::datatypes::DataType::Int64;
use firesteel_types::Result;
use firesteel_types::data_type::STRING;

use crate::aggregate::numbers_or_intervals;
use crate::coercion::Param::{Any, Int, Long, Text};
use crate::error;
use crate::function::{Function, Nulls};
use crate::kernel::Mode;

pub fn functions() -> Vec<Function> {
    vec![
        Function::scalar("bin")
            .takes([Long])
            .returns(STRING)
            .kernel(|input| input.map(|number: i64| format!("{number:b}"))),
        Function::scalar("conv")
            .takes([Text, Int, Int])
            .nulls(Nulls::Always)
            .returns(STRING)
            .kernel(|input| input.try_map(|row| convert(row, input.mode))),
        Function::scalar("factorial").takes([Int]).nulls(Nulls::Always).returns(Int64).kernel(|input| {
            input.try_map(|count: i32| {
                Ok((0..=20).contains(&count).then(|| (1..=i64::from(count)).product::<i64>()))
            })
        }),
        Function::scalar("width_bucket")
            .takes([Any, Any, Any, Long])
            .nulls(Nulls::Always)
            .resolve(|mut call| numbers_or_intervals(&mut call, 3).and_then(|()| call.run(Int64)))
            .kernel(|input| input.try_map(|row| Ok(width_bucket(row)))),
    ]
}

/// Reads up to the first character that is no digit. The number is unsigned, unless `to` is negative.
fn convert((text, from, to): (&str, i32, i32), mode: Mode) -> Result<Option<String>> {
    let (text, radix) = (text.trim_matches(' '), to.unsigned_abs());
    if text.is_empty() || !(2..=36).contains(&from) || !(2..=36).contains(&radix) {
        return Ok(None);
    }
    let digits = text.strip_prefix('-').unwrap_or(text);
    let has_minus = digits.len() < text.len();
    let mut digits = digits.chars().map_while(|char| char.to_digit(from as u32));
    let number =
        digits.try_fold(0_u64, |number, digit| number.checked_mul(from as u64)?.checked_add(digit.into()));
    let number = mode.check(number, || error::overflow("`conv`"))?.unwrap_or(u64::MAX) as i64;
    let (mut rest, sign) = match (to < 0, has_minus) {
        (true, _) => (number.unsigned_abs(), if has_minus || number < 0 { "-" } else { "" }),
        (false, true) => (if number < 0 { u64::MAX } else { -number as u64 }, ""),
        (false, false) => (number as u64, ""),
    };
    let mut out = Vec::new();
    while rest > 0 || out.is_empty() {
        out.extend(char::from_digit((rest % u64::from(radix)) as u32, radix));
        rest /= u64::from(radix);
    }
    Ok(Some(sign.chars().chain(out.iter().rev().map(char::to_ascii_uppercase)).collect()))
}

fn width_bucket((value, from, to, buckets): (f64, f64, f64, i64)) -> Option<i64> {
    if !(1..i64::MAX).contains(&buckets)
        || value.is_nan()
        || from == to
        || !from.is_finite()
        || !to.is_finite()
    {
        return None;
    }
    let (is_before, is_after) =
        if from < to { (value < from, value >= to) } else { (value > from, value <= to) };
    Some(match (is_before, is_after) {
        (true, _) => 0,
        (_, true) => buckets + 1,
        _ => ((buckets as f64 * (value - from).abs() / (to - from).abs()) as i64).wrapping_add(1),
    })
}
