//! `xpath` and its typed forms. As in Spark, a name matches whatever its namespace is.

use std::sync::Arc;

use arrow::array::{ArrayRef, ListBuilder, StringViewBuilder};
use arrow::datatypes::DataType::{self, Boolean, Float32, Float64, Int16, Int32, Int64};
use firesteel_types::data_type::{self, STRING};
use firesteel_types::{Result, SparkError};
use sxd_document::{Package, dom};
use sxd_xpath::nodeset::Node;
use sxd_xpath::{Context, Factory, Value, XPath};

use super::document::{Content, Element, Extent, local, parse};
use crate::coercion::Param::Text;
use crate::error;
use crate::function::{Function, Nulls};
use crate::kernel::{Input, Output};

/// The library parses and evaluates a path by recursion.
const MAX_PATH_BYTES: usize = 1_000;
const MAX_BRACKETS: usize = 32;

pub fn functions() -> Vec<Function> {
    vec![
        function("xpath", data_type::array(STRING)).kernel(node_values),
        typed("xpath_string", STRING, |value| value.string()),
        typed("xpath_boolean", Boolean, |value| value.boolean()),
        typed("xpath_short", Int16, |value| number(value) as i32 as i16),
        typed("xpath_int", Int32, |value| number(value) as i32),
        typed("xpath_long", Int64, |value| number(value) as i64),
        typed("xpath_float", Float32, |value| number(value) as f32),
        typed("xpath_double", Float64, number).aliases(&["xpath_number"]),
    ]
}

fn function(name: &'static str, returns: DataType) -> Function {
    let function = Function::scalar(name).takes([Text; 2]).nulls(Nulls::Always).partial();
    function.resolve(move |call| call.constant(1).and_then(|_| call.run(returns.clone())))
}

fn typed<O: Output + 'static>(name: &'static str, returns: DataType, convert: fn(&Value) -> O) -> Function {
    function(name, returns)
        .kernel(move |input| O::collect(evaluate(input, |value| Ok(convert(value)))?, input.returns))
}

/// XPath's numbers have no exponent and no plus.
fn number(value: &Value) -> f64 {
    let is_plain = |text: &str| text.trim().bytes().all(|byte| matches!(byte, b'0'..=b'9' | b'.' | b'-'));
    match value {
        Value::String(_) | Value::Nodeset(_) if !is_plain(&value.string()) => f64::NAN,
        _ => value.number(),
    }
}

/// An element has no value of its own.
fn node_values(input: &Input) -> Result<ArrayRef> {
    let values = |value: &Value| {
        let Value::Nodeset(nodes) = value else {
            return Err(invalid("The path of `xpath` must select nodes.".into()));
        };
        let own_value =
            |node: Node| (!matches!(node, Node::Element(_) | Node::Root(_))).then(|| node.string_value());
        Ok(Vec::from_iter(nodes.document_order().into_iter().map(own_value)))
    };
    let mut lists = ListBuilder::new(StringViewBuilder::new());
    for row in evaluate(input, values)? {
        lists.append_option(row?);
    }
    Ok(Arc::new(lists.finish()))
}

/// NULL where the document or the path is empty.
fn evaluate<T>(
    input: &Input,
    convert: impl Fn(&Value) -> Result<T>,
) -> Result<impl Iterator<Item = Result<Option<T>>>> {
    let text = input.skip(1).rows::<&str>()?.next().flatten().filter(|path| !path.is_empty());
    let path = text.map(compile).transpose()?;
    let prefixes = text.map(prefixes).unwrap_or_default();
    let documents = Vec::from_iter(input.rows::<&str>()?);
    Ok(documents.into_iter().map(move |xml| {
        let Some((xml, path)) = xml.filter(|xml| !xml.is_empty()).zip(path.as_ref()) else { return Ok(None) };
        let root =
            parse(xml, Extent::Whole)?.ok_or_else(|| invalid(format!("This is not XML: {xml:.200}")))?;
        let package = Package::new();
        let (document, mut context) = (package.as_document(), Context::new());
        document.root().append_child(copy(&root, document));
        prefixes.iter().for_each(|prefix| context.set_namespace(prefix, "urn:unused"));
        let value = path.evaluate(&context, document.root());
        convert(&value.map_err(|cause| invalid(format!("The path cannot be evaluated: {cause}.")))?).map(Some)
    }))
}

fn compile(path: &str) -> Result<XPath> {
    if path.len() > MAX_PATH_BYTES
        || path.matches(['(', '[']).count() > MAX_BRACKETS
        || path.matches('-').count() > 4 * MAX_BRACKETS
    {
        return Err(SparkError::unsupported(format_args!(
            "an XPath of more than {MAX_PATH_BYTES} bytes or {MAX_BRACKETS} brackets"
        )));
    }
    Factory::new().build(path).ok().flatten().ok_or_else(|| invalid(format!("'{path}' is no XPath.")))
}

/// Whatever could be a prefix in the path. The library panics at one that it was not told of.
fn prefixes(path: &str) -> Vec<String> {
    let words = path.match_indices(':').filter_map(|(end, _)| {
        path[..end].rsplit(|c: char| c.is_ascii() && !c.is_alphanumeric() && !"_-.".contains(c)).next()
    });
    words.flat_map(|word| word.char_indices().map(|(start, _)| word[start..].to_owned())).collect()
}

fn copy<'d>(element: &Element, document: dom::Document<'d>) -> dom::Element<'d> {
    let copied = document.create_element(local(&element.name));
    for (name, value) in
        element.attributes.iter().filter(|(name, _)| name != "xmlns" && !name.starts_with("xmlns:"))
    {
        copied.set_attribute_value(local(name), value);
    }
    for content in &element.contents {
        match content {
            Content::Element(child) => copied.append_child(copy(child, document)),
            Content::Text(text) => copied.append_child(document.create_text(text)),
            Content::Comment(text) => copied.append_child(document.create_comment(text)),
        }
    }
    copied
}

fn invalid(message: String) -> SparkError {
    error::runtime("INVALID_PARAMETER_VALUE.XML", message)
}
