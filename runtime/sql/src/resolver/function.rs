//! Finds the function that a call means, and resolves its arguments and clauses.

use datafusion::common::ScalarValue;
use datafusion::logical_expr::{self as df, ident};
use firesteel_functions::{self as functions, Kind, Typed};
use firesteel_types::{Result, SparkError};
use itertools::Itertools;

use super::expr::{only_where, refuse_aggregates, replace};
use super::scope::Scope;
use super::{Resolver, position, routine};
use crate::plan::{Call, Expr};
use crate::{parser, unsupported_syntax};

impl Resolver<'_> {
    pub(super) fn function(&self, call: &Call, scope: &Scope) -> Result<Typed> {
        if let Some(function) = self.session.catalog.sql_function(&call.name) {
            check_plain(call)?;
            return self.sql_call(&function, &call.args, scope);
        }
        if let Some(function) = self.session.catalog.function(&call.name) {
            if check_plain(call).is_err() {
                return Err(SparkError::unsupported("DISTINCT or FILTER in the call of a Python function"));
            }
            return self.python_call(&function, &routine::with_keywords(&call.args), scope);
        }
        match call.name.to_lowercase().as_str() {
            "grouping" | "grouping_id" => return self.grouping_function(call, scope),
            "input_file_name" => return self.input_file_name(call, scope),
            "session_window" => return self.grouped_session(scope),
            _ => {}
        }
        match routine::kind(&call.name)? {
            Kind::Generator => self.grouped_window(call, scope)?.ok_or_else(|| {
                let message = format!("The generator `{}` must be a whole item of a select list.", call.name);
                SparkError::analysis("UNSUPPORTED_GENERATOR.NESTED_IN_EXPRESSIONS", message)
            }),
            Kind::Scalar => {
                check_plain(call).and_then(|()| self.call(&call.name, self.arguments(call, scope)?))
            }
            Kind::Window => Err(SparkError::analysis(
                "WINDOW_FUNCTION_WITHOUT_OVER_CLAUSE",
                format!("Window function `{}` requires an OVER clause.", call.name),
            )),
            Kind::Aggregate => self.aggregate_function(call, &scope.inside_aggregate()),
        }
    }

    pub(super) fn arguments(&self, call: &Call, scope: &Scope) -> Result<Vec<Typed>> {
        let name = call.name.to_lowercase();
        let mut args = match (name.as_str(), &*routine::by_position(&name, &call.args)?) {
            ("count", [Expr::Star { qualifier, .. }]) if qualifier.is_empty() && !call.distinct => {
                vec![Typed::literal(1.into())]
            }
            ("struct" | "arrays_zip", args) => self.struct_fields(args, scope)?,
            (name, args) if let Some(schema) = functions::schema_position(name) => {
                let argument =
                    |(at, arg)| if at == schema { self.schema(arg, scope) } else { self.expr(arg, scope) };
                args.iter().enumerate().map(argument).try_collect()?
            }
            ("window", [time, durations @ ..]) => self.window_arguments(time, durations, scope)?,
            (name, [.., Expr::Lambda { .. }]) => self.with_lambdas(name, &call.args, scope)?,
            (_, args) => self.exprs(args, scope)?,
        };
        args.extend(functions::needs_position(&call.name).then(position::placeholder));
        Ok(args)
    }

    /// A NULL of the type that a constant string describes.
    fn schema(&self, text: &Expr, scope: &Scope) -> Result<Typed> {
        let Some(ScalarValue::Utf8View(Some(text))) = self.expr(text, scope)?.constant()? else {
            return Err(SparkError::analysis(
                "INVALID_SCHEMA.NON_STRING_LITERAL",
                "A schema must be a constant string.",
            ));
        };
        Ok(Typed::literal((&parser::json_or_ddl(&text)?).try_into()?))
    }

    /// `struct` names a field after the alias that its value carries.
    fn struct_fields(&self, args: &[Expr], scope: &Scope) -> Result<Vec<Typed>> {
        let mut fields = Vec::new();
        for arg in args {
            let values = self.exprs(std::slice::from_ref(arg), scope)?;
            fields.extend(values.into_iter().map(|value| match arg.name() {
                Some(name) => Typed { expr: value.expr.alias(name), ..value },
                None => value,
            }));
        }
        Ok(fields)
    }

    fn aggregate_function(&self, call: &Call, scope: &Scope) -> Result<Typed> {
        let args = self.arguments(call, scope)?;
        for arg in &args {
            refuse_aggregates(&arg.expr, "NESTED_AGGREGATE_FUNCTION", "an aggregate function's argument")?;
        }
        let uses_outer = args.iter().any(|arg| arg.expr.contains_outer());
        let uses_own = args.iter().any(|arg| arg.expr.any_column_refs());
        let value = self.aggregate_call(call, args, scope)?;
        if !uses_outer || uses_own {
            return Ok(value);
        }
        // An aggregate of nothing but outer columns belongs to the outer query.
        let expr = replace(value.expr, |part| match part {
            df::Expr::OuterReferenceColumn(_, column) => Ok(Some(ident(&column.name))),
            _ => Ok(None),
        })?;
        Ok(self.outer_aggregate(Typed { expr, ..value }))
    }

    /// Applies an aggregate to `args`, with the call's `DISTINCT`, `WITHIN GROUP` and `FILTER`.
    pub(super) fn aggregate_call(&self, call: &Call, args: Vec<Typed>, scope: &Scope) -> Result<Typed> {
        let is_ordered = !call.within_group.is_empty() || routine::needs_within_group(&call.name);
        let value = match is_ordered {
            true => self.within_group(call, args, scope)?,
            false => functions::call(&call.name, args, call.distinct, self.settings)?,
        };
        let Some(filter) = &call.filter else { return Ok(value) };
        let filter = self.boolean(filter, scope, "INVALID_AGGREGATE_FILTER.NOT_BOOLEAN")?;
        refuse_aggregates(&filter.expr, "INVALID_AGGREGATE_FILTER.CONTAINS_AGGREGATE", "FILTER")?;
        let expr = only_where(value.expr, &filter.expr)?;
        Ok(Typed { expr, sql: format!("{} FILTER (WHERE {})", value.sql, filter.sql), ..value })
    }

    /// The functions take the keys of `WITHIN GROUP`, and their directions, as further arguments.
    fn within_group(&self, call: &Call, mut args: Vec<Typed>, scope: &Scope) -> Result<Typed> {
        let name = call.name.to_lowercase();
        let invalid = |subclass: &str, problem: &str| {
            let condition = format!("INVALID_WITHIN_GROUP_EXPRESSION.{subclass}");
            Err(SparkError::analysis(&condition, format!("`{name}` {problem}.")))
        };
        let flag = |value: bool| Typed::literal(value.into());
        let keys: Vec<_> = call.within_group.iter().map(|key| self.expr(&key.expr, scope)).try_collect()?;
        let (name, written, order) = match (name.as_str(), call.within_group.as_slice(), keys.as_slice()) {
            ("listagg" | "string_agg", orders, _) => {
                if call.distinct
                    && keys.iter().any(|key| args.first().is_some_and(|value| value.expr != key.expr))
                {
                    return invalid(
                        "MISMATCH_WITH_DISTINCT_INPUT",
                        "with DISTINCT can be ordered only by its value",
                    );
                }
                args.extend((args.len() == 1).then(|| Typed::literal(ScalarValue::Null)));
                let written = args.iter().map(|arg| &arg.sql).join(", ");
                let order = keys.iter().zip(orders).map(|(key, order)| order.spell(&key.sql)).join(", ");
                for (key, order) in keys.iter().zip(orders) {
                    args.extend([key.clone(), flag(!order.ascending), flag(order.nulls_first)]);
                }
                ("listagg", written, order)
            }
            (other, ..) if other != "mode" && !routine::needs_within_group(other) => {
                return Err(unsupported_syntax(other, "WITHIN GROUP"));
            }
            (_, [], _) => return invalid("WITHIN_GROUP_MISSING", "needs WITHIN GROUP"),
            _ if call.distinct => {
                return invalid("DISTINCT_UNSUPPORTED", "cannot have DISTINCT and WITHIN GROUP");
            }
            (name, [order], [key]) => {
                let written = args.iter().map(|arg| &arg.sql).join(", ");
                // Spark names a mode by the opposite direction.
                let direction = if order.ascending == (name == "mode") { " DESC" } else { "" };
                args.insert(0, key.clone());
                args.extend((name == "mode").then(|| flag(true)));
                args.push(flag(!order.ascending));
                (name, written, format!("{}{direction}", key.sql))
            }
            _ => return invalid("WRONG_NUM_ORDERINGS", "is ordered by exactly one key"),
        };
        let distinct = if call.distinct { "DISTINCT " } else { "" };
        let sql = format!("{name}({distinct}{written}) WITHIN GROUP (ORDER BY {order})");
        Ok(Typed { sql, ..functions::call(name, args, call.distinct, self.settings)? })
    }
}

/// Fails if the call has a clause that only aggregates take.
pub fn check_plain(call: &Call) -> Result<()> {
    let clauses = [
        ("DISTINCT", call.distinct),
        ("FILTER", call.filter.is_some()),
        ("WITHIN GROUP", !call.within_group.is_empty()),
    ];
    match clauses.into_iter().find(|(_, is_present)| *is_present) {
        Some((clause, _)) => Err(unsupported_syntax(&call.name, clause)),
        None => Ok(()),
    }
}
