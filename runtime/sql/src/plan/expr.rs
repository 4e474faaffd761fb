//! Expressions. Operators are functions with Spark's names for them (`+`, `and`, `in`, `when`),
//! which is also how Spark Connect sends them.

use arrow::datatypes::DataType;
use datafusion::common::ScalarValue;

use super::{Name, PlanId, Query};

#[derive(Clone, Debug)]
pub enum Expr {
    /// A value of a canonical type.
    Literal(ScalarValue),
    /// `DATE '…'` or `TIMESTAMP '…'`, whose value may depend on the session's time zone.
    TypedLiteral {
        text: String,
        data_type: DataType,
    },
    /// An interval literal, with the spelling that Spark gives it, such as `INTERVAL '3' DAY`.
    Interval {
        value: ScalarValue,
        sql: String,
    },
    Column {
        name: Name,
        plan: Option<PlanId>,
    },
    /// `*`, `t.*` or `df["*"]`.
    Star {
        qualifier: Name,
        plan: Option<PlanId>,
    },
    /// The output column at this position, from 1, in `GROUP BY` or `ORDER BY`.
    Ordinal(i64),
    /// `GROUP BY ALL`: every output that is not an aggregate.
    AllKeys,
    Alias {
        expr: Box<Expr>,
        name: String,
    },
    Function(Call),
    Window {
        function: Call,
        spec: WindowSpec,
    },
    /// `or_null` is `try_cast`.
    Cast {
        expr: Box<Expr>,
        to: DataType,
        or_null: bool,
    },
    /// A struct's field, an array's element or a map's value.
    Extract {
        expr: Box<Expr>,
        key: Box<Expr>,
    },
    ScalarSubquery(Query),
    Exists(Query),
    InSubquery {
        expr: Box<Expr>,
        query: Query,
    },
}

impl Expr {
    pub fn call(name: &str, args: Vec<Expr>) -> Self {
        Self::Function(Call { name: name.to_owned(), args, distinct: false, filter: None })
    }

    /// The name of a column, a struct's field or an alias.
    pub(crate) fn name(&self) -> Option<&String> {
        match self {
            Self::Column { name, .. } => name.last(),
            Self::Alias { name, .. } => Some(name),
            _ => None,
        }
    }
}

#[derive(Clone, Debug)]
pub struct Call {
    pub name: String,
    pub args: Vec<Expr>,
    pub distinct: bool,
    /// An aggregate's `FILTER (WHERE …)`.
    pub filter: Option<Box<Expr>>,
}

#[derive(Clone, Debug)]
pub struct SortOrder {
    pub expr: Expr,
    pub ascending: bool,
    pub nulls_first: bool,
}

#[derive(Clone, Debug, Default)]
pub struct WindowSpec {
    pub partition_by: Vec<Expr>,
    pub order_by: Vec<SortOrder>,
    pub frame: Option<Frame>,
}

#[derive(Clone, Copy, Debug)]
pub struct Frame {
    pub unit: FrameUnit,
    pub start: FrameBound,
    pub end: FrameBound,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum FrameUnit {
    Rows,
    Range,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum FrameBound {
    /// The partition's first row as a start, and its last as an end.
    Unbounded,
    CurrentRow,
    /// Negative offsets precede the current row.
    Offset(i64),
}
