//! `LIKE` and `ILIKE`. Spark is stricter than Arrow about escapes, so patterns are checked and restated.

use arrow::datatypes::DataType::Boolean;
use datafusion::common::ScalarValue;
use firesteel_types::data_type::STRING;
use firesteel_types::{Result, SparkError};

use crate::Typed;
use crate::call::Call;
use crate::coercion::Param::Text;
use crate::function::Function;

pub fn functions() -> Vec<Function> {
    vec![
        Function::scalar("like").takes([Text; 3]).optional(1).resolve(like).named(|call| {
            let like = format!("{} LIKE {}", call.arg_name(0), call.arg_name(1));
            match call.arg_name(2) {
                "" | "\\" => like,
                escape => format!("{like} ESCAPE '{escape}'"),
            }
        }),
        Function::scalar("ilike")
            .takes([Text; 3])
            .optional(1)
            .named(|call| format!("ilike({}, {})", call.arg_name(0), call.arg_name(1)))
            .resolve(|mut call| {
                let lowered = call.args.iter().take(2).map(|arg| call.apply("lower", [arg.clone()]));
                let lowered = lowered.collect::<Result<Vec<_>>>()?;
                call.args.splice(..2, lowered);
                like(call)
            }),
        Function::internal("like_pattern").kernel(|input| {
            input.try_map(|(pattern, escape): (&str, &str)| with_backslashes(pattern, escape).map(Some))
        }),
    ]
}

fn like(mut call: Call) -> Result<Typed> {
    let escape = match call.constant(2)? {
        ScalarValue::Null => "\\".to_owned(),
        ScalarValue::Utf8View(Some(escape)) if escape.chars().count() == 1 => escape,
        _ => {
            return Err(SparkError::analysis(
                "INVALID_ESCAPE_CHAR",
                "The escape must be exactly one character.",
            ));
        }
    };
    call.args.truncate(2);
    let [text, pattern] = call.take()?;
    let pattern = Call { args: vec![pattern, Typed::string(&escape)], sql: String::new(), ..call }
        .run_as("like_pattern", STRING)?;
    let nullable = text.nullable || pattern.nullable;
    Ok(Typed { expr: text.expr.like(pattern.expr), data_type: Boolean, nullable, sql: call.sql })
}

/// The same pattern with the backslash as its escape.
fn with_backslashes(pattern: &str, escape: &str) -> Result<String> {
    let invalid = |subclass: &str, reason: String| {
        SparkError::analysis(
            &format!("INVALID_FORMAT.{subclass}"),
            format!("The pattern '{pattern}' is invalid: {reason}."),
        )
    };
    let (mut restated, mut chars) = (String::with_capacity(pattern.len()), pattern.chars());
    while let Some(c) = chars.next() {
        let (c, is_literal) = match escape.starts_with(c).then(|| chars.next()) {
            None => (c, c == '\\'),
            Some(Some(next @ ('%' | '_'))) => (next, true),
            Some(Some(next)) if next == c => (next, next == '\\'),
            Some(Some(next)) => {
                return Err(invalid("ESC_IN_THE_MIDDLE", format!("the escape cannot precede '{next}'")));
            }
            Some(None) => return Err(invalid("ESC_AT_THE_END", "it ends with the escape".to_owned())),
        };
        restated.extend(is_literal.then_some('\\').into_iter().chain([c]));
    }
    Ok(restated)
}
