//! XML: documents as rows and rows as documents, and XPath.

mod convert;
mod document;
mod read;
mod rows;
mod shape;
mod write;
mod xpath;

use std::borrow::Cow;

use firesteel_types::Result;
use serde::{Deserialize, Serialize};

use self::document::{Content, Element};
pub use self::rows::{Outline, Rows};
use crate::function::Function;
use crate::options::Options;
use crate::text::values::Spelling;

pub(crate) fn functions() -> Vec<Function> {
    [read::functions(), write::functions(), xpath::functions()].into_iter().flatten().collect()
}

/// How the parts of an element stand for the fields of a struct.
#[derive(Clone, Debug, Serialize, Deserialize)]
struct Mapping {
    spelling: Spelling,
    attribute_prefix: String,
    /// The field for an element's own text.
    value_tag: String,
    null_value: Option<String>,
    trims: bool,
    has_attributes: bool,
    has_namespaces: bool,
}

/// What a field's value is made from.
#[derive(Clone, Copy)]
enum Part<'a> {
    Attribute(&'a str),
    Text(&'a str),
    Element(&'a Element),
}

impl Mapping {
    fn new(spelling: Spelling, options: &mut Options) -> Result<Self> {
        options.without_effect(&[
            "encoding",
            "charset",
            "compression",
            "multiLine",
            "declaration",
            "rootTag",
        ]);
        Ok(Self {
            spelling,
            attribute_prefix: options.take("attributePrefix").unwrap_or_else(|| "_".to_owned()),
            value_tag: options.take("valueTag").unwrap_or_else(|| "_VALUE".to_owned()),
            null_value: options.take("nullValue"),
            trims: options.flag("ignoreSurroundingSpaces", true)?,
            has_attributes: !options.flag("excludeAttribute", false)?,
            has_namespaces: !options.flag("ignoreNamespace", false)?,
        })
    }

    /// Each part of an element with its field's name, attributes first.
    fn members<'a>(&'a self, element: &'a Element) -> impl Iterator<Item = (Cow<'a, str>, Part<'a>)> {
        let name = |name: &'a str| if self.has_namespaces { name } else { document::local(name) };
        let attributes =
            element.attributes.iter().filter(|_| self.has_attributes).map(move |(key, value)| {
                (format!("{}{}", self.attribute_prefix, name(key)).into(), Part::Attribute(value))
            });
        attributes.chain(element.contents.iter().filter_map(move |content| match content {
            Content::Element(child) => Some((name(&child.name).into(), Part::Element(child))),
            Content::Text(text) if !document::is_blank(text) => {
                Some((self.value_tag.as_str().into(), Part::Text(text)))
            }
            Content::Text(_) | Content::Comment(_) => None,
        }))
    }

    /// `None` for the text that stands for NULL.
    fn value<'a>(&self, text: &'a str) -> Option<&'a str> {
        let text = if self.trims { text.trim_matches(|c| c <= ' ') } else { text };
        Some(text).filter(|text| self.null_value.as_deref() != Some(text))
    }
}
