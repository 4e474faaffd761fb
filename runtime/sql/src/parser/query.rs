//! Queries: `WITH`, set operations, and the clauses that order and cut their result.

use datafusion::common::ScalarValue;
use firesteel_types::Result;
use itertools::Itertools;

use super::{Grammar, refusal};
use crate::plan::{ColumnMatching, Expr, Node, Placement, Query, SetOperator, SortOrder};

const SET_OPERATORS: &[&str] = &["UNION", "EXCEPT", "MINUS", "INTERSECT"];
pub const ORGANIZERS: &[&str] = &["ORDER BY", "SORT BY", "CLUSTER BY", "DISTRIBUTE BY", "LIMIT", "OFFSET"];

impl Grammar<'_> {
    pub(super) fn at_set_operator(&self, ahead: usize) -> bool {
        self.is_one_of(ahead, SET_OPERATORS)
    }

    /// Whether a query starts there, and not an expression or a table that merely starts with a subquery.
    pub(super) fn at_query(&self, mut ahead: usize) -> bool {
        let start = ahead;
        while self.is_ahead(ahead, "(") {
            let next = self.after(ahead);
            let goes_on =
                self.at_set_operator(next) || self.is_one_of(next, ORGANIZERS) || self.at_pipe(next);
            if ahead > start && !goes_on && !self.is_ahead(next, ")") {
                return false;
            }
            ahead += 1;
        }
        match self.is_one_of(ahead, &["WITH", "TABLE"]) {
            true => self.is_word(ahead + 1),
            false => {
                self.is_one_of(ahead, &["SELECT", "VALUES", "FROM"])
                    && !self.is_one_of(ahead + 1, &[",", ")", ".", "[", "="])
            }
        }
    }

    /// Whether the brackets that come next hold a query and nothing else.
    pub(super) fn at_subquery(&self) -> bool {
        self.at("(") && self.at_query(0)
    }

    pub(super) fn query(&mut self) -> Result<Query> {
        let windows = std::mem::take(&mut self.windows);
        let query = self.nested(|own| {
            let tables = own.clause("WITH", Self::common_tables)?;
            let body = own.set_operations()?;
            let body = own.organize(body)?;
            let body = own.pipes(body)?;
            own.grow()?;
            Ok(tables.into_iter().fold(body, |body, tables| Node::With { tables, body }.into()))
        });
        self.windows = windows;
        query
    }

    pub(super) fn common_tables(&mut self) -> Result<Vec<(String, Query)>> {
        let recursive = !self.is_one_of(1, &["AS", "("]) && self.eat("RECURSIVE");
        let tables = self.list(|own| {
            let (name, columns) = (own.identifier()?, own.column_names()?);
            let max_levels = own.clause("MAX RECURSION LEVEL", Self::whole_number)?;
            own.eat("AS");
            let query = own.bracketed(Self::query)?;
            let definition = match recursive {
                true => Node::Recursive { name: name.clone(), columns, query, max_levels }.into(),
                false => rename_columns(query, columns),
            };
            Ok((name, definition))
        })?;
        if let Some(name) = tables.iter().map(|(name, _)| name.to_lowercase()).duplicates().next() {
            return Err(refusal("DUPLICATED_CTE_NAMES", format!("WITH defines `{name}` twice.")));
        }
        Ok(tables)
    }

    pub(super) fn whole_number<T: TryFrom<i64>>(&mut self) -> Result<T> {
        let start = self.position();
        let number = match self.value()? {
            Expr::Literal(ScalarValue::Int32(number)) => number.map(i64::from),
            Expr::Literal(ScalarValue::Int64(number)) => number,
            _ => None,
        };
        number.and_then(|number| number.try_into().ok()).ok_or_else(|| {
            self.seek(start);
            self.expected("a whole number")
        })
    }

    /// `INTERSECT` binds more tightly than the others.
    fn set_operations(&mut self) -> Result<Query> {
        let intersections = |own: &mut Self| {
            let mut left = own.nested(Self::simple_query)?;
            while own.at("INTERSECT") {
                left = own.set_operation(left, Self::simple_query)?;
            }
            Ok(left)
        };
        let mut left = intersections(self)?;
        while self.at_set_operator(0) {
            left = self.set_operation(left, intersections)?;
        }
        Ok(left)
    }

    /// From the operator on.
    pub(super) fn set_operation(
        &mut self,
        left: Query,
        operand: impl FnOnce(&mut Self) -> Result<Query>,
    ) -> Result<Query> {
        let operator = match self.eat_one_of(SET_OPERATORS) {
            Some("UNION") => SetOperator::Union,
            Some("INTERSECT") => SetOperator::Intersect,
            _ => SetOperator::Except,
        };
        let all = self.eat_one_of(&["ALL", "DISTINCT"]) == Some("ALL");
        let right = self.nested(operand)?;
        self.grow()?;
        Ok(Node::SetOperation { left, right, operator, all, matching: ColumnMatching::ByPosition }.into())
    }

    pub(super) fn simple_query(&mut self) -> Result<Query> {
        match self.eat_one_of(&["SELECT", "FROM", "TABLE"]) {
            Some("SELECT") => self.select(None),
            Some("FROM") => {
                let input = self.tables()?;
                if self.eat("SELECT") { self.select(Some(input)) } else { Ok(input) }
            }
            Some(_) => self.table_name(),
            None if self.at("VALUES") => self.table(),
            None if self.at("(") => self.bracketed(Self::query),
            None => Err(self.expected("a query")),
        }
    }

    /// `ORDER BY`, `DISTRIBUTE BY`, `SORT BY`, `CLUSTER BY`, which is both of those, `LIMIT` and `OFFSET`.
    pub(super) fn organize(&mut self, mut input: Query) -> Result<Query> {
        let order = self.clause("ORDER BY", Self::order_by)?;
        let cluster = self.clause("CLUSTER BY", Self::exprs)?;
        let distribute = self.clause("DISTRIBUTE BY", Self::exprs)?;
        let sort = self.clause("SORT BY", Self::order_by)?;
        let kinds = [order.is_some(), cluster.is_some(), distribute.is_some() || sort.is_some()];
        if kinds.into_iter().filter(|is_present| *is_present).count() > 1 {
            let message =
                "Of ORDER BY, SORT BY, DISTRIBUTE BY and CLUSTER BY, only the middle two go together.";
            return Err(refusal("UNSUPPORTED_FEATURE.COMBINATION_QUERY_RESULT_CLAUSES", message));
        }
        if let Some(order) = order {
            input = Node::Sort { input, order }.into();
        }
        if let Some(keys) = distribute.or_else(|| cluster.clone()) {
            input = Node::Repartition { input, partitions: None, placement: Placement::Hash(keys) }.into();
        }
        if let Some(order) = sort.or(cluster.map(|keys| keys.into_iter().map(SortOrder::ascending).collect()))
        {
            input = Node::SortWithinPartitions { input, order }.into();
        }
        self.skip_windows()?;
        let fetch = if self.eat("LIMIT ALL") { None } else { self.clause("LIMIT", Self::expr)? };
        let skip = self.clause("OFFSET", Self::expr)?;
        Ok(if fetch.is_some() || skip.is_some() { Node::Limit { input, skip, fetch }.into() } else { input })
    }

    fn order_by(&mut self) -> Result<Vec<SortOrder>> {
        let is_all = self.at("ALL");
        let mut order = self.sort_orders()?;
        for key in &mut order {
            key.expr = ordinal(std::mem::replace(&mut key.expr, Expr::AllKeys));
        }
        if let [SortOrder { expr: all @ Expr::Column { .. }, .. }] = order.as_mut_slice()
            && is_all
        {
            *all = Expr::AllKeys;
        }
        Ok(order)
    }
}

pub fn ordinal(expr: Expr) -> Expr {
    match expr {
        Expr::Literal(ScalarValue::Int32(Some(position))) => Expr::Ordinal(position.into()),
        other => other,
    }
}

/// Applies the column list of an alias such as `t(a, b)`.
pub fn rename_columns(input: Query, names: Vec<String>) -> Query {
    if names.is_empty() { input } else { Node::ToDf { input, names }.into() }
}
