//! Runs a subquery once for all values of the outer columns that it uses, whatever operators it has.
//!
//! The distinct outer values are the subquery's *domain*. They are joined in at its leaves and carried up to its top,
//! and each aggregate, window and limit on the way works on each value apart. The outer rows then join the result
//! on those values. This is Neumann and Kemper's "Unnesting Arbitrary Queries".

use std::cell::Cell;
use std::sync::Arc;

use datafusion::functions_window::row_number::row_number_udwf;
use datafusion::logical_expr::expr::WindowFunction;
use datafusion::logical_expr::utils::conjunction;
use datafusion::logical_expr::{
    Aggregate, Expr, ExprSchemable, FetchType, Join, JoinType, Limit, LogicalPlan, LogicalPlanBuilder,
    Operator, SkipType, SortExpr, WindowFrame, binary_expr, ident, lit, when,
};
use firesteel_types::{Result, SparkError};
use itertools::Itertools;

use super::correlation::{is_correlated, outer_ids};
use super::expr::{only_where, replace};
use super::join::join_plans;
use super::nested::holds_map;
use super::projection::{check_size, filter, ids_of, project, rename};
use super::window::with_windows;

/// Joins each row of `left` to the rows that `right` gives for it. `owner` is a unique id, from which others are made.
///
/// `values` is `left`, or the part of it that has the outer columns.
pub fn dependent_join(
    left: LogicalPlan,
    values: &LogicalPlan,
    right: &LogicalPlan,
    (join_type, condition): (JoinType, Option<Expr>),
    owner: &str,
) -> Result<LogicalPlan> {
    let present = ids_of(values);
    let columns = outer_ids(right).into_iter().filter(|id| present.contains(id)).collect_vec();
    if columns.is_empty() {
        return join_plans(left, right.clone(), join_type, condition);
    }
    check_size(values, "A query with correlated subqueries")?;
    if join_type == JoinType::Inner && works_row_by_row(right) {
        let domain = Domain { values: left, columns: present, is_whole: true, owner, ids: Cell::new(0) };
        return filter(domain.push(right)?.plan, condition);
    }
    let keys = columns.iter().map(ident).collect_vec();
    if keys.iter().any(|key| key.get_type(values.schema()).is_ok_and(|of| holds_map(&of))) {
        let condition = "UNSUPPORTED_SUBQUERY_EXPRESSION_CATEGORY.UNSUPPORTED_CORRELATED_REFERENCE_DATA_TYPE";
        return Err(SparkError::analysis(
            condition,
            "This subquery cannot use an outer column that holds a map.",
        ));
    }
    let values = LogicalPlan::Aggregate(Aggregate::try_new(Arc::new(values.clone()), keys, Vec::new())?);
    let domain = Domain { values, columns, is_whole: false, owner, ids: Cell::new(0) };
    let right = domain.push(right)?;
    check_size(&right.plan, "A correlated subquery")?;
    let condition = conjunction(same(&domain.columns, &right.keys).chain(condition));
    join_plans(left, right.plan, join_type, condition)
}

/// Such a subquery needs no distinct values, and can run over the outer rows themselves.
fn works_row_by_row(plan: &LogicalPlan) -> bool {
    use LogicalPlan::{Extension, Filter, Projection, Unnest};
    !is_correlated(plan)
        || matches!(plan, Projection(_) | Filter(_) | Unnest(_) | Extension(_))
            && plan.inputs().into_iter().all(works_row_by_row)
}

struct Domain<'a> {
    values: LogicalPlan,
    /// The ids of the outer columns.
    columns: Vec<String>,
    /// Whether `values` is the outer query itself, which is then used only once.
    is_whole: bool,
    owner: &'a str,
    ids: Cell<usize>,
}

/// A part of the subquery that has all its columns, and those of the domain too.
struct Pushed {
    plan: LogicalPlan,
    /// The ids that the domain's columns have here.
    keys: Vec<String>,
    /// The order that the rows would have, which only a limit acts on.
    order: Vec<SortExpr>,
}

impl Pushed {
    fn unordered(plan: LogicalPlan, keys: Vec<String>) -> Self {
        Self { plan, keys, order: Vec::new() }
    }

    fn key_exprs(&self) -> Vec<Expr> {
        self.keys.iter().map(ident).collect()
    }
}

