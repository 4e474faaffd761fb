//! Hadoop's globs: `*`, `?`, `[a-z]`, `[^a]`, `{a,b}` and `\` to escape.

use firesteel_types::{Result, SparkError};
use glob::Pattern;

use crate::report::illegal;

const MAX_ALTERNATIVES: usize = 10_000;
const MAX_LENGTH: usize = 64 * 1024;

pub fn is_glob(text: &str) -> bool {
    text.contains(['*', '?', '[', '{', '\\'])
}

/// The globs without braces that `glob` stands for.
pub fn alternatives(glob: &str) -> Result<Vec<String>> {
    if glob.len() > MAX_LENGTH {
        return Err(illegal("INVALID_GLOB", format!("A path cannot be longer than {MAX_LENGTH} bytes.")));
    }
    let (mut pending, mut done) = (vec![glob.to_owned()], Vec::new());
    while let Some(next) = pending.pop() {
        match first_group(&next).ok_or_else(|| invalid(glob, "a `{` is not closed"))?.as_slice() {
            marks @ [open, .., close] => {
                if done.len() + pending.len() + marks.len() > MAX_ALTERNATIVES {
                    return Err(invalid(glob, &format!("it has over {MAX_ALTERNATIVES} alternatives")));
                }
                let choices = marks.windows(2).rev().map(|pair| &next[pair[0] + 1..pair[1]]);
                pending.extend(choices.map(|choice| [&next[..*open], choice, &next[close + 1..]].concat()));
            }
            _ => done.push(next),
        }
    }
    Ok(done)
}

/// The positions of the first `{`, its commas and its `}`; `None` if it is not closed.
fn first_group(glob: &str) -> Option<Vec<usize>> {
    let (mut marks, mut depth) = (Vec::new(), 0);
    let mut chars = glob.char_indices();
    while let Some((position, c)) = chars.next() {
        match (c, depth) {
            ('\\', _) => drop(chars.next()),
            ('{', 0) | (',' | '}', 1) => marks.push(position),
            _ => {}
        }
        match (c, depth) {
            ('{', _) => depth += 1,
            ('}', 1) => return Some(marks),
            ('}', 2..) => depth -= 1,
            _ => {}
        }
    }
    (depth == 0).then_some(marks)
}

/// Compiles a glob for one name, which has no braces left.
pub fn pattern(glob: &str) -> Result<Pattern> {
    let mut translated = String::new();
    let mut chars = glob.chars().peekable();
    while let Some(c) = chars.next() {
        match c {
            '\\' => {
                let escaped = chars.next().ok_or_else(|| invalid(glob, "it ends in a backslash"))?;
                translated.push_str(&Pattern::escape(&escaped.to_string()));
            }
            '[' if chars.next_if_eq(&'^').is_some() => translated.push_str("[!"),
            // Hadoop has no `**`: it is one star.
            '*' if chars.peek() == Some(&'*') => {}
            _ => translated.push(c),
        }
    }
    Pattern::new(&translated).map_err(|error| invalid(glob, error.msg))
}

fn invalid(glob: &str, reason: &str) -> SparkError {
    illegal("INVALID_GLOB", format!("Illegal file pattern `{glob}`: {reason}."))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn braces_nest_and_may_hold_slashes() {
        assert_eq!(alternatives(r"{a,b/{c,}}\{x").unwrap(), [r"a\{x", r"b/c\{x", r"b/\{x"]);
    }

    #[test]
    fn bad_braces_are_refused() {
        assert!(alternatives("a{b").unwrap_err().message.contains("not closed"));
        assert!(alternatives(&"{a,b}".repeat(40)).unwrap_err().message.contains("alternatives"));
    }
}
