//! `binaryFile`: a row for each file.

use std::sync::Arc;

use arrow::array::{
    ArrayRef, BinaryArray, Int64Array, RecordBatch, RecordBatchOptions, StringViewArray,
    TimestampMicrosecondArray,
};
use arrow::datatypes::{DataType, Field, Fields, SchemaRef};
use datafusion::physical_plan::metrics::Count;
use firesteel_types::{Result, data_type};
use itertools::Itertools;

use crate::files::hadoop_spelling;
use crate::format::Kind;
use crate::report::{unreadable, unsupported_column};
use crate::scan::Split;
use crate::stores::Store;

/// Arrow's offsets have 31 bits.
const MAX_BYTES: u64 = i32::MAX as u64;

pub fn fields() -> Fields {
    let columns = [
        ("path", data_type::STRING),
        ("modificationTime", data_type::timestamp()),
        ("length", DataType::Int64),
        ("content", data_type::BINARY),
    ];
    columns.into_iter().map(|(name, data_type)| Field::new(name, data_type, true)).collect()
}

pub fn check(given: &Fields) -> Result<()> {
    let known = fields();
    given
        .iter()
        .find(|field| !known.iter().contains(field))
        .map_or(Ok(()), |field| Err(unsupported_column(Kind::Binary, field)))
}

/// The file is not opened unless its content is wanted.
pub async fn read(store: &Store, split: &Split, wanted: SchemaRef, bytes_read: Count) -> Result<RecordBatch> {
    let (name, mut columns) = (store.name(&split.path()?), Vec::<ArrayRef>::new());
    for field in wanted.fields() {
        columns.push(match field.name().as_str() {
            "path" => Arc::new(StringViewArray::from(vec![hadoop_spelling(&name)])),
            "modificationTime" => Arc::new(
                TimestampMicrosecondArray::from(vec![split.modified_millis * 1000]).with_timezone("UTC"),
            ),
            "length" => Arc::new(Int64Array::from(vec![split.file_size.cast_signed()])),
            _ if split.file_size > MAX_BYTES => {
                return Err(unreadable("NO_HINT", &name, "It is larger than the limit of 2 GiB."));
            }
            _ => {
                let content = split.fetch(store, 0..split.file_size).await?;
                bytes_read.add(content.len());
                Arc::new(BinaryArray::from(vec![content.as_ref()]))
            }
        });
    }
    Ok(RecordBatch::try_new_with_options(
        wanted,
        columns,
        &RecordBatchOptions::new().with_row_count(Some(1)),
    )?)
}
