//! Streams one split as text, holding little more than a block of it.

use std::ops::Range;

use bytes::Bytes;
use datafusion::error::DataFusionError;
use datafusion::physical_plan::metrics::Count;
use firesteel_functions::options::{Options, invalid};
use firesteel_types::{Result, SparkError};
use futures::stream::{self, BoxStream, StreamExt, TryStreamExt};
use memchr::{memchr, memchr2};
use serde::{Deserialize, Serialize};

use super::Charset;
use super::charset::Transcoder;
use crate::report::{MALFORMED_RECORD, unreadable, warn_once};
use crate::scan::Split;
use crate::stores::Store;

const BLOCK_BYTES: usize = 1 << 20;
/// A remote store is slow to begin each answer.
const REMOTE_REQUEST_BYTES: usize = 4 << 20;
const BOUNDARY_PROBE_BYTES: usize = 16 << 10;
const MAX_RECORD_BYTES: usize = 256 << 20;
const UTF8_BOM: &[u8] = b"\xef\xbb\xbf";

/// How bytes become records.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Framing {
    pub charset: Charset,
    /// By default LF, CRLF and CR all end a line.
    pub line_separator: Option<String>,
    /// A record may span lines.
    pub multi_line: bool,
    pub keeps_bom: bool,
}

impl Framing {
    pub fn from_options(options: &mut Options, multi_line_option: &str) -> Result<Self> {
        let line_separator = options.take("lineSep");
        if line_separator.as_deref() == Some("") {
            return Err(invalid("lineSep", "", "at least one character"));
        }
        let (charset, multi_line) =
            (Charset::from_options(options)?, options.flag(multi_line_option, false)?);
        Ok(Self { charset, line_separator, multi_line, keeps_bom: false })
    }

    pub fn can_split(&self, file: &Split) -> Result<bool> {
        let is_one_byte = self.line_separator.as_ref().is_none_or(|separator| separator.len() == 1);
        Ok(file.codec()?.is_none() && is_one_byte && !self.multi_line && self.charset.can_split())
    }

    /// The first line end that more bytes could not change.
    fn line_end(&self, bytes: &[u8], is_last: bool) -> Option<Range<usize>> {
        match self.line_separator.as_deref().map(str::as_bytes) {
            Some([byte]) => memchr(*byte, bytes).map(|start| start..start + 1),
            Some(separator) => {
                memchr::memmem::find(bytes, separator).map(|start| start..start + separator.len())
            }
            None => {
                let start = memchr2(b'\n', b'\r', bytes)?;
                match bytes[start..] {
                    [b'\r', b'\n', ..] => Some(start..start + 2),
                    [b'\r'] if !is_last => None,
                    _ => Some(start..start + 1),
                }
            }
        }
    }
}

/// The text in hand. A decoder takes whole records off its front.
pub struct Block<'a> {
    pub rest: &'a str,
    /// No text follows.
    pub is_last: bool,
    /// A U+FFFD in the text may stand for invalid bytes.
    pub is_lossy: bool,
}

impl<'a> Block<'a> {
    pub fn line(&mut self, framing: &Framing) -> Option<&'a str> {
        let Some(end) = framing.line_end(self.rest.as_bytes(), self.is_last) else { return self.whole() };
        let line = &self.rest[..end.start];
        self.rest = &self.rest[end.end..];
        Some(line)
    }

    /// All that is left of the split, once it is all here.
    pub fn whole(&mut self) -> Option<&'a str> {
        (self.is_last && !self.rest.is_empty()).then(|| std::mem::take(&mut self.rest))
    }

    /// A line, or with `multi_line` the file.
    pub fn record(&mut self, framing: &Framing) -> Option<&'a str> {
        if framing.multi_line { self.whole() } else { self.line(framing) }
    }
}

pub struct Reader {
    file: String,
    framing: Framing,
    chunks: BoxStream<'static, Result<Bytes, DataFusionError>>,
    transcoder: Transcoder,
    text: String,
    /// How much of `text` has been taken.
    taken: usize,
    /// Where `text` begins. In a file that is compressed or not UTF-8, that is its place once decoded.
    offset: u64,
    at_file_start: bool,
    at_end: bool,
    is_lossy: bool,
}

