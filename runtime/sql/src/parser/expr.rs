//! Lowers expressions. Operators and special syntax become calls of the functions that Spark has for them.

use firesteel_types::{Result, SparkError};
use sqlparser::ast::{self, AccessExpr, BinaryOperator, CastKind, Subscript, UnaryOperator, Value};

use super::{Lowering, data_type, literal, object_name, unsupported_sql};
use crate::plan::{Expr, Name, SortOrder};

impl Lowering {
    pub(super) fn select_item(&self, item: &ast::SelectItem) -> Result<Expr> {
        use ast::SelectItemQualifiedWildcardKind::ObjectName;
        match item {
            ast::SelectItem::UnnamedExpr(expr) => self.expr(expr),
            ast::SelectItem::ExprWithAlias { expr, alias } => self.aliased(expr, alias),
            ast::SelectItem::ExprWithAliases { expr, aliases } => Ok(with_names(self.expr(expr)?, aliases)),
            ast::SelectItem::Wildcard(options) => star(Name::new(), options),
            ast::SelectItem::QualifiedWildcard(ObjectName(name), options) => {
                star(object_name(name)?, options)
            }
            other => Err(unsupported_sql(other)),
        }
    }

    pub(super) fn exprs<'a>(&self, exprs: impl IntoIterator<Item = &'a ast::Expr>) -> Result<Vec<Expr>> {
        exprs.into_iter().map(|expr| self.expr(expr)).collect()
    }

    pub(super) fn optional(&self, expr: Option<&ast::Expr>) -> Result<Option<Expr>> {
        expr.map(|expr| self.expr(expr)).transpose()
    }

    pub(super) fn sort_order(&self, order: &ast::OrderByExpr) -> Result<SortOrder> {
        let ascending = order.options.asc.unwrap_or(true);
        let nulls_first = order.options.nulls_first.unwrap_or(ascending);
        Ok(SortOrder { expr: self.expr(&order.expr)?, ascending, nulls_first })
    }

    pub(super) fn call<'a>(&self, name: &str, args: impl IntoIterator<Item = &'a ast::Expr>) -> Result<Expr> {
        Ok(Expr::call(name, self.exprs(args)?))
    }

    pub(super) fn expr(&self, expr: &ast::Expr) -> Result<Expr> {
        use ast::Expr as Sql;
        self.depth.nested(|| match expr {
            Sql::Identifier(ident) => Ok(column([ident])),
            Sql::CompoundIdentifier(parts) => Ok(column(parts)),
            Sql::CompoundFieldAccess { root, access_chain } => self.access(root, access_chain),
            Sql::Wildcard(_) => Ok(Expr::Star { qualifier: Name::new(), plan: None }),
            Sql::Value(ast::ValueWithSpan { value: Value::Placeholder(marker), .. }) => {
                self.parameters.value(marker)
            }
            Sql::Value(value) => literal::value(&value.value),
            Sql::Prefixed { prefix, value } => match value.as_ref() {
                Sql::Value(ast::ValueWithSpan { value: Value::SingleQuotedString(text), .. }) => {
                    literal::typed(&prefix.value, text)
                }
                _ => Err(unsupported_sql(expr)),
            },
            Sql::Nested(inner) => self.expr(inner),
            Sql::Named { expr, name } => self.aliased(expr, name),
            Sql::UnaryOp { op, expr } => self.unary(op, expr),
            Sql::BinaryOp { left, op, right } => self.call(operator(op)?, [left.as_ref(), right]),
            Sql::Cast { kind, expr, data_type, array: false, format: None }
                if *kind != CastKind::SafeCast =>
            {
                let (to, or_null) = (data_type::lower(data_type)?, *kind == CastKind::TryCast);
                Ok(Expr::Cast { expr: Box::new(self.expr(expr)?), to, or_null })
            }
            Sql::Case { operand, conditions, else_result, .. } => {
                self.case(operand.as_deref(), conditions, else_result.as_deref())
            }
            Sql::Subquery(query) => Ok(Expr::ScalarSubquery(self.query(query)?)),
            Sql::Function(function) => self.function(function),
            other => self.predicate(other),
        })
    }

    fn predicate(&self, expr: &ast::Expr) -> Result<Expr> {
        use ast::Expr as Sql;
        let is = |expr: &ast::Expr, value: bool| {
            self.expr(expr).map(|expr| Expr::call("<=>", vec![expr, Expr::Literal(value.into())]))
        };
        let (predicate, negated) = match expr {
            Sql::IsNull(expr) | Sql::IsUnknown(expr) => (self.call("isnull", [expr.as_ref()])?, false),
            Sql::IsNotNull(expr) | Sql::IsNotUnknown(expr) => {
                (self.call("isnotnull", [expr.as_ref()])?, false)
            }
            Sql::IsTrue(expr) => (is(expr, true)?, false),
            Sql::IsNotTrue(expr) => (is(expr, true)?, true),
            Sql::IsFalse(expr) => (is(expr, false)?, false),
            Sql::IsNotFalse(expr) => (is(expr, false)?, true),
            Sql::IsNotDistinctFrom(left, right) => (self.call("<=>", [left.as_ref(), right])?, false),
            Sql::IsDistinctFrom(left, right) => (self.call("<=>", [left.as_ref(), right])?, true),
            Sql::InList { expr, list, negated } => {
                (self.call("in", std::iter::once(expr.as_ref()).chain(list))?, *negated)
            }
            Sql::InSubquery { expr, .. } if matches!(expr.as_ref(), Sql::Tuple(_)) => {
                return Err(SparkError::unsupported("IN with a subquery of several columns"));
            }
            Sql::InSubquery { expr, subquery, negated } => (
                Expr::InSubquery { expr: Box::new(self.expr(expr)?), query: self.query(subquery)? },
                *negated,
            ),
            Sql::Exists { subquery, negated } => (Expr::Exists(self.query(subquery)?), *negated),
            Sql::Between { expr, negated, low, high } => {
                (self.call("between", [expr.as_ref(), low, high])?, *negated)
            }
            Sql::Like { negated, any: false, expr, pattern, escape_char } => {
                (self.like("like", expr, pattern, escape_char.as_ref())?, *negated)
            }
            Sql::ILike { negated, any: false, expr, pattern, escape_char } => {
                (self.like("ilike", expr, pattern, escape_char.as_ref())?, *negated)
            }
            Sql::RLike { negated, expr, pattern, .. } => (self.like("rlike", expr, pattern, None)?, *negated),
            other => (self.special_function(other)?, false),
        };
        Ok(if negated { Expr::call("not", vec![predicate]) } else { predicate })
    }

    fn like(
        &self,
        name: &str,
        text: &ast::Expr,
        pattern: &ast::Expr,
        escape: Option<&ast::ValueWithSpan>,
    ) -> Result<Expr> {
        let mut args = self.exprs([text, pattern])?;
        args.extend(escape.map(|escape| literal::value(&escape.value)).transpose()?);
        Ok(Expr::call(name, args))
    }

    fn aliased(&self, expr: &ast::Expr, alias: &ast::Ident) -> Result<Expr> {
        Ok(Expr::Alias { expr: Box::new(self.expr(expr)?), name: alias.value.clone() })
    }

    fn unary(&self, op: &UnaryOperator, operand: &ast::Expr) -> Result<Expr> {
        match (op, operand) {
            // The sign belongs to the literal, or the smallest int would be a bigint.
            (
                UnaryOperator::Minus,
                ast::Expr::Value(ast::ValueWithSpan { value: Value::Number(text, _), .. }),
            ) => literal::number(&format!("-{text}")),
            (UnaryOperator::Minus, _) => self.call("-", [operand]),
            (UnaryOperator::Plus, _) => self.call("+", [operand]),
            (UnaryOperator::Not, _) => self.call("not", [operand]),
            (UnaryOperator::BitwiseNot, _) => self.call("~", [operand]),
            (other, _) => Err(unsupported_sql(other)),
        }
    }

    fn case(
        &self,
        operand: Option<&ast::Expr>,
        branches: &[ast::CaseWhen],
        otherwise: Option<&ast::Expr>,
    ) -> Result<Expr> {
        let mut args = Vec::new();
        for branch in branches {
            args.push(match operand {
                Some(operand) => self.call("=", [operand, &branch.condition])?,
                None => self.expr(&branch.condition)?,
            });
            args.push(self.expr(&branch.result)?);
        }
        args.extend(self.optional(otherwise)?);
        Ok(Expr::call("when", args))
    }

    fn access(&self, root: &ast::Expr, chain: &[AccessExpr]) -> Result<Expr> {
        let Some((last, before)) = chain.split_last() else { return self.expr(root) };
        let inner = self.depth.nested(|| self.access(root, before))?;
        let (inner, key) = match (inner, last) {
            (Expr::Column { mut name, plan }, AccessExpr::Dot(ast::Expr::Identifier(field))) => {
                name.push(field.value.clone());
                return Ok(Expr::Column { name, plan });
            }
            (inner, AccessExpr::Dot(ast::Expr::Identifier(field))) => (inner, Expr::string(&field.value)),
            (inner, AccessExpr::Subscript(Subscript::Index { index })) => (inner, self.expr(index)?),
            (_, other) => return Err(unsupported_sql(other)),
        };
        Ok(Expr::Extract { expr: Box::new(inner), key: Box::new(key) })
    }
}

