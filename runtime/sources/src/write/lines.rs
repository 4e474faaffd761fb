//! CSV, JSON, XML and text. The plan spells each row with `to_csv` or its like, and a task only strings them together.

use arrow::array::{AsArray, RecordBatch};
use arrow::datatypes::{DataType, Field};
use datafusion::common::ScalarValue;
use firesteel_functions::options::{Options, invalid};
use firesteel_functions::{Settings, Typed, call};
use firesteel_types::{Result, SparkError, data_type};
use serde::{Deserialize, Serialize};

use super::encoding::{Encoder, refuse_types};
use crate::compression::{Codec, Packer};
use crate::format::Kind;
use crate::textual::Charset;
use crate::{text, xml};

const OF_ALL: &[&str] = &["dateFormat", "timestampFormat", "timestampNTZFormat", "timeFormat", "locale"];
#[rustfmt::skip]
const OF_CSV: &[&str] = &[
    "sep", "delimiter", "quote", "escape", "comment", "nullValue", "emptyValue", "quoteAll", "escapeQuotes",
    "ignoreLeadingWhiteSpace", "ignoreTrailingWhiteSpace", "charToEscapeQuoteEscaping",
];
const OF_JSON: &[&str] = &["ignoreNullFields", "pretty", "sortKeys", "writeNonAsciiCharacterAsCodePoint"];
const OF_XML: &[&str] =
    &["arrayElementName", "attributePrefix", "valueTag", "nullValue", "indent", "validateName"];
/// A table has one set of options for both directions.
#[rustfmt::skip]
const FOR_READING: &[&str] = &[
    "inferSchema", "multiLine", "mode", "columnNameOfCorruptRecord", "nanValue", "positiveInf", "negativeInf",
    "preferDate", "maxColumns", "enforceSchema", "samplingRatio", "wholetext",
];

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Lines {
    pub kind: Kind,
    extension: String,
    /// The lines before and after the rows.
    head: Vec<String>,
    foot: Vec<String>,
    separator: String,
    charset: Charset,
    codec: Option<Codec>,
}

impl Lines {
    /// Also gives the expression for a row's line.
    pub fn new(
        kind: Kind,
        fields: &[Field],
        mut columns: Vec<(String, Typed)>,
        options: &mut Options,
        settings: &Settings,
    ) -> Result<(Self, Typed)> {
        options.without_effect(FOR_READING);
        settings.check_text_format(&DataType::Struct(fields.to_vec().into()))?;
        let mut lines = Self {
            kind,
            extension: if kind == Kind::Text { "txt".to_owned() } else { kind.to_string().to_lowercase() },
            head: Vec::new(),
            foot: Vec::new(),
            separator: options.take("lineSep").unwrap_or_else(|| "\n".to_owned()),
            charset: Charset::for_writing(options)?,
            codec: options.either("compression", "codec").map_or(Ok(None), |name| Codec::named(&name))?,
        };
        if lines.separator.is_empty() {
            return Err(invalid("lineSep", "", "at least one character"));
        }
        let line = match kind {
            Kind::Csv => {
                refuse_types(kind, fields, &|inner| {
                    data_type::is_complex(inner) || data_type::is_variant(inner)
                })?;
                let speller = Speller::new("to_csv", taken(options, OF_CSV), settings);
                if options.flag("header", false)? {
                    lines.head.extend(speller.header(fields)?);
                }
                lines.extension = options.take("extension").map_or(Ok(lines.extension), extension)?;
                speller.row(columns)?
            }
            Kind::Json => Speller::new("to_json", taken(options, OF_JSON), settings).row(columns)?,
            Kind::Xml => {
                let own = [taken(options, OF_XML), vec![("rowTag", xml::row_tag(options)?)]].concat();
                (lines.head, lines.foot) = xml::frame(options);
                Speller::new("to_xml", own, settings).row(columns)?
            }
            _ => {
                text::check(&fields.to_vec().into())?;
                call("coalesce", vec![columns.remove(0).1, Typed::string("")], false, settings)?
            }
        };
        Ok((lines, line))
    }

    pub fn ending(&self) -> String {
        [self.extension.as_str()]
            .into_iter()
            .chain(self.codec.map(Codec::ending))
            .flat_map(|part| [".", part])
            .collect()
    }

    pub fn encoder(&self) -> Result<Box<dyn Encoder>> {
        let mut encoder = LineEncoder { lines: self.clone(), packer: Packer::new(self.codec)? };
        encoder.packer.write(self.charset.mark())?;
        encoder.write(self.head.iter().map(String::as_str))?;
        Ok(Box::new(encoder))
    }
}

fn taken(options: &mut Options, own: &[&'static str]) -> Vec<(&'static str, String)> {
    own.iter().chain(OF_ALL).filter_map(|name| Some((*name, options.take(name)?))).collect()
}

fn extension(text: String) -> Result<String> {
    let is_plain = text.len() == 3 && text.bytes().all(|byte| byte.is_ascii_alphabetic());
    if is_plain { Ok(text) } else { Err(invalid("extension", &text, "three letters")) }
}

struct Speller<'a> {
    function: &'static str,
    options: Vec<(&'static str, String)>,
    settings: &'a Settings,
}

impl<'a> Speller<'a> {
    fn new(function: &'static str, options: Vec<(&'static str, String)>, settings: &'a Settings) -> Self {
        Self { function, options, settings }
    }

    fn row(&self, columns: Vec<(String, Typed)>) -> Result<Typed> {
        let call = |name, args| call(name, args, false, self.settings);
        let fields = columns.into_iter().flat_map(|(name, value)| [Typed::string(&name), value]);
        let mut args = vec![call("named_struct", fields.collect())?];
        if !self.options.is_empty() {
            let pairs =
                self.options.iter().flat_map(|(name, value)| [Typed::string(name), Typed::string(value)]);
            args.push(call("map", pairs.collect())?);
        }
        call(self.function, args)
    }

    fn header(&self, fields: &[Field]) -> Result<Option<String>> {
        let names = fields.iter().map(|field| (field.name().clone(), Typed::string(field.name())));
        match self.row(names.collect())?.constant()? {
            Some(ScalarValue::Utf8View(line)) => Ok(line),
            _ => Err(SparkError::internal("A header is not constant.")),
        }
    }
}

struct LineEncoder {
    lines: Lines,
    packer: Packer,
}

impl LineEncoder {
    fn write<'a>(&mut self, lines: impl Iterator<Item = &'a str>) -> Result<()> {
        let mut text = String::new();
        lines.for_each(|line| text.extend([line, &self.lines.separator]));
        self.packer.write(&self.lines.charset.encode(text))
    }
}

impl Encoder for LineEncoder {
    /// A line is NULL where CSV would have an empty one, which Spark leaves out.
    fn encode(&mut self, batch: &RecordBatch) -> Result<Vec<u8>> {
        let lines = batch.columns().first().and_then(|column| column.as_string_view_opt());
        self.write(lines.ok_or_else(|| SparkError::internal("Lines are not text."))?.iter().flatten())?;
        Ok(self.packer.take())
    }

    fn finish(mut self: Box<Self>) -> Result<Vec<u8>> {
        let foot = std::mem::take(&mut self.lines.foot);
        self.write(foot.iter().map(String::as_str))?;
        self.packer.finish()
    }
}
