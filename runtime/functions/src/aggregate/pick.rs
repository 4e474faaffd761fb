//! Aggregates that return one of their values: the first or last, or that with the least or greatest key.

use std::cmp::Ordering;

use arrow::array::{Array, ArrayRef, DynComparator, make_comparator, new_null_array};
use arrow::compute::{SortOptions, interleave};
use arrow::datatypes::DataType::{self, Boolean, Float64};
use datafusion::functions_aggregate::min_max::{max_udaf, min_udaf};
use firesteel_types::{Result, SparkError};
use itertools::Itertools;

use super::collect::compact;
use super::fold::{Fold, folds};
use super::{Groups, Spec, aggregate, apply, top};
use crate::call::Call;
use crate::coercion::Param;
use crate::function::Function;
use crate::kernel::{Output, natives};
use crate::{Typed, grouping_key};

pub fn functions() -> Vec<Function> {
    let all_or_any = |name, extreme: &'static str| {
        Function::aggregate(name).takes([Param::Bool]).resolve(move |call| min_or_max(call, extreme))
    };
    vec![
        by_position("first", Rule::First).aliases(&["first_value", "any_value"]),
        by_position("last", Rule::Last).aliases(&["last_value"]),
        by_key("min_by", Ordering::Less),
        by_key("max_by", Ordering::Greater),
        extreme::<false>("min"),
        extreme::<true>("max"),
        all_or_any("bool_and", "min").aliases(&["every"]),
        all_or_any("bool_or", "max").aliases(&["some", "any"]),
    ]
}

/// `first(value [, ignore_nulls])`. The key only marks the rows that may be picked.
fn by_position(name: &'static str, rule: Rule) -> Function {
    Function::aggregate(name)
        .takes([Param::Any, Param::Bool])
        .optional(1)
        .named(|call| {
            format!("{}({}{})", call.name, if call.distinct { "DISTINCT " } else { "" }, call.arg_name(0))
        })
        .resolve(move |mut call| {
            let (returns, ignore_nulls) = (call.arg_type(0), call.constant(1)? == true.into());
            call.args.truncate(1);
            let key = call.args.first().filter(|_| ignore_nulls).cloned();
            call.args.push(key.unwrap_or_else(|| Typed::literal(true.into())));
            aggregate(Call { distinct: false, ..call }, name, returns)
        })
        .aggregator(move |spec| Ok(Box::new(Pick::new(&spec, rule))))
}

fn by_key(name: &'static str, wins: Ordering) -> Function {
    Function::aggregate(name)
        .takes([Param::Any, Param::Any, Param::Int])
        .optional(1)
        .resolve(move |mut call| {
            call.check_orderable(1)?;
            if call.args.len() > 2 {
                return top::resolve_leaders(call, wins == Ordering::Greater);
            }
            let [value, key] = call.take()?;
            let returns = value.data_type.clone();
            aggregate(Call { args: vec![value, grouping_key(key)?], distinct: false, ..call }, name, returns)
        })
        .aggregator(move |spec| Ok(Box::new(Pick::new(&spec, Rule::Key(wins)))))
}

fn extreme<const MAX: bool>(name: &'static str) -> Function {
    Function::aggregate(name).takes([Param::Any]).resolve(move |call| min_or_max(call, name)).aggregator(
        |spec| {
            folds(spec, |extremes: &[Extreme<MAX>], spec| match spec.returns {
                Float64 => f64::collect(extremes.iter().map(|extreme| Ok(extreme.0)), &spec.returns),
                _ => f32::collect(
                    extremes.iter().map(|extreme| Ok(extreme.0.map(|value| value as f32))),
                    &spec.returns,
                ),
            })
        },
    )
}

/// DataFusion's own serve where they order values as Spark does, since they can answer from statistics.
fn min_or_max(mut call: Call, name: &str) -> Result<Typed> {
    call.check_orderable(0)?;
    call.distinct = false;
    match call.arg_type(0) {
        returns if returns.is_floating() => {
            call.cast(0, &Float64)?;
            aggregate(call, name, returns)
        }
        returns if returns.is_nested() || returns.is_null() || returns == Boolean => {
            let [value] = call.take()?;
            call.args = vec![value.clone(), grouping_key(value)?];
            aggregate(call, &format!("{name}_by"), returns)
        }
        returns => call
            .build(returns, |args| apply(if name == "min" { min_udaf() } else { max_udaf() }, args, false)),
    }
}

/// The least or greatest double, where NaN is above all others.
#[derive(Clone, Copy, Debug, Default)]
struct Extreme<const MAX: bool>(Option<f64>);

impl<const MAX: bool> Fold for Extreme<MAX> {
    type Value = f64;

    fn add(&mut self, value: f64) {
        let exceeds = |a: f64, b: f64| a > b || (a.is_nan() && !b.is_nan());
        if self.0.is_none_or(|best| if MAX { exceeds(value, best) } else { exceeds(best, value) }) {
            self.0 = Some(value);
        }
    }

