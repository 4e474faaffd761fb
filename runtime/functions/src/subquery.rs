//! The check that a subquery used as a value has at most one row.

use firesteel_types::{ErrorKind, Result, SparkError};

use crate::function::Function;
use crate::kernel::{Binding, Mode, natives};
use crate::{Settings, Typed, call, registry};

const KERNEL: &str = "only_value";

pub fn functions() -> Vec<Function> {
    vec![Function::internal(KERNEL).kernel(|input| {
        if natives::<i64>(input.arg(1)?)?.iter().all(|&rows| rows <= 1) {
            return input.column(0);
        }
        let message = "More than one row returned by a subquery used as an expression.";
        Err(SparkError::new(ErrorKind::Runtime, "SCALAR_SUBQUERY_TOO_MANY_ROWS", message))
    })]
}

/// An aggregate: `value` in the only row, NULL if there is none, and an error if there are more.
pub fn only_value(value: Typed, settings: &Settings) -> Result<Typed> {
    let first = call("first", vec![value], false, settings)?;
    let rows = call("count", vec![Typed::literal(1.into())], false, settings)?;
    let returns = first.data_type.clone();
    let binding =
        Binding { function: registry::get(KERNEL)?, returns, mode: Mode::Ansi, zone: settings.time_zone };
    Ok(Typed { expr: binding.scalar().call(vec![first.expr, rows.expr]), ..first })
}
