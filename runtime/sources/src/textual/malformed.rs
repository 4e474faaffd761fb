//! Spark's three ways with a record that does not fit the schema.

use arrow::array::{ArrayRef, BooleanArray, RecordBatch, RecordBatchOptions};
use arrow::compute::filter_record_batch;
use arrow::datatypes::{Field, FieldRef, Schema, SchemaRef};
use firesteel_functions::options::Options;
use firesteel_types::{Result, SparkError, data_type};
use serde::{Deserialize, Serialize};

use crate::report::{MALFORMED_RECORD, excerpt, unreadable, warn_once};
use firesteel_functions::text::values::strings;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Mode {
    Permissive,
    DropMalformed,
    FailFast,
}

#[derive(Clone, Copy, Debug)]
pub enum Fault<'a> {
    /// Completes the sentence "The record …".
    Record(&'static str),
    Value(&'a Field),
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Tolerance {
    pub mode: Mode,
    /// A column of this name holds the text of malformed records, and is not in the file.
    pub corrupt_column: String,
}

impl Tolerance {
    pub fn from_options(options: &mut Options) -> Self {
        let mode = match options.take("mode").map(|mode| mode.to_uppercase()).as_deref() {
            None | Some("PERMISSIVE") => Mode::Permissive,
            Some("DROPMALFORMED") => Mode::DropMalformed,
            Some("FAILFAST") => Mode::FailFast,
            Some(other) => {
                warn_once(format!(
                    "The option `mode` cannot be {}. Using PERMISSIVE, as Spark does.",
                    excerpt(other)
                ));
                Mode::Permissive
            }
        };
        Self { mode, corrupt_column: options.corrupt_column() }
    }

    /// Only the wanted columns are converted, so with no others every record would look sound.
    pub fn check_query(&self, wanted: &Schema) -> Result<()> {
        if wanted.fields().is_empty() || !self.fields_to_parse(wanted).is_empty() {
            return Ok(());
        }
        let message = format!(
            "A query of raw JSON or CSV files cannot refer only to the corrupt record column `{}`. If that \
             is the only column, no record could be parsed: the files may need the option `multiLine`.",
            self.corrupt_column
        );
        Err(SparkError::analysis("UNSUPPORTED_FEATURE.QUERY_ONLY_CORRUPT_RECORD_COLUMN", message))
    }

    pub fn fields_to_parse(&self, wanted: &Schema) -> Vec<FieldRef> {
        wanted.fields().iter().filter(|field| *field.name() != self.corrupt_column).cloned().collect()
    }

    /// Builds the batch from a column for each of `fields_to_parse`, and each row's text and fault.
    pub fn settle(
        &self,
        wanted: &SchemaRef,
        mut columns: Vec<ArrayRef>,
        records: &[&str],
        faults: &[Option<Fault>],
        file: &str,
    ) -> Result<RecordBatch> {
        let rows = || records.iter().zip(faults);
        if self.mode == Mode::FailFast
            && let Some((record, Some(fault))) = rows().find(|(_, fault)| fault.is_some())
        {
            return Err(fault.error(record, file));
        }
        if let Some((position, _)) = wanted.column_with_name(&self.corrupt_column) {
            columns.insert(position, strings(rows().map(|(record, fault)| fault.map(|_| *record))));
        }
        let options = RecordBatchOptions::new().with_row_count(Some(records.len()));
        let batch = RecordBatch::try_new_with_options(wanted.clone(), columns, &options)?;
        if self.mode != Mode::DropMalformed {
            return Ok(batch);
        }
        let sound: BooleanArray = faults.iter().map(|fault| Some(fault.is_none())).collect();
        Ok(filter_record_batch(&batch, &sound)?)
    }
}

impl Fault<'_> {
    pub fn error(self, record: &str, file: &str) -> SparkError {
        let reason = match self {
            Self::Record(reason) => reason.to_owned(),
            Self::Value(field) => {
                format!("has no {} for the column `{}`", data_type::sql_name(field.data_type()), field.name())
            }
        };
        let cause = format!(
            "{MALFORMED_RECORD} The record {} {reason}. Parse Mode: FAILFAST. \
             To read such records with nulls, set the option `mode` to PERMISSIVE.",
            excerpt(record)
        );
        unreadable("NO_HINT", file, cause)
    }
}
