//! `to_xml`.

use arrow::array::{Array, ArrayRef, StructArray};
use arrow::datatypes::DataType::{List, Map};
use firesteel_types::data_type::{self, STRING};
use firesteel_types::{Result, SparkError};
use itertools::Itertools;

use super::Mapping;
use super::document::{is_name, is_text};
use crate::coercion::{self, Param};
use crate::csv::write::{plain_texts, unless_null};
use crate::error;
use crate::function::{Function, Nulls};
use crate::kernel::{Arrays, Input, Output, downcast};
use crate::options::{FromOptions, Options};
use crate::text::values::Spelling;

pub fn functions() -> Vec<Function> {
    vec![
        Function::scalar("to_xml")
            .takes([Param::Any; 2])
            .optional(1)
            .nulls(Nulls::Always)
            .named_by_first()
            .resolve(|mut call| {
                if coercion::holds(&call.arg_type(0), &data_type::is_variant) {
                    return Err(SparkError::unsupported("`to_xml` of a variant"));
                }
                data_type::struct_fields(&call.arg_type(0)).ok_or_else(|| call.wrong_type(0, "STRUCT"))?;
                Writer::of_call(&mut call, 1)?;
                call.run(STRING)
            })
            .kernel(to_xml),
    ]
}

enum Value {
    Text(String),
    Array(Vec<Option<Value>>),
    /// Of a struct or a map.
    Members(Vec<(String, Option<Value>)>),
}

struct Writer {
    mapping: Mapping,
    row_tag: String,
    /// For the elements of an array within an array.
    item_tag: String,
    indent: String,
    checks_names: bool,
}

impl FromOptions for Writer {
    fn new(spelling: Spelling, options: &mut Options) -> Result<Self> {
        options.without_effect(&["mode"]);
        Ok(Self {
            mapping: Mapping::new(spelling, options)?,
            row_tag: options.take("rowTag").unwrap_or_else(|| "ROW".to_owned()),
            item_tag: options.take("arrayElementName").unwrap_or_else(|| "item".to_owned()),
            indent: options.take("indent").unwrap_or_else(|| " ".repeat(4)),
            checks_names: options.flag("validateName", true)?,
        })
    }
}

fn to_xml(input: &Input) -> Result<ArrayRef> {
    let writer = Writer::of_batch(input)?;
    let documents = writer.values(&input.column(0)?)?.into_iter().map(|row| {
        let document = row.map(|row| writer.element(&writer.row_tag, &row, 0)).transpose()?;
        Ok(document.map(|document| if writer.indent.is_empty() { document + "\n" } else { document }))
    });
    String::collect(documents, input.returns)
}

impl Writer {
    fn values(&self, array: &ArrayRef) -> Result<Vec<Option<Value>>> {
        Ok(match array.data_type() {
            plain if !data_type::is_complex(plain) => plain_texts(array, &self.mapping.spelling)?
                .into_iter()
                .map(|text| text.map(Value::Text))
                .collect(),
            List(_) => {
                let arrays = Arrays::of(array)?.compact()?;
                let mut elements = self.values(&arrays.elements)?.into_iter();
                arrays
                    .rows()
                    .map(|range| Some(Value::Array(elements.by_ref().take(range?.len()).collect())))
                    .collect()
            }
            Map(..) => {
                let maps = Arrays::of(array)?.compact()?;
                let keys =
                    plain_texts(&maps.field(0)?.elements, &self.mapping.spelling)?.into_iter().flatten();
                let mut entries = keys.zip(self.values(&maps.field(1)?.elements)?);
                maps.rows()
                    .map(|range| Some(Value::Members(entries.by_ref().take(range?.len()).collect())))
                    .collect()
            }
            _ => {
                let structs = downcast::<StructArray>(array)?;
                let mut columns: Vec<_> =
                    structs.columns().iter().map(|column| self.values(column)).try_collect()?;
                let rows = (0..array.len()).map(|row| {
                    let values = columns.iter_mut().map(|column| column[row].take());
                    Value::Members(
                        structs.fields().iter().map(|field| field.name().clone()).zip(values).collect(),
                    )
                });
                unless_null(array, rows)
            }
        })
    }