impl Reader {
    pub async fn open(store: &Store, split: &Split, framing: &Framing) -> Result<Self> {
        Self::open_counting(store, split, framing, Count::new()).await
    }

    pub async fn open_counting(
        store: &Store,
        split: &Split,
        framing: &Framing,
        bytes_read: Count,
    ) -> Result<Self> {
        let start = if split.range.start == 0 {
            0
        } else {
            next_line(store, split, split.range.start, framing).await?
        };
        let end = next_line(store, split, split.range.end, framing).await?;
        let (owned_store, owned_split) = (store.clone(), split.clone());
        let (step, ahead) = if store.remote.is_some() { (REMOTE_REQUEST_BYTES, 2) } else { (BLOCK_BYTES, 1) };
        let requests = stream::iter((start..end).step_by(step)).map(move |from| {
            let (store, split) = (owned_store.clone(), owned_split.clone());
            async move { Ok(split.fetch(&store, from..end.min(from + step as u64)).await?) }
        });
        let chunks = requests.buffered(ahead);
        let chunks = chunks.inspect_ok(move |chunk: &Bytes| bytes_read.add(chunk.len()));
        Ok(Self {
            file: split.place(store)?.file,
            framing: framing.clone(),
            chunks: match split.codec()? {
                Some(codec) => codec.unpack(chunks.boxed())?,
                None => chunks.boxed(),
            },
            transcoder: framing.charset.transcoder(),
            text: String::new(),
            taken: 0,
            offset: start,
            at_file_start: start == 0,
            at_end: false,
            is_lossy: false,
        })
    }

    /// Offers `take` more and more text until it makes something of it, or the split ends.
    pub async fn next<T>(
        &mut self,
        mut take: impl FnMut(&mut Block) -> Result<Option<T>>,
    ) -> Result<Option<T>> {
        loop {
            let mut block =
                Block { rest: &self.text[self.taken..], is_last: self.at_end, is_lossy: self.is_lossy };
            let made = take(&mut block);
            let before = std::mem::replace(&mut self.taken, self.text.len() - block.rest.len());
            let made = made.map_err(|error| self.placed(error, before..self.taken))?;
            if made.is_some() || self.at_end {
                return Ok(made);
            }
            self.fill().await?;
        }
    }

    async fn fill(&mut self) -> Result<()> {
        self.offset += self.taken as u64;
        self.text.drain(..std::mem::take(&mut self.taken));
        if self.text.len() > MAX_RECORD_BYTES {
            let cause = format!(
                "The record at byte {} is longer than the limit of {} MiB.",
                self.offset,
                MAX_RECORD_BYTES >> 20
            );
            return Err(unreadable("NO_HINT", &self.file, cause));
        }
        // Doubling keeps the repeated scans of one long record linear.
        let goal = (self.text.len() * 2).clamp(BLOCK_BYTES / 2, MAX_RECORD_BYTES + 1);
        while self.text.len() < goal && !self.at_end {
            let chunk = self.chunks.try_next().await.map_err(|error| self.failure(error))?;
            self.at_end = chunk.is_none();
            self.append(&chunk.unwrap_or_default());
        }
        Ok(())
    }

    fn append(&mut self, mut bytes: &[u8]) {
        if std::mem::take(&mut self.at_file_start) && !self.framing.charset.is_utf16() {
            if !self.framing.keeps_bom {
                bytes = bytes.strip_prefix(UTF8_BOM).unwrap_or(bytes);
            }
            if looks_like_utf16(bytes) {
                self.is_lossy = true;
                warn_once(format!(
                    "{} looks like UTF-16, and its values are garbled. Set the option `encoding` to UTF-16.",
                    self.file
                ));
            }
        }
        if self.transcoder.append(bytes, self.at_end, &mut self.text) && !self.is_lossy {
            self.is_lossy = true;
            warn_once(format!(
                "{} has bytes that are invalid in the encoding it is read in, and they became U+FFFD. Set \
                 the option `encoding` to the one it was saved in, such as ISO-8859-1.",
                self.file
            ));
        }
    }

