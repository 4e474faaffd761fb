//! The casts that depend on the present: from words such as `today`, and from a time to a timestamp.

use arrow::datatypes::DataType::{self, Date32, Timestamp};
use datafusion::common::ScalarValue;
use datafusion::logical_expr::Expr;
use firesteel_types::Result;

use crate::coercion::{is_datetime, is_time};
use crate::{Settings, Typed, call, clock};

/// The date or timestamp that `value` stands for in a cast to `to`, if it is such a cast.
pub fn stand_in(value: &Typed, to: &DataType, settings: &Settings) -> Result<Option<Typed>> {
    let apply = |name, args| call(name, args, false, settings);
    let today =
        |days: i32| apply("date_add", vec![apply("current_date", vec![])?, Typed::literal(days.into())]);
    let stand_in = match &value.expr {
        _ if is_time(&value.data_type) && matches!(to, Timestamp(..)) => {
            apply("make_timestamp_ntz", vec![today(0)?, value.clone()])?
        }
        // Spark knows these words in a literal, and not in a column.
        Expr::Literal(ScalarValue::Utf8View(Some(word)), _) if is_datetime(to) => {
            match word.trim().to_lowercase().as_str() {
                "epoch" if *to == Date32 => Typed::literal(ScalarValue::Date32(Some(0))),
                "epoch" => Typed::literal(ScalarValue::new_zero(to)?),
                "now" => clock::now(settings)?,
                "yesterday" => today(-1)?,
                "today" => today(0)?,
                "tomorrow" => today(1)?,
                _ => return Ok(None),
            }
        }
        _ => return Ok(None),
    };
    Ok(Some(Typed { sql: value.sql.clone(), ..stand_in }))
}