    fn element(&self, name: &str, value: &Value, depth: usize) -> Result<String> {
        let (mut tag, mut body) = (self.name(name)?.to_owned(), Body::default());
        match value {
            Value::Text(text) => body.add_text(text)?,
            Value::Array(items) => {
                items.iter().try_for_each(|item| self.member(&self.item_tag, item, depth, &mut body))?
            }
            Value::Members(members) => {
                for (name, value) in members {
                    match name
                        .strip_prefix(&self.mapping.attribute_prefix)
                        .filter(|_| *name != self.mapping.value_tag)
                    {
                        Some(attribute) => tag.push_str(&self.attribute(attribute, value)?),
                        None => match value {
                            Some(Value::Array(items)) => {
                                items.iter().try_for_each(|item| self.member(name, item, depth, &mut body))?
                            }
                            _ => self.member(name, value, depth, &mut body)?,
                        },
                    }
                }
            }
        }
        let last_line = if body.ends_with_element { self.new_line(depth) } else { String::new() };
        Ok(body
            .text
            .map_or_else(|| format!("<{tag}/>"), |inside| format!("<{tag}>{inside}{last_line}</{name}>")))
    }

    /// A NULL is left out, unless it has a spelling.
    fn member(&self, name: &str, value: &Option<Value>, depth: usize, body: &mut Body) -> Result<()> {
        let null = self.mapping.null_value.clone().filter(|_| value.is_none()).map(Value::Text);
        match value.as_ref().or(null.as_ref()) {
            None => {}
            Some(Value::Text(text)) if name == self.mapping.value_tag => body.add_text(text)?,
            Some(value) => {
                let line = self.new_line(depth + 1) + &self.element(name, value, depth + 1)?;
                body.text.get_or_insert_default().push_str(&line);
                body.ends_with_element = true;
            }
        }
        Ok(())
    }

    fn attribute(&self, name: &str, value: &Option<Value>) -> Result<String> {
        let text = match (value, &self.mapping.null_value) {
            (Some(Value::Text(text)), _) | (None, Some(text)) => escaped(text)?,
            (None, None) => return Ok(String::new()),
            _ => {
                return Err(SparkError::unsupported(
                    "an array, a map or a struct as an attribute in `to_xml`",
                ));
            }
        };
        let text = text.replace('"', "&quot;").replace('\n', "&#xa;").replace('\t', "&#x9;");
        Ok(format!(" {}=\"{text}\"", self.name(name)?))
    }

    fn name<'a>(&self, name: &'a str) -> Result<&'a str> {
        if is_name(name) || !self.checks_names {
            Ok(name)
        } else {
            Err(unwritable(&format!("the name `{name}`")))
        }
    }

    fn new_line(&self, depth: usize) -> String {
        if self.indent.is_empty() { String::new() } else { format!("\n{}", self.indent.repeat(depth)) }
    }
}

/// What stands between an element's tags.
#[derive(Default)]
struct Body {
    text: Option<String>,
    ends_with_element: bool,
}

impl Body {
    fn add_text(&mut self, text: &str) -> Result<()> {
        self.text.get_or_insert_default().push_str(&escaped(text)?.replace("]]>", "]]&gt;"));
        self.ends_with_element = false;
        Ok(())
    }
}

fn escaped(text: &str) -> Result<String> {
    let text = Some(text).filter(|text| is_text(text)).ok_or_else(|| unwritable("a control character"))?;
    Ok(text.replace('&', "&amp;").replace('<', "&lt;").replace('\r', "&#xd;"))
}

fn unwritable(what: &str) -> SparkError {
    error::runtime("INVALID_PARAMETER_VALUE.XML", format!("XML cannot have {what}."))
}
