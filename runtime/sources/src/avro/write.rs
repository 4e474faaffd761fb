//! Writes Avro. The library makes the schema: given one, it would encode by that but write its own in the header.

use std::sync::Arc;

use arrow::array::RecordBatch;
use arrow::compute::cast;
use arrow::datatypes::{DataType, Field, FieldRef, Schema, SchemaRef};
use arrow_avro::compression::CompressionCodec;
use arrow_avro::errors::AvroError;
use arrow_avro::schema::{AVRO_NAME_METADATA_KEY, AVRO_NAMESPACE_METADATA_KEY};
use arrow_avro::writer::format::AvroOcfFormat;
use arrow_avro::writer::{AvroWriter, WriterBuilder};
use firesteel_functions::options::Options;
use firesteel_types::data_type::{self, map_entry};
use firesteel_types::{Result, SparkError};
use itertools::Itertools;
use serde::{Deserialize, Serialize};

use crate::Context;
use crate::format::Kind;
use crate::report::{illegal, unknown_codec, unsupported_column};
use crate::write::{Encoder, SharedBytes};

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct AvroOutput {
    codec: String,
    record_name: String,
    namespace: Option<String>,
}

impl AvroOutput {
    pub fn new(fields: &[Field], options: &mut Options, context: &Context) -> Result<Self> {
        context.refuse("spark.sql.avro.datetimeRebaseModeInWrite", "LEGACY")?;
        options.refuse(&["avroSchema", "avroSchemaUrl"])?;
        fields.iter().try_for_each(|field| check(field, field.data_type()))?;
        let record_name = options.take("recordName").unwrap_or_else(|| "topLevelRecord".to_owned());
        check_name(&record_name)?;
        let codec = context.option(options, "compression", "spark.sql.avro.compression.codec").to_lowercase();
        let output = Self {
            codec,
            record_name,
            namespace: options.take("recordNamespace").filter(|own| !own.is_empty()),
        };
        output.compression().map(|_| output)
    }

    fn compression(&self) -> Result<Option<CompressionCodec>> {
        Ok(Some(match self.codec.as_str() {
            "uncompressed" => return Ok(None),
            "snappy" => CompressionCodec::Snappy,
            "deflate" => CompressionCodec::Deflate,
            "bzip2" => CompressionCodec::Bzip2,
            "xz" => CompressionCodec::Xz,
            "zstandard" => CompressionCodec::ZStandard,
            other => return Err(unknown_codec(other, "uncompressed, snappy, deflate, bzip2, xz, zstandard")),
        }))
    }

    pub fn ending(&self) -> String {
        if matches!(self.compression(), Ok(Some(_))) {
            format!(".{}.avro", self.codec)
        } else {
            ".avro".to_owned()
        }
    }

    pub fn encoder(&self, schema: &SchemaRef) -> Result<Box<dyn Encoder>> {
        let names = [
            (AVRO_NAME_METADATA_KEY, Some(&self.record_name)),
            (AVRO_NAMESPACE_METADATA_KEY, self.namespace.as_ref()),
        ];
        let metadata =
            names.into_iter().filter_map(|(key, name)| Some((key.to_owned(), name?.clone()))).collect();
        let schema = Schema::new_with_metadata(schema.fields().iter().map(encodable).collect_vec(), metadata);
        let (bytes, builder) = (
            SharedBytes::default(),
            WriterBuilder::new(schema.clone()).with_compression(self.compression()?),
        );
        let writer = builder.build::<_, AvroOcfFormat>(bytes.clone()).map_err(failure)?;
        Ok(Box::new(Blocks { writer, bytes, schema: Arc::new(schema) }))
    }
}

/// The library would change it without a word.
fn check_name(name: &str) -> Result<()> {
    let is_plain = name.chars().all(|c| c.is_ascii_alphanumeric() || c == '_')
        && name.starts_with(|c: char| !c.is_ascii_digit());
    let message = format!("`{name}` is no name for Avro, which takes ASCII letters, digits and `_`.");
    if is_plain { Ok(()) } else { Err(illegal("INVALID_COLUMN_NAME_AS_PATH", message)) }
}

/// `of` is the type of `field`, or of a part of it.
fn check(field: &Field, of: &DataType) -> Result<()> {
    use DataType::*;
    check_name(field.name())?;
    match of {
        Boolean | Utf8View | Binary | Date32 | Timestamp(..) => Ok(()),
        List(element) => check(field, element.data_type()),
        _ if of.is_numeric() => Ok(()),
        _ if let Some((Utf8View, value)) = map_entry(of) => check(field, value),
        _ if let Some(fields) = data_type::struct_fields(of) => {
            fields.iter().try_for_each(|own| check(own, own.data_type()))
        }
        _ => Err(unsupported_column(Kind::Avro, field)),
    }
}

/// In the Arrow types that the library has encoders for.
fn encodable(field: &FieldRef) -> Field {
    use DataType::*;
    Field::clone(field).with_data_type(match field.data_type() {
        Int8 | Int16 => Int32,
        Utf8View => Utf8,
        List(element) => List(Arc::new(encodable(element))),
        Map(entries, is_sorted) => Map(Arc::new(encodable(entries)), *is_sorted),
        Struct(fields) => Struct(fields.iter().map(encodable).collect()),
        other => other.clone(),
    })
}

fn failure(error: AvroError) -> SparkError {
    SparkError::internal(format!("Cannot encode Avro: {error}"))
}

struct Blocks {
    writer: AvroWriter<SharedBytes>,
    bytes: SharedBytes,
    schema: SchemaRef,
}

impl Encoder for Blocks {
    fn encode(&mut self, batch: &RecordBatch) -> Result<Vec<u8>> {
        let columns = batch
            .columns()
            .iter()
            .zip(self.schema.fields())
            .map(|(array, field)| cast(array, field.data_type()));
        self.writer
            .write(&RecordBatch::try_new(self.schema.clone(), columns.try_collect()?)?)
            .map_err(failure)?;
        Ok(self.bytes.take())
    }

    fn finish(mut self: Box<Self>) -> Result<Vec<u8>> {
        self.writer.finish().map_err(failure)?;
        Ok(self.bytes.take())
    }
}
