//! The sum and the mean of arrays of floats, element by element. An array with a NULL is skipped.

use arrow::datatypes::DataType::Float32;
use firesteel_types::{Result, data_type};
use prost::Message;

use super::aggregate;
use super::summary::{Summary, summaries_into};
use crate::coercion::Param;
use crate::function::Function;
use crate::scalar::vector::{Vector, check_dimensions, check_vector, vectors};

pub fn functions() -> Vec<Function> {
    vec![function::<false>("vector_sum"), function::<true>("vector_avg")]
}

fn function<const MEAN: bool>(name: &'static str) -> Function {
    Function::aggregate(name)
        .takes([Param::Any])
        .resolve(move |call| {
            check_vector(&call, 0).and_then(|()| aggregate(call, name, data_type::array(Float32)))
        })
        .aggregator(|spec| {
            summaries_into(spec, |groups: &[Running<MEAN>], _| {
                vectors(groups.iter().map(|own| (own.count > 0).then(|| own.values.clone())).collect())
            })
        })
}

#[derive(Clone, Message)]
struct Running<const MEAN: bool> {
    #[prost(int64, tag = "1")]
    count: i64,
    #[prost(float, repeated, tag = "2")]
    values: Vec<f32>,
}

impl<const MEAN: bool> Running<MEAN> {
    fn include(&mut self, values: &[f32], count: i64, mean: impl Fn(f32, f32) -> f32) -> Result<()> {
        if self.count == 0 {
            self.values = values.to_vec();
        } else if count > 0 {
            check_dimensions(&self.values, values)?;
            let pairs = self.values.iter_mut().zip(values);
            pairs.for_each(|(own, new)| *own = if MEAN { mean(*own, *new) } else { *own + new });
        }
        self.count += count;
        Ok(())
    }
}

impl<const MEAN: bool> Summary for Running<MEAN> {
    type Row<'a> = Vector;

    fn add(&mut self, vector: Vector) -> Result<()> {
        let share = 1.0 / (self.count + 1) as f32;
        if vector.has_null { Ok(()) } else { self.include(&vector, 1, |own, new| own + (new - own) * share) }
    }

    fn absorb(&mut self, other: Self) -> Result<()> {
        let shares = [self.count, other.count].map(|count| count as f32 / (self.count + other.count) as f32);
        self.include(&other.values, other.count, |own, new| own * shares[0] + new * shares[1])
    }

    fn heap_bytes(&self) -> usize {
        self.values.capacity() * size_of::<f32>()
    }
}
