//! CSV, and its options.

mod decode;
mod infer;
mod records;
mod tokenizer;

use std::borrow::Cow;

use firesteel_types::{Result, SparkError};
use serde::{Deserialize, Serialize};

use crate::options::{Options, invalid};
use crate::textual::{Framing, Tolerance};
use firesteel_functions::text::values::{Cell, Parser, Spelling};
use tokenizer::Dialect;

const DEFAULT_MAX_COLUMNS: usize = 20_480;

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Csv {
    pub framing: Framing,
    pub tolerance: Tolerance,
    dialect: Dialect,
    spelling: Spelling,
    comment: Option<u8>,
    header: bool,
    infer_schema: bool,
    prefer_date: bool,
    null_value: String,
    /// What `""` stands for.
    empty_value: String,
    max_columns: usize,
    /// A record is malformed only if the columns that the query wants are.
    column_pruning: bool,
}

impl Csv {
    pub fn new(spelling: Spelling, options: &mut Options) -> Result<Self> {
        options.without_effect(&[
            "compression",
            "codec",
            "escapeQuotes",
            "quoteAll",
            "extension",
            "inputBufferSize",
        ]);
        options.only("enforceSchema", &["true"])?;
        options.only("maxCharsPerColumn", &["-1"])?;
        options.only("samplingRatio", &["1", "1.0"])?;
        options.only("unescapedQuoteHandling", &["STOP_AT_DELIMITER"])?;
        options.refuse(&["charToEscapeQuoteEscaping", "singleVariantColumn"])?;
        let special_numbers = [("nanValue", "NaN"), ("positiveInf", "Inf"), ("negativeInf", "-Inf")]
            .map(|(name, default)| options.take(name).unwrap_or_else(|| default.to_owned()));
        let spelling = Spelling { special_numbers: Some(special_numbers), ..spelling };
        Parser::new(&spelling)?;
        let framing = Framing::from_options(options, "multiLine")?;
        Ok(Self {
            tolerance: Tolerance::from_options(options),
            dialect: Dialect {
                separator: options
                    .either("sep", "delimiter")
                    .map_or(Ok(",".into()), |text| separator(&text))?,
                quote: options.character("quote", Some(b'"'))?,
                escape: options.character("escape", Some(b'\\'))?,
                trim_start: options.flag("ignoreLeadingWhiteSpace", false)?,
                trim_end: options.flag("ignoreTrailingWhiteSpace", false)?,
            },
            comment: options.character("comment", None)?,
            header: options.flag("header", false)?,
            infer_schema: options.flag("inferSchema", false)?,
            prefer_date: options.flag("preferDate", true)?,
            null_value: options.take("nullValue").unwrap_or_default(),
            empty_value: options.take("emptyValue").unwrap_or_default(),
            max_columns: options.take("maxColumns").map_or(Ok(DEFAULT_MAX_COLUMNS), |text| {
                text.parse().map_err(|_| invalid("maxColumns", &text, "a whole number"))
            })?,
            column_pruning: options.flag("columnPruning", !framing.multi_line)?,
            spelling,
            framing,
        })
    }

    /// Applies `emptyValue` and `nullValue` to a field.
    fn cell<'a>(&self, field: Cell<'a>) -> Cell<'a> {
        let text =
            field.map(|text| if text.is_empty() { Cow::Owned(self.empty_value.clone()) } else { text });
        text.filter(|text| *text != self.null_value)
    }
}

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
