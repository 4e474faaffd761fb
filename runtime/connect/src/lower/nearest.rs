//! Joins to the nearest rows: as-of joins and `nearestByJoin`. Both are lateral joins to a sorted and limited query.

use firesteel_sql::plan::{Expr, JoinKind, Node, Query, SortOrder};
use firesteel_types::Result;

use super::Lowering;
use crate::error::{invalid, required};
use crate::proto;

impl Lowering<'_> {
    pub(super) async fn as_of_join(&mut self, join: &proto::AsOfJoin) -> Result<Node> {
        let (left, mut right) = (self.input(&join.left).await?, self.input(&join.right).await?);
        let own = self.expr(required(&join.left_as_of, "the left side's time")?)?;
        let other = self.expr(required(&join.right_as_of, "the right side's time")?)?;
        let compare = |operator: &str, left: &Expr, right: &Expr| {
            Expr::call(operator, vec![left.clone(), right.clone()])
        };
        let at_most = if join.allow_exact_matches { "<=" } else { "<" };
        let (earlier, later, mut conditions) = match join.direction.to_lowercase().as_str() {
            "backward" => (other.clone(), own.clone(), vec![compare(at_most, &other, &own)]),
            "forward" => (own.clone(), other.clone(), vec![compare(at_most, &own, &other)]),
            "nearest" => {
                let may_match = match join.allow_exact_matches {
                    true => Expr::call("isnotnull", vec![compare("=", &own, &other)]),
                    false => compare("!=", &own, &other),
                };
                (compare("least", &own, &other), compare("greatest", &own, &other), vec![may_match])
            }
            other => return Err(invalid(format_args!("An as-of join has no direction '{other}'."))),
        };
        if let Some(tolerance) = &join.tolerance {
            conditions.push(compare(at_most, &later, &compare("+", &earlier, &self.expr(tolerance)?)));
        }
        conditions.extend(join.join_expr.as_ref().map(|condition| self.expr(condition)).transpose()?);
        for name in &join.using_columns {
            let [own, other] =
                [left.id, right.id].map(|plan| Expr::Column { name: vec![name.clone()], plan });
            conditions.push(compare("=", &own, &other));
        }
        for condition in conditions {
            right = Node::Filter { input: right, condition }.into();
        }
        nearest(left, right, SortOrder::ascending(compare("-", &later, &earlier)), 1, &join.join_type)
    }

    pub(super) async fn nearest_by_join(&mut self, join: &proto::NearestByJoin) -> Result<Node> {
        let (left, right) = (self.input(&join.left).await?, self.input(&join.right).await?);
        let expr = self.expr(required(&join.ranking_expression, "a ranking")?)?;
        let input =
            Node::Filter { input: right, condition: Expr::call("isnotnull", vec![expr.clone()]) }.into();
        let order = SortOrder {
            expr,
            ascending: join.direction.eq_ignore_ascii_case("distance"),
            nulls_first: false,
        };
        nearest(left, input, order, join.num_results, &join.join_type)
    }
}

fn nearest(left: Query, candidates: Query, order: SortOrder, count: i32, kind: &str) -> Result<Node> {
    let kind = match kind.to_lowercase().replace('_', "").as_str() {
        "inner" => JoinKind::Inner,
        "left" | "leftouter" => JoinKind::Left,
        _ => return Err(invalid(format_args!("This join is inner or left, and not '{kind}'."))),
    };
    let input = Node::Sort { input: candidates, order: vec![order] }.into();
    let right = Node::Limit { input, skip: None, fetch: Some(Expr::Literal(count.into())) }.into();
    Ok(Node::LateralJoin { left, right, kind, condition: None })
}
