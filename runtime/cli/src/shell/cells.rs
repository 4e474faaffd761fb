//! Rows in Hive's text form, which `spark-sql` prints and which differs from `show()`'s.

use arrow::array::{Array, ArrayRef, AsArray, RecordBatch};
use arrow::datatypes::{DataType, Decimal128Type, DurationMicrosecondType, IntervalYearMonthType};
use firesteel_functions::{Settings, display};
use firesteel_sql::plan::{Command, Listing, Statement};
use firesteel_types::data_type::{DAY_TIME_INTERVAL, YEAR_MONTH_INTERVAL, is_complex};
use firesteel_types::{Result, qualified};
use itertools::Itertools;

#[derive(Clone, Copy)]
pub(super) enum Layout {
    Rows,
    /// Cells are padded, and a missing comment is blank.
    Description,
    /// Only the name of each table.
    TableNames,
}

impl Layout {
    pub fn of(statement: &Statement) -> Self {
        match statement {
            Statement::Command(Command::Describe { .. }) => Self::Description,
            Statement::Command(Command::Show { listing: Listing::Tables, .. }) => Self::TableNames,
            _ => Self::Rows,
        }
    }

    /// A line for each row, with tabs between its cells.
    pub fn lines(self, batch: &RecordBatch, settings: &Settings) -> Result<String> {
        let fields = batch.schema_ref().fields().iter().zip(batch.columns());
        let shown =
            fields.filter(|(field, _)| !matches!(self, Self::TableNames) || field.name() == "tableName");
        let columns: Vec<_> = shown.map(|(_, column)| cells(column, settings)).try_collect()?;
        let mut text = String::new();
        for row in 0..batch.num_rows() {
            for (index, column) in columns.iter().enumerate() {
                text += if index > 0 { "\t" } else { "" };
                match (self, column[row].as_deref()) {
                    (Self::Description, cell) => text += &format!("{:20}", cell.unwrap_or_default()),
                    (_, cell) => text += cell.unwrap_or("NULL"),
                }
            }
            text.push('\n');
        }
        Ok(text)
    }
}

fn cells(array: &ArrayRef, settings: &Settings) -> Result<Vec<Option<String>>> {
    let (array, rows) = (&qualified::unwrap(array)?, 0..array.len());
    let texts: Vec<String> = match array.data_type() {
        DataType::Binary => {
            let values = array.as_binary::<i32>();
            rows.map(|row| String::from_utf8_lossy(values.value(row)).into_owned()).collect()
        }
        DataType::Decimal128(..) => {
            let values = array.as_primitive::<Decimal128Type>();
            rows.map(|row| values.value_as_string(row)).collect()
        }
        &YEAR_MONTH_INTERVAL => {
            array.as_primitive::<IntervalYearMonthType>().values().iter().copied().map(year_month).collect()
        }
        &DAY_TIME_INTERVAL => {
            array.as_primitive::<DurationMicrosecondType>().values().iter().copied().map(day_time).collect()
        }
        DataType::List(_) => {
            let lists = array.as_list::<i32>();
            rows.map(|row| Ok(format!("[{}]", members(&lists.value(row), settings)?.join(","))))
                .collect::<Result<_>>()?
        }
        DataType::Map(..) => {
            let maps = array.as_map();
            rows.map(|row| {
                let entries = maps.value(row);
                let (keys, values) =
                    (members(entries.column(0), settings)?, members(entries.column(1), settings)?);
                let entries = keys.iter().zip(values).map(|(key, value)| format!("{key}:{value}"));
                Ok(format!("{{{}}}", entries.sorted().join(",")))
            })
            .collect::<Result<_>>()?
        }
        whole @ DataType::Struct(fields) if is_complex(whole) => {
            let columns: Vec<_> =
                array.as_struct().columns().iter().map(|column| members(column, settings)).try_collect()?;
            rows.map(|row| {
                let named = fields.iter().zip(&columns);
                format!(
                    "{{{}}}",
                    named.map(|(field, column)| format!("\"{}\":{}", field.name(), column[row])).join(",")
                )
            })
            .collect()
        }
        _ => display(array, settings)?,
    };
    let nulls = array.logical_nulls();
    let is_valid = |row| nulls.as_ref().is_none_or(|nulls| nulls.is_valid(row));
    Ok(texts.into_iter().enumerate().map(|(row, text)| is_valid(row).then_some(text)).collect())
}

/// Inside another value, a string is quoted and a null is in lower case.
fn members(array: &ArrayRef, settings: &Settings) -> Result<Vec<String>> {
    let quote = if array.data_type().is_string() { "\"" } else { "" };
    let member =
        |cell: Option<String>| cell.map_or("null".to_owned(), |text| format!("{quote}{text}{quote}"));
    Ok(cells(array, settings)?.into_iter().map(member).collect())
}

fn year_month(months: i32) -> String {
    let (sign, months) = (if months < 0 { "-" } else { "" }, months.unsigned_abs());
    format!("{sign}{}-{}", months / 12, months % 12)
}

fn day_time(micros: i64) -> String {
    let (sign, micros) = (if micros < 0 { "-" } else { "" }, micros.unsigned_abs());
    let (seconds, nanos) = (micros / 1_000_000, micros % 1_000_000 * 1000);
    let (days, hours, minutes) = (seconds / 86_400, seconds / 3600 % 24, seconds / 60 % 60);
    format!("{sign}{days} {hours:02}:{minutes:02}:{:02}.{nanos:09}", seconds % 60)
}
