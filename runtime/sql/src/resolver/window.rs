//! Window functions: resolves `OVER`, and lifts each call into DataFusion's `Window`.

use arrow::datatypes::DataType;
use datafusion::common::tree_node::{Transformed, TreeNode};
use datafusion::common::{Column, ScalarValue};
use datafusion::logical_expr::expr::WindowFunction;
use datafusion::logical_expr::{
    self as df, LogicalPlan, LogicalPlanBuilder, WindowFrame, WindowFrameBound, WindowFrameUnits,
};
use firesteel_functions::{self as functions, Kind, Typed};
use firesteel_types::{Result, SparkError, data_type};
use itertools::Itertools;

use super::Resolver;
use super::expr::{replace, replace_aggregates};
use super::projection::NewColumns;
use super::scope::Scope;
use super::select::sort_key;
use crate::plan::{Call, Frame, FrameBound, FrameUnit, SortOrder, WindowSpec};

impl Resolver<'_> {
    pub(super) fn window_function(&self, call: &Call, spec: &WindowSpec, scope: &Scope) -> Result<Typed> {
        let is_aggregate = check_call(call, spec)?;
        let args = self.arguments(call, scope)?;
        let frame = match spec.frame {
            Some(frame) => frame,
            None => default_frame(call, &args, is_aggregate, !spec.order_by.is_empty()),
        };
        let value = self.call(&call.name, args)?;
        let partition_by = self.exprs(&spec.partition_by, scope)?;
        let order_by: Vec<_> =
            spec.order_by.iter().map(|order| self.expr(&order.expr, scope)).try_collect()?;
        let sql = format!("{} OVER ({})", value.sql, spell(&partition_by, &order_by, &spec.order_by, frame));

        let window_frame = lower_frame(frame, &order_by)?;
        let partition_by: Vec<_> = partition_by
            .into_iter()
            .map(|key| functions::grouping_key(key).map(|key| key.expr))
            .try_collect()?;
        let order_by: Vec<_> = order_by
            .into_iter()
            .zip(&spec.order_by)
            .map(|(key, order)| window_key(key, order, frame.unit))
            .try_collect()?;
        let over = |mut window: WindowFunction| {
            window.params.partition_by = partition_by.clone();
            window.params.order_by = order_by.clone();
            window.params.window_frame = window_frame.clone();
            df::Expr::from(window)
        };
        let expr = match is_aggregate {
            true => replace_aggregates(value.expr, |aggregate| {
                let mut window = WindowFunction::new(aggregate.func, aggregate.params.args);
                window.params.filter = aggregate.params.filter;
                window.params.distinct = aggregate.params.distinct;
                window.params.null_treatment = aggregate.params.null_treatment;
                over(window)
            })?,
            false => replace(value.expr, |expr| match expr {
                df::Expr::WindowFunction(window) => Ok(Some(over(*window.clone()))),
                _ => Ok(None),
            })?,
        };
        Ok(Typed { expr, sql, ..value })
    }

    /// Adds `new` to the plan, after the windows that it uses.
    pub(super) fn compute(&self, mut plan: LogicalPlan, mut new: NewColumns) -> Result<LogicalPlan> {
        // Innermost first, so that one window may use another's result.
        let mut windows = NewColumns::default();
        for (_, expr) in &mut new.0 {
            let lifted = std::mem::take(expr).transform_up(|expr| {
                Ok(match expr {
                    df::Expr::WindowFunction(_) => Transformed::yes(self.column_of(&mut windows, expr)),
                    other => Transformed::no(other),
                })
            });
            *expr = lifted?.data;
        }
        let mut known = NewColumns::default();
        for (id, expr) in windows.0 {
            let df::Expr::WindowFunction(mut window) = expr else { continue };
            let already = known.0.len();
            let params = &mut window.params;
            for arg in params.args.iter_mut().chain(params.filter.as_deref_mut()) {
                *arg = self.argument_of(&mut known, std::mem::take(arg));
            }
            // Windows that share their keys share the columns too, and with them one sort.
            for key in
                params.partition_by.iter_mut().chain(params.order_by.iter_mut().map(|key| &mut key.expr))
            {
                *key = self.column_of(&mut known, std::mem::take(key));
            }
            plan = NewColumns(known.0[already..].to_vec()).append_to(plan)?;
            let mut ids = plan.schema().fields().iter().map(|field| field.name().clone()).collect_vec();
            ids.push(id);
            plan = LogicalPlanBuilder::from(plan).window([df::Expr::WindowFunction(window)])?.build()?;
            plan = super::projection::rename(plan, &ids)?;
        }
        new.append_to(plan)
    }

    /// Numbers the rows that are equal in `keys`, from 1.
    pub(super) fn number_duplicates(
        &self,
        plan: LogicalPlan,
        keys: Vec<df::Expr>,
    ) -> Result<(LogicalPlan, Column)> {
        let mut window =
            WindowFunction::new(datafusion::functions_window::row_number::row_number_udwf(), Vec::new());
        window.params.partition_by = keys;
        let id = self.new_id("copy");
        Ok((self.compute(plan, NewColumns(vec![(id.clone(), window.into())]))?, Column::new_unqualified(id)))
    }
}

/// DataFusion has no RANGE frames over some types, and over arrays it overlooks NULLs.
fn window_key(key: Typed, order: &SortOrder, unit: FrameUnit) -> Result<df::SortExpr> {
    use DataType::{Binary, Duration, Interval, List, Struct};
    let needs_text = matches!(key.data_type, Binary | Duration(_) | Interval(_) | List(_) | Struct(_));
    sort_key(if needs_text && unit == FrameUnit::Range { functions::text_in_order(key)? } else { key }, order)
}

