//! Text: a row for each line, or for each file.

use arrow::array::{RecordBatch, RecordBatchOptions};
use arrow::datatypes::{Field, Fields, SchemaRef};
use firesteel_functions::options::Options;
use firesteel_types::{Result, SparkError, data_type};
use serde::{Deserialize, Serialize};

use crate::format::Kind;
use crate::report::unsupported_column;
use crate::textual::{Block, Decoder, Framing};
use firesteel_functions::text::values::strings;

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Text {
    pub framing: Framing,
}

impl Text {
    pub fn new(options: &mut Options) -> Result<Self> {
        options.without_effect(&["compression"]);
        // Spark applies an encoding to `lineSep` alone, never to the text.
        options.only("encoding", &["UTF-8", "UTF8"])?;
        options.refuse(&["charset"])?;
        let framing = Framing::from_options(options, "wholetext")?;
        Ok(Self { framing: Framing { keeps_bom: framing.multi_line, ..framing } })
    }

    pub fn fields() -> Fields {
        vec![Field::new("value", data_type::STRING, true)].into()
    }

    pub fn decoder(&self, wanted: SchemaRef) -> TextDecoder {
        TextDecoder { framing: self.framing.clone(), wanted }
    }
}

pub fn check(fields: &Fields) -> Result<()> {
    if let Some(field) = fields.iter().find(|field| *field.data_type() != data_type::STRING) {
        return Err(unsupported_column(Kind::Text, field));
    }
    if fields.len() != 1 {
        let message =
            format!("Text data source supports only a single column, and you have {}.", fields.len());
        return Err(SparkError::analysis("TEXT_DATA_SOURCE_WITH_MULTI_COLUMNS", message));
    }
    Ok(())
}

pub struct TextDecoder {
    framing: Framing,
    wanted: SchemaRef,
}

impl Decoder for TextDecoder {
    fn decode(&mut self, block: &mut Block, rows: usize) -> Result<Option<RecordBatch>> {
        let records: Vec<_> = std::iter::from_fn(|| block.record(&self.framing)).take(rows).collect();
        if records.is_empty() {
            return Ok(None);
        }
        let columns =
            self.wanted.fields().iter().map(|_| strings(records.iter().copied().map(Some))).collect();
        let options = RecordBatchOptions::new().with_row_count(Some(records.len()));
        Ok(Some(RecordBatch::try_new_with_options(self.wanted.clone(), columns, &options)?))
    }
}
