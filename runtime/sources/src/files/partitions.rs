//! Turns folders named `column=value` into columns, with the types that Spark infers.

use std::borrow::Cow;
use std::collections::HashSet;
use std::sync::Arc;

use arrow::array::{Array, RecordBatch, RecordBatchOptions};
use arrow::datatypes::{DataType, Field, Fields, Schema};
use firesteel_functions::Zone;
use firesteel_functions::text::{self, DecimalText, Pattern};
use firesteel_types::data_type::{self, MAX_DECIMAL_PRECISION, STRING};
use firesteel_types::{ErrorKind, Result, SparkError};
use itertools::Itertools;
use object_store::path::Path;

use super::File;
use super::listing::Listing;
use super::location::parent;
use crate::names::Names;
use crate::report::warn_once;
use crate::stores::Store;
use firesteel_functions::text::values::{Cell, ISO_DATE, Parser, Spelling};

const NULL_VALUE: &str = "__HIVE_DEFAULT_PARTITION__";

/// The partition folders above one file.
struct Lineage {
    /// The folder that holds the outermost of them.
    table: Path,
    columns: Vec<String>,
    values: Vec<Option<String>>,
}

/// The names of the partition columns, and the files that Spark would read.
pub fn discover(listing: Listing, store: &Store, names: Names) -> Result<(Vec<String>, Vec<File>)> {
    let Listing { direct, nested, bases, recursive } = listing;
    let plain = |meta| File { meta, partition: Vec::new() };
    if recursive {
        return Ok((Vec::new(), direct.into_iter().chain(nested).map(plain).collect()));
    }
    let bases: HashSet<_> = bases.into_iter().collect();
    let all = direct.iter().chain(&nested).unique_by(|meta| &meta.location);
    let found: Vec<_> =
        all.map(|meta| lineage(&meta.location, &bases).map(|found| (meta, found))).try_collect()?;
    let Some((_, first)) = found.iter().find(|(_, lineage)| !lineage.columns.is_empty()) else {
        if let Some(skipped) = nested.first() {
            let name = store.name(&skipped.location);
            warn_once(format!(
                "Files in subfolders, such as {name}, are skipped unless `recursiveFileLookup` is set."
            ));
        }
        return Ok((Vec::new(), direct.into_iter().map(plain).collect()));
    };
    let mut files = Vec::new();
    for (meta, lineage) in &found {
        if lineage.table != first.table {
            let message = format!(
                "Conflicting directory structures detected: {} and {}. If they are partitions of one table, \
                 set the option `basePath` to its root; otherwise load them separately and union them.",
                store.name(&first.table),
                store.name(&lineage.table)
            );
            return Err(SparkError::new(ErrorKind::Runtime, "CONFLICTING_DIRECTORY_STRUCTURES", message));
        }
        let keys = |lineage: &Lineage| lineage.columns.iter().map(|name| names.key(name)).collect_vec();
        if lineage.columns.is_empty() {
            warn_once(format!(
                "Files beside the partition folders of {} are skipped.",
                store.name(&first.table)
            ));
        } else if keys(lineage) == keys(first) {
            files.push(File { meta: (*meta).clone(), partition: lineage.values.clone() });
        } else {
            let message = format!(
                "Conflicting partition column names detected: {} has ({}), but other files have ({}).",
                store.name(&meta.location),
                lineage.columns.join(", "),
                first.columns.join(", ")
            );
            return Err(SparkError::new(ErrorKind::Runtime, "CONFLICTING_PARTITION_COLUMN_NAMES", message));
        }
    }
    Ok((first.columns.clone(), files))
}

fn lineage(file: &Path, bases: &HashSet<Path>) -> Result<Lineage> {
    let own_folder = parent(file).unwrap_or_default();
    let mut lineage = Lineage { table: own_folder.clone(), columns: Vec::new(), values: Vec::new() };
    for folder in std::iter::successors(Some(own_folder), parent).take_while(|folder| !bases.contains(folder))
    {
        match folder.filename().and_then(|name| name.split_once('=')) {
            Some(("", _) | (_, "")) => {
                let message =
                    format!("The partition folder /{folder} needs a name and a value, as in `col=value`.");
                return Err(SparkError::new(ErrorKind::Runtime, "EMPTY_PARTITION_COLUMN_VALUE", message));
            }
            Some((column, value)) => {
                lineage.columns.insert(0, unescape(column));
                lineage.values.insert(0, (value != NULL_VALUE).then(|| unescape(value)));
                lineage.table = parent(&folder).unwrap_or_default();
            }
            None if lineage.columns.is_empty() => {}
            None => break,
        }
    }
    Ok(lineage)
}

/// The name of the folder for one value of a column.
pub fn partition_folder(column: &str, value: Option<&str>) -> String {
    let escape = |text: &str| {
        let is_special = |c: char| c.is_ascii_control() || "\"#%'*/:=?\\{[]^".contains(c);
        text.chars()
            .map(|c| if is_special(c) { format!("%{:02X}", u32::from(c)) } else { c.to_string() })
            .join("")
    };
    format!("{}={}", escape(column), value.map_or_else(|| NULL_VALUE.to_owned(), escape))
}

