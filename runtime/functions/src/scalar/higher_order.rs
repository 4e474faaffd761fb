//! Functions that apply lambdas to arrays and maps. A lambda runs once for a whole batch of elements,
//! or once for each step where a step needs the result of the one before.

use std::collections::HashMap;
use std::ops::Range;
use std::sync::Arc;

use arrow::array::{Array, ArrayRef, BooleanArray, Int32Array, UInt32Array};
use arrow::compute::{interleave, take};
use arrow::datatypes::DataType::{self, Boolean, Int32, List};
use datafusion::logical_expr::Expr;
use datafusion::logical_expr::expr::HigherOrderFunction;
use firesteel_types::data_type::{self, map_entry};
use firesteel_types::{Result, SparkError};
use itertools::Itertools;

use super::array::padded;
use super::map::{check_key, from_entries, with_key_policy};
use crate::call::{Call, wrong_count};
use crate::coercion::Param;
use crate::function::{Function, Nulls};
use crate::kernel::{Arrays, Input, Lambda, NULL, Output, downcast, gather, maps};
use crate::{Typed, cast, error};

type Parameters = Option<Vec<Vec<DataType>>>;

pub fn functions() -> Vec<Function> {
    let of_array = |name| Function::scalar(name).takes([Param::Array]);
    let of_map = |name| Function::scalar(name).takes([Param::Map]);
    let quantifier = |name| of_array(name).nulls(Nulls::Always).resolve(|call| test(call, Boolean));
    let selection = |call: Call| {
        let returns = call.arg_type(0);
        test(call, returns)
    };
    vec![
        of_array("transform")
            .resolve(|call| {
                let returns = data_type::array(call.arg_type(1));
                run(call, returns)
            })
            .lambdas(element_and_index, |input, lambdas| {
                let arrays = input.arrays(0)?.compact()?;
                arrays.holding(each(&arrays, &[&arrays.elements, &arrays.indexes()], lambdas)?).into_column()
            }),
        of_array("filter").resolve(selection).lambdas(element_and_index, |input, lambdas| {
            let arrays = input.arrays(0)?.compact()?;
            kept(&arrays, &each(&arrays, &[&arrays.elements, &arrays.indexes()], lambdas)?)?.into_column()
        }),
        quantifier("exists").lambdas(element, |input, lambdas| decide(input, lambdas, true)),
        quantifier("forall").lambdas(element, |input, lambdas| decide(input, lambdas, false)),
        Function::scalar("aggregate")
            .aliases(&["reduce"])
            .takes([Param::Array, Param::Any])
            .nulls(Nulls::Always)
            .named(|call| with_default(call, 3, "namedlambdavariable(), namedlambdavariable()"))
            .resolve(resolve_fold)
            .lambdas(fold_parameters, fold),
        Function::scalar("zip_with")
            .takes([Param::Array; 2])
            .resolve(|call| {
                let returns = data_type::array(call.arg_type(2));
                run(call, returns)
            })
            .lambdas(
                |values| Some(vec![values.iter().map(element_of).collect::<Option<_>>()?]),
                |input, lambdas| {
                    let sides = padded(&[input.arrays(0)?, input.arrays(1)?], input.rows)?;
                    let results = each(&sides[0], &[&sides[0].elements, &sides[1].elements], lambdas)?;
                    sides[0].holding(results).into_column()
                },
            ),
        of_array("array_sort")
            .named(|call| with_default(call, 1, DEFAULT_ORDER))
            .resolve(resolve_sort)
            .lambdas(|values| Some(vec![vec![element_of(values.first()?)?; 2]]), sort),
        of_map("transform_keys")
            .resolve(|call| {
                check_key(&call, &call.arg_type(1))?;
                let returns = data_type::map(call.arg_type(1), call.entry_types(0)?.1);
                run(with_key_policy(call), returns)
            })
            .lambdas(key_and_value, |input, lambdas| {
                let (entries, keys) = each_entry(input, lambdas)?;
                maps(input, &entries.holding(keys), &entries.field(1)?)
            }),
        of_map("transform_values")
            .resolve(|call| {
                let returns = data_type::map(call.entry_types(0)?.0, call.arg_type(1));
                run(call, returns)
            })
            .lambdas(key_and_value, |input, lambdas| {
                let (entries, values) = each_entry(input, lambdas)?;
                maps(input, &entries.field(0)?, &entries.holding(values))
            }),
        of_map("map_filter").resolve(selection).lambdas(key_and_value, |input, lambdas| {
            let (entries, verdicts) = each_entry(input, lambdas)?;
            from_entries(input, &kept(&entries, &verdicts)?)
        }),
        Function::scalar("map_zip_with").takes([Param::Map; 2]).resolve(resolve_map_zip).lambdas(
            |values| {
                let (left, right) = values.iter().map(map_entry).collect_tuple()?;
                Some(vec![vec![left?.0.clone(), left?.1.clone(), right?.1.clone()]])
            },
            map_zip,
        ),
    ]
}

