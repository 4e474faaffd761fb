//! Lifts aggregate functions out of expressions and into DataFusion's `Aggregate`.

use std::sync::Arc;

use arrow::datatypes::DataType;
use datafusion::common::ScalarValue;
use datafusion::logical_expr::expr::{AggregateFunction, Exists, InSubquery};
use datafusion::logical_expr::{Aggregate, Expr, LogicalPlan, ident, lit};
use firesteel_functions::{self as functions, Typed};
use firesteel_types::{Result, SparkError};
use itertools::Itertools;

use super::correlation::outer_ids;
use super::expr::replace;
use super::generator::unnest;
use super::grouping::{Grouping, Sets, is_grouping_function};
use super::projection::{self, NewColumns};
use super::relation::{Column, Columns, Relation};
use super::{Resolver, position};

pub struct Aggregation<'a> {
    resolver: &'a Resolver<'a>,
    input: &'a Columns,
    /// What must be computed for each row before grouping.
    arguments: NewColumns,
    /// The keys as the user wrote them. A key that is a column keeps its id.
    keys: NewColumns,
    key_columns: Vec<Expr>,
    sets: Option<Sets>,
    functions: NewColumns,
    /// The aggregates that subqueries use as outer columns.
    for_subqueries: NewColumns,
}

impl<'a> Aggregation<'a> {
    pub fn new(resolver: &'a Resolver<'a>, grouping: Grouping, input: &'a Columns) -> Result<Self> {
        let Grouping { keys, sets } = grouping;
        let (mut arguments, mut written, mut key_columns) =
            (NewColumns::default(), NewColumns::default(), Vec::new());
        for key in keys {
            if written.id_of(&key.expr).is_some() {
                continue;
            }
            let id =
                key.expr.try_as_col().map_or_else(|| resolver.new_id(&key.sql), |column| column.name.clone());
            let mut value = functions::grouping_key(key.clone())?.expr;
            if let Some(sets) = &sets {
                value = sets.masked(&key.expr, value)?;
            }
            written.0.push((id, key.expr));
            key_columns.push(resolver.column_of(&mut arguments, value));
        }
        key_columns.extend(sets.iter().map(|sets| ident(&sets.id)));
        Ok(Self {
            resolver,
            input,
            arguments,
            keys: written,
            key_columns,
            sets,
            functions: NewColumns::default(),
            for_subqueries: NewColumns::default(),
        })
    }

    /// Restates `expr` in terms of the aggregation's output.
    pub fn rewrite(&mut self, expr: &mut Expr) -> Result<()> {
        *expr = replace(std::mem::take(expr), |expr| match expr {
            _ if let Some(id) = self.keys.id_of(expr) => Ok(Some(ident(id))),
            _ if position::is_placeholder(expr) => Ok(None),
            Expr::AggregateFunction(function) if is_grouping_function(function) => {
                self.absent_bits(&function.params.args).map(Some)
            }
            Expr::AggregateFunction(function) => Ok(Some(self.lift(function.clone()))),
            Expr::Column(column) => Err(self.not_grouped(&column.name)),
            Expr::ScalarSubquery(subquery)
            | Expr::Exists(Exists { subquery, .. })
            | Expr::InSubquery(InSubquery { subquery, .. }) => {
                outer_ids(&subquery.subquery).iter().try_for_each(|id| self.provide(id)).map(|()| None)
            }
            _ => Ok(None),
        })?;
        Ok(())
    }

    /// Sees to it that a subquery above the aggregation finds its outer column `id`.
    fn provide(&mut self, id: &str) -> Result<()> {
        let wanted =
            self.resolver.walk.outer_aggregates.borrow_mut().0.extract_if(.., |(own, _)| own == id).next();
        if let Some((id, mut aggregate)) = wanted {
            self.rewrite(&mut aggregate)?;
            self.for_subqueries.0.push((id, aggregate));
        } else if self.input.visible.iter().any(|column| column.id == id)
            && self.keys.definition(id).is_none()
        {
            return Err(self.not_grouped(id));
        }
        Ok(())
    }

