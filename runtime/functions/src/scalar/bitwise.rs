//! Operators on the bits of integers.

use arrow::datatypes::DataType::{Boolean, Int8, Int32, Int64};
use datafusion::logical_expr::Operator;

use crate::coercion::{self, Param};
use crate::error;
use crate::function::Function;
use crate::kernel::with_integer;

pub fn functions() -> Vec<Function> {
    vec![
        operator("&", Operator::BitwiseAnd),
        operator("|", Operator::BitwiseOr),
        operator("^", Operator::BitwiseXor),
        Function::scalar("~")
            .aliases(&["bitwise_not"])
            .takes([Param::Any])
            .named(|call| format!("~{}", call.arg_name(0)))
            .resolve(|mut call| {
                if call.arg_type(0).is_null() {
                    call.cast(0, &Int32)?;
                }
                let returns = call.arg_type(0);
                if returns.is_integer() { call.run(returns) } else { Err(call.wrong_type(0, "INTEGRAL")) }
            })
            .kernel(|input| with_integer!(input.returns, T => input.map(|value: T| !value))),
        // A negative number counts as 64 bits, whatever its type.
        Function::scalar("bit_count")
            .takes([Param::Any])
            .resolve(|mut call| {
                if call.arg_type(0) != Boolean {
                    call.coerce(0, Param::Integral)?;
                }
                call.cast(0, &Int64)?;
                call.run(Int32)
            })
            .kernel(|input| input.map(|value: i64| value.count_ones() as i32)),
        Function::scalar("bit_get").aliases(&["getbit"]).takes([Param::Integral, Param::Int]).returns(Int8).kernel(
            |input| {
                with_integer!(input.arg_type(0), T => input.try_map(|(value, at): (T, i32)| {
                    let outside = || error::bad_parameter("BIT_POSITION_RANGE", format!("There is no bit {at} among {}.", T::BITS));
                    value.checked_shr(at as u32).map(|rest| Some(i8::from(rest & 1 == 1))).ok_or_else(outside)
                }))
            },
        ),
        shift("<<", i32::wrapping_shl, i64::wrapping_shl).aliases(&["shiftleft"]),
        shift(">>", i32::wrapping_shr, i64::wrapping_shr).aliases(&["shiftright"]),
        shift(">>>", |a, n| (a as u32).wrapping_shr(n) as i32, |a, n| (a as u64).wrapping_shr(n) as i64)
            .aliases(&["shiftrightunsigned"]),
    ]
}

fn operator(name: &'static str, operator: Operator) -> Function {
    Function::scalar(name).takes([Param::Any; 2]).infix().resolve(move |mut call| {
        let (left, right) = (call.arg_type(0), call.arg_type(1));
        let common = match coercion::arithmetic_type(&left, &right, call.settings) {
            _ if left.is_null() && right.is_null() => Int32,
            Some(common) if common.is_integer() => common,
            _ if left == right => return Err(call.differing_types("BINARY_OP_WRONG_TYPE")),
            _ => return Err(call.differing_types("BINARY_OP_DIFF_TYPES")),
        };
        call.cast_all(&common)?;
        call.operator(operator, common)
    })
}

fn shift(name: &'static str, ints: fn(i32, u32) -> i32, longs: fn(i64, u32) -> i64) -> Function {
    Function::scalar(name)
        .takes([Param::Any, Param::Int])
        .infix()
        .resolve(|mut call| {
            if call.arg_type(0) != Int64 {
                call.coerce(0, Param::Int)?;
            }
            let returns = call.arg_type(0);
            call.run(returns)
        })
        .kernel(move |input| match input.returns {
            Int64 => input.map(|(value, bits): (i64, i32)| longs(value, bits as u32)),
            _ => input.map(|(value, bits): (i32, i32)| ints(value, bits as u32)),
        })
}
