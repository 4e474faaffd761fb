//! Reads Arrow arrays as Rust values. A number stands for every type of its width: `i32` reads dates too,
//! and intervals of months with any qualifier.

use std::ops::Range;

use arrow::array::{Array, ArrayRef, AsArray, BinaryArray, BooleanArray, ListArray, StringViewArray};
use arrow::buffer::ScalarBuffer;
use arrow::datatypes::{ArrowNativeType, IntervalMonthDayNano};
use firesteel_types::{Result, SparkError, qualified};

use crate::error;

/// One argument's value, or a tuple of several.
pub trait Row<'a>: Sized {
    /// How many arguments it takes up.
    const WIDTH: usize = 1;

    fn reader(args: &'a [ArrayRef]) -> Result<impl Fn(usize) -> Self>;
}

/// Where one array's elements, or one map's entries, lie among those of the whole column.
pub struct Elements(pub Range<usize>);

pub fn downcast<T: 'static>(array: &dyn Array) -> Result<&T> {
    array.as_any().downcast_ref().ok_or_else(|| error::unexpected(array.data_type()))
}

pub fn natives<T: ArrowNativeType>(array: &dyn Array) -> Result<ScalarBuffer<T>> {
    let data = array.to_data();
    match data.buffers() {
        [] if qualified::plain(array.data_type()).is_primitive() => natives(&qualified::unwrap(array)?),
        [values] if array.data_type().primitive_width() == Some(size_of::<T>()) => {
            Ok(ScalarBuffer::new(values.clone(), data.offset(), data.len()))
        }
        _ => Err(error::unexpected(array.data_type())),
    }
}

/// The first argument, and a mask that turns a row number into an index of it.
fn first(args: &[ArrayRef]) -> Result<(&dyn Array, usize)> {
    let array = args.first().ok_or_else(|| SparkError::internal("a kernel lacks an argument"))?;
    Ok((array.as_ref(), if array.len() == 1 { 0 } else { usize::MAX }))
}

macro_rules! read_natives {
    ($($native:ty),*) => {$(
        impl<'a> Row<'a> for $native {
            fn reader(args: &'a [ArrayRef]) -> Result<impl Fn(usize) -> Self> {
                let (array, mask) = first(args)?;
                let values = natives::<Self>(array)?;
                Ok(move |row: usize| values[row & mask])
            }
        }
    )*};
}
read_natives!(i8, i16, i32, i64, i128, f32, f64, IntervalMonthDayNano);

macro_rules! read_values {
    ($($value:ty: $array:ty),*) => {$(
        impl<'a> Row<'a> for $value {
            fn reader(args: &'a [ArrayRef]) -> Result<impl Fn(usize) -> Self> {
                let (array, mask) = first(args)?;
                let array = downcast::<$array>(array)?;
                Ok(move |row: usize| array.value(row & mask))
            }
        }
    )*};
}
read_values!(bool: BooleanArray, &'a str: StringViewArray, &'a [u8]: BinaryArray);

impl<'a> Row<'a> for Elements {
    fn reader(args: &'a [ArrayRef]) -> Result<impl Fn(usize) -> Self> {
        let (array, mask) = first(args)?;
        let offsets = match array.as_map_opt() {
            Some(map) => map.value_offsets(),
            None => downcast::<ListArray>(array)?.value_offsets(),
        };
        Ok(move |row: usize| Self(offsets[row & mask].as_usize()..offsets[(row & mask) + 1].as_usize()))
    }
}

macro_rules! read_tuple {
    ($width:literal: $($value:ident $at:tt),*) => {
        impl<'a, $($value: Row<'a>),*> Row<'a> for ($($value),*) {
            const WIDTH: usize = $width;

            fn reader(args: &'a [ArrayRef]) -> Result<impl Fn(usize) -> Self> {
                let readers = ($($value::reader(args.get($at..).unwrap_or_default())?),*);
                Ok(move |row: usize| ($((readers.$at)(row)),*))
            }
        }
    };
}
read_tuple!(2: A 0, B 1);
read_tuple!(3: A 0, B 1, C 2);
read_tuple!(4: A 0, B 1, C 2, D 3);
read_tuple!(5: A 0, B 1, C 2, D 3, E 4);
read_tuple!(6: A 0, B 1, C 2, D 3, E 4, F 5);
