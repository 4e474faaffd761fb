//! Rows as Arrow streams of bounded size, in the types that Spark's own server sends.

use std::sync::Arc;

use arrow::array::{Array, AsArray, RecordBatch, RecordBatchOptions, UInt64Array};
use arrow::compute::take_record_batch;
use arrow::datatypes::{DataType, Fields, Schema, SchemaRef};
use arrow::ipc::writer::StreamWriter;
use bytes::Bytes;
use firesteel_types::Result;
use firesteel_types::wire::{self, wire_field};
use itertools::Itertools;

/// A batch is halved until it is this small, or down to one row.
const MAX_BATCH_BYTES: usize = 4 << 20;

pub struct Encoder {
    source: SchemaRef,
    wire: SchemaRef,
}

impl Encoder {
    pub fn new(source: &SchemaRef) -> Self {
        let wire = Schema::new(source.fields().iter().map(wire_field).collect::<Fields>());
        Self { source: Arc::clone(source), wire: Arc::new(wire) }
    }

    pub fn source_schema(&self) -> &SchemaRef {
        &self.source
    }

    /// Cuts `batch` into pieces that fit a message. None is empty.
    pub fn split(&self, batch: RecordBatch) -> impl Iterator<Item = Result<RecordBatch>> + use<> {
        let total_rows = batch.num_rows();
        let mut pending = vec![batch];
        std::iter::from_fn(move || {
            loop {
                let piece = pending.pop().filter(|piece| piece.num_rows() > 0)?;
                let (rows, half) = (piece.num_rows(), piece.num_rows() / 2);
                if rows > 1
                    && piece.columns().iter().map(|column| size(column)).sum::<usize>() > MAX_BATCH_BYTES
                {
                    pending.extend([piece.slice(half, rows - half), piece.slice(0, half)]);
                } else if rows == total_rows {
                    return Some(Ok(piece));
                } else {
                    // Casting a mere slice of a list would convert the elements of every other slice too.
                    let indices = UInt64Array::from_iter_values(0..rows as u64);
                    return Some(take_record_batch(&piece, &indices).map_err(Into::into));
                }
            }
        })
    }

    pub fn encode(&self, batches: &[RecordBatch]) -> Result<Bytes> {
        let mut writer = StreamWriter::try_new(Vec::new(), &self.wire)?;
        for batch in batches {
            let columns = batch.columns().iter().zip(self.wire.fields());
            let columns = columns.map(|(column, field)| wire::convert(column, field.data_type()));
            let rows = RecordBatchOptions::new().with_row_count(Some(batch.num_rows()));
            writer.write(&RecordBatch::try_new_with_options(
                Arc::clone(&self.wire),
                columns.try_collect()?,
                &rows,
            )?)?;
        }
        Ok(writer.into_inner()?.into())
    }
}

/// About how many bytes `array` takes on the wire. Arrow's own measures count shared buffers whole,
/// and a string that many views repeat only once.
fn size(array: &dyn Array) -> usize {
    let elements = |offsets: &[i32], values: &dyn Array| {
        let [start, end] =
            [offsets.first(), offsets.last()].map(|offset| offset.map_or(0, |&at| at as usize));
        4 * offsets.len() + size(&values.slice(start, end - start))
    };
    match array.data_type() {
        DataType::Utf8View => array.as_string_view().lengths().map(|length| 4 + length as usize).sum(),
        DataType::List(_) => elements(array.as_list::<i32>().offsets(), array.as_list::<i32>().values()),
        DataType::Map(..) => elements(array.as_map().offsets(), array.as_map().entries()),
        DataType::Struct(_) => array.as_struct().columns().iter().map(|column| size(column)).sum(),
        _ => array.to_data().get_slice_memory_size().unwrap_or_else(|_| array.get_buffer_memory_size()),
    }
}