/// How Spark spells the comparison of `array_sort` in a column's name.
const DEFAULT_ORDER: &str = "(IF(((namedlambdavariable() IS NULL) AND (namedlambdavariable() IS NULL)), 0, \
    (IF((namedlambdavariable() IS NULL), 1, (IF((namedlambdavariable() IS NULL), -1, \
    (IF((namedlambdavariable() < namedlambdavariable()), -1, \
    (IF((namedlambdavariable() > namedlambdavariable()), 1, 0)))))))))), \
    namedlambdavariable(), namedlambdavariable()";

/// The call's name, in which a lambda that was left out after `count` arguments appears.
fn with_default(call: &Call, count: usize, lambda: &str) -> String {
    let default = (call.args.len() == count).then(|| format!("lambdafunction({lambda})"));
    format!("{}({})", call.name, call.args.iter().map(|arg| &arg.sql).chain(&default).join(", "))
}

fn element_of(array: &DataType) -> Option<DataType> {
    if let List(element) = array { Some(element.data_type().clone()) } else { None }
}

fn element(values: &[DataType]) -> Parameters {
    Some(vec![vec![element_of(values.iter().exactly_one().ok()?)?]])
}

fn element_and_index(values: &[DataType]) -> Parameters {
    Some(vec![vec![element_of(values.iter().exactly_one().ok()?)?, Int32]])
}

fn key_and_value(values: &[DataType]) -> Parameters {
    let (key, value) = map_entry(values.iter().exactly_one().ok()?)?;
    Some(vec![vec![key.clone(), value.clone()]])
}

fn fold_parameters(values: &[DataType]) -> Parameters {
    let [array, start] = values else { return None };
    Some(vec![vec![start.clone(), element_of(array)?], vec![start.clone()]])
}

fn run(call: Call, returns: DataType) -> Result<Typed> {
    let values = call.function.params.len();
    if call.args.len() == values {
        return Err(wrong_count(call.name, &(values + 1).to_string(), values));
    }
    if let Some(at) = (values..call.args.len()).find(|at| !matches!(call.args[*at].expr, Expr::Lambda(_))) {
        return Err(call.wrong_type(at, "lambda"));
    }
    let nullable =
        matches!(call.function.nulls, Nulls::Always) || call.args.iter().take(values).any(|arg| arg.nullable);
    let function = Arc::new(call.bind(returns.clone()).higher_order());
    let result =
        call.build(returns, |args| Expr::HigherOrderFunction(HigherOrderFunction::new(function, args)));
    result.map(|result| result.with_nullable(nullable))
}

/// Casts what the lambda `at` gives.
fn cast_body(call: &mut Call, at: usize, to: &DataType) -> Result<()> {
    if let Some(Typed { expr: Expr::Lambda(lambda), data_type, .. }) = call.args.get_mut(at) {
        let expr = std::mem::take(lambda.body.as_mut());
        let body = Typed { expr, data_type: data_type.clone(), nullable: true, sql: String::new() };
        (*lambda.body, *data_type) = (cast::implicit(body, to, call.mode, call.settings)?.expr, to.clone());
    }
    Ok(())
}

/// For a function whose lambda is a condition.
fn test(mut call: Call, returns: DataType) -> Result<Typed> {
    if !matches!(call.arg_type(1), Boolean | DataType::Null) {
        return Err(call.wrong_type(1, "BOOLEAN"));
    }
    cast_body(&mut call, 1, &Boolean)?;
    run(call, returns)
}

fn resolve_fold(mut call: Call) -> Result<Typed> {
    let state = call.arg_type(1);
    if call.args.len() > 2 && !call.arg_type(2).equals_datatype(&state) {
        return Err(call.wrong_type(2, &data_type::sql_name(&state)));
    }
    cast_body(&mut call, 2, &state)?;
    let returns = call.args.get(3).map_or(state, |finish| finish.data_type.clone());
    run(call, returns)
}

