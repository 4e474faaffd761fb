//! Comparisons. NaN equals itself and exceeds every other number, and the two zeros are equal.

use std::sync::Arc;

use arrow::array::{Array, ArrayRef, AsArray, make_array};
use arrow::datatypes::DataType::{self, *};
use arrow::datatypes::{Float32Type, Float64Type};
use data_encoding::HEXLOWER;
use datafusion::logical_expr::{Expr, Operator};
use firesteel_types::data_type::STRING;
use firesteel_types::{Result, SparkError};
use itertools::Itertools;

use super::array::row_by_row;
use super::decimal_arithmetic::operand_shape;
use crate::call::Call;
use crate::coercion::{self, Param};
use crate::function::Function;
use crate::kernel::{Binding, Mode, Output};
use crate::{Typed, Zone, decimal, registry};

pub fn functions() -> Vec<Function> {
    let comparison = |name, operator| {
        Function::scalar(name).takes([Param::Any; 2]).infix().resolve(move |call| compare(call, operator))
    };
    vec![
        comparison("=", Operator::Eq).aliases(&["=="]),
        comparison("!=", Operator::NotEq)
            .aliases(&["<>"])
            .named(|call| format!("(NOT ({} = {}))", call.arg_name(0), call.arg_name(1))),
        comparison("<", Operator::Lt),
        comparison("<=", Operator::LtEq),
        comparison(">", Operator::Gt),
        comparison(">=", Operator::GtEq),
        comparison("<=>", Operator::IsNotDistinctFrom).aliases(&["equal_null"]),
        Function::scalar("between").takes([Param::Any; 3]).resolve(|mut call| {
            let [value, low, high] = call.take()?;
            let bounds = [call.apply(">=", [value.duplicate()?, low])?, call.apply("<=", [value, high])?];
            call.becomes(call.apply("and", bounds)?)
        }),
        Function::scalar("in")
            .takes([Param::Any])
            .rest(Param::Any)
            .named(|call| {
                format!(
                    "({} IN ({}))",
                    call.arg_name(0),
                    call.args.iter().skip(1).map(|arg| &arg.sql).join(", ")
                )
            })
            .resolve(is_in),
        Function::internal("text_in_order").kernel(|input| {
            let bytes = row_by_row(&[input.column(0)?], input.rows, input.arg_type(0))?.comparable()?;
            let nulls = input.nulls(1);
            let text = |row| {
                nulls
                    .as_ref()
                    .is_none_or(|nulls| nulls.is_valid(row))
                    .then(|| HEXLOWER.encode(bytes.row(row).data()))
            };
            String::collect((0..input.rows).map(|row| Ok(text(row))), input.returns)
        }),
        Function::internal("normalize").kernel(|input| normalize(input.arg(0)?)),
    ]
}

fn compare(mut call: Call, operator: Operator) -> Result<Typed> {
    narrow_literals(&mut call)?;
    let (left, right) = (call.arg_type(0), call.arg_type(1));
    let legacy_equality = !call.settings.ansi
        && matches!(operator, Operator::Eq | Operator::NotEq | Operator::IsNotDistinctFrom);
    let common = match (&left, &right) {
        (Null, Null) => Some(Boolean),
        (Boolean, number) | (number, Boolean) if legacy_equality && number.is_numeric() => {
            Some(number.clone())
        }
        _ => coercion::comparison_type(&left, &right, call.settings),
    };
    call.cast_all(&common.ok_or_else(|| call.differing_types("BINARY_OP_DIFF_TYPES"))?)?;
    call.check_orderable(0)?;
    call.args = call.args.into_iter().map(grouping_key).collect::<Result<_>>()?;
    let result = call.operator(operator, Boolean)?;
    Ok(Typed { nullable: result.nullable && operator != Operator::IsNotDistinctFrom, ..result })
}

/// An integer literal beside a decimal takes few digits, so that it seldom widens the column.
fn narrow_literals(call: &mut Call) -> Result<()> {
    for (at, other) in [(0, 1), (1, 0)] {
        if let (Some(shape), Decimal128(..)) =
            (call.args.get(at).and_then(operand_shape), call.arg_type(other))
        {
            call.cast(at, &decimal::bounded(shape))?;
        }
    }
    Ok(())
}

fn is_in(mut call: Call) -> Result<Typed> {
    let first = call.arg_type(0);
    match call.args.iter().all(|arg| coercion::is_same_but_for_names(&arg.data_type, &first)) {
        true => call.cast_all(if first.is_null() { &Boolean } else { &first })?,
        false => drop(call.unify(0..call.args.len())?),
    }
    call.check_orderable(0)?;
    call.args = call.args.into_iter().map(grouping_key).collect::<Result<_>>()?;
    call.build(Boolean, |mut args| args.remove(0).in_list(args, false))
}

/// Gives equal values equal bits, which is what grouping, sorting and Arrow's comparisons go by.
pub fn grouping_key(value: Typed) -> Result<Typed> {
    if coercion::holds(
        &value.data_type,
        &|inner| matches!(inner, DataType::Struct(fields) if fields.is_empty()),
    ) {
        return Err(SparkError::unsupported("grouping or ordering by a struct without fields"));
    }
    if !coercion::holds(&value.data_type, &DataType::is_floating) {
        return Ok(value);
    }
    let (function, returns) = (registry::get("normalize")?, value.data_type.clone());
    let normalize = Binding { function, returns, mode: Mode::Legacy, zone: Zone::UTC }.scalar();
    Ok(match &value.expr {
        Expr::ScalarFunction(done) if *done.func == normalize => value,
        _ => Typed { expr: normalize.call(vec![value.expr]), ..value },
    })
}

/// A string that sorts as the value does.
pub fn text_in_order(value: Typed) -> Result<Typed> {
    let binding = Binding {
        function: registry::get("text_in_order")?,
        returns: STRING,
        mode: Mode::Legacy,
        zone: Zone::UTC,
    };
    Ok(Typed { expr: binding.scalar().call(vec![value.expr]), data_type: STRING, ..value })
}

pub fn normalize(array: &ArrayRef) -> Result<ArrayRef> {
    // Adding zero turns -0.0 into 0.0.
    Ok(match array.data_type() {
        Float32 => Arc::new(
            array
                .as_primitive::<Float32Type>()
                .unary::<_, Float32Type>(|x| if x.is_nan() { f32::NAN } else { x + 0.0 }),
        ),
        Float64 => Arc::new(
            array
                .as_primitive::<Float64Type>()
                .unary::<_, Float64Type>(|x| if x.is_nan() { f64::NAN } else { x + 0.0 }),
        ),
        nested if nested.is_nested() => {
            let data = array.to_data();
            let children =
                data.child_data().iter().map(|child| Ok(normalize(&make_array(child.clone()))?.to_data()));
            let children = children.collect::<Result<_>>()?;
            make_array(data.into_builder().child_data(children).build()?)
        }
        _ => Arc::clone(array),
    })
}
