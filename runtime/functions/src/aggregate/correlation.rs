//! Covariance, correlation and least squares, over the rows in which both values are known.

use arrow::datatypes::DataType::Float64;
use firesteel_types::Result;
use prost::Message;

use super::aggregate;
use super::summary::{Summary, summaries};
use crate::coercion::Param::{Double, Number};
use crate::function::{Function, Nulls};

pub fn functions() -> Vec<Function> {
    vec![
        statistic("covar_pop", |own| Some(own.products / own.count)),
        statistic("covar_samp", |own| (own.count > 1.0).then(|| own.products / (own.count - 1.0))),
        statistic("corr", |own| {
            let spread = (own.y_squares * own.x_squares).sqrt();
            (own.count > 1.0 && spread != 0.0).then(|| own.products / spread)
        }),
        average("regr_avgy", 0),
        average("regr_avgx", 1),
        statistic("regr_sxx", |own| Some(own.x_squares)),
        statistic("regr_syy", |own| Some(own.y_squares)),
        statistic("regr_sxy", |own| Some(own.products)),
        statistic("regr_slope", CoMoments::slope),
        statistic("regr_intercept", |own| Some(own.y_mean - own.slope()? * own.x_mean)),
        statistic("regr_r2", |own| {
            let explained = (own.products / (own.y_squares * own.x_squares).sqrt()).powi(2);
            (own.x_squares != 0.0).then_some(if own.y_squares == 0.0 { 1.0 } else { explained })
        }),
        Function::aggregate("regr_count").takes([Double; 2]).nulls(Nulls::Never).resolve(|mut call| {
            let pair = call.take::<2>()?;
            call.becomes(call.apply("count", pair)?)
        }),
    ]
}

fn average(name: &'static str, of: usize) -> Function {
    Function::aggregate(name).takes([Number; 2]).resolve(move |mut call| {
        let (value, other) = (call.args.remove(of), call.args.remove(0));
        let known = call.apply("when", [call.apply("isnotnull", [other])?, value])?;
        call.becomes(call.apply("avg", [known])?)
    })
}

/// `f(y, x)`, which is NULL over no rows.
fn statistic(name: &'static str, finish: fn(&CoMoments) -> Option<f64>) -> Function {
    Function::aggregate(name)
        .takes([Double; 2])
        .resolve(move |call| aggregate(call, name, Float64))
        .aggregator(move |spec| {
            summaries(spec, move |own: &CoMoments| finish(own).filter(|_| own.count > 0.0))
        })
}

/// The squares and products are of distances from the means.
#[derive(Clone, Message)]
struct CoMoments {
    #[prost(double, tag = "1")]
    count: f64,
    #[prost(double, tag = "2")]
    y_mean: f64,
    #[prost(double, tag = "3")]
    x_mean: f64,
    #[prost(double, tag = "4")]
    y_squares: f64,
    #[prost(double, tag = "5")]
    x_squares: f64,
    #[prost(double, tag = "6")]
    products: f64,
}

impl CoMoments {
    fn slope(&self) -> Option<f64> {
        (self.x_squares != 0.0).then(|| self.products / self.x_squares)
    }
}

impl Summary for CoMoments {
    type Row<'a> = (f64, f64);

    fn add(&mut self, (y, x): (f64, f64)) -> Result<()> {
        let (dy, dx) = (y - self.y_mean, x - self.x_mean);
        self.count += 1.0;
        self.y_mean += dy / self.count;
        self.x_mean += dx / self.count;
        self.y_squares += dy * (y - self.y_mean);
        self.x_squares += dx * (x - self.x_mean);
        self.products += dy * (x - self.x_mean);
        Ok(())
    }

    fn absorb(&mut self, other: Self) -> Result<()> {
        if other.count == 0.0 {
            return Ok(());
        }
        let (count, dy, dx) =
            (self.count + other.count, other.y_mean - self.y_mean, other.x_mean - self.x_mean);
        let between = |a: f64, b: f64| a * (b / count) * self.count * other.count;
        *self = Self {
            count,
            y_mean: self.y_mean + dy / count * other.count,
            x_mean: self.x_mean + dx / count * other.count,
            y_squares: self.y_squares + other.y_squares + between(dy, dy),
            x_squares: self.x_squares + other.x_squares + between(dx, dx),
            products: self.products + other.products + between(dy, dx),
        };
        Ok(())
    }
}
