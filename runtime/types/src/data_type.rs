//! Every Spark type has exactly one Arrow type, its canonical form. Sources and functions produce
//! nothing else, so two expressions have the same Spark type when their Arrow types are equal.

use std::sync::Arc;

use arrow::datatypes::{DataType, Field, Fields, IntervalUnit, TimeUnit};

use crate::qualified;

pub const STRING: DataType = DataType::Utf8View;
pub const BINARY: DataType = DataType::Binary;
pub const TIMESTAMP_NTZ: DataType = DataType::Timestamp(TimeUnit::Microsecond, None);
pub const YEAR_MONTH_INTERVAL: DataType = DataType::Interval(IntervalUnit::YearMonth);
pub const DAY_TIME_INTERVAL: DataType = DataType::Duration(TimeUnit::Microsecond);
/// Months, days and a time, none of which carries over into another.
pub const CALENDAR_INTERVAL: DataType = DataType::Interval(IntervalUnit::MonthDayNano);
/// `TIME(6)`. Every precision counts nanoseconds since midnight.
pub const TIME: DataType = DataType::Time64(TimeUnit::Nanosecond);
pub const DEFAULT_TIME_PRECISION: u8 = 6;
pub const MAX_TIME_PRECISION: u8 = 9;
pub const MAX_DECIMAL_PRECISION: u8 = 38;
/// Where a column's Arrow field keeps Spark's metadata, as JSON.
pub const METADATA_KEY: &str = "SPARK::metadata::json";

/// An instant. The session's time zone belongs to the functions that read it, not to the type.
pub fn timestamp() -> DataType {
    DataType::Timestamp(TimeUnit::Microsecond, Some("UTC".into()))
}

/// A time of day with `precision` digits after the seconds.
pub fn time(precision: u8) -> DataType {
    match precision {
        DEFAULT_TIME_PRECISION => TIME,
        _ => qualified::new(format!("time({precision})"), TIME),
    }
}

/// `None` for any type but a time of day.
pub fn time_precision(data_type: &DataType) -> Option<u8> {
    match *data_type {
        TIME => Some(DEFAULT_TIME_PRECISION),
        _ => qualified::name(data_type)?.strip_prefix("time(")?.strip_suffix(')')?.parse().ok(),
    }
}

/// The two parts of Parquet's encoding, with the mark by which PySpark knows them.
pub fn variant() -> DataType {
    let mark = [("variant".to_owned(), "true".to_owned())];
    let metadata = Field::new("metadata", BINARY, false).with_metadata(mark.into());
    DataType::Struct(vec![Field::new("value", BINARY, false), metadata].into())
}

pub fn is_variant(data_type: &DataType) -> bool {
    let is_marked = |field: &Field| field.name() == "metadata" && field.metadata().contains_key("variant");
    matches!(data_type, DataType::Struct(fields) if fields.len() == 2 && fields.iter().any(|field| is_marked(field)))
}

/// Whether Spark sees a struct, an array or a map. To Arrow, a variant and a qualified type are structs too.
pub fn is_complex(data_type: &DataType) -> bool {
    qualified::plain(data_type).is_nested() && !is_variant(data_type)
}

/// The fields of what Spark sees as a struct.
pub fn struct_fields(data_type: &DataType) -> Option<&Fields> {
    match data_type {
        DataType::Struct(fields) if is_complex(data_type) => Some(fields),
        _ => None,
    }
}

pub fn array(element: DataType) -> DataType {
    DataType::new_list(element, true)
}

pub fn map(key: DataType, value: DataType) -> DataType {
    let entry = Fields::from(vec![Field::new("key", key, false), Field::new("value", value, true)]);
    DataType::Map(Arc::new(Field::new("entries", DataType::Struct(entry), false)), false)
}

pub fn structure(fields: impl IntoIterator<Item = (String, DataType)>) -> DataType {
    DataType::Struct(fields.into_iter().map(|(name, data_type)| Field::new(name, data_type, true)).collect())
}

