//! Aggregates whose state for a group is a few numbers.

use std::fmt::Debug;

use arrow::array::{Array, ArrayRef};
use arrow::datatypes::ArrowNativeType;
use firesteel_types::{Result, SparkError};

use super::{Groups, Spec};
use crate::kernel::natives;

/// One group's state. The default is that of no rows.
pub trait Fold: Copy + Debug + Default + Send + Sync + 'static {
    type Value: ArrowNativeType;

    fn add(&mut self, value: Self::Value);
    fn merge(&mut self, other: Self);
    fn save(states: &[Self], spec: &Spec) -> Result<Vec<ArrayRef>>;
    fn load(columns: &[ArrayRef]) -> Result<impl Fn(usize) -> Self>;
}

type Finish<F> = fn(&[F], &Spec) -> Result<ArrayRef>;

#[derive(Debug)]
struct Folds<F> {
    spec: Spec,
    states: Vec<F>,
    finish: Finish<F>,
}

pub fn folds<F: Fold>(spec: Spec, finish: Finish<F>) -> Result<Box<dyn Groups>> {
    Ok(Box::new(Folds { spec, states: Vec::new(), finish }))
}

impl<F: Fold> Groups for Folds<F> {
    fn grow(&mut self, count: usize) {
        self.states.resize(count, F::default());
    }

    fn update(&mut self, args: &[ArrayRef], groups: &[usize]) -> Result<()> {
        let column = args.first().ok_or_else(|| SparkError::internal("an aggregate lacks its argument"))?;
        let (values, states) = (natives::<F::Value>(column)?, self.states.as_mut_slice());
        match column.nulls().filter(|nulls| nulls.null_count() > 0) {
            None => groups.iter().zip(values.iter()).for_each(|(group, value)| states[*group].add(*value)),
            Some(nulls) => nulls.valid_indices().for_each(|row| states[groups[row]].add(values[row])),
        }
        Ok(())
    }

    fn merge(&mut self, state: &[ArrayRef], groups: &[usize]) -> Result<()> {
        let load = F::load(state)?;
        groups.iter().enumerate().for_each(|(row, group)| self.states[*group].merge(load(row)));
        Ok(())
    }

    fn state(&self, count: usize) -> Result<Vec<ArrayRef>> {
        F::save(&self.states[..count], &self.spec)
    }

    fn finish(&self, count: usize) -> Result<ArrayRef> {
        (self.finish)(&self.states[..count], &self.spec)
    }

    fn discard(&mut self, count: usize) -> Result<()> {
        self.states.drain(..count);
        Ok(())
    }

    fn size(&self) -> usize {
        self.states.capacity() * size_of::<F>()
    }
}