/// Says whether the function is an aggregate, if it may have this window at all.
fn check_call(call: &Call, spec: &WindowSpec) -> Result<bool> {
    let refuse = |condition, problem| {
        Err(SparkError::analysis(condition, format!("The function `{}` {problem}.", call.name)))
    };
    match functions::kind(&call.name)? {
        Kind::Scalar | Kind::Generator => {
            refuse("UNSUPPORTED_EXPR_FOR_WINDOW", "cannot be used over a window")
        }
        _ if call.distinct => {
            refuse("DISTINCT_WINDOW_FUNCTION_UNSUPPORTED", "cannot take DISTINCT over a window")
        }
        _ if call.filter.is_some() => Err(SparkError::unsupported("FILTER on a window function")),
        Kind::Window if spec.order_by.is_empty() => {
            refuse("WINDOW_FUNCTION_FRAME_NOT_ORDERED", "needs a window with ORDER BY")
        }
        kind => Ok(matches!(kind, Kind::Aggregate)),
    }
}

fn default_frame(call: &Call, args: &[Typed], is_aggregate: bool, is_ordered: bool) -> Frame {
    use FrameBound::{CurrentRow, Offset, Unbounded};
    let offset = args.get(1).and_then(|offset| offset.sql.parse().ok()).unwrap_or(1_i64);
    let (unit, start, end) = match call.name.to_lowercase().as_str() {
        "lag" => (FrameUnit::Rows, Offset(offset.saturating_neg()), Offset(offset.saturating_neg())),
        "lead" => (FrameUnit::Rows, Offset(offset), Offset(offset)),
        "cume_dist" | "nth_value" => (FrameUnit::Range, Unbounded, CurrentRow),
        _ if !is_aggregate => (FrameUnit::Rows, Unbounded, CurrentRow),
        _ if is_ordered => (FrameUnit::Range, Unbounded, CurrentRow),
        _ => (FrameUnit::Rows, Unbounded, Unbounded),
    };
    Frame { unit, start, end }
}

fn lower_frame(Frame { unit, start, end }: Frame, order_by: &[Typed]) -> Result<WindowFrame> {
    let position = |bound, unbounded| match bound {
        FrameBound::Unbounded => unbounded,
        FrameBound::CurrentRow => 0,
        FrameBound::Offset(offset) => offset,
    };
    let (first, last) = (position(start, i64::MIN), position(end, i64::MAX));
    if first > last {
        let message = "The window frame ends before it starts.";
        return Err(SparkError::analysis(
            "DATATYPE_MISMATCH.SPECIFIED_WINDOW_FRAME_WRONG_COMPARISON",
            message,
        ));
    }
    if (first, last) == (i64::MIN, i64::MAX) {
        return Ok(WindowFrame::new(None));
    }
    let distance = |offset: u64| match (unit, order_by) {
        (FrameUnit::Rows, _) => Ok(ScalarValue::from(offset)),
        (_, [key]) if key.data_type == DataType::Date32 => Ok(format!("{offset} days").into()),
        (_, [key]) if key.data_type.is_numeric() => Ok(offset.to_string().into()),
        _ => Err(SparkError::analysis(
            "DATATYPE_MISMATCH.RANGE_FRAME_INVALID_TYPE",
            format!(
                "A RANGE frame with an offset must be ordered by one number or date, not by ({}).",
                order_by.iter().map(|key| data_type::sql_name(&key.data_type)).join(", ")
            ),
        )),
    };
    let bound = |position: i64| -> Result<_> {
        Ok(match position {
            i64::MIN => WindowFrameBound::Preceding(ScalarValue::UInt64(None)),
            i64::MAX => WindowFrameBound::Following(ScalarValue::UInt64(None)),
            0 => WindowFrameBound::CurrentRow,
            _ if position < 0 => WindowFrameBound::Preceding(distance(position.unsigned_abs())?),
            _ => WindowFrameBound::Following(distance(position.unsigned_abs())?),
        })
    };
    let units = match unit {
        FrameUnit::Range if order_by.is_empty() => {
            return Err(SparkError::analysis(
                "DATATYPE_MISMATCH.RANGE_FRAME_WITHOUT_ORDER",
                "A RANGE frame needs ORDER BY.",
            ));
        }
        FrameUnit::Range => WindowFrameUnits::Range,
        FrameUnit::Rows => WindowFrameUnits::Rows,
    };
    Ok(WindowFrame::new_bounds(units, bound(first)?, bound(last)?))
}

/// The window as it appears in a column's default name.
fn spell(partition_by: &[Typed], order_by: &[Typed], orders: &[SortOrder], frame: Frame) -> String {
    let mut clauses = Vec::new();
    if !partition_by.is_empty() {
        clauses.push(format!("PARTITION BY {}", partition_by.iter().map(|key| &key.sql).join(", ")));
    }
    if !order_by.is_empty() {
        let key = |(key, order): (&Typed, &SortOrder)| {
            let direction = if order.ascending { "ASC" } else { "DESC" };
            format!("{} {direction} NULLS {}", key.sql, if order.nulls_first { "FIRST" } else { "LAST" })
        };
        clauses.push(format!("ORDER BY {}", order_by.iter().zip(orders).map(key).join(", ")));
    }
    let bound = |bound, side| match bound {
        FrameBound::Unbounded => format!("UNBOUNDED {side}"),
        FrameBound::CurrentRow => "CURRENT ROW".to_owned(),
        FrameBound::Offset(offset) => format!("{offset} FOLLOWING"),
    };
    let unit = if frame.unit == FrameUnit::Rows { "ROWS" } else { "RANGE" };
    clauses.push(format!(
        "{unit} BETWEEN {} AND {}",
        bound(frame.start, "PRECEDING"),
        bound(frame.end, "FOLLOWING")
    ));
    clauses.join(" ")
}