fn resolve_sort(call: Call) -> Result<Typed> {
    let returns = call.arg_type(0);
    match call.args.len() {
        1 => call.check_orderable(0).and_then(|()| call.run_as("sort_nulls_last", returns)),
        _ if call.arg_type(1) == Int32 => run(call, returns),
        _ => Err(call.mismatch("UNEXPECTED_RETURN_TYPE", "the comparison must give an \"INT\"")),
    }
}

fn resolve_map_zip(call: Call) -> Result<Typed> {
    let (key, other) = (call.entry_types(0)?.0, call.entry_types(1)?.0);
    if key != other {
        return Err(SparkError::unsupported("`map_zip_with` of maps whose keys differ in type"));
    }
    let returns = data_type::map(key, call.arg_type(2));
    run(call, returns)
}

fn first(lambdas: &[Lambda]) -> Result<&Lambda> {
    lambdas.first().ok_or_else(|| SparkError::internal("a kernel lacks its lambda"))
}

fn positions(positions: impl IntoIterator<Item = usize>) -> UInt32Array {
    UInt32Array::from_iter_values(positions.into_iter().map(|at| at as u32))
}

/// Applies the lambda to `args`, which have a value for each element of the compact `arrays`.
fn each(arrays: &Arrays, args: &[&ArrayRef], lambdas: &[Lambda]) -> Result<ArrayRef> {
    let rows = arrays.rows().enumerate().flat_map(|(row, range)| range.unwrap_or(0..0).map(move |_| row));
    first(lambdas)?.apply(args, &positions(rows))
}

fn each_entry(input: &Input, lambdas: &[Lambda]) -> Result<(Arrays, ArrayRef)> {
    let entries = input.arrays(0)?.compact()?;
    let results = each(&entries, &[&entries.field(0)?.elements, &entries.field(1)?.elements], lambdas)?;
    Ok((entries, results))
}

fn kept(arrays: &Arrays, verdicts: &ArrayRef) -> Result<Arrays> {
    let verdicts = downcast::<BooleanArray>(verdicts)?;
    arrays.select(|_, range| Ok(Some(range.filter(|at| verdicts.is_valid(*at) && verdicts.value(*at)))))
}

/// `decisive` if any element gives that, and otherwise NULL if any gives NULL. Elements after the decisive
/// one are not tested, so they cannot fail.
fn decide(input: &Input, lambdas: &[Lambda], decisive: bool) -> Result<ArrayRef> {
    let arrays = input.arrays(0)?;
    let mut answers = arrays.rows().map(|range| range.map(|_| !decisive)).collect_vec();
    let mut open = arrays.rows().enumerate().filter_map(|(row, range)| Some((row, range?))).collect_vec();
    loop {
        open.retain(|(row, range)| !range.is_empty() && answers[*row] != Some(decisive));
        if open.is_empty() {
            return bool::collect(answers.into_iter().map(Ok), input.returns);
        }
        let next =
            take(&arrays.elements, &positions(open.iter_mut().filter_map(|(_, range)| range.next())), None)?;
        let verdicts = first(lambdas)?.apply(&[&next], &positions(open.iter().map(|(row, _)| *row)))?;
        for ((row, _), verdict) in open.iter().zip(downcast::<BooleanArray>(&verdicts)?) {
            if verdict != Some(!decisive) {
                answers[*row] = verdict;
            }
        }
    }
}

/// Step by step, over the rows that still have elements.
fn fold(input: &Input, lambdas: &[Lambda]) -> Result<ArrayRef> {
    let arrays = input.arrays(0)?;
    let mut open = arrays.rows().enumerate().filter_map(|(row, range)| Some((row, range?))).collect_vec();
    let rows = positions(open.iter().map(|(row, _)| *row));
    let mut states = take(&input.column(1)?, &rows, None)?;
    // The states of the rows that ended at each step, and where each row's is.
    let (mut ended, mut places) = (vec![states.slice(0, 0)], vec![(0, 0); input.rows]);
    while !open.is_empty() {
        let (done, going): (Vec<_>, Vec<_>) = (0..open.len()).partition(|at| open[*at].1.is_empty());
        if !done.is_empty() {
            done.iter().enumerate().for_each(|(place, at)| places[open[*at].0] = (ended.len(), place));
            ended.push(take(&states, &positions(done), None)?);
            states = take(&states, &positions(going), None)?;
            open.retain(|(_, range)| !range.is_empty());
        }
        let next =
            take(&arrays.elements, &positions(open.iter_mut().filter_map(|(_, range)| range.next())), None)?;
        states = first(lambdas)?.apply(&[&states, &next], &positions(open.iter().map(|(row, _)| *row)))?;
    }
    let places = rows.values().iter().map(|row| places[*row as usize]).collect_vec();
    let mut results = interleave(&ended.iter().map(AsRef::as_ref).collect_vec(), &places)?;
    if let Some(finish) = lambdas.get(1) {
        results = finish.apply(&[&results], &rows)?;
    }
    let mut present = 0..;
    Ok(take(
        &results,
        &arrays.rows().map(|range| range.and_then(|_| present.next())).collect::<UInt32Array>(),
        None,
    )?)
}

