//! Distances and norms of arrays of floats. They are computed in doubles, and are NULL if an element is.

use std::ops::Deref;

use arrow::array::{Array, ArrayRef, ListArray};
use arrow::buffer::ScalarBuffer;
use arrow::datatypes::DataType::{self, Float32};
use firesteel_types::{Result, data_type};
use itertools::Itertools;

use crate::call::Call;
use crate::coercion::Param::Any;
use crate::function::{Function, Nulls};
use crate::kernel::{Elements, Input, Row, downcast, list, natives, primitive};
use crate::{Typed, error};

pub fn functions() -> Vec<Function> {
    let with_degree = |name, returns: DataType| {
        Function::scalar(name).takes([Any; 2]).or_default(2_f32).nulls(Nulls::Always).resolve(move |call| {
            check_vector(&call, 0)?;
            if call.arg_type(1) == Float32 {
                call.run(returns.clone())
            } else {
                Err(call.wrong_type(1, "FLOAT"))
            }
        })
    };
    vec![
        measure("vector_inner_product", |left, right| Some(dot(left, right))),
        measure("vector_l2_distance", |left, right| Some(sum(left, right, |a, b| (a - b) * (a - b)).sqrt())),
        measure("vector_cosine_similarity", |left, right| {
            let lengths = (dot(left, left) * dot(right, right)).sqrt();
            (lengths != 0.0).then(|| dot(left, right) / lengths)
        }),
        with_degree("vector_norm", Float32).kernel(|input| {
            input
                .try_map(|(vector, degree): (Vector, f32)| Ok(norm(&vector, degree)?.map(|norm| norm as f32)))
        }),
        with_degree("vector_normalize", data_type::array(Float32)).kernel(normalize),
    ]
}

/// One row of an `ARRAY<FLOAT>`.
pub struct Vector {
    values: ScalarBuffer<f32>,
    pub has_null: bool,
}

impl Deref for Vector {
    type Target = [f32];

    fn deref(&self) -> &[f32] {
        &self.values
    }
}

impl<'a> Row<'a> for Vector {
    fn reader(args: &'a [ArrayRef]) -> Result<impl Fn(usize) -> Self> {
        let ranges = Elements::reader(args)?;
        let elements = downcast::<ListArray>(&args[0])?.values();
        let (values, nulls) = (natives::<f32>(elements)?, elements.nulls());
        Ok(move |row| {
            let Elements(mut range) = ranges(row);
            let values = values.slice(range.start, range.len());
            Self { values, has_null: nulls.is_some_and(|nulls| range.any(|at| nulls.is_null(at))) }
        })
    }
}

pub fn check_vector(call: &Call, at: usize) -> Result<()> {
    if call.arg_type(at) == data_type::array(Float32) {
        Ok(())
    } else {
        Err(call.wrong_type(at, "ARRAY<FLOAT>"))
    }
}

pub fn check_dimensions(left: &[f32], right: &[f32]) -> Result<()> {
    if left.len() == right.len() {
        return Ok(());
    }
    let message =
        format!("Vectors must have one dimension, but these have {} and {}.", left.len(), right.len());
    Err(error::runtime("VECTOR_DIMENSION_MISMATCH", message))
}

/// A column of `ARRAY<FLOAT>`.
pub fn vectors(rows: Vec<Option<Vec<f32>>>) -> Result<ArrayRef> {
    let lengths = rows.iter().map(|row| row.as_ref().map_or(0, Vec::len)).collect_vec();
    let nulls = rows.iter().map(Option::is_some).collect();
    list(primitive(rows.into_iter().flatten().flatten().collect(), None, &Float32)?, lengths, Some(nulls))
}

fn measure(name: &'static str, between: fn(&[f32], &[f32]) -> Option<f64>) -> Function {
    let resolve = |call: Call| -> Result<Typed> {
        (0..2).try_for_each(|at| check_vector(&call, at))?;
        call.run(Float32)
    };
    Function::scalar(name).takes([Any; 2]).nulls(Nulls::Always).resolve(resolve).kernel(move |input| {
        input.try_map(|(left, right): (Vector, Vector)| {
            check_dimensions(&left, &right)?;
            Ok(between(&left, &right).filter(|_| !left.has_null && !right.has_null).map(|value| value as f32))
        })
    })
}

fn sum(left: &[f32], right: &[f32], term: impl Fn(f64, f64) -> f64) -> f64 {
    left.iter().zip(right).fold(0.0, |sum, (a, b)| sum + term(f64::from(*a), f64::from(*b)))
}

fn dot(left: &[f32], right: &[f32]) -> f64 {
    sum(left, right, |a, b| a * b)
}

fn norm(vector: &Vector, degree: f32) -> Result<Option<f64>> {
    let norm = match degree {
        1.0 => sum(vector, vector, |value, _| value.abs()),
        2.0 => dot(vector, vector).sqrt(),
        f32::INFINITY => vector.iter().fold(0.0, |most: f32, value| most.max(value.abs())).into(),
        _ => {
            let message = format!("The degree of a norm is 1, 2 or infinity, not {degree}.");
            return Err(error::runtime("INVALID_VECTOR_NORM_DEGREE", message));
        }
    };
    Ok(Some(norm).filter(|_| !vector.has_null))
}

fn normalize(input: &Input) -> Result<ArrayRef> {
    let rows = input.rows::<(Vector, f32)>()?.map(|row| {
        let Some((vector, degree)) = row else { return Ok(None) };
        let norm = norm(&vector, degree)?.filter(|norm| *norm != 0.0 || vector.is_empty());
        Ok(norm.map(|norm| vector.iter().map(|value| (f64::from(*value) / norm) as f32).collect()))
    });
    vectors(rows.collect::<Result<_>>()?)
}
