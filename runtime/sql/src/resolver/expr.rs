//! Resolves expressions. What a function means, and which casts it needs, is up to `firesteel-functions`.

use arrow::datatypes::DataType;
use datafusion::common::ScalarValue;
use datafusion::common::tree_node::{Transformed, TreeNode, TreeNodeRecursion};
use datafusion::logical_expr as df;
use firesteel_functions::{self as functions, Typed};
use firesteel_types::{Result, SparkError, data_type, qualified};
use itertools::Itertools;

use super::Resolver;
use super::projection::check_expr_size;
use super::relation::Columns;
use super::scope::Scope;
use crate::plan::{Call, Expr, Name};
use crate::{invalid_literal, parser};

impl Resolver<'_> {
    pub(super) fn expr(&self, expr: &Expr, scope: &Scope) -> Result<Typed> {
        self.walk.depth.nested(|| match expr {
            Expr::Literal(value) => Ok(Typed::literal_in(value.clone(), &self.settings.time_zone)),
            Expr::TypedLiteral { text, data_type } => self.typed_literal(text, data_type),
            Expr::Column { name, plan } => self.column(name, *plan, scope),
            Expr::Nth(at) => Ok(scope.input.nth(*at)?.typed()),
            Expr::Identifier(text) => self.column(&self.identifier(text)?, None, scope),
            Expr::Default(name) => {
                let default = self.session.catalog.existing_variable(name)?.default;
                self.expr(&default.unwrap_or(Expr::Literal(ScalarValue::Null)), scope)
            }
            Expr::Metadata { expr, .. } => self.expr(expr, scope),
            Expr::LikeAny { text, patterns, all, negated } => {
                self.like_any(text, patterns, *all, *negated, scope)
            }
            Expr::Named { name, .. } => Err(SparkError::analysis(
                "NAMED_PARAMETERS_NOT_SUPPORTED",
                format!("This function takes its arguments by position, and has no parameter `{name}`."),
            )),
            Expr::Table(_) => Err(SparkError::analysis(
                "UNSUPPORTED_SUBQUERY_EXPRESSION_CATEGORY.UNSUPPORTED_TABLE_ARGUMENT",
                "This function cannot take a table as its argument.",
            )),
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
            Expr::Python { function, args, over: None } => self.python_call(function, args, scope),
            Expr::Python { function, args, over: Some(spec) } => {
                self.python_window(function, args, spec, scope)
            }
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
                Some(items) => values.extend(items.into_iter().map(|item| item.value(scope))),
            }
        }
        Ok(values)
    }

    pub(super) fn call(&self, name: &str, args: Vec<Typed>) -> Result<Typed> {
        functions::call(name, args, false, self.settings)
    }

    /// An interval without its fields, such as `HOUR`. Any other value stays as it is.
    pub(super) fn plain(&self, value: Typed) -> Result<Typed> {
        let (to, sql) = (qualified::plain(&value.data_type).clone(), value.sql.clone());
        Ok(Typed { sql, ..functions::cast(value, &to, false, self.settings)? })
    }

    /// Casts values to their common type, which is a string only if all of them are.
    pub(super) fn unify_strictly(&self, values: Vec<Typed>) -> Option<Vec<Typed>> {
        let known = values.iter().filter(|value| !value.data_type.is_null());
        let mixes_text = !known.map(|value| value.data_type == data_type::STRING).all_equal();
        functions::unify(values, self.settings).ok().filter(|_| !mixes_text)
    }

    /// The name that a constant string spells.
    pub(super) fn identifier(&self, text: &Expr) -> Result<Name> {
        match self.expr(text, &Scope::of(&Columns::default()))?.constant()? {
            Some(ScalarValue::Utf8View(Some(text))) => parser::identifier(&text),
            _ => Err(SparkError::analysis(
                "NOT_A_CONSTANT_STRING.NOT_CONSTANT",
                "IDENTIFIER needs a constant string.",
            )),
        }
    }

    fn like_any(
        &self,
        text: &Expr,
        patterns: &[Expr],
        all: bool,
        negated: bool,
        scope: &Scope,
    ) -> Result<Typed> {
        let text = self.expr(text, scope)?;
        let test = |pattern: &Expr| {
            let matches = self.call("like", vec![text.clone(), self.expr(pattern, scope)?])?;
            if negated { self.call("not", vec![matches]) } else { Ok(matches) }
        };
        let connect = |left: Result<Typed>, right: Result<Typed>| {
            let both = self.call(if all { "and" } else { "or" }, vec![left?, right?])?;
            check_expr_size(&both.expr, "LIKE with several patterns").map(|()| both)
        };
        let value = patterns.iter().map(test).tree_reduce(connect);
        let value = value.ok_or_else(|| SparkError::internal("LIKE has no patterns."))??;
        let sql = format!(
            "{}like{}({})",
            if negated { "not" } else { "" },
            if all { "all" } else { "any" },
            text.sql
        );
        // Spark has a function of that name only for constant patterns.
        let is_text = |pattern: &Expr| match pattern {
            Expr::Function(call) if call.name == "lower" => {
                call.args.iter().all(|own| own.as_text().is_some())
            }
            other => other.as_text().is_some(),
        };
        Ok(if patterns.iter().all(is_text) { Typed { sql, ..value } } else { value })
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

pub fn visit(expr: &df::Expr, mut look: impl FnMut(&df::Expr)) {
    let each = |part| {
        look(part);
        Ok(TreeNodeRecursion::Continue)
    };
    expr.apply(each).ok();
}

pub fn has_aggregate(expr: &df::Expr) -> bool {
    contains(expr, |expr| matches!(expr, df::Expr::AggregateFunction(_)))
}

pub fn has_window(expr: &df::Expr) -> bool {
    contains(expr, |expr| matches!(expr, df::Expr::WindowFunction(_)))
}

pub fn refuse_windows(expr: &df::Expr, clause: &str) -> Result<()> {
    if has_window(expr) {
        let message = format!("A window function cannot be used in {clause}. QUALIFY can filter by one.");
        return Err(SparkError::analysis("WINDOW_FUNCTION_NOT_ALLOWED_IN_CLAUSE", message));
    }
    Ok(())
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
