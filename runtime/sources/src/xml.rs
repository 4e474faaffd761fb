//! XML: a row for each element named `rowTag`, wherever it stands in a file.

use std::ops::Range;

use arrow::array::RecordBatch;
use arrow::datatypes::{DataType, FieldRef, Fields, SchemaRef};
use firesteel_functions::options::{Options, invalid};
use firesteel_functions::text::values::Spelling;
use firesteel_functions::xml::{Outline, Rows};
use firesteel_types::{Result, SparkError};
use serde::{Deserialize, Serialize};

use crate::files::FileSet;
use crate::report::warn_once;
use crate::textual::{Block, Charset, Decoder, Fault, Framing, Mode, Place, Survey, Tolerance, survey};

const MALFORMED: Fault = Fault::Record("is not XML, or does not fit the schema");

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Xml {
    pub framing: Framing,
    pub tolerance: Tolerance,
    row_tag: String,
    rows: Rows,
}

pub fn row_tag(options: &mut Options) -> Result<String> {
    match options.take("rowTag").map(|tag| tag.trim().to_owned()) {
        None => Err(SparkError::analysis(
            "XML_ROW_TAG_MISSING",
            "`rowTag` option is required for reading/writing files in XML format.",
        )),
        Some(tag) if tag.is_empty() || tag.contains(['<', '>']) => {
            Err(invalid("rowTag", &tag, "a name without angle brackets"))
        }
        Some(tag) => Ok(tag),
    }
}

/// The lines that stand before and after the rows of a new file.
pub fn frame(options: &mut Options) -> (Vec<String>, Vec<String>) {
    let usual = || r#"version="1.0" encoding="UTF-8" standalone="yes""#.to_owned();
    let declaration = Some(options.take("declaration").unwrap_or_else(usual)).filter(|text| !text.is_empty());
    // It may have attributes.
    let root = options.take("rootTag").unwrap_or_else(|| "ROWS".to_owned());
    let head = declaration.map(|text| format!("<?xml {text}?>")).into_iter().chain([format!("<{root}>")]);
    (head.collect(), vec![format!("</{}>", root.split(' ').next().unwrap_or_default())])
}

impl Xml {
    pub fn new(spelling: Spelling, options: &mut Options) -> Result<Self> {
        options.without_effect(&["arrayElementName", "indent", "validateName"]);
        options.sampling_ratio()?;
        options.refuse(&["rowValidationXSDPath", "wildcardColName", "singleVariantColumn"])?;
        Ok(Self {
            framing: Framing {
                charset: Charset::from_options(options)?,
                multi_line: true,
                ..Framing::default()
            },
            tolerance: Tolerance::from_options(options),
            row_tag: row_tag(options)?,
            rows: Rows::new(spelling, options)?,
        })
    }

    pub async fn infer(&self, files: &FileSet) -> Result<Fields> {
        let start =
            |place: Place| Ok(Surveyor { xml: self.clone(), file: place.file, outline: Outline::default() });
        match survey(files, &self.framing, start).await?.map(|own| own.outline.data_type()) {
            Some(DataType::Struct(fields)) => Ok(fields),
            _ => Ok(Fields::empty()),
        }
    }

    pub fn decoder(&self, wanted: SchemaRef, place: Place) -> XmlDecoder {
        XmlDecoder {
            fields: self.tolerance.fields_to_parse(&wanted),
            xml: self.clone(),
            wanted,
            file: place.file,
            has_rows: false,
        }
    }

    /// Takes the next row off the block. One that the file's end cuts short is taken as it is.
    fn record<'a>(&self, block: &mut Block<'a>) -> Option<&'a str> {
        let text = block.rest;
        let (record, taken) = match find_element(text, &self.row_tag) {
            Found::Whole(range) => (Some(&text[range.clone()]), range.end),
            Found::Begun(start) if block.is_last => (Some(&text[start..]), text.len()),
            Found::Begun(start) | Found::NothingBefore(start) => (None, start),
        };
        block.rest = &text[taken..];
        record
    }
}

#[derive(Debug, PartialEq)]
enum Found {
    Whole(Range<usize>),
    Begun(usize),
    NothingBefore(usize),
}

