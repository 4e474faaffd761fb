//! What CSV, JSON and text share: cutting files into tasks, decoding them, and malformed records.

mod charset;
mod inference;
mod malformed;
mod reader;
mod scan;
mod split;

use std::sync::Arc;

use arrow::array::RecordBatch;
use arrow::datatypes::{DataType, Fields, SchemaRef};
use datafusion::physical_plan::ExecutionPlan;
use firesteel_functions::options::check_corrupt_column;
use firesteel_types::{Result, SparkError, data_type};
use serde::{Deserialize, Serialize};

pub use charset::Charset;
pub use inference::{Survey, survey};
pub use malformed::{Fault, Mode, Tolerance};
pub use reader::{Block, Framing, Reader};
pub use scan::Scan;
pub use split::Split;

use crate::csv::Csv;
use crate::files::FileSet;
use crate::json::Json;
use crate::leaf::LeafExec;
use crate::names::Names;
use crate::report::unsupported_column;
use crate::table::Selection;
use crate::text::Text;

/// Keeps the batches of very wide files small.
const MAX_BATCH_CELLS: usize = 1 << 20;

/// Turns the text of one split into rows.
pub trait Decoder: Send {
    /// Takes about `rows` records from `block`, or gives `None` when it has no whole one left.
    fn decode(&mut self, block: &mut Block, rows: usize) -> Result<Option<RecordBatch>>;
}

/// Where a text comes from.
#[derive(Clone, Debug)]
pub struct Place {
    pub file: String,
    pub starts_file: bool,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub enum Textual {
    Csv(Csv),
    Json(Json),
    Text(Text),
}

impl Textual {
    pub fn name(&self) -> &'static str {
        match self {
            Self::Csv(_) => "CSV",
            Self::Json(_) => "JSON",
            Self::Text(_) => "Text",
        }
    }

    /// `None` if there is no file to look at.
    pub async fn infer(&self, files: &FileSet, names: Names) -> Result<Option<Fields>> {
        let infer = async {
            match self {
                Self::Csv(csv) => csv.infer(files, names).await,
                Self::Json(json) => json.infer(files).await,
                Self::Text(_) => Ok(Text::fields()),
            }
        };
        if !files.found_any && !matches!(self, Self::Text(_)) {
            return Ok(None);
        }
        inference::remembered(&format!("{self:?} {names:?}"), files, infer).await.map(Some)
    }

    /// Refuses a schema that the format cannot fill.
    pub fn check(&self, fields: &Fields) -> Result<()> {
        let supports = |data_type: &DataType| match self {
            Self::Csv(_) => !data_type::is_complex(data_type) && !data_type.is_null(),
            Self::Json(_) => true,
            Self::Text(_) => *data_type == data_type::STRING,
        };
        if let Some(field) = fields.iter().find(|field| !supports(field.data_type())) {
            return Err(unsupported_column(self.name(), field));
        }
        if matches!(self, Self::Text(_)) && fields.len() != 1 {
            let message =
                format!("Text data source supports only a single column, and you have {}.", fields.len());
            return Err(SparkError::analysis("TEXT_DATA_SOURCE_WITH_MULTI_COLUMNS", message));
        }
        self.tolerance().map_or(Ok(()), |tolerance| check_corrupt_column(fields, &tolerance.corrupt_column))
    }

    pub fn plan(&self, selection: Selection, tasks: usize, max_bytes: u64) -> Result<Arc<dyn ExecutionPlan>> {
        let scan = Scan::new(self.clone(), &selection, tasks, max_bytes)?;
        if let Some(tolerance) = self.tolerance() {
            tolerance.check_query(scan.wanted(&selection.output)?.as_ref())?;
        }
        Ok(Arc::new(LeafExec::new(scan, selection.output)))
    }

    fn framing(&self) -> &Framing {
        match self {
            Self::Csv(csv) => &csv.framing,
            Self::Json(json) => &json.framing,
            Self::Text(text) => &text.framing,
        }
    }

    fn tolerance(&self) -> Option<&Tolerance> {
        match self {
            Self::Csv(csv) => Some(&csv.tolerance),
            Self::Json(json) => Some(&json.tolerance),
            Self::Text(_) => None,
        }
    }

    /// `wanted` is some of the `columns` that the files have.
    fn decoder(&self, wanted: SchemaRef, columns: &[String], place: Place) -> Result<Box<dyn Decoder>> {
        Ok(match self {
            Self::Csv(csv) => Box::new(csv.decoder(wanted, columns, place)?),
            Self::Json(json) => Box::new(json.decoder(wanted, place)?),
            Self::Text(text) => Box::new(text.decoder(wanted)),
        })
    }
}
