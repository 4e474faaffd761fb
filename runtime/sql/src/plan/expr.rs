//! Expressions. Operators are functions with Spark's names for them (`+`, `and`, `in`, `when`),
//! which is also how Spark Connect sends them.

use std::sync::Arc;

use arrow::datatypes::DataType;
use datafusion::common::ScalarValue;
use firesteel_types::{Result, SparkError};
use firesteel_workers::PythonFunction;
use itertools::Itertools;

use super::{Name, PlanId, Query};

/// Each row is copied once for every set.
const MAX_GROUPING_SETS: usize = 4096;

pub(crate) fn check_grouping_sets(count: usize) -> Result<()> {
    if count > MAX_GROUPING_SETS {
        let message = format!("A query may have at most {MAX_GROUPING_SETS} grouping sets.");
        return Err(SparkError::analysis("PLAN_TOO_LARGE", message));
    }
    Ok(())
}

#[derive(Clone, Debug)]
pub enum Expr {
    /// A value of a canonical type.
    Literal(ScalarValue),
    /// `DATE '…'` or `TIMESTAMP '…'`, whose value may depend on the session's time zone.
    TypedLiteral {
        text: String,
        data_type: DataType,
    },
    Column {
        name: Name,
        plan: Option<PlanId>,
    },
    /// The input's column at this position, from 0, whose name may be another's too.
    Nth(usize),
    /// The default of a session variable.
    Default(Name),
    /// `IDENTIFIER(…)`: the column that a constant string names.
    Identifier(Box<Expr>),
    /// `*`, `t.*` or `df["*"]`.
    Star {
        qualifier: Name,
        plan: Option<PlanId>,
    },
    /// The output column at this position, from 1, in `GROUP BY` or `ORDER BY`.
    Ordinal(i64),
    /// `GROUP BY ALL`, which is every output that is not an aggregate, or `ORDER BY ALL`.
    AllKeys,
    /// In `GROUP BY`. `keys` come first among the bits of `grouping_id()`.
    GroupingSets {
        keys: Vec<Expr>,
        sets: Vec<Vec<Expr>>,
    },
    /// `* EXCEPT (…)`.
    StarExcept {
        qualifier: Name,
        names: Vec<Name>,
    },
    /// The columns whose whole names match a regular expression.
    Matching(String),
    /// Names the columns of a generator.
    Aliases {
        expr: Box<Expr>,
        names: Vec<String>,
    },
    /// The body names a parameter as it would a column.
    Lambda {
        parameters: Vec<String>,
        body: Box<Expr>,
    },
    /// A struct with the field at `path` set to `value`, or without it.
    UpdateField {
        expr: Box<Expr>,
        path: Name,
        value: Option<Box<Expr>>,
    },
    Alias {
        expr: Box<Expr>,
        name: String,
    },
    /// Directly inside an alias, the JSON object that its column carries.
    Metadata {
        expr: Box<Expr>,
        json: String,
    },
    /// An argument that names its parameter: `name => value`.
    Named {
        name: String,
        value: Box<Expr>,
    },
    /// `TABLE(…)`, as an argument of a table function.
    Table(Box<TableArgument>),
    Function(Call),
    /// `text [NOT] LIKE ANY (…)`, or with `all` `LIKE ALL`. `negated` applies to each pattern.
    LikeAny {
        text: Box<Expr>,
        patterns: Vec<Expr>,
        all: bool,
        negated: bool,
    },
    /// Each argument has its keyword, or an empty one.
    Python {
        function: Udf,
        args: Vec<(String, Expr)>,
        over: Option<WindowSpec>,
    },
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
    /// If `expr` builds a struct, each of its fields is compared with a column.
    InSubquery {
        expr: Box<Expr>,
        query: Query,
    },
}

impl Expr {
    pub fn call(name: &str, args: Vec<Expr>) -> Self {
        Self::Function(Call { name: name.to_owned(), args, ..Call::default() })
    }

    pub fn string(text: &str) -> Self {
        Self::Literal(ScalarValue::Utf8View(Some(text.to_owned())))
    }

    pub fn as_text(&self) -> Option<&str> {
        if let Self::Literal(ScalarValue::Utf8View(text)) = self { text.as_deref() } else { None }
    }

    pub fn column(name: &str) -> Self {
        Self::Column { name: vec![name.to_owned()], plan: None }
    }

    pub fn star() -> Self {
        Self::Star { qualifier: Name::new(), plan: None }
    }

    pub fn alias(self, name: &str) -> Self {
        Self::Alias { expr: Box::new(self), name: name.to_owned() }
    }

    pub fn unaliased(&self) -> &Self {
        match self {
            Self::Alias { expr, .. } => expr.unaliased(),
            other => other,
        }
    }

    pub fn cast(self, to: &DataType) -> Self {
        Self::Cast { expr: Box::new(self), to: to.clone(), or_null: false }
    }

    /// Groups by all of `parts`, by all but the last, and so on down to none.
    pub fn rollup(parts: &[Vec<Expr>]) -> Result<Self> {
        if parts.len() > i64::BITS as usize {
            return Err(SparkError::analysis(
                "GROUPING_SIZE_LIMIT_EXCEEDED",
                "A rollup may have at most 64 keys.",
            ));
        }
        let sets = (0..=parts.len()).rev().map(|count| parts[..count].concat());
        Ok(Self::GroupingSets { keys: parts.concat(), sets: sets.collect() })
    }

    /// Groups by every choice among `parts`.
    pub fn cube(parts: &[Vec<Expr>]) -> Result<Self> {
        check_grouping_sets(2_usize.saturating_pow(parts.len() as u32))?;
        let sets = parts.iter().powerset().map(|chosen| chosen.into_iter().flatten().cloned().collect());
        Ok(Self::GroupingSets { keys: parts.concat(), sets: sets.collect() })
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

#[derive(Clone, Debug, Default)]
pub struct Call {
    pub name: String,
    pub args: Vec<Expr>,
    pub distinct: bool,
    /// An aggregate's `FILTER (WHERE …)`.
    pub filter: Option<Box<Expr>>,
    /// An aggregate's `WITHIN GROUP (ORDER BY …)`.
    pub within_group: Vec<SortOrder>,
}

#[derive(Clone, Debug)]
pub struct TableArgument {
    pub query: Query,
    pub partition_by: Vec<Expr>,
    pub order_by: Vec<SortOrder>,
    pub single_partition: bool,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Udf {
    pub code: Arc<PythonFunction>,
    pub returns: DataType,
}

#[derive(Clone, Debug)]
pub struct SortOrder {
    pub expr: Expr,
    pub ascending: bool,
    pub nulls_first: bool,
}

impl SortOrder {
    pub fn ascending(expr: Expr) -> Self {
        Self { expr, ascending: true, nulls_first: true }
    }

    /// As it appears in a column's default name, where `key` stands for the expression.
    pub(crate) fn spell(&self, key: &str) -> String {
        let direction = if self.ascending { "ASC" } else { "DESC" };
        format!("{key} {direction} NULLS {}", if self.nulls_first { "FIRST" } else { "LAST" })
    }
}

#[derive(Clone, Debug, Default)]
pub struct WindowSpec {
    pub partition_by: Vec<Expr>,
    pub order_by: Vec<SortOrder>,
    pub frame: Option<Frame>,
}

#[derive(Clone, Debug)]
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

#[derive(Clone, Debug)]
pub enum FrameBound {
    /// The partition's first row as a start, and its last as an end.
    Unbounded,
    CurrentRow,
    Preceding(Box<Expr>),
    /// A negative distance precedes the current row.
    Following(Box<Expr>),
}
