//! The arithmetic operators. Overflow and division by zero are errors in ANSI mode.

use std::fmt::Display;
use std::ops::{Add, Rem};

use arrow::array::ArrayRef;
use arrow::datatypes::DataType::*;
use arrow::datatypes::{ArrowNativeType, DataType};
use datafusion::logical_expr::Operator;
use firesteel_types::data_type::CALENDAR_INTERVAL;
use firesteel_types::{Result, SparkError};

use super::{date_arithmetic, decimal_arithmetic};
use crate::call::Call;
use crate::coercion::{self, Param, is_interval};
use crate::function::{Function, Nulls};
use crate::kernel::{Input, Mode, Output, Row, with_integer};
use crate::{Typed, error, interval};

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Op {
    Add,
    Subtract,
    Multiply,
    Divide,
    IntegralDivide,
    Remainder,
    PositiveRemainder,
}

pub fn functions() -> Vec<Function> {
    let operator = |name, op| {
        let function = Function::scalar(name).takes([Param::Any; 2]).infix();
        function.resolve(move |call| resolve(call, op)).kernel(move |input| evaluate(input, op))
    };
    let division = |name, op| operator(name, op).nulls(Nulls::Always).partial();
    let signed = |name| Function::scalar(name).takes([Param::Any]).resolve(resolve_sign);
    vec![
        operator("+", Op::Add).aliases(&["try_add"]).optional(1),
        operator("-", Op::Subtract).aliases(&["try_subtract"]).optional(1),
        operator("*", Op::Multiply).aliases(&["try_multiply"]),
        division("/", Op::Divide).aliases(&["try_divide"]),
        division("div", Op::IntegralDivide),
        division("%", Op::Remainder).aliases(&["mod", "try_mod"]),
        division("pmod", Op::PositiveRemainder).named_as("pmod"),
        signed("negative").kernel(|input| change_sign(input, false)),
        signed("abs").kernel(|input| change_sign(input, true)),
        signed("positive").named(|call| format!("(+ {})", call.arg_name(0))),
    ]
}

fn resolve_sign(mut call: Call) -> Result<Typed> {
    let is_calendar = call.arg_type(0) == CALENDAR_INTERVAL && call.name != "abs";
    if !is_calendar && !is_interval(&call.arg_type(0)) {
        call.coerce(0, Param::NumberOrInterval)?;
    }
    match call.name {
        "positive" => call.take().and_then(|[value]| call.becomes(value)),
        _ if is_calendar => interval::resolve_calendar_sign(call),
        _ => call.run_keeping_type(),
    }
}

fn resolve(mut call: Call, op: Op) -> Result<Typed> {
    if call.args.len() == 1 && call.mode != Mode::Try {
        let [value] = call.take()?;
        return call.becomes(call.apply(if op == Op::Add { "positive" } else { "negative" }, [value])?);
    }
    call.args = call.take::<2>()?.into();
    let (left, right) = (call.arg_type(0), call.arg_type(1));
    if date_arithmetic::applies(op, &left, &right) {
        return date_arithmetic::resolve(call, op);
    }
    let common = coercion::arithmetic_type(&left, &right, call.settings);
    let common = common.ok_or_else(|| call.differing_types("BINARY_OP_DIFF_TYPES"))?;
    let is_sum = matches!(op, Op::Add | Op::Subtract);
    let operands = match (op, &common) {
        (_, Decimal128(..)) => return decimal_arithmetic::resolve(call, op, &common),
        (_, &CALENDAR_INTERVAL) if is_sum => return interval::resolve_calendar_operator(call, op),
        (Op::IntegralDivide, _) if common.is_integer() || (left.is_null() && right.is_null()) => Int64,
        (Op::IntegralDivide, _) if is_interval(&common) => common.clone(),
        (Op::IntegralDivide, _) if left != right => return Err(call.differing_types("BINARY_OP_DIFF_TYPES")),
        (Op::Divide, _) if common.is_numeric() => Float64,
        _ if op != Op::IntegralDivide && (common.is_numeric() || (is_sum && is_interval(&common))) => {
            common.clone()
        }
        _ => return Err(call.differing_types("BINARY_OP_WRONG_TYPE")),
    };
    call.cast_all(&common)?;
    call.cast_all(&operands)?;
    let cannot_fail = operands.is_floating() || (operands.is_integer() && call.mode == Mode::Legacy);
    match op {
        Op::Add if cannot_fail => call.operator(Operator::Plus, operands),
        Op::Subtract if cannot_fail => call.operator(Operator::Minus, operands),
        Op::Multiply if cannot_fail => call.operator(Operator::Multiply, operands),
        Op::IntegralDivide => call.run(Int64),
        _ => call.run(operands),
    }
}