    pub fn over(self, mut plan: LogicalPlan) -> Result<Relation> {
        if self.functions.0.iter().any(|(_, function)| sees_order(function)) {
            plan = projection::keep_order(plan)?;
        }
        if let Some(Sets { id, members }) = &self.sets {
            let numbers = (0..members.len() as i32).map(ScalarValue::from).collect_vec();
            let numbers = ScalarValue::List(ScalarValue::new_list_nullable(&numbers, &DataType::Int32));
            plan = unnest(NewColumns(vec![(id.clone(), lit(numbers))]).append_to(plan)?, id, false)?;
        }
        let ids = self.keys.0.iter().map(|(id, _)| id).chain(self.sets.iter().map(|sets| &sets.id));
        let ids = ids.chain(self.functions.0.iter().map(|(id, _)| id));
        let mut functions = self.functions.0.iter().map(|(_, function)| function.clone()).collect_vec();
        if functions.is_empty() && self.key_columns.is_empty() {
            // DataFusion wants something to compute, even if only the one row is needed.
            functions.push(self.resolver.call("count", vec![Typed::literal(1.into())])?.expr);
        }
        let input = Arc::new(self.arguments.append_to(plan)?);
        let plan = LogicalPlan::Aggregate(Aggregate::try_new(input, self.key_columns, functions)?);
        let is_key = |column: &&Column| self.keys.definition(&column.id).is_some();
        Ok(Relation::new(
            self.for_subqueries.append_to(projection::rename(plan, ids)?)?,
            self.input.visible.iter().filter(is_key).cloned().collect(),
        ))
    }

    /// Of the keys `wanted`, or of all.
    fn absent_bits(&self, wanted: &[Expr]) -> Result<Expr> {
        let Some(sets) = &self.sets else {
            let message = "`grouping` and `grouping_id` need GROUPING SETS, CUBE or ROLLUP.";
            return Err(SparkError::analysis("UNSUPPORTED_GROUPING_EXPRESSION", message));
        };
        if wanted.iter().any(|key| self.keys.id_of(key).is_none()) {
            return Err(SparkError::analysis(
                "GROUPING_COLUMN_MISMATCH",
                "The argument of `grouping` is not grouped by.",
            ));
        }
        let all = self.keys.0.iter().map(|(_, key)| key);
        Ok(sets.absent_bits(&if wanted.is_empty() { all.collect_vec() } else { wanted.iter().collect() }))
    }

    fn lift(&mut self, mut function: AggregateFunction) -> Expr {
        let (resolver, params) = (self.resolver, &mut function.params);
        let name = function.func.name().to_owned();
        for arg in params.args.iter_mut().chain(params.filter.as_deref_mut()) {
            *arg = resolver.argument_of(&mut self.arguments, std::mem::take(arg));
        }
        let function = Expr::AggregateFunction(function);
        if let Some(id) = self.functions.id_of(&function) {
            return ident(id);
        }
        let id = resolver.new_id(&name);
        self.functions.0.push((id.clone(), function));
        ident(id)
    }

    fn not_grouped(&self, id: &str) -> SparkError {
        if self.keys.0.is_empty() {
            let message =
                "The query mixes aggregates with plain columns, but does not include a GROUP BY clause.";
            return SparkError::analysis("MISSING_GROUP_BY", message);
        }
        let Columns { visible, hidden, dropped, .. } = self.input;
        let name = visible
            .iter()
            .chain(hidden)
            .chain(dropped)
            .find(|column| column.id == id)
            .map_or(id, |column| &column.name);
        let message =
            format!("The column \"{name}\" is neither in GROUP BY nor inside an aggregate function.");
        SparkError::analysis("MISSING_AGGREGATION", message)
    }
}

fn sees_order(function: &Expr) -> bool {
    const ORDERED: [&str; 5] = ["first", "last", "any_value", "collect", "listagg"];
    matches!(function, Expr::AggregateFunction(own) if ORDERED.iter().any(|name| own.func.name().starts_with(name)))
}
