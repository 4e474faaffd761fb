//! `withField` and `dropFields`. The struct appears once in the result, so that a chain of them stays small.

use std::sync::Arc;

use arrow::array::{Array, ArrayRef, StructArray};
use arrow::datatypes::DataType::{self, Struct};
use firesteel_types::{Result, SparkError, data_type};
use itertools::Itertools;

use crate::call::Call;
use crate::coercion::same_name;
use crate::function::Function;
use crate::kernel::{Input, Mode, Row, downcast};
use crate::{Settings, Typed, error, registry};

/// Each takes the struct, the new value if there is one, and the field's position at each level.
pub fn functions() -> Vec<Function> {
    vec![
        Function::internal("with_field")
            .kernel(|input| update(&input.column(0)?, input.returns, input.skip(2), Some(input.column(1)?))),
        Function::internal("drop_field")
            .kernel(|input| update(&input.column(0)?, input.returns, input.skip(1), None)),
    ]
}

/// `whole` with the field at `path` set to `value`, or without it.
pub fn update_field(
    whole: Typed,
    path: &[String],
    value: Option<Typed>,
    settings: &Settings,
) -> Result<Typed> {
    let change = value.as_ref().map_or("dropfield()".to_owned(), |value| format!("WithField({})", value.sql));
    // Changes that follow each other are named as one call.
    let earlier = whole.sql.strip_prefix("update_fields(").and_then(|rest| rest.strip_suffix(')'));
    let sql = format!("update_fields({}, {change})", earlier.unwrap_or(&whole.sql));
    let (function, mode) =
        (registry::get(if value.is_some() { "with_field" } else { "drop_field" })?, Mode::Ansi);
    let (from, to, nullable) =
        (whole.data_type.clone(), value.as_ref().map(|value| value.data_type.clone()), whole.nullable);
    let args = [whole].into_iter().chain(value).collect();
    let mut call = Call { function, name: function.name, args, distinct: false, settings, mode, sql };
    let returns = updated_type(&mut call, &from, path, to)?;
    // The name tells two additions of one value apart.
    call.args.push(Typed::string(&path.join(".")));
    call.run(returns).map(|result| result.with_nullable(nullable))
}

/// Appends each level's position to the arguments. One past the end adds a field, or drops none.
fn updated_type(
    call: &mut Call,
    of: &DataType,
    path: &[String],
    value: Option<DataType>,
) -> Result<DataType> {
    let (Some(fields), Some((name, inner))) = (data_type::struct_fields(of), path.split_first()) else {
        return Err(call.wrong_type(0, "STRUCT"));
    };
    let mut fields =
        fields.iter().map(|field| (field.name().clone(), field.data_type().clone())).collect_vec();
    let found = fields.iter().positions(|(own, _)| same_name(own, name, call.settings)).at_most_one();
    let found = found.map_err(|_| {
        SparkError::unsupported(format_args!("changing `{name}`, which names several fields"))
    })?;
    let at = found.unwrap_or(fields.len());
    call.args.push(Typed::literal((at as i32).into()));
    let value = match (inner, fields.get(at)) {
        ([], _) => value,
        (_, Some((_, own))) => Some(updated_type(call, own, inner, value)?),
        (_, None) => {
            return Err(SparkError::analysis("FIELD_NOT_FOUND", format!("No such struct field `{name}`.")));
        }
    };
    fields.splice(at..fields.len().min(at + 1), value.map(|value| (name.clone(), value)));
    if fields.is_empty() {
        return Err(call.mismatch("CANNOT_DROP_ALL_FIELDS", "a struct must keep a field"));
    }
    Ok(data_type::structure(fields))
}

fn update(whole: &ArrayRef, to: &DataType, path: Input, value: Option<ArrayRef>) -> Result<ArrayRef> {
    let Struct(fields) = to else { return Err(error::unexpected(to)) };
    let (mut columns, at) =
        (downcast::<StructArray>(whole)?.columns().to_vec(), i32::reader(path.args)?(0) as usize);
    let value = match (path.arg_type(1), columns.get(at).zip(fields.get(at))) {
        (DataType::Int32, Some((inner, field))) => {
            Some(update(inner, field.data_type(), path.skip(1), value)?)
        }
        _ => value,
    };
    columns.splice(at..columns.len().min(at + 1), value);
    Ok(Arc::new(StructArray::try_new(fields.clone(), columns, whole.nulls().cloned())?))
}
