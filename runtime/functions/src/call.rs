//! One use of a function: its arguments are counted and coerced, and then become an expression.

use std::fmt::Display;

use arrow::datatypes::DataType;
use datafusion::common::ScalarValue;
use datafusion::logical_expr::{Expr, Operator, binary_expr};
use firesteel_types::data_type::{map_entry, sql_name};
use firesteel_types::{Result, SparkError};
use itertools::Itertools;

use crate::coercion::{self, Param};
use crate::function::{Function, Kind, Nulls};
use crate::kernel::{Binding, Mode};
use crate::{Settings, Typed, cast, error, registry};

/// Applies a function or an operator, named in any letter case.
///
/// An aggregate yields an expression over `Expr::AggregateFunction`s. A window function yields one
/// over `Expr::WindowFunction`s whose partitioning, order and frame are left for the caller to fill.
pub fn call(name: &str, args: Vec<Typed>, distinct: bool, settings: &Settings) -> Result<Typed> {
    let name = name.to_lowercase();
    let call = prepare(&name, args, distinct, settings)?;
    let resolver = call.function.resolver.as_ref();
    resolver.ok_or_else(|| SparkError::internal(format!("`{name}` has no resolver")))?(call)
}

/// The types of the parameters of each lambda that may follow `values`.
pub fn lambda_parameters(name: &str, values: Vec<Typed>, settings: &Settings) -> Result<Vec<Vec<DataType>>> {
    let name = name.to_lowercase();
    let Some((parameters, _)) = registry::public(&name)?.0.lambdas else {
        let message = format!("A lambda function is passed to `{name}`, which takes none.");
        return Err(SparkError::analysis("INVALID_LAMBDA_FUNCTION_CALL.NON_HIGHER_ORDER_FUNCTION", message));
    };
    let call = prepare(&name, values, false, settings)?;
    let types = call.args.iter().map(|arg| arg.data_type.clone()).collect_vec();
    parameters(&types).ok_or_else(|| wrong_count(&name, "fewer", types.len()))
}

fn prepare<'a>(
    name: &'a str,
    mut args: Vec<Typed>,
    distinct: bool,
    settings: &'a Settings,
) -> Result<Call<'a>> {
    let (function, kind) = registry::public(name)?;
    let position = args.pop_if(|_| function.positional);
    if distinct && kind != Kind::Aggregate {
        let message = format!("The function `{name}` does not support DISTINCT.");
        return Err(SparkError::analysis("INVALID_SQL_SYNTAX.FUNCTION_WITH_UNSUPPORTED_SYNTAX", message));
    }
    check_count(function, name, args.len())?;
    let missing = function.params.len().saturating_sub(args.len());
    args.extend(function.defaults.iter().tail(missing).cloned().map(Typed::literal));

    let mode = Mode::new(settings, name.starts_with("try_"));
    let mut call = Call { function, name, args, distinct, settings, mode, sql: String::new() };
    call.sql = function.namer.as_ref().map_or_else(|| call.written_as(name), |namer| namer(&call));
    for at in 0..call.args.len() {
        call.coerce(at, function.params.get(at).copied().or(function.rest).unwrap_or(Param::Any))?;
    }
    call.args.extend(position);
    Ok(call)
}

fn check_count(function: &Function, name: &str, count: usize) -> Result<()> {
    let (most, least) = (function.params.len(), function.params.len() - function.optional);
    let expected = match function.rest {
        _ if count >= least && (count <= most || function.rest.is_some()) => return Ok(()),
        Some(_) => format!("at least {least}"),
        None if least == most => least.to_string(),
        None => format!("{least} to {most}"),
    };
    Err(wrong_count(name, &expected, count))
}

pub fn wrong_count(name: &str, expected: &str, count: usize) -> SparkError {
    let message = format!("The `{name}` requires {expected} parameters but the actual number is {count}.");
    SparkError::analysis("WRONG_NUM_ARGS.WITHOUT_SUGGESTION", message)
}

pub struct Call<'a> {
    pub function: &'static Function,
    /// The name or alias that was used, in lower case.
    pub name: &'a str,
    pub args: Vec<Typed>,
    pub distinct: bool,
    pub settings: &'a Settings,
    pub mode: Mode,
    /// The result's default column name.
    pub sql: String,
}

