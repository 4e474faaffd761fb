//! Tuple sketches: theta sketches that keep a number with each key.

use std::ops::RangeInclusive;

use arrow::datatypes::DataType::{Float64, Int64};
use datasketches::codec::{SketchBytes, SketchSlice};
use datasketches::error::{Error, ErrorKind};
use datasketches::hash::value::raw_bytes;
use datasketches::tuple::{
    CompactTupleSketch, SummaryCombinePolicy, SummaryPolicy, SummaryUpdatePolicy, TupleANotB,
    TupleIntersection, TupleSketch, TupleSketchBuilder, TupleSummaryValue, TupleUnionBuilder,
};
use firesteel_types::Result;
use firesteel_types::data_type::{self, STRING};
use prost::Enumeration;

use super::Operation::{Build, Difference, Intersection, Union};
use super::theta::Theta;
use super::{Outcome, Sketch, Tuning, check_sketches, gathering, operation, reading, same_family, suffixed};
use crate::Typed;
use crate::call::Call;
use crate::coercion::Param::{Any, Double, Int, Text};
use crate::function::Function;

type Reader<const INTEGER: bool> = fn(&[u8], Tuning) -> Result<Tuple<INTEGER>>;

type Tuple<const INTEGER: bool> = CompactTupleSketch<Tally<INTEGER>>;

pub fn functions() -> Vec<Function> {
    [variant::<false>("double"), variant::<true>("integer")].into_iter().flatten().collect()
}

fn variant<const INTEGER: bool>(suffix: &str) -> Vec<Function> {
    let name = |stem: &str| suffixed(&format!("tuple_{stem}"), suffix);
    let sized = |function: Function| function.or_default(Theta::DEFAULT_SIZE).or_default("sum");
    let gathering = |stem, operation| gathering::<Tuple<INTEGER>>(name(stem), operation);
    let mut functions = vec![
        sized(gathering("sketch_agg", Build).takes([Any, Any, Int, Text])),
        sized(gathering("union_agg", Union).takes([Any, Int, Text])),
        gathering("intersection_agg", Intersection).takes([Any, Text]).or_default("sum"),
        reading(name("sketch_estimate"), Float64, |sketch: Tuple<INTEGER>| sketch.estimate()),
        reading(name("sketch_theta"), Float64, |sketch: Tuple<INTEGER>| sketch.theta()),
        summary::<INTEGER>(name("sketch_summary")),
    ];
    let readers: [(_, Reader<INTEGER>); 2] = [("", same_family), ("_theta", from_theta)];
    for (second, read) in readers {
        let operation = |stem, kind| operation(name(&format!("{stem}{second}")), kind, read);
        functions.extend([
            sized(operation("union", Union).takes([Any, Any, Int, Text])),
            operation("intersection", Intersection).takes([Any, Any, Text]).or_default("sum"),
            operation("difference", Difference),
        ]);
    }
    functions
}

/// What becomes of two numbers with one key. The codes are those in a sketch's bytes.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Enumeration)]
pub enum Summing {
    Sum = 0,
    Min = 1,
    Max = 2,
    AlwaysOne = 3,
}

impl Summing {
    pub fn of(call: &Call, at: usize) -> Result<Self> {
        match call.constant_text(at)?.unwrap_or_default().to_lowercase().as_str() {
            "sum" => Ok(Self::Sum),
            "min" => Ok(Self::Min),
            "max" => Ok(Self::Max),
            "alwaysone" => Ok(Self::AlwaysOne),
            _ => Err(call.mismatch("TYPE_CHECK_FAILURE_WITH_HINT", "the mode is sum, min, max or alwaysone")),
        }
    }
}

/// A key's number, which is a double or a 32-bit integer.
#[derive(Clone, Copy)]
struct Tally<const INTEGER: bool> {
    value: f64,
    summing: Summing,
}

impl<const INTEGER: bool> TupleSummaryValue for Tally<INTEGER> {
    fn serialize_size(&self) -> usize {
        1 + if INTEGER { size_of::<i32>() } else { size_of::<f64>() }
    }

    fn serialize_value(&self, bytes: &mut SketchBytes) {
        if INTEGER {
            bytes.write_i32_le(self.value as i32)
        } else {
            bytes.write_f64_le(self.value)
        }
        bytes.write_u8(self.summing as u8);
    }

    fn deserialize_value(bytes: &mut SketchSlice<'_>) -> Outcome<Self> {
        let value = if INTEGER { bytes.read_i32_le().map(f64::from) } else { bytes.read_f64_le() };
        let summing = bytes.read_u8().ok().and_then(|code| Summing::try_from(i32::from(code)).ok());
        let tally = value.ok().zip(summing).map(|(value, summing)| Self { value, summing });
        tally.ok_or_else(|| Error::new(ErrorKind::InvalidData, "a summary is damaged"))
    }
}

struct Policy<const INTEGER: bool>(Summing);

impl<const INTEGER: bool> SummaryPolicy for Policy<INTEGER> {
    type Summary = Tally<INTEGER>;

    fn create(&self) -> Tally<INTEGER> {
        let value = [0.0, f64::INFINITY, f64::NEG_INFINITY, 1.0][self.0 as usize];
        Tally { value: if INTEGER { (value as i32).into() } else { value }, summing: self.0 }
    }
}

