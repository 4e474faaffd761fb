//! Reads a document into a tree. It never opens anything: entities that a document declares are refused.

use firesteel_types::{Result, SparkError};
use itertools::Itertools;
use quick_xml::escape::resolve_xml_entity;
use quick_xml::events::{BytesStart, Event};
use quick_xml::{Reader, XmlVersion};

const MAX_DEPTH: usize = 100;

#[derive(Default)]
pub struct Element {
    pub name: String,
    pub attributes: Vec<(String, String)>,
    pub contents: Vec<Content>,
}

pub enum Content {
    Element(Element),
    Text(String),
    Comment(String),
}

/// Rows are read from a document's root, whatever follows it, and without its comments.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Extent {
    Row,
    Whole,
}

/// The root, or `None` if the text is no XML.
pub fn parse(text: &str, extent: Extent) -> Result<Option<Element>> {
    let (mut reader, mut open, mut root) = (Reader::from_str(text), Vec::<Element>::new(), None);
    reader.config_mut().expand_empty_elements = true;
    loop {
        let Ok(event) = reader.read_event() else { return Ok(None) };
        let is_sound = match (event, open.last_mut()) {
            (Event::Eof, _) => return Ok(root),
            (Event::DocType(declaration), _) if declaration.contains("<!ENTITY") => {
                return Err(SparkError::unsupported("XML that declares entities"));
            }
            (Event::Start(tag), _) => {
                Element::new(&tag).filter(|_| root.is_none()).map(|element| open.push(element)).is_some()
            }
            (Event::End(_), _) => {
                match (open.pop(), open.last_mut()) {
                    (Some(child), Some(parent)) => parent.contents.push(Content::Element(child)),
                    (closed, _) if extent == Extent::Row => return Ok(closed),
                    (closed, _) => root = closed,
                }
                true
            }
            (Event::Text(text), None) => is_blank(&text),
            (Event::CData(_) | Event::GeneralRef(_), None) => false,
            (Event::Text(text), Some(parent)) => parent.add_text(&text.xml10_content()),
            (Event::CData(text), Some(parent)) => parent.add_text(&text.xml10_content()),
            (Event::GeneralRef(name), Some(parent)) => match name.resolve_char_ref() {
                Ok(Some(character)) => parent.add_text(&character.to_string()),
                _ => resolve_xml_entity(&name).is_some_and(|text| parent.add_text(text)),
            },
            (Event::Comment(text), Some(parent)) if extent == Extent::Whole => {
                parent.contents.push(Content::Comment(text.xml10_content().into_owned()));
                true
            }
            _ => true,
        };
        if !is_sound {
            return Ok(None);
        }
        if open.len() > MAX_DEPTH {
            return Err(SparkError::unsupported(format_args!(
                "XML nested more than {MAX_DEPTH} levels deep"
            )));
        }
    }
}

impl Element {
    fn new(tag: &BytesStart) -> Option<Self> {
        let attributes = tag.attributes().map(|attribute| {
            let attribute = attribute.ok()?;
            Some((
                attribute.key.0.to_owned(),
                attribute.normalized_value(XmlVersion::Implicit1_0).ok()?.into_owned(),
            ))
        });
        let name = Some(tag.name().0).filter(|name| is_name(name))?.to_owned();
        Some(Self { name, attributes: attributes.collect::<Option<_>>()?, contents: Vec::new() })
    }

    /// Tells whether XML allows the characters.
    fn add_text(&mut self, text: &str) -> bool {
        match self.contents.last_mut() {
            Some(Content::Text(before)) => before.push_str(text),
            _ => self.contents.push(Content::Text(text.to_owned())),
        }
        is_text(text)
    }

    /// Its text, unless it has other contents too.
    pub fn text(&self) -> Option<&str> {
        match self.contents.as_slice() {
            [] => Some(""),
            [Content::Text(text)] => Some(text),
            _ => None,
        }
    }

    /// Its contents as Spark puts them in a string: with their tags, but with nothing escaped.
    pub fn inner(&self) -> String {
        let written = |content: &Content| match content {
            Content::Element(child) => {
                let attributes =
                    child.attributes.iter().map(|(name, value)| format!(" {name}=\"{value}\"")).join("");
                format!("<{0}{attributes}>{1}</{0}>", child.name, child.inner())
            }
            Content::Text(text) => text.clone(),
            Content::Comment(_) => String::new(),
        };
        self.contents.iter().map(written).collect()
    }
}

/// A name without its prefix.
pub fn local(name: &str) -> &str {
    name.rsplit(':').next().unwrap_or(name)
}

pub fn is_blank(text: &str) -> bool {
    text.bytes().all(|byte| matches!(byte, b' ' | b'\t' | b'\n' | b'\r'))
}

pub fn is_name(name: &str) -> bool {
    let may_start = |c: char| c.is_alphabetic() || matches!(c, '_' | ':');
    name.starts_with(may_start)
        && name.chars().all(|c| may_start(c) || !c.is_ascii() || matches!(c, '0'..='9' | '-' | '.'))
}

pub fn is_text(text: &str) -> bool {
    text.bytes().all(|byte| byte >= b' ' || matches!(byte, b'\t' | b'\n' | b'\r'))
}
