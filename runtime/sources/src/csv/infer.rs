//! Finds the names and types of a CSV file's columns.

use std::borrow::Cow;

use arrow::datatypes::{DataType, Field, Fields};
use firesteel_functions::text::{DecimalText, Pattern};
use firesteel_types::Result;
use firesteel_types::data_type::{self, MAX_DECIMAL_PRECISION};
use itertools::Itertools;

use super::Csv;
use super::records::Records;
use crate::files::FileSet;
use crate::names::Names;
use crate::report::unreadable;
use crate::textual::{Block, Reader, Split, Survey, survey};
use firesteel_functions::text::values::{ISO_DATE, Parser, boolean};

/// Dates in these formats also read as timestamps, when those have no format of their own.
const TIMESTAMP_COMPATIBLE: [&str; 7] =
    [ISO_DATE, "yyyy-M-d", "yyyy-M-dd", "yyyy-MM-d", "yyyy-MM", "yyyy-M", "yyyy"];

/// In the order in which Spark tries them.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
enum Guess {
    Unknown,
    Int,
    Long,
    Decimal(u8),
    Double,
    Date,
    Timestamp,
    Boolean,
    String,
}

impl Guess {
    fn data_type(self) -> DataType {
        match self {
            Self::Int => DataType::Int32,
            Self::Long => DataType::Int64,
            Self::Decimal(digits) => DataType::Decimal128(digits, 0),
            Self::Double => DataType::Float64,
            Self::Date => DataType::Date32,
            Self::Timestamp => data_type::timestamp(),
            Self::Boolean => DataType::Boolean,
            Self::Unknown | Self::String => data_type::STRING,
        }
    }
}

impl Csv {
    pub async fn infer(&self, files: &FileSet, names: Names) -> Result<Fields> {
        let Some((first_line, first_fields)) = self.first_record(files).await? else {
            return Ok(Fields::empty());
        };
        let mut guesses = vec![Guess::Unknown; first_fields.len()];
        if self.infer_schema {
            let date_format = self.spelling.date_format.as_deref().unwrap_or(ISO_DATE);
            let start = |place| {
                Ok(Types {
                    records: Records::new(self, place),
                    header: self.header.then(|| first_line.clone()),
                    guesses: guesses.clone(),
                    rules: Rules {
                        parser: Parser::new(&self.spelling)?,
                        date: self.prefer_date.then(|| Pattern::for_parsing(date_format)).transpose()?,
                        dates_are_timestamps: self.spelling.timestamp_format.is_none()
                            && TIMESTAMP_COMPATIBLE.contains(&date_format),
                    },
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
                let fields = fields.into_iter().map(|field| self.cell(field).map(Cow::into_owned));
                Ok(Some((record.to_owned(), fields.collect_vec())))
            };
            let first = Reader::open(&files.store, &split, &self.framing).await?.next(take).await?;
            match first {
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

struct Rules {
    parser: Parser,
    date: Option<Pattern>,
    dates_are_timestamps: bool,
}

impl Rules {
    /// The first type that fits `text`, starting from the one that the column has so far.
    fn guess(&self, so_far: Guess, text: &str) -> Guess {
        if so_far <= Guess::Long
            && let Ok(number) = text.parse::<i64>()
        {
            return if i32::try_from(number).is_ok() { Guess::Int } else { Guess::Long };
        }
        if so_far < Guess::Double
            && let Some(number) = DecimalText::parse(text).filter(|number| number.scale() == 0)
            && let Ok(digits @ ..=MAX_DECIMAL_PRECISION) = u8::try_from(number.precision())
        {
            return Guess::Decimal(digits);
        }
        if so_far <= Guess::Double && self.parser.double(text).is_some() {
            Guess::Double
        } else if so_far <= Guess::Date
            && self.date.as_ref().is_some_and(|date| date.parse_date(text).is_some())
        {
            Guess::Date
        } else if so_far <= Guess::Timestamp && self.parser.timestamp(text).is_some() {
            Guess::Timestamp
        } else if boolean(text).is_some() {
            Guess::Boolean
        } else {
            Guess::String
        }
    }

    fn common(&self, left: Guess, right: Guess) -> Guess {
        use Guess::*;
        match (left.min(right), left.max(right)) {
            (narrow, wide) if narrow == wide || narrow == Unknown => wide,
            (Int, Decimal(digits)) => Decimal(digits.max(10)),
            (Long, Decimal(digits)) => Decimal(digits.max(20)),
            (_, wide) if wide <= Double => wide,
            (Date, Timestamp) if self.dates_are_timestamps => Timestamp,
            _ => String,
        }
    }
}

struct Types {
    records: Records,
    /// The header's text, until it no longer needs skipping.
    header: Option<String>,
    guesses: Vec<Guess>,
    rules: Rules,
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
                if let Some(text) = self.records.csv.cell(field).filter(|text| !text.is_empty()) {
                    *guess = self.rules.common(*guess, self.rules.guess(*guess, &text));
                }
            }
        }
        Ok(())
    }

    fn merge(&mut self, later: Self) {
        for (guess, later) in self.guesses.iter_mut().zip(later.guesses) {
            *guess = self.rules.common(*guess, later);
        }
    }
}
