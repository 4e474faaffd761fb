//! The scalar functions, a file for each family.

mod arithmetic;
mod bitwise;
mod collection;
mod comparison;
mod conditional;
mod date_arithmetic;
mod date_conversion;
mod date_fields;
mod decimal_arithmetic;
mod format;
mod java_regex;
mod like;
mod logic;
mod math;
mod regexp;
mod rounding;
mod string;
mod structure;
mod substring;

pub use arithmetic::Op;
pub use comparison::{grouping_key, normalize};
pub use decimal_arithmetic::exactly;
pub use structure::extract;

use crate::function::Function;

pub fn functions() -> Vec<Function> {
    let families = [
        arithmetic::functions,
        bitwise::functions,
        collection::functions,
        comparison::functions,
        conditional::functions,
        date_arithmetic::functions,
        date_conversion::functions,
        date_fields::functions,
        format::functions,
        like::functions,
        logic::functions,
        math::functions,
        regexp::functions,
        rounding::functions,
        string::functions,
        structure::functions,
        substring::functions,
    ];
    families.iter().flat_map(|family| family()).collect()
}
