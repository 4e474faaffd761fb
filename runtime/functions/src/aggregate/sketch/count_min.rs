//! `count_min_sketch`, whose hashes and bytes are Spark's own and not those of DataSketches.

use arrow::datatypes::DataType::{Binary, Float64, Int32, Utf8View};
use datafusion::common::ScalarValue;
use firesteel_types::{Result, SparkError};
use prost::Message;

use super::key;
use crate::Typed;
use crate::aggregate::aggregate_or;
use crate::aggregate::java_random::JavaRandom;
use crate::aggregate::summary::{Summary, summaries};
use crate::call::Call;
use crate::coercion::Param::{Any, Integral};
use crate::function::Function;
use crate::kernel::Mode;
use crate::scalar::murmur3;

const MAX_COUNTERS: f64 = (1 << 24) as f64;
const FORMAT_VERSION: i32 = 1;

pub fn functions() -> Vec<Function> {
    vec![
        Function::aggregate("count_min_sketch")
            .takes([Any, Any, Any, Integral])
            .resolve(resolve)
            .aggregator(|spec| summaries(spec, |own: &Counters| (own.total > 0).then(|| own.to_bytes()))),
    ]
}

fn resolve(mut call: Call) -> Result<Typed> {
    let share =
        |at, most: f64| match call.constant(at)? {
            _ if call.arg_type(at) != Float64 => Err(call.wrong_type(at, "DOUBLE")),
            ScalarValue::Float64(Some(share)) if share > 0.0 && share < most => Ok(share),
            _ => Err(call
                .mismatch("VALUE_OUT_OF_RANGE", "eps must be positive, and the confidence between 0 and 1")),
        };
    let (width, depth) =
        ((2.0 / share(1, f64::INFINITY)?).ceil(), (-(-share(2, 1.0)?).ln_1p() / 2_f64.ln()).ceil());
    if width * depth > MAX_COUNTERS {
        return Err(SparkError::unsupported(format_args!(
            "a count-min sketch of more than {MAX_COUNTERS} counters"
        )));
    }
    call.mode = Mode::Legacy;
    call.cast(3, &Int32)?;
    let ScalarValue::Int32(Some(seed)) = call.constant(3)? else {
        return Err(call.mismatch("UNEXPECTED_NULL", "the seed must not be NULL"));
    };
    let is_number = call.arg_type(0).is_integer();
    match call.arg_type(0) {
        _ if is_number => call.args[0] = key::of(&call, call.args[0].clone())?,
        Utf8View | Binary => call.cast(0, &Binary)?,
        _ => return Err(call.wrong_type(0, "INTEGRAL, STRING or BINARY")),
    }
    let (depth, width) = (depth as i32, width as i32);
    let constants = [depth.into(), width.into(), seed.into(), is_number.into()].map(Typed::literal);
    call.args = constants.into_iter().chain([call.args.remove(0)]).collect();
    aggregate_or(call, ScalarValue::Binary(Some(Counters::new(depth, width, seed).to_bytes())))
}

#[derive(Clone, Message)]
struct Counters {
    #[prost(int64, tag = "1")]
    total: i64,
    /// One for each row of the table.
    #[prost(int64, repeated, tag = "2")]
    multipliers: Vec<i64>,
    #[prost(int64, repeated, tag = "3")]
    table: Vec<i64>,
}

impl Counters {
    fn new(depth: i32, width: i32, seed: i32) -> Self {
        let mut random = JavaRandom::new(seed.into());
        let draws = std::iter::repeat_with(|| random.bits(31) as i64).filter(|draw| *draw < i32::MAX.into());
        Self {
            total: 0,
            multipliers: draws.take(depth as usize).collect(),
            table: vec![0; (depth * width) as usize],
        }
    }

    fn to_bytes(&self) -> Vec<u8> {
        let (depth, mut bytes) = (self.multipliers.len(), FORMAT_VERSION.to_be_bytes().to_vec());
        bytes.extend(self.total.to_be_bytes());
        bytes.extend(
            [depth, self.table.len() / depth.max(1)].iter().flat_map(|size| (*size as i32).to_be_bytes()),
        );
        bytes.extend(self.multipliers.iter().chain(&self.table).flat_map(|number| number.to_be_bytes()));
        bytes
    }
}

impl Summary for Counters {
    type Row<'a> = (i32, i32, i32, bool, &'a [u8]);

    fn add(&mut self, (depth, width, seed, is_number, item): Self::Row<'_>) -> Result<()> {
        if self.total == 0 {
            *self = Self::new(depth, width, seed);
        }
        let first = murmur3(item, 0);
        let second = murmur3(item, first);
        for ((counters, multiplier), row) in
            self.table.chunks_mut(width as usize).zip(&self.multipliers).zip(0..)
        {
            let product = multiplier.wrapping_mul(i64::from_le_bytes(key::number(item)));
            let hash = match is_number {
                true => product.wrapping_add(product >> 32) as i32 & i32::MAX,
                false => first.wrapping_add(second.wrapping_mul(row)) as i32,
            };
            counters[(hash % width).unsigned_abs() as usize] += 1;
        }
        self.total += 1;
        Ok(())
    }

    fn absorb(&mut self, other: Self) -> Result<()> {
        if self.total == 0 {
            *self = other;
        } else {
            self.total += other.total;
            self.table.iter_mut().zip(other.table).for_each(|(own, other)| *own += other);
        }
        Ok(())
    }

    fn heap_bytes(&self) -> usize {
        self.table.capacity() * size_of::<i64>()
    }
}
