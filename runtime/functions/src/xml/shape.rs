//! The type that holds some elements. A struct has the union of their members, sorted by name.

use std::collections::BTreeMap;

use arrow::datatypes::DataType;
use firesteel_types::data_type;

use super::document::Element;
use super::{Mapping, Part};
use crate::csv::{Guess, Guesser};

pub enum Shape {
    Plain(Guess),
    Array(Box<Shape>),
    Struct(BTreeMap<String, Shape>),
}

pub struct Inference<'a> {
    pub mapping: &'a Mapping,
    /// Without one, every value is a string.
    pub guesser: Option<Guesser>,
}

impl Inference<'_> {
    pub fn row(&self, element: &Element) -> Shape {
        let mut fields = BTreeMap::new();
        for (name, part) in self.mapping.members(element) {
            // A name that comes twice is an array.
            let shape = match fields.remove(name.as_ref()) {
                Some(earlier) => self.merge(earlier, Shape::Array(Box::new(self.part(part)))),
                None => self.part(part),
            };
            fields.insert(name.into_owned(), shape);
        }
        Shape::Struct(fields)
    }

    fn part(&self, part: Part) -> Shape {
        match part {
            Part::Attribute(text) | Part::Text(text) => Shape::Plain(self.guess(text)),
            Part::Element(element) => match element.text() {
                Some(text) if element.attributes.is_empty() || !self.mapping.has_attributes => {
                    Shape::Plain(self.guess(text))
                }
                _ => self.row(element),
            },
        }
    }

    fn guess(&self, text: &str) -> Guess {
        let Some(text) = self.mapping.value(text).filter(|text| !text.is_empty()) else {
            return Guess::Unknown;
        };
        match self.guesser.as_ref().map_or(Guess::String, |guesser| guesser.widen(Guess::Unknown, text)) {
            Guess::Int => Guess::Long,
            Guess::Decimal(_) => Guess::Double,
            Guess::Double if text.ends_with(char::is_alphabetic) => Guess::String,
            guess => guess,
        }
    }

    pub fn merge(&self, left: Shape, right: Shape) -> Shape {
        use Shape::*;
        match (left, right) {
            (Array(left), Array(right)) => Array(Box::new(self.merge(*left, *right))),
            (Array(element), single) | (single, Array(element)) => {
                Array(Box::new(self.merge(*element, single)))
            }
            (Plain(Guess::Unknown), shape) | (shape, Plain(Guess::Unknown)) => shape,
            (Plain(left), Plain(right)) => {
                Plain(self.guesser.as_ref().map_or(Guess::String, |guesser| guesser.common(left, right)))
            }
            (Struct(mut fields), Struct(others)) => {
                for (name, shape) in others {
                    let own = fields.remove(&name).unwrap_or(Plain(Guess::Unknown));
                    fields.insert(name, self.merge(own, shape));
                }
                Struct(fields)
            }
            // Bare text is the value of an element that elsewhere has attributes too.
            (Struct(fields), text) | (text, Struct(fields)) => match fields
                .contains_key(&self.mapping.value_tag)
            {
                true => self.merge(Struct(fields), Struct([(self.mapping.value_tag.clone(), text)].into())),
                false => Plain(Guess::String),
            },
        }
    }
}

impl Shape {
    pub fn data_type(self) -> DataType {
        match self {
            Self::Plain(guess) => guess.data_type(),
            Self::Array(element) => data_type::array(element.data_type()),
            Self::Struct(fields) => {
                data_type::structure(fields.into_iter().map(|(name, shape)| (name, shape.data_type())))
            }
        }
    }
}
