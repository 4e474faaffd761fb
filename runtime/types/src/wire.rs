//! The Arrow types in which PySpark takes and gives rows.

use std::sync::Arc;

use arrow::array::{Array, ArrayRef, make_array};
use arrow::compute::{CastOptions, cast_with_options};
use arrow::datatypes::{DataType, Field, FieldRef, Fields};
use arrow::error::ArrowError;
use itertools::Itertools;

use crate::data_type::is_variant;
use crate::qualified;

pub fn wire_field(field: &FieldRef) -> FieldRef {
    let data_type = match qualified::plain(field.data_type()) {
        DataType::Utf8View => DataType::Utf8,
        DataType::List(element) => DataType::List(wire_field(element)),
        DataType::Map(entries, sorted) => DataType::Map(wire_field(entries), *sorted),
        whole @ DataType::Struct(fields) if !is_variant(whole) => DataType::Struct(numbered(fields)),
        other => other.clone(),
    };
    Arc::new(Field::new(field.name(), data_type, field.is_nullable()))
}

/// Arrow's strict cast, which also drops and adds the qualifiers that do not travel to or from Python.
pub fn convert(array: &ArrayRef, to: &DataType) -> Result<ArrayRef, ArrowError> {
    let strict = CastOptions { safe: false, ..CastOptions::default() };
    let plain = requalify(array, &without_qualifiers(array.data_type()))?;
    requalify(&cast_with_options(&plain, &without_qualifiers(to), &strict)?, to)
}

fn without_qualifiers(data_type: &DataType) -> DataType {
    let inner = |field: &FieldRef| {
        Arc::new(Field::clone(field).with_data_type(without_qualifiers(field.data_type())))
    };
    match qualified::plain(data_type) {
        DataType::List(element) => DataType::List(inner(element)),
        DataType::Map(entries, sorted) => DataType::Map(inner(entries), *sorted),
        DataType::Struct(fields) => DataType::Struct(fields.iter().map(inner).collect()),
        other => other.clone(),
    }
}

/// `to` differs from the array's type in nothing but qualifiers.
fn requalify(array: &ArrayRef, to: &DataType) -> Result<ArrayRef, ArrowError> {
    let parts = match qualified::plain(to) {
        _ if array.data_type() == to => return Ok(Arc::clone(array)),
        DataType::List(inner) | DataType::Map(inner, _) => std::slice::from_ref(inner),
        DataType::Struct(fields) => &fields[..],
        _ => return qualified::wrap(qualified::unwrap(array)?, to),
    };
    let data = array.to_data();
    let children = data.child_data().iter().zip(parts).map(|(child, part)| {
        requalify(&make_array(child.clone()), part.data_type()).map(|child| child.to_data())
    });
    let children = children.collect::<Result<_, _>>()?;
    Ok(make_array(data.into_builder().data_type(to.clone()).child_data(children).build()?))
}

/// PySpark reads a struct through a dict, and expects fields of one name as `a_0`, `a_1` and so on.
fn numbered(fields: &Fields) -> Fields {
    let counts = fields.iter().map(|field| field.name()).counts();
    let number = |(index, field): (usize, &FieldRef)| {
        let wire = wire_field(field);
        if counts.get(field.name()) == Some(&1) {
            return wire;
        }
        let number = fields.iter().take(index).filter(|earlier| earlier.name() == field.name()).count();
        Arc::new(Field::clone(&wire).with_name(format!("{}_{number}", field.name())))
    };
    fields.iter().enumerate().map(number).collect()
}
