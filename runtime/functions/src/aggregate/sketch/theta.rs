//! Theta sketches, which count distinct items and allow every set operation.

use std::ops::RangeInclusive;

use arrow::datatypes::DataType::{Binary, Float32, Float64, Int32, Int64, List, Null, Utf8View};
use datasketches::hash::value::raw_bytes;
use datasketches::theta::{
    CompactThetaSketch, ThetaANotB, ThetaIntersection, ThetaSketch, ThetaSketchBuilder, ThetaUnionBuilder,
};
use firesteel_types::Result;

use super::Operation::{Build, Difference, Intersection, Union};
use super::{Outcome, Sketch, Tuning, gathering, operation, reading, same_family};
use crate::call::Call;
use crate::coercion::Param::{Any, Int};
use crate::function::Function;

pub type Theta = CompactThetaSketch;

pub fn functions() -> Vec<Function> {
    vec![
        gathering::<Theta>("theta_sketch_agg", Build).takes([Any, Int]).or_default(Theta::DEFAULT_SIZE),
        gathering::<Theta>("theta_union_agg", Union).takes([Any, Int]).or_default(Theta::DEFAULT_SIZE),
        gathering::<Theta>("theta_intersection_agg", Intersection).takes([Any]),
        operation::<Theta>("theta_union", Union, same_family)
            .takes([Any, Any, Int])
            .or_default(Theta::DEFAULT_SIZE),
        operation::<Theta>("theta_intersection", Intersection, same_family),
        operation::<Theta>("theta_difference", Difference, same_family),
        reading("theta_sketch_estimate", Int64, |sketch: Theta| sketch.estimate().round() as i64),
    ]
}

impl Sketch for Theta {
    const FAMILY: &str = "THETA";
    const SIZES: RangeInclusive<i32> = 4..=26;
    const DEFAULT_SIZE: i32 = 12;
    const BAD_SIZE: &str = "SKETCH_INVALID_LG_NOM_ENTRIES";

    type Builder = ThetaSketch;

    fn check_item(call: &mut Call) -> Result<()> {
        match call.arg_type(0) {
            Null | Int32 | Int64 | Float32 | Float64 | Utf8View | Binary => Ok(()),
            List(element) if matches!(element.data_type(), Int32 | Int64) => Ok(()),
            _ => {
                Err(call
                    .wrong_type(0, "INT, BIGINT, FLOAT, DOUBLE, STRING, BINARY, ARRAY<INT> or ARRAY<BIGINT>"))
            }
        }
    }

    fn builder(size: i32, _: Tuning) -> Outcome<ThetaSketch> {
        ThetaSketchBuilder::default().lg_k(size as u8).build()
    }

    fn add(builder: &mut ThetaSketch, key: &[u8], _: f64) {
        builder.update(raw_bytes::from_slice(key));
    }

    fn seal(builder: &ThetaSketch) -> Self {
        builder.compact(true)
    }

    fn combine(self, other: &Self, tuning: Tuning) -> Result<Self> {
        let combine = || match tuning.operation() {
            Build | Union => {
                let mut union = ThetaUnionBuilder::default().lg_k(tuning.size() as u8).build()?;
                [&self, other].into_iter().try_for_each(|sketch| union.update(sketch))?;
                Ok(union.to_sketch(true))
            }
            Intersection => {
                let mut intersection = ThetaIntersection::default();
                [&self, other].into_iter().try_for_each(|sketch| intersection.update(sketch))?;
                Ok(intersection.to_sketch(true).unwrap_or(self))
            }
            Difference => ThetaANotB::default().compute(&self, other, true),
        };
        combine().map_err(Self::invalid)
    }

    fn from_bytes(bytes: &[u8]) -> Outcome<Self> {
        Self::deserialize(bytes)
    }

    fn to_bytes(&self) -> Vec<u8> {
        /// Java sets this flag too on a sketch of one item.
        const SINGLE_ITEM: u8 = 0x20;
        let mut bytes = self.serialize_compressed();
        if let [1, 3, _, _, _, flags, ..] = bytes.as_mut_slice()
            && !self.is_empty()
        {
            *flags |= SINGLE_ITEM;
        }
        bytes
    }

    fn heap_bytes(builder: Option<&ThetaSketch>, sketch: Option<&Self>) -> usize {
        builder.map_or(0, ThetaSketch::estimated_size) + sketch.map_or(0, Self::estimated_size)
    }
}
