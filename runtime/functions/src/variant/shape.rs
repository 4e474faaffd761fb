//! `schema_of_variant` and its aggregate: the narrowest type that holds some variants.

use std::collections::BTreeMap;
use std::fmt;

use arrow::array::ArrayRef;
use arrow::datatypes::DataType::{self, *};
use firesteel_types::Result;
use firesteel_types::data_type::{self, MAX_DECIMAL_PRECISION, STRING, sql_name};
use itertools::Itertools;
use parquet_variant::Variant;

use super::encoding::Stored;
use super::render::scalar;
use super::tree::Tree;
use super::{build, decode_all};
use crate::call::Call;
use crate::coercion::Param;
use crate::function::{Function, Nulls};
use crate::json::quote_name;
use crate::kernel::{Input, Output};
use crate::{Typed, decimal};

pub fn functions() -> Vec<Function> {
    vec![
        Function::scalar("schema_of_variant").takes([Param::Variant]).returns(STRING).kernel(|input| {
            input.try_map(|stored: Stored| Ok(Some(Shape::of(&stored.decode()?).to_string())))
        }),
        Function::aggregate("schema_of_variant_agg")
            .takes([Param::Variant])
            .nulls(Nulls::Never)
            .resolve(aggregate)
            .kernel(merge),
        Function::internal("variant_specimen")
            .kernel(|input| input.try_map(|stored: Stored| specimen(&stored.decode()?).encode().map(Some))),
    ]
}

/// Collects one specimen of each shape, and merges the shapes of those.
fn aggregate(mut call: Call) -> Result<Typed> {
    let args = std::mem::take(&mut call.args);
    let specimens =
        Call { args, sql: String::new(), ..call }.run_as("variant_specimen", data_type::variant())?;
    call.args = vec![call.apply("collect_set", [specimens])?];
    call.run(STRING)
}

fn merge(input: &Input) -> Result<ArrayRef> {
    let groups = input.arrays(0)?;
    let specimens = decode_all(&groups.elements)?;
    let shapes =
        groups.rows().map(|range| Shape::of_all(specimens[range.unwrap_or(0..0)].iter().flatten().cloned()));
    String::collect(shapes.map(|shape| Ok(Some(shape.to_string()))), input.returns)
}

/// A value of the same shape that says as little else as it can.
fn specimen<'a>(variant: &Variant<'a, 'a>) -> Tree<'a> {
    Tree::Whole(match (variant, scalar(variant).map(|(of, _)| of)) {
        (Variant::Object(object), _) => {
            return Tree::Object(object.iter().map(|(key, value)| (key, specimen(&value))).collect());
        }
        (Variant::List(list), _) => {
            return Tree::Array(list.iter().unique_by(Shape::of).map(|element| specimen(&element)).collect());
        }
        (_, Some(Decimal128(precision, scale))) => {
            build::decimal(decimal::power(precision.into()) - 1, scale).unwrap_or_else(|| variant.clone())
        }
        (_, Some(Boolean)) => Variant::BooleanFalse,
        (_, Some(Int64)) => Variant::Int8(0),
        (_, Some(Float32)) => Variant::Float(0.0),
        (_, Some(Float64)) => Variant::Double(0.0),
        (_, Some(Utf8View)) => Variant::String(""),
        (_, Some(Binary)) => Variant::Binary(&[]),
        (_, Some(Date32)) => Variant::Date(Default::default()),
        (_, Some(Timestamp(_, Some(_)))) => Variant::TimestampMicros(Default::default()),
        (_, Some(Timestamp(_, None))) => Variant::TimestampNtzMicros(Default::default()),
        _ => variant.clone(),
    })
}

#[derive(Default, PartialEq, Eq, Hash)]
enum Shape<'a> {
    #[default]
    Void,
    Scalar(DataType),
    Uuid,
    Array(Box<Self>),
    Object(BTreeMap<&'a str, Self>),
    /// Values that have no type in common.
    Mixed,
}

impl<'a> Shape<'a> {
    fn of(variant: &Variant<'a, 'a>) -> Self {
        match variant {
            Variant::Null => Self::Void,
            Variant::Uuid(_) => Self::Uuid,
            Variant::Object(object) => {
                Self::Object(object.iter().map(|(key, value)| (key, Self::of(&value))).collect())
            }
            Variant::List(list) => Self::Array(Box::new(Self::of_all(list.iter()))),
            _ => scalar(variant).map_or(Self::Mixed, |(of, _)| Self::Scalar(of)),
        }
    }

    fn of_all(variants: impl Iterator<Item = Variant<'a, 'a>>) -> Self {
        variants.fold(Self::Void, |shape, variant| shape.merge(Self::of(&variant)))
    }

    fn merge(self, other: Self) -> Self {
        match (self, other) {
            (Self::Void, shape) | (shape, Self::Void) => shape,
            (Self::Uuid, Self::Uuid) => Self::Uuid,
            (Self::Scalar(left), Self::Scalar(right)) => {
                common_type(&left, &right).map_or(Self::Mixed, Self::Scalar)
            }
            (Self::Array(left), Self::Array(right)) => Self::Array(Box::new(left.merge(*right))),
            (Self::Object(mut left), Self::Object(right)) => {
                for (key, shape) in right {
                    let merged = left.remove(key).unwrap_or_default().merge(shape);
                    left.insert(key, merged);
                }
                Self::Object(left)
            }
            _ => Self::Mixed,
        }
    }
}

fn common_type(left: &DataType, right: &DataType) -> Option<DataType> {
    Some(match (left, right) {
        _ if left == right => left.clone(),
        (Float64, other) | (other, Float64) if other.is_numeric() => Float64,
        (Float32, Int64) | (Int64, Float32) => Float32,
        (Date32, time @ Timestamp(..)) | (time @ Timestamp(..), Date32) => time.clone(),
        (Timestamp(..), Timestamp(..)) => data_type::timestamp(),
        _ => {
            let (left, right) = (decimal::shape(left)?, decimal::shape(right)?);
            let scale = left.1.max(right.1);
            let precision = (left.0 - left.1).max(right.0 - right.1) + scale;
            if precision > MAX_DECIMAL_PRECISION.into() {
                Float64
            } else {
                decimal::bounded((precision, scale))
            }
        }
    })
}

impl fmt::Display for Shape<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Void => f.write_str("VOID"),
            Self::Scalar(of) => f.write_str(&sql_name(of)),
            Self::Uuid => f.write_str("UUID"),
            Self::Array(element) => write!(f, "ARRAY<{element}>"),
            Self::Object(members) => {
                let members = members.iter().map(|(key, shape)| format!("{}: {shape}", quote_name(key)));
                write!(f, "OBJECT<{}>", members.format(", "))
            }
            Self::Mixed => f.write_str("VARIANT"),
        }
    }
}
