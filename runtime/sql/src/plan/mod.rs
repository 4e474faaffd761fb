//! The unresolved plan: what the user asked for, with names still names. SQL text and Spark Connect
//! both lower to it, so that one resolver gives both the same meaning.

mod command;
mod expr;
mod query;
mod storage;

pub use command::*;
pub use expr::*;
pub use query::*;
pub use storage::*;

/// A dotted name, split into its parts and with any quotes removed.
pub type Name = Vec<String>;

/// The last part of a name, if the rest is absent or says only that the object is temporary.
pub fn in_session(name: &[String]) -> Option<&str> {
    let (own, qualifier) = name.split_last()?;
    let qualifier = qualifier.join(".").to_lowercase();
    ["", "session", "system.session"].contains(&qualifier.as_str()).then_some(own.as_str())
}

/// Identifies a DataFrame, so that `df.a` can mean that DataFrame's column in a self-join.
pub type PlanId = i64;

#[derive(Clone, Debug)]
pub enum Statement {
    Query(Query),
    Command(Command),
}
