//! The answers of `spark.catalog`. PySpark reads their columns by position.

use std::sync::Arc;

use arrow::array::{ArrayRef, BooleanArray, ListBuilder, RecordBatch, StringArray, StringBuilder};
use arrow::datatypes::Schema;
use firesteel_sql::catalog::{CATALOG, Database, Table};
use firesteel_sql::plan::{Arrangement, ViewName};
use firesteel_sql::{comment, hadoop_spelling, type_name};
use firesteel_types::Result;

/// A temporary view or a stored table, as it is listed.
pub struct Entry {
    pub name: String,
    schema: Option<String>,
    comment: Option<String>,
    /// `None` for a temporary view.
    kind: Option<&'static str>,
}

impl From<ViewName> for Entry {
    fn from(view: ViewName) -> Self {
        Self {
            schema: view.global.then(|| ViewName::GLOBAL_SCHEMA.to_owned()),
            name: view.name,
            comment: None,
            kind: None,
        }
    }
}

impl From<Table> for Entry {
    fn from(table: Table) -> Self {
        Self {
            name: table.name.name,
            schema: Some(table.name.schema),
            comment: table.comment,
            kind: Some(table.kind.name()),
        }
    }
}

pub fn tables(entries: &[Entry]) -> Result<RecordBatch> {
    let each = || entries.iter();
    let mut namespaces = ListBuilder::new(StringBuilder::new());
    each().for_each(|entry| namespaces.append_value(entry.schema.as_ref().map(Some)));
    Ok(RecordBatch::try_from_iter([
        ("name", texts(each().map(|entry| Some(&entry.name)))),
        ("catalog", texts(each().map(|entry| entry.kind.map(|_| CATALOG)))),
        ("namespace", Arc::new(namespaces.finish())),
        ("description", texts(each().map(|entry| entry.comment.as_ref()))),
        ("tableType", texts(each().map(|entry| entry.kind.or(Some("TEMPORARY"))))),
        ("isTemporary", flags(each().map(|entry| entry.kind.is_none()))),
    ])?)
}

pub fn catalogs(names: &[&str]) -> Result<RecordBatch> {
    Ok(RecordBatch::try_from_iter([
        ("name", texts(names.iter().map(Some))),
        ("description", nulls(names.len())),
    ])?)
}

pub fn databases(databases: &[Database]) -> Result<RecordBatch> {
    let each = || databases.iter();
    Ok(RecordBatch::try_from_iter([
        ("name", texts(each().map(|own| Some(&own.name)))),
        ("catalog", texts(each().map(|_| Some(CATALOG)))),
        ("description", texts(each().map(|own| Some(&own.comment)))),
        ("locationUri", texts(each().map(|own| Some(hadoop_spelling(&own.location))))),
    ])?)
}

/// They are all built in or temporary, and none has a class.
pub fn functions(names: &[String]) -> Result<RecordBatch> {
    Ok(RecordBatch::try_from_iter([
        ("name", texts(names.iter().map(Some))),
        ("catalog", nulls(names.len())),
        ("namespace", nulls(names.len())),
        ("description", nulls(names.len())),
        ("className", nulls(names.len())),
        ("isTemporary", flags(names.iter().map(|_| true))),
    ])?)
}

pub fn columns(schema: &Schema, arrangement: &Arrangement) -> Result<RecordBatch> {
    let each = || schema.fields().iter();
    let is_bucket = |name| arrangement.buckets.as_ref().is_some_and(|buckets| buckets.by.contains(name));
    Ok(RecordBatch::try_from_iter([
        ("name", texts(each().map(|field| Some(field.name())))),
        ("description", texts(each().map(|field| comment(field)))),
        ("dataType", texts(each().map(|field| Some(type_name(field))))),
        ("nullable", flags(each().map(|field| field.is_nullable()))),
        ("isPartition", flags(each().map(|field| arrangement.partition_by.contains(field.name())))),
        ("isBucket", flags(each().map(|field| is_bucket(field.name())))),
        ("isCluster", flags(each().map(|_| false))),
    ])?)
}

pub fn text(value: &str) -> Result<RecordBatch> {
    Ok(RecordBatch::try_from_iter([("value", texts([Some(value)]))])?)
}

pub fn flag(value: bool) -> Result<RecordBatch> {
    Ok(RecordBatch::try_from_iter([("value", flags([value]))])?)
}

pub fn nothing() -> RecordBatch {
    RecordBatch::new_empty(Arc::new(Schema::empty()))
}

fn texts(values: impl IntoIterator<Item = Option<impl AsRef<str>>>) -> ArrayRef {
    Arc::new(StringArray::from_iter(values))
}

fn nulls(count: usize) -> ArrayRef {
    Arc::new(StringArray::new_null(count))
}

fn flags(values: impl IntoIterator<Item = bool>) -> ArrayRef {
    Arc::new(BooleanArray::from(Vec::from_iter(values)))
}