/// A stable merge sort of all rows at once: each round asks one question of every merge that is under way.
fn sort(input: &Input, lambdas: &[Lambda]) -> Result<ArrayRef> {
    let arrays = input.arrays(0)?.compact()?;
    let mut order = (0..arrays.elements.len()).collect_vec();
    let longest = arrays.rows().flatten().map(|range| range.len()).max().unwrap_or(0);
    for width in std::iter::successors(Some(1), |width| Some(width * 2)).take_while(|width| *width < longest)
    {
        let mut merges = Vec::new();
        for (row, range) in arrays.rows().enumerate().filter_map(|(row, range)| Some((row, range?))) {
            let cut = |at: usize| at.min(range.end);
            let runs =
                |start| (row, start..cut(start + width), cut(start + width)..cut(start + 2 * width), start);
            merges.extend(range.clone().step_by(2 * width).map(runs));
        }
        let before = order.clone();
        while !merges.is_empty() {
            merges.retain(|(_, left, right, out)| {
                let is_over = left.is_empty() || right.is_empty();
                if is_over {
                    left.clone()
                        .chain(right.clone())
                        .zip(*out..)
                        .for_each(|(from, to)| order[to] = before[from]);
                }
                !is_over
            });
            let heads = |at: Vec<usize>| {
                take(&arrays.elements, &positions(at.into_iter().map(|at| before[at])), None)
            };
            let (left, right) = merges.iter().map(|(_, left, right, _)| (left.start, right.start)).unzip();
            let rows = positions(merges.iter().map(|(row, ..)| *row));
            let verdicts = first(lambdas)?.apply(&[&heads(right)?, &heads(left)?], &rows)?;
            for ((_, left, right, out), verdict) in merges.iter_mut().zip(downcast::<Int32Array>(&verdicts)?)
            {
                let verdict = verdict.ok_or_else(|| {
                    error::runtime("COMPARATOR_RETURNS_NULL", "The comparison of `array_sort` gave NULL.")
                })?;
                let run = if verdict < 0 { right } else { left };
                order[*out] = before[run.start];
                (run.start, *out) = (run.start + 1, *out + 1);
            }
        }
    }
    arrays.select(|_, range| Ok(Some(order[range].iter().copied())))?.into_column()
}

/// Over the keys of the first map, and then those that only the second has.
fn map_zip(input: &Input, lambdas: &[Lambda]) -> Result<ArrayRef> {
    let (left, right) = (input.arrays(0)?, input.arrays(1)?);
    let (left_keys, right_keys) = (left.field(0)?, right.field(0)?);
    let comparable = (left_keys.comparable()?, right_keys.comparable()?);
    let pair = |(left, right): (Range<usize>, Range<usize>)| {
        let known: HashMap<_, _> =
            left.clone().map(|at| comparable.0.row(at).data()).zip(0_usize..).collect();
        let mut entries = left.map(|at| [(0, at), (0, at), NULL]).collect_vec();
        for at in right {
            match known.get(comparable.1.row(at).data()) {
                Some(entry) => entries[*entry][2] = (0, at),
                None => entries.push([(1, at), NULL, (0, at)]),
            }
        }
        entries
    };
    let rows = left.rows().zip(right.rows()).map(|(left, right)| left.zip(right).map(pair)).collect_vec();
    let part = |part: usize, sources: &[&ArrayRef]| {
        gather(
            sources,
            rows.iter().map(|row| Ok(row.as_ref().map(|row| row.iter().map(|entry| entry[part])))),
        )
    };
    let keys = part(0, &[&left_keys.elements, &right_keys.elements])?;
    let (left, right) = (part(1, &[&left.field(1)?.elements])?, part(2, &[&right.field(1)?.elements])?);
    let values = each(&keys, &[&keys.elements, &left.elements, &right.elements], lambdas)?;
    maps(input, &keys, &keys.holding(values))
}
