//! Which Spark type a Parquet column has, and which others it may be read as.

use arrow::datatypes::{DataType, Field, Fields, TimeUnit};
use firesteel_types::data_type::{self, map_entry};

use crate::names::Names;

pub fn spark_type(stored: &DataType) -> Option<DataType> {
    if let Some((key, value)) = map_entry(stored) {
        return Some(data_type::map(spark_type(key)?, spark_type(value)?));
    }
    match stored {
        DataType::Null => Some(DataType::Int32),
        // Spark refuses these too, sooner than drop digits.
        DataType::Timestamp(TimeUnit::Nanosecond, _) => None,
        DataType::List(element) => Some(data_type::array(spark_type(element.data_type())?)),
        DataType::Struct(fields) => {
            let fields =
                fields.iter().map(|field| Some((field.name().clone(), spark_type(field.data_type())?)));
            Some(data_type::structure(fields.collect::<Option<Vec<_>>>()?))
        }
        _ => data_type::canonical(stored),
    }
}

/// Spark widens values as it reads, and never converts them: `wanted` must hold every stored value.
pub fn can_read(stored: &DataType, wanted: &DataType, names: Names) -> bool {
    use DataType::*;
    match (stored, wanted) {
        (Null, _) => true,
        (List(stored), List(wanted)) => can_read(stored.data_type(), wanted.data_type(), names),
        // The reader finds nested fields by their exact names, and would take another spelling for null.
        (Struct(stored), Struct(wanted)) => wanted.iter().all(|wanted| {
            stored.iter().filter(|stored| names.same(stored.name(), wanted.name())).all(|stored| {
                stored.name() == wanted.name() && can_read(stored.data_type(), wanted.data_type(), names)
            })
        }),
        // Inside a map it pairs fields by position.
        (Map(..), Map(..)) => map_entry(stored).zip(map_entry(wanted)).is_some_and(|(stored, wanted)| {
            [(stored.0, wanted.0), (stored.1, wanted.1)].into_iter().all(|(stored, wanted)| {
                if stored.is_nested() {
                    spark_type(stored).as_ref() == Some(wanted)
                } else {
                    can_read(stored, wanted, names)
                }
            })
        }),
        _ => spark_type(stored).is_some_and(|stored| widens(&stored, wanted)),
    }
}

pub fn widens(from: &DataType, to: &DataType) -> bool {
    use DataType::*;
    let whole_digits = |precision: &u8, scale: &i8| i16::from(*precision) - i16::from(*scale);
    match (from, to) {
        _ if from == to => true,
        // Parquet stores all three in 32 bits.
        (Int8 | Int16 | Int32, Int8 | Int16 | Int32 | Int64 | Float64) => true,
        (Int8 | Int16 | Int32, Decimal128(precision, scale)) => whole_digits(precision, scale) >= 10,
        (Int64, Decimal128(precision, scale)) => whole_digits(precision, scale) >= 20,
        (Decimal128(from_precision, from_scale), Decimal128(precision, scale)) => {
            scale >= from_scale && whole_digits(precision, scale) >= whole_digits(from_precision, from_scale)
        }
        (Float32, Float64) | (Int32, Date32) | (Date32, Timestamp(_, None)) => true,
        (Utf8View, Binary) | (Binary, Utf8View) | (Timestamp(..), Timestamp(..)) => true,
        _ => false,
    }
}

pub fn has_dates(data_type: &DataType) -> bool {
    match data_type {
        DataType::List(inner) | DataType::Map(inner, _) => has_dates(inner.data_type()),
        DataType::Struct(fields) => fields.iter().any(|field| has_dates(field.data_type())),
        _ => matches!(data_type, DataType::Date32 | DataType::Timestamp(..)),
    }
}

/// The fields of both, or the name of one whose types conflict.
pub fn merge(left: &Fields, right: &Fields, names: Names) -> Result<Fields, String> {
    let mut merged: Vec<Field> = left.iter().map(|field| field.as_ref().clone()).collect();
    for field in right {
        match names.position(left, field.name()).map(|position| &mut merged[position]) {
            None => merged.push(field.as_ref().clone()),
            Some(known) => {
                let data_type = merge_types(known.data_type(), field.data_type(), names);
                known.set_data_type(data_type.ok_or_else(|| field.name().clone())?);
            }
        }
    }
    Ok(merged.into())
}

fn merge_types(left: &DataType, right: &DataType, names: Names) -> Option<DataType> {
    use DataType::*;
    match (left, right) {
        (Struct(left), Struct(right)) => merge(left, right, names).ok().map(Struct),
        (List(left), List(right)) => {
            merge_types(left.data_type(), right.data_type(), names).map(data_type::array)
        }
        (Decimal128(left, scale), Decimal128(right, other_scale)) if scale == other_scale => {
            Some(Decimal128(*left.max(right), *scale))
        }
        _ => (left == right).then(|| left.clone()),
    }
}
