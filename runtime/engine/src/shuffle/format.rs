//! How batches look inside a shuffle file, and how they come back.
//!
//! A view array is written with every buffer that it points into, however few of the bytes it uses.
//! So top-level views are compacted, and nested ones are stored as plain strings.

use std::sync::Arc;

use arrow::array::{ArrayRef, AsArray, RecordBatch};
use arrow::compute::cast;
use arrow::datatypes::{DataType, FieldRef, Schema, SchemaRef};
use ballista_core::client::BlockDataStream;
use bytes::Bytes;
use datafusion::error::DataFusionError;
use datafusion::execution::SendableRecordBatchStream;
use datafusion::physical_plan::coop::make_cooperative;
use datafusion::physical_plan::stream::RecordBatchStreamAdapter;
use firesteel_types::{Result, SparkError};
use futures::stream::{self, BoxStream};
use futures::{StreamExt, TryStreamExt};

use crate::memory::with_columns;

pub fn stored_schema(schema: &Schema) -> SchemaRef {
    let stored = |field: &FieldRef| {
        if field.data_type().is_nested() { without_views(field) } else { Arc::clone(field) }
    };
    // Nullable, because DataFusion's operators do not always keep their promise of no nulls.
    let fields = schema.fields().iter().map(|field| stored(field).as_ref().clone().with_nullable(true));
    Arc::new(Schema::new(fields.collect::<Vec<_>>()))
}

fn without_views(field: &FieldRef) -> FieldRef {
    let data_type = match field.data_type() {
        DataType::Utf8View => DataType::LargeUtf8,
        DataType::BinaryView => DataType::LargeBinary,
        DataType::List(item) => DataType::List(without_views(item)),
        DataType::Map(entries, sorted) => DataType::Map(without_views(entries), *sorted),
        DataType::Struct(fields) => DataType::Struct(fields.iter().map(without_views).collect()),
        _ => return Arc::clone(field),
    };
    Arc::new(field.as_ref().clone().with_data_type(data_type))
}

/// Casts columns to the types of `schema`, and leaves out those past its end.
pub fn conform(batch: &RecordBatch, schema: &SchemaRef) -> Result<RecordBatch> {
    let columns = batch.columns().iter().zip(schema.fields()).map(|(column, field)| {
        if column.data_type() == field.data_type() {
            Ok(Arc::clone(column))
        } else {
            cast(column, field.data_type())
        }
    });
    Ok(with_columns(schema, columns.collect::<Result<_, _>>()?, batch.num_rows())?)
}

pub fn compact(batch: &RecordBatch) -> Result<RecordBatch> {
    let columns = batch.columns().iter().map(|column| -> ArrayRef {
        match column.data_type() {
            DataType::Utf8View => Arc::new(column.as_string_view().gc()),
            DataType::BinaryView => Arc::new(column.as_binary_view().gc()),
            _ => Arc::clone(column),
        }
    });
    Ok(with_columns(batch.schema_ref(), columns.collect(), batch.num_rows())?)
}

/// Reads the bytes of any number of blocks, one after another.
pub fn decode(bytes: BoxStream<'static, Result<Bytes>>, schema: SchemaRef) -> SendableRecordBatchStream {
    let batches = stream::once(async move {
        let mut bytes = Box::pin(bytes.map_err(DataFusionError::from).peekable());
        if bytes.as_mut().peek().await.is_none() {
            return Ok::<_, DataFusionError>(stream::empty().boxed());
        }
        Ok(BlockDataStream::try_new(bytes).await?.boxed())
    });
    let target = Arc::clone(&schema);
    let batches = batches.try_flatten().map(move |batch| {
        let batch =
            batch.map_err(|error| SparkError::external(format!("Cannot read shuffle data: {error}")))?;
        Ok(conform(&batch, &target)?)
    });
    make_cooperative(Box::pin(RecordBatchStreamAdapter::new(schema, batches)))
}
