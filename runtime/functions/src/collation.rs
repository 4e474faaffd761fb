//! Collations. Every string has the default one, which compares bytes, and any other is refused.

use firesteel_types::{Result, SparkError};

use crate::Typed;
use crate::coercion::Param::Text;
use crate::function::Function;

const DEFAULT: &str = "SYSTEM.BUILTIN.UTF8_BINARY";

pub fn functions() -> Vec<Function> {
    vec![
        Function::scalar("collation").takes([Text]).resolve(|call| call.becomes(Typed::string(DEFAULT))),
        Function::scalar("collate").takes([Text; 2]).resolve(|mut call| {
            check_collation(&call.constant_text(1)?.unwrap_or_default())?;
            let [text, _] = call.take()?;
            call.becomes(text)
        }),
    ]
}

/// `name` may leave out the catalog and the schema.
pub fn check_collation(name: &str) -> Result<()> {
    let name = name.to_uppercase();
    if DEFAULT == name || DEFAULT.ends_with(&format!(".{name}")) {
        return Ok(());
    }
    Err(SparkError::unsupported(format_args!("the collation {name}")))
}
