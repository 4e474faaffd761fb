//! The Arrow types in which PySpark takes rows.

use std::sync::Arc;

use arrow::datatypes::{DataType, Field, FieldRef, Fields};
use itertools::Itertools;

pub fn wire_field(field: &FieldRef) -> FieldRef {
    let data_type = match field.data_type() {
        DataType::Utf8View => DataType::Utf8,
        DataType::List(element) => DataType::List(wire_field(element)),
        DataType::Map(entries, sorted) => DataType::Map(wire_field(entries), *sorted),
        DataType::Struct(fields) => DataType::Struct(numbered(fields)),
        other => other.clone(),
    };
    Arc::new(Field::new(field.name(), data_type, field.is_nullable()))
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
