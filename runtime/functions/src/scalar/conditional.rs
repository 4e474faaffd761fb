//! Functions that choose among their arguments. A branch is only evaluated for the rows that take it.

use std::cmp::Ordering;
use std::ops::Range;

use arrow::array::{Array, ArrayRef, BooleanArray, UInt32Array, make_comparator};
use arrow::compute::kernels::zip::zip;
use arrow::compute::{SortOptions, is_not_null, take};
use arrow::datatypes::DataType::{Binary, Boolean, Float32};
use datafusion::common::ScalarValue;
use datafusion::logical_expr::{Case, Expr, lit};
use firesteel_types::Result;
use firesteel_types::data_type::STRING;
use itertools::Itertools;

use super::array::row_by_row;
use super::comparison::normalize;
use super::logic::{can_fail, lazy_case};
use crate::call::{Call, wrong_count};
use crate::coercion::{self, Param};
use crate::function::{Function, Nulls};
use crate::kernel::Input;
use crate::{Typed, error};

pub fn functions() -> Vec<Function> {
    let extreme = |name, wins: Ordering| {
        Function::scalar(name)
            .takes([Param::Any; 2])
            .rest(Param::Any)
            .resolve(resolve_extreme)
            .kernel(move |input| extreme(input, wins))
    };
    vec![
        Function::scalar("when").takes([Param::Any; 2]).rest(Param::Any).named(case_name).resolve(when),
        Function::scalar("if")
            .takes([Param::Any; 3])
            .named(|call| format!("({})", call.written_as("IF")))
            .resolve(when),
        Function::scalar("coalesce")
            .takes([Param::Any])
            .rest(Param::Any)
            .resolve(coalesce)
            .kernel(|input| choose(input, |best, _| Ok(is_not_null(best)?))),
        Function::scalar("nvl").aliases(&["ifnull"]).takes([Param::Any; 2]).resolve(coalesce),
        Function::scalar("zeroifnull").takes([Param::Any]).resolve(|mut call| {
            call.args.push(Typed::literal(0.into()));
            coalesce(call)
        }),
        Function::scalar("nvl2").takes([Param::Any; 3]).resolve(|mut call| {
            let [tested, present, absent] = call.take()?;
            call.args = vec![call.apply("isnotnull", [tested])?, present, absent];
            when(call)
        }),
        Function::scalar("nullif").takes([Param::Any; 2]).resolve(null_if),
        Function::scalar("nullifzero").takes([Param::Any]).resolve(|mut call| {
            call.args.push(Typed::literal(0.into()));
            null_if(call)
        }),
        Function::scalar("nanvl").takes([Param::Any; 2]).resolve(|mut call| {
            if call.args.iter().any(|arg| arg.data_type != Float32 && !arg.data_type.is_null())
                || call.arg_type(0).is_null()
            {
                (0..2).try_for_each(|at| call.coerce(at, Param::Double))?;
            }
            let [value, fallback] = call.take()?;
            call.args = vec![call.apply("isnan", [value.duplicate()?])?, fallback, value];
            when(call)
        }),
        Function::scalar("isnan").takes([Param::Double]).resolve(|mut call| {
            let [value] = call.take()?;
            call.becomes(call.apply("<=>", [value, Typed::literal(f64::NAN.into())])?)
        }),
        Function::scalar("elt")
            .takes([Param::Int, Param::TextOrBinary])
            .rest(Param::TextOrBinary)
            .nulls(Nulls::Always)
            .partial()
            .resolve(|mut call| {
                let all_bytes = call.args.iter().skip(1).all(|arg| arg.data_type == Binary);
                let returns = if all_bytes { Binary } else { STRING };
                (1..call.args.len()).try_for_each(|at| call.cast(at, &returns))?;
                call.run(returns)
            })
            .kernel(nth),
        extreme("greatest", Ordering::Greater),
        extreme("least", Ordering::Less),
    ]
}

fn case_name(call: &Call) -> String {
    let branches = call.args.chunks(2).map(|branch| match branch {
        [when, then] => format!("WHEN {} THEN {}", when.sql, then.sql),
        otherwise => format!("ELSE {}", otherwise.iter().map(|value| &value.sql).join("")),
    });
    format!("CASE {} END", branches.format(" "))
}

