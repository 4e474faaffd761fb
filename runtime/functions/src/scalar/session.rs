//! What a query can ask about its session, and the functions that make it fail.

use arrow::array::ArrayRef;
use arrow::datatypes::DataType::Null;
use datafusion::common::ScalarValue;
use firesteel_types::{Result, SparkError};
use nix::unistd::{Uid, User};

use crate::coercion::Param::{Any, Bool, Text};
use crate::function::{Function, Nulls};
use crate::kernel::Input;
use crate::{Typed, error};

pub fn functions() -> Vec<Function> {
    let known = |name, value: fn(&str) -> String| {
        Function::scalar(name)
            .resolve(move |call| call.becomes(Typed::string(&value(&call.settings.current_schema))))
    };
    vec![
        known("current_catalog", |_| "spark_catalog".into()),
        known("current_schema", str::to_owned).aliases(&["current_database"]).named_as("current_schema"),
        known("current_path", |schema| format!("system.builtin,system.session,spark_catalog.{schema}")),
        Function::scalar("current_user").aliases(&["user", "session_user"]).resolve(|call| call.becomes(Typed::string(&user()))),
        Function::scalar("reflect").aliases(&["try_reflect", "java_method"]).rest(Any).resolve(|call| {
            let message = format!("`{}` calls a Java method, which only the JVM can do. Set `image` to an Apache Spark image to run it.", call.name);
            Err(SparkError { message, ..SparkError::unsupported(call.name) })
        }),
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

/// A container's user may have a number and no name.
fn user() -> String {
    let account = || User::from_uid(Uid::effective()).ok().flatten().map(|user| user.name);
    std::env::var("SPARK_USER").ok().or_else(account).unwrap_or_else(|| Uid::effective().to_string())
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
