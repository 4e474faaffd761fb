//! Builds Arrow arrays from Rust values.

use std::borrow::Cow;
use std::sync::Arc;

use arrow::array::{
    ArrayData, ArrayRef, BinaryBuilder, BooleanArray, ListArray, NullBufferBuilder, StringViewBuilder,
    make_array,
};
use arrow::buffer::{Buffer, NullBuffer, OffsetBuffer};
use arrow::datatypes::{ArrowNativeType, DataType, Field, IntervalMonthDayNano};
use firesteel_types::{Result, qualified};

use crate::error;

/// Arrow addresses the bytes or elements of a column with 32 bits.
const MAX_LENGTH: usize = i32::MAX as usize;

/// Refuses a value, or a batch of values, that no array could hold.
pub fn check_length(length: usize) -> Result<()> {
    if length <= MAX_LENGTH {
        return Ok(());
    }
    let message =
        format!("A function's results for one batch of rows exceed {MAX_LENGTH} bytes or elements.");
    Err(error::runtime("COLLECTION_SIZE_LIMIT_EXCEEDED.FUNCTION", message))
}

pub trait Output: Sized {
    fn collect(rows: impl Iterator<Item = Result<Option<Self>>>, data_type: &DataType) -> Result<ArrayRef>;
}

/// An array of any type whose values are as wide as `T`.
pub fn primitive<T: ArrowNativeType>(
    values: Vec<T>,
    nulls: Option<NullBuffer>,
    data_type: &DataType,
) -> Result<ArrayRef> {
    let plain = qualified::plain(data_type);
    if plain.primitive_width() != Some(size_of::<T>()) {
        return Err(error::unexpected(data_type));
    }
    let data = ArrayData::builder(plain.clone()).len(values.len()).nulls(nulls);
    Ok(qualified::wrap(make_array(data.add_buffer(Buffer::from_vec(values)).build()?), data_type)?)
}

/// Cuts `elements` into arrays of these lengths.
pub fn list(
    elements: ArrayRef,
    lengths: impl IntoIterator<Item = usize>,
    nulls: Option<NullBuffer>,
) -> Result<ArrayRef> {
    check_length(elements.len())?;
    let field = Arc::new(Field::new_list_field(elements.data_type().clone(), true));
    Ok(Arc::new(ListArray::try_new(field, OffsetBuffer::from_lengths(lengths), elements, nulls)?))
}

macro_rules! write_natives {
    ($($native:ty),*) => {$(
        impl Output for $native {
            fn collect(rows: impl Iterator<Item = Result<Option<Self>>>, data_type: &DataType) -> Result<ArrayRef> {
                let mut values = Vec::with_capacity(rows.size_hint().0);
                let mut nulls = NullBufferBuilder::new(values.capacity());
                for row in rows {
                    let value = row?;
                    nulls.append(value.is_some());
                    values.push(value.unwrap_or_default());
                }
                primitive(values, nulls.finish(), data_type)
            }
        }
    )*};
}
write_natives!(i8, i16, i32, i64, i128, f32, f64, IntervalMonthDayNano);

macro_rules! write_bytes {
    ($builder:ty: $($value:ty),*) => {$(
        impl Output for $value {
            fn collect(rows: impl Iterator<Item = Result<Option<Self>>>, _: &DataType) -> Result<ArrayRef> {
                let (mut builder, mut bytes) = (<$builder>::new(), 0);
                for row in rows {
                    let value = row?;
                    bytes += value.as_ref().map_or(0, |value| value.len());
                    check_length(bytes)?;
                    builder.append_option(value);
                }
                Ok(Arc::new(builder.finish()))
            }
        }
    )*};
}
write_bytes!(StringViewBuilder: &str, String, Cow<'_, str>);
write_bytes!(BinaryBuilder: &[u8], Vec<u8>);

impl Output for bool {
    fn collect(rows: impl Iterator<Item = Result<Option<Self>>>, _: &DataType) -> Result<ArrayRef> {
        Ok(Arc::new(rows.collect::<Result<BooleanArray>>()?))
    }
}

impl Output for Vec<&str> {
    fn collect(rows: impl Iterator<Item = Result<Option<Self>>>, _: &DataType) -> Result<ArrayRef> {
        let (mut elements, mut lengths, mut nulls) =
            (StringViewBuilder::new(), Vec::new(), NullBufferBuilder::new(0));
        for row in rows {
            let parts = row?;
            nulls.append(parts.is_some());
            lengths.push(parts.as_ref().map_or(0, Vec::len));
            parts.into_iter().flatten().for_each(|part| elements.append_value(part));
        }
        list(Arc::new(elements.finish()), lengths, nulls.finish())
    }
}