/// Looking at the arguments.
impl Call<'_> {
    pub fn written_as(&self, name: &str) -> String {
        let distinct = if self.distinct { "DISTINCT " } else { "" };
        format!("{name}({distinct}{})", self.args.iter().map(|arg| &arg.sql).join(", "))
    }

    pub fn arg_name(&self, at: usize) -> &str {
        self.args.get(at).map_or("", |arg| &arg.sql)
    }

    pub fn arg_type(&self, at: usize) -> DataType {
        self.args.get(at).map_or(DataType::Null, |arg| arg.data_type.clone())
    }

    /// The type of an array argument's elements.
    pub fn element_type(&self, at: usize) -> Result<DataType> {
        match self.arg_type(at) {
            DataType::List(element) => Ok(element.data_type().clone()),
            _ => Err(self.wrong_type(at, "ARRAY")),
        }
    }

    /// The types of a map argument's keys and values.
    pub fn entry_types(&self, at: usize) -> Result<(DataType, DataType)> {
        let map = self.arg_type(at);
        let (key, value) = map_entry(&map).ok_or_else(|| self.wrong_type(at, "MAP"))?;
        Ok((key.clone(), value.clone()))
    }

    pub fn take<const N: usize>(&mut self) -> Result<[Typed; N]> {
        let args = std::mem::take(&mut self.args);
        args.try_into().map_err(|args: Vec<_>| wrong_count(self.name, &N.to_string(), args.len()))
    }

    /// The value of an argument that must be the same for every row. One that was left out is NULL.
    pub fn constant(&self, at: usize) -> Result<ScalarValue> {
        let Some(arg) = self.args.get(at) else { return Ok(ScalarValue::Null) };
        let varies =
            || self.mismatch("NON_FOLDABLE_INPUT", format_args!("\"{}\" must be a constant", arg.sql));
        arg.constant()?.ok_or_else(varies)
    }

    /// A constant string argument, unless it is NULL or was left out.
    pub fn constant_text(&self, at: usize) -> Result<Option<String>> {
        match self.constant(at)? {
            ScalarValue::Utf8View(text) => Ok(text),
            ScalarValue::Null => Ok(None),
            _ => Err(self.wrong_type(at, "STRING")),
        }
    }

    pub fn mismatch(&self, subclass: &str, detail: impl Display) -> SparkError {
        error::mismatch(&self.sql, subclass, detail)
    }

    pub fn wrong_type(&self, at: usize, expected: &str) -> SparkError {
        let (name, actual) = (self.arg_name(at), sql_name(&self.arg_type(at)));
        let detail = format!(
            "parameter {} requires the {expected} type, but \"{name}\" has the type \"{actual}\"",
            at + 1
        );
        self.mismatch("UNEXPECTED_INPUT_TYPE", detail)
    }

    /// The mismatch of arguments that needed one type.
    pub fn differing_types(&self, subclass: &str) -> SparkError {
        let types = self.args.iter().map(|arg| format!("\"{}\"", sql_name(&arg.data_type))).join(", ");
        self.mismatch(subclass, format_args!("`{}` cannot combine the types {types}", self.name))
    }

    pub fn check_orderable(&self, at: usize) -> Result<()> {
        let data_type = self.arg_type(at);
        if coercion::is_orderable(&data_type) {
            return Ok(());
        }
        Err(self.mismatch("INVALID_ORDERING_TYPE", format_args!("\"{}\" has no order", sql_name(&data_type))))
    }
}

/// Inserting implicit casts.
impl Call<'_> {
    pub fn coerce(&mut self, at: usize, param: Param) -> Result<()> {
        let to = param
            .target(&self.arg_type(at), self.settings.ansi)
            .ok_or_else(|| self.wrong_type(at, param.name()))?;
        self.cast(at, &to)
    }

    pub fn cast(&mut self, at: usize, to: &DataType) -> Result<()> {
        if let Some(arg) = self.args.get_mut(at).filter(|arg| arg.data_type != *to) {
            let value = std::mem::replace(arg, Typed::literal(ScalarValue::Null));
            *arg = cast::implicit(value, to, self.mode, self.settings)?;
        }
        Ok(())
    }

    pub fn cast_all(&mut self, to: &DataType) -> Result<()> {
        (0..self.args.len()).try_for_each(|at| self.cast(at, to))
    }

    /// Casts the arguments at `positions` to their common type, which it returns.
    pub fn unify(&mut self, positions: impl Iterator<Item = usize> + Clone) -> Result<DataType> {
        let types = positions.clone().map(|at| self.arg_type(at)).collect_vec();
        let common = coercion::common_type(&types, self.settings)
            .ok_or_else(|| self.differing_types("DATA_DIFF_TYPES"))?;
        positions.into_iter().try_for_each(|at| self.cast(at, &common))?;
        Ok(common)
    }
}

/// Making the result.
impl Call<'_> {
    /// Hands the arguments to the function's kernel.
    pub fn run(self, returns: DataType) -> Result<Typed> {
        let binding = self.bind(returns.clone());
        self.build(returns, |args| binding.scalar().call(args))
    }

    /// Like `run`, for a result of the first argument's type.
    pub fn run_keeping_type(self) -> Result<Typed> {
        let returns = self.arg_type(0);
        self.run(returns)
    }

    /// Hands the arguments to another function's kernel, with that function's nullability.
    pub fn run_as(self, kernel: &str, returns: DataType) -> Result<Typed> {
        Self { function: registry::get(kernel)?, ..self }.run(returns)
    }

    pub fn bind(&self, returns: DataType) -> Binding {
        Binding { function: self.function, returns, mode: self.mode, zone: self.settings.time_zone }
    }

    pub fn build(self, data_type: DataType, build: impl FnOnce(Vec<Expr>) -> Expr) -> Result<Typed> {
        let from_arguments = self.args.iter().any(|arg| arg.nullable);
        let nullable = match self.function.nulls {
            _ if self.mode == Mode::Try => true,
            Nulls::FromArguments => from_arguments,
            Nulls::OnFailure => from_arguments || self.mode == Mode::Legacy,
            Nulls::Always => true,
            Nulls::Never => false,
        };
        let expr = build(self.args.into_iter().map(|arg| arg.expr).collect());
        Ok(Typed { expr, data_type, nullable, sql: self.sql })
    }

    /// Joins the two arguments with one of DataFusion's own operators.
    pub fn operator(mut self, operator: Operator, data_type: DataType) -> Result<Typed> {
        let [left, right] = self.take()?;
        let nullable = left.nullable || right.nullable || self.mode == Mode::Try;
        Ok(Typed { expr: binary_expr(left.expr, operator, right.expr), data_type, nullable, sql: self.sql })
    }

    /// Calls another function on the way to the result.
    pub fn apply(&self, name: &str, args: impl Into<Vec<Typed>>) -> Result<Typed> {
        call(name, args.into(), false, self.settings)
    }

    /// Gives this call's name to the expression that stands for it.
    pub fn becomes(&self, value: Typed) -> Result<Typed> {
        Ok(Typed { sql: self.sql.clone(), ..value })
    }
}
