//! Variance, standard deviation, skewness and kurtosis, by Welford's method in the same steps as Spark's.

use arrow::array::ArrayRef;
use arrow::datatypes::DataType::Float64;
use firesteel_types::Result;
use prost::Message;

use super::fold::{Fold, folds};
use super::summary::{Summary, summaries};
use super::{Spec, aggregate};
use crate::coercion::Param;
use crate::function::Function;
use crate::kernel::{Output, Row, primitive};

pub fn functions() -> Vec<Function> {
    vec![
        statistic::<true, false>("var_samp").aliases(&["variance"]),
        statistic::<false, false>("var_pop"),
        statistic::<true, true>("stddev_samp").aliases(&["stddev", "std"]),
        statistic::<false, true>("stddev_pop"),
        shape("skewness", |own| {
            own.count.sqrt() * own.cubes / (own.squares * own.squares * own.squares).sqrt()
        }),
        shape("kurtosis", |own| own.count * own.fourths / (own.squares * own.squares) - 3.0),
    ]
}

fn statistic<const SAMPLE: bool, const ROOT: bool>(name: &'static str) -> Function {
    Function::aggregate(name)
        .takes([Param::Double])
        .resolve(move |call| aggregate(call, name, Float64))
        .aggregator(|spec| {
            folds(spec, |groups: &[Moments], spec| {
                let results = groups.iter().map(|moments| {
                    let freedom = moments.count - f64::from(SAMPLE);
                    let variance = moments.squares / freedom;
                    Ok((freedom > 0.0).then(|| if ROOT { variance.sqrt() } else { variance }))
                });
                f64::collect(results, &spec.returns)
            })
        })
}

#[derive(Clone, Copy, Debug, Default)]
struct Moments {
    count: f64,
    mean: f64,
    /// The sum of squared distances from the mean.
    squares: f64,
}

impl Fold for Moments {
    type Value = f64;

    fn add(&mut self, value: f64) {
        self.count += 1.0;
        let distance = value - self.mean;
        let step = distance / self.count;
        self.mean += step;
        self.squares += distance * (distance - step);
    }

    fn merge(&mut self, other: Self) {
        let (count, distance) = (self.count + other.count, other.mean - self.mean);
        let step = if count == 0.0 { 0.0 } else { distance / count };
        let squares = self.squares + other.squares + distance * step * self.count * other.count;
        *self = Self { count, mean: self.mean + step * other.count, squares };
    }

    fn save(groups: &[Self], _: &Spec) -> Result<Vec<ArrayRef>> {
        let parts: [fn(&Self) -> f64; 3] = [|group| group.count, |group| group.mean, |group| group.squares];
        parts.iter().map(|part| primitive(groups.iter().map(part).collect(), None, &Float64)).collect()
    }

    fn load(columns: &[ArrayRef]) -> Result<impl Fn(usize) -> Self> {
        let read = <(f64, f64, f64)>::reader(columns)?;
        Ok(move |row| {
            let (count, mean, squares) = read(row);
            Self { count, mean, squares }
        })
    }
}

/// NULL if all values are equal.
fn shape(name: &'static str, finish: fn(&HigherMoments) -> f64) -> Function {
    Function::aggregate(name)
        .takes([Param::Double])
        .resolve(move |call| aggregate(call, name, Float64))
        .aggregator(move |spec| {
            summaries(spec, move |own: &HigherMoments| (own.squares != 0.0).then(|| finish(own)))
        })
}

#[derive(Clone, Message)]
struct HigherMoments {
    #[prost(double, tag = "1")]
    count: f64,
    #[prost(double, tag = "2")]
    mean: f64,
    #[prost(double, tag = "3")]
    squares: f64,
    #[prost(double, tag = "4")]
    cubes: f64,
    #[prost(double, tag = "5")]
    fourths: f64,
}

impl Summary for HigherMoments {
    type Row<'a> = f64;

    fn add(&mut self, value: f64) -> Result<()> {
        self.count += 1.0;
        let distance = value - self.mean;
        let step = distance / self.count;
        let (distance2, step2) = (distance * distance, step * step);
        self.mean += step;
        self.squares += distance * (distance - step);
        self.cubes = self.cubes - 3.0 * step * self.squares + distance * (distance2 - step2);
        self.fourths = self.fourths - 4.0 * step * self.cubes - 6.0 * step2 * self.squares
            + distance * (distance * distance2 - step * step2);
        Ok(())
    }

    fn absorb(&mut self, other: Self) -> Result<()> {
        let (a, b, distance) = (self.count, other.count, other.mean - self.mean);
        let step = if a + b == 0.0 { 0.0 } else { distance / (a + b) };
        *self = Self {
            count: a + b,
            mean: self.mean + step * b,
            squares: self.squares + other.squares + distance * step * a * b,
            cubes: self.cubes
                + other.cubes
                + step * step * distance * a * b * (a - b)
                + 3.0 * step * (a * other.squares - b * self.squares),
            fourths: self.fourths
                + other.fourths
                + step * step * step * distance * a * b * (a * a - a * b + b * b)
                + 6.0 * step * step * (a * a * other.squares + b * b * self.squares)
                + 4.0 * step * (a * other.cubes - b * self.cubes),
        };
        Ok(())
    }
}
