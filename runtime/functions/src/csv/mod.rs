//! CSV: the tokenizer, the options and the type inference that files share, and the functions.

mod guess;
mod read;
mod tokenizer;
pub(crate) mod write;

use std::borrow::Cow;

use firesteel_types::{Result, SparkError};
pub use guess::{Guess, Guesser};
use serde::{Deserialize, Serialize};
pub use tokenizer::{Dialect, Oddity, Tokenizer};

use crate::function::Function;
use crate::options::{Options, invalid};
use crate::text::values::{Cell, Parser, Spelling};

pub(crate) fn functions() -> Vec<Function> {
    [read::functions(), write::functions()].into_iter().flatten().collect()
}

/// How a record and its values are written.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Notation {
    pub dialect: Dialect,
    pub spelling: Spelling,
    pub comment: Option<u8>,
    prefer_date: bool,
    null_value: String,
    /// What `""` stands for.
    empty_value: String,
}

impl Notation {
    pub fn new(spelling: Spelling, options: &mut Options) -> Result<Self> {
        options.without_effect(&[
            "compression",
            "codec",
            "escapeQuotes",
            "quoteAll",
            "extension",
            "inputBufferSize",
        ]);
        options.without_effect(&["enforceSchema"]);
        options.only("maxCharsPerColumn", &["-1"])?;
        options.sampling_ratio()?;
        options.only("unescapedQuoteHandling", &["STOP_AT_DELIMITER"])?;
        options.refuse(&["charToEscapeQuoteEscaping", "singleVariantColumn"])?;
        let special_numbers = [("nanValue", "NaN"), ("positiveInf", "Inf"), ("negativeInf", "-Inf")]
            .map(|(name, default)| options.take(name).unwrap_or_else(|| default.to_owned()));
        let spelling = Spelling { special_numbers: Some(special_numbers), ..spelling };
        Parser::new(&spelling)?;
        Ok(Self {
            dialect: dialect(options, false)?,
            comment: options.character("comment", None)?,
            prefer_date: options.flag("preferDate", true)?,
            null_value: options.take("nullValue").unwrap_or_default(),
            empty_value: options.take("emptyValue").unwrap_or_default(),
            spelling,
        })
    }

    /// Applies `emptyValue` and `nullValue` to a field.
    #[inline]
    pub fn cell<'a>(&self, field: Cell<'a>) -> Cell<'a> {
        let text =
            field.map(|text| if text.is_empty() { Cow::Owned(self.empty_value.clone()) } else { text });
        text.filter(|text| *text != self.null_value)
    }

    pub fn is_comment(&self, text: &str) -> bool {
        self.comment.is_some() && text.bytes().next() == self.comment
    }

    pub fn guesser(&self) -> Result<Guesser> {
        Guesser::new(&self.spelling, self.prefer_date)
    }
}

/// Unless the options say otherwise, blanks around a value are trimmed in writing and kept in reading.
fn dialect(options: &mut Options, trims: bool) -> Result<Dialect> {
    Ok(Dialect {
        separator: options.either("sep", "delimiter").map_or(Ok(",".into()), |text| separator(&text))?,
        quote: options.character("quote", Some(b'"'))?,
        escape: options.character("escape", Some(b'\\'))?,
        trim_start: options.flag("ignoreLeadingWhiteSpace", trims)?,
        trim_end: options.flag("ignoreTrailingWhiteSpace", trims)?,
    })
}

/// Options that concern files, and that Spark's functions accept too.
const OF_FILES: [&str; 7] =
    ["header", "inferSchema", "multiLine", "lineSep", "encoding", "charset", "columnPruning"];

/// The option may spell its characters as escapes, such as a backslash and a `t`.
fn separator(option: &str) -> Result<String> {
    let mut separator = String::new();
    let mut rest = option;
    while let Some((before, escaped)) = rest.split_once('\\') {
        let escapes = [
            ("t", '\t'),
            ("r", '\r'),
            ("b", '\x08'),
            ("f", '\x0c'),
            ("\"", '"'),
            ("'", '\''),
            ("\\", '\\'),
            ("u0000", '\0'),
        ];
        let (after, c) =
            escapes.iter().find_map(|(name, c)| Some((escaped.strip_prefix(name)?, *c))).ok_or_else(
                || invalid("sep", option, r#"free of escapes other than \t \r \b \f \" \' \\ \u0000"#),
            )?;
        separator.push_str(before);
        separator.push(c);
        rest = after;
    }
    separator.push_str(rest);
    if separator.is_empty() {
        return Err(invalid("sep", option, "at least one character"));
    }
    if separator.contains('\n') {
        return Err(SparkError::unsupported("a line break in the option `sep`"));
    }
    Ok(separator)
}