fn column<'a>(parts: impl IntoIterator<Item = &'a ast::Ident>) -> Expr {
    Expr::Column { name: parts.into_iter().map(|part| part.value.clone()).collect(), plan: None }
}

fn star(qualifier: Name, options: &ast::WildcardAdditionalOptions) -> Result<Expr> {
    let Some(except) = &options.opt_except else { return Ok(Expr::Star { qualifier, plan: None }) };
    let names = std::iter::once(&except.first_element).chain(&except.additional_elements);
    Ok(Expr::StarExcept { qualifier, names: names.map(|name| vec![name.value.clone()]).collect() })
}

pub fn with_names<'a>(generator: Expr, names: impl IntoIterator<Item = &'a ast::Ident>) -> Expr {
    let names: Vec<_> = names.into_iter().map(|name| name.value.clone()).collect();
    if names.is_empty() { generator } else { Expr::Aliases { expr: Box::new(generator), names } }
}

fn operator(op: &BinaryOperator) -> Result<&'static str> {
    Ok(match op {
        BinaryOperator::Plus => "+",
        BinaryOperator::Minus => "-",
        BinaryOperator::Multiply => "*",
        BinaryOperator::Divide => "/",
        BinaryOperator::Modulo => "%",
        BinaryOperator::MyIntegerDivide => "div",
        BinaryOperator::StringConcat => "concat",
        BinaryOperator::Gt => ">",
        BinaryOperator::Lt => "<",
        BinaryOperator::GtEq => ">=",
        BinaryOperator::LtEq => "<=",
        BinaryOperator::Spaceship => "<=>",
        BinaryOperator::Eq => "=",
        BinaryOperator::NotEq => "!=",
        BinaryOperator::And => "and",
        BinaryOperator::Or => "or",
        BinaryOperator::BitwiseOr => "|",
        BinaryOperator::BitwiseAnd => "&",
        BinaryOperator::BitwiseXor => "^",
        BinaryOperator::PGBitwiseShiftLeft => "<<",
        BinaryOperator::PGBitwiseShiftRight => ">>",
        other => return Err(SparkError::unsupported(format_args!("the operator `{other}`"))),
    })
}