impl Domain<'_> {
    fn new_id(&self) -> String {
        format!("outer_{}_of_{}", self.ids.replace(self.ids.get() + 1), self.owner)
    }

    fn copy(&self) -> Result<Pushed> {
        if self.is_whole {
            return Ok(Pushed::unordered(self.values.clone(), self.columns.clone()));
        }
        let keys = self.columns.iter().map(|_| self.new_id()).collect_vec();
        Ok(Pushed::unordered(rename(self.values.clone(), &keys)?, keys))
    }

    /// Puts the domain's columns in the place of the outer ones.
    fn bind(&self, expr: &Expr, keys: &[String]) -> Result<Expr> {
        replace(expr.clone(), |part| {
            let Expr::OuterReferenceColumn(_, column) = part else { return Ok(None) };
            Ok(self.columns.iter().zip(keys).find(|(id, _)| **id == column.name).map(|(_, key)| ident(key)))
        })
    }

    fn bind_all(&self, exprs: &[Expr], keys: &[String]) -> Result<Vec<Expr>> {
        exprs.iter().map(|expr| self.bind(expr, keys)).collect()
    }

    fn push(&self, plan: &LogicalPlan) -> Result<Pushed> {
        if !is_correlated(plan) {
            let domain = self.copy()?;
            return Ok(match plan {
                LogicalPlan::EmptyRelation(nothing) if nothing.produce_one_row => domain,
                _ => Pushed { plan: join_plans(domain.plan, plan.clone(), JoinType::Inner, None)?, ..domain },
            });
        }
        match plan {
            LogicalPlan::Projection(projection) => {
                let (input, own) = (self.push(&projection.input)?, ids_of(plan));
                let sorted_by =
                    input.order.iter().flat_map(|key| key.expr.column_refs()).map(|key| &key.name);
                let carried = input.keys.iter().chain(sorted_by).unique().filter(|id| !own.contains(id));
                let exprs =
                    self.bind_all(&projection.expr, &input.keys)?.into_iter().chain(carried.map(ident));
                let exprs = exprs.collect();
                Ok(Pushed { plan: project(input.plan, exprs)?, ..input })
            }
            LogicalPlan::Filter(own) => {
                let input = self.push(&own.input)?;
                Ok(Pushed {
                    plan: filter(input.plan, Some(self.bind(&own.predicate, &input.keys)?))?,
                    ..input
                })
            }
            LogicalPlan::Sort(sort) => Ok(Pushed { order: sort.expr.clone(), ..self.push(&sort.input)? }),
            LogicalPlan::Repartition(repartition) => self.push(&repartition.input),
            LogicalPlan::Limit(limit) => self.limit(limit),
            LogicalPlan::Aggregate(aggregate) => self.aggregate(aggregate, ids_of(plan)),
            LogicalPlan::Window(window) => {
                let input = self.push(&window.input)?;
                let mut functions = self.bind_all(&window.window_expr, &input.keys)?;
                for function in &mut functions {
                    if let Expr::WindowFunction(function) = function {
                        function.params.partition_by.extend(input.key_exprs());
                    }
                }
                let ids = ids_of(plan).split_off(window.input.schema().fields().len());
                Ok(Pushed::unordered(with_windows(input.plan, functions, ids)?, input.keys))
            }
            LogicalPlan::Join(join) => self.join(join),
            LogicalPlan::Union(union) => {
                let keys = self.columns.iter().map(|_| self.new_id()).collect_vec();
                let ids = [ids_of(plan), keys.clone()].concat();
                let mut sides = union.inputs.iter().map(|side| {
                    let pushed = self.push(side)?;
                    rename(
                        project(pushed.plan, ids_of(side).iter().chain(&pushed.keys).map(ident).collect())?,
                        &ids,
                    )
                });
                let first = sides.next().ok_or_else(|| SparkError::internal("A union has no sides."))??;
                let all = sides.try_fold(LogicalPlanBuilder::from(first), |all, side| -> Result<_> {
                    Ok(all.union(side?)?)
                });
                Ok(Pushed::unordered(all?.build()?, keys))
            }
            LogicalPlan::Unnest(_) | LogicalPlan::Extension(_) if let [input] = plan.inputs()[..] => {
                let input = self.push(input)?;
                let plan =
                    plan.with_new_exprs(self.bind_all(&plan.expressions(), &input.keys)?, vec![input.plan])?;
                let kept = ids_of(&plan);
                if !input.keys.iter().all(|key| kept.contains(key)) {
                    return Err(SparkError::unsupported(
                        "an outer column beneath a Python function of whole rows",
                    ));
                }
                Ok(Pushed::unordered(plan, input.keys))
            }
            other => {
                Err(SparkError::unsupported(format_args!("an outer column beneath {}", other.display())))
            }
        }
    }

    fn limit(&self, limit: &Limit) -> Result<Pushed> {
        let (SkipType::Literal(skip), FetchType::Literal(fetch)) =
            (limit.get_skip_type()?, limit.get_fetch_type()?)
        else {
            return Err(SparkError::internal("A limit is not a number."));
        };
        let (input, id) = (self.push(&limit.input)?, self.new_id());
        let mut number = WindowFunction::new(row_number_udwf(), Vec::new());
        (number.params.partition_by, number.params.order_by) = (input.key_exprs(), input.order.clone());
        number.params.window_frame = WindowFrame::new(None);
        let last = fetch.map(|fetch| ident(&id).lt_eq(lit((skip + fetch) as u64)));
        let condition = conjunction([ident(&id).gt(lit(skip as u64))].into_iter().chain(last));
        Ok(Pushed {
            plan: filter(with_windows(input.plan, vec![number.into()], vec![id])?, condition)?,
            ..input
        })
    }

    fn aggregate(&self, aggregate: &Aggregate, ids: Vec<String>) -> Result<Pushed> {
        let mut input = self.push(&aggregate.input)?;
        let mut functions = self.bind_all(&aggregate.aggr_expr, &input.keys)?;
        if aggregate.group_expr.is_empty() {
            // A value without rows has a result too, such as a count of 0. It gets a row that no function sees.
            let (domain, is_real) = (self.copy()?, self.new_id());
            let marked = ids_of(&input.plan).iter().map(ident).chain([lit(true).alias(&is_real)]).collect();
            let condition = conjunction(same(&domain.keys, &input.keys));
            let plan = join_plans(domain.plan, project(input.plan, marked)?, JoinType::Left, condition)?;
            input = Pushed::unordered(plan, domain.keys);
            let is_real = ident(&is_real).is_not_null();
            functions = functions.into_iter().map(|function| only_where(function, &is_real)).try_collect()?;
        }
        let groups = [input.key_exprs(), aggregate.group_expr.clone()].concat();
        let plan = LogicalPlan::Aggregate(Aggregate::try_new(Arc::new(input.plan), groups, functions)?);
        Ok(Pushed::unordered(rename(plan, input.keys.iter().chain(&ids))?, input.keys))
    }

    /// A side needs the domain if it uses it, or if its rows can be in the result without a partner.
    fn join(&self, join: &Join) -> Result<Pushed> {
        let kind = join.join_type;
        let to_right = is_correlated(&join.right) || matches!(kind, JoinType::Right | JoinType::Full);
        let to_left =
            is_correlated(&join.left) || !to_right || !matches!(kind, JoinType::Inner | JoinType::Right);
        let side = |plan: &LogicalPlan, is_pushed| match is_pushed {
            true => self.push(plan),
            false => Ok(Pushed::unordered(plan.clone(), Vec::new())),
        };
        let (left, right) = (side(&join.left, to_left)?, side(&join.right, to_right)?);
        let keys = if to_left && kind != JoinType::Right { left.keys.clone() } else { right.keys.clone() };
        // Only set operations join on keys, and for them NULL equals NULL.
        let on = join.on.iter().map(|(left, right)| null_safe(left.clone(), right.clone()));
        let own = join.filter.as_ref().map(|condition| self.bind(condition, &keys)).transpose()?;
        let condition = conjunction(same(&left.keys, &right.keys).chain(on).chain(own));
        let plan = join_plans(left.plan, right.plan, kind, condition)?;
        if kind != JoinType::Full {
            return Ok(Pushed::unordered(plan, keys));
        }
        let (mut exprs, mut keys) = (ids_of(&plan).iter().map(ident).collect_vec(), Vec::new());
        for (left, right) in left.keys.iter().zip(&right.keys) {
            let key = self.new_id();
            exprs.push(when(ident(left).is_null(), ident(right)).otherwise(ident(left))?.alias(&key));
            keys.push(key);
        }
        Ok(Pushed::unordered(project(plan, exprs)?, keys))
    }
}

fn null_safe(left: Expr, right: Expr) -> Expr {
    binary_expr(left, Operator::IsNotDistinctFrom, right)
}

fn same<'a>(left: &'a [String], right: &'a [String]) -> impl Iterator<Item = Expr> + 'a {
    left.iter().zip(right).map(|(left, right)| null_safe(ident(left), ident(right)))
}
