//! The product of numbers, and the AND, OR and XOR of their bits.

use arrow::datatypes::DataType::{Float64, Int64};
use firesteel_types::Result;
use prost::Message;

use super::aggregate;
use super::summary::{Summary, summaries};
use crate::cast;
use crate::coercion::Param;
use crate::function::Function;

pub fn functions() -> Vec<Function> {
    vec![
        bits("bit_and", |own| own.and),
        bits("bit_or", |own| own.or),
        bits("bit_xor", |own| own.xor),
        Function::aggregate("product")
            .takes([Param::Double])
            .resolve(|call| aggregate(call, "product", Float64))
            .aggregator(|spec| summaries(spec, |own: &Product| own.value)),
    ]
}

fn bits(name: &'static str, pick: fn(&Bits) -> i64) -> Function {
    Function::aggregate(name)
        .takes([Param::Integral])
        .resolve(move |mut call| {
            let (returns, mode, settings) = (call.arg_type(0), call.mode, call.settings);
            call.cast(0, &Int64)?;
            cast::implicit(aggregate(call, name, Int64)?, &returns, mode, settings)
        })
        .aggregator(move |spec| summaries(spec, move |own: &Bits| own.has_rows.then(|| pick(own))))
}

#[derive(Clone, Message)]
struct Bits {
    #[prost(bool, tag = "1")]
    has_rows: bool,
    #[prost(int64, tag = "2")]
    and: i64,
    #[prost(int64, tag = "3")]
    or: i64,
    #[prost(int64, tag = "4")]
    xor: i64,
}

impl Summary for Bits {
    type Row<'a> = i64;

    fn add(&mut self, value: i64) -> Result<()> {
        self.absorb(Self { has_rows: true, and: value, or: value, xor: value })
    }

    fn absorb(&mut self, other: Self) -> Result<()> {
        match (self.has_rows, other.has_rows) {
            (false, _) => *self = other,
            (true, true) => {
                (self.and, self.or, self.xor) =
                    (self.and & other.and, self.or | other.or, self.xor ^ other.xor)
            }
            (true, false) => {}
        }
        Ok(())
    }
}

#[derive(Clone, Message)]
struct Product {
    #[prost(double, optional, tag = "1")]
    value: Option<f64>,
}

impl Summary for Product {
    type Row<'a> = f64;

    fn add(&mut self, factor: f64) -> Result<()> {
        self.value = Some(self.value.unwrap_or(1.0) * factor);
        Ok(())
    }

    fn absorb(&mut self, other: Self) -> Result<()> {
        other.value.map_or(Ok(()), |factor| self.add(factor))
    }
}
