//! Gives each partition a range of keys. As in Spark, a sample of the rows decides where the ranges end.

use std::sync::Arc;

use firesteel_types::Result;
use itertools::Itertools;

use super::Resolver;
use super::relation::Relation;
use crate::plan::{Call, Expr, Node, Placement, Query, SortOrder, WindowSpec};

/// Spark's default for `spark.sql.execution.rangeExchange.sampleSizePerPartition`.
const SAMPLES_PER_PARTITION: usize = 100;

fn number(value: usize) -> Expr {
    Expr::Literal((value as i32).into())
}

impl Resolver<'_> {
    pub(super) fn by_range(&self, input: Relation, order: &[SortOrder], count: usize) -> Result<Relation> {
        let columns = input.columns.clone();
        let keys =
            order.iter().enumerate().map(|(at, key)| (format!("#key{at}"), key.expr.clone())).collect_vec();
        let by_name =
            |((name, _), key): (&(String, Expr), &SortOrder)| SortOrder { expr: Expr::column(name), ..*key };
        let order = keys.iter().zip(order).map(by_name).collect_vec();
        let keyed = self.with_columns(input, &keys)?;
        let ends = last_keys(Node::Resolved(Arc::new(keyed.clone())).into(), &order, count);
        let is_passed = Expr::Lambda { parameters: vec!["end".into()], body: Box::new(follows_end(&order)) };
        let passed =
            Expr::call("size", vec![Expr::call("filter", vec![Expr::ScalarSubquery(ends), is_passed])]);
        let placement = Placement::Number(Expr::call("least", vec![passed, number(count - 1)]));
        Ok(Relation::of(self.repartition(keyed, Some(count), &placement)?.plan, columns))
    }
}

/// An array with the last keys of each range, as structs.
fn last_keys(input: Query, order: &[SortOrder], count: usize) -> Query {
    let shuffled =
        Node::Sort { input, order: vec![SortOrder::ascending(Expr::call("rand", vec![number(0)]))] };
    let fetch = Some(number(count * SAMPLES_PER_PARTITION));
    let input = Node::Limit { input: shuffled.into(), skip: None, fetch }.into();
    let over = |name: &str, args, order_by| Expr::Window {
        function: Call { name: name.into(), args, ..Call::default() },
        spec: WindowSpec { order_by, ..WindowSpec::default() },
    };
    let before = Expr::call("-", vec![over("rank", Vec::new(), order.to_vec()), Expr::Literal(1_i64.into())]);
    let share = Expr::call("*", vec![before.clone(), number(count)]);
    let exprs = vec![
        Expr::call("struct", order.iter().map(|key| key.expr.clone()).collect()).alias("keys"),
        before.alias("before"),
        Expr::call("div", vec![share, over("count", vec![number(1)], Vec::new())]).alias("range"),
    ];
    let last = Expr::call("max_by", vec![Expr::column("keys"), Expr::column("before")]).alias("last");
    let (input, grouping) = (Node::Project { input, exprs }.into(), vec![Expr::column("range")]);
    let input = Node::Aggregate { input, grouping, exprs: vec![last], having: None }.into();
    Node::Project { input, exprs: vec![Expr::call("collect_list", vec![Expr::column("last")])] }.into()
}

/// Whether a row's keys come after those in the struct `end`.
fn follows_end(order: &[SortOrder]) -> Expr {
    let mut branches = Vec::new();
    for SortOrder { expr: own, ascending, nulls_first } in order {
        let end = Expr::Column {
            name: ["end".to_owned()].into_iter().chain(own.name().cloned()).collect(),
            plan: None,
        };
        let compare = |operator| Expr::call(operator, vec![own.clone(), end.clone()]);
        let by_null = Expr::call("isnull", vec![if *nulls_first { end.clone() } else { own.clone() }]);
        branches.push(Expr::call("not", vec![compare("<=>")]));
        branches.push(Expr::call("coalesce", vec![compare(if *ascending { ">" } else { "<" }), by_null]));
    }
    Expr::call("when", branches)
}
