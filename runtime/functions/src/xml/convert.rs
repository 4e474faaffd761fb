//! Turns elements into columns.

use std::borrow::Cow;
use std::collections::HashMap;
use std::sync::Arc;

use arrow::array::{Array, ArrayRef, MapArray, StructArray};
use arrow::buffer::{NullBuffer, OffsetBuffer};
use arrow::datatypes::DataType::{self, Boolean, List, Map, Struct, Utf8View};
use arrow::datatypes::FieldRef;
use firesteel_types::{Result, SparkError, data_type};
use itertools::Itertools;

use super::document::{Element, is_blank};
use super::{Mapping, Part};
use crate::error;
use crate::kernel::list;
use crate::text::values::{Cell, Parser, strings};

/// A part, with its row and the place among the members of that row's root of the one that holds it.
#[derive(Clone, Copy)]
struct Found<'a> {
    part: Part<'a>,
    row: usize,
    place: usize,
}

type Members<'a> = Vec<(Cow<'a, str>, Found<'a>)>;

/// A column for each field, and which rows are malformed. As in Spark, such a row keeps the members of its
/// root that come before the first that does not fit.
pub fn columns(
    mapping: &Mapping,
    roots: &[Option<Element>],
    fields: &[FieldRef],
) -> Result<(Vec<ArrayRef>, Vec<bool>)> {
    let mut converter =
        Converter { mapping, parser: Parser::new(&mapping.spelling)?, faults: vec![None; roots.len()] };
    let mut members = roots
        .iter()
        .enumerate()
        .map(|(row, root)| {
            let members = root.iter().flat_map(|root| mapping.members(root)).enumerate();
            members.map(|(place, (name, part))| (name, Found { part, row, place })).collect_vec()
        })
        .collect_vec();
    let mut columns = converter.fields(&members, fields)?;
    let malformed =
        converter.faults.iter().zip(roots).map(|(fault, root)| fault.is_some() || root.is_none()).collect();
    if converter.faults.iter().any(Option::is_some) {
        members
            .iter_mut()
            .zip(&converter.faults)
            .for_each(|(members, fault)| members.truncate(fault.unwrap_or(usize::MAX)));
        columns = converter.fields(&members, fields)?;
    }
    Ok((columns, malformed))
}

struct Converter<'a> {
    mapping: &'a Mapping,
    parser: Parser,
    /// For each row, the place of the first member that does not fit.
    faults: Vec<Option<usize>>,
}

impl<'a> Converter<'a> {
    fn blame(&mut self, found: Found) {
        let fault = &mut self.faults[found.row];
        *fault = Some(fault.map_or(found.place, |earlier| earlier.min(found.place)));
    }

