//! Relational operators.

use std::ops::Range;
use std::sync::Arc;

use arrow::array::RecordBatch;
use arrow::datatypes::{Schema, SchemaRef};

use super::{Expr, Name, PlanId, SortOrder, Udf};
use crate::resolver::Relation;

#[derive(Clone, Debug)]
pub struct Query {
    pub node: Box<Node>,
    pub id: Option<PlanId>,
}

impl From<Node> for Query {
    fn from(node: Node) -> Self {
        Self { node: Box::new(node), id: None }
    }
}

#[derive(Clone, Debug)]
pub enum Node {
    /// One row of no columns: the source of a `SELECT` without `FROM`.
    OneRow,
    /// A view, a common table expression, or ``format.`path` ``.
    Table(Name),
    /// `IDENTIFIER(…)`: the table that a constant string names.
    Identifier(Expr),
    Read(Read),
    Range {
        start: i64,
        end: i64,
        step: i64,
        partitions: Option<usize>,
    },
    /// Rows that the client sent, in any Arrow types. `schema` renames and casts them by position.
    Local {
        batches: Vec<RecordBatch>,
        schema: SchemaRef,
    },
    Values(Vec<Vec<Expr>>),
    TableFunction {
        name: String,
        args: Vec<Expr>,
    },
    PythonTable {
        function: Udf,
        args: Vec<Expr>,
    },
    /// A query that [`Session::execute`](crate::Session::execute) has resolved already.
    Resolved(Arc<Relation>),

    /// Becomes a global aggregation if `exprs` hold an aggregate function.
    Project {
        input: Query,
        exprs: Vec<Expr>,
    },
    Filter {
        input: Query,
        condition: Expr,
    },
    /// A filter that comes after the windows of the select list beneath it, and may have its own.
    Qualify {
        input: Query,
        condition: Expr,
    },
    /// `exprs` is the whole output, so a DataFrame repeats its grouping expressions there.
    Aggregate {
        input: Query,
        grouping: Vec<Expr>,
        exprs: Vec<Expr>,
        having: Option<Expr>,
    },
    Sort {
        input: Query,
        order: Vec<SortOrder>,
    },
    SortWithinPartitions {
        input: Query,
        order: Vec<SortOrder>,
    },
    /// Keeps the rows whose random number, from 0 up to 1, is in `range`.
    Sample {
        input: Query,
        range: Range<f64>,
        seed: Option<i64>,
    },
    /// A sample with replacement: each row as often as chance has it, `fraction` times on average.
    Resample {
        input: Query,
        fraction: f64,
        seed: Option<i64>,
    },
    /// `LATERAL VIEW`: each row once for every row that `generator`, which may have aliases, makes of it.
    Generate {
        input: Query,
        generator: Expr,
        /// Keeps a row that it makes nothing of.
        outer: bool,
        qualifier: Option<String>,
    },
    /// The rows that a Python function makes of all the columns. It returns a struct.
    MapInPython {
        input: Query,
        function: Udf,
    },
    Pivot(Pivot),
    Unpivot(Unpivot),
    Limit {
        input: Query,
        skip: Option<Expr>,
        fetch: Option<Expr>,
    },
    Join {
        left: Query,
        right: Query,
        kind: JoinKind,
        criteria: JoinCriteria,
    },
    /// A join whose right side may use the columns of its left.
    LateralJoin {
        left: Query,
        right: Query,
        kind: JoinKind,
        condition: Option<Expr>,
    },
    /// The columns of two projections of one DataFrame, side by side.
    Zip {
        left: Query,
        right: Query,
    },
    SetOperation {
        left: Query,
        right: Query,
        operator: SetOperator,
        all: bool,
        matching: ColumnMatching,
    },
    /// Keeps one row for each value of the columns `on`, or of all columns.
    Distinct {
        input: Query,
        on: Option<Vec<String>>,
    },
    Repartition {
        input: Query,
        partitions: Option<usize>,
        placement: Placement,
    },
    /// A hint cannot change an answer, so one that is not acted on draws a warning.
    Hint {
        input: Query,
        name: String,
        args: Vec<Expr>,
    },

    Alias {
        input: Query,
        name: String,
    },
    /// Renames every column, by position.
    ToDf {
        input: Query,
        names: Vec<String>,
    },
    /// Picks, orders and casts columns by name, as `DataFrame.to` does.
    ToSchema {
        input: Query,
        schema: Schema,
    },
    /// Replaces the columns of these names, and appends those that do not exist.
    WithColumns {
        input: Query,
        columns: Vec<(String, Expr)>,
    },
    /// Replaces a column that must exist.
    SetColumn {
        input: Query,
        name: String,
        value: Expr,
    },
    /// Puts the columns that its input did not select out of the reach of later filters and sorts.
    Sealed(Query),
    /// Pairs of old and new name, applied in order.
    Rename {
        input: Query,
        renames: Vec<(String, String)>,
    },
    Drop {
        input: Query,
        names: Vec<String>,
        columns: Vec<Expr>,
    },
    /// Common table expressions, each visible to those after it and to `body`.
    With {
        tables: Vec<(String, Query)>,
        body: Query,
    },
    /// The definition of a table in `WITH RECURSIVE`, which may use `name` itself.
    Recursive {
        name: String,
        /// Unless empty, renames the query's own.
        columns: Vec<String>,
        query: Query,
        max_levels: Option<usize>,
    },
}

/// Which partition a row goes to.
#[derive(Clone, Debug)]
pub enum Placement {
    /// By the hash of these keys, or evenly if there are none.
    Hash(Vec<Expr>),
    /// Each partition takes a range of the keys.
    Range(Vec<SortOrder>),
    /// The expression gives the partition's number.
    Number(Expr),
    /// Neighbouring partitions merge, and their rows stay in order.
    Coalesce,
}

/// A column for each of `values` and `aggregates`, over the rows where `column` has that value.
#[derive(Clone, Debug)]
pub struct Pivot {
    pub input: Query,
    /// If absent, every column that is not otherwise used.
    pub grouping: Option<Vec<Expr>>,
    pub column: Expr,
    pub values: Vec<Expr>,
    pub aggregates: Vec<Expr>,
}

/// A row for each of `values`, with its name and its value. Absent columns are all the others.
#[derive(Clone, Debug)]
pub struct Unpivot {
    pub input: Query,
    pub ids: Option<Vec<Expr>>,
    /// With several value columns, each is a `struct` of as many columns, which may have an alias.
    pub values: Option<Vec<Expr>>,
    pub name_column: String,
    pub value_columns: Vec<String>,
    pub keeps_nulls: bool,
}

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Read {
    /// `spark.sql.sources.default` if absent.
    pub format: Option<String>,
    pub paths: Vec<String>,
    pub schema: Option<Schema>,
    /// For a database, the condition of each partition.
    pub predicates: Vec<String>,
    pub options: Vec<(String, String)>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum JoinKind {
    Inner,
    Cross,
    Left,
    Right,
    Full,
    Semi,
    Anti,
}

#[derive(Clone, Debug)]
pub enum JoinCriteria {
    None,
    On(Expr),
    Using(Vec<String>),
    Natural,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum SetOperator {
    Union,
    Intersect,
    Except,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ColumnMatching {
    ByPosition,
    ByName { allow_missing: bool },
}
