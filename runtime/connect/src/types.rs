//! Spark's data types as the protocol's messages.

use arrow::datatypes::{DataType, Field, Schema};
use firesteel_sql::parser;
use firesteel_types::interval::{Span, Unit};
use firesteel_types::{Result, SparkError, data_type};
use itertools::Itertools;

use crate::error::{invalid, required};
use crate::proto;
use crate::proto::data_type::{self as kinds, Kind};

pub fn schema_to_proto(schema: &Schema) -> Result<proto::DataType> {
    to_proto(&DataType::Struct(schema.fields().clone()))
}

pub fn to_proto(from: &DataType) -> Result<proto::DataType> {
    let boxed = |from| to_proto(from).map(|to| Some(Box::new(to)));
    let kind = match from {
        DataType::Null => Kind::Null(Default::default()),
        DataType::Boolean => Kind::Boolean(Default::default()),
        DataType::Int8 => Kind::Byte(Default::default()),
        DataType::Int16 => Kind::Short(Default::default()),
        DataType::Int32 => Kind::Integer(Default::default()),
        DataType::Int64 => Kind::Long(Default::default()),
        DataType::Float32 => Kind::Float(Default::default()),
        DataType::Float64 => Kind::Double(Default::default()),
        &DataType::Decimal128(precision, scale) => Kind::Decimal(kinds::Decimal {
            precision: Some(precision.into()),
            scale: Some(scale.into()),
            ..Default::default()
        }),
        DataType::Utf8 | DataType::Utf8View => {
            Kind::String(kinds::String { collation: DEFAULT_COLLATION.into(), ..Default::default() })
        }
        DataType::Binary => Kind::Binary(Default::default()),
        DataType::Date32 => Kind::Date(Default::default()),
        DataType::Timestamp(_, Some(_)) => Kind::Timestamp(Default::default()),
        DataType::Timestamp(_, None) => Kind::TimestampNtz(Default::default()),
        &data_type::CALENDAR_INTERVAL => Kind::CalendarInterval(Default::default()),
        _ if let Some(span) = Span::of(from) => interval_to_proto(span),
        _ if let Some(precision) = data_type::time_precision(from) => {
            Kind::Time(kinds::Time { precision: Some(precision.into()), ..Default::default() })
        }
        _ if data_type::is_variant(from) => Kind::Variant(Default::default()),
        DataType::List(element) => Kind::Array(Box::new(kinds::Array {
            element_type: boxed(element.data_type())?,
            contains_null: element.is_nullable(),
            ..Default::default()
        })),
        DataType::Struct(fields) => {
            let fields = fields.iter().map(|field| field_to_proto(field)).try_collect()?;
            Kind::Struct(kinds::Struct { fields, ..Default::default() })
        }
        other => {
            let (key, value) = data_type::map_entry(other)
                .ok_or_else(|| SparkError::internal(format!("The Arrow type {other} is none of Spark's.")))?;
            Kind::Map(Box::new(kinds::Map {
                key_type: boxed(key)?,
                value_type: boxed(value)?,
                value_contains_null: true,
                ..Default::default()
            }))
        }
    };
    Ok(proto::DataType { kind: Some(kind) })
}

/// The protocol numbers the units of each kind of interval from 0.
fn interval_to_proto(span: Span) -> Kind {
    let whole = if span.counts_months() { Span::YEAR_TO_MONTH } else { Span::DAY_TO_SECOND };
    let number =
        |unit: Unit| whole.units().zip(0..).find_map(|(own, number)| (own == unit).then_some(number));
    let (start_field, end_field) = (number(span.first()), number(span.last()));
    match span.counts_months() {
        true => {
            Kind::YearMonthInterval(kinds::YearMonthInterval { start_field, end_field, ..Default::default() })
        }
        false => {
            Kind::DayTimeInterval(kinds::DayTimeInterval { start_field, end_field, ..Default::default() })
        }
    }
}

