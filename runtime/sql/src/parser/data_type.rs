//! Type names and column lists.

use arrow::datatypes::{DataType, Field, Fields};
use firesteel_types::data_type::{self as types, MAX_DECIMAL_PRECISION};
use firesteel_types::{ErrorKind, Result, SparkError};
use sqlparser::ast::{self, ArrayElemTypeDef, ExactNumberInfo, TimezoneInfo};
use sqlparser::keywords::Keyword;
use sqlparser::parser::Parser;
use sqlparser::tokenizer::Token;

use super::{invalid, syntax};

/// Consumes one type.
pub fn read(parser: &mut Parser) -> Result<DataType> {
    lower(&parser.parse_data_type().map_err(syntax)?)
}

pub fn lower(data_type: &ast::DataType) -> Result<DataType> {
    use ast::DataType as Sql;
    Ok(match data_type {
        Sql::Boolean => DataType::Boolean,
        Sql::TinyInt(None) => DataType::Int8,
        Sql::SmallInt(None) => DataType::Int16,
        Sql::Int(None) | Sql::Integer(None) => DataType::Int32,
        Sql::BigInt(None) => DataType::Int64,
        Sql::Float(ExactNumberInfo::None) | Sql::Real => DataType::Float32,
        Sql::Double(ExactNumberInfo::None) => DataType::Float64,
        Sql::Decimal(size) | Sql::Dec(size) | Sql::Numeric(size) => decimal(size)?,
        // Outside a stored table, Spark treats CHAR and VARCHAR as strings.
        Sql::String(None) | Sql::Varchar(Some(_)) | Sql::Char(Some(_)) => types::STRING,
        Sql::Binary(None) => types::BINARY,
        Sql::Date => DataType::Date32,
        Sql::Timestamp(None, TimezoneInfo::None) => types::timestamp(),
        Sql::TimestampNtz(None) | Sql::Timestamp(None, TimezoneInfo::WithoutTimeZone) => types::TIMESTAMP_NTZ,
        Sql::Array(ArrayElemTypeDef::AngleBracket(element)) => types::array(lower(element)?),
        Sql::Map(key, value) => types::map(lower(key)?, lower(value)?),
        Sql::Struct(fields, _) => types::structure(fields.iter().map(field).collect::<Result<Vec<_>>>()?),
        other => by_name(&other.to_string().to_uppercase())?,
    })
}

fn by_name(name: &str) -> Result<DataType> {
    const NOT_BUILT: [&str; 6] = ["INTERVAL", "TIME", "VARIANT", "GEOMETRY", "GEOGRAPHY", "TIMESTAMP_"];
    Ok(match name {
        "BYTE" => DataType::Int8,
        "SHORT" => DataType::Int16,
        "VOID" => DataType::Null,
        "TIMESTAMP_LTZ" => types::timestamp(),
        _ if NOT_BUILT.iter().any(|prefix| name.starts_with(prefix)) => {
            return Err(SparkError::unsupported(format_args!("the type {name}")));
        }
        _ => {
            let message = format!("Unsupported data type \"{name}\".");
            return Err(SparkError::new(ErrorKind::Parse, "UNSUPPORTED_DATATYPE", message));
        }
    })
}

fn field(field: &ast::StructField) -> Result<(String, DataType)> {
    let name = field.field_name.as_ref().ok_or_else(|| invalid("a struct's field needs a name"))?;
    Ok((name.value.clone(), lower(&field.field_type)?))
}

fn decimal(size: &ExactNumberInfo) -> Result<DataType> {
    let (precision, scale) = match *size {
        ExactNumberInfo::None => (10, 0),
        ExactNumberInfo::Precision(precision) => (precision, 0),
        ExactNumberInfo::PrecisionAndScale(precision, scale) => (precision, scale),
    };
    match (u8::try_from(precision), u8::try_from(scale)) {
        (Ok(precision @ 1..=MAX_DECIMAL_PRECISION), Ok(scale)) if scale <= precision => {
            Ok(DataType::Decimal128(precision, scale.cast_signed()))
        }
        _ if precision > MAX_DECIMAL_PRECISION.into() => Err(precision_exceeded(precision)),
        _ => Err(invalid(format_args!("DECIMAL({precision},{scale}) needs a scale from 0 to its precision"))),
    }
}

pub fn precision_exceeded(precision: u64) -> SparkError {
    let message = format!("Decimal precision {precision} exceeds max precision {MAX_DECIMAL_PRECISION}.");
    SparkError::new(ErrorKind::Arithmetic, "DECIMAL_PRECISION_EXCEEDS_MAX_PRECISION", message)
}

/// Reads `a INT NOT NULL, b: STRING`.
pub fn columns(parser: &mut Parser) -> Result<Fields> {
    let mut fields = Vec::new();
    loop {
        let name = parser.parse_identifier().map_err(syntax)?.value;
        let _ = parser.consume_token(&Token::Colon);
        let data_type = read(parser)?;
        let nullable = !parser.parse_keywords(&[Keyword::NOT, Keyword::NULL]);
        fields.push(Field::new(name, data_type, nullable));
        if !parser.consume_token(&Token::Comma) {
            return Ok(fields.into());
        }
    }
}
