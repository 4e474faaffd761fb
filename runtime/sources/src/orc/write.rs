//! Writes ORC. `orc-rust` has only the flat types without decimals, and panics on others.

use std::fmt::Display;
use std::sync::Arc;
use std::sync::mpsc::{SyncSender, sync_channel};
use std::thread::{self, JoinHandle};

use arrow::array::RecordBatch;
use arrow::compute::cast;
use arrow::datatypes::{DataType, Field, FieldRef, Schema, SchemaRef};
use firesteel_functions::Zone;
use firesteel_functions::options::Options;
use firesteel_types::{Result, SparkError, data_type};
use itertools::Itertools;
use orc_rust::ArrowWriterBuilder;
use orc_rust::compression::CompressionType;
use serde::{Deserialize, Serialize};

use crate::Context;
use crate::calendar::Reckoning;
use crate::report::unknown_codec;
use crate::write::{Encoder, SharedBytes};

/// The library does not say how much it holds, so its stripes are kept small.
const STRIPE_BYTES: usize = 16 << 20;

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct OrcOutput {
    codec: String,
    machine_zone: Zone,
}

impl OrcOutput {
    pub fn new(fields: &[Field], options: &mut Options, context: &Context) -> Result<Self> {
        fields.iter().try_for_each(|field| stored(field).map(drop))?;
        options.without_effect(&["mergeSchema"]);
        options.refuse(&["orc.encrypt", "orc.mask"])?;
        let of_session = context.option(options, "orc.compress", "spark.sql.orc.compression.codec");
        let codec = options.take("compression").unwrap_or(of_session).to_lowercase();
        let output = Self { codec, machine_zone: context.machine_zone };
        output.compression().map(|_| output)
    }

    fn compression(&self) -> Result<Option<CompressionType>> {
        Ok(Some(match self.codec.as_str() {
            "none" | "uncompressed" => return Ok(None),
            "snappy" => CompressionType::Snappy,
            "zlib" => CompressionType::Zlib,
            "zstd" => CompressionType::Zstd,
            "lz4" => CompressionType::Lz4,
            other => return Err(unknown_codec(other, "none, snappy, zlib, zstd, lz4")),
        }))
    }

    pub fn ending(&self) -> String {
        if matches!(self.compression(), Ok(Some(_))) {
            format!(".{}.orc", self.codec)
        } else {
            ".orc".to_owned()
        }
    }

    pub fn encoder(&self, schema: &SchemaRef) -> Result<Box<dyn Encoder>> {
        let schema = Arc::new(Schema::new(
            schema.fields().iter().map(|field| stored(field)).collect::<Result<Vec<_>>>()?,
        ));
        let (bytes, compression) = (SharedBytes::default(), self.compression()?);
        let builder =
            ArrowWriterBuilder::new(bytes.clone(), schema.clone()).with_stripe_byte_size(STRIPE_BYTES);
        let builder = compression.into_iter().fold(builder, ArrowWriterBuilder::with_compression);
        let reckoning = Reckoning { is_julian: true, has_wall_clocks: true, machine_zone: self.machine_zone };
        let (batches, received) = sync_channel::<RecordBatch>(0);
        // The library's writer cannot move between threads, as a task does.
        let thread = thread::Builder::new().name("orc".to_owned()).spawn(move || {
            let mut writer = builder.try_build().map_err(failure)?;
            received
                .iter()
                .try_for_each(|batch| writer.write(&batch))
                .and_then(|()| writer.close())
                .map_err(failure)
        });
        Ok(Box::new(Stripes { batches, thread: thread.map_err(failure)?, bytes, schema, reckoning }))
    }
}

fn stored(field: &Field) -> Result<Field> {
    use DataType::*;
    let data_type = match field.data_type() {
        own @ (Boolean | Int8 | Int16 | Int32 | Int64 | Float32 | Float64 | Binary | Date32) => own.clone(),
        Utf8View => Utf8,
        Timestamp(_, Some(_)) => data_type::TIMESTAMP_NTZ,
        other => {
            let name = data_type::sql_name(other);
            return Err(SparkError::unsupported(format_args!("writing {name} to ORC (`{}`)", field.name())));
        }
    };
    Ok(Field::new(field.name(), data_type, true))
}

fn failure(error: impl Display) -> SparkError {
    SparkError::internal(format!("Cannot encode ORC: {error}"))
}

struct Stripes {
    batches: SyncSender<RecordBatch>,
    thread: JoinHandle<Result<()>>,
    bytes: SharedBytes,
    schema: SchemaRef,
    reckoning: Reckoning,
}

impl Encoder for Stripes {
    fn encode(&mut self, batch: &RecordBatch) -> Result<Vec<u8>> {
        let column = |(array, field): (_, &FieldRef)| {
            Ok::<_, SparkError>(cast(&self.reckoning.write(array, field.name())?, field.data_type())?)
        };
        let columns = batch.columns().iter().zip(self.schema.fields()).map(column).try_collect()?;
        // If the thread has stopped, `finish` says why.
        let _ = self.batches.send(RecordBatch::try_new(self.schema.clone(), columns)?);
        Ok(self.bytes.take())
    }

    fn finish(self: Box<Self>) -> Result<Vec<u8>> {
        drop(self.batches);
        self.thread.join().map_err(|_| failure("its library panicked"))??;
        Ok(self.bytes.take())
    }
}
