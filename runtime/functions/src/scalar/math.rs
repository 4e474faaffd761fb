//! Functions of doubles. `libm` descends from the same code as Java's `StrictMath`, and so has its last digits.

use std::f64::consts::{E, LN_2, PI};

use arrow::datatypes::DataType::Float64;

use crate::Typed;
use crate::aggregate::numbers_or_intervals;
use crate::coercion::Param::{Any, Double};
use crate::function::{Function, Nulls};

pub fn functions() -> Vec<Function> {
    vec![
        unary("sqrt", f64::sqrt),
        unary("cbrt", libm::cbrt),
        unary("exp", libm::exp),
        unary("expm1", libm::expm1),
        unary("sin", f64::sin),
        unary("cos", f64::cos),
        unary("tan", f64::tan),
        unary("cot", |x| 1.0 / x.tan()),
        unary("sec", |x| 1.0 / x.cos()),
        unary("csc", |x| 1.0 / x.sin()),
        unary("asin", libm::asin),
        unary("acos", libm::acos),
        unary("atan", libm::atan),
        unary("sinh", libm::sinh),
        unary("cosh", libm::cosh),
        unary("tanh", libm::tanh),
        unary("asinh", libm::asinh),
        unary("acosh", libm::acosh),
        unary("atanh", |x| 0.5 * (libm::log1p(x) - libm::log1p(-x))),
        unary("degrees", f64::to_degrees),
        unary("radians", f64::to_radians),
        unary("signum", |x| if x == 0.0 { x } else { x.signum() })
            .aliases(&["sign"])
            .takes([Any])
            .resolve(|mut call| numbers_or_intervals(&mut call, 1).and_then(|()| call.run(Float64))),
        unary("rint", f64::round_ties_even).named_as("rint"),
        logarithm("ln", 0.0, libm::log).named_as("ln"),
        logarithm("log10", 0.0, libm::log10),
        logarithm("log2", 0.0, |x| libm::log(x) / LN_2),
        logarithm("log1p", -1.0, libm::log1p),
        log(),
        binary("power", power).aliases(&["pow"]),
        binary("atan2", |y, x| (y + 0.0).atan2(x + 0.0)),
        binary("hypot", libm::hypot),
        constant("pi", PI),
        constant("e", E),
    ]
}

fn unary(name: &'static str, apply: fn(f64) -> f64) -> Function {
    let function = Function::scalar(name).takes([Double]).upper_case().nulls(Nulls::Always);
    function.returns(Float64).kernel(move |input| input.map(apply))
}

fn binary(name: &'static str, apply: fn(f64, f64) -> f64) -> Function {
    let function = Function::scalar(name).takes([Double; 2]).upper_case();
    function.returns(Float64).kernel(move |input| input.map(|(a, b): (f64, f64)| apply(a, b)))
}

fn constant(name: &'static str, value: f64) -> Function {
    Function::scalar(name).upper_case().resolve(move |call| call.becomes(Typed::literal(value.into())))
}

/// NULL at and below `asymptote`.
fn logarithm(name: &'static str, asymptote: f64, apply: fn(f64) -> f64) -> Function {
    unary(name, apply)
        .kernel(move |input| input.try_map(|x: f64| Ok(if x <= asymptote { None } else { Some(apply(x)) })))
}

/// `log([base,] x)`.
fn log() -> Function {
    Function::scalar("log")
        .takes([Double; 2])
        .optional(1)
        .nulls(Nulls::Always)
        .named(|call| match call.args.as_slice() {
            [x] => format!("LOG(E(), {})", x.sql),
            _ => call.written_as("LOG"),
        })
        .resolve(|call| if call.args.len() == 1 { call.run_as("ln", Float64) } else { call.run(Float64) })
        .kernel(|input| {
            input.try_map(|(base, x): (f64, f64)| {
                Ok(if base <= 0.0 || x <= 0.0 { None } else { Some(libm::log(x) / libm::log(base)) })
            })
        })
}

/// Java, unlike C, has no answer for 1 to the power of infinity or NaN.
fn power(base: f64, exponent: f64) -> f64 {
    if base.abs() == 1.0 && !exponent.is_finite() { f64::NAN } else { libm::pow(base, exponent) }
}
