//! CSV, and its options.

mod decode;
mod infer;
mod records;

use firesteel_functions::csv::Notation;
use firesteel_functions::options::{Options, invalid};
use firesteel_functions::text::values::Spelling;
use firesteel_types::Result;
use serde::{Deserialize, Serialize};

use crate::textual::{Framing, Tolerance};

const DEFAULT_MAX_COLUMNS: usize = 20_480;

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Csv {
    pub framing: Framing,
    pub tolerance: Tolerance,
    notation: Notation,
    header: bool,
    checks_header: bool,
    infer_schema: bool,
    max_columns: usize,
    /// A record is malformed only if the columns that the query wants are.
    column_pruning: bool,
}

impl Csv {
    pub fn new(spelling: Spelling, options: &mut Options) -> Result<Self> {
        let checks_header = !options.flag("enforceSchema", true)?;
        let notation = Notation::new(spelling, options)?;
        let framing = Framing::from_options(options, "multiLine")?;
        Ok(Self {
            tolerance: Tolerance::from_options(options),
            header: options.flag("header", false)?,
            infer_schema: options.flag("inferSchema", false)?,
            max_columns: options.take("maxColumns").map_or(Ok(DEFAULT_MAX_COLUMNS), |text| {
                text.parse().map_err(|_| invalid("maxColumns", &text, "a whole number"))
            })?,
            column_pruning: options.flag("columnPruning", !framing.multi_line)?,
            checks_header,
            notation,
            framing,
        })
    }
}
