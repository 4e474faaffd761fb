//! `SELECT`, with the clauses that share its names: `GROUP BY`, `HAVING` and `ORDER BY`.

use arrow::datatypes::DataType;
use datafusion::common::ScalarValue;
use datafusion::logical_expr::{self as df, LogicalPlanBuilder, ident};
use firesteel_functions::{self as functions, Typed};
use firesteel_types::{Result, SparkError};

use super::Resolver;
use super::aggregate::Aggregation;
use super::expr::{has_aggregate, has_window, refuse_aggregates, replace};
use super::projection::NewColumns;
use super::relation::{Column, Relation};
use super::scope::{Scope, Star};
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
}

impl Resolver<'_> {
    /// Every clause is first resolved in terms of the input. Then the plan is built from the bottom up
    /// (aggregate, filter, windows, projection, sort), each step rewriting what is left to do.
    pub(super) fn select(&self, input: Relation, selection: &Selection) -> Result<Relation> {
        let outputs = self.outputs(selection.exprs, &input)?;
        let scope = Scope::of(&input.columns).with_aliases(&outputs.computed);
        let keys = selection.grouping.map(|keys| self.grouping(keys, &outputs, &scope)).transpose()?;
        let mut having =
            selection.having.map(|having| self.having(having, &keys, &input, &outputs)).transpose()?;
        let mut order = self.sort_keys(
            selection.order,
            &outputs.columns,
            &scope.preferring(&outputs.columns).and_dropped(),
        )?;

        let Outputs { columns, mut computed } = outputs;
        let mut relation = input;
        let aggregates = keys.is_some() || computed.0.iter().any(|(_, expr)| has_aggregate(expr));
        if aggregates {
            let mut aggregation = Aggregation::new(self, keys.unwrap_or_default(), &relation.columns)?;
            for column in columns.iter().filter(|column| computed.definition(&column.id).is_none()) {
                aggregation.rewrite(&mut column.expr())?;
            }
            computed.0.iter_mut().try_for_each(|(_, expr)| aggregation.rewrite(expr))?;
            for expr in having.iter_mut().chain(order.iter_mut().map(|key| &mut key.expr)) {
                aggregation.rewrite(expr).map_err(out_of_reach)?;
            }
            relation = aggregation.over(relation.plan)?;
        }
        if let Some(having) = having {
            relation.plan = LogicalPlanBuilder::from(relation.plan).filter(having)?.build()?;
        }
        for key in &mut order {
            key.expr = replace(std::mem::take(&mut key.expr), |expr| Ok(computed.id_of(expr).map(ident)))?;
        }
        relation.plan = self.compute(relation.plan, computed)?;
        self.sort_by(relation.showing(columns), order)
    }

    fn outputs(&self, exprs: &[Expr], input: &Relation) -> Result<Outputs> {
        let mut outputs = Outputs::default();
        for expr in exprs {
            // An alias is in reach of the expressions after it, unless an input column has its name.
            let scope =
                Scope::of(&input.columns).falling_back_on(&outputs.columns).with_aliases(&outputs.computed);
            let values = match expr {
                Expr::Star { qualifier, plan } => match self.star(qualifier, *plan, &scope)? {
                    Star::Columns(columns) => {
                        outputs.columns.extend(columns);
                        continue;
                    }
                    Star::Fields(fields) => fields,
                },
                Expr::Column { name, plan }
                    if let Some(found) = self.find(name, *plan, &scope)?
                        && found.fields.is_empty() =>
                {
                    outputs.columns.push(found.column);
                    continue;
                }
                _ => {
                    let value = self.expr(expr, &scope)?;
                    vec![Typed { sql: self.given_name(expr, &scope)?.cloned().unwrap_or(value.sql), ..value }]
                }
            };
            for value in values {
                let name = value.sql.clone();
                outputs.columns.push(self.define(&mut outputs.computed, &name, value));
            }
        }
        Ok(outputs)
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

    fn grouping(&self, keys: &[Expr], outputs: &Outputs, scope: &Scope) -> Result<Vec<Typed>> {
        let scope = scope.clone().falling_back_on(&outputs.columns);
        let mut values = Vec::new();
        for key in keys {
            match key {
                Expr::Ordinal(position) => {
                    let value = scope.value_of(nth(&outputs.columns, *position, "GROUP")?);
                    refuse_aggregates(&value.expr, "GROUP_BY_POS_AGGREGATE", "GROUP BY")?;
                    values.push(value);
                }
                Expr::AllKeys => {
                    let all = outputs.columns.iter().map(|column| scope.value_of(column));
                    values.extend(all.filter(|value| !has_aggregate(&value.expr)));
                }
                key => values.extend(self.exprs(std::slice::from_ref(key), &scope)?),
            }
        }
        values
            .iter()
            .try_for_each(|value| refuse_aggregates(&value.expr, "GROUP_BY_AGGREGATE", "GROUP BY"))?;
        Ok(values)
    }

    /// In `HAVING`, a name is a grouping column first, and only then an alias.
    fn having(
        &self,
        condition: &Expr,
        keys: &Option<Vec<Typed>>,
        input: &Relation,
        outputs: &Outputs,
    ) -> Result<df::Expr> {
        let is_key = |column: &&Column| keys.iter().flatten().any(|key| key.expr == column.expr());
        let key_columns: Vec<_> = input.columns.visible.iter().filter(is_key).cloned().collect();
        let scope = Scope::of(&input.columns)
            .with_aliases(&outputs.computed)
            .preferring(&outputs.columns)
            .preferring(&key_columns);
        let condition = self.condition(condition, &scope.filtering())?;
        if has_window(&condition) {
            return Err(SparkError::analysis(
                "INVALID_HAVING_CONDITION",
                "A window function cannot be used in HAVING.",
            ));
        }
        Ok(condition)
    }

    pub(super) fn sort(&self, input: Relation, order: &[SortOrder]) -> Result<Relation> {
        let keys = self.sort_keys(order, &input.columns.visible, &Scope::of(&input.columns).and_dropped())?;
        self.sort_by(input, keys)
    }

    fn sort_keys(&self, order: &[SortOrder], outputs: &[Column], scope: &Scope) -> Result<Vec<df::SortExpr>> {
        let key = |order: &SortOrder| match &order.expr {
            Expr::Ordinal(position) => sort_key(scope.value_of(nth(outputs, *position, "ORDER")?), order),
            expr => sort_key(self.expr(expr, scope)?, order),
        };
        order.iter().map(key).collect()
    }

    fn sort_by(&self, mut relation: Relation, keys: Vec<df::SortExpr>) -> Result<Relation> {
        if keys.is_empty() {
            return Ok(relation);
        }
        let mut computed = NewColumns::default();
        let as_column =
            |key: df::SortExpr| df::SortExpr { expr: self.column_of(&mut computed, key.expr), ..key };
        let keys: Vec<_> = keys.into_iter().map(as_column).collect();
        if computed.0.iter().any(|(_, expr)| has_aggregate(expr)) {
            let message = "ORDER BY can use an aggregate function only if the query aggregates.";
            return Err(SparkError::analysis("UNSUPPORTED_EXPR_FOR_OPERATOR", message));
        }
        relation.plan =
            LogicalPlanBuilder::from(self.compute(relation.plan, computed)?).sort(keys)?.build()?;
        Ok(relation)
    }
}

pub fn sort_key(value: Typed, order: &SortOrder) -> Result<df::SortExpr> {
    let expr = match value.data_type {
        // Arrow cannot sort its null type, and such a key orders nothing.
        DataType::Null => df::lit(ScalarValue::Boolean(None)),
        _ => functions::grouping_key(value)?.expr,
    };
    Ok(df::SortExpr::new(expr, order.ascending, order.nulls_first))
}

fn nth<'a>(outputs: &'a [Column], position: i64, clause: &str) -> Result<&'a Column> {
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
