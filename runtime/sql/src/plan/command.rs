//! Statements that act on the session or describe it.

use super::{Name, Query};

#[derive(Clone, Debug)]
pub enum Command {
    /// Makes a temporary view of a DataFrame, as it is now. `columns`, unless empty, renames its own.
    CreateView {
        name: String,
        columns: Vec<String>,
        query: Query,
        replace: bool,
    },
    /// Makes a temporary view of SQL text, whose tables are looked up again whenever it is used.
    DefineView {
        name: String,
        query: Query,
        replace: bool,
    },
    DropView {
        name: Name,
        if_exists: bool,
    },
    /// `SET key=value`, or `SET key` to read one setting.
    Set {
        key: String,
        value: Option<String>,
    },
    Reset {
        key: String,
    },
    Explain {
        query: Query,
        mode: ExplainMode,
    },
    Describe(Query),
    ShowTables,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ExplainMode {
    /// The physical plan.
    Simple,
    /// The logical plans too.
    Extended,
}

impl Command {
    /// What the UI calls the job that gives a command's rows. Its text may set a secret.
    pub const PURPOSE: &str = "A SQL command";
}
