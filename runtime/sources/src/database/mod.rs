//! `format("jdbc")`, for PostgreSQL and MySQL, through their own protocols.
//!
//! Values travel as text in both directions. Every name and value that we add to a statement passes through
//! [`Dialect`]. The options `dbtable`, `query` and their like are SQL of the user's own, as in Spark.

mod dialect;
mod mysql;
mod postgres;
mod ranges;
mod read;
mod target;
mod tls;
mod values;
mod write;

use std::time::Duration;

use arrow::datatypes::DataType;
use async_trait::async_trait;
use firesteel_types::{ErrorKind, Result, SparkError};
use futures::stream::BoxStream;
use serde::{Deserialize, Serialize};

use self::dialect::Dialect;
pub use self::read::{DatabaseTable, Queries};
pub use self::write::{DatabaseWrite, Insertion};

const CONNECT_TIMEOUT: Duration = Duration::from_secs(30);

pub fn is_database(format: &str) -> bool {
    format.eq_ignore_ascii_case("jdbc")
}

#[derive(Clone, Debug)]
struct Column {
    name: String,
    data_type: DataType,
    kind: Kind,
}

/// What a column's type does not say of it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
enum Kind {
    Plain,
    /// It is read as text or as a truth value, but the database compares it as something else.
    Opaque,
    /// A timestamp without a zone. Like a JDBC driver, we take it for the machine's wall clock.
    WallClock,
}

/// A row's values, as the server spells them.
type Row = Vec<Option<Vec<u8>>>;

#[async_trait]
trait Connection: Send {
    /// Runs statements that have no result.
    async fn execute(&mut self, sql: &str) -> Result<()>;

    /// Each column's name, and the column if Spark has a type for it.
    async fn describe(&mut self, query: &str) -> Result<Vec<(String, Result<Column>)>>;

    async fn rows(self: Box<Self>, query: String) -> Result<BoxStream<'static, Result<Row>>>;
}

const NO_SUCH_TABLE: &str = "FAILED_JDBC.NO_SUCH_TABLE";

/// `state` is the SQLSTATE, if the server answered at all.
fn failure(state: Option<&str>, message: impl std::fmt::Display) -> SparkError {
    let message = format!("The database says: {message}");
    match state {
        Some("42P01" | "42S02") => SparkError::analysis(NO_SUCH_TABLE, message),
        // These classes are of lost connections, deadlocks, exhausted resources and shutdowns.
        Some(state) if !["08", "40", "53", "57"].iter().any(|class| state.starts_with(class)) => {
            SparkError::new(ErrorKind::Runtime, "FAILED_JDBC.UNCLASSIFIED", message)
        }
        _ => SparkError::new(ErrorKind::External, "FAILED_JDBC.CONNECTION", message),
    }
}

fn unreadable_type(column: &str, type_name: impl std::fmt::Display) -> SparkError {
    SparkError::unsupported(format_args!(
        "the database's type {type_name} (`{column}`; cast it in the option `query`)"
    ))
}
