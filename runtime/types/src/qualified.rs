//! Types that Arrow cannot tell from a plainer one: `INTERVAL HOUR` from `DAY TO SECOND`, `TIME(3)` from `TIME`.
//!
//! Each is a struct of one marked field, which has the plain type and is named as Spark names the whole.
//! So the qualifier is part of the type, and passes through any operator or nested value unaided.

use std::sync::Arc;

use arrow::array::{Array, ArrayRef, AsArray, StructArray, make_array};
use arrow::buffer::NullBuffer;
use arrow::datatypes::{DataType, Field};
use arrow::error::ArrowError;
use datafusion::common::ScalarValue;

const MARK: &str = "firesteel.qualified";

pub(crate) fn new(name: String, plain: DataType) -> DataType {
    let mark = [(MARK.to_owned(), String::new())];
    DataType::Struct(vec![Field::new(name, plain, true).with_metadata(mark.into())].into())
}

fn field(data_type: &DataType) -> Option<&Field> {
    let DataType::Struct(fields) = data_type else { return None };
    let [field] = &fields[..] else { return None };
    field.metadata().contains_key(MARK).then_some(field.as_ref())
}

/// Spark's name for a qualified type.
pub(crate) fn name(data_type: &DataType) -> Option<&str> {
    field(data_type).map(|field| field.name().as_str())
}

/// The type without its qualifier, if it has one.
pub fn plain(data_type: &DataType) -> &DataType {
    field(data_type).map_or(data_type, Field::data_type)
}

/// The same values in their plain type.
pub fn unwrap(array: &dyn Array) -> Result<ArrayRef, ArrowError> {
    if field(array.data_type()).is_none() {
        return Ok(array.slice(0, array.len()));
    }
    let values = array.as_struct().column(0);
    let nulls = NullBuffer::union(array.nulls(), values.nulls());
    Ok(make_array(values.to_data().into_builder().nulls(nulls).build()?))
}

/// Gives values of `to`'s plain type the type `to`.
pub fn wrap(values: ArrayRef, to: &DataType) -> Result<ArrayRef, ArrowError> {
    match to {
        DataType::Struct(fields) if field(to).is_some() => {
            let nulls = values.nulls().cloned();
            Ok(Arc::new(StructArray::try_new(fields.clone(), vec![values], nulls)?))
        }
        _ => Ok(values),
    }
}

/// Gives a value of `to`'s plain type the type `to`.
pub fn literal(value: ScalarValue, to: &DataType) -> crate::Result<ScalarValue> {
    Ok(ScalarValue::try_from_array(&wrap(value.to_array()?, to)?, 0)?)
}