/// It looks only at the tags of that name, so that a malformed row does not take its neighbours with it.
fn find_element(text: &str, name: &str) -> Found {
    let names_it = |tag: &str| {
        tag.strip_prefix(name).is_some_and(|rest| rest.starts_with(['>', '/', ' ', '\t', '\r', '\n']))
    };
    let (mut at, mut start, mut depth) = (0, None, 0usize);
    while let Some(offset) = text[at..].find('<') {
        at += offset;
        let inside = &text[at + 1..];
        let up_to = |end: &str| inside.find(end).map(|found| found + end.len());
        let (opens, closes) = (names_it(inside), inside.strip_prefix('/').is_some_and(names_it) && depth > 0);
        let length = match inside {
            _ if inside.starts_with("!--") => up_to("-->"),
            _ if inside.starts_with("![CDATA[") => up_to("]]>"),
            _ if opens || closes => tag_length(inside),
            // More text could still make it one of the above.
            _ => inside.contains(['<', '>']).then_some(0),
        };
        let begin = if opens { *start.get_or_insert(at) } else { start.unwrap_or(at) };
        let Some(length) = length else { return start.map_or(Found::NothingBefore(at), Found::Begun) };
        depth = depth + usize::from(opens && !inside[..length].ends_with("/>")) - usize::from(closes);
        at += 1 + length;
        if (opens || closes) && depth == 0 {
            return Found::Whole(begin..at);
        }
    }
    start.map_or(Found::NothingBefore(text.len()), Found::Begun)
}

/// Up to and with the `>`, which may also stand in the value of an attribute.
fn tag_length(inside: &str) -> Option<usize> {
    let mut quote = None;
    let ends = |byte: u8| {
        match (quote, byte) {
            (None, b'"' | b'\'') => quote = Some(byte),
            (Some(open), _) if open == byte => quote = None,
            _ => {}
        }
        quote.is_none() && byte == b'>'
    };
    inside.bytes().position(ends).map(|at| at + 1)
}

pub struct XmlDecoder {
    xml: Xml,
    wanted: SchemaRef,
    fields: Vec<FieldRef>,
    file: String,
    has_rows: bool,
}

impl Decoder for XmlDecoder {
    fn decode(&mut self, block: &mut Block, rows: usize) -> Result<Option<RecordBatch>> {
        let records: Vec<_> = std::iter::from_fn(|| self.xml.record(block)).take(rows).collect();
        self.has_rows |= !records.is_empty();
        if records.is_empty() {
            if block.is_last && !self.has_rows {
                warn_once(format!(
                    "{} has no element `{}`. Check the option `rowTag`.",
                    self.file, self.xml.row_tag
                ));
            }
            return Ok(None);
        }
        let (columns, malformed) = self.xml.rows.columns(&records, &self.fields)?;
        let faults: Vec<_> =
            malformed.into_iter().map(|is_malformed| is_malformed.then_some(MALFORMED)).collect();
        self.xml.tolerance.settle(&self.wanted, columns, &records, &faults, &self.file).map(Some)
    }
}

struct Surveyor {
    xml: Xml,
    file: String,
    outline: Outline,
}

impl Survey for Surveyor {
    fn read(&mut self, block: &mut Block) -> Result<()> {
        let records: Vec<_> = std::iter::from_fn(|| self.xml.record(block)).collect();
        match (self.xml.rows.survey(&mut self.outline, &records)?, self.xml.tolerance.mode) {
            (None, _) | (_, Mode::DropMalformed) => {}
            (Some(record), Mode::FailFast) => return Err(MALFORMED.error(record, &self.file)),
            (Some(_), Mode::Permissive) => self.outline.add_string(&self.xml.tolerance.corrupt_column),
        }
        Ok(())
    }

    fn merge(&mut self, later: Self) -> Result<()> {
        self.outline = self.xml.rows.merge(std::mem::take(&mut self.outline), later.outline)?;
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn rows_are_found_wherever_the_text_is_cut() {
        let rows = ["<r a='>'><r>é</r><![CDATA[</r>]]></r>", "<r/>", "<r\n>a < b</r >"];
        let text = format!("<?xml?><rs><!-- <r> -->{}<rr/>{}</r>{}</rs>", rows[0], rows[1], rows[2]);
        let mut options = Options::new([("rowTag".to_owned(), "r".to_owned())]);
        let xml = Xml::new(Spelling::plain(firesteel_functions::Zone::UTC), &mut options).unwrap();
        for (cut, _) in text.char_indices() {
            let mut first = Block { rest: &text[..cut], is_last: false, is_lossy: false };
            let mut found: Vec<_> = std::iter::from_fn(|| xml.record(&mut first)).collect();
            let mut second = Block { rest: &text[cut - first.rest.len()..], is_last: true, is_lossy: false };
            found.extend(std::iter::from_fn(|| xml.record(&mut second)));
            assert_eq!(found, rows, "cut at {cut}");
        }
    }
}
