//! Spreads rows over partitions, by `repartition` and its kin or by a hint.

use arrow::datatypes::DataType::{Int32, Int64};
use datafusion::common::ScalarValue;
use datafusion::logical_expr::{LogicalPlanBuilder, Partitioning};
use firesteel_types::{ErrorKind, Result, SparkError};

use super::Resolver;
use super::expr::has_aggregate;
use super::projection::NewColumns;
use super::relation::Relation;
use super::scope::Scope;
use crate::plan::{Expr, Placement, SortOrder};
use crate::warn_of_hint;

/// Every partition costs memory and a task, whether or not it gets a row.
const MAX_PARTITIONS: usize = 100_000;

impl Resolver<'_> {
    pub(super) fn repartition(
        &self,
        input: Relation,
        partitions: Option<usize>,
        placement: &Placement,
    ) -> Result<Relation> {
        let count = self.partition_count(partitions)?;
        let (call, long) = (Expr::call, |value: usize| Expr::Literal((value as i64).into()));
        let number = match placement {
            Placement::Coalesce => {
                return Ok(Relation { plan: firesteel_partitions::coalesce(input.plan, count)?, ..input });
            }
            // Without a count, Spark merges small partitions as it runs, so no row has a certain place.
            Placement::Hash(keys) if partitions.is_none() && !keys.is_empty() => {
                return self.shuffle(input, keys, count);
            }
            Placement::Hash(keys) if !keys.is_empty() => call("hash", keys.clone()),
            // Each partition deals its first row to another.
            Placement::Hash(_) => {
                let row =
                    call("&", vec![call("monotonically_increasing_id", Vec::new()), long(u32::MAX as usize)]);
                call("+", vec![row, call("spark_partition_id", Vec::new())])
            }
            Placement::Number(number) => number.clone(),
            Placement::Range(order) => return self.by_range(input, order, count),
        };
        let number = call("pmod", vec![call("coalesce", vec![number.cast(&Int64), long(0)]), long(count)]);
        let tokens =
            firesteel_partitions::tokens(count)?.into_iter().map(ScalarValue::from).collect::<Vec<_>>();
        let tokens = Expr::Literal(ScalarValue::List(ScalarValue::new_list_nullable(&tokens, &Int32)));
        self.shuffle(input, &[call("get", vec![tokens, number.cast(&Int32)])], count)
    }

    /// By DataFusion's own hash of the keys.
    fn shuffle(&self, input: Relation, keys: &[Expr], count: usize) -> Result<Relation> {
        let (mut computed, mut columns) = (NewColumns::default(), Vec::new());
        for key in self.exprs(keys, &Scope::of(&input.columns).and_dropped())? {
            if has_aggregate(&key.expr) {
                let message = "Rows cannot be partitioned by an aggregate.";
                return Err(SparkError::analysis("UNSUPPORTED_EXPR_FOR_OPERATOR", message));
            }
            columns.push(self.column_of(&mut computed, key.expr));
        }
        let plan = LogicalPlanBuilder::from(self.compute(input.plan, computed)?);
        Ok(Relation { plan: plan.repartition(Partitioning::Hash(columns, count))?.build()?, ..input })
    }

    pub(super) fn hint(&self, input: Relation, name: &str, args: &[Expr]) -> Result<Relation> {
        let (partitions, keys) = match args {
            [Expr::Literal(count), keys @ ..] if count.data_type().is_integer() => {
                (Some(count.to_string().parse().unwrap_or(0)), keys)
            }
            keys => (None, keys),
        };
        let as_column = |key: &Expr| key.as_text().map_or_else(|| key.clone(), Expr::column);
        let keys: Vec<_> = keys.iter().map(as_column).collect();
        let has_columns = keys.iter().all(|key| matches!(key, Expr::Column { .. }));
        let placement = match name.to_uppercase().as_str() {
            "COALESCE" => (partitions.is_some() && keys.is_empty()).then_some(Placement::Coalesce),
            "REPARTITION" | "REBALANCE" => Some(Placement::Hash(keys)),
            "REPARTITION_BY_RANGE" => (!keys.is_empty())
                .then(|| Placement::Range(keys.into_iter().map(SortOrder::ascending).collect())),
            _ => {
                warn_of_hint(name);
                return Ok(input);
            }
        };
        let placement = placement.filter(|_| has_columns).ok_or_else(|| {
            let message =
                format!("The arguments do not fit the hint {name}: a number of partitions, then columns.");
            SparkError::analysis("INVALID_PARAMETER_VALUE", message)
        })?;
        self.repartition(input, partitions, &placement)
    }

    pub(super) fn partition_count(&self, requested: Option<usize>) -> Result<usize> {
        match requested {
            None => Ok(self.session.state().config().target_partitions()),
            Some(count @ 1..=MAX_PARTITIONS) => Ok(count),
            Some(count) => {
                let message =
                    format!("The number of partitions must be from 1 to {MAX_PARTITIONS}, not {count}.");
                Err(SparkError::new(ErrorKind::IllegalArgument, "INVALID_PARTITION_COUNT", message))
            }
        }
    }
}
