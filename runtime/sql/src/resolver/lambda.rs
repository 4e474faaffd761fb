//! Binds the parameters of lambdas.

use std::sync::Arc;

use arrow::datatypes::DataType;
use datafusion::logical_expr as df;
use datafusion::logical_expr::expr::{Lambda, LambdaVariable};
use firesteel_functions::{self as functions, Typed};
use firesteel_types::{Result, SparkError};

use super::expr::contains;
use super::relation::Column;
use super::scope::Scope;
use super::subquery::has_subquery;
use super::{Resolver, position, python};
use crate::plan::Expr;

/// What Spark calls every parameter in a column's name.
const VARIABLE: &str = "namedlambdavariable()";

fn invalid(subclass: &str, message: impl Into<String>) -> SparkError {
    SparkError::analysis(&format!("INVALID_LAMBDA_FUNCTION_CALL.{subclass}"), message)
}

impl Resolver<'_> {
    /// Resolves arguments that end in lambdas.
    pub(super) fn with_lambdas(&self, function: &str, args: &[Expr], scope: &Scope) -> Result<Vec<Typed>> {
        let (values, lambdas) =
            args.split_at(args.iter().take_while(|arg| !matches!(arg, Expr::Lambda { .. })).count());
        let mut args = self.exprs(values, scope)?;
        let mut types = functions::lambda_parameters(function, args.clone(), self.settings)?.into_iter();
        // These two may leave out the index.
        let optional = usize::from(matches!(function, "transform" | "filter"));
        for lambda in lambdas {
            let (Expr::Lambda { parameters, body }, Some(types)) = (lambda, types.next()) else {
                let message = format!("`{function}` has too many arguments.");
                return Err(SparkError::analysis("WRONG_NUM_ARGS.WITHOUT_SUGGESTION", message));
            };
            if !(types.len() - optional..=types.len()).contains(&parameters.len()) {
                let message =
                    format!("The lambda has {} parameters, but needs {}.", parameters.len(), types.len());
                return Err(invalid("NUM_ARGS_MISMATCH", message));
            }
            args.push(self.lambda(parameters, types, body, scope)?);
        }
        Ok(args)
    }

    fn lambda(&self, names: &[String], types: Vec<DataType>, body: &Expr, scope: &Scope) -> Result<Typed> {
        self.refuse_duplicate_names(names.iter())
            .map_err(|_| invalid("DUPLICATE_ARG_NAMES", "Two parameters of a lambda have one name."))?;
        let (mut inner, mut ids) = (scope.clone(), Vec::new());
        for (name, data_type) in names.iter().zip(types) {
            // Named by depth, so that a lambda that is written twice is one expression.
            let id = format!("x{}", inner.variables.len());
            ids.push(id.clone());
            inner.variables.push(Column { id, ..self.new_column(name, &data_type, true) });
        }
        let body = self.expr(body, &inner)?;
        if has_subquery(&body.expr) || position::is_used_by(&body.expr) || python::is_used_by(&body.expr) {
            return Err(SparkError::unsupported(
                "a subquery, a random number or a Python function inside a lambda",
            ));
        }
        let aggregates_parameter = |part: &df::Expr| {
            matches!(part, df::Expr::AggregateFunction(_) | df::Expr::WindowFunction(_))
                && contains(
                    part,
                    |inner| matches!(inner, df::Expr::LambdaVariable(used) if ids.contains(&used.name)),
                )
        };
        if contains(&body.expr, aggregates_parameter) {
            let message = "An aggregate or window function cannot use a parameter of the lambda around it.";
            return Err(SparkError::analysis("UNSUPPORTED_EXPR_FOR_OPERATOR", message));
        }
        let sql = format!("lambdafunction({}, {})", body.sql, vec![VARIABLE; ids.len()].join(", "));
        Ok(Typed { expr: df::Expr::Lambda(Lambda::new(ids, body.expr)), sql, ..body })
    }

    /// The parameter that a name starts with, and the fields that follow.
    pub(super) fn variable<'n>(&self, name: &'n [String], scope: &Scope) -> Option<(Typed, &'n [String])> {
        let (first, fields) = name.split_first()?;
        let variable = scope.variables.iter().rfind(|variable| self.same_name(&variable.name, first))?;
        let field = Arc::new(variable.field().with_name(&variable.id));
        let expr = df::Expr::LambdaVariable(LambdaVariable::new(variable.id.clone(), Some(field)));
        Some((Typed { expr, sql: VARIABLE.to_owned(), ..variable.typed() }, fields))
    }
}
