//! Measures batches, and cuts or copies those that hold too much.
//!
//! A slice, or a view of a string, keeps its whole buffer alive. So a batch *uses* the bytes of its
//! own values, and *pins* those of all its buffers.

use std::sync::Arc;

use arrow::array::{
    Array, ArrayRef, AsArray, GenericByteViewArray, RecordBatch, RecordBatchOptions, UInt64Array, make_array,
};
use arrow::compute::take;
use arrow::datatypes::{ByteViewType, DataType, Schema, SchemaRef};
pub use datafusion::common::utils::memory::get_record_batch_memory_size as pinned_bytes;
use datafusion::error::Result;

/// Waste that is not worth a copy.
const SLACK_BYTES: usize = 16 << 10;

/// Whether all rows have the same, modest size.
pub fn has_fixed_width(schema: &Schema) -> bool {
    schema.fields().iter().all(|field| is_fixed_width(field.data_type()))
}

pub fn is_fixed_width(data_type: &DataType) -> bool {
    data_type.is_primitive() || matches!(data_type, DataType::Boolean | DataType::Null)
}

/// A string that many rows share counts for each, as it would in a file.
pub fn used_bytes(columns: &[ArrayRef]) -> usize {
    columns.iter().map(|column| array_bytes(column)).sum()
}

/// The bytes of an average row.
pub fn width<'a>(batches: impl IntoIterator<Item = &'a RecordBatch>) -> usize {
    let add =
        |(bytes, rows), batch: &RecordBatch| (bytes + used_bytes(batch.columns()), rows + batch.num_rows());
    let (bytes, rows) = batches.into_iter().fold((0, 0), add);
    bytes / usize::max(rows, 1)
}

fn array_bytes(array: &dyn Array) -> usize {
    match array.data_type() {
        DataType::Utf8View => view_bytes(array.as_string_view()),
        DataType::BinaryView => view_bytes(array.as_binary_view()),
        DataType::List(_) => {
            list_bytes(array.as_list::<i32>().values(), array.as_list::<i32>().value_offsets())
        }
        DataType::Map(..) => list_bytes(array.as_map().entries(), array.as_map().value_offsets()),
        DataType::Struct(_) => used_bytes(array.as_struct().columns()),
        other => match other.primitive_width() {
            Some(width) => width * array.len(),
            None => {
                array.to_data().get_slice_memory_size().unwrap_or_else(|_| array.get_buffer_memory_size())
            }
        },
    }
}

fn view_bytes<T: ByteViewType>(array: &GenericByteViewArray<T>) -> usize {
    let long_values = if array.data_buffers().is_empty() { 0 } else { array.total_buffer_bytes_used() };
    array.len() * size_of::<u128>() + long_values
}

fn list_bytes(elements: &dyn Array, offsets: &[i32]) -> usize {
    let [first, .., last] = offsets else { return 0 };
    size_of_val(offsets) + array_bytes(&elements.slice(*first as usize, (last - first) as usize))
}

/// Slices that use about `target` bytes, and at most twice as much unless they are single rows.
pub fn cut(batch: RecordBatch, target: usize) -> Vec<RecordBatch> {
    let (bytes, rows) = (used_bytes(batch.columns()), batch.num_rows());
    if bytes <= 2 * target || rows <= 1 {
        return vec![batch];
    }
    slices(batch, rows.div_ceil(bytes.div_ceil(target))).flat_map(|slice| cut(slice, target)).collect()
}

pub fn slices(batch: RecordBatch, rows: usize) -> impl Iterator<Item = RecordBatch> {
    (0..batch.num_rows())
        .step_by(rows)
        .map(move |start| batch.slice(start, rows.min(batch.num_rows() - start)))
}

/// The same rows, copied if they pin much more than they use.
pub fn tidy(batch: RecordBatch) -> Result<RecordBatch> {
    if pinned_bytes(&batch) <= 2 * used_bytes(batch.columns()) + SLACK_BYTES {
        return Ok(batch);
    }
    let columns = batch.columns().iter().map(tidy_column);
    with_columns(batch.schema_ref(), columns.collect::<Result<_>>()?, batch.num_rows())
}

pub fn tidy_column(column: &ArrayRef) -> Result<ArrayRef> {
    let is_wasteful = column.get_buffer_memory_size() > 2 * array_bytes(column);
    if is_wasteful { copy(column) } else { Ok(Arc::clone(column)) }
}

fn copy(array: &dyn Array) -> Result<ArrayRef> {
    match array.data_type() {
        DataType::Utf8View => Ok(Arc::new(array.as_string_view().gc())),
        DataType::BinaryView => Ok(Arc::new(array.as_binary_view().gc())),
        other => {
            let taken = take(array, &UInt64Array::from_iter_values(0..array.len() as u64), None)?;
            if !other.is_nested() {
                return Ok(taken);
            }
            // Views inside still point into their old buffers.
            let data = taken.to_data();
            let children =
                data.child_data().iter().map(|child| Ok(copy(&make_array(child.clone()))?.to_data()));
            let children = children.collect::<Result<_>>()?;
            Ok(make_array(data.into_builder().child_data(children).build()?))
        }
    }
}

/// The row count matters when there are no columns, as under `count(*)`.
pub fn with_columns(schema: &SchemaRef, columns: Vec<ArrayRef>, rows: usize) -> Result<RecordBatch> {
    let options = RecordBatchOptions::new().with_row_count(Some(rows));
    Ok(RecordBatch::try_new_with_options(Arc::clone(schema), columns, &options)?)
}

#[cfg(test)]
mod tests {
    use arrow::array::{ListArray, StringViewArray};
    use arrow::buffer::OffsetBuffer;
    use arrow::datatypes::Field;

    use super::*;

    /// A column of strings with these lengths, and the same again inside lists.
    fn strings(lengths: impl IntoIterator<Item = usize>) -> RecordBatch {
        let flat: ArrayRef =
            Arc::new(StringViewArray::from_iter_values(lengths.into_iter().map(|length| "x".repeat(length))));
        let field = Arc::new(Field::new_list_field(DataType::Utf8View, true));
        let offsets = OffsetBuffer::from_lengths(vec![1; flat.len()]);
        let nested: ArrayRef = Arc::new(ListArray::new(field, offsets, Arc::clone(&flat), None));
        RecordBatch::try_from_iter([("flat", flat), ("nested", nested)]).unwrap()
    }

    #[test]
    fn a_tidy_slice_lets_go_of_the_other_rows() {
        let slice = strings(1000..2000).slice(500, 2);
        assert!(pinned_bytes(&slice) > 1_000_000);
        let tidied = tidy(slice.clone()).unwrap();
        assert!(pinned_bytes(&tidied) < 10_000);
        assert_eq!(tidied, slice);
    }

    #[test]
    fn wide_rows_among_narrow_ones_are_cut_finer() {
        let pieces = cut(strings((0..1000).map(|row| if row < 900 { 1 } else { 1000 })), 5000);
        assert!(pieces.iter().all(|piece| used_bytes(piece.columns()) <= 10_000));
        assert_eq!(pieces.iter().map(RecordBatch::num_rows).sum::<usize>(), 1000);
    }
}
