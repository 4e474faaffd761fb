//! Statements that act on the session or describe it.

use super::{Name, Query, Read};

#[derive(Clone, Debug)]
pub enum Command {
    /// Creates a temporary view. `columns`, unless empty, renames the query's.
    CreateView { name: String, columns: Vec<String>, query: Query, replace: bool },
    DropView { name: Name, if_exists: bool },
    /// `SET key=value`, or `SET key` to read one setting.
    Set { key: String, value: Option<String> },
    Reset { key: String },
    Explain { query: Query, mode: ExplainMode },
    Describe(Query),
    ShowTables,
}

impl Command {
    /// `CREATE TEMPORARY VIEW name USING format OPTIONS (…)`.
    pub fn view_of_files(name: String, read: Read, replace: bool) -> Self {
        Self::CreateView { name, columns: Vec::new(), query: super::Node::Read(read).into(), replace }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ExplainMode {
    /// The physical plan.
    Simple,
    /// The logical plans too.
    Extended,
}
