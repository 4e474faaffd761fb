//! HyperLogLog, which counts distinct items.

use std::ops::RangeInclusive;

use arrow::datatypes::DataType::{Binary, Int32, Int64, Null, Utf8View};
use datasketches::hash::value::raw_bytes;
use datasketches::hll::{HllSketch, HllType, HllUnion};
use firesteel_types::Result;

use super::Operation::{Build, Union};
use super::{Outcome, Sketch, Tuning, gathering, operation, reading, same_family};
use crate::call::Call;
use crate::coercion::Param::{Any, Bool, Int};
use crate::error;
use crate::function::Function;

pub fn functions() -> Vec<Function> {
    vec![
        gathering::<HllSketch>("hll_sketch_agg", Build).takes([Any, Int]).or_default(HllSketch::DEFAULT_SIZE),
        gathering::<HllSketch>("hll_union_agg", Union).takes([Any, Bool]).or_default(false),
        operation::<HllSketch>("hll_union", Union, same_family).takes([Any, Any, Bool]).or_default(false),
        reading("hll_sketch_estimate", Int64, |sketch: HllSketch| sketch.estimate().round() as i64),
    ]
}

impl Sketch for HllSketch {
    const FAMILY: &str = "HLL";
    const SIZES: RangeInclusive<i32> = 4..=21;
    const DEFAULT_SIZE: i32 = 12;
    const BAD_SIZE: &str = "HLL_INVALID_LG_K";

    type Builder = Self;

    fn check_item(call: &mut Call) -> Result<()> {
        match call.arg_type(0) {
            Null | Int32 | Int64 | Utf8View | Binary => Ok(()),
            _ => Err(call.wrong_type(0, "INT, BIGINT, STRING or BINARY")),
        }
    }

    fn builder(size: i32, _: Tuning) -> Outcome<Self> {
        Self::new(size as u8, HllType::Hll8)
    }

    fn add(builder: &mut Self, key: &[u8], _: f64) {
        builder.update(raw_bytes::from_slice(key));
    }

    fn seal(builder: &Self) -> Self {
        builder.clone()
    }

    fn combine(self, other: &Self, tuning: Tuning) -> Result<Self> {
        let (own, theirs) = (self.lg_config_k(), other.lg_config_k());
        if own != theirs && !tuning.sizes_may_differ {
            let message = format!(
                "The sketches have the `lgConfigK` {own} and {theirs}. Set `allowDifferentLgConfigK` to unite them."
            );
            return Err(error::runtime("HLL_UNION_DIFFERENT_LG_K", message));
        }
        let mut union = HllUnion::new(own.min(theirs)).map_err(Self::invalid)?;
        union.update(&self);
        union.update(other);
        Ok(union.to_sketch(HllType::Hll8))
    }

    fn from_bytes(bytes: &[u8]) -> Outcome<Self> {
        Self::deserialize(bytes)
    }

    fn to_bytes(&self) -> Vec<u8> {
        self.serialize()
    }

    fn heap_bytes(builder: Option<&Self>, sketch: Option<&Self>) -> usize {
        builder.into_iter().chain(sketch).map(Self::estimated_size).sum()
    }
}
