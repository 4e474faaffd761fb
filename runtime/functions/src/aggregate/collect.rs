//! `collect_list` and `collect_set`, which also holds the values of any other `DISTINCT` aggregate.

use std::collections::HashSet;
use std::sync::Arc;

use arrow::array::{Array, ArrayRef, AsArray, ListArray, UInt32Array, new_empty_array};
use arrow::compute::{interleave, take};
use arrow::datatypes::DataType;
use arrow::row::{RowConverter, SortField};
use firesteel_types::{Result, SparkError, data_type};
use itertools::Itertools;

use super::adapter::Factory;
use super::{Groups, Spec, aggregate};
use crate::call::Call;
use crate::coercion::{self, Param};
use crate::function::{Function, Nulls};
use crate::kernel::{downcast, list};
use crate::{Typed, scalar};

pub fn functions() -> Vec<Function> {
    let collection = |name| {
        Function::aggregate(name).takes([Param::Any]).nulls(Nulls::Never).named_as(name).resolve(resolve)
    };
    vec![
        collection("collect_list")
            .aliases(&["array_agg"])
            .aggregator(|spec| Ok(Box::new(Collect::all(&spec)))),
        collection("collect_set").aggregator(|spec| Ok(Box::new(Collect::distinct(&spec, None)?))),
    ]
}

fn resolve(call: Call) -> Result<Typed> {
    let (name, element) = (call.function.name, call.arg_type(0));
    if name == "collect_set" && coercion::holds(&element, &|inner| matches!(inner, DataType::Map(..))) {
        return Err(call.mismatch("UNSUPPORTED_INPUT_TYPE", "a set cannot hold maps"));
    }
    aggregate(call, name, data_type::array(element))
}

/// Strings share buffers with the batches that they came from. This copies them, so that those can go.
pub fn compact(array: ArrayRef) -> ArrayRef {
    match array.as_string_view_opt() {
        Some(strings) => Arc::new(strings.gc()),
        None => array,
    }
}

/// The values that each group has met, as comparable bytes.
#[derive(Debug)]
struct Seen {
    converter: RowConverter,
    values: HashSet<(usize, Box<[u8]>)>,
}

#[derive(Debug)]
pub struct Collect {
    /// Values in the order of arrival, each with its group.
    chunks: Vec<(ArrayRef, Vec<usize>)>,
    seen: Option<Seen>,
    /// The aggregate that is applied to the values, if they are not the result themselves.
    then: Option<Factory>,
    bytes: usize,
}

impl Collect {
    fn all(spec: &Spec) -> Self {
        let empty = new_empty_array(spec.inputs.first().unwrap_or(&DataType::Null));
        Self { chunks: vec![(empty, Vec::new())], seen: None, then: None, bytes: 0 }
    }

    pub fn distinct(spec: &Spec, then: Option<Factory>) -> Result<Self> {
        let converter = RowConverter::new(spec.inputs.iter().cloned().map(SortField::new).collect())?;
        Ok(Self { seen: Some(Seen { converter, values: HashSet::new() }), then, ..Self::all(spec) })
    }

    /// Keeps the `rows` of `values` that are wanted, each in its group.
    fn add(&mut self, values: &ArrayRef, rows: impl Iterator<Item = (usize, usize)>) -> Result<()> {
        let nulls = values.logical_nulls();
        let mut rows =
            rows.filter(|(row, _)| nulls.as_ref().is_none_or(|nulls| nulls.is_valid(*row))).collect_vec();
        if let Some(seen) = &mut self.seen {
            let keys = seen.converter.convert_columns(&[scalar::normalize(values)?])?;
            rows.retain(|(row, group)| seen.values.insert((*group, keys.row(*row).data().into())));
            self.bytes += rows
                .iter()
                .map(|(row, _)| keys.row(*row).data().len() + 4 * size_of::<usize>())
                .sum::<usize>();
        }
        if !rows.is_empty() {
            let kept = compact(take(
                values,
                &UInt32Array::from_iter_values(rows.iter().map(|(row, _)| *row as u32)),
                None,
            )?);
            self.bytes += kept.get_array_memory_size() + rows.len() * size_of::<usize>();
            self.chunks.push((kept, rows.into_iter().map(|(_, group)| group).collect()));
        }
        Ok(())
    }

    /// The values of the first `count` groups in the order of their groups, and each one's group.
    fn by_group(&self, count: usize) -> Result<(ArrayRef, Vec<usize>)> {
        let places = self.chunks.iter().enumerate().flat_map(|(chunk, (_, groups))| {
            groups
                .iter()
                .enumerate()
                .filter(|(_, group)| **group < count)
                .map(move |(row, group)| (*group, (chunk, row)))
        });
        let (groups, places): (Vec<_>, Vec<_>) = places.sorted_unstable().unzip();
        Ok((
            interleave(&self.chunks.iter().map(|(values, _)| values.as_ref()).collect_vec(), &places)?,
            groups,
        ))
    }

    fn lists(&self, count: usize) -> Result<ArrayRef> {
        let (values, groups) = self.by_group(count)?;
        let mut lengths = vec![0; count];
        groups.into_iter().for_each(|group| lengths[group] += 1);
        list(values, lengths, None)
    }
}

fn only(columns: &[ArrayRef]) -> Result<&ArrayRef> {
    columns.iter().exactly_one().map_err(|_| SparkError::internal("a collection has one column"))
}

impl Groups for Collect {
    fn grow(&mut self, _: usize) {}

    fn update(&mut self, args: &[ArrayRef], groups: &[usize]) -> Result<()> {
        self.add(only(args)?, groups.iter().copied().enumerate())
    }

    fn merge(&mut self, state: &[ArrayRef], groups: &[usize]) -> Result<()> {
        let lists = downcast::<ListArray>(only(state)?)?;
        let offsets = lists.value_offsets();
        let (first, last) = (offsets[0] as usize, offsets[lists.len()] as usize);
        let owners = lists
            .offsets()
            .lengths()
            .zip(groups)
            .flat_map(|(length, group)| std::iter::repeat_n(*group, length));
        self.add(&lists.values().slice(first, last - first), owners.enumerate())
    }

    fn state(&self, count: usize) -> Result<Vec<ArrayRef>> {
        Ok(vec![self.lists(count)?])
    }

    fn finish(&self, count: usize) -> Result<ArrayRef> {
        let Some(then) = &self.then else { return self.lists(count) };
        let ((values, groups), mut aggregate) = (self.by_group(count)?, then.create(count)?);
        aggregate.update(&[values], &groups)?;
        aggregate.finish(count)
    }

    fn discard(&mut self, count: usize) -> Result<()> {
        self.seen.iter_mut().for_each(|seen| seen.values.clear());
        self.bytes = 0;
        for (values, groups) in self.chunks.split_off(1) {
            self.add(
                &values,
                groups
                    .into_iter()
                    .enumerate()
                    .filter_map(|(row, group)| Some((row, group.checked_sub(count)?))),
            )?;
        }
        Ok(())
    }

    fn size(&self) -> usize {
        self.bytes
    }
}
