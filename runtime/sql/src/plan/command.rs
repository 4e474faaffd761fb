//! Statements that act on the session or describe it.

use std::fmt;

use arrow::datatypes::DataType;

use super::{Expr, Inspection, Name, Query, StorageCommand, in_session};

#[derive(Clone, Debug)]
pub enum Command {
    Storage(Box<StorageCommand>),
    /// Makes a temporary view of a DataFrame, as it is now.
    CreateView {
        name: ViewName,
        query: Query,
        replace: bool,
    },
    /// Makes a temporary view of SQL text, whose tables are looked up again whenever it is used.
    DefineView {
        name: ViewName,
        query: Query,
        replace: bool,
    },
    DropView {
        name: Name,
        if_exists: bool,
    },
    CreateFunction {
        function: Box<SqlFunction>,
        replace: bool,
    },
    DropFunction {
        name: Name,
        if_exists: bool,
    },

    /// Makes variables. They have a type, a default, or both.
    Declare {
        names: Vec<Name>,
        data_type: Option<DataType>,
        default: Option<Box<Expr>>,
        replace: bool,
    },
    /// Gives variables the values of the query's only row.
    Assign {
        names: Vec<Name>,
        query: Query,
    },
    DropVariable {
        name: Name,
        if_exists: bool,
    },
    /// Runs the statement that `sql` evaluates to. An argument with an alias is a named parameter.
    ExecuteImmediate {
        sql: Box<Expr>,
        args: Vec<Expr>,
        /// The variables that take its row.
        into: Vec<Name>,
    },

    /// Caches a view, which `query` first defines if there is one.
    Cache {
        name: Name,
        query: Option<Query>,
        level: Option<String>,
        lazy: bool,
    },
    Uncache {
        name: Name,
        if_exists: bool,
    },
    /// Lists a table's files again, and forgets its cached rows.
    Refresh(Name),
    RefreshPath(String),
    ClearCache,

    /// `SET key=value`, or `SET key` to read one setting.
    Set {
        key: String,
        value: Option<String>,
    },
    /// Of one setting, or of all that can change.
    Reset(Option<String>),
    UseSchema(Name),
    UseCatalog(String),

    Explain {
        query: Query,
        mode: ExplainMode,
    },
    Describe {
        query: Query,
        extended: bool,
    },
    Inspect {
        name: Name,
        inspection: Inspection,
    },
    DescribeColumn {
        table: Query,
        column: Name,
    },
    DescribeFunction(Name),
    Show {
        listing: Listing,
        schema: Option<Name>,
        /// Names separated by `|`, in which `*` stands for anything.
        pattern: Option<String>,
    },
    ShowColumns(Query),
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct ViewName {
    pub name: String,
    /// All sessions see a global view, in the schema `global_temp`.
    pub global: bool,
}

impl ViewName {
    pub const GLOBAL_SCHEMA: &str = "global_temp";

    /// `None` for a name that no temporary view can have.
    pub fn of(name: &[String]) -> Option<Self> {
        match name {
            [schema, name] if schema.eq_ignore_ascii_case(Self::GLOBAL_SCHEMA) => {
                Some(Self { name: name.clone(), global: true })
            }
            _ => in_session(name).map(|name| Self { name: name.to_owned(), global: false }),
        }
    }
}

impl fmt::Display for ViewName {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        if self.global { write!(f, "{}.{}", Self::GLOBAL_SCHEMA, self.name) } else { f.write_str(&self.name) }
    }
}

/// A function that is written in SQL.
#[derive(Clone, Debug)]
pub struct SqlFunction {
    pub name: String,
    pub parameters: Vec<Parameter>,
    pub body: FunctionBody,
}

#[derive(Clone, Debug)]
pub struct Parameter {
    pub name: String,
    pub data_type: DataType,
    pub default: Option<Expr>,
}

#[derive(Clone, Debug)]
pub enum FunctionBody {
    Scalar(Expr),
    Table(Query),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Listing {
    Catalogs,
    CurrentSchema,
    Schemas,
    Tables,
    Views,
    Functions { user: bool, system: bool },
    Settings,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ExplainMode {
    /// The physical plan.
    Simple,
    /// The logical plans too.
    Extended,
    /// The optimized plan, and the physical one with its estimates.
    Cost,
}

impl From<StorageCommand> for Command {
    fn from(command: StorageCommand) -> Self {
        Self::Storage(Box::new(command))
    }
}

impl Command {
    /// What the UI calls the job that gives a command's rows. Its text may set a secret.
    pub const PURPOSE: &str = "A SQL command";
}
