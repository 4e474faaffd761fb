//! Finds where the statements of a script end, even if some are malformed or unfinished.

/// The script's statements, without their semicolons. Those that hold only comments are left out.
pub fn split_statements(script: &str) -> Vec<&str> {
    pieces(script).filter(|piece| piece.has_code).map(|piece| piece.text.trim()).collect()
}

/// Whether nothing but comments follows the last semicolon.
pub fn is_complete(script: &str) -> bool {
    pieces(script).last().is_none_or(|piece| !piece.has_code)
}

/// `text` from its first character that is neither space nor comment.
pub fn skip_comments(mut text: &str) -> &str {
    loop {
        text = text.trim_start();
        match comment_length(text.as_bytes()) {
            Some(length) => text = &text[length..],
            None => return text,
        }
    }
}

struct Piece<'a> {
    text: &'a str,
    has_code: bool,
}

fn pieces(script: &str) -> impl Iterator<Item = Piece<'_>> {
    let mut rest = Some(script);
    std::iter::from_fn(move || {
        let text = rest?;
        let end = statement_length(text.as_bytes());
        rest = text.get(end + 1..);
        Some(Piece { text: &text[..end], has_code: !skip_comments(&text[..end]).is_empty() })
    })
}

fn statement_length(text: &[u8]) -> usize {
    let mut at = 0;
    while let Some(&byte) = text.get(at) {
        at += match byte {
            b';' => break,
            b'\'' | b'"' | b'`' => quoted_length(&text[at..], byte),
            // An unclosed comment takes the rest, and the parser reports it.
            b'/' if text[at..].starts_with(b"/*") => comment_length(&text[at..]).unwrap_or(text.len()),
            _ => comment_length(&text[at..]).unwrap_or(1),
        };
    }
    at.min(text.len())
}

fn quoted_length(text: &[u8], quote: u8) -> usize {
    let mut at = 1;
    while let Some(&byte) = text.get(at).filter(|&&byte| byte != quote) {
        at += if byte == b'\\' && quote != b'`' { 2 } else { 1 };
    }
    at + 1
}

fn comment_length(text: &[u8]) -> Option<usize> {
    if text.starts_with(b"--") {
        return Some(text.iter().position(|&byte| matches!(byte, b'\n' | b'\r')).unwrap_or(text.len()));
    }
    if !text.starts_with(b"/*") {
        return None;
    }
    let (mut at, mut open) = (2, 1);
    while open > 0 {
        match text.get(at..at + 2)? {
            b"/*" => (at, open) = (at + 2, open + 1),
            b"*/" => (at, open) = (at + 2, open - 1),
            _ => at += 1,
        }
    }
    Some(at)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn semicolons_in_quotes_and_comments_end_nothing() {
        let script = "select ';\\';', `;` /* ; /* ; */ ; */;\r\n-- it's;\n;select \"é;\" -- ;";
        assert_eq!(split_statements(script), ["select ';\\';', `;` /* ; /* ; */ ; */", "select \"é;\" -- ;"]);
    }

    #[test]
    fn a_script_is_complete_after_a_semicolon() {
        assert!(is_complete("select 1; -- done"));
        for unfinished in ["select 1", "select ';", "select 1; /* ;", "select '\\"] {
            assert!(!is_complete(unfinished), "{unfinished}");
        }
    }
}
