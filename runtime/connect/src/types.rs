//! Spark's data types as the protocol's messages.

use arrow::datatypes::{DataType, Field, IntervalUnit, Schema};
use firesteel_sql::parser;
use firesteel_types::{Result, SparkError, data_type};
use itertools::Itertools;

use crate::error::required;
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
        DataType::Duration(_) => Kind::DayTimeInterval(Default::default()),
        DataType::Interval(IntervalUnit::YearMonth) => Kind::YearMonthInterval(Default::default()),
        DataType::Interval(IntervalUnit::MonthDayNano) => Kind::CalendarInterval(Default::default()),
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

fn field_to_proto(field: &Field) -> Result<kinds::StructField> {
    Ok(kinds::StructField {
        name: field.name().clone(),
        data_type: Some(to_proto(field.data_type())?),
        nullable: field.is_nullable(),
        metadata: field.metadata().get(data_type::METADATA_KEY).cloned(),
    })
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
        Kind::DayTimeInterval(interval) => match (interval.start_field, interval.end_field) {
            (None, None) | (Some(0), Some(3)) => data_type::DAY_TIME_INTERVAL,
            _ => return Err(SparkError::unsupported("a DayTimeIntervalType other than DAY TO SECOND")),
        },
        Kind::YearMonthInterval(interval) => match (interval.start_field, interval.end_field) {
            (None, None) | (Some(0), Some(1)) => data_type::YEAR_MONTH_INTERVAL,
            _ => return Err(SparkError::unsupported("a YearMonthIntervalType other than YEAR TO MONTH")),
        },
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
        Kind::CalendarInterval(_) => return refused("CalendarIntervalType"),
        Kind::Variant(_) => return refused("VariantType"),
        Kind::Udt(_) => return refused("UserDefinedType"),
        Kind::Geometry(_) => return refused("GeometryType"),
        Kind::Geography(_) => return refused("GeographyType"),
        Kind::Time(_) => return refused("TimeType"),
        Kind::TimestampNtzNanos(_) | Kind::TimestampLtzNanos(_) => {
            return refused("TIMESTAMP with nanoseconds");
        }
    })
}
