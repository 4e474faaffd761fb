//! Turns JSON records into batches. A record that is an array gives a row for each element.

use arrow::array::RecordBatch;
use arrow::datatypes::{FieldRef, SchemaRef};
use firesteel_functions::json::syntax::{Node, Value, is_blank};
use firesteel_functions::json::{Converter, Fit};
use firesteel_types::Result;

use super::{Json, NOT_AN_OBJECT, NOT_JSON};
use crate::textual::{Block, Decoder, Fault, Place};
use firesteel_functions::text::values::Parser;

pub struct JsonDecoder {
    json: Json,
    converter: Converter,
    wanted: SchemaRef,
    fields: Vec<FieldRef>,
    file: String,
}

impl Json {
    pub fn decoder(&self, wanted: SchemaRef, place: Place) -> Result<JsonDecoder> {
        Ok(JsonDecoder {
            json: self.clone(),
            converter: Converter { parser: Parser::new(&self.spelling)?, keeps_text: self.reads_bytes() },
            fields: self.tolerance.fields_to_parse(&wanted),
            wanted,
            file: place.file,
        })
    }
}

/// The rows of one record. A malformed record gives one row, of nulls.
fn rows_of(node: Option<Node<'_>>) -> Result<Vec<Node<'_>>, Fault<'static>> {
    let is_object = |node: &Node| matches!(node.value, Value::Object(_));
    match node.ok_or(NOT_JSON)? {
        node if is_object(&node) => Ok(vec![node]),
        Node { value: Value::Array(nodes), .. } if nodes.iter().all(is_object) => Ok(nodes),
        _ => Err(NOT_AN_OBJECT),
    }
}

impl Decoder for JsonDecoder {
    fn decode(&mut self, block: &mut Block, rows: usize) -> Result<Option<RecordBatch>> {
        let (mut nodes, mut records, mut faults, mut spans) =
            (Vec::new(), Vec::new(), Vec::new(), Vec::new());
        while nodes.len() < rows
            && let Some(record) = block.record(&self.json.framing)
        {
            if is_blank(record) {
                continue;
            }
            let parsed = rows_of(self.json.parse(record, block.is_lossy, &self.file)?);
            let fault = parsed.as_ref().err().copied();
            match parsed {
                Ok(objects) => nodes.extend(objects.into_iter().map(Some)),
                Err(_) => nodes.push(None),
            }
            spans.push(records.len()..nodes.len());
            records.resize(nodes.len(), record);
            faults.resize(nodes.len(), fault);
        }
        if nodes.is_empty() {
            return Ok(None);
        }

        let objects: Vec<_> = nodes.iter().map(Option::as_ref).collect();
        let mut columns = Vec::new();
        for (field, column) in self.fields.iter().zip(self.converter.members(&objects, &self.fields)?) {
            for (fault, _) in faults.iter_mut().zip(&column.fits).filter(|(_, fit)| **fit != Fit::Whole) {
                fault.get_or_insert(Fault::Value(field));
            }
            columns.push(column.array);
        }
        // One bad element makes its whole record malformed.
        for span in spans {
            let fault = faults[span.clone()].iter().flatten().next().copied();
            faults[span].fill(fault);
        }
        self.json.tolerance.settle(&self.wanted, columns, &records, &faults, &self.file).map(Some)
    }
}
