//! JSON: the parser and the conversions that files share, and the functions.

mod convert;
mod dialect;
mod options;
mod path;
mod read;
mod shape;
pub mod syntax;
mod write;

pub use convert::{Converter, Fit};
use firesteel_types::{Result, SparkError};
pub(crate) use read::ddl;
pub use read::quote_name;
pub use shape::{Inference, Shape};
pub(crate) use write::quoted;

use self::syntax::{Dialect, MAX_DEPTH, Malformed, Node};
use crate::function::Function;

pub(crate) fn functions() -> Vec<Function> {
    [path::functions(), read::functions(), write::functions()].into_iter().flatten().collect()
}

/// The first value in `text`, or `None` if it is not JSON.
pub(crate) fn parse(text: &str, dialect: Dialect) -> Result<Option<Node<'_>>> {
    match syntax::parse_as(text, dialect) {
        Ok(node) => Ok(Some(node)),
        Err(Malformed::Syntax) => Ok(None),
        Err(Malformed::TooDeep) => {
            Err(SparkError::unsupported(format_args!("JSON nested more than {MAX_DEPTH} levels deep")))
        }
    }
}
