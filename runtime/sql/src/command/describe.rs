//! What `DESCRIBE` and `SHOW` say of one table or database.

use std::sync::Arc;

use arrow::array::StringViewArray;
use arrow::datatypes::{DataType, Field, FieldRef, Fields};
use firesteel_conf::redact::names_a_secret;
use firesteel_functions::json::quote_name;
use firesteel_sources::{StoredFiles, hadoop_spelling};
use firesteel_types::data_type::{self, METADATA_KEY};
use firesteel_types::{Result, SparkError};
use itertools::Itertools;
use serde_json::Value;

use super::storage::partitioned;
use super::{REDACTED, Table, strings};
use crate::Session;
use crate::catalog::{self, CATALOG, TableKind};
use crate::parser::DECLARED_TYPE;
use crate::plan::{Inspection, Name, Node, Query};

const COLLATION: &str = " COLLATE UTF8_BINARY";

/// A name, a type and a comment.
type Row = (String, String, Option<String>);

fn noted(field: &Field, key: &str) -> Option<String> {
    let metadata: Value = serde_json::from_str(field.metadata().get(METADATA_KEY)?).ok()?;
    metadata.get(key)?.as_str().map(str::to_owned)
}

pub fn comment(field: &Field) -> Option<String> {
    noted(field, "comment")
}

pub fn declared_type(field: &Field) -> Option<String> {
    noted(field, DECLARED_TYPE)
}

pub fn type_name(field: &Field) -> String {
    declared_type(field).unwrap_or_else(|| data_type::name(field.data_type()))
}

fn column(field: &FieldRef) -> Row {
    (field.name().clone(), type_name(field), comment(field))
}

fn detail(name: &str, value: impl Into<String>) -> Row {
    (name.to_owned(), value.into(), Some(String::new()))
}

fn hidden<'a>((key, value): (&'a String, &'a String)) -> (&'a str, &'a str) {
    (key, if names_a_secret(key) { REDACTED } else { value })
}

impl Session {
    pub(super) async fn describe(&self, query: Query, extended: bool) -> Result<Table> {
        let stored = if let Node::Table(name) = query.node.as_ref() {
            self.table_for("DESCRIBE", name).ok()
        } else {
            None
        };
        let fields = self.resolve(query).await?.schema().fields().clone();
        let mut rows = fields.iter().map(column).collect_vec();
        if let Some(table) = stored {
            rows.extend(table.files().map(|files| partition_rows(files, &fields)).unwrap_or_default());
            rows.extend(if extended { detail_rows(&table) } else { Vec::new() });
        }
        Ok(vec![
            ("col_name", strings(rows.iter().map(|row| &row.0))),
            ("data_type", strings(rows.iter().map(|row| &row.1))),
            ("comment", Arc::new(StringViewArray::from_iter(rows.iter().map(|row| row.2.as_ref())))),
        ])
    }

    pub(super) async fn describe_column(&self, table: Query, column: &[String]) -> Result<Table> {
        let (schema, name) = (self.resolve(table).await?.schema(), column.join("."));
        let field = schema.fields().iter().find(|field| field.name().eq_ignore_ascii_case(&name));
        let field = field.ok_or_else(|| {
            SparkError::analysis("COLUMN_NOT_FOUND", format!("The column `{name}` cannot be found."))
        })?;
        let comment = comment(field).unwrap_or_else(|| "NULL".into());
        Ok(vec![
            ("info_name", strings(["col_name", "data_type", "comment"])),
            ("info_value", strings([name, type_name(field), comment])),
        ])
    }

    pub(super) fn inspect(&self, name: &Name, inspection: &Inspection) -> Result<Table> {
        Ok(match inspection {
            Inspection::Partitions => {
                let table = self.table_for("SHOW PARTITIONS", name)?;
                let files = partitioned(
                    &table,
                    "SHOW PARTITIONS",
                    "INVALID_PARTITION_OPERATION.PARTITION_SCHEMA_IS_EMPTY",
                )?;
                vec![("partition", strings(files.partitions()))]
            }
            Inspection::Properties => {
                let table = self.table_for("SHOW TBLPROPERTIES", name)?;
                let (keys, values): (Vec<_>, Vec<_>) = table.properties.iter().map(hidden).unzip();
                vec![("key", strings(keys)), ("value", strings(values))]
            }
            Inspection::Definition => {
                vec![("createtab_stmt", strings([definition(&self.table_for("SHOW CREATE TABLE", name)?)?]))]
            }
            Inspection::Database { extended } => {
                let database = self.database(name)?;
                let properties = database
                    .properties
                    .iter()
                    .map(hidden)
                    .map(|(key, value)| format!("({key},{value})"))
                    .join(", ");
                let properties = if properties.is_empty() { properties } else { format!("({properties})") };
                let rows = [
                    ("Catalog Name", CATALOG.to_owned()),
                    ("Namespace Name", database.name),
                    ("Comment", database.comment),
                    ("Location", hadoop_spelling(&database.location)),
                ];
                let (names, values): (Vec<_>, Vec<_>) =
                    rows.into_iter().chain(extended.then_some(("Properties", properties))).unzip();
                vec![("info_name", strings(names)), ("info_value", strings(values))]
            }
        })
    }
}

