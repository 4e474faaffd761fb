//! Bitmaps, which count distinct integers exactly: a number is one bit of one bucket's bitmap.

use arrow::datatypes::DataType::{Binary, Int64};
use datafusion::common::ScalarValue;
use firesteel_types::Result;
use prost::Message;

use super::aggregate_or;
use super::summary::{Summary, summaries};
use crate::call::Call;
use crate::coercion::Param::{Any, Long};
use crate::error;
use crate::function::{Function, Nulls};

const BYTES: usize = 4096;
const BITS: i64 = 8 * BYTES as i64;

pub fn functions() -> Vec<Function> {
    let of_number = |name, locate: fn(i64) -> i64| {
        Function::scalar(name).takes([Long]).returns(Int64).kernel(move |input| input.map(locate))
    };
    vec![
        of_number(
            "bitmap_bucket_number",
            |value| if value > 0 { 1 + (value - 1) / BITS } else { value / BITS },
        ),
        of_number(
            "bitmap_bit_position",
            |value| if value > 0 { (value - 1) % BITS } else { -(value % BITS) },
        ),
        Function::scalar("bitmap_count")
            .takes([Any])
            .nulls(Nulls::Always)
            .resolve(|call| check_bitmap(&call).and_then(|()| call.run(Int64)))
            .kernel(|input| {
                input.map(|bytes: &[u8]| bytes.iter().map(|byte| i64::from(byte.count_ones())).sum::<i64>())
            }),
        Function::aggregate("bitmap_construct_agg")
            .takes([Long])
            .resolve(|call| aggregate_or(call, filled(0)))
            .aggregator(|spec| summaries(spec, |own: &Positions| own.0.bytes.clone())),
        combination::<false>("bitmap_or_agg"),
        combination::<true>("bitmap_and_agg"),
    ]
}

fn check_bitmap(call: &Call) -> Result<()> {
    if call.arg_type(0) == Binary { Ok(()) } else { Err(call.wrong_type(0, "BINARY")) }
}

fn filled(byte: u8) -> ScalarValue {
    ScalarValue::Binary(Some(vec![byte; BYTES]))
}

fn combination<const AND: bool>(name: &'static str) -> Function {
    Function::aggregate(name)
        .takes([Any])
        .resolve(|call| check_bitmap(&call).and_then(|()| aggregate_or(call, filled(Bitmap::<AND>::NEUTRAL))))
        .aggregator(|spec| summaries(spec, |own: &Bitmap<AND>| own.bytes.clone()))
}

#[derive(Clone, Message)]
struct Bitmap<const AND: bool> {
    #[prost(bytes, optional, tag = "1")]
    bytes: Option<Vec<u8>>,
}

impl<const AND: bool> Bitmap<AND> {
    const NEUTRAL: u8 = if AND { u8::MAX } else { 0 };

    fn bytes_mut(&mut self) -> &mut [u8] {
        self.bytes.get_or_insert_with(|| vec![Self::NEUTRAL; BYTES])
    }
}

impl<const AND: bool> Summary for Bitmap<AND> {
    type Row<'a> = &'a [u8];

    fn add(&mut self, bitmap: &[u8]) -> Result<()> {
        let pairs = self.bytes_mut().iter_mut().zip(bitmap.iter().chain(std::iter::repeat(&0)));
        pairs.for_each(|(own, new)| *own = if AND { *own & new } else { *own | new });
        Ok(())
    }

    fn absorb(&mut self, other: Self) -> Result<()> {
        other.bytes.map_or(Ok(()), |bytes| self.add(&bytes))
    }

    fn heap_bytes(&self) -> usize {
        self.bytes.as_ref().map_or(0, Vec::capacity)
    }
}

#[derive(Clone, Message)]
struct Positions(#[prost(message, required, tag = "1")] Bitmap<false>);

impl Summary for Positions {
    type Row<'a> = i64;

    fn add(&mut self, position: i64) -> Result<()> {
        if !(0..BITS).contains(&position) {
            let message = format!("A bitmap has the positions from 0 to {}, and not {position}.", BITS - 1);
            return Err(error::runtime("INVALID_BITMAP_POSITION", message));
        }
        self.0.bytes_mut()[position as usize / 8] |= 1 << (position % 8);
        Ok(())
    }

    fn absorb(&mut self, other: Self) -> Result<()> {
        self.0.absorb(other.0)
    }

    fn heap_bytes(&self) -> usize {
        self.0.heap_bytes()
    }
}
