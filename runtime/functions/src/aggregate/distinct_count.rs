//! `approx_count_distinct`: HyperLogLog over the hashes and registers that Spark uses.

use arrow::datatypes::DataType::Float64;
use datafusion::common::ScalarValue;
use firesteel_types::Result;
use prost::Message;

use super::aggregate_or;
use super::summary::{Summary, summaries};
use crate::Typed;
use crate::call::Call;
use crate::coercion::Param;
use crate::function::{Function, Nulls};

const NAME: &str = "approx_count_distinct";
const MIN_BITS: i32 = 4;
/// Up to these counts, for 4 to 18 bits, counting the empty registers is best. From the HyperLogLog++ paper.
const LINEAR_UP_TO: [u32; 15] =
    [10, 20, 40, 80, 220, 400, 900, 1800, 3100, 6500, 11500, 20000, 50000, 120000, 350000];

pub fn functions() -> Vec<Function> {
    vec![
        Function::aggregate(NAME)
            .takes([Param::Any, Param::Number])
            .optional(1)
            .nulls(Nulls::Never)
            .named(|call| format!("{NAME}({})", call.arg_name(0)))
            .resolve(resolve)
            .aggregator(|spec| summaries(spec, |own: &Registers| Some(own.estimate()))),
    ]
}

fn resolve(mut call: Call) -> Result<Typed> {
    call.cast(1, &Float64)?;
    let deviation = if let ScalarValue::Float64(Some(given)) = call.constant(1)? { given } else { 0.05 };
    let bits = (2.0 * (1.106 / deviation).log2()).ceil() as i32;
    if !(MIN_BITS..MIN_BITS + LINEAR_UP_TO.len() as i32).contains(&bits) {
        return Err(call.mismatch("VALUE_OUT_OF_RANGE", "the relative deviation must be from 0.0022 to 0.39"));
    }
    let value = call.args.remove(0);
    let hash = [call.apply("isnotnull", [value.duplicate()?])?, call.apply("xxhash64", [value])?];
    let args = vec![Typed::literal(bits.into()), call.apply("when", hash)?];
    aggregate_or(Call { args, distinct: false, ..call }, 0_i64.into())
}

/// For each prefix of a hash, the latest place at which the rest has had its first 1.
#[derive(Clone, Message)]
struct Registers {
    #[prost(bytes, tag = "1")]
    ranks: Vec<u8>,
}

impl Summary for Registers {
    type Row<'a> = (i32, i64);

    fn add(&mut self, (bits, hash): (i32, i64)) -> Result<()> {
        self.ranks.resize(1 << bits, 0);
        let rank = &mut self.ranks[(hash as u64 >> (64 - bits)) as usize];
        *rank = (*rank).max((hash << bits | 1 << (bits - 1)).leading_zeros() as u8 + 1);
        Ok(())
    }

    fn absorb(&mut self, other: Self) -> Result<()> {
        self.ranks.resize(self.ranks.len().max(other.ranks.len()), 0);
        self.ranks.iter_mut().zip(other.ranks).for_each(|(own, other)| *own = other.max(*own));
        Ok(())
    }

    fn heap_bytes(&self) -> usize {
        self.ranks.capacity()
    }
}

impl Registers {
    fn estimate(&self) -> i64 {
        let Some(bits) = self.ranks.len().checked_ilog2() else { return 0 };
        let (size, empty) =
            (self.ranks.len() as f64, self.ranks.iter().filter(|rank| **rank == 0).count() as f64);
        let linear = size * (size / empty).ln();
        if linear <= f64::from(LINEAR_UP_TO[(bits as i32 - MIN_BITS) as usize]) {
            return linear.round() as i64;
        }
        let alpha =
            [0.673, 0.697, 0.709].get(bits as usize - 4).copied().unwrap_or(0.7213 / (1.0 + 1.079 / size));
        let sum: f64 = self.ranks.iter().map(|rank| 0.5_f64.powi((*rank).into())).sum();
        let raw = alpha * size * size / sum;
        // Spark takes the bias of small estimates from measured tables. Ertl's series corrects it as well.
        let corrected = alpha * size * size / (sum - empty + size * sigma(empty / size));
        (if raw < 5.0 * size { corrected } else { raw }).round() as i64
    }
}

fn sigma(share: f64) -> f64 {
    share + (1..32).map(|step| share.powf(2_f64.powi(step)) * 2_f64.powi(step - 1)).sum::<f64>()
}
