//! Parquet as Spark writes it, but with timestamps in microseconds and not the deprecated INT96.

use arrow::array::RecordBatch;
use arrow::datatypes::{DataType, Field, SchemaRef};
use datafusion::parquet::arrow::ArrowWriter;
use datafusion::parquet::arrow::arrow_writer::ArrowWriterOptions;
use datafusion::parquet::basic::Compression;
use datafusion::parquet::errors::ParquetError;
use datafusion::parquet::file::metadata::KeyValue;
use datafusion::parquet::file::properties::WriterProperties;
use firesteel_functions::holds;
use firesteel_functions::options::{Options, invalid};
use firesteel_types::{Result, SparkError, data_type};
use serde::{Deserialize, Serialize};

use crate::Context;
use crate::format::Kind;
use crate::report::unknown_codec;
use crate::write::{Encoder, refuse_types};

const ROW_GROUP_BYTES: usize = 128 << 20;
/// Without it, Spark 3 takes old dates for those of Spark 2's calendar, and refuses them.
const CALENDAR_OF: (&str, &str) = ("org.apache.spark.version", "4.3.0");

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct ParquetOutput {
    codec: String,
    row_group_bytes: usize,
}

impl ParquetOutput {
    pub fn new(fields: &[Field], options: &mut Options, context: &Context) -> Result<Self> {
        context.refuse("spark.sql.parquet.writeLegacyFormat", "true")?;
        refuse_types(Kind::Parquet, fields, &DataType::is_null)?;
        if let Some(field) = fields.iter().find(|field| holds(field.data_type(), &needs_sparks_schema)) {
            let name = data_type::sql_name(field.data_type());
            return Err(SparkError::unsupported(format_args!(
                "writing {name} to Parquet (`{}`)",
                field.name()
            )));
        }
        options.without_effect(&["mergeSchema", "datetimeRebaseMode", "int96RebaseMode"]);
        options.refuse(&[
            "parquet.encryption.column.keys",
            "parquet.encryption.footer.key",
            "parquet.encryption.uniform.key",
        ])?;
        let of_session =
            context.option(options, "parquet.compression", "spark.sql.parquet.compression.codec");
        let size = |text: String| {
            text.parse().map_err(|_| invalid("parquet.block.size", &text, "a number of bytes"))
        };
        let output = Self {
            codec: options.take("compression").unwrap_or(of_session).to_lowercase(),
            row_group_bytes: options.take("parquet.block.size").map_or(Ok(ROW_GROUP_BYTES), size)?,
        };
        output.compression().map(|_| output)
    }

    /// With its mark in the names of files.
    fn compression(&self) -> Result<(Compression, &'static str)> {
        Ok(match self.codec.as_str() {
            "none" | "uncompressed" => (Compression::UNCOMPRESSED, ""),
            "snappy" => (Compression::SNAPPY, ".snappy"),
            "gzip" => (Compression::GZIP(Default::default()), ".gz"),
            "zstd" => (Compression::ZSTD(Default::default()), ".zstd"),
            // Spark cannot read large pages in the library's version of Hadoop's framing.
            "lz4" | "lz4_raw" => (Compression::LZ4_RAW, ".lz4raw"),
            "brotli" => (Compression::BROTLI(Default::default()), ".br"),
            other => return Err(unknown_codec(other, "none, snappy, gzip, zstd, lz4, lz4_raw, brotli")),
        })
    }

    pub fn ending(&self) -> String {
        format!("{}.parquet", self.compression().map_or("", |(_, mark)| mark))
    }

    pub fn encoder(&self, schema: &SchemaRef) -> Result<Box<dyn Encoder>> {
        let properties = WriterProperties::builder()
            .set_compression(self.compression()?.0)
            // Gives the parts of lists and maps their standard names.
            .set_coerce_types(true)
            .set_key_value_metadata(Some(vec![KeyValue::new(
                CALENDAR_OF.0.to_owned(),
                CALENDAR_OF.1.to_owned(),
            )]));
        let options = ArrowWriterOptions::new()
            .with_properties(properties.build())
            .with_schema_root("spark_schema".to_owned())
            .with_skip_arrow_metadata(true);
        let writer =
            ArrowWriter::try_new_with_options(Vec::new(), schema.clone(), options).map_err(failure)?;
        Ok(Box::new(RowGroups { writer, row_group_bytes: self.row_group_bytes }))
    }
}

/// Spark stores these as other types, and notes their real names in a schema of its own.
fn needs_sparks_schema(inner: &DataType) -> bool {
    use DataType::*;
    matches!(inner, Interval(_) | Duration(_) | Time64(_))
        || matches!(inner, Struct(_)) && !data_type::is_complex(inner)
}

fn failure(error: ParquetError) -> SparkError {
    SparkError::internal(format!("Cannot encode Parquet: {error}"))
}

struct RowGroups {
    writer: ArrowWriter<Vec<u8>>,
    row_group_bytes: usize,
}

impl Encoder for RowGroups {
    fn encode(&mut self, batch: &RecordBatch) -> Result<Vec<u8>> {
        self.writer.write(batch).map_err(failure)?;
        if self.writer.in_progress_size() >= self.row_group_bytes {
            return self.release();
        }
        Ok(std::mem::take(self.writer.inner_mut()))
    }

    fn held_bytes(&self) -> usize {
        self.writer.memory_size()
    }

    fn release(&mut self) -> Result<Vec<u8>> {
        self.writer.flush().map_err(failure)?;
        Ok(std::mem::take(self.writer.inner_mut()))
    }

    fn finish(self: Box<Self>) -> Result<Vec<u8>> {
        self.writer.into_inner().map_err(failure)
    }
}
