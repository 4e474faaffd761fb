//! CSV: the tokenizer and the type inference that files share, and the functions.

use crate::function::Function;

pub(crate) fn functions() -> Vec<Function> {
    Vec::new()
}
