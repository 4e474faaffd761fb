//! Lowers queries: `WITH`, `SELECT`, set operations, `ORDER BY` and `LIMIT`.

use datafusion::common::ScalarValue;
use firesteel_types::Result;
use sqlparser::ast::{self, LimitClause, OrderByKind, SetExpr, SetQuantifier};

use super::expr::with_names;
use super::{Lowering, invalid, object_name, refuse_clauses, table, unsupported_sql};
use crate::plan::{ColumnMatching, Expr, Node, Query, SetOperator, SortOrder};

impl Lowering {
    pub(super) fn query(&self, query: &ast::Query) -> Result<Query> {
        let ast::Query {
            with,
            body,
            order_by,
            limit_clause,
            fetch,
            locks,
            for_clause,
            settings,
            format_clause,
            pipe_operators,
        } = query;
        refuse_clauses(&[
            ("WITH RECURSIVE", with.as_ref().is_some_and(|with| with.recursive)),
            ("FETCH", fetch.is_some()),
            ("FOR", !locks.is_empty() || for_clause.is_some()),
            ("SETTINGS", settings.is_some()),
            ("FORMAT", format_clause.is_some()),
            ("|>", !pipe_operators.is_empty()),
        ])?;
        let mut query = self.set_expr(body)?;
        if let Some(order_by) = order_by {
            query = Node::Sort { input: query, order: self.order_by(&order_by.kind)? }.into();
        }
        if let Some(limit) = limit_clause {
            let LimitClause::LimitOffset { limit, offset, .. } = limit else {
                return Err(unsupported_sql(limit));
            };
            let skip = self.optional(offset.as_ref().map(|offset| &offset.value))?;
            query = Node::Limit { input: query, skip, fetch: self.optional(limit.as_ref())? }.into();
        }
        let Some(with) = with else { return Ok(query) };
        let table = |cte: &ast::Cte| {
            Ok((cte.alias.name.value.clone(), table::rename_columns(self.query(&cte.query)?, &cte.alias)))
        };
        Ok(Node::With { tables: with.cte_tables.iter().map(table).collect::<Result<_>>()?, body: query }
            .into())
    }

    fn order_by(&self, kind: &OrderByKind) -> Result<Vec<SortOrder>> {
        match kind {
            OrderByKind::Expressions(orders) => self.sort_orders(orders),
            OrderByKind::All(options) => {
                let ascending = options.asc.unwrap_or(true);
                let nulls_first = options.nulls_first.unwrap_or(ascending);
                Ok(vec![SortOrder { expr: Expr::AllKeys, ascending, nulls_first }])
            }
        }
    }

    fn sort_orders(&self, orders: &[ast::OrderByExpr]) -> Result<Vec<SortOrder>> {
        let lower =
            |order| self.sort_order(order).map(|order| SortOrder { expr: ordinal(order.expr), ..order });
        orders.iter().map(lower).collect()
    }

    fn set_expr(&self, body: &SetExpr) -> Result<Query> {
        self.depth.nested(|| match body {
            SetExpr::Select(select) => self.select(select),
            SetExpr::Query(query) => self.query(query),
            SetExpr::Values(values) => {
                let rows = values.rows.iter().map(|row| self.exprs(&row.content));
                Ok(Node::Values(rows.collect::<Result<_>>()?).into())
            }
            SetExpr::SetOperation { left, op, set_quantifier, right } => {
                let operator = match op {
                    ast::SetOperator::Union => SetOperator::Union,
                    ast::SetOperator::Intersect => SetOperator::Intersect,
                    ast::SetOperator::Except | ast::SetOperator::Minus => SetOperator::Except,
                };
                let all = match set_quantifier {
                    SetQuantifier::All => true,
                    SetQuantifier::Distinct | SetQuantifier::None => false,
                    other => return Err(unsupported_sql(other)),
                };
                let (left, right) = (self.set_expr(left)?, self.set_expr(right)?);
                Ok(Node::SetOperation { left, right, operator, all, matching: ColumnMatching::ByPosition }
                    .into())
            }
            other => Err(unsupported_sql(other)),
        })
    }