pub fn by_zero(op: Op) -> SparkError {
    match op {
        Op::Remainder | Op::PositiveRemainder => {
            error::arithmetic("REMAINDER_BY_ZERO", "Remainder by zero. Use `try_mod` to get NULL instead.")
        }
        _ => error::arithmetic("DIVIDE_BY_ZERO", "Division by zero. Use `try_divide` to get NULL instead."),
    }
}

fn evaluate(input: &Input, op: Op) -> Result<ArrayRef> {
    let mode = input.mode;
    match (op, input.arg_type(0)) {
        (_, Decimal128(..)) => decimal_arithmetic::evaluate(input, op),
        (Op::Divide, _) => match input.attempt(|a: f64, b: f64| (a / b, b == 0.0))? {
            Some(quotients) => Ok(quotients),
            None => {
                input.try_map(|(a, b): (f64, f64)| mode.check((b != 0.0).then_some(a / b), || by_zero(op)))
            }
        },
        (_, Float32) => remainder(input, op, f32::rem, f32::add),
        (_, Float64) => remainder(input, op, f64::rem, f64::add),
        (Op::Add, operands) => with_integer!(operands, T => checked(input, "+", T::overflowing_add)),
        (Op::Subtract, operands) => with_integer!(operands, T => checked(input, "-", T::overflowing_sub)),
        (Op::Multiply, operands) => with_integer!(operands, T => checked(input, "*", T::overflowing_mul)),
        (Op::IntegralDivide, operands) => with_integer!(operands, T => integral_divide::<T>(input)),
        (_, operands) => with_integer!(operands, T => remainder(input, op, T::wrapping_rem, T::wrapping_add)),
    }
}

fn checked<'a, T>(input: &Input<'a>, symbol: &str, apply: impl Fn(T, T) -> (T, bool)) -> Result<ArrayRef>
where
    T: ArrowNativeType + Row<'a> + Output + Display,
{
    if let Some(results) = input.attempt(&apply)? {
        return Ok(results);
    }
    input.try_map(|(a, b): (T, T)| match apply(a, b) {
        (value, false) => Ok(Some(value)),
        _ => input.mode.strict().fail(|| overflow(input.returns, format_args!("{a} {symbol} {b}"))),
    })
}

fn overflow(operands: &DataType, operation: impl Display) -> SparkError {
    let condition = match operands {
        Int8 | Int16 => "BINARY_ARITHMETIC_OVERFLOW",
        _ if is_interval(operands) => "INTERVAL_ARITHMETIC_OVERFLOW.WITH_SUGGESTION",
        _ => "ARITHMETIC_OVERFLOW",
    };
    SparkError { condition: condition.to_owned(), ..error::overflow(operation) }
}

fn negation_overflow(operand: &DataType, value: impl Display) -> SparkError {
    overflow(if is_interval(operand) { operand } else { &Int64 }, format_args!("Negating {value}"))
}

fn integral_divide<'a, T: Row<'a> + Into<i64>>(input: &Input<'a>) -> Result<ArrayRef> {
    input.try_map(|(a, b): (T, T)| match (a.into(), b.into()) {
        (_, 0) => input.mode.fail(|| by_zero(Op::IntegralDivide)),
        (a, b) if input.mode == Mode::Legacy => Ok(Some(a.wrapping_div(b))),
        (a, b) => input.mode.check(a.checked_div(b), || error::overflow(format_args!("{a} div {b}"))),
    })
}

fn remainder<'a, T>(
    input: &Input<'a>,
    op: Op,
    rem: impl Fn(T, T) -> T,
    add: impl Fn(T, T) -> T,
) -> Result<ArrayRef>
where
    T: ArrowNativeType + Row<'a> + Output,
{
    let zero = T::default();
    input.try_map(|(a, b): (T, T)| {
        if b == zero {
            return input.mode.fail(|| by_zero(op));
        }
        let rest = rem(a, b);
        Ok(Some(if op == Op::PositiveRemainder && rest < zero { rem(add(rest, b), b) } else { rest }))
    })
}

fn change_sign(input: &Input, only_negatives: bool) -> Result<ArrayRef> {
    let wraps = input.mode == Mode::Legacy && input.returns.is_integer();
    match input.returns {
        Float32 => input.map(|value: f32| if only_negatives { value.abs() } else { -value }),
        Float64 => input.map(|value: f64| if only_negatives { value.abs() } else { -value }),
        Decimal128(..) => {
            input.map(|value: i128| if only_negatives && value > 0 { value } else { value.wrapping_neg() })
        }
        other => with_integer!(other, T => input.try_map(|value: T| match value {
            1.. if only_negatives => Ok(Some(value)),
            T::MIN if !wraps => Err(negation_overflow(input.returns, value)),
            _ => Ok(Some(value.wrapping_neg())),
        })),
    }
}
