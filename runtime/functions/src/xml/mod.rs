//! XML: documents as rows and rows as documents, and XPath.

use crate::function::Function;

pub(crate) fn functions() -> Vec<Function> {
    Vec::new()
}
