//! Turns JSON values into a column of a given type, keeping as much of a misfit as Spark keeps.

use std::borrow::Cow;
use std::collections::HashMap;
use std::sync::Arc;

use arrow::array::{
    Array, ArrayRef, BinaryArray, BooleanArray, ListArray, MapArray, StructArray, TimestampMicrosecondArray,
};
use arrow::buffer::{NullBuffer, OffsetBuffer};
use arrow::compute::filter;
use arrow::datatypes::{DataType, FieldRef, Fields};
use base64::Engine;
use base64::prelude::BASE64_STANDARD;
use firesteel_types::data_type::{self, map_entry};
use firesteel_types::{Result, SparkError};
use itertools::Itertools;

use super::syntax::{Node, Value, non_finite};
use super::write::quoted;
use crate::coercion::{is_interval, is_time};
use crate::text::values::{Cell, Parser, strings};
use crate::text::{format_double, parse_java_double};
use crate::variant;

/// A value that may be missing.
type Slot<'n, 'a> = Option<&'n Node<'a>>;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Fit {
    Whole,
    /// Something inside the value became a null.
    Partial,
    /// The value became a null, and so does an array or a map that holds it.
    Failed,
}

pub struct Column {
    pub array: ArrayRef,
    pub fits: Vec<Fit>,
}

pub struct Converter {
    pub parser: Parser,
    /// Whether an object or a number read as a string keeps its spelling in the file.
    pub keeps_text: bool,
}

/// The elements of some arrays or maps, without those of the ones that failed.
struct Gathered {
    elements: ArrayRef,
    kept: BooleanArray,
    offsets: OffsetBuffer<i32>,
    nulls: Option<NullBuffer>,
    fits: Vec<Fit>,
}

impl Converter {
    /// A column for each of `fields`, from the members of `objects`. Names must match exactly.
    pub fn members(&self, objects: &[Slot], fields: &[FieldRef]) -> Result<Vec<Column>> {
        let positions: HashMap<&str, usize> =
            fields.iter().map(|field| field.name().as_str()).zip(0..).collect();
        let mut slots = vec![vec![None; objects.len()]; fields.len()];
        for (row, object) in objects.iter().enumerate() {
            for (name, node) in as_object(*object).unwrap_or_default() {
                if let Some(position) = positions.get(name.as_ref()) {
                    slots[*position][row] = Some(node);
                }
            }
        }
        slots.iter().zip(fields).map(|(slots, field)| self.column(slots, field.data_type())).collect()
    }

    pub(super) fn column(&self, slots: &[Slot], to: &DataType) -> Result<Column> {
        match to {
            DataType::Struct(fields) if data_type::is_complex(to) => self.structs(slots, fields),
            DataType::List(element) => self.lists(slots, element),
            DataType::Map(entries, _) => self.maps(slots, entries, to),
            _ => {
                let array = match to {
                    DataType::Timestamp(_, Some(_)) => self.timestamps(slots, to),
                    DataType::Binary => {
                        Arc::new(slots.iter().map(|slot| base64(&(*slot)?.value)).collect::<BinaryArray>())
                    }
                    _ if data_type::is_variant(to) => variant::from_nodes(slots)?,
                    _ => self
                        .parser
                        .column(&slots.iter().map(|slot| self.cell((*slot)?, to)).collect_vec(), to)?,
                };
                let nulls = array.logical_nulls();
                let is_null = |row| nulls.as_ref().is_some_and(|nulls| nulls.is_null(row));
                let fit =
                    |(row, slot): (usize, &Slot)| if is_null(row) { fit_of_null(*slot) } else { Fit::Whole };
                Ok(Column { fits: slots.iter().enumerate().map(fit).collect(), array })
            }
        }
    }

