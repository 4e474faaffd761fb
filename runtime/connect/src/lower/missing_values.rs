//! `na.drop`, `na.fill` and `na.replace`, as a filter and projections. The first two count NaN as missing.

use std::sync::Arc;

use arrow::datatypes::{DataType, Field, FieldRef};
use firesteel_sql::parser;
use firesteel_sql::plan::{Expr, Name, Node, Query};
use firesteel_types::{Result, SparkError};
use itertools::Itertools;

use super::Lowering;
use super::literal::literal;
use crate::error::{invalid, required};
use crate::proto;

struct Column {
    name: Name,
    field: FieldRef,
}

impl Lowering<'_> {
    pub(super) async fn drop_missing(&mut self, drop: &proto::NaDrop) -> Result<Node> {
        let input = self.input(&drop.input).await?;
        let columns = self.columns(&input, &drop.cols).await?;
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
        let columns = self.columns(&input, &fill.cols).await?;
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
        let columns = fills
            .into_iter()
            .unique_by(|(column, _)| column.field.name())
            .map(|(column, value)| column.filled(value))
            .try_collect()?;
        Ok(Node::WithColumns { input, columns })
    }

    pub(super) async fn replace(&mut self, replace: &proto::NaReplace) -> Result<Node> {
        let input = self.input(&replace.input).await?;
        let mut pairs = Vec::new();
        for pair in &replace.replacements {
            let [old, new] =
                [&pair.old_value, &pair.new_value].map(|value| literal(required(value, "a replacement")?));
            pairs.push((old?, new?));
        }
        let columns = self.columns(&input, &replace.cols).await?;
        let columns = columns.iter().filter(|column| pairs.first().is_some_and(|(old, _)| column.takes(old)));
        let replaced = |column: &Column| {
            let own = reference(&column.name);
            let branch = |(old, new): &(Expr, Expr)| {
                [Expr::call("=", vec![own.clone(), old.clone()]), new.clone().cast(column.field.data_type())]
            };
            column.becomes(Expr::call("when", pairs.iter().flat_map(branch).chain([own.clone()]).collect()))
        };
        Ok(Node::WithColumns {
            input,
            columns: columns.unique_by(|column| column.field.name()).map(replaced).try_collect()?,
        })
    }

    /// The columns of `input` with these names, or all of them.
    async fn columns(&self, input: &Query, names: &[String]) -> Result<Vec<Column>> {
        let names: Vec<_> = names.iter().map(|name| parser::name(name)).try_collect()?;
        let exprs = names.iter().map(reference).chain([Expr::star()]).collect();
        let schema =
            self.session.sql.resolve(Node::Project { input: input.clone(), exprs }.into()).await?.schema();
        let (chosen, all) = schema.fields().split_at(names.len());
        if names.is_empty() {
            let column = |field: &FieldRef| Column { name: vec![field.name().clone()], field: field.clone() };
            return Ok(all.iter().map(column).collect());
        }
        // A filled column keeps its own letter case, whichever the caller used.
        let as_declared = |field: &FieldRef| {
            let exact = all.iter().find(|own| own.name() == field.name());
            let similar = || all.iter().find(|own| own.name().to_lowercase() == field.name().to_lowercase());
            let name = exact.or_else(similar).unwrap_or(field).name();
            Arc::new(Field::clone(field).with_name(name))
        };
        Ok(names
            .into_iter()
            .zip(chosen)
            .map(|(name, field)| Column { name, field: as_declared(field) })
            .collect())
    }
}

impl Column {
    fn without_nan(&self) -> Expr {
        let value = reference(&self.name);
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

    fn filled(&self, value: &Expr) -> Result<(String, Expr)> {
        self.becomes(Expr::call(
            "coalesce",
            vec![self.without_nan(), value.clone().cast(self.field.data_type())],
        ))
    }

    fn becomes(&self, value: Expr) -> Result<(String, Expr)> {
        if self.name.len() > 1 {
            let name = self.name.join(".");
            return Err(SparkError::unsupported(format_args!(
                "filling or replacing a dotted name such as `{name}`"
            )));
        }
        Ok((self.field.name().clone(), value))
    }
}

fn reference(name: &Name) -> Expr {
    Expr::Column { name: name.clone(), plan: None }
}
