//! Casts: which are allowed, when they can give NULL, and which DataFusion can do itself.

mod convert;
mod interval;
mod number;
mod present;
mod render;
mod time;

use arrow::datatypes::DataType::{self, *};
pub use convert::convert;
use datafusion::common::ScalarValue;
use datafusion::logical_expr::{Cast, Expr, lit};
use firesteel_types::Result;
use firesteel_types::data_type::{self, STRING, TIMESTAMP_NTZ, is_complex, is_variant, map_entry, sql_name};
use firesteel_types::interval::Span;
pub use render::{cell, cells, display};

use crate::coercion::{Param, is_datetime, is_interval, is_time};
use crate::function::Function;
use crate::kernel::{Binding, Mode};
use crate::{Settings, Typed, decimal, error, registry, variant};

pub fn functions() -> Vec<Function> {
    let shorthands = [
        ("boolean", Boolean),
        ("tinyint", Int8),
        ("smallint", Int16),
        ("int", Int32),
        ("bigint", Int64),
        ("float", Float32),
        ("double", Float64),
        ("decimal", Decimal128(10, 0)),
        ("string", STRING),
        ("binary", Binary),
        ("date", Date32),
        ("time", data_type::TIME),
        ("timestamp", data_type::timestamp()),
    ];
    let shorthands = shorthands.map(|(name, to)| {
        Function::scalar(name).takes([Param::Any]).resolve(move |mut call| {
            let [value] = call.take()?;
            let sql = value.sql.clone();
            Ok(Typed { sql, ..cast(value, &to, false, call.settings)? })
        })
    });
    let kernel = Function::internal("cast").partial().kernel(convert);
    shorthands.into_iter().chain([kernel]).collect()
}

/// `CAST`, or `TRY_CAST` if `or_null`.
pub fn cast(value: Typed, to: &DataType, or_null: bool, settings: &Settings) -> Result<Typed> {
    let (from, mode) = (&value.data_type, Mode::new(settings, or_null));
    let sql = match is_complex(to) {
        true => value.sql.clone(),
        false => format!("{}CAST({} AS {})", if or_null { "TRY_" } else { "" }, value.sql, sql_name(to)),
    };
    let is_today_at = is_time(from) && matches!(to, Timestamp(..));
    if !is_allowed(from, to, mode) && !is_today_at {
        let (subclass, hint) = match (from, to) {
            _ if mode != Mode::Ansi => ("CAST_WITHOUT_SUGGESTION", ""),
            (Date32, number) | (number, Date32) if number.is_numeric() => {
                ("CAST_WITH_FUNC_SUGGESTION", "; use `unix_date` or `date_from_unix_date`")
            }
            _ if is_allowed(from, to, Mode::Legacy) => ("CAST_WITH_CONF_SUGGESTION", " with ANSI mode on"),
            _ => ("CAST_WITHOUT_SUGGESTION", ""),
        };
        let detail = format!("cannot cast \"{}\" to \"{}\"{hint}", sql_name(from), sql_name(to));
        return Err(error::mismatch(&sql, subclass, detail));
    }
    // Beside a decimal, an integer literal has only as many digits as it needs. A cast one has them all.
    if from == to && to.is_integer() && matches!(value.expr, Expr::Literal(..)) {
        return Ok(Typed { expr: native(value.expr, to), sql, ..value });
    }
    implicit(Typed { sql, ..value }, to, mode, settings)
}

/// A cast that is known to be allowed. The value keeps its name.
pub fn implicit(value: Typed, to: &DataType, mode: Mode, settings: &Settings) -> Result<Typed> {
    let Typed { expr, data_type: from, nullable, sql } =
        present::stand_in(&value, to, settings)?.unwrap_or(value);
    let can_fail = !is_exact(&from, to) && *to != STRING && !(from.is_numeric() && to.is_floating());
    let nullable = nullable || adds_nulls(&from, to) || (mode == Mode::Try && can_fail);
    let expr = match expr {
        _ if from == *to => expr,
        Expr::Literal(ScalarValue::Null, _) => lit(ScalarValue::try_from(to)?),
        _ if is_exact(&from, to) || (from.is_integer() && to.is_floating()) => native(expr, to),
        _ => {
            // A cast that is the same in every mode is bound to the one that says it needs no guard.
            let is_total = (from.is_numeric() && to.is_floating())
                || (is_datetime(&from) && (is_datetime(to) || *to == STRING))
                || (is_interval(&from) && is_interval(to));
            let (function, mode) =
                (registry::get("cast")?, if is_total && mode == Mode::Ansi { Mode::Legacy } else { mode });
            Binding { function, returns: to.clone(), mode, zone: settings.time_zone }
                .scalar()
                .call(vec![expr])
        }
    };
    Ok(Typed { expr, data_type: to.clone(), nullable, sql })
}

