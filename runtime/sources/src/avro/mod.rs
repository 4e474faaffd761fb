//! Avro, through `arrow-avro`.

mod write;

use std::ops::Range;

use arrow_avro::errors::AvroError;
use arrow_avro::reader::async_reader::read_header_info;
use arrow_avro::reader::{AsyncAvroFileReader, AsyncFileReader, ReaderBuilder};
use bytes::Bytes;
use firesteel_types::{Result, SparkError};
use futures::future::BoxFuture;
use futures::{FutureExt, StreamExt, TryFutureExt, TryStreamExt};
use serde_json::Value;

pub use self::write::AvroOutput;
use crate::described::{Chunks, Opened};

const LEGACY_CALENDAR: &str = "org.apache.spark.legacyDateTime";

pub async fn open(mut chunks: Chunks) -> Result<Opened> {
    let (size, own) = (chunks.split.file_size, chunks.clone());
    let header = read_header_info(&mut chunks, size, None).await.map_err(|error| own.failure(&error))?;
    let schema = header.writer_schema().map_err(|error| own.failure(&error))?;
    if let Some(name) = serde_json::from_str(&schema.json_string).ok().as_ref().and_then(disguised_type) {
        return Err(SparkError::unsupported(format_args!("the type `{name}` in Avro ({})", own.file)));
    }
    // Only the reader that is not asynchronous shows the header's other entries.
    let bytes = own.get(0, header.header_len()).await.map_err(|error| own.failure(&error))?;
    let described = ReaderBuilder::new().build(&bytes[..]).map_err(|error| own.failure(&error))?;
    let (fields, entries) = (described.schema().fields().clone(), described.avro_header());
    let written_by = entries.get("org.apache.spark.version").unwrap_or_default();
    let is_julian = entries.get(LEGACY_CALENDAR).is_some() || written_by.starts_with(b"2.");
    let decode = move |mut wanted: Vec<usize>, batch_size| {
        // The library cannot count rows without a column.
        wanted.resize(wanted.len().max(1), 0);
        let reader = AsyncAvroFileReader::builder(chunks, size, batch_size)
            .with_range(own.split.range.clone())
            .with_projection(wanted);
        let batches = reader.build_with_header(header).map_err(|error| own.failure(&error))?;
        Ok(batches.map_err(move |error| own.failure(&error)).boxed())
    };
    Ok(Opened { fields, is_julian, decode: Box::new(decode) })
}

/// A type that the library would give another meaning than Spark does.
fn disguised_type(schema: &Value) -> Option<String> {
    match schema {
        Value::Array(parts) => parts.iter().find_map(disguised_type),
        Value::Object(parts) => {
            let text = |key| parts.get(key).and_then(Value::as_str);
            let noted = text("spark.sql.catalyst.type")
                .filter(|name| name.starts_with("interval") || name.starts_with("time("));
            let logical = text("logicalType").filter(|name| ["uuid", "variant"].contains(name));
            noted.or(logical).map(str::to_owned).or_else(|| parts.values().find_map(disguised_type))
        }
        _ => None,
    }
}

impl AsyncFileReader for Chunks {
    fn get_bytes(&mut self, range: Range<u64>) -> BoxFuture<'_, Result<Bytes, AvroError>> {
        self.get(range.start, range.end.saturating_sub(range.start)).err_into().boxed()
    }
}
