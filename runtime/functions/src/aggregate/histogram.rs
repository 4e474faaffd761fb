//! `histogram_numeric`: Ben-Haim and Tom-Tov's streaming histogram, with Spark's way of breaking ties.

use std::sync::Arc;

use arrow::array::{ArrayRef, StructArray};
use arrow::datatypes::DataType::{self, Float64};
use arrow::datatypes::Field;
use datafusion::common::ScalarValue;
use firesteel_types::{Result, data_type};
use itertools::Itertools;
use prost::Message;

use super::java_random::JavaRandom;
use super::summary::{Summary, summaries_into};
use super::{aggregate, units};
use crate::Typed;
use crate::call::Call;
use crate::coercion::Param;
use crate::function::Function;
use crate::kernel::{list, primitive};

const NAME: &str = "histogram_numeric";
const SEED: i64 = 31183;

pub fn functions() -> Vec<Function> {
    vec![
        Function::aggregate(NAME)
            .takes([Param::Any, Param::Int])
            .resolve(resolve)
            .aggregator(|spec| summaries_into(spec, |groups, _| finish(groups))),
    ]
}

fn bins_of(x: DataType) -> DataType {
    data_type::array(data_type::structure([("x".to_owned(), x), ("y".to_owned(), Float64)]))
}

fn resolve(mut call: Call) -> Result<Typed> {
    if !matches!(call.constant(1)?, ScalarValue::Int32(Some(2..))) {
        return Err(call.mismatch("VALUE_OUT_OF_RANGE", "a histogram has at least 2 bins"));
    }
    let own = units::to_double(&mut call)?;
    let [value, count] = call.take()?;
    let bins =
        aggregate(Call { args: vec![count, value], sql: String::new(), ..call }, NAME, bins_of(Float64))?;
    units::from_doubles(&call, bins, bins_of(own))
}

fn finish(groups: &[Histogram]) -> Result<ArrayRef> {
    let column = |part: fn(&Bin) -> f64| {
        primitive(groups.iter().flat_map(|group| &group.bins).map(part).collect(), None, &Float64)
    };
    let fields = ["x", "y"].map(|name| Field::new(name, Float64, true)).to_vec().into();
    let bins =
        StructArray::try_new(fields, vec![column(|bin| bin.centre)?, column(|bin| bin.height)?], None)?;
    let nulls = groups.iter().map(|group| !group.bins.is_empty()).collect();
    list(Arc::new(bins), groups.iter().map(|group| group.bins.len()), Some(nulls))
}

#[derive(Clone, Copy, Message)]
struct Bin {
    #[prost(double, tag = "1")]
    centre: f64,
    #[prost(double, tag = "2")]
    height: f64,
}

#[derive(Clone, Message)]
struct Histogram {
    #[prost(uint32, tag = "1")]
    most_bins: u32,
    /// In the order of their centres.
    #[prost(message, repeated, tag = "2")]
    bins: Vec<Bin>,
    #[prost(message, optional, tag = "3")]
    random: Option<JavaRandom>,
}

impl Histogram {
    /// Joins the closest neighbours until few enough are left.
    fn trim(&mut self) {
        while self.bins.len() > self.most_bins as usize {
            let random = self.random.get_or_insert(JavaRandom::new(SEED));
            let (mut at, mut least, mut ties) = (0, f64::NAN, 1.0);
            for (place, (left, right)) in self.bins.iter().tuple_windows().enumerate() {
                let gap = right.centre - left.centre;
                if place == 0 || gap < least {
                    (at, least, ties) = (place, gap, 1.0);
                } else if gap == least {
                    ties += 1.0;
                    at = if random.fraction() <= 1.0 / ties { place } else { at };
                }
            }
            let (right, left) = (self.bins.remove(at + 1), &mut self.bins[at]);
            let height = left.height + right.height;
            *left = Bin {
                centre: left.centre * (left.height / height) + right.centre / height * right.height,
                height,
            };
        }
    }
}

impl Summary for Histogram {
    type Row<'a> = (i32, f64);

    fn add(&mut self, (most_bins, value): (i32, f64)) -> Result<()> {
        self.most_bins = most_bins.unsigned_abs();
        let at = self.bins.partition_point(|bin| bin.centre < value);
        match self.bins.get_mut(at).filter(|bin| bin.centre == value) {
            Some(bin) => bin.height += 1.0,
            None => self.bins.insert(at, Bin { centre: value, height: 1.0 }),
        }
        self.trim();
        Ok(())
    }

    fn absorb(&mut self, other: Self) -> Result<()> {
        self.most_bins = self.most_bins.max(other.most_bins);
        self.bins.extend(other.bins);
        self.bins.sort_by(|a, b| a.centre.total_cmp(&b.centre));
        self.trim();
        Ok(())
    }

    fn heap_bytes(&self) -> usize {
        self.bins.capacity() * size_of::<Bin>()
    }
}
