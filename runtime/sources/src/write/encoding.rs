//! How rows become the bytes of a file.

use std::io;
use std::sync::Arc;

use arrow::array::RecordBatch;
use arrow::datatypes::{DataType, Field, SchemaRef};
use firesteel_functions::options::Options;
use firesteel_functions::{Settings, Typed, holds};
use firesteel_types::{Result, SparkError, data_type};
use parking_lot::Mutex;
use serde::{Deserialize, Serialize};

use super::lines::Lines;
use crate::Context;
use crate::avro::AvroOutput;
use crate::format::Kind;
use crate::orc::OrcOutput;
use crate::parquet::ParquetOutput;
use crate::report::unsupported_column;

/// Each call returns the bytes that are ready, if any.
pub trait Encoder: Send {
    fn encode(&mut self, batch: &RecordBatch) -> Result<Vec<u8>>;

    /// The size of the rows that are held back to be stored together.
    fn held_bytes(&self) -> usize {
        0
    }

    /// Holds them back no longer.
    fn release(&mut self) -> Result<Vec<u8>> {
        Ok(Vec::new())
    }

    fn finish(self: Box<Self>) -> Result<Vec<u8>>;
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub enum Encoding {
    Parquet(ParquetOutput),
    Orc(OrcOutput),
    Avro(AvroOutput),
    Lines(Lines),
}

impl Encoding {
    /// Also gives the columns that its encoder takes in place of `columns`.
    pub fn new(
        format: &str,
        columns: Vec<(String, Typed)>,
        options: &mut Options,
        settings: &Settings,
        context: &Context,
    ) -> Result<(Self, Vec<(String, Typed)>)> {
        let kind = Kind::named(format)?;
        let fields: Vec<_> =
            columns.iter().map(|(name, value)| Field::new(name, value.data_type.clone(), true)).collect();
        let is_empty =
            |inner: &DataType| data_type::struct_fields(inner).is_some_and(|fields| fields.is_empty());
        if holds(&DataType::Struct(fields.clone().into()), &is_empty) {
            let message =
                format!("The {kind} datasource does not support writing empty or nested empty schemas.");
            return Err(SparkError::analysis("EMPTY_SCHEMA_NOT_SUPPORTED_FOR_DATASOURCE", message));
        }
        refuse_types(kind, &fields, &|inner| *inner == data_type::CALENDAR_INTERVAL)?;
        Ok(match kind {
            Kind::Parquet => (Self::Parquet(ParquetOutput::new(&fields, options, context)?), columns),
            Kind::Orc => (Self::Orc(OrcOutput::new(&fields, options, context)?), columns),
            Kind::Avro => (Self::Avro(AvroOutput::new(&fields, options, context)?), columns),
            Kind::Binary => {
                return Err(SparkError::analysis(
                    "UNSUPPORTED_FEATURE",
                    "The binaryFile datasource cannot write.",
                ));
            }
            Kind::Csv | Kind::Json | Kind::Text | Kind::Xml => {
                let (lines, line) = Lines::new(kind, &fields, columns, options, settings)?;
                (Self::Lines(lines), vec![("line".to_owned(), line)])
            }
        })
    }

    pub fn name(&self) -> Kind {
        match self {
            Self::Parquet(_) => Kind::Parquet,
            Self::Orc(_) => Kind::Orc,
            Self::Avro(_) => Kind::Avro,
            Self::Lines(lines) => lines.kind,
        }
    }

    /// How the names of files end, such as `.snappy.parquet`.
    pub fn ending(&self) -> String {
        match self {
            Self::Parquet(parquet) => parquet.ending(),
            Self::Orc(orc) => orc.ending(),
            Self::Avro(avro) => avro.ending(),
            Self::Lines(lines) => lines.ending(),
        }
    }

    pub fn encoder(&self, schema: &SchemaRef) -> Result<Box<dyn Encoder>> {
        match self {
            Self::Parquet(parquet) => parquet.encoder(schema),
            Self::Orc(orc) => orc.encoder(schema),
            Self::Avro(avro) => avro.encoder(schema),
            Self::Lines(lines) => lines.encoder(),
        }
    }
}

/// Fails, as Spark does, on a column that has such a type at any depth.
pub fn refuse_types(kind: Kind, fields: &[Field], is_refused: &impl Fn(&DataType) -> bool) -> Result<()> {
    let refused = fields.iter().find(|field| holds(field.data_type(), is_refused));
    refused.map_or(Ok(()), |field| Err(unsupported_column(kind, field)))
}

/// For a library that does not lend out the writer that it is given.
#[derive(Clone, Default)]
pub struct SharedBytes(Arc<Mutex<Vec<u8>>>);

impl SharedBytes {
    pub fn take(&self) -> Vec<u8> {
        std::mem::take(&mut self.0.lock())
    }
}

impl io::Write for SharedBytes {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.0.lock().write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}
