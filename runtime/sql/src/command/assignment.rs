//! Fits a query's columns to a table's, under Spark's policy `ANSI` for storing values.

use arrow::datatypes::{DataType, FieldRef};
use datafusion::common::ScalarValue;
use firesteel_functions::{Settings, Typed, call, cast};
use firesteel_sources::StoredFiles;
use firesteel_types::data_type::{self, map_entry, sql_name, struct_fields};
use firesteel_types::{Result, SparkError};
use itertools::Itertools;

use super::describe::{declared_type, type_name};
use crate::catalog::{TableName, fold};
use crate::plan::Targets;

/// Conditions, and how their messages begin. They reach [`explain`] as the text of a `raise_error`.
const TOO_LONG: (&str, &str) = ("EXCEED_LIMIT_LENGTH", "Exceeds char/varchar type length limitation");
const TOO_LARGE: (&str, &str) =
    ("CAST_OVERFLOW_IN_TABLE_INSERT", "Fail to assign a value due to an overflow");

type Column = (String, Typed);

pub struct Target<'a> {
    pub name: &'a TableName,
    pub files: &'a StoredFiles,
    pub settings: &'a Settings,
}

impl Target<'_> {
    fn column(&self, name: &str) -> Option<&FieldRef> {
        self.files.fields.iter().find(|field| fold(field.name(), self.settings) == fold(name, self.settings))
    }

    pub fn partition_column(&self, name: &str) -> Result<&FieldRef> {
        self.column(name)
            .filter(|field| self.files.arrangement.partition_by.contains(field.name()))
            .ok_or_else(|| {
                SparkError::analysis(
                    "PARTITIONS_NOT_FOUND",
                    format!("PARTITION clause cannot contain the non-partition column `{name}`."),
                )
            })
    }

    /// All of the table's columns. Those that get no value are NULL.
    pub fn assign(&self, given: Vec<Column>, targets: &Targets, fixed: &[Column]) -> Result<Vec<Column>> {
        let value_of = |columns: &[Column], field: &FieldRef| {
            columns.iter().find(|(name, _)| name == field.name()).map(|(_, value)| value.clone())
        };
        let fields: Vec<_> = match targets {
            Targets::ByPosition => {
                self.files.fields.iter().filter(|field| value_of(fixed, field).is_none()).collect()
            }
            Targets::ByName => given
                .iter()
                .map(|(name, _)| self.named(name, "INCOMPATIBLE_DATA_FOR_TABLE.EXTRA_COLUMNS"))
                .try_collect()?,
            Targets::Listed(names) => names
                .iter()
                .map(|name| self.named(name, "UNRESOLVED_COLUMN.WITH_SUGGESTION"))
                .try_collect()?,
        };
        if let Some(name) = fields
            .iter()
            .map(|field| field.name())
            .chain(fixed.iter().map(|(name, _)| name))
            .duplicates()
            .next()
        {
            return Err(SparkError::analysis(
                "COLUMN_ALREADY_EXISTS",
                format!("The column `{name}` is given two values."),
            ));
        }
        if given.len() != fields.len() {
            let reason =
                if given.len() > fields.len() { "TOO_MANY_DATA_COLUMNS" } else { "NOT_ENOUGH_DATA_COLUMNS" };
            let message = format!(
                "Cannot write to {}: it takes the columns `{}`, and the data has `{}`.",
                self.name,
                fields.iter().map(|field| field.name()).join("`, `"),
                given.iter().map(|(name, _)| name).join("`, `"),
            );
            return Err(SparkError::analysis(&format!("INSERT_COLUMN_ARITY_MISMATCH.{reason}"), message));
        }
        let by_name = !matches!(targets, Targets::ByPosition);
        fields
            .iter()
            .zip(&given)
            .try_for_each(|(field, (_, value))| self.check(&value.data_type, field, by_name))?;
        let given =
            fields.iter().zip(given).map(|(field, (_, value))| (field.name().clone(), value)).collect_vec();
        let stored = |field: &FieldRef| {
            let value = value_of(fixed, field).or_else(|| value_of(&given, field));
            Ok((
                field.name().clone(),
                self.store(value.unwrap_or_else(|| Typed::literal(ScalarValue::Null)), field)?,
            ))
        };
        self.files.fields.iter().map(stored).collect()
    }

    fn named(&self, name: &str, condition: &str) -> Result<&FieldRef> {
        self.column(name).ok_or_else(|| {
            let known = self.files.fields.iter().map(|field| field.name()).join("`, `");
            SparkError::analysis(condition, format!("{} has no column `{name}`, only `{known}`.", self.name))
        })
    }

    fn check(&self, from: &DataType, field: &FieldRef, by_name: bool) -> Result<()> {
        if self.can_store(from, field.data_type(), by_name) {
            return Ok(());
        }
        if self.can_store(from, field.data_type(), false) {
            return Err(SparkError::unsupported(format_args!(
                "matching the fields of `{}` by name in another order",
                field.name()
            )));
        }
        let [from, to] = [from, field.data_type()].map(sql_name);
        let message = format!(
            "Cannot write incompatible data for the table {}: Cannot safely cast `{}` \"{from}\" to \"{to}\".",
            self.name,
            field.name()
        );
        Err(SparkError::analysis("INCOMPATIBLE_DATA_FOR_TABLE.CANNOT_SAFELY_CAST", message))
    }

    fn can_store(&self, from: &DataType, to: &DataType, by_name: bool) -> bool {
        use DataType::*;
        let fits = |from, to| self.can_store(from, to, by_name);
        match (from, to) {
            _ if from == to || from.is_null() => true,
            (List(from), List(to)) => fits(from.data_type(), to.data_type()),
            _ if let Some((from, to)) = map_entry(from).zip(map_entry(to)) => {
                fits(from.0, to.0) && fits(from.1, to.1)
            }
            _ if let Some((from, to)) = struct_fields(from).zip(struct_fields(to)) => {
                let pair_fits = |(from, to): (&FieldRef, &FieldRef)| {
                    let is_named_alike = fold(from.name(), self.settings) == fold(to.name(), self.settings);
                    self.can_store(from.data_type(), to.data_type(), by_name) && (is_named_alike || !by_name)
                };
                from.len() == to.len() && from.iter().zip(to).all(pair_fits)
            }
            (_, Utf8View) => !data_type::is_complex(from),
            (Date32 | Timestamp(..), Date32 | Timestamp(..)) => true,
            _ => from.is_numeric() && to.is_numeric(),
        }
    }

    /// A value that does not fit is an error, whatever `spark.sql.ansi.enabled` says.
    fn store(&self, value: Typed, field: &FieldRef) -> Result<Typed> {
        let settings = &Settings { ansi: true, ..self.settings.clone() };
        let (call, to) = (|name, args| call(name, args, false, settings), field.data_type());
        let unless = |is_wrong, (_, complaint), value| {
            let message = format!("{complaint}: the column `{}` is {}.", field.name(), type_name(field));
            call("if", vec![is_wrong, call("raise_error", vec![Typed::string(&message)])?, value])
        };
        if value.data_type != *to && value.data_type.is_numeric() && to.is_numeric() {
            let narrowed = cast(value.clone(), to, true, settings)?;
            let is_lost = vec![call("isnotnull", vec![value])?, call("isnull", vec![narrowed.clone()])?];
            return unless(call("and", is_lost)?, TOO_LARGE, narrowed);
        }
        let value = cast(value, to, false, settings)?;
        let length = declared_type(field)
            .and_then(|own| own.strip_prefix("varchar(")?.strip_suffix(')')?.parse::<i32>().ok());
        let Some(most) = length.map(|length| Typed::literal(length.into())) else { return Ok(value) };
        // Only blanks may be cut off.
        let is_too_long =
            call(">", vec![call("length", vec![call("rtrim", vec![value.clone()])?])?, most.clone()])?;
        unless(is_too_long, TOO_LONG, call("left", vec![value, most])?)
    }
}

/// Gives the failures of [`Target::assign`]'s expressions the conditions that Spark has for them.
pub fn explain(error: SparkError) -> SparkError {
    match [TOO_LONG, TOO_LARGE].into_iter().find(|(_, complaint)| error.message.contains(complaint)) {
        Some((condition, _)) => SparkError { condition: condition.to_owned(), ..error },
        None => error,
    }
}
