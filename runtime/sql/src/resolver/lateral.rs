//! Joins whose right side uses the columns of the left.

use datafusion::common::ScalarValue;
use firesteel_functions::{self as functions, Kind};
use firesteel_types::{Result, SparkError};

use super::decorrelate::dependent_join;
use super::join::{is_inner, join_type, joined_columns};
use super::relation::Relation;
use super::scope::Scope;
use super::subquery::has_subquery;
use super::{Resolver, python};
use crate::plan::{Expr, JoinKind, Node, Query};

impl Resolver<'_> {
    pub(super) fn lateral_join(
        &self,
        left: Relation,
        right: &Query,
        kind: JoinKind,
        condition: Option<&Expr>,
    ) -> Result<Relation> {
        if !is_inner(kind) && kind != JoinKind::Left {
            return Err(SparkError::analysis(
                "INVALID_LATERAL_JOIN_TYPE",
                "A lateral join is inner, cross or left.",
            ));
        }
        if let (JoinKind::Left, Some((generator, qualifier))) = (kind, as_generator(right)) {
            match condition {
                // Without a condition, Spark drops the rows that the generator makes nothing of.
                None => return self.lateral_view(left, &generator, false, qualifier),
                Some(Expr::Literal(ScalarValue::Boolean(Some(true)))) => {
                    return self.lateral_view(left, &generator, true, qualifier);
                }
                Some(_) => {}
            }
        }
        let right = self.subquery(right, &Scope::of(&left.columns))?;
        let condition = condition.map(|own| self.join_condition(own, &left, &right, kind)).transpose()?;
        let (during, after) = if is_inner(kind) { (None, condition) } else { (condition, None) };
        if during.as_ref().is_some_and(|own| has_subquery(own) || python::is_used_by(own)) {
            return Err(SparkError::unsupported(
                "a subquery or Python in the condition of a left lateral join",
            ));
        }
        let (how, owner) = ((join_type(kind), during), self.new_id("lateral"));
        let mut plan = dependent_join(left.plan.clone(), &left.plan, &right.plan, how, &owner)?;
        if let Some(condition) = after {
            plan = self.keep_rows(plan, condition)?;
        }
        Ok(Relation::of(plan, joined_columns(&left.columns, &right.columns, kind)))
    }
}

/// The call with the names of its columns, and the table's alias, if the query is nothing but a generator.
fn as_generator(query: &Query) -> Option<(Expr, Option<&str>)> {
    match query.node.as_ref() {
        Node::TableFunction { name, args } if matches!(functions::kind(name), Ok(Kind::Generator)) => {
            Some((Expr::call(name, args.clone()), None))
        }
        Node::ToDf { input, names } => {
            Some((Expr::Aliases { expr: Box::new(as_generator(input)?.0), names: names.clone() }, None))
        }
        Node::Alias { input, name } => Some((as_generator(input)?.0, Some(name))),
        _ => None,
    }
}