    fn placed(&self, mut error: SparkError, part: Range<usize>) -> SparkError {
        if error.message.contains(MALFORMED_RECORD) {
            let [from, to] = [part.start, part.end].map(|at| self.offset + at as u64);
            error.message += &format!(" It lies between bytes {from} and {to} of the text.");
        }
        error
    }

    /// An error that is not ours comes from the decompressor.
    fn failure(&self, error: DataFusionError) -> SparkError {
        let ours = match &error {
            DataFusionError::IoError(wrapper) => wrapper.get_ref().and_then(|inner| inner.source()),
            _ => std::error::Error::source(&error),
        };
        match ours.and_then(|cause| cause.downcast_ref::<SparkError>()) {
            Some(ours) => ours.clone(),
            None => unreadable(
                "NO_HINT",
                &self.file,
                format_args!(
                    "It cannot be decompressed past byte {} of its text: {error}",
                    self.offset + self.text.len() as u64
                ),
            ),
        }
    }
}

fn looks_like_utf16(start: &[u8]) -> bool {
    matches!(
        start,
        [0xff, 0xfe, ..] | [0xfe, 0xff, ..] | [1..=255, 0, 1..=255, 0, ..] | [0, 1..=255, 0, 1..=255, ..]
    )
}

/// Where the first line after the byte at `from` begins. Neighbouring splits agree on it.
async fn next_line(store: &Store, split: &Split, mut from: u64, framing: &Framing) -> Result<u64> {
    while from < split.file_size {
        let to = split.file_size.min(from + BOUNDARY_PROBE_BYTES as u64);
        let is_last = to == split.file_size;
        match framing.line_end(&split.fetch(store, from..to).await?, is_last) {
            Some(end) => return Ok(from + end.end as u64),
            None if is_last => break,
            // The last byte may be the first of a CRLF.
            None => from = to - 1,
        }
    }
    Ok(split.file_size)
}

#[cfg(test)]
mod tests {
    use std::sync::Arc;

    use object_store::ObjectStoreExt;
    use object_store::memory::InMemory;
    use proptest::prelude::*;

    use super::*;
    use crate::files::File;

    async fn lines_in_tasks_of(max_bytes: u64, content: &str) -> Vec<String> {
        let store = Store::local(Arc::new(InMemory::new()));
        store.objects.put(&"f".into(), content.to_owned().into()).await.unwrap();
        let file = File { meta: store.objects.head(&"f".into()).await.unwrap(), partition: Vec::new() };
        let (framing, mut lines) = (Framing::default(), Vec::new());
        for split in crate::scan::tasks(&[file], |_| Ok(true), 1, max_bytes).unwrap().concat() {
            let mut reader = Reader::open(&store, &split, &framing).await.unwrap();
            while let Some(line) =
                reader.next(|block| Ok(block.line(&framing).map(String::from))).await.unwrap()
            {
                lines.push(line);
            }
        }
        lines
    }

    fn lines(content: &str) -> Vec<String> {
        content.replace("\r\n", "\n").replace('\r', "\n").lines().map(String::from).collect()
    }

    proptest! {
        #![proptest_config(crate::seeded(256))]

        #[test]
        fn each_line_is_in_one_split(content in "[aé\r\n]{1,40}", max_bytes in 1..12u64) {
            let read = futures::executor::block_on(lines_in_tasks_of(max_bytes, &content));
            prop_assert_eq!(read, lines(&content));
        }
    }

    #[tokio::test]
    async fn a_crlf_or_a_character_may_straddle_reads() {
        for before in [BLOCK_BYTES - 1, BOUNDARY_PROBE_BYTES * 3 - 2] {
            for straddler in ["\r\n", "é\n"] {
                let content = format!("{}{straddler}b\n{}", "a".repeat(before), "c".repeat(before));
                for max_bytes in [u64::MAX, before as u64 / 3] {
                    assert!(lines_in_tasks_of(max_bytes, &content).await == lines(&content));
                }
            }
        }
    }
}
