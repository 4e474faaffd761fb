//! Functions that pick parts out of JSON text, without a schema.

use std::sync::{Arc, LazyLock};

use arrow::array::{ArrayRef, StructArray};
use arrow::datatypes::DataType::{Int32, Struct};
use firesteel_types::Result;
use firesteel_types::data_type::{self, STRING};
use itertools::Itertools;
use regex::Regex;

use super::convert::compact;
use super::parse;
use super::syntax::{Dialect, Node, Value};
use super::write::escape_from;
use crate::coercion::Param::Text;
use crate::error;
use crate::function::{Function, Nulls};
use crate::kernel::{Input, Latest, Output, list};

pub fn functions() -> Vec<Function> {
    let of_json = |name| Function::scalar(name).takes([Text]).nulls(Nulls::Always);
    vec![
        of_json("get_json_object").takes([Text; 2]).returns(STRING).kernel(|input| {
            let mut paths = Latest::new();
            input.try_map(|(json, path): (&str, &str)| {
                let found =
                    paths.get(path, |path| Ok(steps(path)))?.as_ref().zip(parse(json, Dialect::HIVE)?);
                Ok(found.and_then(|(path, node)| {
                    let mut parts = Vec::new();
                    follow(&node, path, Style::Raw, &mut parts).then(|| parts.join(" "))
                }))
            })
        }),
        of_json("json_array_length").returns(Int32).kernel(|input| {
            input.try_map(|json: &str| match parse(json, Dialect::HIVE)?.map(|node| node.value) {
                Some(Value::Array(nodes)) => Ok(Some(nodes.len() as i32)),
                _ => Ok(None),
            })
        }),
        of_json("json_object_keys").returns(data_type::array(STRING)).kernel(keys),
        Function::internal("json_members").nulls(Nulls::Never).kernel(members),
    ]
}

/// These functions escape the characters that take two units of UTF-16.
fn rewritten(node: &Node) -> String {
    escape_from('\u{10000}', &compact(node))
}

enum Step {
    Member(String),
    Index(usize),
    Each,
}

fn steps(path: &str) -> Option<Vec<Step>> {
    static STEP: LazyLock<Option<Regex>> =
        LazyLock::new(|| Regex::new(r"^(?:\[\*\]|\[(\d+)\]|\.\s*([^.\[]+)|\['([^'?]+)'\])").ok());
    let (mut rest, mut steps) = (path.trim_start().strip_prefix('$')?, Vec::new());
    while !rest.is_empty() {
        let found = STEP.as_ref()?.captures(rest)?;
        steps.push(match (found.get(1), found.get(2).or(found.get(3))) {
            (Some(index), _) => Step::Index(index.as_str().parse().ok()?),
            (_, Some(name)) if name.as_str() == "*" => return None,
            (_, Some(name)) => Step::Member(name.as_str().to_owned()),
            _ => Step::Each,
        });
        rest = &rest[found.get_match().end()..];
    }
    Some(steps)
}

#[derive(Clone, Copy, PartialEq)]
enum Style {
    /// A string loses its quotes.
    Raw,
    Quoted,
    /// An array gives its elements.
    Flat,
}

/// Appends what `path` selects, and says whether it found anything.
fn follow(node: &Node, path: &[Step], style: Style, out: &mut Vec<String>) -> bool {
    let each = |nodes: &[Node], path, style, out: &mut Vec<String>| {
        nodes.iter().filter(|node| follow(node, path, style, out)).count()
    };
    let bracketed = |nodes, path, style, out: &mut Vec<String>| {
        let mut parts = Vec::new();
        let found = each(nodes, path, style, &mut parts);
        out.push(format!("[{}]", parts.join(",")));
        found > 0
    };
    match (&node.value, path) {
        (Value::String(text), []) if style == Style::Raw => out.push(text.to_string()),
        (Value::Array(nodes), []) if style == Style::Flat => return each(nodes, path, style, out) > 0,
        (_, []) => out.push(rewritten(node)),
        (Value::Object(members), [Step::Member(wanted), rest @ ..]) => {
            let mut named =
                members.iter().filter(|(name, node)| name == wanted && !matches!(node.value, Value::Null));
            return named.any(|(_, node)| follow(node, rest, style, out));
        }
        (Value::Array(nodes), [Step::Each, Step::Each, rest @ ..]) => {
            return bracketed(nodes, rest, Style::Flat, out);
        }
        (Value::Array(nodes), [Step::Each, rest @ ..]) if style == Style::Quoted => {
            return bracketed(nodes, rest, style, out);
        }
        (Value::Array(nodes), [Step::Each, rest @ ..]) => {
            let mut parts = Vec::new();
            match each(nodes, rest, if style == Style::Raw { Style::Quoted } else { style }, &mut parts) {
                0 => return false,
                1 => out.push(parts.join(",")),
                _ => out.push(format!("[{}]", parts.join(","))),
            }
        }
        (Value::Array(nodes), [Step::Index(index), rest @ ..]) => {
            let style = if matches!(rest, [Step::Each, ..]) { Style::Quoted } else { style };
            return nodes.get(*index).is_some_and(|node| follow(node, rest, style, out));
        }
        _ => return false,
    }
    true
}

type Object<'a> = Vec<(std::borrow::Cow<'a, str>, Node<'a>)>;

fn objects<'a>(input: &Input<'a>) -> Result<Vec<Option<Object<'a>>>> {
    let object = |json: Option<&'a str>| match json
        .map(|json| parse(json, Dialect::HIVE))
        .transpose()?
        .flatten()
        .map(|node| node.value)
    {
        Some(Value::Object(members)) => Ok(Some(members)),
        _ => Ok(None),
    };
    input.rows()?.map(object).collect()
}

fn keys(input: &Input) -> Result<ArrayRef> {
    let objects = objects(input)?;
    let names = objects.iter().flatten().flatten().map(|(name, _)| Ok(Some(name.as_ref())));
    let lengths = objects.iter().map(|object| object.as_ref().map_or(0, Vec::len));
    list(<&str>::collect(names, &STRING)?, lengths, Some(objects.iter().map(Option::is_some).collect()))
}

/// A struct of the members that the other arguments name, as text.
fn members(input: &Input) -> Result<ArrayRef> {
    let Struct(fields) = input.returns else { return Err(error::unexpected(input.returns)) };
    let objects = objects(input)?;
    let member = |(object, wanted): (&Option<Object>, Option<&str>)| {
        let mut named = object.iter().flatten().filter(|(name, _)| Some(name.as_ref()) == wanted);
        Ok(named.rfind(|(_, node)| !matches!(node.value, Value::Null)).map(|(_, node)| match &node.value {
            Value::String(text) => text.to_string(),
            _ => rewritten(node),
        }))
    };
    let column = |at| String::collect(objects.iter().zip(input.skip(at).rows()?).map(member), &STRING);
    Ok(Arc::new(StructArray::try_new(
        fields.clone(),
        (1..input.args.len()).map(column).try_collect()?,
        None,
    )?))
}
