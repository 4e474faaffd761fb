//! Functions of doubles.

use std::f64::consts::{E, LN_2, PI};

use arrow::datatypes::DataType::Float64;

use crate::Typed;
use crate::coercion::Param::Double;
use crate::function::{Function, Nulls};

pub fn functions() -> Vec<Function> {
    vec![
        unary("sqrt", f64::sqrt),
        unary("cbrt", f64::cbrt),
        unary("exp", f64::exp),
        unary("expm1", f64::exp_m1),
        unary("sin", f64::sin),
        unary("cos", f64::cos),
        unary("tan", f64::tan),
        unary("cot", |x| 1.0 / x.tan()),
        unary("sec", |x| 1.0 / x.cos()),
        unary("csc", |x| 1.0 / x.sin()),
        unary("asin", f64::asin),
        unary("acos", f64::acos),
        unary("atan", f64::atan),
        unary("sinh", f64::sinh),
        unary("cosh", f64::cosh),
        unary("tanh", f64::tanh),
        unary("asinh", libm::asinh),
        unary("acosh", libm::acosh),
        unary("atanh", |x| 0.5 * (libm::log1p(x) - libm::log1p(-x))),
        unary("degrees", f64::to_degrees),
        unary("radians", f64::to_radians),
        unary("signum", |x| if x == 0.0 { x } else { x.signum() }).aliases(&["sign"]),
        unary("rint", f64::round_ties_even).named_as("rint"),
        logarithm("ln", 0.0, f64::ln).named_as("ln"),
        logarithm("log10", 0.0, f64::log10),
        logarithm("log2", 0.0, |x| x.ln() / LN_2),
        logarithm("log1p", -1.0, f64::ln_1p),
        log(),
        binary("power", power).aliases(&["pow"]),
        binary("atan2", |y, x| (y + 0.0).atan2(x + 0.0)),
        binary("hypot", f64::hypot),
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
                Ok(if base <= 0.0 || x <= 0.0 { None } else { Some(x.ln() / base.ln()) })
            })
        })
}

/// Java, unlike C, has no answer for 1 to the power of infinity or NaN.
fn power(base: f64, exponent: f64) -> f64 {
    if base.abs() == 1.0 && !exponent.is_finite() { f64::NAN } else { base.powf(exponent) }
}
