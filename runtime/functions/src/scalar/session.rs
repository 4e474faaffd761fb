//! What a query can ask about its session, and the functions that make it fail.

use arrow::array::ArrayRef;
use arrow::datatypes::DataType::Null;
use datafusion::common::ScalarValue;
use firesteel_types::Result;

use crate::coercion::Param::{Bool, Text};
use crate::function::{Function, Nulls};
use crate::kernel::Input;
use crate::{Typed, error};

pub fn functions() -> Vec<Function> {
    let fixed = |name, value| Function::scalar(name).resolve(move |call| call.becomes(Typed::string(value)));
    vec![
        fixed("current_catalog", "spark_catalog"),
        fixed("current_schema", "default").aliases(&["current_database"]).named_as("current_schema"),
        Function::scalar("raise_error")
            .takes([Text])
            .nulls(Nulls::Always)
            .partial()
            .returns(Null)
            .kernel(raise),
        Function::scalar("assert_true")
            .takes([Bool, Text])
            .optional(1)
            .named(|call| format!("assert_true({}, {})", call.arg_name(0), message(call).sql))
            .resolve(|mut call| {
                let failure = call.apply("raise_error", [message(&call)])?;
                let args = [call.args.remove(0), Typed::literal(ScalarValue::Null), failure];
                call.becomes(call.apply("if", args)?)
            }),
    ]
}

fn message(call: &crate::call::Call) -> Typed {
    call.args
        .get(1)
        .cloned()
        .unwrap_or_else(|| Typed::string(&format!("'{}' is not true!", call.arg_name(0))))
}

fn raise(input: &Input) -> Result<ArrayRef> {
    let message = input.rows::<&str>()?.next().flatten();
    Err(error::runtime("USER_RAISED_EXCEPTION", message.unwrap_or("null")))
}
