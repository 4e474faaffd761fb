//! Lets an aggregate of doubles serve other numbers, and dates and durations as counts of their units.

use std::sync::Arc;

use arrow::array::{ArrayRef, StructArray};
use arrow::datatypes::DataType::{self, Date32, Float64, List, Struct, Time64, Timestamp};
use firesteel_types::Result;
use firesteel_types::qualified::plain;

use crate::call::Call;
use crate::coercion::{self, Param};
use crate::function::Function;
use crate::kernel::{Arrays, Mode, downcast, natives, primitive};
use crate::{Typed, cast};

pub fn functions() -> Vec<Function> {
    vec![
        Function::internal("to_units").kernel(|input| match plain(input.arg_type(0)).primitive_width() {
            Some(4) => input.map(|units: i32| f64::from(units)),
            _ => input.map(|units: i64| units as f64),
        }),
        Function::internal("from_units").kernel(|input| from_units(&input.column(0)?, input.returns)),
    ]
}

fn has_units(data_type: &DataType) -> bool {
    matches!(plain(data_type), Date32 | Time64(_) | Timestamp(..)) || coercion::is_interval(data_type)
}

fn count_units(call: &mut Call, at: usize) -> Result<()> {
    let value = Call { args: vec![call.args.remove(at)], sql: String::new(), ..*call };
    call.args.insert(at, value.run_as("to_units", Float64)?);
    Ok(())
}

/// Makes the first `count` arguments doubles. They may also all be intervals of one kind.
pub fn numbers_or_intervals(call: &mut Call, count: usize) -> Result<()> {
    let first = plain(&call.arg_type(0)).clone();
    let are_intervals =
        coercion::is_interval(&first) && (0..count).all(|at| *plain(&call.arg_type(at)) == first);
    (0..count)
        .try_for_each(|at| if are_intervals { count_units(call, at) } else { call.coerce(at, Param::Double) })
}

/// Makes the first argument a double, and gives the type that it had.
pub fn to_double(call: &mut Call) -> Result<DataType> {
    let own = call.arg_type(0);
    if has_units(&own) {
        return count_units(call, 0).map(|()| own);
    }
    call.coerce(0, Param::Number)?;
    let own = call.arg_type(0);
    call.cast(0, &Float64).map(|()| own)
}

/// Turns the doubles within `value` back, dropping their fractions where `to` has none.
pub fn from_doubles(call: &Call, value: Typed, to: DataType) -> Result<Typed> {
    match coercion::holds(&to, &has_units) {
        true => Call { args: vec![value], sql: call.sql.clone(), ..*call }.run_as("from_units", to),
        false => call.becomes(cast::implicit(value, &to, Mode::Legacy, call.settings)?),
    }
}

fn from_units(array: &ArrayRef, to: &DataType) -> Result<ArrayRef> {
    let nulls = array.nulls().cloned();
    match to {
        Float64 => Ok(Arc::clone(array)),
        List(element) => {
            let arrays = Arrays::of(array)?;
            arrays.holding(from_units(&arrays.elements, element.data_type())?).into_column()
        }
        Struct(fields) if !has_units(to) => {
            let columns = downcast::<StructArray>(array)?.columns().iter().zip(fields);
            let columns = columns.map(|(column, field)| from_units(column, field.data_type()));
            Ok(Arc::new(StructArray::try_new(fields.clone(), columns.collect::<Result<_>>()?, nulls)?))
        }
        _ if plain(to).primitive_width() == Some(4) => {
            primitive(natives::<f64>(array)?.iter().map(|units| *units as i32).collect(), nulls, to)
        }
        _ => primitive(natives::<f64>(array)?.iter().map(|units| *units as i64).collect(), nulls, to),
    }
}