fn partition_rows(files: &StoredFiles, fields: &Fields) -> Vec<Row> {
    let columns = fields
        .iter()
        .filter(|field| files.arrangement.partition_by.contains(field.name()))
        .map(column)
        .collect_vec();
    let heading = [
        detail("# Partition Information", ""),
        ("# col_name".into(), "data_type".into(), Some("comment".into())),
    ];
    if columns.is_empty() { columns } else { heading.into_iter().chain(columns).collect() }
}

fn detail_rows(table: &catalog::Table) -> Vec<Row> {
    let mut rows = vec![
        detail("", ""),
        detail("# Detailed Table Information", ""),
        detail("Catalog", CATALOG),
        detail("Database", &table.name.schema),
        detail("Table", &table.name.name),
        detail("Type", table.kind.name()),
    ];
    rows.extend(table.files().map(|files| detail("Provider", &files.format)));
    if let Some(buckets) = table.files().and_then(|files| files.arrangement.buckets.as_ref()) {
        let listed =
            |names: &[String]| format!("[{}]", names.iter().map(|name| format!("`{name}`")).join(", "));
        rows.push(detail("Num Buckets", buckets.count.to_string()));
        rows.extend([
            detail("Bucket Columns", listed(&buckets.by)),
            detail("Sort Columns", listed(&buckets.sorted_by)),
        ]);
    }
    rows.extend(table.comment.as_ref().map(|text| detail("Comment", text)));
    rows.extend(table.files().map(|files| detail("Location", hadoop_spelling(&files.location))));
    rows
}

fn definition(table: &catalog::Table) -> Result<String> {
    let files = table.files().ok_or_else(|| SparkError::unsupported("SHOW CREATE TABLE of a view"))?;
    let text = |text: &str| format!("'{}'", text.replace('\\', "\\\\").replace('\'', "\\'"));
    let names = |names: &[String]| format!("({})", names.iter().map(|name| quote_name(name)).join(", "));
    let block = |lines: Vec<String>| format!("(\n  {})", lines.join(",\n  "));
    let pairs = |pairs: Vec<(&String, &String)>| {
        let lines = pairs
            .into_iter()
            .sorted()
            .map(hidden)
            .map(|(key, value)| format!("{} = {}", text(key), text(value)));
        Some(lines.collect_vec()).filter(|lines| !lines.is_empty()).map(block)
    };
    let column = |field: &FieldRef| {
        let data_type =
            declared_type(field).map_or_else(|| ddl(field.data_type()), |own| own.to_uppercase() + COLLATION);
        let comment = comment(field).map(|own| format!(" COMMENT {}", text(&own))).unwrap_or_default();
        format!("{} {data_type}{comment}", quote_name(field.name()))
    };
    let (partition_by, buckets) = (&files.arrangement.partition_by, files.arrangement.buckets.as_ref());
    let clauses = [
        (
            "CREATE TABLE",
            Some(format!(
                "{} {}",
                table.name.parts().join("."),
                block(files.fields.iter().map(column).collect())
            )),
        ),
        ("USING", Some(files.format.clone())),
        ("OPTIONS", pairs(files.options.iter().map(|(key, value)| (key, value)).collect())),
        ("PARTITIONED BY", (!partition_by.is_empty()).then(|| names(partition_by))),
        ("CLUSTERED BY", buckets.map(|own| names(&own.by))),
        ("SORTED BY", buckets.filter(|own| !own.sorted_by.is_empty()).map(|own| names(&own.sorted_by))),
        ("INTO", buckets.map(|own| format!("{} BUCKETS", own.count))),
        ("COMMENT", table.comment.as_deref().map(text)),
        ("LOCATION", (table.kind == TableKind::External).then(|| text(&hadoop_spelling(&files.location)))),
        ("TBLPROPERTIES", pairs(table.properties.iter().collect())),
    ];
    Ok(clauses.into_iter().filter_map(|(name, rest)| Some(format!("{name} {}\n", rest?))).collect())
}

fn ddl(of: &DataType) -> String {
    let field = |field: &FieldRef| format!("{}: {}", quote_name(field.name()), ddl(field.data_type()));
    match of {
        DataType::Utf8View => format!("STRING{COLLATION}"),
        DataType::List(element) => format!("ARRAY<{}>", ddl(element.data_type())),
        _ if let Some((key, value)) = data_type::map_entry(of) => {
            format!("MAP<{}, {}>", ddl(key), ddl(value))
        }
        _ if let Some(fields) = data_type::struct_fields(of) => {
            format!("STRUCT<{}>", fields.iter().map(field).join(", "))
        }
        _ => data_type::sql_name(of),
    }
}
