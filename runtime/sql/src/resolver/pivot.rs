//! Turns values into columns, and columns into values.

use std::collections::HashSet;

use arrow::datatypes::DataType;
use datafusion::common::ScalarValue;
use datafusion::logical_expr::utils::disjunction;
use firesteel_functions::{self as functions, Typed};
use firesteel_types::data_type::STRING;
use firesteel_types::{Result, SparkError};
use itertools::Itertools;

use super::Resolver;
use super::aggregate::Aggregation;
use super::expr::{has_aggregate, only_where};
use super::grouping::Grouping;
use super::projection::{NewColumns, filter};
use super::relation::{Column, Relation};
use super::scope::Scope;
use crate::plan::{Expr, Pivot, Unpivot};

/// The columns that none of `values` uses.
fn unused<'v>(columns: &[Column], values: impl IntoIterator<Item = &'v Typed>) -> Vec<Typed> {
    let used: HashSet<_> =
        values.into_iter().flat_map(|value| value.expr.column_refs()).map(|used| &used.name).collect();
    columns.iter().filter(|column| !used.contains(&column.id)).map(Column::typed).collect()
}

impl Resolver<'_> {
    /// Each is named by its alias, if it has one.
    fn named(&self, exprs: &[Expr], scope: &Scope) -> Result<Vec<Typed>> {
        let named = |expr: &Expr| match expr.name() {
            Some(name) => Ok(vec![Typed { sql: name.clone(), ..self.expr(expr, scope)? }]),
            None => self.exprs(std::slice::from_ref(expr), scope),
        };
        exprs.iter().map(named).flatten_ok().collect()
    }

    pub(super) fn pivot(&self, input: Relation, pivot: &Pivot) -> Result<Relation> {
        let scope = Scope::of(&input.columns);
        let (column, aggregates) =
            (self.expr(&pivot.column, &scope)?, self.named(&pivot.aggregates, &scope)?);
        if let Some(plain) = aggregates.iter().find(|value| !has_aggregate(&value.expr)) {
            let message = format!("A pivot needs aggregate functions, unlike \"{}\".", plain.sql);
            return Err(SparkError::analysis("AGGREGATE_FUNCTION_REQUIRED_FOR_PIVOT", message));
        }
        let keys = match &pivot.grouping {
            Some(keys) => self.named(keys, &scope)?,
            None => unused(&input.columns.visible, aggregates.iter().chain([&column])),
        };
        // If all are of these types, Spark gives NULL for a cell without rows, even as its count.
        let is_plain = aggregates
            .iter()
            .all(|value| value.data_type.is_numeric() || value.data_type == DataType::Boolean);
        let mut outputs = keys.clone();
        for value in &pivot.values {
            let (label, value) = self.pivot_value(value, &column.data_type, &scope)?;
            let matches = self.call("<=>", vec![column.clone(), value])?.expr;
            for aggregate in &aggregates {
                let mut cell = aggregate.clone();
                if is_plain {
                    let rows = self.call("count", vec![Typed::literal(1.into())])?;
                    cell =
                        self.call("when", vec![self.call(">", vec![rows, Typed::literal(0.into())])?, cell])?;
                }
                let sql =
                    if aggregates.len() == 1 { label.clone() } else { format!("{label}_{}", aggregate.sql) };
                outputs.push(Typed { expr: only_where(cell.expr, &matches)?, sql, ..cell });
            }
        }
        let mut aggregation = Aggregation::new(self, Grouping::by(keys), &input.columns)?;
        let (mut computed, mut columns) = (NewColumns::default(), Vec::new());
        for mut output in outputs {
            aggregation.rewrite(&mut output.expr)?;
            columns.push(self.output(&mut computed, output, &input));
        }
        Ok(Relation::new(computed.append_to(aggregation.over(input.plan.clone())?.plan)?, columns))
    }

    /// The value's name as a column, and the value in the pivot column's type.
    fn pivot_value(&self, expr: &Expr, to: &DataType, scope: &Scope) -> Result<(String, Typed)> {
        let value = self.expr(expr, scope)?;
        let text = functions::cast(value.clone(), &STRING, false, self.settings)?.constant()?;
        let label = match (expr, text) {
            (_, None) => {
                let message = format!("The values of a pivot are constants, unlike \"{}\".", value.sql);
                return Err(SparkError::analysis("NON_LITERAL_PIVOT_VALUES", message));
            }
            (Expr::Alias { name, .. }, _) => name.clone(),
            (_, Some(ScalarValue::Utf8View(Some(text)))) => text,
            _ => "null".to_owned(),
        };
        let mismatch =
            |error: SparkError| SparkError::analysis("PIVOT_VALUE_DATA_TYPE_MISMATCH", error.message);
        Ok((label, functions::cast(value, to, false, self.settings).map_err(mismatch)?))
    }

    /// A column that passes through keeps its id, so that its DataFrame can still name it.
    fn output(&self, computed: &mut NewColumns, value: Typed, input: &Relation) -> Column {
        match input.columns.visible.iter().find(|column| column.expr() == value.expr) {
            Some(column) => Column { name: value.sql, ..column.clone() },
            None => self.define(computed, &value.sql.clone(), value),
        }
    }

    pub(super) fn unpivot(&self, input: Relation, unpivot: &Unpivot) -> Result<Relation> {
        let scope = Scope::of(&input.columns);
        let ids = unpivot.ids.as_ref().map(|ids| self.named(ids, &scope)).transpose()?;
        let alone = |value: Typed| (value.sql.clone(), vec![value]);
        let rows: Vec<(String, Vec<Typed>)> = match (&unpivot.values, unpivot.value_columns.len()) {
            (None, _) => {
                unused(&input.columns.visible, ids.iter().flatten()).into_iter().map(alone).collect()
            }
            (Some(values), 1) => self.named(values, &scope)?.into_iter().map(alone).collect(),
            (Some(sets), _) => sets.iter().map(|set| self.unpivot_set(set, &scope)).try_collect()?,
        };
        let ids = ids.unwrap_or_else(|| unused(&input.columns.visible, rows.iter().flat_map(|(_, row)| row)));
        if rows.is_empty() {
            return Err(SparkError::analysis(
                "UNPIVOT_REQUIRES_VALUE_COLUMNS",
                "There is no column to unpivot.",
            ));
        }
        if rows.iter().any(|(_, row)| row.len() != unpivot.value_columns.len()) {
            let message = format!("Each set to unpivot needs {} columns.", unpivot.value_columns.len());
            return Err(SparkError::analysis("UNPIVOT_VALUE_SIZE_MISMATCH", message));
        }
        let mut cells =
            rows.iter().map(|(label, _)| vec![Typed::string("name"), Typed::string(label)]).collect_vec();
        let mut nullable = vec![false];
        for at in 0..unpivot.value_columns.len() {
            let values = self
                .unify_strictly(rows.iter().map(|(_, row)| row[at].clone()).collect())
                .ok_or_else(|| {
                    SparkError::analysis(
                        "UNPIVOT_VALUE_DATA_TYPE_MISMATCH",
                        "The columns to unpivot have no common type.",
                    )
                })?;
            let can_stay_null = unpivot.keeps_nulls || unpivot.value_columns.len() > 1;
            nullable.push(can_stay_null && values.iter().any(|value| value.nullable));
            for (row, value) in cells.iter_mut().zip(values) {
                row.extend([Typed::string(&at.to_string()), value]);
            }
        }
        let array =
            self.call("array", cells.into_iter().map(|row| self.call("named_struct", row)).try_collect()?)?;
        let names = [std::slice::from_ref(&unpivot.name_column), &unpivot.value_columns].concat();
        let generation = self.generation(&array, &names, false)?;

        let mut computed = NewColumns::default();
        let mut columns = ids.into_iter().map(|id| self.output(&mut computed, id, &input)).collect_vec();
        let plan = self.generate_from(computed.append_to(input.plan)?, array, &generation)?;
        let has_value =
            disjunction(generation.columns.iter().skip(1).map(|value| value.expr().is_not_null()));
        let plan = filter(plan, has_value.filter(|_| !unpivot.keeps_nulls))?;
        columns.extend(
            generation
                .columns
                .into_iter()
                .zip(nullable)
                .map(|(column, nullable)| Column { nullable, ..column }),
        );
        Ok(Relation::new(plan, columns))
    }

    /// The name and the values of `(a, b) [AS name]`.
    fn unpivot_set(&self, set: &Expr, scope: &Scope) -> Result<(String, Vec<Typed>)> {
        let values = match set.unaliased() {
            Expr::Function(row) if row.name == "struct" => self.named(&row.args, scope)?,
            only => vec![self.expr(only, scope)?],
        };
        Ok((set.name().cloned().unwrap_or_else(|| values.iter().map(|value| &value.sql).join("_")), values))
    }
}
