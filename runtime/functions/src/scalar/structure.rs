//! Structs, reaching into any nested value, and `typeof`.

use std::sync::Arc;

use arrow::array::{Array, ArrayRef, ListArray, StructArray};
use arrow::compute::{is_null, nullif};
use arrow::datatypes::DataType::{self, List, Map, Struct};
use arrow::datatypes::Fields;
use datafusion::common::ScalarValue;
use datafusion::logical_expr::Expr;
use firesteel_types::data_type::{self, sql_name};
use firesteel_types::{Result, SparkError};
use itertools::Itertools;

use crate::call::{Call, wrong_count};
use crate::coercion::{Param, same_name};
use crate::function::{Function, Nulls};
use crate::kernel::{Input, Mode, Row, downcast};
use crate::{Settings, Typed, error, registry};

pub fn functions() -> Vec<Function> {
    vec![
        Function::scalar("named_struct").rest(Param::Any).nulls(Nulls::Never).resolve(named_struct).kernel(
            |input| {
                let Struct(fields) = input.returns else { return Err(error::unexpected(input.returns)) };
                let values =
                    (1..input.args.len()).step_by(2).map(|at| input.column(at)).collect::<Result<_>>()?;
                Ok(Arc::new(StructArray::try_new_with_length(fields.clone(), values, None, input.rows)?))
            },
        ),
        Function::scalar("struct").rest(Param::Any).resolve(|mut call| {
            let named =
                call.args.into_iter().zip(1..).flat_map(|(value, position)| with_field_name(value, position));
            call.args = named.collect();
            named_struct(call)
        }),
        Function::internal("field").nulls(Nulls::Always).kernel(|input| field(input, input.arg(0)?)),
        Function::scalar("typeof")
            .takes([Param::Any])
            .resolve(|call| call.becomes(Typed::string(&data_type::name(&call.arg_type(0))))),
    ]
}

/// A column or an alias names its field, and any other value is `col1`, `col2` and so on.
fn with_field_name(value: Typed, position: usize) -> [Typed; 2] {
    let name = field_name(&value).unwrap_or_else(|| format!("col{position}"));
    [Typed::string(&name), Typed { expr: value.expr.unalias(), ..value }]
}

pub fn field_name(value: &Typed) -> Option<String> {
    Some(match &value.expr {
        Expr::Alias(alias) => alias.name.clone(),
        Expr::Column(_) | Expr::OuterReferenceColumn(..) => value.sql.clone(),
        Expr::ScalarFunction(access) if access.name() == "field" => value.sql.rsplit('.').take(1).collect(),
        _ => return None,
    })
}

fn named_struct(call: Call) -> Result<Typed> {
    if call.args.len() % 2 == 1 {
        return Err(wrong_count(call.name, "an even number of", call.args.len()));
    }
    let fields = call.args.iter().tuples().map(|(name, value)| match name.constant()? {
        Some(ScalarValue::Utf8View(Some(name))) => Ok((name, value.data_type.clone())),
        Some(ScalarValue::Utf8View(None)) => {
            Err(call.mismatch("UNEXPECTED_NULL", "a field's name must not be NULL"))
        }
        _ => Err(call.mismatch(
            "CREATE_NAMED_STRUCT_WITHOUT_FOLDABLE_STRING",
            "a field's name must be a constant string",
        )),
    });
    let returns = data_type::structure(fields.collect::<Result<Vec<_>>>()?);
    call.run_as("named_struct", returns)
}

