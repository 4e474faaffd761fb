//! Window frames: which rows around the current one a function sees.

use arrow::datatypes::DataType;
use datafusion::common::ScalarValue;
use datafusion::logical_expr::{WindowFrame, WindowFrameBound, WindowFrameUnits};
use firesteel_functions::{self as functions, Typed};
use firesteel_types::data_type::{TIMESTAMP_NTZ, sql_name};
use firesteel_types::{Result, SparkError};
use itertools::Itertools;

use super::Resolver;
use super::relation::Columns;
use super::scope::Scope;
use crate::plan::{Frame, FrameBound, FrameUnit};

const MICROS_PER_DAY: i64 = 86_400_000_000;

struct Bound {
    /// Negative before the current row. It serves only to compare bounds.
    position: f64,
    /// From the current row, as DataFusion takes it.
    distance: ScalarValue,
    sql: String,
}

fn mismatch(subclass: &str, message: impl Into<String>) -> SparkError {
    SparkError::analysis(&format!("DATATYPE_MISMATCH.{subclass}"), message)
}

impl Resolver<'_> {
    /// The frame, and its text in a column's default name. It may change the key to one that its bounds apply to.
    pub(super) fn frame(&self, frame: &Frame, order_by: &mut [Typed]) -> Result<(WindowFrame, String)> {
        let start = self.bound(&frame.start, f64::NEG_INFINITY, frame.unit, order_by)?;
        let end = self.bound(&frame.end, f64::INFINITY, frame.unit, order_by)?;
        let (units, word) = match frame.unit {
            FrameUnit::Rows => (WindowFrameUnits::Rows, "ROWS"),
            FrameUnit::Range => (WindowFrameUnits::Range, "RANGE"),
        };
        let sql = format!("{word} BETWEEN {} AND {}", start.sql, end.sql);
        if start.position > end.position {
            return Err(mismatch(
                "SPECIFIED_WINDOW_FRAME_WRONG_COMPARISON",
                "The window frame ends before it starts.",
            ));
        }
        if start.position.is_infinite() && end.position.is_infinite() {
            return Ok((WindowFrame::new(None), sql));
        }
        if frame.unit == FrameUnit::Range && order_by.is_empty() {
            return Err(mismatch("RANGE_FRAME_WITHOUT_ORDER", "A RANGE frame needs ORDER BY."));
        }
        // Days and months count on the wall clock.
        let by_calendar = |bound: &Bound| match bound.distance {
            ScalarValue::IntervalMonthDayNano(Some(distance)) => {
                Some(distance.months != 0 || distance.days != 0)
            }
            _ => None,
        };
        if let [key] = order_by
            && let Some(has_days) = by_calendar(&start).max(by_calendar(&end))
            && (has_days || key.data_type == DataType::Date32)
        {
            *key = functions::cast(key.clone(), &TIMESTAMP_NTZ, false, self.settings)?;
        }
        let lower = |bound: Bound| match bound.position {
            0.0 => WindowFrameBound::CurrentRow,
            ..0.0 => WindowFrameBound::Preceding(bound.distance),
            _ => WindowFrameBound::Following(bound.distance),
        };
        Ok((WindowFrame::new_bounds(units, lower(start), lower(end)), sql))
    }

    fn bound(
        &self,
        bound: &FrameBound,
        unbounded: f64,
        unit: FrameUnit,
        order_by: &[Typed],
    ) -> Result<Bound> {
        let side = |position: f64| if position < 0.0 { "PRECEDING" } else { "FOLLOWING" };
        let fixed = |position, sql| Ok(Bound { position, distance: ScalarValue::UInt64(None), sql });
        let (sign, value) = match bound {
            FrameBound::Unbounded => return fixed(unbounded, format!("UNBOUNDED {}", side(unbounded))),
            FrameBound::CurrentRow => return fixed(0.0, "CURRENT ROW".to_owned()),
            FrameBound::Preceding(distance) => (-1.0, distance),
            FrameBound::Following(distance) => (1.0, distance),
        };
        let value = self.plain(self.expr(value, &Scope::of(&Columns::default()))?)?;
        // Spark casts a number to the type of the key, and then no longer sees that it precedes.
        let is_cast = unit == FrameUnit::Range
            && order_by.iter().any(|key| key.data_type.is_numeric() && key.data_type != value.data_type);
        let sql = match is_cast && sign < 0.0 {
            true => format!("(- {}) FOLLOWING", value.sql),
            false => format!("{} {}", value.sql, side(sign)),
        };
        let (position, distance) = self.distance(value, unit, order_by)?;
        Ok(Bound { position: sign * position, distance, sql })
    }

    /// A number with the value's sign and rough size, and the value without its sign.
    fn distance(&self, value: Typed, unit: FrameUnit, order_by: &[Typed]) -> Result<(f64, ScalarValue)> {
        let key = match (unit, order_by) {
            (FrameUnit::Rows, _) => None,
            (_, [key]) => Some(&key.data_type),
            (_, []) => return Err(mismatch("RANGE_FRAME_WITHOUT_ORDER", "A RANGE frame needs ORDER BY.")),
            _ => {
                return Err(mismatch(
                    "RANGE_FRAME_MULTI_ORDER",
                    "A RANGE frame with an offset has only one key.",
                ));
            }
        };
        let as_type = |to: &DataType| functions::cast(value.clone(), to, false, self.settings)?.constant();
        let interval = |months, days, nanos| ScalarValue::new_interval_mdn(months, days, nanos);
        let is_time = matches!(key, Some(DataType::Date32 | DataType::Timestamp(..)));
        Ok(match (key, value.constant()?) {
            (_, None) => {
                return Err(mismatch(
                    "SPECIFIED_WINDOW_FRAME_WITHOUT_FOLDABLE",
                    "A frame's bound is a constant.",
                ));
            }
            (None | Some(DataType::Date32), _)
                if value.data_type.is_integer()
                    && let Some(ScalarValue::Int64(Some(count))) = as_type(&DataType::Int64)? =>
            {
                let size = count.unsigned_abs();
                (count as f64, if is_time { format!("{size} days").into() } else { size.into() })
            }
            (Some(key), _) if key.is_numeric() && value.data_type.is_numeric() => {
                let exact = as_type(key)?.map(|exact| exact.cast_to(&DataType::Utf8)).transpose()?;
                let text = exact.unwrap_or(ScalarValue::Null).to_string();
                let position =
                    text.parse().map_err(|_| mismatch("VALUE_OUT_OF_RANGE", "A frame's bound is NULL."))?;
                (position, text.trim_start_matches('-').into())
            }
            (_, Some(ScalarValue::IntervalYearMonth(Some(months)))) if is_time => {
                (f64::from(months) * 30.0 * MICROS_PER_DAY as f64, interval(months.saturating_abs(), 0, 0))
            }
            (_, Some(ScalarValue::DurationMicrosecond(Some(micros)))) if is_time => {
                let size = micros.saturating_abs();
                (micros as f64, interval(0, (size / MICROS_PER_DAY) as i32, size % MICROS_PER_DAY * 1000))
            }
            _ => {
                let keys = order_by.iter().map(|key| sql_name(&key.data_type)).join(", ");
                let message = format!(
                    "The frame's bound \"{}\" does not fit rows that are ordered by ({keys}).",
                    value.sql
                );
                return Err(mismatch("RANGE_FRAME_INVALID_TYPE", message));
            }
        })
    }
}
