//! `SELECT`, with the clauses that share its names: `GROUP BY`, `HAVING` and `ORDER BY`.

use arrow::datatypes::DataType;
use datafusion::common::ScalarValue;
use datafusion::logical_expr::{self as df, LogicalPlanBuilder, ident};
use firesteel_functions::{self as functions, Kind, Typed};
use firesteel_types::{Result, SparkError};

use super::Resolver;
use super::aggregate::Aggregation;
use super::expr::{has_aggregate, refuse_windows, replace};
use super::generator::Generation;
use super::grouping::Grouping;
use super::nested::is_orderable;
use super::projection::NewColumns;
use super::relation::{Column, Relation};
use super::scope::Scope;
use super::star::Starred;
use crate::plan::{Expr, SortOrder};

pub struct Selection<'a> {
    pub exprs: &'a [Expr],
    pub grouping: Option<&'a Vec<Expr>>,
    pub having: Option<&'a Expr>,
    pub order: &'a [SortOrder],
}

/// A select list: its columns, and the definitions of those that do not simply pass through.
#[derive(Default)]
struct Outputs {
    columns: Vec<Column>,
    computed: NewColumns,
    generations: Vec<Generation>,
}

impl Resolver<'_> {
    /// Every clause is first resolved in terms of the input. Then the plan is built from the bottom up
    /// (aggregate, filter, windows, projection, sort), each step rewriting what is left to do.
    pub(super) fn select(&self, input: Relation, selection: &Selection) -> Result<Relation> {
        let written_keys = selection.grouping.map_or(&[][..], Vec::as_slice);
        let input = self.with_sessions(self.with_time_windows(input, written_keys)?, written_keys)?;
        let outputs = self.outputs(selection.exprs, &input)?;
        let scope = Scope::of(&input.columns).with_aliases(&outputs.computed);
        let keys =
            selection.grouping.map(|keys| self.grouping(keys, &outputs.columns, &scope)).transpose()?;
        let mut having =
            selection.having.map(|having| self.having(having, &keys, &input, &outputs)).transpose()?;
        let mut order = self.sort_keys(
            selection.order,
            &outputs.columns,
            &scope.preferring(&outputs.columns).and_dropped(),
        )?;

        let Outputs { mut columns, mut computed, generations } = outputs;
        let is_generated =
            |id: &String| generations.iter().flat_map(|each| &each.columns).any(|column| column.id == *id);
        let uses_generated =
            |expr: &df::Expr| expr.column_refs().iter().any(|column| is_generated(&column.name));
        if computed.0.iter().map(|(_, expr)| expr).chain(&having).any(uses_generated) {
            return Err(SparkError::unsupported("a use of a generator's column in its own select list"));
        }
        let mut relation = input;
        let aggregates = keys.is_some() || computed.0.iter().any(|(_, expr)| has_aggregate(expr));
        if aggregates {
            let grouping = keys.unwrap_or_default();
            let has_sets = grouping.sets.is_some();
            let mut aggregation = Aggregation::new(self, grouping, &relation.columns)?;
            for column in columns.iter_mut().filter(|column| !is_generated(&column.id)) {
                let definition = computed.definition(&column.id);
                column.nullable |=
                    has_sets && definition.is_none_or(|expr| expr.any_column_refs() && !has_aggregate(expr));
                if definition.is_none() {
                    aggregation.rewrite(&mut column.expr())?;
                }
            }
            computed.0.iter_mut().try_for_each(|(_, expr)| aggregation.rewrite(expr))?;
            for expr in having
                .iter_mut()
                .chain(order.iter_mut().map(|key| &mut key.expr))
                .filter(|expr| !uses_generated(expr))
            {
                aggregation.rewrite(expr).map_err(out_of_reach)?;
            }
            relation = aggregation.over(relation.plan)?;
        }
        if let Some(having) = having {
            relation.plan = self.keep_rows(relation.plan, having)?;
        }
        for key in &mut order {
            key.expr = replace(std::mem::take(&mut key.expr), |expr| Ok(computed.id_of(expr).map(ident)))?;
        }
        relation.plan = self.compute(relation.plan, computed)?;
        relation.plan = generations.iter().try_fold(relation.plan, |plan, each| self.generate(plan, each))?;
        self.sort_by(relation.showing(columns), order)
    }

    fn outputs(&self, exprs: &[Expr], input: &Relation) -> Result<Outputs> {
        let mut outputs = Outputs::default();
        for expr in exprs {
            // An alias is in reach of the expressions after it, unless an input column has its name.
            let scope = Scope::of(&input.columns)
                .falling_back_on(&outputs.columns)
                .with_aliases(&outputs.computed)
                .selecting();
            let value = match expr {
                _ if let Some((array, generation)) = self.generator(expr, &scope)? => {
                    generation.compute(array, &mut outputs.computed);
                    outputs.columns.extend(generation.columns.clone());
                    outputs.generations.push(generation);
                    continue;
                }
                _ if let Some(items) = self.expand(expr, &scope)? => {
                    for item in items {
                        outputs.columns.push(match item {
                            Starred::Column(column) => column,
                            Starred::Value(value) => {
                                self.define(&mut outputs.computed, &value.sql.clone(), value)
                            }
                        });
                    }
                    continue;
                }
                Expr::Column { name, plan }
                    if let Some(found) = self.find(name, *plan, &scope)?
                        && found.fields.is_empty() =>
                {
                    outputs.columns.push(found.column);
                    continue;
                }
                _ => self.expr(expr, &scope)?,
            };
            let name = self.given_name(expr, &scope)?.unwrap_or(&value.sql).clone();
            let metadata = self.metadata(expr, &scope)?;
            outputs.columns.push(Column { metadata, ..self.define(&mut outputs.computed, &name, value) });
        }
        Ok(outputs)
    }

    /// That which is given with an alias, or else that of the column which is renamed.
    pub(super) fn metadata(&self, expr: &Expr, scope: &Scope) -> Result<Option<String>> {
        Ok(match expr.unaliased() {
            Expr::Metadata { json, .. } => Some(json.clone()),
            Expr::Column { name, plan } => self
                .find(name, *plan, scope)?
                .filter(|found| found.fields.is_empty())
                .and_then(|found| found.column.metadata),
            _ => None,
        })
    }

    /// A column or an alias keeps its name through a cast, but a struct's field does not.
    fn given_name<'e>(&self, mut expr: &'e Expr, scope: &Scope) -> Result<Option<&'e String>> {
        while let Expr::Cast { expr: inner, .. } = expr {
            expr = inner;
            if let Expr::Column { name, plan } = expr
                && self.find(name, *plan, scope)?.is_some_and(|found| !found.fields.is_empty())
            {
                return Ok(None);
            }
        }
        Ok(expr.name())
    }

    /// In `HAVING`, a name is a grouping column first, and only then an alias.
    fn having(
        &self,
        condition: &Expr,
        grouping: &Option<Grouping>,
        input: &Relation,
        outputs: &Outputs,
    ) -> Result<df::Expr> {
        let is_key = |column: &&Column| {
            grouping.iter().flat_map(|grouping| &grouping.keys).any(|key| key.expr == column.expr())
        };
        let key_columns: Vec<_> = input.columns.visible.iter().filter(is_key).cloned().collect();
        let scope = Scope::of(&input.columns)
            .with_aliases(&outputs.computed)
            .preferring(&outputs.columns)
            .preferring(&key_columns);
        let condition = self.condition(condition, &scope.filtering())?;
        refuse_windows(&condition, "HAVING")?;
        Ok(condition)
    }

    pub(super) fn sort(&self, input: Relation, order: &[SortOrder]) -> Result<Relation> {
        let keys = self.sort_keys(order, &input.columns.visible, &Scope::of(&input.columns).and_dropped())?;
        self.sort_by(input, keys)
    }

    pub(super) fn sort_within_partitions(&self, input: Relation, order: &[SortOrder]) -> Result<Relation> {
        let keys = self.sort_keys(order, &input.columns.visible, &Scope::of(&input.columns).and_dropped())?;
        let (plan, keys) = self.as_columns(input.plan, keys)?;
        Ok(Relation { plan: firesteel_partitions::sort_within_partitions(plan, keys)?, ..input })
    }

    fn sort_keys(&self, order: &[SortOrder], outputs: &[Column], scope: &Scope) -> Result<Vec<df::SortExpr>> {
        if let [all @ SortOrder { expr: Expr::AllKeys, .. }] = order {
            return outputs.iter().map(|column| sort_key(scope.value_of(column), all)).collect();
        }
        let key = |order: &SortOrder| match &order.expr {
            Expr::Ordinal(position) => sort_key(scope.value_of(nth(outputs, *position, "ORDER")?), order),
            expr => sort_key(self.expr(expr, scope)?, order),
        };
        order.iter().map(key).collect()
    }

    fn sort_by(&self, relation: Relation, keys: Vec<df::SortExpr>) -> Result<Relation> {
        if keys.is_empty() {
            return Ok(relation);
        }
        let (plan, keys) = self.as_columns(relation.plan, keys)?;
        Ok(Relation { plan: LogicalPlanBuilder::from(plan).sort(keys)?.build()?, ..relation })
    }

    fn as_columns(
        &self,
        plan: df::LogicalPlan,
        keys: Vec<df::SortExpr>,
    ) -> Result<(df::LogicalPlan, Vec<df::SortExpr>)> {
        let mut computed = NewColumns::default();
        let as_column =
            |key: df::SortExpr| df::SortExpr { expr: self.column_of(&mut computed, key.expr), ..key };
        let keys: Vec<_> = keys.into_iter().map(as_column).collect();
        if computed.0.iter().any(|(_, expr)| has_aggregate(expr)) {
            let message = "ORDER BY can use an aggregate function only if the query aggregates.";
            return Err(SparkError::analysis("UNSUPPORTED_EXPR_FOR_OPERATOR", message));
        }
        Ok((self.compute(plan, computed)?, keys))
    }
}

