//! Keeps long chains of projections, which `withColumn` in a loop makes, cheap to plan.
//!
//! Each link repeats every column of the one before, and each of DataFusion's rules looks each of those up by name.
//! Left alone, planning grows with the cube of the chain's length.

use std::collections::{HashMap, HashSet};
use std::iter::successors;
use std::sync::Arc;

use datafusion::common::tree_node::{Transformed, TreeNode, TreeNodeRecursion};
use datafusion::common::{Column, DFSchema, Result as DataFusionResult};
use datafusion::logical_expr::{Expr, ExprSchemable, LogicalPlan, Projection, SubqueryAlias};
use firesteel_types::Result;

use super::subquery::has_subquery;

/// From this length on, a new column repeats the work of those that it uses, rather than add a link.
const LONG_CHAIN: usize = 16;
/// But only while its expression stays this small.
const MAX_INLINED_NODES: usize = 32;
/// DataFusion merges links into one expression, and pays for its whole depth at each merge. It may go on this far.
const MAX_MERGED_DEPTH: usize = 32;

/// All the columns of `plan`, and then `new`, whose expressions have aliases.
pub(super) fn append(plan: LogicalPlan, new: Vec<Expr>) -> Result<LogicalPlan> {
    let present = plan.schema();
    let mut fields = Vec::from_iter(present.iter().map(|(table, field)| (table.cloned(), Arc::clone(field))));
    for expr in &new {
        fields.push(expr.to_field(present)?);
    }
    let schema = Arc::new(DFSchema::new_with_metadata(fields, present.metadata().clone())?);
    let (exprs, input) = match as_link(&plan).and_then(|last| Some((last, join_link(last, &new)?))) {
        Some((last, joined)) => ([last.expr.clone(), joined].concat(), Arc::clone(&last.input)),
        None => (present.columns().into_iter().map(Expr::Column).chain(new).collect(), Arc::new(plan)),
    };
    Ok(LogicalPlan::Projection(Projection::try_new_with_schema(exprs, input, schema)?))
}

/// `new` in terms of the input of `last`, if they can be computed beside its own columns.
fn join_link(last: &Projection, new: &[Expr]) -> Option<Vec<Expr>> {
    let is_long = successors(Some(last), |link| as_link(&link.input)).nth(LONG_CHAIN).is_some();
    let names = last.schema.fields().iter().map(|field| field.name().as_str());
    let definitions: HashMap<_, _> = names.zip(&last.expr).collect();
    let join = |expr: &Expr| {
        let definition = |name: &str| definitions.get(name).map(|&definition| definition.clone().unalias());
        let used: Vec<_> =
            expr.column_refs().iter().map(|column| definition(&column.name)).collect::<Option<_>>()?;
        let repeats_work = used.iter().any(|definition| !matches!(definition, Expr::Column(_)));
        let may_repeat =
            |definition: &Expr| is_small(definition) && !definition.is_volatile() && is_local(definition);
        if !is_local(expr) || repeats_work && !(is_long && used.iter().all(may_repeat)) {
            return None;
        }
        let inline = |part| match &part {
            Expr::Column(column) => Ok(Transformed::yes(definition(&column.name).unwrap_or(part))),
            _ => Ok(Transformed::no(part)),
        };
        let joined = expr.clone().transform_up(inline).ok()?.data;
        (!repeats_work || is_small(&joined)).then_some(joined)
    };
    new.iter().map(join).collect()
}

/// Readies every chain for DataFusion's optimizer.
pub(super) fn tame(plan: LogicalPlan) -> Result<LogicalPlan> {
    // Since the last fence, or the start of the chain. A link is followed at once by its input.
    let mut depth = 0;
    let tame_input = |plan| {
        let LogicalPlan::Projection(mut link) = plan else {
            depth = 0;
            return Ok(Transformed::no(plan));
        };
        if let Some(before) = as_link(&link.input).filter(|_| link.expr.iter().all(is_local)) {
            depth += link.expr.iter().map(calls_deep).max().unwrap_or(0);
            let before = only_what_is_used(before, &link.expr)?;
            link.input = Arc::new(if depth > MAX_MERGED_DEPTH { fence(before)? } else { before });
        }
        Ok(Transformed::yes(LogicalPlan::Projection(link)))
    };
    Ok(plan.transform_down(tame_input)?.data)
}

/// A link passes on much that the next has no use for, such as each earlier value of a column.
fn only_what_is_used(link: &Projection, next: &[Expr]) -> DataFusionResult<LogicalPlan> {
    let used: HashSet<_> = next.iter().flat_map(Expr::column_refs).map(|column| &column.name).collect();
    let kept = link.expr.iter().zip(link.schema.iter()).filter(|(_, (_, field))| used.contains(field.name()));
    let (exprs, fields) =
        kept.map(|(expr, (table, field))| (expr.clone(), (table.cloned(), Arc::clone(field)))).unzip();
    let schema = Arc::new(DFSchema::new_with_metadata(fields, link.schema.metadata().clone())?);
    Projection::try_new_with_schema(exprs, Arc::clone(&link.input), schema).map(LogicalPlan::Projection)
}

/// The same columns, behind an alias. Filters, limits and pruning pass through that, but merges do not.
fn fence(plan: LogicalPlan) -> DataFusionResult<LogicalPlan> {
    let schema = Arc::clone(plan.schema());
    let alias = SubqueryAlias::try_new(Arc::new(plan), "fence")?;
    let as_before =
        |(inner, outer): (Column, Column)| Expr::Column(inner).alias_qualified(outer.relation, outer.name);
    let exprs = alias.schema.columns().into_iter().zip(schema.columns()).map(as_before).collect();
    let input = Arc::new(LogicalPlan::SubqueryAlias(alias));
    Projection::try_new_with_schema(exprs, input, schema).map(LogicalPlan::Projection)
}

fn calls_deep(expr: &Expr) -> usize {
    let mut below = None;
    let measure = |child| {
        below = below.max(Some(calls_deep(child)));
        Ok(TreeNodeRecursion::Continue)
    };
    expr.apply_children(measure).ok();
    below.map_or(0, |below| below + usize::from(!matches!(expr, Expr::Alias(_))))
}

fn as_link(plan: &LogicalPlan) -> Option<&Projection> {
    if let LogicalPlan::Projection(projection) = plan { Some(projection) } else { None }
}

/// Whether the columns that it uses are all in sight. A subquery hides some.
fn is_local(expr: &Expr) -> bool {
    !has_subquery(expr) && !expr.contains_outer()
}

fn is_small(expr: &Expr) -> bool {
    let mut budget = 0..MAX_INLINED_NODES;
    expr.exists(|_| Ok(budget.next().is_none())).is_ok_and(|is_over| !is_over)
}
