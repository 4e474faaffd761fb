//! `max_by` and `min_by` with a count. A value of any type is held as the bytes of Arrow's row format.

use arrow::array::ArrayRef;
use arrow::compute::SortOptions;
use arrow::datatypes::DataType::{self, Binary, List};
use arrow::row::{RowConverter, SortField};
use datafusion::common::ScalarValue;
use firesteel_types::{Result, data_type};
use itertools::Itertools;
use prost::Message;

use super::ordered::flag;
use super::summary::{Summary, summaries_into};
use super::{Spec, aggregate};
use crate::call::Call;
use crate::function::Function;
use crate::kernel::{Input, Output, list};
use crate::{Typed, error, grouping_key};

const MAX_LEADERS: i32 = 100_000;

pub fn functions() -> Vec<Function> {
    vec![
        Function::internal("row_bytes").kernel(row_bytes),
        Function::internal("leaders").aggregator(|spec| summaries_into(spec, leaders)),
    ]
}

fn converter(of: &DataType, descending: bool) -> Result<RowConverter> {
    let options = SortOptions { descending, nulls_first: true };
    Ok(RowConverter::new(vec![SortField::new_with_options(of.clone(), options)])?)
}

/// Bytes that sort as the values do, or the other way round. A NULL has bytes too.
pub fn as_bytes(call: &Call, value: Typed, descending: bool) -> Result<Typed> {
    let args = vec![value, Typed::literal(descending.into())];
    Call { args, sql: String::new(), ..*call }.run_as("row_bytes", Binary)
}

fn row_bytes(input: &Input) -> Result<ArrayRef> {
    let rows = converter(input.arg_type(0), flag(input, 1)?)?.convert_columns(&[input.column(0)?])?;
    <&[u8]>::collect(rows.iter().map(|row| Ok(Some(row.data()))), &Binary)
}

pub fn from_bytes<'a>(values: impl Iterator<Item = &'a [u8]>, of: &DataType) -> Result<ArrayRef> {
    let converter = converter(of, false)?;
    let parser = converter.parser();
    let column = converter.convert_rows(values.map(|bytes| parser.parse(bytes)))?.pop();
    column.ok_or_else(|| error::unexpected(of))
}

pub fn element_type(spec: &Spec) -> Result<&DataType> {
    if let List(element) = &spec.returns {
        Ok(element.data_type())
    } else {
        Err(error::unexpected(&spec.returns))
    }
}

/// `max_by(value, key, count)`, or `min_by` unless `descending`.
pub fn resolve_leaders(mut call: Call, descending: bool) -> Result<Typed> {
    if !matches!(call.constant(2)?, ScalarValue::Int32(Some(1..=MAX_LEADERS))) {
        return Err(
            call.mismatch("VALUE_OUT_OF_RANGE", format_args!("it gives from 1 to {MAX_LEADERS} values"))
        );
    }
    let [value, key, count] = call.take()?;
    let returns = data_type::array(value.data_type.clone());
    let key =
        [call.apply("isnotnull", [key.duplicate()?])?, as_bytes(&call, grouping_key(key)?, descending)?];
    call.args = vec![count, as_bytes(&call, value, false)?, call.apply("when", key)?];
    aggregate(call, "leaders", returns).map(|result| result.with_nullable(true))
}

#[derive(Clone, Message)]
struct Entry {
    #[prost(bytes, tag = "1")]
    key: Vec<u8>,
    #[prost(bytes, tag = "2")]
    value: Vec<u8>,
}

impl Entry {
    fn bytes(&self) -> usize {
        size_of::<Self>() + self.key.len() + self.value.len()
    }
}

#[derive(Clone, Message)]
struct Leaders {
    #[prost(uint32, tag = "1")]
    count: u32,
    /// Those that may be among the least, of which there are up to twice as many.
    #[prost(message, repeated, tag = "2")]
    entries: Vec<Entry>,
    #[prost(uint64, tag = "3")]
    bytes: u64,
}

impl Leaders {
    fn push(&mut self, entry: Entry) {
        self.bytes += entry.bytes() as u64;
        self.entries.push(entry);
        if self.entries.len() >= 2 * self.count as usize {
            self.entries.sort_by(|a, b| a.key.cmp(&b.key));
            self.bytes -=
                self.entries.drain(self.count as usize..).map(|entry| entry.bytes() as u64).sum::<u64>();
        }
    }

    fn values(&self) -> impl Iterator<Item = &[u8]> {
        let sorted = self.entries.iter().sorted_by_key(|entry| &entry.key);
        sorted.take(self.count as usize).map(|entry| entry.value.as_slice())
    }
}

impl Summary for Leaders {
    type Row<'a> = (i32, &'a [u8], &'a [u8]);

    fn add(&mut self, (count, value, key): Self::Row<'_>) -> Result<()> {
        self.count = count.unsigned_abs();
        self.push(Entry { key: key.to_vec(), value: value.to_vec() });
        Ok(())
    }

    fn absorb(&mut self, other: Self) -> Result<()> {
        self.count = self.count.max(other.count);
        other.entries.into_iter().for_each(|entry| self.push(entry));
        Ok(())
    }

    fn heap_bytes(&self) -> usize {
        self.bytes as usize
    }
}

fn leaders(groups: &[Leaders], spec: &Spec) -> Result<ArrayRef> {
    let values = from_bytes(groups.iter().flat_map(Leaders::values), element_type(spec)?)?;
    let nulls = groups.iter().map(|group| group.count > 0).collect();
    list(values, groups.iter().map(|group| group.entries.len().min(group.count as usize)), Some(nulls))
}