/// `s.field`, `a[0]`, `m['key']`, or the same field of every struct in an array.
pub fn extract(value: Typed, key: Typed, settings: &Settings) -> Result<Typed> {
    let (from, sql) = (value.data_type.clone(), format!("{}[{}]", value.sql, key.sql));
    let name = match &key.expr {
        Expr::Literal(ScalarValue::Utf8View(Some(name)), _) => Some(name.clone()),
        _ => None,
    };
    let (function, mode) = (registry::get("field")?, Mode::new(settings, false));
    let mut call =
        Call { function, name: "[]", args: vec![value, key], distinct: false, settings, mode, sql };
    match (&from, name) {
        (Struct(fields), Some(name)) if data_type::is_complex(&from) => {
            select_field(call, fields, &name, |field| field)
        }
        (Struct(_), None) if data_type::is_complex(&from) => Err(SparkError::analysis(
            "INVALID_EXTRACT_FIELD_TYPE",
            format!("The field name in \"{}\" must be a string literal.", call.sql),
        )),
        (List(element), name) => match (element.data_type(), name) {
            (of @ Struct(fields), Some(name)) if data_type::is_complex(of) => {
                select_field(call, fields, &name, data_type::array)
            }
            (element, _) => {
                if !call.arg_type(1).is_integer() && !call.arg_type(1).is_null() {
                    return Err(call.wrong_type(1, "INTEGRAL"));
                }
                call.cast(1, &DataType::Int32)?;
                call.run_as("array_item", element.clone())
            }
        },
        (Map(..), _) => super::lookup::map_value(call),
        _ => {
            let message = format!(
                "Cannot extract a value from \"{}\": it is \"{}\", not a struct, an array or a map.",
                call.arg_name(0),
                sql_name(&from)
            );
            Err(SparkError::analysis("INVALID_EXTRACT_BASE_FIELD_TYPE", message))
        }
    }
}

/// The field at a position, which may share its name with another.
pub fn nth_field(value: Typed, at: usize, settings: &Settings) -> Result<Typed> {
    let field = if let Struct(fields) = &value.data_type { fields.get(at).cloned() } else { None };
    let field = field.ok_or_else(|| error::unexpected(&value.data_type))?;
    let (function, mode, sql) = (registry::get("field")?, Mode::new(settings, false), field.name().clone());
    let args = vec![value, Typed::literal((at as i32).into())];
    Call { function, name: "[]", args, distinct: false, settings, mode, sql }.run(field.data_type().clone())
}

fn select_field(
    mut call: Call,
    fields: &Fields,
    name: &str,
    returns: fn(DataType) -> DataType,
) -> Result<Typed> {
    let matching = fields.iter().zip(0..).filter(|(field, _)| same_name(field.name(), name, call.settings));
    let (field, index) = match matching.at_most_one() {
        Ok(Some(found)) => found,
        Ok(None) => {
            let known = fields.iter().map(|field| format!("`{}`", field.name())).join(", ");
            return Err(SparkError::analysis(
                "FIELD_NOT_FOUND",
                format!("No such struct field `{name}` in {known}."),
            ));
        }
        Err(_) => {
            return Err(SparkError::analysis(
                "AMBIGUOUS_REFERENCE_TO_FIELDS",
                format!("Several struct fields are named `{name}`."),
            ));
        }
    };
    let [value, _] = call.take()?;
    call.sql = format!("{}.{name}", value.sql);
    call.args = vec![value, Typed::literal(ScalarValue::Int32(Some(index)))];
    call.run(returns(field.data_type().clone()))
}

/// The field whose index is the second argument, from structs or from arrays of them.
fn field(input: &Input, array: &ArrayRef) -> Result<ArrayRef> {
    if let List(element) = input.returns.clone()
        && matches!(array.data_type(), List(_))
    {
        let list = downcast::<ListArray>(array)?;
        return Ok(Arc::new(ListArray::try_new(
            element,
            list.offsets().clone(),
            field(input, list.values())?,
            list.nulls().cloned(),
        )?));
    }
    let index = i32::reader(std::slice::from_ref(input.arg(1)?))?(0);
    let column = downcast::<StructArray>(array)?.columns().get(index as usize);
    let column = column.ok_or_else(|| error::unexpected(array.data_type()))?;
    Ok(if array.null_count() == 0 { Arc::clone(column) } else { nullif(column, &is_null(array)?)? })
}
