//! Operators that combine rows: aggregation, joins and set operations.

use firesteel_sql::plan::{ColumnMatching, Expr, JoinCriteria, JoinKind, Node, SetOperator};
use firesteel_types::{Result, SparkError};

use super::Lowering;
use crate::error::{invalid, missing};
use crate::proto;
use crate::proto::aggregate::GroupType;
use crate::proto::join::JoinType;
use crate::proto::set_operation::SetOpType;

impl Lowering<'_> {
    pub(super) async fn aggregate(&mut self, aggregate: &proto::Aggregate) -> Result<Node> {
        let input = self.input(&aggregate.input).await?;
        let mut exprs = self.exprs(&aggregate.grouping_expressions)?;
        let without_aliases = |exprs: &[Expr]| exprs.iter().map(Expr::unaliased).cloned().collect::<Vec<_>>();
        let keys = without_aliases(&exprs);
        let parts: Vec<_> = keys.chunks(1).map(<[_]>::to_vec).collect();
        let grouping = match aggregate.group_type() {
            GroupType::Groupby => keys,
            GroupType::Rollup => vec![Expr::rollup(&parts)?],
            GroupType::Cube => vec![Expr::cube(&parts)?],
            GroupType::GroupingSets => {
                let sets = aggregate
                    .grouping_sets
                    .iter()
                    .map(|set| Ok(without_aliases(&self.exprs(&set.grouping_set)?)));
                vec![Expr::GroupingSets { keys, sets: sets.collect::<Result<_>>()? }]
            }
            GroupType::Pivot => return self.pivot(input, exprs, aggregate).await,
            GroupType::Unspecified => return Err(missing("a kind of grouping")),
        };
        exprs.extend(self.exprs(&aggregate.aggregate_expressions)?);
        Ok(Node::Aggregate { input, grouping, exprs, having: None })
    }

    pub(super) async fn join(&mut self, join: &proto::Join) -> Result<Node> {
        if join.join_data_type.is_some() {
            return Err(SparkError::unsupported("`Dataset.joinWith`"));
        }
        let kind = join_kind(join.join_type())?;
        let (left, right) = (self.input(&join.left).await?, self.input(&join.right).await?);
        let criteria = match (&join.join_condition, &join.using_columns[..]) {
            (None, []) => JoinCriteria::None,
            (None, names) => JoinCriteria::Using(names.to_vec()),
            (Some(condition), []) => JoinCriteria::On(self.expr(condition)?),
            (Some(_), _) => return Err(invalid("A join has a condition or column names, not both.")),
        };
        Ok(Node::Join { left, right, kind, criteria })
    }

    pub(super) async fn zip(&mut self, zip: &proto::Zip) -> Result<Node> {
        Ok(Node::Zip { left: self.input(&zip.left).await?, right: self.input(&zip.right).await? })
    }

    pub(super) async fn set_operation(&mut self, operation: &proto::SetOperation) -> Result<Node> {
        let operator = match operation.set_op_type() {
            SetOpType::Union => SetOperator::Union,
            SetOpType::Intersect => SetOperator::Intersect,
            SetOpType::Except => SetOperator::Except,
            SetOpType::Unspecified => return Err(missing("a kind of set operation")),
        };
        let matching = match (operation.by_name(), operation.allow_missing_columns()) {
            (false, false) => ColumnMatching::ByPosition,
            (true, allow_missing) if operator == SetOperator::Union => {
                ColumnMatching::ByName { allow_missing }
            }
            _ => {
                return Err(invalid(
                    "Only a union matches columns by name, and only then may some be missing.",
                ));
            }
        };
        let left = self.input(&operation.left_input).await?;
        let right = self.input(&operation.right_input).await?;
        Ok(Node::SetOperation { left, right, operator, all: operation.is_all(), matching })
    }
}

pub(super) fn join_kind(kind: JoinType) -> Result<JoinKind> {
    Ok(match kind {
        JoinType::Inner => JoinKind::Inner,
        JoinType::Cross => JoinKind::Cross,
        JoinType::LeftOuter => JoinKind::Left,
        JoinType::RightOuter => JoinKind::Right,
        JoinType::FullOuter => JoinKind::Full,
        JoinType::LeftSemi => JoinKind::Semi,
        JoinType::LeftAnti => JoinKind::Anti,
        JoinType::Unspecified => return Err(missing("a kind of join")),
    })
}
