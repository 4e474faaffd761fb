//! An item as the bytes that DataSketches hashes in Java: a number is eight of them, the lowest first.

use arrow::array::ArrayRef;
use arrow::datatypes::DataType::{Binary, Float64, Int32, Int64, List, Null, Utf8View};
use firesteel_types::Result;

use crate::call::Call;
use crate::function::Function;
use crate::kernel::{Input, Output, natives};
use crate::{Typed, cast};

pub fn functions() -> Vec<Function> {
    vec![Function::internal("sketch_key").kernel(keys)]
}

/// NULL for an empty string or array, which a sketch ignores.
pub fn of(call: &Call, item: Typed) -> Result<Typed> {
    let wide = match &item.data_type {
        Utf8View | Null => Binary,
        number if number.is_integer() => Int64,
        number if number.is_floating() => Float64,
        other => other.clone(),
    };
    let args = vec![cast::implicit(item, &wide, call.mode, call.settings)?];
    Call { args, sql: String::new(), ..*call }.run_as("sketch_key", Binary)
}

fn keys(input: &Input) -> Result<ArrayRef> {
    match input.arg_type(0) {
        Int64 => input.map(|number: i64| number.to_le_bytes().to_vec()),
        // There is one zero, and one NaN.
        Float64 => input
            .map(|number: f64| if number.is_nan() { f64::NAN } else { number + 0.0 }.to_le_bytes().to_vec()),
        List(element) => {
            let arrays = input.arrays(0)?;
            let (numbers, width): (Vec<i64>, _) = match element.data_type() {
                Int32 => {
                    (natives::<i32>(&arrays.elements)?.iter().map(|number| i64::from(*number)).collect(), 4)
                }
                _ => (natives::<i64>(&arrays.elements)?.to_vec(), 8),
            };
            let is_known = arrays.presence();
            let bytes = |at| if is_known(at) { numbers[at] } else { 0 }.to_le_bytes().into_iter().take(width);
            let rows = arrays.rows().map(|range| {
                Ok(range.filter(|range| !range.is_empty()).map(|range| range.flat_map(bytes).collect()))
            });
            <Vec<u8>>::collect(rows, &Binary)
        }
        _ => input.try_map(|bytes: &[u8]| Ok(Some(bytes).filter(|bytes| !bytes.is_empty()))),
    }
}

/// The eight bytes of a number's key.
pub fn number(key: &[u8]) -> [u8; 8] {
    key.try_into().unwrap_or_default()
}
