//! Infers the schema of JSON records: the union of their fields, sorted by name.

use std::collections::HashMap;

use arrow::datatypes::{DataType, Field, Fields};
use firesteel_types::data_type::{self, MAX_DECIMAL_PRECISION};
use firesteel_types::{Result, SparkError};
use itertools::Itertools;

use super::syntax::{Node, Value, is_blank};
use super::{Json, NOT_AN_OBJECT, NOT_JSON};
use crate::files::FileSet;
use crate::textual::{Block, Fault, Mode, Place, Survey, survey};

/// Data that uses values as keys would grow the schema without end.
const MAX_FIELDS: usize = 20_480;

#[derive(Debug, Default)]
enum Shape {
    #[default]
    Null,
    Boolean,
    Long,
    Decimal(u8),
    Double,
    String,
    Array(Box<Shape>),
    Struct(HashMap<String, Shape>),
}

impl Shape {
    /// Widens this shape to hold `node` too. The usual case, which changes nothing, allocates nothing.
    fn admit(&mut self, node: &Node) {
        match (&mut *self, &node.value) {
            (Self::Array(element), Value::Array(nodes)) => nodes.iter().for_each(|node| element.admit(node)),
            (Self::Struct(fields), Value::Object(members)) => {
                for (name, node) in members {
                    match fields.get_mut(name.as_ref()) {
                        Some(field) => field.admit(node),
                        None => fields.entry(name.to_string()).or_default().admit(node),
                    }
                }
            }
            (Self::Null, Value::Array(_)) => {
                *self = Self::Array(Box::default());
                self.admit(node);
            }
            (Self::Null, Value::Object(_)) => {
                *self = Self::Struct(HashMap::new());
                self.admit(node);
            }
            (_, Value::Null) => {}
            (_, Value::Boolean) => self.merge(Self::Boolean),
            (_, Value::Integer) if node.text.parse::<i64>().is_ok() => self.merge(Self::Long),
            (_, Value::Integer) => self.merge(match u8::try_from(node.text.trim_start_matches('-').len()) {
                Ok(digits @ ..=MAX_DECIMAL_PRECISION) => Self::Decimal(digits),
                _ => Self::Double,
            }),
            (_, Value::Float) => self.merge(Self::Double),
            _ => *self = Self::String,
        }
    }

    fn merge(&mut self, other: Self) {
        use Shape::*;
        *self = match (std::mem::take(self), other) {
            (Null, shape) | (shape, Null) => shape,
            (Boolean, Boolean) => Boolean,
            (Long, Long) => Long,
            (Decimal(left), Decimal(right)) => Decimal(left.max(right)),
            (Decimal(digits), Long) | (Long, Decimal(digits)) => Decimal(digits.max(20)),
            (Long | Decimal(_) | Double, Long | Decimal(_) | Double) => Double,
            (Array(mut left), Array(right)) => {
                left.merge(*right);
                Array(left)
            }
            (Struct(mut left), Struct(right)) => {
                right.into_iter().for_each(|(name, shape)| left.entry(name).or_default().merge(shape));
                Struct(left)
            }
            _ => String,
        };
    }

    fn field_count(&self) -> usize {
        match self {
            Self::Array(element) => element.field_count(),
            Self::Struct(fields) => fields.values().map(|field| 1 + field.field_count()).sum(),
            _ => 0,
        }
    }

    /// `None` for what Spark leaves out, such as a struct without fields.
    fn data_type(self, json: &Json) -> Option<DataType> {
        Some(match self {
            Self::Null if json.drop_null_fields => return None,
            Self::Array(element) => data_type::array(element.data_type(json)?),
            Self::Struct(fields) => {
                let sorted = fields.into_iter().sorted_by(|a, b| a.0.encode_utf16().cmp(b.0.encode_utf16()));
                let named = sorted.filter(|(name, _)| !name.is_empty());
                let fields =
                    named.filter_map(|(name, shape)| Some(Field::new(name, shape.data_type(json)?, true)));
                DataType::Struct(Some(fields.collect::<Fields>()).filter(|fields| !fields.is_empty())?)
            }
            _ if json.primitives_as_string => data_type::STRING,
            Self::Null | Self::String => data_type::STRING,
            Self::Boolean => DataType::Boolean,
            Self::Long => DataType::Int64,
            Self::Decimal(digits) => DataType::Decimal128(digits, 0),
            Self::Double => DataType::Float64,
        })
    }
}

impl Json {
    pub async fn infer(&self, files: &FileSet) -> Result<Fields> {
        let start = |place: Place| {
            Ok(Rows { json: self.clone(), file: place.file, shape: Shape::Struct(HashMap::new()) })
        };
        let Some(rows) = survey(files, &self.framing, start).await? else { return Ok(Fields::empty()) };
        rows.check_size()?;
        match rows.shape.data_type(self) {
            Some(DataType::Struct(fields)) => Ok(fields),
            _ => Ok(Fields::empty()),
        }
    }
}

struct Rows {
    json: Json,
    file: String,
    shape: Shape,
}

impl Rows {
    fn admit(&mut self, node: &Node) -> Option<Fault<'static>> {
        if let Value::Object(_) = node.value {
            self.shape.admit(node);
            return None;
        }
        let mut shape = Shape::Null;
        shape.admit(node);
        while let Shape::Array(element) = shape {
            shape = *element;
        }
        let holds_rows = matches!(shape, Shape::Null | Shape::Struct(_));
        if holds_rows {
            self.shape.merge(shape);
        }
        (!holds_rows).then_some(NOT_AN_OBJECT)
    }

    fn check_size(&self) -> Result<()> {
        if self.shape.field_count() <= MAX_FIELDS {
            return Ok(());
        }
        let message = format!(
            "The JSON in {} has more than {MAX_FIELDS} distinct fields. Give a schema, with a MAP where keys \
             vary.",
            self.file
        );
        Err(SparkError::analysis("UNABLE_TO_INFER_SCHEMA", message))
    }
}

impl Survey for Rows {
    fn read(&mut self, block: &mut Block) -> Result<()> {
        while let Some(record) = block.record(&self.json.framing) {
            if is_blank(record) {
                continue;
            }
            let node = self.json.parse(record, block.is_lossy, &self.file)?;
            match (node.map_or(Some(NOT_JSON), |node| self.admit(&node)), self.json.tolerance.mode) {
                (None, _) | (_, Mode::DropMalformed) => {}
                (Some(fault), Mode::FailFast) => return Err(fault.error(record, &self.file)),
                (Some(_), Mode::Permissive) => {
                    let column = self.json.tolerance.corrupt_column.clone();
                    self.shape.merge(Shape::Struct([(column, Shape::String)].into()));
                }
            }
        }
        self.check_size()
    }

    fn merge(&mut self, later: Self) {
        self.shape.merge(later.shape);
    }
}
