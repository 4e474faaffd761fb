//! Session variables, and `EXECUTE IMMEDIATE`.

use arrow::datatypes::DataType;
use datafusion::common::ScalarValue;
use firesteel_types::{ErrorKind, Result, SparkError};
use futures::future::BoxFuture;
use futures::{FutureExt, TryStreamExt};
use itertools::Itertools;

use super::Table;
use crate::catalog::Variable;
use crate::parser::{self, Parameters};
use crate::plan::{Command, Expr, Name, Node, Query, Statement, in_session};
use crate::{Relation, Session};

fn own_name(name: &[String]) -> Result<&str> {
    in_session(name).ok_or_else(|| {
        SparkError::analysis(
            "UNRESOLVED_VARIABLE",
            format!("`{}` is not a name for a variable.", name.join(".")),
        )
    })
}

impl Session {
    pub(super) async fn declare(
        &self,
        names: &[Name],
        data_type: Option<DataType>,
        default: Option<Expr>,
        replace: bool,
    ) -> Result<()> {
        let first = default.clone().unwrap_or(Expr::Literal(ScalarValue::Null));
        let value = self.evaluate(data_type.iter().fold(first, Expr::cast)).await?;
        for name in names {
            let name = own_name(name)?;
            if !replace && self.0.catalog.variable(name).is_some() {
                return Err(SparkError::analysis(
                    "VARIABLE_ALREADY_EXISTS",
                    format!("The variable `{name}` exists already."),
                ));
            }
            self.0.catalog.set_variable(name, Variable { value: value.clone(), default: default.clone() });
        }
        Ok(())
    }

    pub(super) async fn assign(&self, names: &[Name], query: Query) -> Result<()> {
        let variables: Vec<_> =
            names.iter().map(|name| self.0.catalog.existing_variable(name)).try_collect()?;
        let names: Vec<_> = names.iter().map(|name| own_name(name).map(str::to_lowercase)).try_collect()?;
        if let Some(name) = names.iter().duplicates().next() {
            return Err(SparkError::analysis(
                "DUPLICATE_ASSIGNMENTS",
                format!("`{name}` is assigned to twice."),
            ));
        }
        let cast =
            |(name, variable): (&String, &Variable)| Expr::column(name).cast(&variable.value.data_type());
        let exprs = names.iter().zip(&variables).map(cast).collect();
        let input = Node::ToDf { input: query, names: names.clone() }.into();
        let values = self.only_row(Node::Project { input, exprs }.into()).await?;
        for ((name, variable), value) in names.iter().zip(variables).zip(values) {
            self.0.catalog.set_variable(name, Variable { value, ..variable });
        }
        Ok(())
    }

    pub(super) async fn execute_immediate(
        &self,
        sql: Expr,
        args: Vec<Expr>,
        into: Vec<Name>,
    ) -> Result<Relation> {
        let ScalarValue::Utf8View(Some(sql)) = self.evaluate(sql).await? else {
            let message = "EXECUTE IMMEDIATE needs a string.";
            return Err(SparkError::analysis("INVALID_EXPR_TYPE_FOR_QUERY_EXECUTE_IMMEDIATE", message));
        };
        let mut parameters = Parameters::default();
        for arg in args {
            let name = arg.name().cloned();
            let value = Expr::Literal(self.evaluate(arg).await?);
            parameters.named.extend(name.map(|name| (name, value.clone())));
            parameters.positional.push(value);
        }
        match parser::statement(&sql, parameters)? {
            Statement::Command(Command::ExecuteImmediate { .. }) => {
                Err(SparkError::unsupported("EXECUTE IMMEDIATE inside another"))
            }
            statement if into.is_empty() => self.execute_inner(statement).await,
            Statement::Query(query) => {
                self.assign(&into, query).await?;
                self.result(Table::new()).await
            }
            Statement::Command(_) => {
                Err(SparkError::analysis("INVALID_STATEMENT_FOR_EXECUTE_INTO", "INTO needs a query."))
            }
        }
    }

    /// Boxed, because a statement may be a command again.
    fn execute_inner(&self, statement: Statement) -> BoxFuture<'_, Result<Relation>> {
        self.execute(statement).boxed()
    }

    pub(super) async fn evaluate(&self, value: Expr) -> Result<ScalarValue> {
        let mut row =
            self.only_row(Node::Project { input: Node::OneRow.into(), exprs: vec![value] }.into()).await?;
        Ok(row.pop().unwrap_or(ScalarValue::Null))
    }

    /// NULLs if there is none.
    async fn only_row(&self, query: Query) -> Result<Vec<ScalarValue>> {
        let relation = self.resolve(query).await?;
        let mut batches: Vec<_> =
            self.stream_first(&relation, Command::PURPOSE, Some(2)).await?.try_collect().await?;
        batches.retain(|batch| batch.num_rows() > 0);
        Ok(match batches.as_slice() {
            [] => relation
                .schema()
                .fields()
                .iter()
                .map(|field| ScalarValue::try_from(field.data_type()))
                .try_collect()?,
            [row] if row.num_rows() == 1 => {
                row.columns().iter().map(|column| ScalarValue::try_from_array(column, 0)).try_collect()?
            }
            _ => {
                let message = "More than one row returned by a subquery used as a row.";
                return Err(SparkError::new(ErrorKind::Runtime, "ROW_SUBQUERY_TOO_MANY_ROWS", message));
            }
        })
    }
}
