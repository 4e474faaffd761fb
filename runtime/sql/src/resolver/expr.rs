//! Resolves expressions. What a function means, and which casts it needs, is up to `firesteel-functions`.

use arrow::datatypes::DataType;
use datafusion::common::ScalarValue;
use datafusion::common::tree_node::{Transformed, TreeNode, TreeNodeRecursion};
use datafusion::logical_expr as df;
use firesteel_functions::{self as functions, Kind, Typed};
use firesteel_types::{Result, SparkError, data_type};

use super::scope::Scope;
use super::star::Star;
use super::{Resolver, position};
use crate::plan::{Call, Expr};
use crate::{invalid_literal, parser};

impl Resolver<'_> {
    pub(super) fn expr(&self, expr: &Expr, scope: &Scope) -> Result<Typed> {
        self.walk.depth.nested(|| match expr {
            Expr::Literal(value) => Ok(Typed::literal_in(value.clone(), &self.settings.time_zone)),
            Expr::TypedLiteral { text, data_type } => self.typed_literal(text, data_type),
            Expr::Interval { value, sql } => Ok(Typed { sql: sql.clone(), ..Typed::literal(value.clone()) }),
            Expr::Column { name, plan } => self.column(name, *plan, scope),
            Expr::Alias { expr, name } => {
                self.expr(expr, scope).map(|value| Typed { sql: format!("{} AS {name}", value.sql), ..value })
            }
            Expr::Function(Call { name, args, .. })
                if let ("not" | "!", [Expr::InSubquery { expr, query }]) =
                    (name.as_str(), args.as_slice()) =>
            {
                self.in_subquery(expr, query, true, scope)
            }
            Expr::Function(call) => self.function(call, scope),
            Expr::Python { function, args } => self.python_call(function, args, scope),
            Expr::Window { function, spec } => self.window_function(function, spec, scope),
            Expr::Cast { expr, to, or_null } => {
                functions::cast(self.expr(expr, scope)?, to, *or_null, self.settings)
            }
            Expr::Extract { expr, key } => {
                functions::extract(self.expr(expr, scope)?, self.expr(key, scope)?, self.settings)
            }
            Expr::ScalarSubquery(query) => self.scalar_subquery(query, scope),
            Expr::Exists(query) => self.exists(query, scope),
            Expr::InSubquery { expr, query } => self.in_subquery(expr, query, false, scope),
            Expr::UpdateField { expr, path, value } => {
                let value = value.as_ref().map(|value| self.expr(value, scope)).transpose()?;
                functions::update_field(self.expr(expr, scope)?, path, value, self.settings)
            }
            Expr::Lambda { .. } => Err(SparkError::analysis(
                "INVALID_LAMBDA_FUNCTION_CALL.NON_HIGHER_ORDER_FUNCTION",
                "A lambda can only be an argument of a function such as `transform`.",
            )),
            Expr::Aliases { .. } => Err(SparkError::analysis(
                "MULTI_ALIAS_WITHOUT_GENERATOR",
                "Only a generator can have several aliases.",
            )),
            Expr::GroupingSets { .. } => {
                Err(SparkError::unsupported("grouping sets inside an expression or another set"))
            }
            Expr::Star { .. }
            | Expr::StarExcept { .. }
            | Expr::Matching(_)
            | Expr::Ordinal(_)
            | Expr::AllKeys => Err(SparkError::analysis(
                "INVALID_USAGE_OF_STAR_OR_REGEX",
                "A star or a column's position cannot be used inside an expression.",
            )),
        })
    }

    pub(super) fn exprs(&self, exprs: &[Expr], scope: &Scope) -> Result<Vec<Typed>> {
        let mut values = Vec::with_capacity(exprs.len());
        for expr in exprs {
            match self.expand(expr, scope)? {
                None => values.push(self.expr(expr, scope)?),
                Some(Star::Columns(columns)) => {
                    values.extend(columns.iter().map(|column| scope.value_of(column)))
                }
                Some(Star::Fields(fields)) => values.extend(fields),
            }
        }
        Ok(values)
    }

    pub(super) fn call(&self, name: &str, args: Vec<Typed>) -> Result<Typed> {
        functions::call(name, args, false, self.settings)
    }

    fn function(&self, call: &Call, scope: &Scope) -> Result<Typed> {
        if ["grouping", "grouping_id"].iter().any(|name| name.eq_ignore_ascii_case(&call.name)) {
            return self.grouping_function(call, scope);
        }
        if let Some(function) = self.session.catalog.function(&call.name) {
            if call.distinct || call.filter.is_some() {
                return Err(SparkError::unsupported("DISTINCT or FILTER in the call of a Python function"));
            }
            let args: Vec<_> = call.args.iter().map(|arg| (String::new(), arg.clone())).collect();
            return self.python_call(&function, &args, scope);
        }
        match functions::kind(&call.name)? {
            Kind::Generator => self.grouped_window(call, scope)?.ok_or_else(|| {
                let message = format!("The generator `{}` must be a whole item of a select list.", call.name);
                SparkError::analysis("UNSUPPORTED_GENERATOR.NESTED_IN_EXPRESSIONS", message)
            }),
            Kind::Scalar if call.filter.is_some() || call.distinct => Err(SparkError::analysis(
                "INVALID_SQL_SYNTAX.FUNCTION_WITH_UNSUPPORTED_SYNTAX",
                format!("The function `{}` takes neither DISTINCT nor FILTER.", call.name),
            )),
            Kind::Scalar => self.call(&call.name, self.arguments(call, scope)?),
            Kind::Window => Err(SparkError::analysis(
                "WINDOW_FUNCTION_WITHOUT_OVER_CLAUSE",
                format!("Window function `{}` requires an OVER clause.", call.name),
            )),
            Kind::Aggregate => self.aggregate_function(call, &scope.inside_aggregate()),
        }
    }

    pub(super) fn arguments(&self, call: &Call, scope: &Scope) -> Result<Vec<Typed>> {
        let mut args = match (call.name.to_lowercase().as_str(), call.args.as_slice()) {
            ("count", [Expr::Star { qualifier, .. }]) if qualifier.is_empty() && !call.distinct => {
                vec![Typed::literal(1.into())]
            }
            ("struct" | "arrays_zip", args) => self.struct_fields(args, scope)?,
            ("from_json", [json, schema, rest @ ..]) => {
                [vec![self.expr(json, scope)?, self.schema(schema, scope)?], self.exprs(rest, scope)?]
                    .concat()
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
            if arg.expr.contains_outer() {
                return Err(SparkError::unsupported(
                    "an aggregate of the outer query's columns in a subquery",
                ));
            }
        }
        let value = functions::call(&call.name, args, call.distinct, self.settings)?;
        let Some(filter) = &call.filter else { return Ok(value) };
        let filter = self.boolean(filter, scope, "INVALID_AGGREGATE_FILTER.NOT_BOOLEAN")?;
        refuse_aggregates(&filter.expr, "INVALID_AGGREGATE_FILTER.CONTAINS_AGGREGATE", "FILTER")?;
        let expr = only_where(value.expr, &filter.expr)?;
        Ok(Typed { expr, sql: format!("{} FILTER (WHERE {})", value.sql, filter.sql), ..value })
    }

    /// Resolves a condition, failing with the error condition `otherwise` if it is not a boolean.
    pub(super) fn boolean(&self, expr: &Expr, scope: &Scope, otherwise: &str) -> Result<Typed> {
        let value = self.expr(expr, scope)?;
        match value.data_type {
            DataType::Boolean => Ok(value),
            DataType::Null => functions::cast(value, &DataType::Boolean, false, self.settings),
            ref other => {
                let message = format!(
                    "The condition \"{}\" is {}, not a boolean.",
                    value.sql,
                    data_type::sql_name(other)
                );
                Err(SparkError::analysis(otherwise, message))
            }
        }
    }

    fn typed_literal(&self, text: &str, to: &DataType) -> Result<Typed> {
        let value = functions::cast(
            Typed::literal(ScalarValue::Utf8View(Some(text.to_owned()))),
            to,
            true,
            self.settings,
        )?;
        match constant(value)? {
            value if value.is_null() => Err(invalid_literal(&data_type::sql_name(to), text)),
            value => Ok(Typed::literal_in(value, &self.settings.time_zone)),
        }
    }
}