    fn merge(&mut self, other: Self) {
        other.0.into_iter().for_each(|value| self.add(value));
    }

    fn save(extremes: &[Self], _: &Spec) -> Result<Vec<ArrayRef>> {
        Ok(vec![f64::collect(extremes.iter().map(|extreme| Ok(extreme.0)), &Float64)?])
    }

    fn load(columns: &[ArrayRef]) -> Result<impl Fn(usize) -> Self> {
        let column =
            columns.first().ok_or_else(|| SparkError::internal("an extreme's state has one column"))?;
        let values = natives::<f64>(column)?;
        Ok(move |row: usize| Self(column.is_valid(row).then(|| values[row])))
    }
}

#[derive(Clone, Copy, Debug)]
enum Rule {
    First,
    Last,
    /// How a key must compare with the best so far to replace it. The later row wins a tie.
    Key(Ordering),
}

/// The chunk that holds a row, and its position there.
type Place = (usize, usize);
/// The one row of the first chunk is NULL, and stands in for groups that have picked nothing.
const NOTHING: Place = (0, 0);

/// Takes a value and a key from each row, and keeps one such pair for each group.
#[derive(Debug)]
struct Pick {
    rule: Rule,
    picked: Vec<Place>,
    /// Values and keys, of which some have been replaced since.
    chunks: Vec<[ArrayRef; 2]>,
    held_rows: usize,
    held_bytes: usize,
}

impl Pick {
    fn new(spec: &Spec, rule: Rule) -> Self {
        let nothing = [0, 1].map(|at| new_null_array(spec.inputs.get(at).unwrap_or(&DataType::Null), 1));
        Self { rule, picked: Vec::new(), chunks: vec![nothing], held_rows: 0, held_bytes: 0 }
    }

    fn gather(&self, column: usize, places: &[Place]) -> Result<ArrayRef> {
        Ok(interleave(&self.chunks.iter().map(|chunk| chunk[column].as_ref()).collect_vec(), places)?)
    }

    fn hold(&mut self, chunk: [ArrayRef; 2]) {
        self.held_rows += chunk[0].len();
        self.held_bytes += chunk.iter().map(|column| column.get_array_memory_size()).sum::<usize>();
        self.chunks.push(chunk);
    }

    /// Copies the picked rows into one chunk, and lets go of the others.
    fn tidy(&mut self) -> Result<()> {
        let chunk = [compact(self.gather(0, &self.picked)?), compact(self.gather(1, &self.picked)?)];
        self.chunks.truncate(1);
        (self.held_rows, self.held_bytes) = (0, 0);
        self.hold(chunk);
        self.picked
            .iter_mut()
            .enumerate()
            .filter(|(_, place)| **place != NOTHING)
            .for_each(|(group, place)| *place = (1, group));
        Ok(())
    }
}

impl Groups for Pick {
    fn grow(&mut self, count: usize) {
        self.picked.resize(count, NOTHING);
    }

    fn update(&mut self, args: &[ArrayRef], groups: &[usize]) -> Result<()> {
        let [values, keys] = args else { return Err(SparkError::internal("a pick takes a value and a key")) };
        let (chunk, nulls) = (self.chunks.len(), keys.logical_nulls());
        self.hold([values.clone(), keys.clone()]);
        let comparators: Vec<DynComparator> = match self.rule {
            Rule::Key(_) => self
                .chunks
                .iter()
                .map(|[_, held]| make_comparator(keys, held, SortOptions::default()))
                .try_collect()?,
            _ => Vec::new(),
        };
        for (row, group) in groups
            .iter()
            .enumerate()
            .filter(|(row, _)| nulls.as_ref().is_none_or(|nulls| nulls.is_valid(*row)))
        {
            let best = &mut self.picked[*group];
            let replaces = match self.rule {
                _ if *best == NOTHING => true,
                Rule::First => false,
                Rule::Last => true,
                Rule::Key(wins) => comparators[best.0](row, best.1) != wins.reverse(),
            };
            if replaces {
                *best = (chunk, row);
            }
        }
        if self.held_rows > 2 * self.picked.len() { self.tidy() } else { Ok(()) }
    }

    fn merge(&mut self, state: &[ArrayRef], groups: &[usize]) -> Result<()> {
        self.update(state, groups)
    }

    fn state(&self, count: usize) -> Result<Vec<ArrayRef>> {
        (0..2).map(|column| self.gather(column, &self.picked[..count])).collect()
    }

    fn finish(&self, count: usize) -> Result<ArrayRef> {
        self.gather(0, &self.picked[..count])
    }

    fn discard(&mut self, count: usize) -> Result<()> {
        self.picked.drain(..count);
        Ok(())
    }

    fn size(&self) -> usize {
        self.picked.capacity() * size_of::<Place>() + self.held_bytes
    }
}
