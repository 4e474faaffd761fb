//! Decodes the text files that users write: properties, manifests and SQL scripts.

use std::fs::File;
use std::io::{self, Read};
use std::path::Path;

use crate::units::MIB;
use crate::{ConfError, Result};

/// Larger files are data, named by mistake.
pub const MAX_FILE_BYTES: u64 = 16 * MIB;

/// Reads and [`decode`]s a file. Errors carry its path.
pub fn read(path: impl AsRef<Path>) -> Result<String> {
    let path = path.as_ref();
    File::open(path).map_err(unreadable).and_then(read_from).map_err(|error| error.in_file(path))
}

/// Reads and [`decode`]s a stream, such as standard input.
pub fn read_from(reader: impl Read) -> Result<String> {
    let mut bytes = Vec::new();
    reader.take(MAX_FILE_BYTES + 1).read_to_end(&mut bytes).map_err(unreadable)?;
    if bytes.len() as u64 > MAX_FILE_BYTES {
        return Err(malformed(format!("the text is over the limit of {} MiB", MAX_FILE_BYTES / MIB)));
    }
    decode(&bytes)
}

/// Decodes UTF-8, or UTF-16 with a byte order mark. The result has no mark, and LF for CRLF.
pub fn decode(bytes: &[u8]) -> Result<String> {
    let text = match bytes {
        [0xFF, 0xFE, 0, 0, ..] | [0, 0, 0xFE, 0xFF, ..] => {
            return Err(malformed("the text is UTF-32; save it as UTF-8"));
        }
        [0xFF, 0xFE, rest @ ..] => utf16(rest, u16::from_le_bytes)?,
        [0xFE, 0xFF, rest @ ..] => utf16(rest, u16::from_be_bytes)?,
        [0xEF, 0xBB, 0xBF, rest @ ..] | rest => utf8(rest)?,
    };
    if let Some(offset) = text.find('\0') {
        return Err(malformed(format!(
            "line {} holds a NUL, so this is binary data or UTF-16 without a byte order mark; save it as UTF-8",
            line_at(text.as_bytes(), offset)
        )));
    }
    Ok(text.replace("\r\n", "\n"))
}

fn utf8(bytes: &[u8]) -> Result<String> {
    str::from_utf8(bytes).map(str::to_owned).map_err(|error| {
        let line = line_at(bytes, error.valid_up_to());
        malformed(format!("line {line} is not valid UTF-8; save the text as UTF-8"))
    })
}

fn utf16(bytes: &[u8], unit: fn([u8; 2]) -> u16) -> Result<String> {
    let (pairs, []) = bytes.as_chunks::<2>() else {
        return Err(malformed("the text is UTF-16, but ends in the middle of a character"));
    };
    char::decode_utf16(pairs.iter().copied().map(unit))
        .collect::<Result<_, _>>()
        .map_err(|error| malformed(format!("the text is not valid UTF-16: {error}")))
}

fn line_at(bytes: &[u8], offset: usize) -> usize {
    1 + bytes.iter().take(offset).filter(|&&byte| byte == b'\n').count()
}

fn unreadable(error: io::Error) -> ConfError {
    match error.kind() {
        io::ErrorKind::NotFound => malformed("no such file"),
        io::ErrorKind::IsADirectory => malformed("this is a directory, not a file"),
        _ => malformed(error.to_string()),
    }
}

fn malformed(problem: impl Into<String>) -> ConfError {
    ConfError::Malformed(problem.into())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_accepted_encoding_gives_the_same_text() {
        let marked = "\u{FEFF}a=é\r\nb=🔥\r\n";
        let little: Vec<u8> = marked.encode_utf16().flat_map(u16::to_le_bytes).collect();
        let big: Vec<u8> = marked.encode_utf16().flat_map(u16::to_be_bytes).collect();
        for bytes in [marked.as_bytes(), &marked.as_bytes()[3..], &little, &big] {
            assert_eq!(decode(bytes).unwrap(), "a=é\nb=🔥\n");
        }
    }

    #[test]
    fn other_encodings_fail_with_the_cause() {
        let cases: [(&[u8], &str); 5] = [
            (b"a\nb=caf\xE9\n", "line 2 is not valid UTF-8"),
            (b"a\0=\0b\0", "UTF-16 without a byte order mark"),
            (b"\xFF\xFEa\0b", "middle of a character"),
            (b"\xFF\xFE\x00\xD8", "not valid UTF-16"),
            (b"\xFF\xFE\0\0a\0\0\0", "UTF-32"),
        ];
        for (bytes, cause) in cases {
            let error = decode(bytes).unwrap_err().to_string();
            assert!(error.contains(cause), "{error}");
        }
    }

    #[test]
    fn a_missing_file_gets_its_path() {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("app.yaml");
        assert_eq!(read(&path).unwrap_err().to_string(), format!("{}: no such file", path.display()));
    }

    #[test]
    fn an_endless_stream_is_refused() {
        assert!(read_from(io::repeat(b'x')).unwrap_err().to_string().contains("16 MiB"));
    }
}
