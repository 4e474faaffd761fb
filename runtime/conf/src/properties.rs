//! Java's `.properties` format, in which `spark.properties` and `spark-defaults.conf` are written.

use std::path::Path;
use std::str::Chars;

use crate::{ConfError, Result, SparkConf, text};

const BLANKS: [char; 3] = [' ', '\t', '\x0C'];

/// Reads and [`parse`]s a file. Errors carry its path.
pub fn read(path: impl AsRef<Path>) -> Result<SparkConf> {
    parse(&text::read(&path)?).map_err(|error| error.in_file(path.as_ref()))
}

/// Parses as Java does, then drops the unescaped blanks that end a value, as Spark does.
pub fn parse(text: &str) -> Result<SparkConf> {
    let text = text.replace("\r\n", "\n");
    let mut lines = text.split(['\n', '\r']).map(|line| line.trim_start_matches(BLANKS)).zip(1..);
    let mut conf = SparkConf::new();
    while let Some((first, number)) = lines.next() {
        if first.is_empty() || first.starts_with(['#', '!']) {
            continue;
        }
        let (mut entry, mut line) = (String::new(), first);
        while ends_in_escape(line) {
            entry.push_str(&line[..line.len() - 1]);
            line = lines.next().map_or("", |(next, _)| next);
        }
        entry.push_str(line);

        let (key, value) = split_entry(&entry);
        let (key, value) = unescape(key).zip(unescape(trim_end(value))).ok_or_else(|| {
            ConfError::Malformed(format!(
                "line {number} has a \\u that is not a character's code; write a backslash as \\\\"
            ))
        })?;
        conf.set(key, value);
    }
    Ok(conf)
}

/// Writes ASCII text that [`parse`] and Java both read back unchanged.
pub fn render(conf: &SparkConf) -> String {
    conf.iter().map(|(key, value)| format!("{}={}\n", escape(key, true), escape(value, false))).collect()
}

fn ends_in_escape(text: &str) -> bool {
    text.bytes().rev().take_while(|&byte| byte == b'\\').count() % 2 == 1
}

fn split_entry(entry: &str) -> (&str, &str) {
    let mut escaped = false;
    let key_end = entry.find(|c| {
        let separates = !escaped && (c == '=' || c == ':' || BLANKS.contains(&c));
        escaped = !escaped && c == '\\';
        separates
    });
    let (key, rest) = entry.split_at(key_end.unwrap_or(entry.len()));
    let rest = rest.trim_start_matches(BLANKS);
    (key, rest.strip_prefix(['=', ':']).unwrap_or(rest).trim_start_matches(BLANKS))
}

fn trim_end(value: &str) -> &str {
    let trimmed = value.trim_end_matches(BLANKS);
    value.get(..trimmed.len() + usize::from(ends_in_escape(trimmed))).unwrap_or(trimmed)
}

fn unescape(text: &str) -> Option<String> {
    // A character beyond the basic plane is two escapes, so collect UTF-16.
    let mut units = Vec::with_capacity(text.len());
    let mut chars = text.chars();
    while let Some(c) = chars.next() {
        let plain = match c {
            '\\' => match chars.next()? {
                'u' => {
                    units.push(code_unit(&mut chars)?);
                    continue;
                }
                't' => '\t',
                'n' => '\n',
                'r' => '\r',
                'f' => '\x0C',
                other => other,
            },
            other => other,
        };
        units.extend_from_slice(plain.encode_utf16(&mut [0; 2]));
    }
    String::from_utf16(&units).ok()
}

fn code_unit(chars: &mut Chars<'_>) -> Option<u16> {
    (0..4).try_fold(0, |unit, _| Some(unit * 16 + chars.next()?.to_digit(16)? as u16))
}

fn escape(text: &str, is_key: bool) -> String {
    let mut escaped = String::with_capacity(text.len());
    for (offset, c) in text.char_indices() {
        match c {
            '\t' => escaped.push_str("\\t"),
            '\n' => escaped.push_str("\\n"),
            '\r' => escaped.push_str("\\r"),
            '\\' | '=' | ':' | '#' | '!' => escaped.extend(['\\', c]),
            ' ' if is_key || offset == 0 || offset + 1 == text.len() => escaped.push_str("\\ "),
            ' '..='~' => escaped.push(c),
            _ => escaped.extend(c.encode_utf16(&mut [0; 2]).iter().map(|unit| format!("\\u{unit:04X}"))),
        }
    }
    escaped
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

    use super::*;

    #[test]
    fn reads_javas_separators_comments_continuations_and_escapes() {
        let text = "# comment \\\n! comment\n\n  a = 1  \r\nb:2\rc   three words\nd\n\
                    e=one,\\\n    two\nf\\ g\\==\\u00e9\\uD83D\\uDD25\\t\\\\\nh==x\\ \na=last\\";
        let expected = [
            ("a", "last"),
            ("b", "2"),
            ("c", "three words"),
            ("d", ""),
            ("e", "one,two"),
            ("f g=", "é🔥\t\\"),
            ("h", "=x "),
        ];
        assert_eq!(parse(text).unwrap().iter().collect::<Vec<_>>(), expected);
    }

    #[test]
    fn a_windows_path_gets_its_line_and_a_remedy() {
        let error = parse("a=1\nb=C:\\users\\me").unwrap_err().to_string();
        assert!(error.starts_with("line 2 ") && error.ends_with("\\\\"), "{error}");
    }

    #[test]
    fn a_value_cannot_add_a_property() {
        let conf = SparkConf::from_iter([("spark.app.name", "x\nspark.master=é")]);
        assert_eq!(render(&conf), "spark.app.name=x\\nspark.master\\=\\u00E9\n");
    }

    fn awkward_text() -> impl Strategy<Value = String> {
        let special = prop::sample::select(" \t\n\r\x0C\\=:#!u0".chars().collect::<Vec<_>>());
        prop::collection::vec(prop_oneof![3 => special, 1 => any::<char>()], 0..12)
            .prop_map(String::from_iter)
    }

    proptest! {
        #![proptest_config(ProptestConfig {
            rng_seed: RngSeed::Fixed(1),
            failure_persistence: None,
            ..ProptestConfig::default()
        })]

        #[test]
        fn rendering_then_parsing_changes_nothing(
            entries in prop::collection::btree_map(awkward_text(), awkward_text(), 0..5)
        ) {
            let parsed = parse(&render(&entries.clone().into_iter().collect())).unwrap();
            prop_assert_eq!(Vec::from_iter(parsed), Vec::from_iter(entries));
        }

        #[test]
        fn only_a_unicode_escape_can_be_malformed(text in awkward_text()) {
            prop_assert!(parse(&text).is_ok() || text.contains('u'));
        }
    }
}
