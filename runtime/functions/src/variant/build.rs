//! Variants from JSON and from columns.

use std::collections::BTreeMap;

use arrow::array::{
    Array, ArrayRef, BinaryArray, BooleanArray, ListArray, MapArray, StringViewArray, StructArray,
};
use arrow::datatypes::ArrowNativeType;
use arrow::datatypes::DataType::*;
use chrono::{DateTime, NaiveDate};
use firesteel_types::data_type::{self, is_variant};
use firesteel_types::{Result, SparkError};
use itertools::Itertools;
use parquet_variant::Variant;

use super::encoding::Stored;
use super::tree::{Tree, repeated_key};
use crate::json::syntax::{Node, Value};
use crate::kernel::{Output, downcast, natives, with_integer};
use crate::text::{self, DecimalText};

/// `None` if an object repeats a key.
pub fn from_node<'a>(node: &'a Node) -> Option<Tree<'a>> {
    Some(match &node.value {
        Value::Null => Tree::NULL,
        Value::Boolean => Tree::Whole((node.text == "true").into()),
        Value::Integer | Value::Float => Tree::Whole(number(node.text)?),
        Value::String(text) => Tree::Whole(Variant::from(&**text)),
        Value::Array(nodes) => Tree::Array(nodes.iter().map(from_node).collect::<Option<_>>()?),
        Value::Object(members) => {
            let members = members.iter().map(|(key, node)| Some((&**key, from_node(node)?)));
            object(members.collect::<Option<Vec<_>>>()?).ok()?
        }
    })
}

pub fn from_nodes(nodes: &[Option<&Node>]) -> Result<ArrayRef> {
    let encode = |node: &Option<&Node>| node.and_then(from_node).as_ref().map(Tree::encode).transpose();
    Output::collect(nodes.iter().map(encode), &data_type::variant())
}

/// A number stays exact unless it has an exponent or too many digits.
fn number(text: &str) -> Option<Variant<'static, 'static>> {
    let exact = || {
        let digits = DecimalText::parse(text).filter(|_| !text.contains(['e', 'E']))?;
        let scale = i8::try_from(digits.scale()).ok()?;
        decimal(digits.to_decimal(data_type::MAX_DECIMAL_PRECISION, scale)?, scale)
    };
    let inexact = || text::parse_java_double(text).map(Variant::Double);
    text.parse().ok().map(integer).or_else(exact).or_else(inexact)
}

/// In the fewest bytes.
fn integer(value: i64) -> Variant<'static, 'static> {
    let narrow = i8::try_from(value).map(Variant::Int8).or_else(|_| i16::try_from(value).map(Variant::Int16));
    narrow.or_else(|_| i32::try_from(value).map(Variant::Int32)).unwrap_or(Variant::Int64(value))
}

pub fn decimal(unscaled: i128, scale: i8) -> Option<Variant<'static, 'static>> {
    let scale = u8::try_from(scale).ok()?;
    (i32::try_from(unscaled).ok().and_then(|small| (small, scale).try_into().ok()))
        .or_else(|| (i64::try_from(unscaled).ok()?, scale).try_into().ok())
        .or_else(|| (unscaled, scale).try_into().ok())
}

fn object<'a>(members: Vec<(&'a str, Tree<'a>)>) -> Result<Tree<'a>> {
    let mut object = BTreeMap::new();
    for (key, value) in members {
        if object.insert(key, value).is_some() {
            return Err(repeated_key(key));
        }
    }
    Ok(Tree::Object(object))
}

/// A NULL stays NULL, and one inside a value becomes a variant's null.
pub fn from_column(array: &ArrayRef) -> Result<ArrayRef> {
    let read = reader(array.as_ref())?;
    let encode = |row| array.is_valid(row).then(|| read(row)?.encode()).transpose();
    Output::collect((0..array.len()).map(encode), &data_type::variant())
}

type Reader<'a> = Box<dyn Fn(usize) -> Result<Tree<'a>> + 'a>;

fn reader<'a>(array: &'a dyn Array) -> Result<Reader<'a>> {
    let range = |offsets: &[i32], row: usize| offsets[row].as_usize()..offsets[row + 1].as_usize();
    let read: Reader<'a> = match *array.data_type() {
        Boolean => {
            let array = downcast::<BooleanArray>(array)?;
            Box::new(|row| Ok(Tree::Whole(array.value(row).into())))
        }
        Utf8View => {
            let array = downcast::<StringViewArray>(array)?;
            Box::new(|row| Ok(Tree::Whole(array.value(row).into())))
        }
        Binary => {
            let array = downcast::<BinaryArray>(array)?;
            Box::new(|row| Ok(Tree::Whole(array.value(row).into())))
        }
        Float32 => each(array, |value| Some(Variant::Float(value)))?,
        Float64 => each(array, |value| Some(Variant::Double(value)))?,
        Decimal128(_, scale) => each(array, move |unscaled| decimal(unscaled, scale))?,
        Date32 => each(array, |days| NaiveDate::from_epoch_days(days).map(Variant::Date))?,
        Timestamp(_, Some(_)) => {
            each(array, |micros| DateTime::from_timestamp_micros(micros).map(Variant::TimestampMicros))?
        }
        Timestamp(_, None) => each(array, |micros| {
            Some(Variant::TimestampNtzMicros(DateTime::from_timestamp_micros(micros)?.naive_utc()))
        })?,
        List(_) => {
            let array = downcast::<ListArray>(array)?;
            let element = reader(array.values().as_ref())?;
            Box::new(move |row| range(array.offsets(), row).map(&element).try_collect().map(Tree::Array))
        }
        Map(..) => {
            let array = downcast::<MapArray>(array)?;
            let (keys, value) =
                (downcast::<StringViewArray>(array.keys())?, reader(array.values().as_ref())?);
            Box::new(move |row| {
                object(
                    range(array.offsets(), row)
                        .map(|at| value(at).map(|value| (keys.value(at), value)))
                        .try_collect()?,
                )
            })
        }
        ref whole if is_variant(whole) => {
            let stored = Stored::of(array)?;
            Box::new(move |row| stored(row).decode().map(Tree::Whole))
        }
        Struct(ref fields) => {
            let columns = downcast::<StructArray>(array)?.columns().iter();
            let values: Vec<_> = columns.map(|column| reader(column.as_ref())).try_collect()?;
            Box::new(move |row| {
                let members = fields.iter().zip(&values);
                object(
                    members
                        .map(|(field, value)| value(row).map(|value| (field.name().as_str(), value)))
                        .try_collect()?,
                )
            })
        }
        ref other => {
            with_integer!(other, T => each(array, |value: T| Some(integer(i128::from(value) as i64))))?
        }
    };
    Ok(Box::new(move |row| if array.is_null(row) { Ok(Tree::NULL) } else { read(row) }))
}

fn each<'a, T: ArrowNativeType>(
    array: &dyn Array,
    convert: impl Fn(T) -> Option<Variant<'a, 'a>> + 'a,
) -> Result<Reader<'a>> {
    let values = natives::<T>(array)?;
    let too_far = || SparkError::unsupported("a variant of a time more than 262,000 years away");
    Ok(Box::new(move |row| convert(values[row]).map(Tree::Whole).ok_or_else(too_far)))
}
