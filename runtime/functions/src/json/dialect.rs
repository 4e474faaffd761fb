//! The liberties that a parser takes with the standard.

use serde::{Deserialize, Serialize};

#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub struct Dialect {
    pub single_quotes: bool,
    /// `NaN` and the infinities.
    pub non_numeric_numbers: bool,
    pub unquoted_names: bool,
    /// Java's two kinds.
    pub comments: bool,
    pub leading_zeros: bool,
    /// A backslash may precede any character.
    pub any_escape: bool,
    /// They need no escape inside a string.
    pub control_characters: bool,
}

impl Dialect {
    pub const STANDARD: Self = Self {
        single_quotes: false,
        non_numeric_numbers: false,
        unquoted_names: false,
        comments: false,
        leading_zeros: false,
        any_escape: false,
        control_characters: false,
    };

    /// That of `get_json_object` and its kin, which take no options.
    pub const HIVE: Self = Self { single_quotes: true, control_characters: true, ..Self::STANDARD };

    /// Each liberty, under the name of the option that allows it.
    pub fn options(&mut self) -> [(&'static str, &mut bool); 7] {
        [
            ("allowSingleQuotes", &mut self.single_quotes),
            ("allowNonNumericNumbers", &mut self.non_numeric_numbers),
            ("allowUnquotedFieldNames", &mut self.unquoted_names),
            ("allowComments", &mut self.comments),
            ("allowNumericLeadingZeros", &mut self.leading_zeros),
            ("allowBackslashEscapingAnyCharacter", &mut self.any_escape),
            ("allowUnquotedControlChars", &mut self.control_characters),
        ]
    }
}

/// What Spark reads when no option is given.
impl Default for Dialect {
    fn default() -> Self {
        Self { single_quotes: true, non_numeric_numbers: true, ..Self::STANDARD }
    }
}
