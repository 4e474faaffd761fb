//! Functions that turn one row into many. Each gives an array of structs, which the caller unnests.

use arrow::array::ArrayRef;
use arrow::datatypes::DataType::{self, Int32, List, Map};
use datafusion::common::ScalarValue;
use firesteel_types::Result;
use firesteel_types::data_type::{self, STRING};
use itertools::Itertools;

use crate::Typed;
use crate::call::Call;
use crate::coercion::Param::{Any, Int};
use crate::function::Function;
use crate::kernel::Input;
use crate::scalar::zipped;

pub fn functions() -> Vec<Function> {
    let explosion = |name, numbered: bool| {
        Function::generator(name)
            .takes([Any])
            .resolve(move |call| resolve_explode(call, numbered))
            .kernel(move |input| explode(input, numbered))
    };
    vec![
        explosion("explode", false).aliases(&["explode_outer"]),
        explosion("posexplode", true).aliases(&["posexplode_outer"]),
        Function::generator("inline").aliases(&["inline_outer"]).takes([Any]).resolve(|mut call| {
            if !call.element_type(0).is_ok_and(|element| data_type::struct_fields(&element).is_some()) {
                return Err(call.wrong_type(0, "ARRAY<STRUCT>"));
            }
            let [rows] = call.take()?;
            call.becomes(rows)
        }),
        Function::generator("stack").takes([Int, Any]).rest(Any).resolve(stack),
        Function::generator("json_tuple").takes([Any, Any]).rest(Any).resolve(json_tuple),
    ]
}

fn resolve_explode(call: Call, numbered: bool) -> Result<Typed> {
    let values = match call.arg_type(0) {
        List(element) => vec![("col", element.data_type().clone())],
        Map(..) => call.entry_types(0).map(|(key, value)| vec![("key", key), ("value", value)])?,
        _ => return Err(call.wrong_type(0, "ARRAY or MAP")),
    };
    let fields = numbered.then_some(("pos", Int32)).into_iter().chain(values);
    call.run(data_type::array(data_type::structure(fields.map(|(name, of)| (name.to_owned(), of)))))
}

fn explode(input: &Input, numbered: bool) -> Result<ArrayRef> {
    let arrays = input.arrays(0)?.compact()?;
    let mut parts = match input.arg_type(0) {
        Map(..) => vec![arrays.field(0)?, arrays.field(1)?],
        _ => vec![arrays.clone()],
    };
    if numbered {
        parts.insert(0, arrays.holding(arrays.indexes()));
    }
    zipped(input, parts)
}

fn row(call: &Call, prefix: &str, values: Vec<Typed>) -> Result<Typed> {
    let named =
        values.into_iter().zip(0..).flat_map(|(value, at)| [Typed::string(&format!("{prefix}{at}")), value]);
    call.apply("named_struct", named.collect_vec())
}

/// `stack(n, …)` deals its values into `n` rows, and fills the rest with NULLs.
fn stack(mut call: Call) -> Result<Typed> {
    const MAX_ROWS: i32 = 10_000;
    let ScalarValue::Int32(Some(count @ 1..=MAX_ROWS)) = call.constant(0)? else {
        return Err(call.mismatch("VALUE_OUT_OF_RANGE", format_args!("it makes from 1 to {MAX_ROWS} rows")));
    };
    let (mut values, count) = (call.args.split_off(1), count as usize);
    let width = values.len().div_ceil(count);
    values.resize(width * count, Typed::literal(ScalarValue::Null));
    for column in 0..width {
        let types = values.iter().skip(column).step_by(width).map(|value| &value.data_type);
        if !types.filter(|of| !DataType::is_null(of)).all_equal() {
            return Err(
                call.mismatch("STACK_COLUMN_DIFF_TYPES", format_args!("column {column} has several types"))
            );
        }
    }
    let rows: Vec<_> = values.chunks(width).map(|values| row(&call, "col", values.to_vec())).try_collect()?;
    call.becomes(call.apply("array", rows)?)
}

fn json_tuple(call: Call) -> Result<Typed> {
    if call.args.iter().any(|arg| arg.data_type != STRING) {
        return Err(call.mismatch("NON_STRING_TYPE", "all arguments must be strings"));
    }
    let members = (1..call.args.len()).map(|at| (format!("c{}", at - 1), STRING));
    let (sql, settings) = (call.sql.clone(), call.settings);
    let members = call.run_as("json_members", data_type::structure(members))?;
    Ok(Typed { sql, ..crate::call("array", vec![members], false, settings)? })
}
