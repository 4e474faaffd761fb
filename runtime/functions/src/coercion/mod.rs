//! Which type a value takes when it meets a parameter or another value. ANSI mode has its own rules.

mod param;

use arrow::datatypes::DataType::{self, *};
use firesteel_types::data_type::{
    self, CALENDAR_INTERVAL, STRING, TIME, is_complex, is_variant, sql_name, time_precision,
};
use firesteel_types::interval::Span;
use firesteel_types::{Result, SparkError, qualified};
use itertools::Itertools;
pub use param::Param;

use crate::kernel::Mode;
use crate::{Settings, Typed, cast, decimal};

pub fn is_datetime(data_type: &DataType) -> bool {
    matches!(data_type, Date32 | Timestamp(..))
}

pub fn is_time(data_type: &DataType) -> bool {
    *qualified::plain(data_type) == TIME
}

/// Whether it is an interval of years and months, or of days and time. A calendar interval is neither.
pub fn is_interval(data_type: &DataType) -> bool {
    Span::of(data_type).is_some()
}

/// The types that become text without being asked to.
fn is_atomic(data_type: &DataType) -> bool {
    !is_complex(data_type) && *data_type != CALENDAR_INTERVAL
}

pub fn is_orderable(data_type: &DataType) -> bool {
    !holds(data_type, &|inner| matches!(inner, Map(..)) || *inner == CALENDAR_INTERVAL || is_variant(inner))
}

/// Whether the type, or any type inside it, is `wanted`.
pub fn holds(data_type: &DataType, wanted: &dyn Fn(&DataType) -> bool) -> bool {
    wanted(data_type)
        || match data_type {
            List(inner) | Map(inner, _) => holds(inner.data_type(), wanted),
            Struct(fields) if is_complex(data_type) => {
                fields.iter().any(|field| holds(field.data_type(), wanted))
            }
            _ => false,
        }
}

/// Casts values to their common type, as a column of `UNION` or `VALUES` needs. They keep their names.
pub fn unify(values: Vec<Typed>, settings: &Settings) -> Result<Vec<Typed>> {
    let types = values.iter().map(|value| value.data_type.clone()).collect_vec();
    let common = common_type(&types, settings).ok_or_else(|| {
        let types = types.iter().unique().map(|data_type| format!("\"{}\"", sql_name(data_type))).join(", ");
        SparkError::analysis(
            "DATATYPE_MISMATCH.DATA_DIFF_TYPES",
            format!("The types {types} have no common type."),
        )
    })?;
    values
        .into_iter()
        .map(|value| cast::implicit(value, &common, Mode::new(settings, false), settings))
        .collect()
}

pub fn common_type(types: &[DataType], settings: &Settings) -> Option<DataType> {
    // Outside ANSI mode a string absorbs types that have nothing else in common, so it goes first.
    let absorbs = |data_type: &DataType| !settings.ansi && holds(data_type, &|inner| *inner == STRING);
    let mut ordered = types.iter().sorted_by_key(|data_type| !absorbs(data_type));
    ordered.try_fold(Null, |common, next| wider(&common, next, true, settings))
}

/// The type that holds both, where text does not mix with other types.
pub fn wider_type(left: &DataType, right: &DataType, settings: &Settings) -> Option<DataType> {
    wider(left, right, false, settings)
}

