//! Aggregates whose state for a group travels as bytes.

use std::fmt::Debug;

use arrow::array::ArrayRef;
use arrow::datatypes::DataType::Binary;
use firesteel_types::{Result, SparkError};
use prost::Message;

use super::{Groups, Spec};
use crate::Zone;
use crate::kernel::{Input, Output, Row};

pub trait Portable: Sized {
    fn save(&self) -> Result<Vec<u8>>;
    fn load(bytes: &[u8]) -> Result<Self>;
}

impl<M: Message + Default> Portable for M {
    fn save(&self) -> Result<Vec<u8>> {
        Ok(self.encode_to_vec())
    }

    fn load(bytes: &[u8]) -> Result<Self> {
        Self::decode(bytes)
            .map_err(|error| SparkError::internal(format!("an aggregate's state is damaged: {error}")))
    }
}

/// One group's state. The default is that of no rows.
pub trait Summary: Default + Portable + Send + Sync + 'static {
    /// The arguments of one row, none of which is NULL.
    type Row<'a>: Row<'a>;

    fn add(&mut self, row: Self::Row<'_>) -> Result<()>;
    fn absorb(&mut self, other: Self) -> Result<()>;

    fn heap_bytes(&self) -> usize {
        0
    }
}

type Finish<S> = Box<dyn Fn(&[S], &Spec) -> Result<ArrayRef> + Send + Sync>;

struct Summaries<S> {
    spec: Spec,
    states: Vec<S>,
    heap_bytes: usize,
    finish: Finish<S>,
}

impl<S> Debug for Summaries<S> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        self.spec.fmt(f)
    }
}

pub fn summaries<S: Summary, O: Output>(
    spec: Spec,
    finish: impl Fn(&S) -> Option<O> + Send + Sync + 'static,
) -> Result<Box<dyn Groups>> {
    summaries_into(spec, move |states: &[S], spec| {
        O::collect(states.iter().map(|state| Ok(finish(state))), &spec.returns)
    })
}

/// Like `summaries`, for a result that is built for all groups at once.
pub fn summaries_into<S: Summary>(
    spec: Spec,
    finish: impl Fn(&[S], &Spec) -> Result<ArrayRef> + Send + Sync + 'static,
) -> Result<Box<dyn Groups>> {
    Ok(Box::new(Summaries { spec, states: Vec::new(), heap_bytes: 0, finish: Box::new(finish) }))
}

impl<S: Summary> Summaries<S> {
    fn change(&mut self, group: usize, change: impl FnOnce(&mut S) -> Result<()>) -> Result<()> {
        let state = &mut self.states[group];
        self.heap_bytes -= state.heap_bytes();
        let result = change(state);
        self.heap_bytes += state.heap_bytes();
        result
    }
}

impl<S: Summary> Groups for Summaries<S> {
    fn grow(&mut self, count: usize) {
        self.states.resize_with(count, S::default);
    }

    fn update(&mut self, args: &[ArrayRef], groups: &[usize]) -> Result<()> {
        let input =
            Input { args, rows: groups.len(), returns: &Binary, mode: self.spec.mode, zone: Zone::UTC };
        for (row, group) in input.rows()?.zip(groups) {
            row.into_iter().try_for_each(|row| self.change(*group, |state| state.add(row)))?;
        }
        Ok(())
    }

    fn merge(&mut self, state: &[ArrayRef], groups: &[usize]) -> Result<()> {
        let read = <&[u8]>::reader(state)?;
        for (row, group) in groups.iter().enumerate() {
            let other = S::load(read(row))?;
            self.change(*group, |state| state.absorb(other))?;
        }
        Ok(())
    }

    fn state(&self, count: usize) -> Result<Vec<ArrayRef>> {
        let states = self.states[..count].iter().map(|state| state.save().map(Some));
        Ok(vec![<Vec<u8>>::collect(states, &Binary)?])
    }

    fn finish(&self, count: usize) -> Result<ArrayRef> {
        (self.finish)(&self.states[..count], &self.spec)
    }

    fn discard(&mut self, count: usize) -> Result<()> {
        self.heap_bytes -= self.states.drain(..count).map(|state| state.heap_bytes()).sum::<usize>();
        Ok(())
    }

    fn size(&self) -> usize {
        self.states.capacity() * size_of::<S>() + self.heap_bytes
    }
}