impl<const INTEGER: bool> SummaryUpdatePolicy<f64> for Policy<INTEGER> {
    fn update(&self, tally: &mut Tally<INTEGER>, new: f64) {
        let value = match self.0 {
            Summing::Sum if INTEGER => (tally.value as i32).wrapping_add(new as i32).into(),
            Summing::Sum => tally.value + new,
            Summing::Min => tally.value.min(new),
            Summing::Max => tally.value.max(new),
            Summing::AlwaysOne => 1.0,
        };
        *tally = Tally { value, summing: self.0 };
    }
}

impl<const INTEGER: bool> SummaryCombinePolicy for Policy<INTEGER> {
    fn combine(&self, tally: &mut Tally<INTEGER>, other: &Tally<INTEGER>) {
        self.update(tally, other.value);
    }
}

impl<const INTEGER: bool> Sketch for Tuple<INTEGER> {
    const FAMILY: &str = "TUPLE";
    const SIZES: RangeInclusive<i32> = Theta::SIZES;
    const DEFAULT_SIZE: i32 = Theta::DEFAULT_SIZE;

    type Builder = TupleSketch<Policy<INTEGER>>;

    /// Any other number counts as a double, and any other plain key as its text.
    fn check_item(call: &mut Call) -> Result<()> {
        if Theta::check_item(call).is_err() && !data_type::is_complex(&call.arg_type(0)) {
            call.cast(0, if call.arg_type(0).is_numeric() { &Float64 } else { &STRING })?;
        }
        Theta::check_item(call)?;
        call.coerce(1, if INTEGER { Int } else { Double })?;
        call.cast(1, &Float64)
    }

    fn builder(size: i32, tuning: Tuning) -> Outcome<Self::Builder> {
        TupleSketchBuilder::new(Policy(tuning.summing())).lg_k(size as u8).build()
    }

    fn add(builder: &mut Self::Builder, key: &[u8], value: f64) {
        builder.update(raw_bytes::from_slice(key), value);
    }

    fn seal(builder: &Self::Builder) -> Self {
        builder.compact(true)
    }

    fn combine(self, other: &Self, tuning: Tuning) -> Result<Self> {
        let policy = Policy::<INTEGER>(tuning.summing());
        let combine = || match tuning.operation() {
            Build | Union => {
                let mut union = TupleUnionBuilder::new(policy).lg_k(tuning.size() as u8).build()?;
                [&self, other].into_iter().try_for_each(|sketch| union.update(sketch))?;
                Ok(union.to_sketch(true))
            }
            Intersection => {
                let mut intersection = TupleIntersection::new(policy);
                [&self, other].into_iter().try_for_each(|sketch| intersection.update(sketch))?;
                Ok(intersection.to_sketch(true).unwrap_or(self))
            }
            Difference => TupleANotB::default().compute(&self, other, true),
        };
        combine().map_err(Self::invalid)
    }

    fn from_bytes(bytes: &[u8]) -> Outcome<Self> {
        Self::deserialize(bytes)
    }

    fn to_bytes(&self) -> Vec<u8> {
        self.serialize()
    }

    fn heap_bytes(builder: Option<&Self::Builder>, sketch: Option<&Self>) -> usize {
        builder.map_or(0, TupleSketch::estimated_size) + sketch.map_or(0, Self::estimated_size)
    }
}

/// Gives each key the number that changes no other. The library builds a sketch of hashes only from bytes.
fn from_theta<const INTEGER: bool>(bytes: &[u8], tuning: Tuning) -> Result<Tuple<INTEGER>> {
    /// Three words of preamble, version 3, the tuple family, its compact type, and the flags that say so.
    const PREAMBLE: [u8; 6] = [3, 3, 9, 1, 0, 0b1010];
    let (theta, neutral) = (Theta::read(bytes)?, Policy::<INTEGER>(tuning.summing()).create());
    if theta.is_empty() {
        return Sketch::empty(tuning);
    }
    let mut bytes = SketchBytes::with_capacity(bytes.len());
    bytes.write(&PREAMBLE);
    bytes.write_u16_le(theta.seed_hash());
    bytes.write_u64_le(theta.num_retained() as u64);
    bytes.write_u64_le(theta.theta64());
    for entry in theta.iter() {
        bytes.write_u64_le(entry.hash());
        neutral.serialize_value(&mut bytes);
    }
    Sketch::read(&bytes.into_bytes())
}

/// Sums up the numbers of all keys.
fn summary<const INTEGER: bool>(name: &'static str) -> Function {
    let resolve = |mut call: Call| {
        check_sketches(&mut call, 1)?;
        let summing = Summing::of(&call, 1)?;
        call.args[1] = Typed::literal(i32::from(summing).into());
        call.run(if INTEGER { Int64 } else { Float64 })
    };
    let total = |(bytes, summing): (&[u8], i32)| -> Result<f64> {
        let sketch = Tuple::<INTEGER>::read(bytes)?;
        let values = sketch.iter().map(|entry| entry.summary().value);
        Ok(match Summing::try_from(summing).unwrap_or_default() {
            Summing::Sum => values.fold(0.0, |sum, value| sum + value),
            Summing::Min => values.reduce(f64::min).unwrap_or(0.0),
            Summing::Max => values.reduce(f64::max).unwrap_or(0.0),
            Summing::AlwaysOne => values.count() as f64,
        })
    };
    Function::scalar(name).takes([Any, Text]).or_default("sum").resolve(resolve).kernel(move |input| {
        match INTEGER {
            true => input.try_map(|row| Ok(Some(total(row)? as i64))),
            false => input.try_map(|row| total(row).map(Some)),
        }
    })
}