    /// The text to parse as `to`, if that type takes this kind of value.
    fn cell<'n>(&self, node: &'n Node, to: &DataType) -> Cell<'n> {
        use DataType::*;
        Some(Cow::Borrowed(match (&node.value, to) {
            (Value::Null, _) => return None,
            (Value::String(text), Utf8View | Decimal128(..) | Date32 | Timestamp(..)) => text,
            (Value::String(text), _) if is_time(to) || is_interval(to) => text,
            (Value::String(text), Float32 | Float64) => non_finite(text)?,
            (_, Utf8View) if !self.keeps_text => return Some(compact(node).into()),
            (_, Utf8View) | (Value::Boolean, Boolean) => node.text,
            // Spark's parser takes bytes without a sign too.
            (Value::Integer, Int8) if node.text.parse::<u8>().is_ok() => {
                return node.text.parse::<u8>().ok().map(|byte| byte.cast_signed().to_string().into());
            }
            (Value::Integer, _) if to.is_numeric() => node.text,
            (Value::Float, Float32 | Float64 | Decimal128(..)) => non_finite(node.text).unwrap_or(node.text),
            _ => return None,
        }))
    }

    /// A whole number counts seconds.
    fn timestamps(&self, slots: &[Slot], to: &DataType) -> ArrayRef {
        let micros = |node: &Node| match &node.value {
            Value::String(text) => self.parser.timestamp(text),
            Value::Integer => node.text.parse::<i64>().ok()?.checked_mul(1_000_000),
            _ => None,
        };
        let array: TimestampMicrosecondArray = slots.iter().map(|slot| slot.and_then(micros)).collect();
        Arc::new(array.with_data_type(to.clone()))
    }

    fn structs(&self, slots: &[Slot], fields: &Fields) -> Result<Column> {
        let members = self.members(slots, fields)?;
        let fit = |(row, slot): (usize, &Slot)| match as_object(*slot) {
            None => fit_of_null(*slot),
            Some(_) if members.iter().all(|member| member.fits[row] == Fit::Whole) => Fit::Whole,
            Some(_) => Fit::Partial,
        };
        let fits = slots.iter().enumerate().map(fit).collect();
        let nulls = slots.iter().map(|slot| as_object(*slot).is_some()).collect();
        let arrays = members.into_iter().map(|member| member.array).collect();
        let array = StructArray::try_new_with_length(fields.clone(), arrays, Some(nulls), slots.len())?;
        Ok(Column { array: Arc::new(array), fits })
    }

    fn lists(&self, slots: &[Slot], element: &FieldRef) -> Result<Column> {
        let nodes = slots.iter().filter_map(|slot| as_array(*slot)).flatten().map(Some).collect_vec();
        let elements = self.column(&nodes, element.data_type())?;
        let lists = gather(slots, |slot| as_array(slot).map(<[_]>::len), &elements)?;
        let array = ListArray::try_new(element.clone(), lists.offsets, lists.elements, lists.nulls)?;
        Ok(Column { array: Arc::new(array), fits: lists.fits })
    }

    fn maps(&self, slots: &[Slot], entries: &FieldRef, to: &DataType) -> Result<Column> {
        let (Some((DataType::Utf8View, value_type)), DataType::Struct(fields)) =
            (map_entry(to), entries.data_type())
        else {
            let message =
                format!("The keys of a JSON map are strings, so it cannot be a {}.", data_type::sql_name(to));
            return Err(SparkError::analysis("INVALID_JSON_SCHEMA_MAP_TYPE", message));
        };
        let members = slots.iter().filter_map(|slot| as_object(*slot)).flatten().collect_vec();
        let values = self.column(&members.iter().map(|(_, node)| Some(node)).collect_vec(), value_type)?;
        let maps = gather(slots, |slot| as_object(slot).map(<[_]>::len), &values)?;
        let keys = filter(&strings(members.iter().map(|(name, _)| Some(name.as_ref()))), &maps.kept)?;
        let pairs = StructArray::try_new(fields.clone(), vec![keys, maps.elements], None)?;
        let array = MapArray::try_new(entries.clone(), maps.offsets, pairs, maps.nulls, false)?;
        Ok(Column { array: Arc::new(array), fits: maps.fits })
    }
}

/// `length` says how many of `elements` a slot has, if it is a collection of the right kind.
fn gather(slots: &[Slot], length: impl Fn(Slot) -> Option<usize>, elements: &Column) -> Result<Gathered> {
    let (mut fits, mut lengths, mut kept) = (Vec::new(), Vec::new(), Vec::new());
    for slot in slots {
        let (start, length) = (kept.len(), length(*slot));
        let own = &elements.fits[start..start + length.unwrap_or(0)];
        let fit = if length.is_some() {
            own.iter().copied().max().unwrap_or(Fit::Whole)
        } else {
            fit_of_null(*slot)
        };
        kept.resize(start + own.len(), fit != Fit::Failed);
        lengths.push(length.filter(|_| fit != Fit::Failed));
        fits.push(fit);
    }
    let kept = BooleanArray::from(kept);
    Ok(Gathered {
        elements: filter(&elements.array, &kept)?,
        offsets: OffsetBuffer::from_lengths(lengths.iter().map(|length| length.unwrap_or(0))),
        nulls: Some(lengths.iter().map(Option::is_some).collect()),
        kept,
        fits,
    })
}

fn base64(value: &Value) -> Option<Vec<u8>> {
    if let Value::String(text) = value { BASE64_STANDARD.decode(text.as_bytes()).ok() } else { None }
}

/// How well a null stands for `slot`.
fn fit_of_null(slot: Slot) -> Fit {
    if slot.is_none_or(|node| matches!(node.value, Value::Null)) { Fit::Whole } else { Fit::Failed }
}

fn as_array<'n, 'a>(slot: Slot<'n, 'a>) -> Option<&'n [Node<'a>]> {
    if let Value::Array(nodes) = &slot?.value { Some(nodes) } else { None }
}

fn as_object<'n, 'a>(slot: Slot<'n, 'a>) -> Option<&'n [(Cow<'a, str>, Node<'a>)]> {
    if let Value::Object(members) = &slot?.value { Some(members) } else { None }
}

/// The value as Spark writes it.
pub(super) fn compact(node: &Node) -> String {
    match &node.value {
        Value::String(text) => quoted(text),
        Value::Float => match non_finite(node.text) {
            Some(word) => quoted(word.trim_start_matches('+')),
            None => parse_java_double(node.text).map_or_else(|| node.text.to_owned(), format_double),
        },
        Value::Array(nodes) => format!("[{}]", nodes.iter().map(compact).join(",")),
        Value::Object(members) => {
            let mut members =
                members.iter().map(|(name, node)| format!("{}:{}", quoted(name), compact(node)));
            format!("{{{}}}", members.join(","))
        }
        _ => node.text.to_owned(),
    }
}