/// The arguments are conditions and their values in turn, and perhaps a value for the other rows.
fn when(mut call: Call) -> Result<Typed> {
    let count = call.args.len();
    let is_value = move |at: &usize| at % 2 == 1 || at + 1 == count;
    for at in (0..count).filter(|at| !is_value(at)) {
        if call.arg_type(at) != Boolean && !call.arg_type(at).is_null() {
            return Err(call.wrong_type(at, "BOOLEAN"));
        }
        call.cast(at, &Boolean)?;
    }
    let data_type = call.unify((0..count).filter(is_value))?;
    let nullable = count.is_multiple_of(2)
        || call.args.iter().enumerate().any(|(at, arg)| is_value(&at) && arg.nullable);
    let must_stay_lazy = data_type == Boolean && call.args.iter().skip(1).any(|arg| can_fail(&arg.expr));

    let mut exprs = call.args.into_iter().map(|arg| arg.expr).tuples();
    let branches: Vec<(Expr, Expr)> = exprs.by_ref().collect();
    let otherwise = exprs.into_buffer().next();
    let expr =
        if must_stay_lazy { lazy_case(lit(true), branches, otherwise) } else { case(branches, otherwise) };
    Ok(Typed { expr, data_type, nullable, sql: call.sql })
}

fn case(branches: Vec<(Expr, Expr)>, otherwise: Option<Expr>) -> Expr {
    let branches = branches.into_iter().map(|(when, then)| (Box::new(when), Box::new(then))).collect();
    Expr::Case(Case::new(None, branches, otherwise.map(Box::new)))
}

fn coalesce(mut call: Call) -> Result<Typed> {
    let data_type = call.unify(0..call.args.len())?;
    let nullable = call.args.iter().all(|arg| arg.nullable);
    // A `CASE` holds each argument twice, so it is kept for fallbacks that involve any work.
    if call.args.iter().skip(1).all(|arg| is_at_hand(&arg.expr)) {
        return call.run_as("coalesce", data_type).map(|result| result.with_nullable(nullable));
    }
    let last = call.args.pop().ok_or_else(|| wrong_count(call.name, "at least 1", 0))?;
    let mut branches = Vec::new();
    for value in std::mem::take(&mut call.args) {
        branches.extend([call.apply("isnotnull", [value.duplicate()?])?, value]);
    }
    branches.push(last);
    when(Call { args: branches, ..call }).map(|result| result.with_nullable(nullable))
}

fn is_at_hand(expr: &Expr) -> bool {
    match expr {
        Expr::Cast(exact) => is_at_hand(&exact.expr),
        _ => matches!(expr, Expr::Column(_) | Expr::Literal(..)),
    }
}

fn null_if(mut call: Call) -> Result<Typed> {
    let [value, other] = call.take()?;
    call.args = vec![call.apply("=", [value.duplicate()?, other])?, Typed::literal(ScalarValue::Null), value];
    when(call)
}

fn resolve_extreme(mut call: Call) -> Result<Typed> {
    let mut types = call.args.iter().map(|arg| &arg.data_type);
    let common =
        types.try_fold(call.arg_type(0), |common, next| coercion::wider_type(&common, next, call.settings));
    let common = common.ok_or_else(|| call.differing_types("DATA_DIFF_TYPES"))?;
    call.cast_all(&common)?;
    call.check_orderable(0)?;
    let nullable = call.args.iter().all(|arg| arg.nullable);
    call.run(common).map(|result| result.with_nullable(nullable))
}

fn extreme(input: &Input, wins: Ordering) -> Result<ArrayRef> {
    choose(input, |best, next| {
        let compare = make_comparator(&normalize(next)?, &normalize(best)?, SortOptions::default())?;
        let keeps = |row| next.is_null(row) || (best.is_valid(row) && compare(row, row) != wins);
        Ok(BooleanArray::from((0..input.rows).map(keeps).collect_vec()))
    })
}

/// Goes through the arguments, taking the next one in the rows where `keep` does not keep the best so far.
fn choose(input: &Input, keep: impl Fn(&ArrayRef, &ArrayRef) -> Result<BooleanArray>) -> Result<ArrayRef> {
    if input.returns.is_null() {
        return input.column(0);
    }
    (1..input.args.len()).try_fold(input.column(0)?, |best, at| {
        let next = input.column(at)?;
        Ok(zip(&keep(&best, &next)?, &best, &next)?)
    })
}

fn nth(input: &Input) -> Result<ArrayRef> {
    let choices = row_by_row(&input.skip(1).columns()?, input.rows, input.returns)?;
    let position = |(index, range): (Option<i32>, Option<Range<usize>>)| {
        let Some((index, mut range)) = index.zip(range) else { return Ok(None) };
        let count = range.len();
        let message = || format!("The index {index} is out of bounds. There are {count} choices.");
        let chosen = usize::try_from(index).ok().and_then(|index| range.nth(index.checked_sub(1)?));
        input.mode.check(chosen.map(|at| at as u32), || error::runtime("INVALID_ARRAY_INDEX", message()))
    };
    let positions: UInt32Array = input.rows()?.zip(choices.rows()).map(position).collect::<Result<_>>()?;
    Ok(take(&choices.elements, &positions, None)?)
}