pub fn calls_aggregate(expr: &Expr) -> bool {
    match expr {
        Expr::Function(call) => {
            matches!(functions::kind(&call.name), Ok(Kind::Aggregate))
                || call.args.iter().any(calls_aggregate)
        }
        Expr::Cast { expr, .. } | Expr::Alias { expr, .. } => calls_aggregate(expr),
        _ => false,
    }
}

pub fn sort_key(value: Typed, order: &SortOrder) -> Result<df::SortExpr> {
    let expr = match &value.data_type {
        // Arrow cannot sort its null type, and such a key orders nothing.
        DataType::Null => df::lit(ScalarValue::Boolean(None)),
        other if !is_orderable(other) => {
            let message =
                format!("Cannot sort by \"{}\", because maps and variants have no order.", value.sql);
            return Err(SparkError::analysis("DATATYPE_MISMATCH.INVALID_ORDERING_TYPE", message));
        }
        // Arrow would move the NULLs inside a value too, which for Spark are always least.
        nested if nested.is_nested() && order.nulls_first != order.ascending => {
            functions::text_in_order(value)?.expr
        }
        _ => functions::grouping_key(value)?.expr,
    };
    Ok(df::SortExpr::new(expr, order.ascending, order.nulls_first))
}

pub fn nth<'a>(outputs: &'a [Column], position: i64, clause: &str) -> Result<&'a Column> {
    let column = usize::try_from(position.saturating_sub(1)).ok().and_then(|index| outputs.get(index));
    column.ok_or_else(|| {
        let message = format!(
            "{clause} BY position {position} is not in select list (valid range is [1, {}]).",
            outputs.len()
        );
        SparkError::analysis(&format!("{clause}_BY_POS_OUT_OF_RANGE"), message)
    })
}

/// Above an aggregation, Spark reports a column that was not grouped as one that does not exist.
fn out_of_reach(error: SparkError) -> SparkError {
    SparkError::analysis("UNRESOLVED_COLUMN.WITHOUT_SUGGESTION", error.message)
}
