//! The type that holds some JSON values. A struct has the union of their fields, sorted by name.

use std::collections::HashMap;

use arrow::datatypes::{DataType, Field, Fields};
use firesteel_types::data_type::{self, MAX_DECIMAL_PRECISION};
use itertools::Itertools;
use serde::{Deserialize, Serialize};

use super::syntax::{Node, Value};

#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
pub struct Inference {
    pub primitives_as_string: bool,
    pub drop_null_fields: bool,
}

#[derive(Debug, Default)]
pub enum Shape {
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
    pub fn admit(&mut self, node: &Node) {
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

    pub fn merge(&mut self, other: Self) {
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

    pub fn field_count(&self) -> usize {
        match self {
            Self::Array(element) => element.field_count(),
            Self::Struct(fields) => fields.values().map(|field| 1 + field.field_count()).sum(),
            _ => 0,
        }
    }

    /// `None` for what Spark leaves out, such as a struct without fields.
    pub fn data_type(self, inference: Inference) -> Option<DataType> {
        Some(match self {
            Self::Null if inference.drop_null_fields => return None,
            Self::Array(element) => data_type::array(element.data_type(inference)?),
            Self::Struct(fields) => {
                let sorted = fields.into_iter().sorted_by(|a, b| a.0.encode_utf16().cmp(b.0.encode_utf16()));
                let named = sorted.filter(|(name, _)| !name.is_empty());
                let fields = named
                    .filter_map(|(name, shape)| Some(Field::new(name, shape.data_type(inference)?, true)));
                DataType::Struct(Some(fields.collect::<Fields>()).filter(|fields| !fields.is_empty())?)
            }
            _ if inference.primitives_as_string => data_type::STRING,
            Self::Null | Self::String => data_type::STRING,
            Self::Boolean => DataType::Boolean,
            Self::Long => DataType::Int64,
            Self::Decimal(digits) => DataType::Decimal128(digits, 0),
            Self::Double => DataType::Float64,
        })
    }
}
