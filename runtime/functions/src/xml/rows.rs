//! Documents as rows, for the functions and for files.

use std::collections::BTreeMap;

use arrow::array::ArrayRef;
use arrow::datatypes::{DataType, FieldRef};
use firesteel_types::data_type::{self, STRING, map_entry};
use firesteel_types::{Result, SparkError};
use itertools::Itertools;
use serde::{Deserialize, Serialize};

use super::document::{Extent, parse};
use super::shape::{Inference, Shape};
use super::{Mapping, convert};
use crate::coercion::holds;
use crate::csv::Guesser;
use crate::options::Options;
use crate::text::values::Spelling;

/// Spark fills a field of this name with the elements that no other takes.
const WILDCARD: &str = "xs_any";

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Rows {
    mapping: Mapping,
    infers_types: bool,
    prefer_date: bool,
}

/// The struct that holds the documents seen so far.
pub struct Outline(Shape);

impl Rows {
    pub fn new(spelling: Spelling, options: &mut Options) -> Result<Self> {
        options.only("prefersDecimal", &["false"])?;
        Ok(Self {
            mapping: Mapping::new(spelling, options)?,
            infers_types: options.flag("inferSchema", true)?,
            prefer_date: options.flag("preferDate", true)?,
        })
    }

    /// Refuses what we cannot fill.
    pub fn check(row: &DataType) -> Result<()> {
        let is_wild =
            |inner: &DataType| matches!(inner, DataType::Struct(fields) if fields.find(WILDCARD).is_some());
        if holds(row, &|inner| data_type::is_variant(inner) || is_wild(inner)) {
            return Err(SparkError::unsupported(format_args!("a variant or the field `{WILDCARD}` in XML")));
        }
        Ok(())
    }

    pub fn has_text_keys(row: &DataType) -> bool {
        !holds(row, &|inner| map_entry(inner).is_some_and(|(key, _)| *key != STRING))
    }

    /// A column for each field, and which of the documents are malformed.
    pub fn columns(&self, documents: &[&str], fields: &[FieldRef]) -> Result<(Vec<ArrayRef>, Vec<bool>)> {
        let roots: Vec<_> = documents.iter().map(|text| parse(text, Extent::Row)).try_collect()?;
        convert::columns(&self.mapping, &roots, fields)
    }

    /// Widens `outline` to hold the documents, and returns the first of them that is no XML.
    pub fn survey<'a>(&self, outline: &mut Outline, documents: &[&'a str]) -> Result<Option<&'a str>> {
        let (inference, mut malformed) = (self.inference()?, None);
        for text in documents {
            match parse(text, Extent::Row)? {
                Some(root) => outline.0 = inference.merge(std::mem::take(outline).0, inference.row(&root)),
                None => malformed = malformed.or(Some(*text)),
            }
        }
        Ok(malformed)
    }

    pub fn merge(&self, left: Outline, right: Outline) -> Result<Outline> {
        Ok(Outline(self.inference()?.merge(left.0, right.0)))
    }

    fn inference(&self) -> Result<Inference<'_>> {
        let guesser = self.infers_types.then(|| Guesser::new(&self.mapping.spelling, self.prefer_date));
        Ok(Inference { mapping: &self.mapping, guesser: guesser.transpose()? })
    }
}

impl Outline {
    pub fn add_string(&mut self, name: &str) {
        if let Shape::Struct(fields) = &mut self.0 {
            fields.insert(name.to_owned(), Shape::Plain(crate::csv::Guess::String));
        }
    }

    pub fn data_type(self) -> DataType {
        self.0.data_type()
    }
}

impl Default for Outline {
    fn default() -> Self {
        Self(Shape::Struct(BTreeMap::new()))
    }
}
