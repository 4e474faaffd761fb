//! Window functions: resolves `OVER`, and lifts each call into DataFusion's `Window`.

use arrow::datatypes::DataType;
use datafusion::common::Column;
use datafusion::common::tree_node::{Transformed, TreeNode};
use datafusion::logical_expr::expr::WindowFunction;
use datafusion::logical_expr::{self as df, Case, LogicalPlan, LogicalPlanBuilder};
use firesteel_functions::{self as functions, Kind, Typed};
use firesteel_types::{Result, SparkError};
use itertools::Itertools;

use super::expr::{has_aggregate, has_window, replace, replace_aggregates};
use super::function::check_plain;
use super::projection::{NewColumns, ids_of, keep_order, rename};
use super::relation::Relation;
use super::scope::Scope;
use super::select::sort_key;
use super::{Resolver, routine};
use crate::plan::{Call, Expr, Frame, FrameBound, FrameUnit, SortOrder, WindowSpec};

impl Resolver<'_> {
    pub(super) fn window_function(&self, call: &Call, spec: &WindowSpec, scope: &Scope) -> Result<Typed> {
        if let Some(function) = self.session.catalog.function(&call.name) {
            return self.python_window(&function, &routine::with_keywords(&call.args), spec, scope);
        }
        let is_aggregate = check_call(call, spec)?;
        let args = self.arguments(call, scope)?;
        let frame = spec.frame.clone().unwrap_or_else(|| default_frame(call, &args, is_aggregate, spec));
        let value = match is_aggregate {
            true => self.aggregate_call(call, args, scope)?,
            false => check_plain(call).and_then(|()| self.call(&call.name, args))?,
        };
        let partition_by = self.exprs(&spec.partition_by, scope)?;
        let mut order_by: Vec<_> =
            spec.order_by.iter().map(|order| self.expr(&order.expr, scope)).try_collect()?;
        let keys = spell_keys(&partition_by, &order_by, &spec.order_by);
        let (window_frame, frame_sql) = self.frame(&frame, &mut order_by)?;
        let sql = format!("{} OVER ({keys}{frame_sql})", value.sql);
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
            true => replace_aggregates(value.expr, |mut aggregate| {
                // A window's filter would not reach executors. An aggregate skips a row whose last argument is NULL.
                if let (Some(last), Some(filter)) =
                    (aggregate.params.args.last_mut(), aggregate.params.filter)
                {
                    *last =
                        df::Expr::Case(Case::new(None, vec![(filter, Box::new(std::mem::take(last)))], None));
                }
                let mut window = WindowFunction::new(aggregate.func, aggregate.params.args);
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

    pub(super) fn qualify(&self, input: Relation, condition: &Expr) -> Result<Relation> {
        let scope = Scope::of(&input.columns).and_dropped();
        let condition = self.boolean(condition, &scope, "DATATYPE_MISMATCH.FILTER_NOT_BOOLEAN")?.expr;
        let mut beneath = std::iter::successors(Some(&input.plan), |plan| match plan {
            LogicalPlan::Projection(projection) => Some(&projection.input),
            _ => None,
        });
        if !has_window(&condition) && !beneath.any(|plan| matches!(plan, LogicalPlan::Window(_))) {
            let message = "QUALIFY needs a window function, in its condition or in the select list.";
            return Err(SparkError::analysis("QUALIFY_REQUIRES_WINDOW_FUNCTION", message));
        }
        if has_aggregate(&condition) {
            let message = "QUALIFY can use an aggregate only by its alias in the select list.";
            return Err(SparkError::analysis("QUALIFY_AGGREGATE_NOT_ALLOWED", message));
        }
        let mut verdict = NewColumns::default();
        let condition = self.column_of(&mut verdict, condition);
        Ok(Relation { plan: self.keep_rows(self.compute(input.plan, verdict)?, condition)?, ..input })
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
            if !params
                .partition_by
                .iter()
                .chain(params.order_by.iter().map(|key| &key.expr))
                .any(df::Expr::any_column_refs)
            {
                plan = keep_order(plan)?;
            }
            for arg in &mut params.args {
                *arg = self.argument_of(&mut known, std::mem::take(arg));
            }
            // Windows that share their keys share the columns too, and with them one sort.
            for key in
                params.partition_by.iter_mut().chain(params.order_by.iter_mut().map(|key| &mut key.expr))
            {
                *key = self.column_of(&mut known, std::mem::take(key));
            }
            plan = NewColumns(known.0[already..].to_vec()).append_to(plan)?;
            plan = with_windows(plan, vec![df::Expr::WindowFunction(window)], vec![id])?;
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

/// Adds a column for each window function, under these ids.
pub fn with_windows(plan: LogicalPlan, functions: Vec<df::Expr>, ids: Vec<String>) -> Result<LogicalPlan> {
    let ids = [ids_of(&plan), ids].concat();
    rename(LogicalPlanBuilder::from(plan).window(functions)?.build()?, &ids)
}

/// DataFusion has no RANGE frames over some types, and over arrays it overlooks NULLs.
fn window_key(key: Typed, order: &SortOrder, unit: FrameUnit) -> Result<df::SortExpr> {
    use DataType::{Binary, Duration, Interval, List, Struct, Time64};
    let needs_text =
        matches!(key.data_type, Binary | Duration(_) | Interval(_) | List(_) | Struct(_) | Time64(_));
    sort_key(if needs_text && unit == FrameUnit::Range { functions::text_in_order(key)? } else { key }, order)
}

/// Says whether the function is an aggregate, if it may have this window at all.
fn check_call(call: &Call, spec: &WindowSpec) -> Result<bool> {
    let refuse = |condition, problem| {
        Err(SparkError::analysis(condition, format!("The function `{}` {problem}.", call.name)))
    };
    match routine::kind(&call.name)? {
        Kind::Scalar | Kind::Generator => {
            refuse("UNSUPPORTED_EXPR_FOR_WINDOW", "cannot be used over a window")
        }
        _ if call.distinct => {
            refuse("DISTINCT_WINDOW_FUNCTION_UNSUPPORTED", "cannot take DISTINCT over a window")
        }
        Kind::Window if spec.order_by.is_empty() => {
            refuse("WINDOW_FUNCTION_FRAME_NOT_ORDERED", "needs a window with ORDER BY")
        }
        kind => Ok(matches!(kind, Kind::Aggregate)),
    }
}

fn default_frame(call: &Call, args: &[Typed], is_aggregate: bool, spec: &WindowSpec) -> Frame {
    use FrameBound::{CurrentRow, Following, Unbounded};
    let offset = args.get(1).and_then(|offset| offset.sql.parse().ok()).unwrap_or(1_i32);
    let row = |offset: i32| Following(Box::new(Expr::Literal(offset.into())));
    let (unit, start, end) = match call.name.to_lowercase().as_str() {
        "lag" => (FrameUnit::Rows, row(offset.saturating_neg()), row(offset.saturating_neg())),
        "lead" => (FrameUnit::Rows, row(offset), row(offset)),
        "cume_dist" | "nth_value" => (FrameUnit::Range, Unbounded, CurrentRow),
        _ if !is_aggregate => (FrameUnit::Rows, Unbounded, CurrentRow),
        _ if !spec.order_by.is_empty() => (FrameUnit::Range, Unbounded, CurrentRow),
        _ => (FrameUnit::Rows, Unbounded, Unbounded),
    };
    Frame { unit, start, end }
}

/// The window's keys as they appear in a column's default name.
fn spell_keys(partition_by: &[Typed], order_by: &[Typed], orders: &[SortOrder]) -> String {
    let mut text = String::new();
    if !partition_by.is_empty() {
        text += &format!("PARTITION BY {} ", partition_by.iter().map(|key| &key.sql).join(", "));
    }
    if !order_by.is_empty() {
        text += &format!(
            "ORDER BY {} ",
            order_by.iter().zip(orders).map(|(key, order)| order.spell(&key.sql)).join(", ")
        );
    }
    text
}
