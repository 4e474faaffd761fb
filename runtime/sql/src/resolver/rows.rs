//! Operators that keep, drop or move rows and leave the columns alone.

use std::ops::Range;

use arrow::datatypes::DataType;
use datafusion::common::ScalarValue;
use datafusion::logical_expr::{LogicalPlanBuilder, lit};
use firesteel_functions::{self as functions, Typed};
use firesteel_types::{ErrorKind, Result, SparkError};
use itertools::Itertools;

use super::aggregate::Aggregation;
use super::expr::{refuse_aggregates, refuse_windows};
use super::generator::unnest;
use super::grouping::Grouping;
use super::nested::{holds_map, is_orderable};
use super::projection::NewColumns;
use super::relation::{Column, Columns, Relation};
use super::scope::Scope;
use super::{Resolver, correlation, position};
use crate::plan::Expr;

/// Beyond this, the chance of no copy at all is too small for a double.
const MAX_RESAMPLED_FRACTION: f64 = 700.0;

impl Resolver<'_> {
    pub(super) fn filter(&self, input: Relation, condition: &Expr) -> Result<Relation> {
        let condition = self.condition(condition, &Scope::of(&input.columns).and_dropped().filtering())?;
        refuse_windows(&condition, "WHERE")?;
        refuse_aggregates(&condition, "INVALID_WHERE_CONDITION", "WHERE")?;
        let condition = correlation::factor_out_outer(condition);
        Ok(Relation { plan: self.keep_rows(input.plan, condition)?, ..input })
    }

    pub(super) fn sample(&self, input: Relation, range: &Range<f64>, seed: Option<i64>) -> Result<Relation> {
        const ROUNDING: f64 = 1e-6;
        if !(-ROUNDING..=1.0 + ROUNDING).contains(&(range.end - range.start)) {
            let message =
                format!("A sample's fraction must be from 0 to 1, not {}.", range.end - range.start);
            return Err(SparkError::new(ErrorKind::IllegalArgument, "INVALID_PARAMETER_VALUE", message));
        }
        let seed = seed.map(|seed| Typed::literal(seed.into()));
        let random = self.call("rand", seed.into_iter().chain([position::placeholder()]).collect())?.expr;
        let condition = random.clone().gt_eq(lit(range.start)).and(random.lt(lit(range.end)));
        Ok(Relation { plan: self.keep_rows(input.plan, condition)?, ..input })
    }

    pub(super) fn resample(&self, input: Relation, fraction: f64, seed: Option<i64>) -> Result<Relation> {
        if !(0.0..=MAX_RESAMPLED_FRACTION).contains(&fraction) {
            let message =
                format!("A sample's fraction must be from 0 to {MAX_RESAMPLED_FRACTION}, not {fraction}.");
            return Err(SparkError::new(ErrorKind::IllegalArgument, "INVALID_PARAMETER_VALUE", message));
        }
        let (count, copy) = (self.new_column("copies", &DataType::Int64, false), self.new_id("copy"));
        let seed = seed.unwrap_or(self.settings.now_micros);
        let plan = firesteel_partitions::draw_copies(input.plan, count.id.clone(), fraction, seed)?;
        let count = functions::cast(count.typed(), &DataType::Int32, false, self.settings)?;
        let copies = self.call("array_repeat", vec![Typed::literal(true.into()), count])?.expr;
        Ok(Relation {
            plan: unnest(NewColumns(vec![(copy.clone(), copies)]).append_to(plan)?, &copy, false)?,
            ..input
        })
    }

    pub(super) fn limit(
        &self,
        input: Relation,
        skip: Option<&Expr>,
        fetch: Option<&Expr>,
    ) -> Result<Relation> {
        let skip = skip.map(|skip| self.row_count(skip, "offset", &input.columns)).transpose()?.unwrap_or(0);
        let fetch = fetch.map(|fetch| self.row_count(fetch, "limit", &input.columns)).transpose()?;
        let plan = LogicalPlanBuilder::from(input.plan).limit(skip, fetch)?.build()?;
        // DataFusion would move a later sort beneath the offset, and lose rows. No sort passes this operator.
        Ok(Relation { plan: if skip > 0 { firesteel_partitions::coalesce(plan, 1)? } else { plan }, ..input })
    }

    fn row_count(&self, count: &Expr, clause: &str, input: &Columns) -> Result<usize> {
        let value = self.expr(count, &Scope::of(input))?;
        let sql = &value.sql;
        let (subclass, problem) = match value.constant()? {
            Some(ScalarValue::Int32(Some(count))) if let Ok(count) = usize::try_from(count) => {
                return Ok(count);
            }
            Some(ScalarValue::Int32(Some(_))) => ("IS_NEGATIVE", "is negative"),
            Some(ScalarValue::Int32(None)) => ("IS_NULL", "is null"),
            Some(_) => ("DATA_TYPE", "is not an INT"),
            None => ("IS_UNFOLDABLE", "is not a constant"),
        };
        let message = format!("The {clause} \"{sql}\" {problem}.");
        Err(SparkError::analysis(&format!("INVALID_LIMIT_LIKE_EXPRESSION.{subclass}"), message))
    }

    pub(super) fn distinct(&self, input: Relation, on: Option<&[String]>) -> Result<Relation> {
        let columns = &input.columns.visible;
        for name in on.unwrap_or_default() {
            if !columns.iter().any(|column| self.same_name(&column.name, name)) {
                let names = columns.iter().map(|column| &column.name).join(", ");
                let message = format!("Cannot resolve column name \"{name}\" among ({names}).");
                return Err(SparkError::analysis("UNRESOLVED_COLUMN_AMONG_FIELD_NAMES", message));
            }
        }
        let is_key = |column: &Column| {
            on.is_none_or(|names| names.iter().any(|name| self.same_name(&column.name, name)))
        };
        let keys = columns.iter().filter(|column| is_key(column)).map(Column::typed).collect_vec();
        check_comparable(&keys)?;
        if keys.is_empty() {
            return self.limit(input, None, Some(&Expr::Literal(1.into())));
        }
        let mut aggregation = Aggregation::new(self, Grouping::by(keys), &input.columns)?;
        let mut others = NewColumns::default();
        for column in columns.iter().filter(|column| !is_key(column)).unique_by(|column| &column.id) {
            let mut first = self.call("first", vec![column.typed()])?.expr;
            aggregation.rewrite(&mut first)?;
            others.0.push((column.id.clone(), first));
        }
        Ok(Relation::new(others.append_to(aggregation.over(input.plan)?.plan)?, columns.clone()))
    }
}

/// Spark compares neither maps nor variants in `DISTINCT` and the set operations.
pub fn check_comparable(values: &[Typed]) -> Result<()> {
    if let Some(value) = values.iter().find(|value| !is_orderable(&value.data_type)) {
        let kind = if holds_map(&value.data_type) { "MAP" } else { "VARIANT" };
        let message = format!("Rows cannot be compared by `{}`, which holds a {kind}.", value.sql);
        return Err(SparkError::analysis(
            &format!("UNSUPPORTED_FEATURE.SET_OPERATION_ON_{kind}_TYPE"),
            message,
        ));
    }
    Ok(())
}
