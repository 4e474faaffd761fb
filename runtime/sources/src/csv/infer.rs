//! Finds the names and types of a CSV file's columns.

use std::borrow::Cow;

use arrow::datatypes::{Field, Fields};
use firesteel_functions::csv::{Guess, Guesser};
use firesteel_types::Result;
use itertools::Itertools;

use super::Csv;
use super::records::Records;
use crate::files::FileSet;
use crate::names::Names;
use crate::report::unreadable;
use crate::scan::Split;
use crate::textual::{Block, Reader, Survey, survey};

impl Csv {
    pub async fn infer(&self, files: &FileSet, names: Names) -> Result<Fields> {
        let Some((first_line, first_fields)) = self.first_record(files).await? else {
            return Ok(Fields::empty());
        };
        let mut guesses = vec![Guess::Unknown; first_fields.len()];
        if self.infer_schema {
            let start = |place| {
                Ok(Types {
                    records: Records::new(self, place),
                    header: self.header.then(|| first_line.clone()),
                    guesses: guesses.clone(),
                    guesser: self.notation.guesser()?,
                })
            };
            if let Some(types) = survey(files, &self.framing, start).await? {
                guesses = types.guesses;
            }
        }
        let columns = self.column_names(first_fields, names).into_iter().zip(guesses);
        Ok(columns.map(|(name, guess)| Field::new(name, guess.data_type(), true)).collect())
    }

    /// Its text and its fields. It decides how many columns there are.
    async fn first_record(&self, files: &FileSet) -> Result<Option<(String, Vec<Option<String>>)>> {
        for split in files.files.iter().map(Split::whole).collect_vec() {
            let mut records = Records::new(self, split.place(&files.store)?);
            let take = |block: &mut Block| {
                let mut fields = Vec::new();
                let Some(record) = records.next(block, &mut fields, self.max_columns.saturating_add(1))
                else {
                    return Ok(None);
                };
                records.check_width(block, fields.len());
                let fields = fields.into_iter().map(|field| self.notation.cell(field).map(Cow::into_owned));
                Ok(Some((record.to_owned(), fields.collect_vec())))
            };
            let first = async { Reader::open(&files.store, &split, &self.framing).await?.next(take).await };
            match files.leniency.excuse(first.await)?.flatten() {
                None => {}
                Some((_, fields)) if fields.len() > self.max_columns => {
                    let cause = format!(
                        "It has more than {} columns. Raise the option `maxColumns`.",
                        self.max_columns
                    );
                    return Err(unreadable("NO_HINT", &records.place.file, cause));
                }
                first => return Ok(first),
            }
        }
        Ok(None)
    }

    /// A missing name becomes `_c` and its position, and a repeated one gains its position.
    fn column_names(&self, first: Vec<Option<String>>, names: Names) -> Vec<String> {
        let counts = first.iter().flatten().counts_by(|name| names.key(name));
        let name = |(position, name): (usize, Option<String>)| match name
            .filter(|name| self.header && !name.is_empty())
        {
            None => format!("_c{position}"),
            Some(name) if counts.get(&names.key(&name)) > Some(&1) => format!("{name}{position}"),
            Some(name) => name,
        };
        first.into_iter().enumerate().map(name).collect()
    }
}

struct Types {
    records: Records,
    /// The header's text, until it no longer needs skipping.
    header: Option<String>,
    guesses: Vec<Guess>,
    guesser: Guesser,
}

impl Survey for Types {
    fn read(&mut self, block: &mut Block) -> Result<()> {
        let mut fields = Vec::new();
        while let Some(record) = self.records.next(block, &mut fields, self.guesses.len()) {
            // Line by line, Spark skips whatever equals the header, and nothing else.
            let is_header = match self.records.csv.framing.multi_line {
                true => self.header.take().is_some(),
                false => self.header.as_deref() == Some(record),
            };
            let open = self
                .guesses
                .iter_mut()
                .zip(fields.drain(..))
                .filter(|pair| !is_header && *pair.0 != Guess::String);
            for (guess, field) in open {
                if let Some(text) = self.records.csv.notation.cell(field).filter(|text| !text.is_empty()) {
                    *guess = self.guesser.widen(*guess, &text);
                }
            }
        }
        Ok(())
    }

    fn merge(&mut self, later: Self) -> Result<()> {
        for (guess, later) in self.guesses.iter_mut().zip(later.guesses) {
            *guess = self.guesser.common(*guess, later);
        }
        Ok(())
    }
}
