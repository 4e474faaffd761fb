//! `approx_top_k`: the commonest values, counted exactly while there are few enough to track.

use std::sync::Arc;

use arrow::array::{ArrayRef, StructArray};
use arrow::datatypes::DataType::{Binary, Int64, Struct};
use datafusion::common::ScalarValue;
use datasketches::codec::{SketchBytes, SketchSlice};
use datasketches::error::{Error, ErrorKind};
use datasketches::frequencies::{ErrorType, FrequentItemValue, FrequentItemsSketch};
use firesteel_types::{Result, SparkError, data_type};
use itertools::Itertools;

use super::Outcome;
use crate::aggregate::summary::{Portable, Summary, summaries_into};
use crate::aggregate::top::{as_bytes, element_type, from_bytes};
use crate::aggregate::{Spec, aggregate};
use crate::call::Call;
use crate::coercion::Param::{Any, Int};
use crate::function::{Function, Nulls};
use crate::kernel::{list, primitive};
use crate::{Typed, error, grouping_key};

const NAME: &str = "approx_top_k";
const MAX_TRACKED: i32 = 1_000_000;

pub fn functions() -> Vec<Function> {
    vec![
        Function::aggregate(NAME)
            .takes([Any, Int, Int])
            .or_default(5)
            .or_default(10_000)
            .nulls(Nulls::Never)
            .resolve(resolve)
            .aggregator(|spec| summaries_into(spec, finish)),
    ]
}

fn resolve(mut call: Call) -> Result<Typed> {
    let item = call.arg_type(0);
    if data_type::is_complex(&item) || item == Binary || item.is_null() {
        return Err(call.mismatch("TYPE_CHECK_FAILURE_WITH_HINT", "it counts only plain values"));
    }
    let fault = match (call.constant(1)?, call.constant(2)?) {
        (ScalarValue::Int32(Some(count)), ScalarValue::Int32(Some(tracked))) => match tracked {
            _ if count <= 0 || tracked <= 0 => Some("NON_POSITIVE_ARG"),
            _ if tracked > MAX_TRACKED => Some("MAX_ITEMS_TRACKED_EXCEEDS_LIMIT"),
            _ => (tracked < count).then_some("MAX_ITEMS_TRACKED_LESS_THAN_K"),
        },
        _ => Some("NULL_ARG"),
    };
    if let Some(fault) = fault {
        let message = format!("`{NAME}` needs 1 <= k <= maxItemsTracked <= {MAX_TRACKED}.");
        return Err(error::runtime(&format!("APPROX_TOP_K_{fault}"), message));
    }
    let [value, count, tracked] = call.take()?;
    call.args = vec![count, tracked, as_bytes(&call, grouping_key(value)?, false)?];
    aggregate(
        call,
        NAME,
        data_type::array(data_type::structure([("item".into(), item), ("count".into(), Int64)])),
    )
}

fn finish(groups: &[Commonest], spec: &Spec) -> Result<ArrayRef> {
    let Struct(fields) = element_type(spec)? else { return Err(error::unexpected(&spec.returns)) };
    let tops = groups.iter().map(|Commonest(group)| {
        group.iter().flat_map(|(count, sketch)| {
            let rows = sketch.frequent_items(ErrorType::NoFalsePositives).into_iter();
            rows.sorted_by(|a, b| b.estimate().cmp(&a.estimate()).then_with(|| a.item().0.cmp(&b.item().0)))
                .take(*count as usize)
        })
    });
    let tops = tops.map(Vec::from_iter).collect_vec();
    let items = from_bytes(tops.iter().flatten().map(|row| row.item().0.as_slice()), fields[0].data_type())?;
    let counts = primitive(tops.iter().flatten().map(|row| row.estimate() as i64).collect(), None, &Int64)?;
    list(
        Arc::new(StructArray::try_new(fields.clone(), vec![items, counts], None)?),
        tops.iter().map(Vec::len),
        None,
    )
}

#[derive(Clone, PartialEq, Eq, Hash)]
struct Value(Vec<u8>);

impl FrequentItemValue for Value {
    fn serialize_size(item: &Self) -> usize {
        size_of::<u32>() + item.0.len()
    }

    fn serialize_value(&self, bytes: &mut SketchBytes) {
        bytes.write_u32_le(self.0.len() as u32);
        bytes.write(&self.0);
    }

    fn deserialize_value(bytes: &mut SketchSlice<'_>) -> Outcome<Self> {
        let value = bytes
            .read_u32_le()
            .ok()
            .and_then(|length| bytes.remaining().get(..length as usize).map(Vec::from));
        let value = value.ok_or_else(|| Error::new(ErrorKind::InvalidData, "a value is cut short"))?;
        bytes.advance(value.len());
        Ok(Self(value))
    }
}

/// How many values are wanted, and their counts.
#[derive(Default)]
struct Commonest(Option<(i32, FrequentItemsSketch<Value>)>);

fn damaged(cause: Error) -> SparkError {
    SparkError::internal(format!("the state of `{NAME}` is damaged: {cause}"))
}

impl Portable for Commonest {
    fn save(&self) -> Result<Vec<u8>> {
        Ok(self.0.as_ref().map_or_else(Vec::new, |(count, sketch)| {
            [count.to_le_bytes().to_vec(), sketch.serialize()].concat()
        }))
    }

    fn load(bytes: &[u8]) -> Result<Self> {
        let Some((count, sketch)) = bytes.split_first_chunk() else { return Ok(Self(None)) };
        Ok(Self(Some((
            i32::from_le_bytes(*count),
            FrequentItemsSketch::deserialize(sketch).map_err(damaged)?,
        ))))
    }
}

impl Summary for Commonest {
    type Row<'a> = (i32, i32, &'a [u8]);

    fn add(&mut self, (count, tracked, value): Self::Row<'_>) -> Result<()> {
        // The sketch's table is at most three quarters full.
        let slots = (tracked as usize * 4).div_ceil(3).next_power_of_two().max(8);
        let (_, sketch) = match &mut self.0 {
            Some(own) => own,
            empty => empty.insert((count, FrequentItemsSketch::new(slots).map_err(damaged)?)),
        };
        sketch.update(Value(value.to_vec()));
        Ok(())
    }

    fn absorb(&mut self, other: Self) -> Result<()> {
        match (&mut self.0, other.0) {
            (Some((_, own)), Some((_, other))) => own.merge(&other),
            (own @ None, other) => *own = other,
            (Some(_), None) => {}
        }
        Ok(())
    }

    fn heap_bytes(&self) -> usize {
        self.0.as_ref().map_or(0, |(_, sketch)| sketch.estimated_size())
    }
}
