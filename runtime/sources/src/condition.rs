//! The filters that a source can be told of. The plan applies each of them again, so a source may return more.

use datafusion::common::ScalarValue;
use datafusion::logical_expr::{BinaryExpr, Expr, Operator};

/// A longer list is better checked here than sent.
const MAX_PARTS: usize = 1000;

#[derive(Clone, Debug)]
pub enum Condition {
    /// The value is not NULL.
    Compare {
        column: String,
        operator: Operator,
        value: ScalarValue,
    },
    IsNull {
        column: String,
        negated: bool,
    },
    All(Vec<Condition>),
    Any(Vec<Condition>),
}

impl Condition {
    pub fn of(filter: &Expr) -> Option<Self> {
        Self::within(filter, &mut (0..MAX_PARTS))
    }

    fn within(filter: &Expr, budget: &mut impl Iterator) -> Option<Self> {
        budget.next()?;
        let name = |expr: &Expr| expr.try_as_col().map(|column| column.name.clone());
        let compare = |column: &Expr, operator, value: &Expr| {
            let value = value.as_literal().filter(|value| !value.is_null())?.clone();
            Some(Self::Compare { column: name(column)?, operator, value })
        };
        match filter {
            Expr::Column(_) => compare(filter, Operator::Eq, &Expr::Literal(true.into(), None)),
            Expr::Not(column) => compare(column, Operator::Eq, &Expr::Literal(false.into(), None)),
            Expr::IsNull(column) => Some(Self::IsNull { column: name(column)?, negated: false }),
            Expr::IsNotNull(column) => Some(Self::IsNull { column: name(column)?, negated: true }),
            Expr::InList(list) if !list.negated && (1..=MAX_PARTS).contains(&list.list.len()) => list
                .list
                .iter()
                .map(|value| compare(&list.expr, Operator::Eq, value))
                .collect::<Option<_>>()
                .map(Self::Any),
            Expr::BinaryExpr(BinaryExpr { left, op, right }) => match op {
                Operator::And => {
                    Some(Self::All(vec![Self::within(left, budget)?, Self::within(right, budget)?]))
                }
                Operator::Or => {
                    Some(Self::Any(vec![Self::within(left, budget)?, Self::within(right, budget)?]))
                }
                Operator::Eq
                | Operator::NotEq
                | Operator::Lt
                | Operator::LtEq
                | Operator::Gt
                | Operator::GtEq => compare(left, *op, right).or_else(|| compare(right, op.swap()?, left)),
                _ => None,
            },
            _ => None,
        }
    }
}