fn native(expr: Expr, to: &DataType) -> Expr {
    Expr::Cast(Cast::new(Box::new(expr), to.clone()))
}

/// Whether every number keeps its value. The optimizer moves such casts from a column to a literal.
fn is_exact(from: &DataType, to: &DataType) -> bool {
    match (decimal::shape(from), decimal::shape(to)) {
        (Some(inner), Some(outer)) => {
            decimal::covers(outer, inner) && (from.is_integer() || !to.is_integer())
        }
        _ => from == to || (*from == Float32 && *to == Float64),
    }
}

pub fn is_allowed(from: &DataType, to: &DataType, mode: Mode) -> bool {
    let legacy = mode == Mode::Legacy;
    let is_scalar = |data_type: &DataType| data_type.is_numeric() || *data_type == Boolean;
    match (from, to) {
        _ if from == to => true,
        (Null, _) | (_, Utf8View) => true,
        _ if is_variant(to) => variant::can_hold(from, false),
        _ if is_variant(from) => variant::can_hold(to, true),
        (Utf8View, _) => !is_complex(to) && !to.is_null(),
        _ if let Some((from, to)) = Span::of(from).zip(Span::of(to)) => {
            from.counts_months() == to.counts_months()
        }
        (interval, other) | (other, interval) if is_interval(interval) => decimal::shape(other).is_some(),
        _ if is_time(to) => is_time(from) || matches!(from, Timestamp(..)),
        _ if is_time(from) => decimal::shape(to).is_some(),
        (List(from), List(to)) => is_allowed(from.data_type(), to.data_type(), mode),
        (Map(..), Map(..)) => map_entry(from).zip(map_entry(to)).is_some_and(|(from, to)| {
            let keeps_keys = mode == Mode::Ansi || !adds_nulls(from.0, to.0);
            keeps_keys && is_allowed(from.0, to.0, mode) && is_allowed(from.1, to.1, mode)
        }),
        (Struct(from), Struct(to)) => {
            from.len() == to.len()
                && from.iter().zip(to).all(|(from, to)| is_allowed(from.data_type(), to.data_type(), mode))
        }
        (Timestamp(_, Some(_)), other) | (other, Timestamp(_, Some(_))) if is_scalar(other) => {
            legacy || other.is_numeric()
        }
        (Date32, _) if is_scalar(to) => legacy,
        (_, Binary) => legacy && from.is_integer(),
        _ => (is_scalar(from) && is_scalar(to)) || (is_datetime(from) && is_datetime(to)),
    }
}

/// Whether Spark calls the cast of a value that is never NULL nullable.
pub fn adds_nulls(from: &DataType, to: &DataType) -> bool {
    match (from, to) {
        _ if from == to => false,
        _ if is_variant(from) || is_variant(to) => is_variant(from),
        (Null, _) | (_, Utf8View) | (Utf8View, Binary) => false,
        (Utf8View, _) | (Float32 | Float64, Timestamp(..)) | (Timestamp(..), Int8 | Int16 | Int32) => true,
        (_, Int8 | Int16) if is_time(from) => true,
        (Date32, Timestamp(_, Some(_))) => false,
        (Date32, _) => true,
        (_, Date32) => *from == TIMESTAMP_NTZ,
        (_, Decimal128(..)) => {
            let inner = if *from == Boolean { Some((1, 0)) } else { decimal::shape(from) };
            let is_safe = |(inner, outer): (decimal::Shape, decimal::Shape)| {
                decimal::covers(outer, inner) || outer.0 - outer.1 > inner.0 - inner.1
            };
            !inner.zip(decimal::shape(to)).is_some_and(is_safe)
        }
        _ => matches!(from, Float32 | Float64 | Decimal128(..)) && to.is_integer(),
    }
}