/// The key and value types of a map.
pub fn map_entry(data_type: &DataType) -> Option<(&DataType, &DataType)> {
    let DataType::Map(entries, _) = data_type else { return None };
    let DataType::Struct(fields) = entries.data_type() else { return None };
    Some((fields.first()?.data_type(), fields.get(1)?.data_type()))
}

/// The type as which Spark reads Arrow data of `data_type`, if it can.
pub fn canonical(data_type: &DataType) -> Option<DataType> {
    use DataType::*;
    Some(match data_type {
        Null | Boolean | Int8 | Int16 | Int32 | Int64 | Float32 | Float64 | Date32 => data_type.clone(),
        UInt8 => Int16,
        UInt16 => Int32,
        UInt32 => Int64,
        UInt64 => Decimal128(20, 0),
        Float16 => Float32,
        Decimal32(precision, scale) | Decimal64(precision, scale) | Decimal128(precision, scale) => {
            Decimal128(*precision, *scale)
        }
        Utf8 | LargeUtf8 | Utf8View => STRING,
        Binary | LargeBinary | BinaryView | FixedSizeBinary(_) => BINARY,
        Date64 => Date32,
        Timestamp(_, Some(_)) => timestamp(),
        Timestamp(_, None) => TIMESTAMP_NTZ,
        Duration(_) => DAY_TIME_INTERVAL,
        Interval(IntervalUnit::YearMonth | IntervalUnit::MonthDayNano) => data_type.clone(),
        Time32(_) | Time64(_) => TIME,
        Struct(_) if is_variant(data_type) => variant(),
        Struct(_) if !is_complex(data_type) => data_type.clone(),
        List(element) | LargeList(element) | FixedSizeList(element, _) => {
            array(canonical(element.data_type())?)
        }
        Map(..) => {
            let (key, value) = map_entry(data_type)?;
            map(canonical(key)?, canonical(value)?)
        }
        Struct(fields) => structure(
            fields
                .iter()
                .map(|field| Some((field.name().clone(), canonical(field.data_type())?)))
                .collect::<Option<Vec<_>>>()?,
        ),
        Dictionary(_, values) => canonical(values)?,
        _ => return None,
    })
}

/// The name that `typeof` and `DESCRIBE` print, such as `array<decimal(10,2)>`.
pub fn name(data_type: &DataType) -> String {
    use DataType::*;
    if let Some((key, value)) = map_entry(data_type) {
        return format!("map<{},{}>", name(key), name(value));
    }
    match data_type {
        Null => "void".into(),
        Boolean => "boolean".into(),
        Int8 => "tinyint".into(),
        Int16 => "smallint".into(),
        Int32 => "int".into(),
        Int64 => "bigint".into(),
        Float32 => "float".into(),
        Float64 => "double".into(),
        Decimal128(precision, scale) => format!("decimal({precision},{scale})"),
        Utf8View => "string".into(),
        Binary => "binary".into(),
        Date32 => "date".into(),
        Timestamp(_, Some(_)) => "timestamp".into(),
        Timestamp(_, None) => "timestamp_ntz".into(),
        Interval(IntervalUnit::YearMonth) => "interval year to month".into(),
        Duration(_) => "interval day to second".into(),
        Interval(_) => "interval".into(),
        Time64(_) => format!("time({DEFAULT_TIME_PRECISION})"),
        Struct(_) if is_variant(data_type) => "variant".into(),
        Struct(_) if let Some(name) = qualified::name(data_type) => name.into(),
        List(element) => format!("array<{}>", name(element.data_type())),
        Struct(fields) => {
            let fields: Vec<_> =
                fields.iter().map(|field| format!("{}:{}", field.name(), name(field.data_type()))).collect();
            format!("struct<{}>", fields.join(","))
        }
        other => other.to_string(),
    }
}

/// The name in error messages and casts, such as `DECIMAL(10,2)`.
pub fn sql_name(data_type: &DataType) -> String {
    name(data_type).to_uppercase()
}