    fn select(&self, select: &ast::Select) -> Result<Query> {
        refuse_select_clauses(select)?;
        let around = self.windows.replace(select.named_window.clone());
        let query = self.select_list(select);
        self.windows.replace(around);
        self.distribute(query?, select)
    }

    /// `DISTRIBUTE BY`, `SORT BY`, and `CLUSTER BY`, which is both.
    fn distribute(&self, mut input: Query, select: &ast::Select) -> Result<Query> {
        let keys = self.exprs(select.distribute_by.iter().chain(&select.cluster_by))?;
        if !keys.is_empty() {
            input = Node::Repartition { input, partitions: None, keys }.into();
        }
        let clusters = self.exprs(&select.cluster_by)?.into_iter();
        let mut order = self.sort_orders(&select.sort_by)?;
        order.extend(clusters.map(|expr| SortOrder { expr, ascending: true, nulls_first: true }));
        Ok(if order.is_empty() { input } else { Node::SortWithinPartitions { input, order }.into() })
    }

    fn select_list(&self, select: &ast::Select) -> Result<Query> {
        let mut input = self.from(&select.from)?;
        for view in &select.lateral_views {
            let generator = with_names(self.expr(&view.lateral_view)?, &view.lateral_col_alias);
            let qualifier = object_name(&view.lateral_view_name)?.pop();
            input = Node::Generate { input, generator, outer: view.outer, qualifier }.into();
        }
        if let Some(condition) = &select.selection {
            input = Node::Filter { input, condition: self.expr(condition)? }.into();
        }
        let exprs: Vec<_> =
            select.projection.iter().map(|item| self.select_item(item)).collect::<Result<_>>()?;
        if exprs.is_empty() {
            return Err(invalid("SELECT needs at least one expression"));
        }
        let (grouping, having) = (self.grouping(&select.group_by)?, self.optional(select.having.as_ref())?);
        let mut query = Query::from(match grouping.is_empty() && having.is_none() {
            true => Node::Project { input, exprs },
            false => Node::Aggregate { input, grouping, exprs, having },
        });
        for hint in select.optimizer_hints.iter().filter(|hint| hint.prefix.is_empty()) {
            hint_names(&hint.text).for_each(crate::warn_of_hint);
        }
        match &select.distinct {
            None | Some(ast::Distinct::All) => {}
            Some(ast::Distinct::Distinct) => query = Node::Distinct { input: query, on: None }.into(),
            Some(other) => return Err(unsupported_sql(other)),
        }
        Ok(query)
    }
}

fn refuse_select_clauses(select: &ast::Select) -> Result<()> {
    let ast::Select {
        select_token: _,
        optimizer_hints: _,
        distinct: _,
        projection: _,
        from: _,
        selection: _,
        group_by: _,
        having: _,
        top_before_distinct: _,
        window_before_qualify: _,
        flavor: _,
        select_modifiers,
        top,
        exclude,
        into,
        lateral_views: _,
        prewhere,
        connect_by,
        cluster_by: _,
        distribute_by: _,
        sort_by: _,
        named_window: _,
        qualify,
        value_table_mode,
    } = select;
    refuse_clauses(&[
        ("SELECT modifier", select_modifiers.is_some() || value_table_mode.is_some()),
        ("TOP", top.is_some()),
        ("EXCLUDE", exclude.is_some()),
        ("INTO", into.is_some()),
        ("PREWHERE", prewhere.is_some()),
        ("CONNECT BY", !connect_by.is_empty()),
        ("QUALIFY", qualify.is_some()),
    ])
}

pub fn ordinal(expr: Expr) -> Expr {
    match expr {
        Expr::Literal(ScalarValue::Int32(Some(position))) => Expr::Ordinal(position.into()),
        other => other,
    }
}

/// The names in a list such as `BROADCAST(a, b), COALESCE(3)`.
fn hint_names(text: &str) -> impl Iterator<Item = &str> {
    let outside_brackets = text.split(')').filter_map(|hint| hint.split('(').next());
    outside_brackets.flat_map(|names| names.split([',', ' ', '\n'])).filter(|name| !name.is_empty())
}