fn interval_from_proto(whole: Span, start: Option<i32>, end: Option<i32>) -> Result<DataType> {
    let unit = |number: i32| whole.units().nth(number.try_into().ok()?);
    let span = start.map_or(Some(whole), |start| Span::new(unit(start)?, unit(end.unwrap_or(start))?));
    span.map(Span::data_type).ok_or_else(|| invalid("An interval type has fields that do not exist."))
}

fn field_to_proto(field: &Field) -> Result<kinds::StructField> {
    Ok(kinds::StructField {
        name: field.name().clone(),
        data_type: Some(to_proto(field.data_type())?),
        nullable: field.is_nullable(),
        metadata: field.metadata().get(data_type::METADATA_KEY).cloned(),
    })
}

pub fn time_type(precision: Option<i32>) -> Result<DataType> {
    precision.map_or(Ok(data_type::TIME), |precision| parser::data_type(&format!("time({precision})")))
}

const DEFAULT_COLLATION: &str = "UTF8_BINARY";

pub fn from_proto(from: &proto::DataType) -> Result<DataType> {
    let inner = |from: &Option<Box<proto::DataType>>| from_proto(required(from, "a type")?);
    let refused = |name| Err(SparkError::unsupported(format_args!("the type {name}")));
    Ok(match required(&from.kind, "a type")? {
        Kind::Null(_) => DataType::Null,
        Kind::Boolean(_) => DataType::Boolean,
        Kind::Byte(_) => DataType::Int8,
        Kind::Short(_) => DataType::Int16,
        Kind::Integer(_) => DataType::Int32,
        Kind::Long(_) => DataType::Int64,
        Kind::Float(_) => DataType::Float32,
        Kind::Double(_) => DataType::Float64,
        Kind::Decimal(decimal) => {
            parser::data_type(&format!("decimal({},{})", decimal.precision.unwrap_or(10), decimal.scale()))?
        }
        Kind::String(string) if ["", DEFAULT_COLLATION].contains(&string.collation.as_str()) => {
            data_type::STRING
        }
        Kind::String(_) => return Err(SparkError::unsupported("collations")),
        Kind::Binary(_) => data_type::BINARY,
        Kind::Date(_) => DataType::Date32,
        Kind::Timestamp(_) => data_type::timestamp(),
        Kind::TimestampNtz(_) => data_type::TIMESTAMP_NTZ,
        Kind::DayTimeInterval(own) => {
            interval_from_proto(Span::DAY_TO_SECOND, own.start_field, own.end_field)?
        }
        Kind::YearMonthInterval(own) => {
            interval_from_proto(Span::YEAR_TO_MONTH, own.start_field, own.end_field)?
        }
        Kind::CalendarInterval(_) => data_type::CALENDAR_INTERVAL,
        Kind::Time(time) => time_type(time.precision)?,
        Kind::Array(array) => data_type::array(inner(&array.element_type)?),
        Kind::Map(map) => data_type::map(inner(&map.key_type)?, inner(&map.value_type)?),
        Kind::Struct(structure) => {
            let field = |field: &kinds::StructField| {
                Ok((field.name.clone(), from_proto(required(&field.data_type, "a field's type")?)?))
            };
            data_type::structure(structure.fields.iter().map(field).collect::<Result<Vec<_>>>()?)
        }
        Kind::Unparsed(text) => parser::data_type(&text.data_type_string)?,
        Kind::Char(char) => parser::data_type(&format!("char({})", char.length))?,
        Kind::VarChar(varchar) => parser::data_type(&format!("varchar({})", varchar.length))?,
        Kind::Variant(_) => data_type::variant(),
        Kind::Udt(_) => return refused("UserDefinedType"),
        Kind::Geometry(_) => return refused("GeometryType"),
        Kind::Geography(_) => return refused("GeographyType"),
        Kind::TimestampNtzNanos(_) | Kind::TimestampLtzNanos(_) => {
            return refused("TIMESTAMP with nanoseconds");
        }
    })
}
