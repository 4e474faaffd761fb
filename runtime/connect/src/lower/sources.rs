//! The leaves of a plan: files, views, ranges and the client's own rows.

use std::sync::Arc;

use arrow::datatypes::{Field, Fields, Schema};
use arrow::ipc::reader::StreamReader;
use firesteel_sql::parser;
use firesteel_sql::plan::{Node, Read};
use firesteel_types::{Result, SparkError, data_type};
use itertools::Itertools;

use super::rows::partition_count;
use crate::error::{invalid, required};
use crate::proto;
use crate::proto::read::{DataSource, ReadType};

pub(super) fn read(read: &proto::Read) -> Result<Node> {
    if read.is_streaming {
        return Err(SparkError::unsupported("Structured Streaming (`readStream`)"));
    }
    match required(&read.read_type, "what to read")? {
        ReadType::DataSource(source) => files(source),
        ReadType::NamedTable(table) => match table.options.keys().min() {
            Some(key) => Err(SparkError::unsupported(format_args!("the option `{key}` of `read.table`"))),
            None => Ok(Node::Table(parser::name(&table.unparsed_identifier)?)),
        },
    }
}

fn files(source: &DataSource) -> Result<Node> {
    // PySpark sends an empty string for no schema.
    let schema = source.schema.as_deref().filter(|text| !text.is_empty());
    Ok(Node::Read(Read {
        format: source.format.clone(),
        paths: source.paths.clone(),
        schema: schema.map(parser::schema).transpose()?,
        predicates: source.predicates.clone(),
        options: super::sorted(&source.options),
    }))
}

pub(super) fn range(range: &proto::Range) -> Result<Node> {
    let partitions = range.num_partitions.map(partition_count).transpose()?;
    Ok(Node::Range { start: range.start(), end: range.end, step: range.step, partitions })
}

pub(super) fn local(local: &proto::LocalRelation) -> Result<Node> {
    let declared = local.schema.as_deref().map(parser::schema).transpose()?;
    let Some(data) = &local.data else {
        let schema = declared.ok_or_else(|| invalid("A local relation needs rows or a schema."))?;
        return Ok(Node::Local { batches: Vec::new(), schema: Arc::new(schema) });
    };
    let unreadable =
        |error| invalid(format_args!("A local relation's rows are not an Arrow stream: {error}."));
    let reader = StreamReader::try_new(&data[..], None).map_err(unreadable)?;
    let sent = reader.schema();
    let schema = declared.map_or_else(|| canonical(&sent), Ok)?;
    let (expected, actual) = (schema.fields().len(), sent.fields().len());
    if expected != actual {
        return Err(invalid(format_args!("The schema has {expected} columns, but the rows have {actual}.")));
    }
    Ok(Node::Local { batches: reader.try_collect().map_err(unreadable)?, schema: Arc::new(schema) })
}

fn canonical(schema: &Schema) -> Result<Schema> {
    let canonical = |field: &Field| {
        let (name, sent) = (field.name(), field.data_type());
        let data_type = data_type::canonical(sent).ok_or_else(|| {
            SparkError::unsupported(format_args!("the Arrow type {sent} of the column `{name}`"))
        })?;
        Ok(Field::new(name, data_type, field.is_nullable()))
    };
    Ok(Schema::new(schema.fields().iter().map(|field| canonical(field)).collect::<Result<Fields>>()?))
}