fn wider(left: &DataType, right: &DataType, mix_text: bool, settings: &Settings) -> Option<DataType> {
    let inner = |left: &DataType, right: &DataType| wider(left, right, mix_text, settings);
    match (left, right) {
        _ if left == right => Some(left.clone()),
        (Null, other) | (other, Null) => Some(other.clone()),
        _ if left.is_numeric() && right.is_numeric() => wider_number(left, right, settings.ansi),
        (Date32, other @ Timestamp(..)) | (other @ Timestamp(..), Date32) => Some(other.clone()),
        (Timestamp(..), Timestamp(..)) => Some(data_type::timestamp()),
        _ if let Some((left, right)) = Span::of(left).zip(Span::of(right)) => {
            left.union(right).map(Span::data_type)
        }
        _ if is_time(left) && is_time(right) => {
            time_precision(left).max(time_precision(right)).map(data_type::time)
        }
        (Utf8View, other) | (other, Utf8View) if mix_text && settings.ansi => ansi_text_as(other),
        (Utf8View, other) | (other, Utf8View) if mix_text => {
            (is_atomic(other) && !matches!(other, Boolean | Binary)).then_some(STRING)
        }
        _ if !is_complex(left) || !is_complex(right) => None,
        (List(left), List(right)) => inner(left.data_type(), right.data_type()).map(data_type::array),
        (Map(..), Map(..)) => {
            let (left, right) = (data_type::map_entry(left)?, data_type::map_entry(right)?);
            let key = inner(left.0, right.0)?;
            let keeps_keys = !cast::adds_nulls(left.0, &key) && !cast::adds_nulls(right.0, &key);
            Some(data_type::map(key, inner(left.1, right.1)?)).filter(|_| keeps_keys)
        }
        (Struct(left), Struct(right)) if left.len() == right.len() => {
            let fields = left.iter().zip(right).map(|(left, right)| {
                let common = inner(left.data_type(), right.data_type())?;
                same_name(left.name(), right.name(), settings).then(|| (left.name().clone(), common))
            });
            fields.collect::<Option<Vec<_>>>().map(data_type::structure)
        }
        _ => None,
    }
}

pub fn same_name(left: &str, right: &str, settings: &Settings) -> bool {
    left == right || (!settings.case_sensitive && left.to_lowercase() == right.to_lowercase())
}

fn wider_number(left: &DataType, right: &DataType, ansi: bool) -> Option<DataType> {
    Some(match (left, right) {
        (Float64, _) | (_, Float64) => Float64,
        (Float32, other) | (other, Float32) if ansi || !other.is_integer() => Float64,
        (Float32, _) | (_, Float32) => Float32,
        (Decimal128(..), _) | (_, Decimal128(..)) => {
            decimal::wider(decimal::shape(left)?, decimal::shape(right)?)
        }
        _ => std::cmp::max_by_key(left, right, |data_type| data_type.primitive_width()).clone(),
    })
}

/// In ANSI mode, the type at which text meets `other`.
fn ansi_text_as(other: &DataType) -> Option<DataType> {
    match other {
        _ if other.is_integer() => Some(Int64),
        _ if other.is_numeric() => Some(Float64),
        _ => Some(other.clone()).filter(|other| is_atomic(other) && !is_interval(other)),
    }
}

/// The type at which the operands of `=` or `<` are compared.
pub fn comparison_type(left: &DataType, right: &DataType, settings: &Settings) -> Option<DataType> {
    match (left, right) {
        (Utf8View, Null) | (Null, Utf8View) => Some(STRING),
        (Utf8View, other) | (other, Utf8View) if settings.ansi => ansi_text_as(other),
        (Utf8View, Decimal128(..)) | (Decimal128(..), Utf8View) => Some(Float64),
        (Utf8View, other) | (other, Utf8View) => {
            Some(other.clone()).filter(|other| is_atomic(other) && !is_interval(other))
        }
        _ if is_same_but_for_names(left, right) => Some(left.clone()),
        _ => wider_type(left, right, settings),
    }
}

/// Structs are compared by position, whatever their fields are called.
pub fn is_same_but_for_names(left: &DataType, right: &DataType) -> bool {
    match (left, right) {
        (List(left), List(right)) | (Map(left, _), Map(right, _)) => {
            is_same_but_for_names(left.data_type(), right.data_type())
        }
        _ if let Some((left, right)) =
            data_type::struct_fields(left).zip(data_type::struct_fields(right)) =>
        {
            left.len() == right.len()
                && left
                    .iter()
                    .zip(right)
                    .all(|(left, right)| is_same_but_for_names(left.data_type(), right.data_type()))
        }
        _ => left == right,
    }
}

/// The type at which the operands of `+` or `&` meet. It need not be a number.
pub fn arithmetic_type(left: &DataType, right: &DataType, settings: &Settings) -> Option<DataType> {
    match (left, right) {
        (Utf8View | Null, Utf8View | Null) if !settings.ansi || (left.is_null() && right.is_null()) => {
            Some(Float64)
        }
        (Utf8View, other) | (other, Utf8View) if other.is_numeric() => {
            if settings.ansi {
                ansi_text_as(other)
            } else {
                Some(Float64)
            }
        }
        _ => wider_type(left, right, settings),
    }
}
