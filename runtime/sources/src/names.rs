//! Compares column names as `spark.sql.caseSensitive` says.

use arrow::datatypes::{DataType, Fields};
use firesteel_types::{Result, SparkError};
use itertools::Itertools;
use serde::{Deserialize, Serialize};

#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub struct Names {
    pub case_sensitive: bool,
}

impl Names {
    /// Equal for names that mean the same column.
    pub fn key(self, name: &str) -> String {
        if self.case_sensitive { name.to_owned() } else { name.to_lowercase() }
    }

    pub fn same(self, left: &str, right: &str) -> bool {
        left == right || (!self.case_sensitive && lower(left).eq(lower(right)))
    }

    pub fn position(self, fields: &Fields, name: &str) -> Option<usize> {
        fields.iter().position(|field| self.same(field.name(), name))
    }

    /// Checks the fields of nested structs too.
    pub fn check_unique(self, fields: &Fields) -> Result<()> {
        if let Some(name) = fields.iter().map(|field| self.key(field.name())).duplicates().next() {
            let message = format!(
                "The column `{name}` already exists. Choose another name or rename the existing column."
            );
            return Err(SparkError::analysis("COLUMN_ALREADY_EXISTS", message));
        }
        fields.iter().try_for_each(|field| self.check_within(field.data_type()))
    }

    fn check_within(self, data_type: &DataType) -> Result<()> {
        match data_type {
            DataType::Struct(fields) => self.check_unique(fields),
            DataType::List(inner) | DataType::Map(inner, _) => self.check_within(inner.data_type()),
            _ => Ok(()),
        }
    }
}

fn lower(name: &str) -> impl Iterator<Item = char> {
    name.chars().flat_map(char::to_lowercase)
}
