//! Multiplies or divides an interval by a number, and rounds half up.

use arrow::array::ArrayRef;
use arrow::datatypes::DataType::{Decimal128, Float64};
use firesteel_types::qualified::plain;
use firesteel_types::{Result, SparkError};

use super::{checked, collect, lengths};
use crate::call::Call;
use crate::coercion::Param;
use crate::function::Function;
use crate::kernel::{Input, Mode};
use crate::scalar::{Op, exactly};
use crate::{Typed, decimal, error};

pub fn functions() -> Vec<Function> {
    vec![
        Function::internal("multiply_interval").kernel(|input| scale(input, Op::Multiply)),
        Function::internal("divide_interval").kernel(|input| scale(input, Op::Divide)),
    ]
}

/// The interval is the first argument. The result has all the fields of its kind.
pub fn resolve_scaling(mut call: Call, op: Op) -> Result<Typed> {
    call.coerce(1, Param::Number)?;
    if call.mode != Mode::Try {
        call.sql = format!("({} {} {})", call.arg_name(0), call.function.name, call.arg_name(1));
    }
    call.cast(1, &decimal::shape(&call.arg_type(1)).map_or(Float64, decimal::bounded))?;
    let returns = plain(&call.arg_type(0)).clone();
    call.run_as(if op == Op::Multiply { "multiply_interval" } else { "divide_interval" }, returns)
}

pub fn divided_by_zero() -> SparkError {
    error::arithmetic("INTERVAL_DIVIDED_BY_ZERO", "An interval was divided by zero.")
}

fn scale(input: &Input, op: Op) -> Result<ArrayRef> {
    let (mode, factors, lengths) = (input.mode.strict(), input.skip(1), lengths(input)?.into_iter());
    let finish = |is_zero: bool, result: Option<i128>| match op {
        Op::Divide if is_zero => mode.fail(divided_by_zero),
        _ => mode.check(result.and_then(|result| checked(result, input.returns)), || {
            error::overflow("Scaling an interval")
        }),
    };
    if let Decimal128(_, scale) = *input.arg_type(1) {
        let rows = lengths.zip(factors.rows::<i128>()?).map(|row| {
            let (Some(length), Some(by)) = row else { return Ok(None) };
            finish(by == 0, exactly(op, (length.into(), 0), (by, scale.into()), 0))
        });
        return collect(rows, input.returns);
    }
    let rows = lengths.zip(factors.rows::<f64>()?).map(|row| {
        let (Some(length), Some(by)) = row else { return Ok(None) };
        let scaled = if op == Op::Multiply { length as f64 * by } else { length as f64 / by };
        finish(by == 0.0, scaled.is_finite().then(|| scaled.round() as i128))
    });
    collect(rows, input.returns)
}
