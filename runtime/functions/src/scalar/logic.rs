//! `AND`, `OR`, `NOT` and the tests for NULL.
//!
//! Spark skips the right operand in rows that the left one decides, so `n <> 0 AND 1 / n > 2` cannot
//! fail. DataFusion evaluates both for a whole batch, so an operand that can fail is put inside a `CASE`.

use arrow::datatypes::DataType::{Boolean, Utf8View};
use datafusion::common::ScalarValue;
use datafusion::logical_expr::utils::split_conjunction;
use datafusion::logical_expr::{Case, Expr, Operator, lit};
use firesteel_types::Result;

use crate::Typed;
use crate::call::Call;
use crate::coercion::Param;
use crate::function::{Function, Nulls};
use crate::kernel::{Mode, ScalarKernel};
use crate::typed::{contains, is_constant, is_too_large_to_copy};

pub fn functions() -> Vec<Function> {
    let connective = |name: &'static str, join: fn(Expr, Expr) -> Expr| {
        Function::scalar(name)
            .takes([Param::Any; 2])
            .named(move |call| format!("({} {} {})", call.arg_name(0), name.to_uppercase(), call.arg_name(1)))
            .resolve(move |call| connect(call, join))
    };
    let null_test = |name, words: &'static str, test: fn(Expr) -> Expr| {
        Function::scalar(name)
            .takes([Param::Any])
            .nulls(Nulls::Never)
            .named(move |call| format!("({} {words})", call.arg_name(0)))
            .resolve(move |call| call.build(Boolean, |mut args| test(args.remove(0))))
    };
    vec![
        connective("and", and),
        connective("or", or),
        Function::scalar("not")
            .aliases(&["!"])
            .takes([Param::Bool])
            .named(|call| format!("(NOT {})", call.arg_name(0)))
            .resolve(|call| call.build(Boolean, |mut args| Expr::Not(Box::new(args.remove(0))))),
        null_test("isnull", "IS NULL", Expr::is_null),
        null_test("isnotnull", "IS NOT NULL", Expr::is_not_null),
    ]
}

fn connect(mut call: Call, join: fn(Expr, Expr) -> Expr) -> Result<Typed> {
    let (left, right) = (call.arg_type(0), call.arg_type(1));
    let accepted = |operand| Param::Bool.target(operand, call.settings.ansi).is_some();
    if !accepted(&left) || !accepted(&right) || (left == Utf8View && right == Utf8View) {
        return Err(call.differing_types(if left == right {
            "BINARY_OP_WRONG_TYPE"
        } else {
            "BINARY_OP_DIFF_TYPES"
        }));
    }
    call.cast_all(&Boolean)?;
    let [left, right] = call.take()?;
    let nullable = left.nullable || right.nullable;
    Ok(Typed { expr: join(left.expr, right.expr), data_type: Boolean, nullable, sql: call.sql })
}

/// Whether ordinary values in some row can make `expr` fail.
pub fn can_fail(expr: &Expr) -> bool {
    contains(expr, |expr| {
        let Expr::ScalarFunction(call) = expr else { return false };
        let ours = call.func.inner().downcast_ref::<ScalarKernel>();
        ours.is_some_and(|ours| ours.binding.function.partial && ours.binding.mode == Mode::Ansi)
            && !is_constant(expr)
    })
}

/// `CASE subject WHEN …`. The optimizer turns the form without a subject back into `AND` and `OR`.
pub fn lazy_case(
    subject: Expr,
    branches: impl IntoIterator<Item = (Expr, Expr)>,
    otherwise: Option<Expr>,
) -> Expr {
    let branches = branches.into_iter().map(|(when, then)| (Box::new(when), Box::new(then))).collect();
    Expr::Case(Case::new(Some(Box::new(subject)), branches, otherwise.map(Box::new)))
}

/// The optimizer can only turn a subquery into a join where it is outside a `CASE`.
fn involves_subquery(expr: &Expr) -> bool {
    use Expr::*;
    contains(expr, |expr| {
        matches!(expr, Exists(_) | InSubquery(_) | ScalarSubquery(_) | OuterReferenceColumn(..))
    })
}

fn and(left: Expr, right: Expr) -> Expr {
    let may_be_join_key = matches!(&right, Expr::BinaryExpr(equality)
        if equality.op == Operator::Eq && !is_constant(&equality.left) && !is_constant(&equality.right));
    if may_be_join_key || !can_fail(&right) || involves_subquery(&right) {
        return left.and(right);
    }
    // The left side stays outside too, where it can be pushed down. Guards are not copied into
    // later guards, which would double the expression with each one.
    let is_guard =
        |expr: &Expr| matches!(expr, Expr::Case(case) if case.expr.as_deref() == Some(&lit(false)));
    let conditions = split_conjunction(&left).into_iter().filter(|expr| {
        !is_guard(expr) && !involves_subquery(expr) && !expr.is_volatile() && !is_too_large_to_copy(expr)
    });
    let branches: Vec<_> = conditions.map(|condition| (condition.clone(), lit(false))).collect();
    left.and(if branches.is_empty() { right } else { lazy_case(lit(false), branches, Some(right)) })
}

fn or(left: Expr, right: Expr) -> Expr {
    if !can_fail(&right)
        || is_too_large_to_copy(&right)
        || involves_subquery(&left)
        || involves_subquery(&right)
    {
        return left.or(right);
    }
    let left_is_null = right.clone().or(lit(ScalarValue::Boolean(None)));
    lazy_case(left, [(lit(true), lit(true)), (lit(false), right)], Some(left_is_null))
}
