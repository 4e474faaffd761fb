//! KLL sketches, which estimate ranks and quantiles. They are exact up to their size, and random beyond it.

use std::ops::RangeInclusive;

use arrow::array::ArrayRef;
use arrow::datatypes::ArrowNativeType;
use arrow::datatypes::DataType::{self, Float32, Float64, Int64, List, Null};
use datasketches::common::SearchCriteria::Inclusive;
use datasketches::kll::{KllFloat, KllSketch, KllValue};
use firesteel_types::Result;
use firesteel_types::data_type::{self, STRING};
use itertools::Itertools;

use super::Operation::{Build, Union};
use super::{
    Outcome, Sketch, Tuning, check_sketches, gathering, key, operation, reading, same_family, suffixed,
};
use crate::call::Call;
use crate::coercion::Param::{self, Any, Int};
use crate::function::Function;
use crate::kernel::{Input, list, natives, primitive};
use crate::{error, text};

/// The least capacity of a level.
const LEVEL_FLOOR: usize = 8;

pub fn functions() -> Vec<Function> {
    let variants =
        [variant::<i64>("bigint"), variant::<KllFloat<f32>>("float"), variant::<KllFloat<f64>>("double")];
    variants.into_iter().flatten().collect()
}

fn variant<T: Item>(suffix: &str) -> Vec<Function> {
    let name = |stem: &str| suffixed(&format!("kll_{stem}"), suffix);
    vec![
        gathering::<KllSketch<T>>(name("sketch_agg"), Build).takes([Any, Int]).optional(1),
        gathering::<KllSketch<T>>(name("merge_agg"), Union).takes([Any, Int]).optional(1),
        operation::<KllSketch<T>>(name("sketch_merge"), Union, same_family),
        reading(name("sketch_get_n"), Int64, |sketch: KllSketch<T>| sketch.total_weight() as i64),
        reading(name("sketch_to_string"), STRING, describe::<T>),
        query(name("sketch_get_quantile"), Float64, T::TYPE).kernel(|input| answers(input, quantile::<T>)),
        query(name("sketch_get_rank"), T::TYPE, Float64).kernel(|input| answers(input, rank::<T>)),
    ]
}

trait Item: KllValue + Ord + Send + Sync + 'static {
    type Native: ArrowNativeType;
    const TYPE: DataType;
    /// As in the name of Java's class.
    const PLURAL: &str;

    /// `None` for NaN.
    fn of(native: Self::Native) -> Option<Self>;
    fn from_key(key: [u8; 8]) -> Option<Self>;
    fn native(self) -> Self::Native;
    fn shown(&self) -> String;
}

impl Item for i64 {
    type Native = Self;
    const TYPE: DataType = Int64;
    const PLURAL: &str = "Longs";

    fn of(native: Self) -> Option<Self> {
        Some(native)
    }

    fn from_key(key: [u8; 8]) -> Option<Self> {
        Some(Self::from_le_bytes(key))
    }

    fn native(self) -> Self {
        self
    }

    fn shown(&self) -> String {
        self.to_string()
    }
}

macro_rules! float_item {
    ($native:ty, $type:expr, $plural:literal, $format:path) => {
        impl Item for KllFloat<$native> {
            type Native = $native;
            const TYPE: DataType = $type;
            const PLURAL: &str = $plural;

            fn of(native: $native) -> Option<Self> {
                Self::new(native).ok()
            }

            fn from_key(key: [u8; 8]) -> Option<Self> {
                Self::of(f64::from_le_bytes(key) as $native)
            }

            fn native(self) -> $native {
                self.into_inner()
            }

            fn shown(&self) -> String {
                $format(**self)
            }
        }
    };
}
float_item!(f32, Float32, "Floats", text::format_float);
float_item!(f64, Float64, "Doubles", text::format_double);

impl<T: Item> Sketch for KllSketch<T> {
    const FAMILY: &str = "KLL";
    const SIZES: RangeInclusive<i32> = 8..=65_535;
    const DEFAULT_SIZE: i32 = 200;

    type Builder = Self;

    fn check_item(call: &mut Call) -> Result<()> {
        match (call.arg_type(0), T::TYPE) {
            (Null, _) | (Float32, Float32 | Float64) | (Float64, Float64) => Ok(()),
            (own, Int64) if own.is_integer() => Ok(()),
            _ => Err(call.wrong_type(0, &data_type::sql_name(&T::TYPE))),
        }
    }

    fn builder(size: i32, _: Tuning) -> Outcome<Self> {
        Self::new(size as u16)
    }

    fn add(builder: &mut Self, key: &[u8], _: f64) {
        T::from_key(key::number(key)).into_iter().for_each(|item| builder.update(item));
    }

    fn seal(builder: &Self) -> Self {
        builder.clone()
    }

