//! Takes columns of arrays and maps apart, and builds new ones from their elements.

use std::collections::{HashMap, HashSet};
use std::ops::Range;
use std::sync::Arc;

use arrow::array::{
    Array, ArrayRef, AsArray, Int32Array, ListArray, MapArray, NullBufferBuilder, StructArray, new_null_array,
};
use arrow::buffer::{NullBuffer, OffsetBuffer};
use arrow::compute::{SortOptions, interleave};
use arrow::datatypes::{ArrowNativeType, DataType};
use arrow::row::{RowConverter, Rows, SortField};
use firesteel_types::{Result, SparkError};
use itertools::Itertools;

use super::{Input, Mode, downcast, list};
use crate::scalar::normalize;
use crate::{cast, error};

/// Each element costs 16 bytes while its array is built.
const MAX_ELEMENTS: usize = 1 << 26;

/// Which of several sources, and which of its values.
pub type Place = (usize, usize);
pub const NULL: Place = (usize::MAX, 0);

pub fn check_elements(count: usize) -> Result<()> {
    if count <= MAX_ELEMENTS {
        return Ok(());
    }
    let message = format!("A function's arrays for one batch of rows exceed {MAX_ELEMENTS} elements.");
    Err(error::runtime("COLLECTION_SIZE_LIMIT_EXCEEDED.FUNCTION", message))
}

/// A column of arrays.
#[derive(Clone)]
pub struct Arrays {
    pub elements: ArrayRef,
    offsets: OffsetBuffer<i32>,
    pub nulls: Option<NullBuffer>,
}

impl Arrays {
    pub fn of(column: &ArrayRef) -> Result<Self> {
        let nulls = column.nulls().cloned();
        if let Some(map) = column.as_map_opt() {
            return Ok(Self {
                elements: Arc::new(map.entries().clone()),
                offsets: map.offsets().clone(),
                nulls,
            });
        }
        let list = downcast::<ListArray>(column)?;
        Ok(Self { elements: Arc::clone(list.values()), offsets: list.offsets().clone(), nulls })
    }

    /// Where a row's elements are, unless it is NULL.
    pub fn row(&self, row: usize) -> Option<Range<usize>> {
        let is_valid = self.nulls.as_ref().is_none_or(|nulls| nulls.is_valid(row));
        is_valid.then(|| self.offsets[row].as_usize()..self.offsets[row + 1].as_usize())
    }

    pub fn rows(&self) -> impl Iterator<Item = Option<Range<usize>>> {
        (0..self.offsets.len() - 1).map(|row| self.row(row))
    }

    /// Tells whether the element at a position is not NULL.
    pub fn presence(&self) -> impl Fn(usize) -> bool + use<> {
        let nulls = self.elements.logical_nulls();
        move |at| nulls.as_ref().is_none_or(|nulls| nulls.is_valid(at))
    }

    /// The elements as bytes that are equal and ordered as Spark's values are, with NULL first.
    pub fn comparable(&self) -> Result<Rows> {
        let field = SortField::new_with_options(self.elements.data_type().clone(), SortOptions::default());
        Ok(RowConverter::new(vec![field])?.convert_columns(&[normalize(&self.elements)?])?)
    }

    /// A field of the elements: 0 is a map's keys, and 1 its values.
    pub fn field(&self, at: usize) -> Result<Self> {
        let field = downcast::<StructArray>(&self.elements)?.columns().get(at);
        Ok(self.holding(Arc::clone(field.ok_or_else(|| error::unexpected(self.elements.data_type()))?)))
    }

    /// Each element's place in its own array, from 0.
    pub fn indexes(&self) -> ArrayRef {
        Arc::new(Int32Array::from_iter_values(self.rows().flatten().flat_map(|range| 0..range.len() as i32)))
    }

    /// The same shape around as many other elements.
    pub fn holding(&self, elements: ArrayRef) -> Self {
        Self { elements, ..self.clone() }
    }

    /// The same arrays, without the elements that no row has.
    pub fn compact(&self) -> Result<Self> {
        let is_whole = self.offsets.first() == Some(&0)
            && self.rows().flatten().map(|range| range.len()).sum::<usize>() == self.elements.len();
        if is_whole { Ok(self.clone()) } else { self.select(|_, range| Ok(Some(range))) }
    }