    fn members(&mut self, found: Option<Found<'a>>) -> Members<'a> {
        match found {
            Some(found @ Found { part: Part::Element(element), .. }) => {
                self.mapping.members(element).map(|(name, part)| (name, Found { part, ..found })).collect()
            }
            text => {
                text.into_iter().for_each(|text| self.blame(text));
                Vec::new()
            }
        }
    }

    /// An array takes every member of its name, and any other field the last.
    fn fields(&mut self, rows: &[Members<'a>], fields: &[FieldRef]) -> Result<Vec<ArrayRef>> {
        let spellings = |(at, field): (usize, &FieldRef)| (field.name().to_lowercase(), at);
        let exactly: HashMap<_, _> =
            fields.iter().map(|field| field.name().as_str()).zip(0_usize..).collect();
        let in_any_case: HashMap<_, _> = fields.iter().enumerate().map(spellings).collect();
        let mut by_field = vec![vec![Vec::new(); rows.len()]; fields.len()];
        for (row, (name, found)) in
            rows.iter().enumerate().flat_map(|(row, members)| members.iter().map(move |member| (row, member)))
        {
            if let Some(at) = exactly.get(name.as_ref()).or_else(|| in_any_case.get(&name.to_lowercase())) {
                by_field[*at][row].push(Some(*found));
            }
        }
        let columns = fields.iter().zip(by_field).map(|(field, rows)| match field.data_type() {
            List(element) => {
                let nulls = rows.iter().map(|found| !found.is_empty()).collect();
                list(
                    self.column(&rows.concat(), element.data_type())?,
                    rows.iter().map(Vec::len),
                    Some(nulls),
                )
            }
            single => self.column(&rows.iter().map(|found| *found.last()?).collect_vec(), single),
        });
        columns.collect()
    }

    fn column(&mut self, parts: &[Option<Found<'a>>], to: &DataType) -> Result<ArrayRef> {
        match to {
            plain if !data_type::is_complex(plain) => self.values(parts, plain),
            Struct(fields) => {
                let members = parts.iter().map(|found| self.members(*found)).collect_vec();
                let (columns, nulls) =
                    (self.fields(&members, fields)?, parts.iter().map(Option::is_some).collect());
                Ok(Arc::new(StructArray::try_new_with_length(
                    fields.clone(),
                    columns,
                    Some(nulls),
                    parts.len(),
                )?))
            }
            Map(entry, _) => self.maps(parts, entry),
            _ => Err(SparkError::unsupported("reading an array within an array or a map from XML")),
        }
    }

    fn maps(&mut self, parts: &[Option<Found<'a>>], entry: &FieldRef) -> Result<ArrayRef> {
        let Struct(fields) = entry.data_type() else { return Err(error::unexpected(entry.data_type())) };
        let is_filled =
            |found: &Found| !matches!(found.part, Part::Element(element) if element.contents.is_empty());
        let nulls: NullBuffer = parts.iter().map(|found| found.as_ref().is_some_and(is_filled)).collect();
        let rows = parts.iter().map(|found| {
            let members = self.members(found.filter(is_filled));
            let last: HashMap<_, _> = members.iter().cloned().collect();
            members
                .into_iter()
                .map(|(name, _)| name)
                .unique()
                .map(|name| (last.get(&name).copied(), name))
                .collect_vec()
        });
        let rows = rows.collect_vec();
        let offsets = OffsetBuffer::from_lengths(rows.iter().map(Vec::len));
        let (values, keys): (Vec<_>, Vec<_>) = rows.into_iter().flatten().unzip();
        let columns = vec![
            strings(keys.iter().map(|key| Some(key.as_ref()))),
            self.column(&values, fields[1].data_type())?,
        ];
        let entries = StructArray::try_new(fields.clone(), columns, None)?;
        Ok(Arc::new(MapArray::try_new(Arc::clone(entry), offsets, entries, Some(nulls), false)?))
    }

    fn values(&mut self, parts: &[Option<Found<'a>>], to: &DataType) -> Result<ArrayRef> {
        let cells = parts.iter().map(|found| self.cell((*found)?, to)).collect_vec();
        let column = self.parser.column(&cells, to)?;
        let failed = parts
            .iter()
            .zip(&cells)
            .enumerate()
            .filter(|(row, (_, cell))| cell.is_some() && column.is_null(*row));
        failed.filter_map(|(_, (found, _))| *found).for_each(|found| self.blame(found));
        Ok(column)
    }

    fn cell(&mut self, found: Found<'a>, to: &DataType) -> Cell<'a> {
        let text = match found.part {
            Part::Attribute(text) | Part::Text(text) => text,
            Part::Element(element) => match (element.text(), to) {
                (Some(text), Utf8View) => text,
                (Some(text), _) => Some(text).filter(|text| !is_blank(text))?,
                (None, Utf8View) => {
                    return self.mapping.value(&element.inner()).map(|inner| inner.to_owned().into());
                }
                (None, _) => {
                    self.blame(found);
                    return None;
                }
            },
        };
        Some(match (self.mapping.value(text)?, to) {
            ("1", Boolean) => "true".into(),
            ("0", Boolean) => "false".into(),
            // Java then reads as much as looks like a number, with its commas.
            (text, _) if to.is_floating() && self.parser.double(text).is_none() => text
                .chars()
                .take_while(|c| matches!(c, '0'..='9' | ',' | '.' | '-' | '+'))
                .filter(|c| *c != ',')
                .collect(),
            (text, _) => text.into(),
        })
    }
}
