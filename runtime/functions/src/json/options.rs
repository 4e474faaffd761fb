//! The map of options that a JSON function may end with. It reaches the kernel as constant arguments.

use arrow::array::{Array, StringViewArray};
use datafusion::common::ScalarValue;
use firesteel_types::data_type::{self, STRING};
use firesteel_types::{Result, SparkError};

use crate::Typed;
use crate::call::Call;
use crate::kernel::{Input, downcast};
use crate::text::values::Spelling;

/// How times are spelled.
const NAMES: [&str; 4] = ["timeZone", "dateFormat", "timestampFormat", "timestampNTZFormat"];

/// Removes the argument `at`, and gives the values of the options `names`. Any other is refused.
pub fn take(call: &mut Call, at: usize, names: &[&str]) -> Result<Vec<Option<String>>> {
    let mut values = vec![None; names.len()];
    let options = call.constant(at)?;
    if call.args.len() > at && call.arg_type(at) != data_type::map(STRING, STRING) {
        let message = format!("The options of `{}` must be a map of strings.", call.name);
        return Err(SparkError::analysis("INVALID_OPTIONS.NON_MAP_FUNCTION", message));
    }
    call.args.truncate(at);
    let ScalarValue::Map(map) = options else { return Ok(values) };
    let entries = map.value(0);
    let [keys, given] = [0, 1].map(|part| downcast::<StringViewArray>(entries.column(part)));
    for (key, value) in keys?.iter().flatten().zip(given?) {
        let known = names.iter().position(|name| name.eq_ignore_ascii_case(key));
        let refusal = || SparkError::unsupported(format_args!("the option `{key}` of `{}`", call.name));
        values[known.ok_or_else(refusal)?] = value.map(str::to_owned);
    }
    Ok(values)
}

/// Leaves the first argument, followed by the options of spelling and then the option `own`.
pub fn spread(call: &mut Call, at: usize, own: &str) -> Result<Option<String>> {
    let values = take(call, at, &[NAMES.as_slice(), &[own]].concat())?;
    call.args.truncate(1);
    call.args.extend(values.iter().cloned().map(ScalarValue::Utf8View).map(Typed::literal));
    Ok(values.last().cloned().flatten())
}

/// What [`spread`] left.
pub fn read(input: &Input) -> Result<(Spelling, Option<String>)> {
    let option = |at: usize| -> Result<_> {
        let values = downcast::<StringViewArray>(input.arg(at + 1)?)?;
        Ok(values.is_valid(0).then(|| values.value(0).to_owned()))
    };
    let zone = option(0)?.map_or(Ok(input.zone), |zone| zone.parse())?;
    let (date_format, timestamp_format, timestamp_ntz_format) = (option(1)?, option(2)?, option(3)?);
    Ok((
        Spelling { date_format, timestamp_format, timestamp_ntz_format, ..Spelling::plain(zone) },
        option(4)?,
    ))
}
