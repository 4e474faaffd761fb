//! `percentile_approx`: Greenwald and Khanna's summary, with the sizes of Spark's buffers.

use arrow::array::ArrayRef;
use arrow::datatypes::DataType::{self, Binary, Float64, Int64, List};
use datafusion::common::ScalarValue;
use firesteel_types::{Result, data_type};
use prost::Message;

use super::percentile::{at_fractions, check_fractions};
use super::summary::{Portable, Summary, summaries};
use super::{aggregate, units};
use crate::Typed;
use crate::call::Call;
use crate::coercion::Param;
use crate::function::{Function, Nulls};
use crate::kernel::Input;

const NAME: &str = "percentile_approx";
const BUFFERED: usize = 50_000;

pub fn functions() -> Vec<Function> {
    vec![
        Function::aggregate(NAME)
            .aliases(&["approx_percentile"])
            .takes([Param::Any, Param::Any, Param::Integral])
            .or_default(10_000)
            .resolve(resolve)
            .aggregator(|spec| summaries(spec, |own: &Quantiles| Some(own.encode_to_vec()))),
        Function::internal("approximate_quantiles").nulls(Nulls::Always).kernel(query),
    ]
}

fn resolve(mut call: Call) -> Result<Typed> {
    check_fractions(&mut call, 1)?;
    call.cast(2, &Int64)?;
    if !matches!(call.constant(2)?, ScalarValue::Int64(Some(1..=0x7fff_ffff))) {
        return Err(call.mismatch("VALUE_OUT_OF_RANGE", "the accuracy must be a positive INT"));
    }
    let own = units::to_double(&mut call)?;
    let [value, fractions, accuracy] = call.take()?;
    let shaped =
        |of: DataType| if matches!(fractions.data_type, List(_)) { data_type::array(of) } else { of };
    let (doubles, returns) = (shaped(Float64), shaped(own));
    let summary = aggregate(Call { args: vec![accuracy, value], sql: String::new(), ..call }, NAME, Binary)?;
    let result = Call { args: vec![summary, fractions], sql: String::new(), ..call }
        .run_as("approximate_quantiles", doubles)?;
    units::from_doubles(&call, result, returns)
}

fn query(input: &Input) -> Result<ArrayRef> {
    let summaries = input.rows::<&[u8]>()?.map(|bytes| {
        let mut summary = Quantiles::load(bytes.unwrap_or_default())?;
        summary.compress();
        Ok((summary.count > 0).then_some(summary))
    });
    at_fractions(input, summaries, Quantiles::at)
}

#[derive(Clone, Copy, Message)]
struct Sample {
    #[prost(double, tag = "1")]
    value: f64,
    /// How many values it stands for.
    #[prost(int64, tag = "2")]
    weight: i64,
    /// How much higher its rank may be than the weights up to it say.
    #[prost(int64, tag = "3")]
    doubt: i64,
}

#[derive(Clone, Message)]
struct Quantiles {
    #[prost(double, tag = "1")]
    error: f64,
    /// Of the values that `samples` stand for.
    #[prost(int64, tag = "2")]
    count: i64,
    #[prost(message, repeated, tag = "3")]
    samples: Vec<Sample>,
    #[prost(double, repeated, tag = "4")]
    buffer: Vec<f64>,
}

impl Quantiles {
    fn slack(&self) -> f64 {
        2.0 * self.error * self.count as f64
    }

    fn compress(&mut self) {
        if self.buffer.is_empty() {
            return;
        }
        let mut buffer = std::mem::take(&mut self.buffer);
        buffer.sort_by(f64::total_cmp);
        let mut old = std::mem::take(&mut self.samples).into_iter().peekable();
        for (at, &value) in buffer.iter().enumerate() {
            self.samples.extend(std::iter::from_fn(|| old.next_if(|sample| sample.value <= value)));
            self.count += 1;
            let is_extreme = self.samples.is_empty() || (old.peek().is_none() && at + 1 == buffer.len());
            self.samples.push(Sample {
                value,
                weight: 1,
                doubt: if is_extreme { 0 } else { self.slack() as i64 },
            });
        }
        self.samples.extend(old);
        self.thin();
    }

    /// Folds samples into the next higher one while its rank stays certain enough. The least one stays.
    fn thin(&mut self) {
        let (slack, mut kept) = (self.slack(), Vec::<Sample>::new());
        for (at, sample) in self.samples.iter().enumerate().rev() {
            match kept.last_mut() {
                Some(next) if at > 0 && ((sample.weight + next.weight + next.doubt) as f64) < slack => {
                    next.weight += sample.weight;
                }
                _ => kept.push(*sample),
            }
        }
        kept.reverse();
        self.samples = kept;
    }

    fn at(&self, fraction: f64) -> f64 {
        let value = |sample: Option<&Sample>| sample.map_or(f64::NAN, |sample| sample.value);
        if fraction <= self.error {
            return value(self.samples.first());
        }
        let allowed = self.samples.iter().map(|sample| sample.weight + sample.doubt).max().unwrap_or(0) / 2;
        let (rank, mut least) = ((fraction * self.count as f64).ceil() as i64, 0);
        let fits = |sample: &&Sample| {
            least += sample.weight;
            least + sample.doubt - allowed <= rank && rank <= least + allowed
        };
        value(self.samples.iter().find(fits).filter(|_| fraction < 1.0 - self.error).or(self.samples.last()))
    }
}

impl Summary for Quantiles {
    type Row<'a> = (i64, f64);

    fn add(&mut self, (accuracy, value): (i64, f64)) -> Result<()> {
        self.error = 1.0 / accuracy as f64;
        self.buffer.push(value);
        if self.buffer.len() >= BUFFERED {
            self.compress();
        }
        Ok(())
    }

    fn absorb(&mut self, mut other: Self) -> Result<()> {
        self.compress();
        other.compress();
        if self.count == 0 || other.count == 0 {
            *self = if self.count == 0 { other } else { std::mem::take(self) };
            return Ok(());
        }
        // A sample between two of the other side's takes on that side's doubt.
        let (slacks, mut taken) = ([other.slack() as i64, self.slack() as i64], [0, 0]);
        let (sides, mut merged) = ([&self.samples, &other.samples], Vec::new());
        while let (Some(own), Some(theirs)) = (sides[0].get(taken[0]), sides[1].get(taken[1])) {
            let (side, sample) = if own.value < theirs.value { (0, own) } else { (1, theirs) };
            merged.push(Sample {
                doubt: sample.doubt + if taken[1 - side] > 0 { slacks[side] } else { 0 },
                ..*sample
            });
            taken[side] += 1;
        }
        merged.extend(sides[0][taken[0]..].iter().chain(&sides[1][taken[1]..]));
        (self.samples, self.count) = (merged, self.count + other.count);
        self.thin();
        Ok(())
    }

    fn heap_bytes(&self) -> usize {
        self.samples.capacity() * size_of::<Sample>() + self.buffer.capacity() * size_of::<f64>()
    }
}
