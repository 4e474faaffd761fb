//! The current time, which is one value throughout a run of a query and a new one at the next run.
//!
//! A resolved query may be kept, in a view or a DataFrame. So the time is a call around a literal,
//! which [`set_clock`] can find again; DataFusion folds it away afterwards.

use datafusion::common::ScalarValue;
use datafusion::logical_expr::{Expr, lit};
use firesteel_types::{Result, data_type};

use crate::function::Function;
use crate::kernel::{Binding, Mode};
use crate::{Settings, Typed, registry};

const KERNEL: &str = "clock";

pub fn functions() -> Vec<Function> {
    vec![Function::internal(KERNEL).kernel(|input| input.column(0))]
}

pub fn now(settings: &Settings) -> Result<Typed> {
    let data_type = data_type::timestamp();
    let (function, returns) = (registry::get(KERNEL)?, data_type.clone());
    let binding = Binding { function, returns, mode: Mode::Ansi, zone: settings.time_zone };
    let expr = binding.scalar().call(vec![instant(settings.now_micros)]);
    Ok(Typed { expr, data_type, nullable: false, sql: "current_timestamp()".to_owned() })
}

/// What `expr` becomes in a run that starts at `now_micros`, if it is the current time.
pub fn set_clock(expr: &Expr, now_micros: i64) -> Option<Expr> {
    matches!(expr, Expr::ScalarFunction(call) if call.name() == KERNEL).then(|| instant(now_micros))
}

fn instant(micros: i64) -> Expr {
    lit(ScalarValue::TimestampMicrosecond(Some(micros), Some("UTC".into())))
}
