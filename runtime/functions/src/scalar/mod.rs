//! The scalar functions, a file for each family.

mod arithmetic;
mod array;
mod array_order;
mod bitwise;
mod cipher;
mod comparison;
mod conditional;
mod date_arithmetic;
mod date_conversion;
mod date_fields;
mod date_making;
mod date_units;
mod decimal_arithmetic;
mod encoding;
mod field_update;
mod format;
mod hash;
mod higher_order;
mod integer;
mod java_regex;
mod like;
mod logic;
mod lookup;
mod map;
mod math;
mod random;
mod regexp;
mod rounding;
mod sentences;
mod session;
mod string;
mod structure;
mod substring;
mod url;
pub mod vector;
mod words;

pub use arithmetic::Op;
pub use array::zipped;
pub use comparison::{grouping_key, normalize, text_in_order};
pub use decimal_arithmetic::exactly;
pub use field_update::update_field;
pub use hash::murmur3;
pub use structure::{extract, nth_field};

use crate::function::Function;

pub fn functions() -> Vec<Function> {
    let families = [
        arithmetic::functions,
        array::functions,
        array_order::functions,
        bitwise::functions,
        cipher::functions,
        comparison::functions,
        conditional::functions,
        date_arithmetic::functions,
        date_conversion::functions,
        date_fields::functions,
        date_making::functions,
        date_units::functions,
        encoding::functions,
        field_update::functions,
        format::functions,
        hash::functions,
        higher_order::functions,
        integer::functions,
        like::functions,
        logic::functions,
        lookup::functions,
        map::functions,
        math::functions,
        random::functions,
        regexp::functions,
        rounding::functions,
        sentences::functions,
        session::functions,
        string::functions,
        structure::functions,
        substring::functions,
        url::functions,
        vector::functions,
        words::functions,
    ];
    families.iter().flat_map(|family| family()).collect()
}
