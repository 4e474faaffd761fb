//! Turns CSV records into batches, converting only the columns that the query wants.

use std::collections::HashMap;

use arrow::array::{Array, RecordBatch};
use arrow::datatypes::{FieldRef, SchemaRef};
use firesteel_types::{Result, SparkError};
use itertools::Itertools;

use super::Csv;
use super::records::Records;
use crate::report::{excerpt, unreadable};
use crate::textual::{Block, Decoder, Fault, Place};
use firesteel_functions::text::values::{Cell, Parser};

pub struct CsvDecoder {
    records: Records,
    parser: Parser,
    wanted: SchemaRef,
    /// The columns to convert, with their positions in a record.
    columns: Vec<(usize, FieldRef)>,
    /// How many fields a sound record has, if that is checked.
    width: Option<usize>,
    /// How many fields of a record matter.
    fields_needed: usize,
    skip_header: bool,
}

impl Csv {
    pub fn decoder(&self, wanted: SchemaRef, file_columns: &[String], place: Place) -> Result<CsvDecoder> {
        let in_record = file_columns.iter().filter(|name| **name != self.tolerance.corrupt_column);
        let positions: HashMap<_, _> = in_record.zip(0..).collect();
        let locate = |field: FieldRef| match positions.get(field.name()) {
            Some(position) => Ok((*position, field)),
            None => Err(SparkError::internal(format!("The files have no column `{}`.", field.name()))),
        };
        let columns: Vec<_> =
            self.tolerance.fields_to_parse(&wanted).into_iter().map(locate).try_collect()?;
        // As in Spark, a query of some columns does not notice that a record is too short or too long.
        let width = Some(positions.len()).filter(|width| !self.column_pruning || columns.len() == *width);
        let last_needed = width.or(columns.iter().map(|(position, _)| *position).max());
        Ok(CsvDecoder {
            skip_header: self.header && place.starts_file,
            records: Records::new(self, place),
            parser: Parser::new(&self.notation.spelling)?,
            fields_needed: last_needed.map_or(0, |last| last + 1),
            wanted,
            columns,
            width,
        })
    }
}

impl CsvDecoder {
    fn check_header(&self, names: &[Cell]) -> Result<()> {
        let is_named = |(at, field): &(usize, FieldRef)| {
            names
                .get(*at)
                .and_then(Option::as_ref)
                .is_some_and(|name| name.to_lowercase() == field.name().to_lowercase())
        };
        if !self.records.csv.checks_header
            || self.columns.iter().all(is_named) && self.width.is_none_or(|width| width == names.len())
        {
            return Ok(());
        }
        let found = excerpt(&names.iter().map(|name| name.as_deref().unwrap_or_default()).join(", "));
        let expected = self.columns.iter().map(|(_, field)| field.name()).join(", ");
        Err(unreadable(
            "NO_HINT",
            &self.records.place.file,
            format!("Its header {found} does not conform to the schema ({expected})."),
        ))
    }
}

impl Decoder for CsvDecoder {
    fn decode(&mut self, block: &mut Block, rows: usize) -> Result<Option<RecordBatch>> {
        let (mut records, mut faults, mut fields) = (Vec::new(), Vec::new(), Vec::new());
        let capacity = rows.min(block.rest.len());
        let mut cells: Vec<Vec<Cell>> = self.columns.iter().map(|_| Vec::with_capacity(capacity)).collect();
        while records.len() < rows
            && let Some(record) = self.records.next(block, &mut fields, self.fields_needed)
        {
            if std::mem::take(&mut self.skip_header) {
                self.check_header(&fields)?;
                continue;
            }
            records.push(record);
            faults.push(match self.width {
                Some(width) if fields.len() < width => Some(Fault::Record("has too few fields")),
                Some(width) if fields.len() > width => Some(Fault::Record("has too many fields")),
                _ => None,
            });
            for ((position, _), cells) in self.columns.iter().zip(&mut cells) {
                cells.push(self.records.csv.notation.cell(fields.get_mut(*position).and_then(Option::take)));
            }
        }
        if records.is_empty() {
            return Ok(None);
        }

        let mut arrays = Vec::new();
        for ((_, field), cells) in self.columns.iter().zip(&cells) {
            let array = self.parser.column(cells, field.data_type())?;
            if let Some(nulls) = array.nulls() {
                for row in (!nulls.inner()).set_indices().filter(|row| cells[*row].is_some()) {
                    faults[row].get_or_insert(Fault::Value(field));
                }
            }
            arrays.push(array);
        }
        let Records { csv, place, .. } = &self.records;
        csv.tolerance.settle(&self.wanted, arrays, &records, &faults, &place.file).map(Some)
    }
}