    /// For each row that is not NULL, the elements at the positions that `choose` gives.
    pub fn select<I: IntoIterator<Item = usize>>(
        &self,
        mut choose: impl FnMut(usize, Range<usize>) -> Result<Option<I>>,
    ) -> Result<Self> {
        let rows = self.rows().enumerate().map(|(row, range)| {
            let chosen = range.map(|range| choose(row, range)).transpose()?.flatten();
            Ok(chosen.map(|chosen| chosen.into_iter().map(|at| (0, at))))
        });
        gather(&[&self.elements], rows)
    }

    pub fn into_column(self) -> Result<ArrayRef> {
        let (first, last) = (self.offsets[0].as_usize(), self.offsets[self.offsets.len() - 1].as_usize());
        list(self.elements.slice(first, last - first), self.offsets.lengths(), self.nulls)
    }
}

/// An array for each of `rows`, of the values at its places among `sources`, which have one type.
pub fn gather<I: IntoIterator<Item = Place>>(
    sources: &[&ArrayRef],
    rows: impl Iterator<Item = Result<Option<I>>>,
) -> Result<Arrays> {
    let (mut places, mut lengths, mut nulls) = (Vec::new(), Vec::new(), NullBufferBuilder::new(0));
    for row in rows {
        let (row, before) = (row?.map(IntoIterator::into_iter), places.len());
        nulls.append(row.is_some());
        if let Some(row) = row {
            check_elements(before.saturating_add(row.size_hint().0))?;
            places.extend(row.map(|(source, at)| (source.min(sources.len()), at)));
        }
        lengths.push(places.len() - before);
    }
    let first = sources.first().ok_or_else(|| SparkError::internal("arrays were gathered from nothing"))?;
    let null = new_null_array(first.data_type(), 1);
    let sources = sources.iter().copied().chain([&null]).map(AsRef::as_ref).collect_vec();
    let elements = interleave(&sources, &places)?;
    Ok(Arrays { elements, offsets: OffsetBuffer::from_lengths(lengths), nulls: nulls.finish() })
}

/// Maps of the kernel's result type. Each row has as many `keys` as `values`, or is NULL in both.
/// A repeated key is an error in ANSI mode, and otherwise keeps its first place and its last value.
pub fn maps(input: &Input, keys: &Arrays, values: &Arrays) -> Result<ArrayRef> {
    let DataType::Map(entry, _) = input.returns else { return Err(error::unexpected(input.returns)) };
    let DataType::Struct(fields) = entry.data_type() else { return Err(error::unexpected(input.returns)) };
    let (mut keys, mut values) = (keys.compact()?, values.compact()?);
    if keys.elements.logical_null_count() > 0 {
        return Err(error::runtime("NULL_MAP_KEY", "Cannot use NULL as a map key."));
    }
    let (comparable, mut seen) = (keys.comparable()?, HashSet::new());
    let repeated = keys.rows().flatten().find_map(|mut range| {
        seen.clear();
        range.find(|at| !seen.insert(comparable.row(*at)))
    });
    if let Some(repeated) = repeated {
        if input.mode == Mode::Ansi {
            let key = cast::cell(&keys.elements, repeated, input.zone)?;
            return Err(error::runtime("DUPLICATED_MAP_KEY", format!("The map key {key} appears twice.")));
        }
        let first_places = |range: Range<usize>| range.unique_by(|at| comparable.row(*at));
        keys = keys.select(|_, range| Ok(Some(first_places(range))))?;
        values = values.select(|_, range| {
            let last_places: HashMap<_, _> = range.clone().map(|at| (comparable.row(at), at)).collect();
            Ok(Some(
                first_places(range)
                    .filter_map(|at| last_places.get(&comparable.row(at)).copied())
                    .collect_vec(),
            ))
        })?;
    }
    let entries =
        StructArray::try_new(fields.clone(), vec![normalize(&keys.elements)?, values.elements], None)?;
    Ok(Arc::new(MapArray::try_new(Arc::clone(entry), keys.offsets, entries, keys.nulls, false)?))
}