    fn combine(mut self, other: &Self, _: Tuning) -> Result<Self> {
        if self
            .total_weight()
            .checked_add(other.total_weight())
            .is_none_or(|total| i64::try_from(total).is_err())
        {
            return Err(Self::invalid("the count of its items overflows"));
        }
        self.merge(other);
        Ok(self)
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

/// A function of a sketch and a constant question, or an array of them.
fn query(name: &'static str, asked: DataType, answered: DataType) -> Function {
    Function::scalar(name).takes([Any; 2]).resolve(move |mut call| {
        check_sketches(&mut call, 1)?;
        let is_array = matches!(call.arg_type(1), List(_));
        let shaped = |of: &DataType| if is_array { data_type::array(of.clone()) } else { of.clone() };
        call.coerce(1, if is_array { Any } else { Param::Number })?;
        call.cast(1, &shaped(&asked))?;
        call.constant(1)?;
        call.run(shaped(&answered))
    })
}

fn answers<T: Item, Q: ArrowNativeType, A: ArrowNativeType>(
    input: &Input,
    answer: fn(&KllSketch<T>, Q) -> Result<A>,
) -> Result<ArrayRef> {
    let (questions, of) = match input.returns {
        List(element) => {
            let arrays = input.arrays(1)?;
            (natives::<Q>(&arrays.elements)?[arrays.row(0).unwrap_or(0..0)].to_vec(), element.data_type())
        }
        single => (natives::<Q>(input.arg(1)?)?[..1].to_vec(), single),
    };
    let (nulls, mut values) = (input.nulls(2), Vec::new());
    for (row, bytes) in input.rows::<&[u8]>()?.enumerate() {
        let sketch = bytes
            .filter(|_| nulls.as_ref().is_none_or(|nulls| nulls.is_valid(row)))
            .map(KllSketch::read)
            .transpose()?;
        for question in &questions {
            values.push(sketch.as_ref().map_or(Ok(A::default()), |sketch| answer(sketch, *question))?);
        }
    }
    match input.returns {
        List(_) => list(primitive(values, None, of)?, vec![questions.len(); input.rows], nulls),
        _ => primitive(values, nulls, of),
    }
}

fn quantile<T: Item>(sketch: &KllSketch<T>, rank: f64) -> Result<T::Native> {
    let outside = |_| {
        error::runtime("KLL_SKETCH_INVALID_QUANTILE_RANGE", format!("A rank is from 0 to 1, not {rank}."))
    };
    let item = sketch.quantile(rank, Inclusive).map_err(outside)?;
    item.map(T::native).ok_or_else(|| KllSketch::<T>::invalid("it is empty"))
}

fn rank<T: Item>(sketch: &KllSketch<T>, item: T::Native) -> Result<f64> {
    let rank = T::of(item).map_or(Some(0.0), |item| sketch.rank(&item, Inclusive));
    rank.ok_or_else(|| KllSketch::<T>::invalid("it is empty"))
}

/// The summary that Java prints. What the library does not tell is in the preamble of the bytes.
fn describe<T: Item>(sketch: KllSketch<T>) -> String {
    let (bytes, k, retained) = (sketch.serialize(), sketch.k(), sketch.num_retained());
    let levels = bytes.get(18).filter(|_| sketch.total_weight() > 1).map_or(1, |levels| usize::from(*levels));
    let is_sorted = bytes.get(3).is_some_and(|flags| flags & 2 != 0);
    let level_capacity = |depth| (f64::from(k) * (2.0_f64 / 3.0).powi(depth as i32)).round() as usize;
    let capacity: usize = (0..levels).map(|depth| level_capacity(depth).max(LEVEL_FLOOR)).sum();
    let percent = |share: f64| format!("{:.3}%", 100.0 * share);
    let shown = |item: Option<&T>| item.map_or_else(|| "NaN".to_owned(), T::shown);
    let facts = [
        ("K", k.to_string()),
        ("Dynamic min K", sketch.min_k().to_string()),
        ("M", LEVEL_FLOOR.to_string()),
        ("N", sketch.total_weight().to_string()),
        ("Epsilon", percent(sketch.normalized_rank_error())),
        ("Epsilon PMF", percent(sketch.normalized_pmf_error())),
        ("Empty", sketch.is_empty().to_string()),
        ("Estimation Mode", sketch.is_estimation_mode().to_string()),
        ("Levels", levels.to_string()),
        ("Level 0 Sorted", is_sorted.to_string()),
        ("Capacity Items", capacity.to_string()),
        ("Retained Items", retained.to_string()),
        ("Free Space", capacity.saturating_sub(retained).to_string()),
        ("ReadOnly", false.to_string()),
        ("Updatable Storage Bytes", (24 + 4 * levels + size_of::<T>() * (capacity + 2)).to_string()),
        ("Compact Storage Bytes", bytes.len().to_string()),
        ("Min Item", shown(sketch.min_item())),
        ("Max Item", shown(sketch.max_item())),
    ];
    let lines = facts.iter().map(|(name, value)| format!("   {name:<23}: {value}\n")).join("");
    format!("\n### KllKll{}Sketch Summary:\n{lines}### End sketch summary\n", T::PLURAL)
}
