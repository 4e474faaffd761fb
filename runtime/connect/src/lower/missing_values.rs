//! `na.drop`, `na.fill` and `na.replace`, as a filter and projections. The first two count NaN as missing.

use arrow::datatypes::{DataType, FieldRef};
use firesteel_sql::parser;
use firesteel_sql::plan::{Expr, Name, Node, Query};
use firesteel_types::{Result, SparkError};
use itertools::Itertools;

use super::Lowering;
use super::literal::literal;
use crate::error::{invalid, required};
use crate::proto;

struct Column {
    value: Expr,
    field: FieldRef,
    /// Its position, unless it was given by a dotted name.
    at: Option<usize>,
}

impl Lowering<'_> {
    pub(super) async fn drop_missing(&mut self, drop: &proto::NaDrop) -> Result<Node> {
        let input = self.input(&drop.input).await?;
        let (columns, _) = self.columns(&input, &drop.cols).await?;
        let present = columns.iter().map(|column| Expr::call("isnotnull", vec![column.without_nan()]));
        // Balanced trees, so that a wide table does not make a deep expression.
        let condition = match drop.min_non_nulls {
            None => present
                .tree_reduce(|a, b| Expr::call("and", vec![a, b]))
                .unwrap_or(Expr::Literal(true.into())),
            Some(least) => {
                let count = present.map(|is_present| is_present.cast(&DataType::Int32));
                let count = count.tree_reduce(|a, b| Expr::call("+", vec![a, b]));
                Expr::call(">=", vec![count.unwrap_or(Expr::Literal(0.into())), Expr::Literal(least.into())])
            }
        };
        Ok(Node::Filter { input, condition })
    }

    pub(super) async fn fill_missing(&mut self, fill: &proto::NaFill) -> Result<Node> {
        let input = self.input(&fill.input).await?;
        let (columns, all) = self.columns(&input, &fill.cols).await?;
        let values: Vec<_> = fill.values.iter().map(literal).try_collect()?;
        let fills: Vec<_> = match &values[..] {
            [value] => {
                columns.iter().filter(|column| column.takes(value)).map(|column| (column, value)).collect()
            }
            _ if values.len() == fill.cols.len() && !values.is_empty() => {
                columns.iter().zip(&values).collect()
            }
            _ => return Err(invalid("na.fill needs one value, or one for each column.")),
        };
        changed(input, &all, fills.into_iter().map(|(column, value)| (column, column.filled(value))))
    }

    pub(super) async fn replace(&mut self, replace: &proto::NaReplace) -> Result<Node> {
        let input = self.input(&replace.input).await?;
        let mut pairs = Vec::new();
        for pair in &replace.replacements {
            let [old, new] =
                [&pair.old_value, &pair.new_value].map(|value| literal(required(value, "a replacement")?));
            pairs.push((old?, new?));
        }
        let (columns, all) = self.columns(&input, &replace.cols).await?;
        let columns = columns.iter().filter(|column| pairs.first().is_some_and(|(old, _)| column.takes(old)));
        let replaced = |column: &Column| {
            let own = &column.value;
            let branch = |(old, new): &(Expr, Expr)| {
                [Expr::call("=", vec![own.clone(), old.clone()]), new.clone().cast(column.field.data_type())]
            };
            Expr::call("when", pairs.iter().flat_map(branch).chain([own.clone()]).collect())
        };
        changed(input, &all, columns.map(|column| (column, replaced(column))))
    }

    /// The columns of `input` with these names, or all of them; and all its fields.
    async fn columns(&self, input: &Query, names: &[String]) -> Result<(Vec<Column>, Vec<FieldRef>)> {
        let names: Vec<_> = names.iter().map(|name| parser::name(name)).try_collect()?;
        let reference = |name: &Name| Expr::Column { name: name.clone(), plan: None };
        let exprs = names.iter().map(reference).chain([Expr::star()]).collect();
        let schema =
            self.session.sql.resolve(Node::Project { input: input.clone(), exprs }.into()).await?.schema();
        let (chosen, all) = schema.fields().split_at(names.len());
        let nth = |(at, field): (usize, &FieldRef)| Column {
            value: Expr::Nth(at),
            field: field.clone(),
            at: Some(at),
        };
        let named = |(name, field): (&Name, &FieldRef)| {
            let exact = all.iter().position(|own| own.name() == field.name());
            let similar =
                || all.iter().position(|own| own.name().to_lowercase() == field.name().to_lowercase());
            Column {
                value: reference(name),
                field: field.clone(),
                at: exact.or_else(similar).filter(|_| name.len() == 1),
            }
        };
        let columns = match names.is_empty() {
            true => all.iter().enumerate().map(nth).collect(),
            false => names.iter().zip(chosen).map(named).collect(),
        };
        Ok((columns, all.to_vec()))
    }
}

/// All the columns of `input`, some with new values. It goes by position, because names may repeat.
fn changed<'c>(
    input: Query,
    all: &[FieldRef],
    changes: impl Iterator<Item = (&'c Column, Expr)>,
) -> Result<Node> {
    let mut exprs = (0..all.len()).map(Expr::Nth).collect_vec();
    for (column, value) in changes.unique_by(|(column, _)| column.at) {
        let place = column.at.and_then(|at| exprs.get_mut(at).zip(all.get(at)));
        let (expr, field) =
            place.ok_or_else(|| SparkError::unsupported("filling or replacing a dotted name"))?;
        *expr = value.alias(field.name());
    }
    Ok(Node::Project { input, exprs })
}

impl Column {
    fn without_nan(&self) -> Expr {
        let value = self.value.clone();
        if !self.field.data_type().is_floating() {
            return value;
        }
        Expr::call("when", vec![Expr::call("not", vec![Expr::call("isnan", vec![value.clone()])]), value])
    }

    /// A lone value fills only the columns of its own sort.
    fn takes(&self, value: &Expr) -> bool {
        let column = self.field.data_type();
        match value {
            Expr::Literal(value) if value.data_type().is_numeric() => column.is_numeric(),
            Expr::Literal(value) => value.data_type() == *column,
            _ => false,
        }
    }

    fn filled(&self, value: &Expr) -> Expr {
        Expr::call("coalesce", vec![self.without_nan(), value.clone().cast(self.field.data_type())])
    }
}
