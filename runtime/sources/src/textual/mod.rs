//! What CSV, JSON, XML and text share: decoding files, inferring from them, and malformed records.

mod charset;
mod inference;
mod malformed;
mod reader;

use arrow::array::RecordBatch;
use arrow::datatypes::{DataType, Fields, Schema, SchemaRef};
use datafusion::physical_plan::metrics::Count;
use firesteel_functions::Settings;
use firesteel_functions::options::check_corrupt_column;
use firesteel_functions::xml::Rows;
use firesteel_types::{Result, data_type};
use futures::stream::{self, BoxStream, StreamExt};
use serde::{Deserialize, Serialize};

pub use self::charset::Charset;
pub use self::inference::{Survey, survey};
pub use self::malformed::{Fault, Mode, Tolerance};
pub use self::reader::{Block, Framing, Reader};
use crate::csv::Csv;
use crate::files::FileSet;
use crate::format::Kind;
use crate::json::Json;
use crate::names::Names;
use crate::report::unsupported_column;
use crate::scan::Split;
use crate::stores::Store;
use crate::text::{self, Text};
use crate::xml::Xml;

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
    Xml(Xml),
}

impl Textual {
    pub fn kind(&self) -> Kind {
        match self {
            Self::Csv(_) => Kind::Csv,
            Self::Json(_) => Kind::Json,
            Self::Text(_) => Kind::Text,
            Self::Xml(_) => Kind::Xml,
        }
    }

    /// `None` if there is no file to look at.
    pub async fn infer(&self, files: &FileSet, names: Names) -> Result<Option<Fields>> {
        let infer = async {
            match self {
                Self::Csv(csv) => csv.infer(files, names).await,
                Self::Json(json) => json.infer(files).await,
                Self::Text(_) => Ok(Text::fields()),
                Self::Xml(xml) => xml.infer(files).await,
            }
        };
        if !files.found_any && !matches!(self, Self::Text(_)) {
            return Ok(None);
        }
        inference::remembered(&format!("{self:?} {names:?}"), files, infer).await.map(Some)
    }

    /// Refuses a schema that the format cannot fill.
    pub fn check(&self, fields: &Fields, settings: &Settings) -> Result<()> {
        let row = DataType::Struct(fields.clone());
        let refused = match self {
            Self::Csv(_) => {
                fields.iter().find(|own| data_type::is_complex(own.data_type()) || own.data_type().is_null())
            }
            Self::Json(_) => None,
            Self::Text(_) => return text::check(fields),
            Self::Xml(_) => {
                Rows::check(&row).map(|()| fields.iter().find(|own| !Rows::has_text_keys(own.data_type())))?
            }
        };
        if let Some(field) = refused {
            return Err(unsupported_column(self.kind(), field));
        }
        self.tolerance()
            .map_or(Ok(()), |tolerance| check_corrupt_column(fields, &tolerance.corrupt_column))?;
        settings.check_text_format(&row)
    }

    pub fn check_query(&self, wanted: &Schema) -> Result<()> {
        self.tolerance().map_or(Ok(()), |tolerance| tolerance.check_query(wanted))
    }

    pub fn framing(&self) -> &Framing {
        match self {
            Self::Csv(csv) => &csv.framing,
            Self::Json(json) => &json.framing,
            Self::Text(text) => &text.framing,
            Self::Xml(xml) => &xml.framing,
        }
    }

    fn tolerance(&self) -> Option<&Tolerance> {
        match self {
            Self::Csv(csv) => Some(&csv.tolerance),
            Self::Json(json) => Some(&json.tolerance),
            Self::Xml(xml) => Some(&xml.tolerance),
            Self::Text(_) => None,
        }
    }

    /// `wanted` is some of the `columns` that the files have.
    pub async fn read(
        &self,
        store: &Store,
        split: &Split,
        wanted: SchemaRef,
        columns: &[String],
        batch_size: usize,
        bytes_read: Count,
    ) -> Result<BoxStream<'static, Result<RecordBatch>>> {
        let place = split.place(store)?;
        let decoder: Box<dyn Decoder> = match self {
            Self::Csv(csv) => Box::new(csv.decoder(wanted, columns, place)?),
            Self::Json(json) => Box::new(json.decoder(wanted, place)?),
            Self::Text(text) => Box::new(text.decoder(wanted)),
            Self::Xml(xml) => Box::new(xml.decoder(wanted, place)),
        };
        let reader = Reader::open_counting(store, split, self.framing(), bytes_read).await?;
        let next = move |(mut reader, mut decoder): (Reader, Box<dyn Decoder>)| async move {
            let batch = reader.next(|block| decoder.decode(block, batch_size)).await?;
            Ok(batch.map(|batch| (batch, (reader, decoder))))
        };
        Ok(stream::try_unfold((reader, decoder), next).boxed())
    }
}