/// Hive's escapes each stand for a whole character, unlike those of a URL.
pub fn unescape(name: &str) -> String {
    let mut pieces = name.split('%');
    let mut text = pieces.next().unwrap_or_default().to_owned();
    for piece in pieces {
        let digits = piece.get(..2).filter(|digits| digits.bytes().all(|digit| digit.is_ascii_hexdigit()));
        match digits.and_then(|digits| u8::from_str_radix(digits, 16).ok()) {
            Some(code) => text.extend(std::iter::once(char::from(code)).chain(piece[2..].chars())),
            None => text.extend(["%", piece]),
        }
    }
    text
}

/// The partition columns, with a row for each of `files`.
pub fn typed_values(
    columns: &[String],
    files: &[File],
    given: Option<&Fields>,
    zone: Zone,
    names: Names,
) -> Result<RecordBatch> {
    let parser = Parser::new(&Spelling::plain(zone))?;
    let (mut fields, mut arrays) = (Vec::new(), Vec::new());
    for (index, name) in columns.iter().enumerate() {
        let cells: Vec<Cell> =
            files.iter().map(|file| file.partition[index].as_deref().map(Cow::from)).collect();
        let field = match given.and_then(|given| given.get(names.position(given, name)?)) {
            Some(field) => field.clone(),
            None => Arc::new(Field::new(name, infer(name, &cells)?, true)),
        };
        let array = parser.column(&cells, field.data_type())?;
        if let Some(text) =
            cells.iter().enumerate().find_map(|(row, cell)| cell.as_ref().filter(|_| array.is_null(row)))
        {
            let to = data_type::sql_name(field.data_type());
            let message =
                format!("Failed to cast value '{text}' to data type \"{to}\" for partition column `{name}`.");
            return Err(SparkError::new(ErrorKind::Runtime, "INVALID_PARTITION_VALUE", message));
        }
        fields.push(field);
        arrays.push(array);
    }
    let schema = Schema::new(fields);
    names.check_unique(schema.fields())?;
    let options = RecordBatchOptions::new().with_row_count(Some(files.len()));
    Ok(RecordBatch::try_new_with_options(Arc::new(schema), arrays, &options)?)
}

fn infer(column: &str, cells: &[Cell]) -> Result<DataType> {
    let date = Pattern::for_parsing(ISO_DATE)?;
    let timestamp = Pattern::for_parsing("yyyy-MM-dd HH:mm:ss[.S]")?;
    let is_time =
        |text: &str| !text.contains(' ') && timestamp.parse_date(&format!("2000-01-01 {text}")).is_some();
    let texts: Vec<&str> = cells.iter().flatten().map(Cow::as_ref).unique().collect();
    if !texts.is_empty() && texts.iter().all(|text| is_time(text)) {
        return Err(SparkError::unsupported(format_args!(
            "the TIME type of the partition column `{column}`"
        )));
    }
    let type_of = |text: &str| {
        if text.parse::<i32>().is_ok() {
            DataType::Int32
        } else if text.parse::<i64>().is_ok() {
            DataType::Int64
        } else if let Some(digits) = whole_digits(text) {
            DataType::Decimal128(digits, 0)
        } else if text::parse_java_double(text).is_some() {
            DataType::Float64
        } else if date.parse_date(text).is_some() {
            DataType::Date32
        } else if timestamp.parse_date(text).is_some() {
            data_type::timestamp()
        } else {
            STRING
        }
    };
    Ok(texts.into_iter().map(type_of).reduce(wider).unwrap_or(DataType::Null))
}

fn whole_digits(text: &str) -> Option<u8> {
    let number = DecimalText::parse(text).filter(|number| number.scale() <= 0)?;
    u8::try_from(number.precision() - number.scale()).ok().filter(|digits| *digits <= MAX_DECIMAL_PRECISION)
}

/// A double would lose digits of a long or a decimal, so those mixtures stay text.
fn wider(left: DataType, right: DataType) -> DataType {
    use DataType::*;
    match (left, right) {
        (left, right) if left == right => left,
        (Int32, wide @ (Int64 | Float64)) | (wide @ (Int64 | Float64), Int32) => wide,
        (Decimal128(left, _), Decimal128(right, _)) => Decimal128(left.max(right), 0),
        (Decimal128(digits, _), Int32) | (Int32, Decimal128(digits, _)) => Decimal128(digits.max(10), 0),
        (Decimal128(digits, _), Int64) | (Int64, Decimal128(digits, _)) => Decimal128(digits.max(20), 0),
        (Date32, wide @ Timestamp(..)) | (wide @ Timestamp(..), Date32) => wide,
        _ => STRING,
    }
}
