//! Apache DataSketches, in the bytes that Spark reads and writes.
//!
//! A family implements [`Sketch`], and gets its aggregates and set operations from here. The options of a
//! call travel to its kernel as one constant, a [`Tuning`].

mod count_min;
mod frequent;
mod hll;
mod key;
mod kll;
mod state;
mod theta;
mod tuple;

use std::ops::RangeInclusive;

use arrow::array::ArrayRef;
use arrow::datatypes::DataType::{self, Binary};
use datafusion::common::ScalarValue;
use firesteel_types::{Result, SparkError};
use prost::{Enumeration, Message};

use self::state::State;
use self::tuple::Summing;
use super::aggregate_or;
use super::summary::{Portable, summaries_into};
use crate::call::Call;
use crate::coercion::Param;
use crate::function::Function;
use crate::kernel::{Input, Output};
use crate::{Typed, error};

pub fn functions() -> Vec<Function> {
    let families = [
        count_min::functions,
        frequent::functions,
        hll::functions,
        key::functions,
        kll::functions,
        theta::functions,
        tuple::functions,
    ];
    families.iter().flat_map(|family| family()).collect()
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Enumeration)]
enum Operation {
    /// Of items. Partial results are united.
    Build = 0,
    Union = 1,
    Intersection = 2,
    Difference = 3,
}

#[derive(Clone, Copy, Message)]
struct Tuning {
    #[prost(enumeration = "Operation", tag = "1")]
    operation: i32,
    /// Without one, a union has the size of its first sketch.
    #[prost(int32, optional, tag = "2")]
    size: Option<i32>,
    #[prost(enumeration = "Summing", tag = "3")]
    summing: i32,
    #[prost(bool, tag = "4")]
    sizes_may_differ: bool,
}

type Outcome<T> = Result<T, datasketches::error::Error>;

trait Sketch: Clone + Send + Sync + 'static {
    /// How its error conditions start.
    const FAMILY: &str;
    const SIZES: RangeInclusive<i32>;
    const DEFAULT_SIZE: i32;
    /// The condition for a size outside `SIZES`.
    const BAD_SIZE: &str = "DATATYPE_MISMATCH.TYPE_CHECK_FAILURE_WITH_HINT";

    type Builder: Send + Sync;

    /// Checks the arguments that are items: the key, and any value that goes with it.
    fn check_item(call: &mut Call) -> Result<()>;
    fn builder(size: i32, tuning: Tuning) -> Outcome<Self::Builder>;
    /// Adds the bytes that [`key::of`] made.
    fn add(builder: &mut Self::Builder, key: &[u8], value: f64);
    fn seal(builder: &Self::Builder) -> Self;
    fn combine(self, other: &Self, tuning: Tuning) -> Result<Self>;
    fn from_bytes(bytes: &[u8]) -> Outcome<Self>;
    fn to_bytes(&self) -> Vec<u8>;
    fn heap_bytes(builder: Option<&Self::Builder>, sketch: Option<&Self>) -> usize;

    fn empty(tuning: Tuning) -> Result<Self> {
        let builder = Self::builder(tuning.size.unwrap_or(Self::DEFAULT_SIZE), tuning);
        let refusal =
            |cause| SparkError::unsupported(format_args!("a {} sketch of this size ({cause})", Self::FAMILY));
        Ok(Self::seal(&builder.map_err(refusal)?))
    }

    fn read(bytes: &[u8]) -> Result<Self> {
        Self::from_bytes(bytes).map_err(Self::invalid)
    }

    fn invalid(cause: impl std::fmt::Display) -> SparkError {
        let message = format!("The bytes are no usable {} sketch: {cause}.", Self::FAMILY);
        error::runtime(&format!("{}_INVALID_INPUT_SKETCH_BUFFER", Self::FAMILY), message)
    }
}

/// The name of one variant of a function, such as `kll_sketch_agg_float`. The registry is built once.
fn suffixed(stem: &str, suffix: &str) -> &'static str {
    format!("{stem}_{suffix}").leak()
}

