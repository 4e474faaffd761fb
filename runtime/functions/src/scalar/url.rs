//! URLs, as `java.net` reads and escapes them.

use std::sync::LazyLock;

use arrow::array::ArrayRef;
use firesteel_types::data_type::STRING;
use firesteel_types::{ErrorKind, Result, SparkError};
use regex::{Captures, Regex};

use crate::coercion::Param::Text;
use crate::function::{Function, Nulls};
use crate::kernel::Input;

pub fn functions() -> Vec<Function> {
    let function = |name| Function::scalar(name).takes([Text]).nulls(Nulls::Always).returns(STRING);
    vec![
        function("url_encode").kernel(|input| {
            input.map(|text: &str| String::from_iter(form_urlencoded::byte_serialize(text.as_bytes())))
        }),
        function("url_decode").aliases(&["try_url_decode"]).partial().kernel(|input| {
            input.try_map(|text: &str| {
                input.mode.strict().check(decode(text), || illegal("CANNOT_DECODE_URL", "has a stray `%`"))
            })
        }),
        function("parse_url")
            .aliases(&["try_parse_url"])
            .takes([Text; 3])
            .optional(1)
            .partial()
            .kernel(parse_url),
    ]
}

/// A URL may hold a password, so it stays out of the message.
fn illegal(condition: &str, problem: &str) -> SparkError {
    let message = format!("A URL {problem}. The function's `try_` form gives NULL instead.");
    SparkError::new(ErrorKind::IllegalArgument, condition, message)
}

fn decode(text: &str) -> Option<String> {
    let spaced = text.replace('+', " ");
    let mut parts = spaced.split('%');
    let mut bytes = Vec::from(parts.next()?);
    for part in parts {
        let (digits, rest) = part.split_at_checked(2)?;
        bytes.push(u8::from_str_radix(digits, 16).ok()?);
        bytes.extend(rest.bytes());
    }
    Some(String::from_utf8_lossy(&bytes).into_owned())
}

fn parts(url: &str) -> Option<Captures<'_>> {
    static URL: LazyLock<Option<Regex>> = LazyLock::new(|| {
        Regex::new(concat!(
            r"^(?:(?<PROTOCOL>[a-zA-Z][a-zA-Z0-9+.-]*):)?",
            r"(?://(?<AUTHORITY>(?:(?<USERINFO>[^@/?#]*)@)?(?<HOST>\[[0-9a-fA-F:.]+\]|[a-zA-Z0-9][a-zA-Z0-9.-]*)(?::\d*)?",
            r"|[^/?#\[\]]+)?(?<ROOTED>/[^?#\[\]]*)?|(?<RELATIVE>[^?#\[\]]*))(?:\?(?<QUERY>[^#]*))?(?:#(?<REF>[^#]*))?$",
        ))
        .ok()
    });
    let is_foreign = |char: char| char.is_whitespace() || char.is_control() || "\"<>\\^`{|}".contains(char);
    let is_escape = |rest: &str| rest.bytes().take(2).filter(u8::is_ascii_hexdigit).count() == 2;
    let is_legal =
        !url.contains(is_foreign) && url.split('%').skip(1).all(is_escape) && !url.ends_with("://");
    URL.as_ref()?.captures(url).filter(|_| is_legal)
}

fn part(parts: &Captures, name: &str) -> Option<String> {
    let get = |name| parts.name(name).map(|part| part.as_str());
    let path = get("ROOTED").or(get("RELATIVE")).unwrap_or("");
    // Such as `mailto:…`, which has no parts after its protocol.
    let is_opaque = get("PROTOCOL").is_some() && get("RELATIVE").is_some_and(|path| !path.starts_with('/'));
    match name {
        "PROTOCOL" | "REF" => get(name).map(str::to_owned),
        _ if is_opaque => None,
        "AUTHORITY" | "USERINFO" | "HOST" | "QUERY" => get(name).map(str::to_owned),
        "PATH" => Some(path.to_owned()),
        "FILE" => Some(get("QUERY").map_or_else(|| path.to_owned(), |query| format!("{path}?{query}"))),
        _ => None,
    }
}

fn parse_url(input: &Input) -> Result<ArrayRef> {
    let extract = |url, name| {
        let parts = input.mode.check(parts(url), || illegal("INVALID_URL", "is invalid"))?;
        Ok(parts.and_then(|parts| part(&parts, name)))
    };
    if input.args.len() == 2 {
        return input.try_map(|(url, name): (&str, &str)| extract(url, name));
    }
    input.try_map(|(url, name, key): (&str, &str, &str)| {
        let query = if name == "QUERY" { extract(url, name)? } else { None };
        let value = |pair: &str| Some(pair.strip_prefix(key)?.strip_prefix('=')?.to_owned());
        Ok(query.and_then(|query| query.split('&').find_map(value)))
    })
}
