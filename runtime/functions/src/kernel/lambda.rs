//! A function that takes lambdas, presented to DataFusion. Its values come first and its lambdas last.

use std::sync::{Arc, LazyLock};

use arrow::array::{ArrayRef, UInt32Array, new_empty_array};
use arrow::compute::take_arrays;
use arrow::datatypes::{DataType, Field, FieldRef};
use datafusion::common::{Result, internal_datafusion_err};
use datafusion::logical_expr::{
    ColumnarValue, HigherOrderFunctionArgs, HigherOrderReturnFieldArgs, HigherOrderSignature, HigherOrderUDF,
    HigherOrderUDFImpl, LambdaArgument, LambdaParametersProgress, ValueOrLambda, Volatility,
};
use itertools::Itertools;

use super::{Binding, Input};

pub struct Lambda {
    body: LambdaArgument,
    returns: DataType,
}

impl Lambda {
    /// Evaluates the body for each of `args`' values. `rows` says whose columns each of them sees.
    pub fn apply(&self, args: &[&ArrayRef], rows: &UInt32Array) -> firesteel_types::Result<ArrayRef> {
        if rows.is_empty() {
            return Ok(new_empty_array(&self.returns));
        }
        let getters = args.iter().map(|arg| move || Ok(Arc::clone(arg))).collect_vec();
        let getters = getters.iter().map(|get| get as &dyn Fn() -> Result<ArrayRef>).collect_vec();
        let result = self.body.evaluate(&getters, |columns| Ok(take_arrays(columns, rows, None)?))?;
        Ok(result.into_array(rows.len())?)
    }
}

#[derive(Debug, PartialEq, Eq, Hash)]
pub struct HigherOrderKernel(pub Binding);

impl Binding {
    pub fn higher_order(self) -> HigherOrderUDF {
        HigherOrderUDF::new_from_impl(HigherOrderKernel(self))
    }
}

impl HigherOrderUDFImpl for HigherOrderKernel {
    fn name(&self) -> &str {
        self.0.function.name
    }

    fn signature(&self) -> &HigherOrderSignature {
        static SIGNATURE: LazyLock<HigherOrderSignature> =
            LazyLock::new(|| HigherOrderSignature::variadic_any(Volatility::Immutable));
        &SIGNATURE
    }

    fn lambda_parameters(
        &self,
        _: usize,
        args: &[ValueOrLambda<FieldRef, Option<FieldRef>>],
    ) -> Result<LambdaParametersProgress> {
        let value = |arg: &ValueOrLambda<FieldRef, _>| match arg {
            ValueOrLambda::Value(field) => Some(field.data_type().clone()),
            ValueOrLambda::Lambda(_) => None,
        };
        let values = args.iter().filter_map(value).collect_vec();
        let lambdas = self.0.function.lambdas.and_then(|(parameters, _)| parameters(&values));
        let lambdas = lambdas.ok_or_else(|| internal_datafusion_err!("`{}` got {values:?}", self.name()))?;
        let fields = |types: Vec<DataType>| types.into_iter().map(nullable).collect();
        Ok(LambdaParametersProgress::Complete(
            lambdas.into_iter().take(args.len() - values.len()).map(fields).collect(),
        ))
    }

    fn return_field_from_args(&self, _: HigherOrderReturnFieldArgs) -> Result<FieldRef> {
        Ok(nullable(self.0.returns.clone()))
    }

    /// Keeps the optimizer from computing part of a body ahead, for rows that have no elements.
    fn short_circuits(&self) -> bool {
        true
    }

    fn invoke_with_args(&self, call: HigherOrderFunctionArgs) -> Result<ColumnarValue> {
        let Binding { function, returns, mode, zone } = &self.0;
        let (_, kernel) =
            function.lambdas.ok_or_else(|| internal_datafusion_err!("`{}` takes no lambda", self.name()))?;
        let (mut args, mut lambdas) = (Vec::new(), Vec::new());
        for (arg, ValueOrLambda::Value(field) | ValueOrLambda::Lambda(field)) in
            call.args.into_iter().zip(call.arg_fields)
        {
            match arg {
                ValueOrLambda::Value(value) => args.push(value.into_array(call.number_rows)?),
                ValueOrLambda::Lambda(body) => {
                    lambdas.push(Lambda { body, returns: field.data_type().clone() })
                }
            }
        }
        let input = Input { args: &args, rows: call.number_rows, returns, mode: *mode, zone: *zone };
        Ok(kernel(&input, &lambdas)?.into())
    }
}

fn nullable(data_type: DataType) -> FieldRef {
    Arc::new(Field::new("", data_type, true))
}