pub fn constant(value: Typed) -> Result<ScalarValue> {
    value.constant()?.ok_or_else(|| {
        SparkError::unsupported(format_args!("\"{}\" where a constant is expected", value.sql))
    })
}

pub fn contains(expr: &df::Expr, matches: impl Fn(&df::Expr) -> bool) -> bool {
    expr.exists(|expr| Ok(matches(expr))).unwrap_or(false)
}

pub fn has_aggregate(expr: &df::Expr) -> bool {
    contains(expr, |expr| matches!(expr, df::Expr::AggregateFunction(_)))
}

pub fn has_window(expr: &df::Expr) -> bool {
    contains(expr, |expr| matches!(expr, df::Expr::WindowFunction(_)))
}

pub fn refuse_aggregates(expr: &df::Expr, condition: &str, place: &str) -> Result<()> {
    if has_aggregate(expr) || has_window(expr) {
        return Err(SparkError::analysis(
            condition,
            format!("An aggregate or window function cannot be used in {place}."),
        ));
    }
    Ok(())
}

/// Replaces the outermost parts of `expr` for which `replacement` has an answer.
pub fn replace(
    expr: df::Expr,
    mut replacement: impl FnMut(&df::Expr) -> Result<Option<df::Expr>>,
) -> Result<df::Expr> {
    let replaced = expr.transform_down(|expr| {
        Ok(match replacement(&expr)? {
            Some(new) => Transformed::new(new, true, TreeNodeRecursion::Jump),
            None => Transformed::no(expr),
        })
    });
    Ok(replaced?.data)
}

pub fn replace_aggregates(
    expr: df::Expr,
    mut replacement: impl FnMut(df::expr::AggregateFunction) -> df::Expr,
) -> Result<df::Expr> {
    replace(expr, |expr| match expr {
        df::Expr::AggregateFunction(aggregate) => Ok(Some(replacement(aggregate.clone()))),
        _ => Ok(None),
    })
}

/// Lets the aggregates in `expr` see only the rows that meet `condition`.
pub fn only_where(expr: df::Expr, condition: &df::Expr) -> Result<df::Expr> {
    replace_aggregates(expr, |mut aggregate| {
        let condition =
            aggregate.params.filter.iter().fold(condition.clone(), |ours, own| ours.and(*own.clone()));
        aggregate.params.filter = Some(Box::new(condition));
        df::Expr::AggregateFunction(aggregate)
    })
}
