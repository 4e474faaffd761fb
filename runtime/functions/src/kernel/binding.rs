//! A function bound to one call's result type and settings, and presented to DataFusion.

use std::fmt;
use std::hash::{Hash, Hasher};
use std::sync::LazyLock;

use arrow::datatypes::DataType;
use datafusion::common::{Result, ScalarValue, internal_datafusion_err};
use datafusion::logical_expr::{
    ColumnarValue, ScalarFunctionArgs, ScalarUDF, ScalarUDFImpl, Signature, Volatility,
};
use firesteel_types::data_type;

use super::{Input, Mode};
use crate::Zone;
use crate::function::Function;

/// Everything that a kernel depends on besides its arguments, so this is what travels to executors.
#[derive(Clone)]
pub struct Binding {
    pub function: &'static Function,
    pub returns: DataType,
    pub mode: Mode,
    pub zone: Zone,
}

impl Binding {
    /// Accepts any arguments, because they have been coerced already.
    pub fn signature() -> &'static Signature {
        static SIGNATURE: LazyLock<Signature> =
            LazyLock::new(|| Signature::user_defined(Volatility::Immutable));
        &SIGNATURE
    }

    /// DataFusion tells expressions apart by name, so this shows what the arguments do not.
    pub fn name(&self) -> String {
        let prefix = if self.mode == Mode::Try { "try_" } else { "" };
        match self.function.name {
            "cast" => format!("{prefix}cast<{}>", data_type::name(&self.returns)),
            // The optimizer takes an aggregate of this name for its own.
            "sum" if prefix.is_empty() => "spark_sum".to_owned(),
            name if self.function.schema_at.is_some() => {
                format!("{prefix}{name}<{}>", data_type::name(&self.returns))
            }
            name => format!("{prefix}{name}"),
        }
    }

    pub fn scalar(self) -> ScalarUDF {
        ScalarUDF::new_from_impl(ScalarKernel { name: self.name(), binding: self })
    }

    fn identity(&self) -> (&str, &DataType, Mode, Zone) {
        (self.function.name, &self.returns, self.mode, self.zone)
    }
}

impl PartialEq for Binding {
    fn eq(&self, other: &Self) -> bool {
        self.identity() == other.identity()
    }
}

impl Eq for Binding {}

impl Hash for Binding {
    fn hash<H: Hasher>(&self, state: &mut H) {
        self.identity().hash(state);
    }
}

impl fmt::Debug for Binding {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.identity().fmt(f)
    }
}

#[derive(Debug, PartialEq, Eq, Hash)]
pub struct ScalarKernel {
    name: String,
    pub binding: Binding,
}

impl ScalarUDFImpl for ScalarKernel {
    fn name(&self) -> &str {
        &self.name
    }

    fn signature(&self) -> &Signature {
        Binding::signature()
    }

    fn coerce_types(&self, types: &[DataType]) -> Result<Vec<DataType>> {
        Ok(types.to_vec())
    }

    fn return_type(&self, _: &[DataType]) -> Result<DataType> {
        Ok(self.binding.returns.clone())
    }

    fn invoke_with_args(&self, call: ScalarFunctionArgs) -> Result<ColumnarValue> {
        let Binding { function, returns, mode, zone } = &self.binding;
        let kernel = function
            .kernel
            .as_ref()
            .ok_or_else(|| internal_datafusion_err!("`{}` has no kernel", self.name))?;
        // Over no rows nothing is evaluated, so that nothing can fail.
        if call.number_rows == 0 {
            return Ok(ColumnarValue::Array(arrow::array::new_empty_array(returns)));
        }
        let is_constant = call.args.iter().all(|arg| matches!(arg, ColumnarValue::Scalar(_)));
        let args = call.args.into_iter().map(|arg| arg.into_array(1)).collect::<Result<Vec<_>>>()?;
        let rows = if is_constant { 1 } else { call.number_rows };
        let result = kernel(&Input { args: &args, rows, returns, mode: *mode, zone: *zone })?;
        Ok(if is_constant { ScalarValue::try_from_array(&result, 0)?.into() } else { result.into() })
    }
}
