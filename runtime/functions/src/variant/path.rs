//! Paths into a variant, such as `$.a[0]['b c']`.

use parquet_variant::Variant;

#[derive(Clone, Copy)]
pub enum Step<'a> {
    Key(&'a str),
    Index(usize),
}

pub fn parse(path: &str) -> Option<Vec<Step<'_>>> {
    let (mut rest, mut steps) = (path.strip_prefix('$')?, Vec::new());
    while !rest.is_empty() {
        let step;
        (step, rest) = next_step(rest)?;
        steps.push(step);
    }
    Some(steps)
}

fn next_step(path: &str) -> Option<(Step<'_>, &str)> {
    if let Some(rest) = path.strip_prefix('.') {
        let (key, rest) = rest.split_at(rest.find(['.', '[']).unwrap_or(rest.len()));
        return (!key.is_empty()).then_some((Step::Key(key), rest));
    }
    let inside = path.strip_prefix('[')?;
    if let Some(quote) = inside.chars().next().filter(|quote| matches!(quote, '"' | '\'')) {
        let (key, rest) = inside[1..].split_once(quote)?;
        return Some((Step::Key(key), rest.strip_prefix(']')?));
    }
    let (digits, rest) = inside.split_once(']').filter(|(digits, _)| !digits.starts_with(['+', '-']))?;
    Some((Step::Index(digits.parse::<i32>().ok()?.try_into().ok()?), rest))
}

pub fn follow<'a>(start: Variant<'a, 'a>, steps: &[Step]) -> Option<Variant<'a, 'a>> {
    steps.iter().try_fold(start, |variant, step| match (variant, step) {
        (Variant::Object(object), Step::Key(key)) => object.get(key),
        (Variant::List(list), Step::Index(index)) => list.get(*index),
        _ => None,
    })
}