/// Takes the options off the arguments. A parameter's type tells which it is.
fn take_tuning<S: Sketch>(call: &mut Call, operation: Operation) -> Result<Tuning> {
    let mut tuning = Tuning { operation: operation.into(), ..Tuning::default() };
    while let Some(at) = call.args.len().checked_sub(1) {
        match call.function.params.get(at) {
            Some(Param::Int) => match call.constant(at)? {
                ScalarValue::Int32(Some(size)) if S::SIZES.contains(&size) => tuning.size = Some(size),
                size => {
                    let (least, most) = S::SIZES.into_inner();
                    let message =
                        format!("The size in `{}` must be from {least} to {most}, not {size}.", call.name);
                    return Err(SparkError::analysis(S::BAD_SIZE, message));
                }
            },
            Some(Param::Text) => tuning.summing = Summing::of(call, at)?.into(),
            Some(Param::Bool) => tuning.sizes_may_differ = call.constant(at)? == true.into(),
            _ => break,
        }
        call.args.pop();
    }
    Ok(tuning)
}

fn constant(tuning: Tuning) -> Typed {
    Typed::literal(ScalarValue::Binary(Some(tuning.encode_to_vec())))
}

/// Makes sure that the first `count` arguments are sketches, which text cannot be.
fn check_sketches(call: &mut Call, count: usize) -> Result<()> {
    (0..count).try_for_each(|at| match call.arg_type(at) {
        Binary | DataType::Null => call.cast(at, &Binary),
        _ => Err(call.wrong_type(at, "BINARY")),
    })
}

/// An aggregate of items, or of sketches. Over no rows it gives an empty sketch.
fn gathering<S: Sketch>(name: &'static str, operation: Operation) -> Function {
    let resolve = move |mut call: Call| {
        let mut tuning = take_tuning::<S>(&mut call, operation)?;
        let item = if operation == Operation::Build {
            tuning.size.get_or_insert(S::DEFAULT_SIZE);
            S::check_item(&mut call)?;
            let item = call.args.remove(0);
            key::of(&call, item)?
        } else {
            check_sketches(&mut call, 1)?;
            call.args.remove(0)
        };
        // Repeating an item does not change a count of distinct ones.
        call.distinct &= !matches!(S::FAMILY, "HLL" | "THETA");
        call.args =
            vec![constant(tuning), call.args.pop().unwrap_or_else(|| Typed::literal(0_f64.into())), item];
        aggregate_or(call, ScalarValue::Binary(Some(S::empty(tuning)?.to_bytes())))
    };
    Function::aggregate(name).resolve(resolve).aggregator(|spec| {
        summaries_into(spec, |groups: &[State<S>], _| {
            <Vec<u8>>::collect(groups.iter().map(State::result), &Binary)
        })
    })
}

/// A set operation on two sketches, the second of which `read_second` reads.
fn operation<S: Sketch>(
    name: &'static str,
    operation: Operation,
    read_second: fn(&[u8], Tuning) -> Result<S>,
) -> Function {
    let resolve = move |mut call: Call| {
        let tuning = take_tuning::<S>(&mut call, operation)?;
        S::empty(tuning)?;
        check_sketches(&mut call, 2)?;
        call.args.push(constant(tuning));
        call.run(Binary)
    };
    Function::scalar(name).takes([Param::Any; 2]).resolve(resolve).kernel(move |input| {
        input.try_map(|(first, second, tuning): (&[u8], &[u8], &[u8])| {
            let tuning = Tuning::load(tuning)?;
            Ok(Some(S::read(first)?.combine(&read_second(second, tuning)?, tuning)?.to_bytes()))
        })
    })
}

fn same_family<S: Sketch>(bytes: &[u8], _: Tuning) -> Result<S> {
    S::read(bytes)
}

/// A function of one sketch.
fn reading<S: Sketch, O: Output + 'static>(
    name: &'static str,
    returns: DataType,
    read: fn(S) -> O,
) -> Function {
    let kernel =
        move |input: &Input| -> Result<ArrayRef> { input.try_map(|bytes| Ok(Some(read(S::read(bytes)?)))) };
    Function::scalar(name)
        .takes([Param::Any])
        .resolve(move |mut call| check_sketches(&mut call, 1).and_then(|()| call.run(returns.clone())))
        .kernel(kernel)
}
