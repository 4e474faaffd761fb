//! What sqlparser must know of Spark's SQL in order to cut it into tokens, and to read its types.

use sqlparser::dialect::Dialect;

#[derive(Debug)]
pub struct Spark;

macro_rules! supports {
    ($($feature:ident),* $(,)?) => {
        $(fn $feature(&self) -> bool { true })*
    };
}

impl Dialect for Spark {
    supports!(
        supports_long_type_as_bigint,
        supports_map_literal_with_angle_brackets,
        supports_nested_comments,
        supports_pipe_operator,
        supports_string_literal_backslash_escape,
        supports_struct_literal,
    );

    fn is_delimited_identifier_start(&self, char: char) -> bool {
        char == '`'
    }

    fn is_identifier_start(&self, char: char) -> bool {
        char.is_alphabetic() || char == '_'
    }

    fn is_identifier_part(&self, char: char) -> bool {
        char.is_alphanumeric() || char == '_'
    }
}
