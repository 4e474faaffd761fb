//! A schema as `printSchema` prints it.

use arrow::datatypes::{DataType, Schema};
use firesteel_types::data_type;

pub fn render(schema: &Schema, depth: Option<usize>) -> String {
    let mut tree =
        Tree { text: "root\n".into(), depth: depth.filter(|&depth| depth > 0).unwrap_or(usize::MAX) };
    for field in schema.fields() {
        tree.add(0, field.name(), field.data_type(), Some(("nullable", field.is_nullable())));
    }
    tree.text
}

struct Tree {
    text: String,
    depth: usize,
}

impl Tree {
    fn add(&mut self, level: usize, name: &str, data_type: &DataType, flag: Option<(&str, bool)>) {
        if level >= self.depth {
            return;
        }
        let flag = flag.map(|(label, value)| format!(" ({label} = {value})")).unwrap_or_default();
        self.text += &format!(" |{}-- {name}: {}{flag}\n", "    |".repeat(level), type_name(data_type));
        match data_type {
            _ if let Some(fields) = data_type::struct_fields(data_type) => {
                for field in fields {
                    self.add(
                        level + 1,
                        field.name(),
                        field.data_type(),
                        Some(("nullable", field.is_nullable())),
                    );
                }
            }
            DataType::List(element) => {
                self.add(
                    level + 1,
                    "element",
                    element.data_type(),
                    Some(("containsNull", element.is_nullable())),
                );
            }
            _ if let Some((key, value)) = data_type::map_entry(data_type) => {
                self.add(level + 1, "key", key, None);
                self.add(level + 1, "value", value, Some(("valueContainsNull", true)));
            }
            _ => {}
        }
    }
}

fn type_name(data_type: &DataType) -> String {
    match data_type {
        DataType::Int8 => "byte".into(),
        DataType::Int16 => "short".into(),
        DataType::Int32 => "integer".into(),
        DataType::Int64 => "long".into(),
        DataType::List(_) => "array".into(),
        DataType::Map(..) => "map".into(),
        DataType::Struct(_) if data_type::is_complex(data_type) => "struct".into(),
        other => data_type::name(other),
    }
}
