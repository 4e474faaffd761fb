//! Which type an argument takes in a function's parameter.

use arrow::datatypes::DataType::{self, *};
use firesteel_types::data_type::{self, STRING, TIME, TIMESTAMP_NTZ, is_variant};
use firesteel_types::qualified;

use super::{is_atomic, is_datetime, is_interval, is_time};

/// What a function accepts in one position.
#[derive(Clone, Copy, Debug)]
pub enum Param {
    Any,
    Bool,
    Int,
    Long,
    Double,
    /// Any number keeps its type.
    Number,
    /// An interval loses its qualifier.
    NumberOrInterval,
    Text,
    TextOrBinary,
    /// Text becomes its UTF-8.
    Bytes,
    /// Any whole number keeps its type.
    Integral,
    Array,
    Map,
    Date,
    Instant,
    /// A timestamp with or without a zone.
    AnyTimestamp,
    /// A time of day keeps its precision.
    Time,
    Variant,
}

impl Param {
    /// The type to which an argument of the type `from` is cast, if it is accepted.
    pub fn target(self, from: &DataType, ansi: bool) -> Option<DataType> {
        let is_text = *from == STRING;
        let is_number = from.is_numeric() || is_text;
        let is_moment = is_datetime(from) || is_text;
        let (accepted, to) = match self {
            Self::Any => (true, from.clone()),
            Self::Number | Self::NumberOrInterval if from.is_numeric() => (true, from.clone()),
            Self::NumberOrInterval if is_interval(from) => (true, qualified::plain(from).clone()),
            Self::Time if is_time(from) => (true, from.clone()),
            Self::TextOrBinary if *from == Binary => (true, Binary),
            Self::AnyTimestamp if *from == TIMESTAMP_NTZ => (true, TIMESTAMP_NTZ),
            Self::Integral if from.is_integer() => (true, from.clone()),
            Self::Array if matches!(from, List(_)) => (true, from.clone()),
            Self::Map if matches!(from, Map(..)) => (true, from.clone()),
            Self::Integral => (false, Int32),
            Self::Array => (false, data_type::array(Null)),
            Self::Map => (false, data_type::map(Null, Null)),
            Self::Bytes => (is_text || *from == Binary, Binary),
            Self::Bool => (*from == Boolean || (is_text && ansi), Boolean),
            Self::Int => (is_number, Int32),
            Self::Long => (is_number, Int64),
            Self::Double | Self::Number | Self::NumberOrInterval => (is_number, Float64),
            Self::Text | Self::TextOrBinary => (is_atomic(from), STRING),
            Self::Time => (is_text, TIME),
            Self::Variant => (is_variant(from), data_type::variant()),
            Self::Date => (is_moment, Date32),
            Self::Instant | Self::AnyTimestamp => (is_moment, data_type::timestamp()),
        };
        (accepted || from.is_null()).then_some(to)
    }

    pub fn name(self) -> &'static str {
        match self {
            Self::Any => "ANY",
            Self::Bool => "BOOLEAN",
            Self::Int => "INT",
            Self::Long => "BIGINT",
            Self::Double => "DOUBLE",
            Self::Number => "NUMERIC",
            Self::NumberOrInterval => "NUMERIC or INTERVAL",
            Self::Text => "STRING",
            Self::TextOrBinary => "STRING or BINARY",
            Self::Bytes => "BINARY",
            Self::Integral => "INTEGRAL",
            Self::Array => "ARRAY",
            Self::Map => "MAP",
            Self::Date => "DATE",
            Self::Instant | Self::AnyTimestamp => "TIMESTAMP",
            Self::Time => "TIME",
            Self::Variant => "VARIANT",
        }
    }
}
