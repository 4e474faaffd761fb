//! The unresolved plan: what the user asked for, with names still names. SQL text and Spark Connect
//! both lower to it, so that one resolver gives both the same meaning.

mod command;
mod expr;
mod query;

pub use command::*;
pub use expr::*;
pub use query::*;

/// A dotted name, split into its parts and with any quotes removed.
pub type Name = Vec<String>;

/// Identifies a DataFrame, so that `df.a` can mean that DataFrame's column in a self-join.
pub type PlanId = i64;

#[derive(Clone, Debug)]
pub enum Statement {
    Query(Query),
    Command(Command),
}
