//! Infers the schema of files of JSON records.

use std::collections::HashMap;

use arrow::datatypes::{DataType, Fields};
use firesteel_functions::json::Shape;
use firesteel_functions::json::syntax::{Node, Value, is_blank};
use firesteel_types::{Result, SparkError};

use super::{Json, NOT_AN_OBJECT, NOT_JSON};
use crate::files::FileSet;
use crate::textual::{Block, Fault, Mode, Place, Survey, survey};

/// Data that uses values as keys would grow the schema without end.
const MAX_FIELDS: usize = 20_480;

impl Json {
    pub async fn infer(&self, files: &FileSet) -> Result<Fields> {
        let start = |place: Place| {
            Ok(Rows { json: self.clone(), file: place.file, shape: Shape::Struct(HashMap::new()) })
        };
        let Some(rows) = survey(files, &self.framing, start).await? else { return Ok(Fields::empty()) };
        rows.check_size()?;
        match rows.shape.data_type(self.inference) {
            Some(DataType::Struct(fields)) => Ok(fields),
            _ => Ok(Fields::empty()),
        }
    }
}

struct Rows {
    json: Json,
    file: String,
    shape: Shape,
}

impl Rows {
    fn admit(&mut self, node: &Node) -> Option<Fault<'static>> {
        if let Value::Object(_) = node.value {
            self.shape.admit(node);
            return None;
        }
        let mut shape = Shape::Null;
        shape.admit(node);
        while let Shape::Array(element) = shape {
            shape = *element;
        }
        let holds_rows = matches!(shape, Shape::Null | Shape::Struct(_));
        if holds_rows {
            self.shape.merge(shape);
        }
        (!holds_rows).then_some(NOT_AN_OBJECT)
    }

    fn check_size(&self) -> Result<()> {
        if self.shape.field_count() <= MAX_FIELDS {
            return Ok(());
        }
        let message = format!(
            "The JSON in {} has more than {MAX_FIELDS} distinct fields. Give a schema, with a MAP where keys \
             vary.",
            self.file
        );
        Err(SparkError::analysis("UNABLE_TO_INFER_SCHEMA", message))
    }
}

impl Survey for Rows {
    fn read(&mut self, block: &mut Block) -> Result<()> {
        while let Some(record) = block.record(&self.json.framing) {
            if is_blank(record) {
                continue;
            }
            let node = self.json.parse(record, block.is_lossy, &self.file)?;
            match (node.map_or(Some(NOT_JSON), |node| self.admit(&node)), self.json.tolerance.mode) {
                (None, _) | (_, Mode::DropMalformed) => {}
                (Some(fault), Mode::FailFast) => return Err(fault.error(record, &self.file)),
                (Some(_), Mode::Permissive) => {
                    let column = self.json.tolerance.corrupt_column.clone();
                    self.shape.merge(Shape::Struct([(column, Shape::String)].into()));
                }
            }
        }
        self.check_size()
    }

    fn merge(&mut self, later: Self) -> Result<()> {
        self.shape.merge(later.shape);
        Ok(())
    }
}
