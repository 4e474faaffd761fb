//! Converts text as Java does: invalid bytes become U+FFFD, and a character that an encoding lacks becomes `?`.

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE};
use firesteel_functions::options::Options;
use firesteel_types::{Result, SparkError};
use serde::{Deserialize, Serialize};

#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub enum Charset {
    /// UTF-8, because no option says otherwise.
    #[default]
    Unstated,
    // The web's labels, which encoding_rs follows, give these three other meanings than Java does.
    Ascii,
    Latin1,
    Utf16,
    Labelled(String),
}

impl Charset {
    pub fn from_options(options: &mut Options) -> Result<Self> {
        let Some(name) = options.either("encoding", "charset") else { return Ok(Self::Unstated) };
        Ok(match name.to_lowercase().replace(['-', '_'], "").as_str() {
            "ascii" | "usascii" => Self::Ascii,
            "iso88591" | "latin1" | "l1" => Self::Latin1,
            "utf16" => Self::Utf16,
            _ if Encoding::for_label_no_replacement(name.as_bytes()).is_some() => Self::Labelled(name),
            _ => return Err(SparkError::unsupported(format_args!("the `encoding` `{name}`"))),
        })
    }

    pub fn for_writing(options: &mut Options) -> Result<Self> {
        match Self::from_options(options)? {
            ref own @ Self::Labelled(ref name) if own.encoding() != Some(UTF_8) && !own.is_utf16() => {
                Err(SparkError::unsupported(format_args!("writing in the `encoding` `{name}`")))
            }
            own => Ok(own),
        }
    }

    /// What a new file begins with.
    pub fn mark(&self) -> &'static [u8] {
        if *self == Self::Utf16 { b"\xfe\xff" } else { b"" }
    }

    pub fn encode(&self, text: String) -> Vec<u8> {
        let narrow = |c: char| u8::try_from(c).ok().filter(|byte| byte.is_ascii() || *self == Self::Latin1);
        match self.encoding() {
            None => text.chars().map(|c| narrow(c).unwrap_or(b'?')).collect(),
            Some(own) if own == UTF_16BE => text.encode_utf16().flat_map(u16::to_be_bytes).collect(),
            Some(own) if own == UTF_16LE => text.encode_utf16().flat_map(u16::to_le_bytes).collect(),
            Some(_) => text.into_bytes(),
        }
    }

    fn encoding(&self) -> Option<&'static Encoding> {
        match self {
            Self::Unstated => Some(UTF_8),
            Self::Ascii | Self::Latin1 => None,
            Self::Utf16 => Some(UTF_16BE),
            Self::Labelled(name) => Encoding::for_label(name.as_bytes()),
        }
    }

    /// Whether a line end can be found without decoding from the start.
    pub fn can_split(&self) -> bool {
        self.encoding().is_none_or(|encoding| encoding == UTF_8 || encoding.is_single_byte())
    }

    pub fn is_utf16(&self) -> bool {
        self.encoding().is_some_and(|encoding| encoding == UTF_16BE || encoding == UTF_16LE)
    }

    pub fn transcoder(&self) -> Transcoder {
        match self.encoding() {
            None if *self == Self::Ascii => Transcoder::Ascii,
            None => Transcoder::Latin1,
            Some(encoding) if *self == Self::Utf16 => Transcoder::Other(encoding.new_decoder()),
            Some(encoding) if self.is_utf16() => Transcoder::Other(encoding.new_decoder_with_bom_removal()),
            Some(encoding) => Transcoder::Other(encoding.new_decoder_without_bom_handling()),
        }
    }
}

pub enum Transcoder {
    Ascii,
    Latin1,
    Other(encoding_rs::Decoder),
}

impl Transcoder {
    /// Says whether any bytes were invalid. A character may span two calls.
    pub fn append(&mut self, bytes: &[u8], is_last: bool, text: &mut String) -> bool {
        match self {
            Self::Ascii => {
                let decode =
                    |byte: &u8| if byte.is_ascii() { char::from(*byte) } else { char::REPLACEMENT_CHARACTER };
                text.extend(bytes.iter().map(decode));
                !bytes.is_ascii()
            }
            Self::Latin1 => {
                text.push_str(&encoding_rs::mem::decode_latin1(bytes));
                false
            }
            Self::Other(decoder) => {
                text.reserve(decoder.max_utf8_buffer_length(bytes.len()).unwrap_or_default());
                decoder.decode_to_string(bytes, text, is_last).2
            }
        }
    }
}
