//! `spark.catalog`, for a catalog that holds one empty database and the session's temporary views.

use std::sync::Arc;

use arrow::array::{ArrayRef, BooleanArray, ListBuilder, RecordBatch, StringArray, StringBuilder};
use arrow::datatypes::Schema;
use firesteel_sql::plan::Node;
use firesteel_sql::{Relation, Session, parser};
use firesteel_types::{Result, SparkError, data_type};

use crate::proto::catalog::CatType;
use crate::storage;

const CATALOG: &str = "spark_catalog";
const DATABASE: &str = "default";

pub async fn answer(session: &Session, call: &CatType) -> Result<RecordBatch> {
    match call {
        CatType::CurrentCatalog(_) => value(texts([Some(CATALOG)])),
        CatType::CurrentDatabase(_) => value(texts([Some(DATABASE)])),
        CatType::DatabaseExists(call) => value(flags([is_default(&call.db_name)])),
        CatType::SetCurrentDatabase(call) => check_database(&call.db_name).map(|()| nothing()),
        CatType::ListTables(call) if call.pattern.is_none() => {
            check_database(call.db_name.as_deref().unwrap_or(DATABASE))?;
            tables(session.view_names())
        }
        CatType::TableExists(call) => {
            let exists = call.db_name.is_none() && has_view(session, &call.table_name)?;
            value(flags([exists]))
        }
        CatType::ListColumns(call) => {
            let name = call.db_name.iter().cloned().chain(parser::name(&call.table_name)?).collect();
            columns(&session.resolve(Node::Table(name).into()).await?.schema())
        }
        CatType::DropTempView(call) => {
            value(flags([view_name(&call.view_name)?.is_some_and(|name| session.drop_view(&name))]))
        }
        CatType::CacheTable(call) => {
            let level = storage::level_from_proto(call.storage_level);
            session.persist(&table(session, &call.table_name).await?, level).await.map(|()| nothing())
        }
        CatType::IsCached(call) => {
            value(flags([session.storage_level(&table(session, &call.table_name).await?).is_some()]))
        }
        CatType::UncacheTable(call) => {
            session.unpersist(&table(session, &call.table_name).await?);
            Ok(nothing())
        }
        CatType::ClearCache(_) => {
            session.clear_cache();
            Ok(nothing())
        }
        other => Err(SparkError::unsupported(format_args!("`catalog.{}`", method_name(other)))),
    }
}

async fn table(session: &Session, name: &str) -> Result<Relation> {
    session.resolve(Node::Table(parser::name(name)?).into()).await
}

/// Unquotes a name, unless it has several parts and so cannot be a temporary view's.
pub fn view_name(text: &str) -> Result<Option<String>> {
    Ok(<[String; 1]>::try_from(parser::name(text)?).ok().map(|[name]| name))
}

fn has_view(session: &Session, text: &str) -> Result<bool> {
    let Some(name) = view_name(text)? else { return Ok(false) };
    let case_sensitive = session.settings().case_sensitive;
    let matches =
        |view: &String| *view == name || !case_sensitive && view.to_lowercase() == name.to_lowercase();
    Ok(session.view_names().iter().any(matches))
}

fn is_default(database: &str) -> bool {
    let database = database.to_ascii_lowercase();
    database == DATABASE || database.split_once('.') == Some((CATALOG, DATABASE))
}

fn check_database(name: &str) -> Result<()> {
    if is_default(name) {
        return Ok(());
    }
    Err(SparkError::analysis("SCHEMA_NOT_FOUND", format!("There is no schema `{name}`, only `{DATABASE}`.")))
}

fn tables(mut names: Vec<String>) -> Result<RecordBatch> {
    names.sort_by_key(|name| name.to_lowercase());
    let each = || names.iter();
    let mut namespaces = ListBuilder::new(StringBuilder::new());
    each().for_each(|_| namespaces.append(true));
    Ok(RecordBatch::try_from_iter([
        ("name", texts(each().map(|name| Some(name.as_str())))),
        ("catalog", texts(each().map(|_| None))),
        ("namespace", Arc::new(namespaces.finish())),
        ("description", texts(each().map(|_| None))),
        ("tableType", texts(each().map(|_| Some("TEMPORARY")))),
        ("isTemporary", flags(each().map(|_| true))),
    ])?)
}

fn columns(schema: &Schema) -> Result<RecordBatch> {
    let each = || schema.fields().iter();
    let types: Vec<_> = each().map(|field| data_type::name(field.data_type())).collect();
    Ok(RecordBatch::try_from_iter([
        ("name", texts(each().map(|field| Some(field.name().as_str())))),
        ("description", texts(each().map(|_| None))),
        ("dataType", texts(types.iter().map(|name| Some(name.as_str())))),
        ("nullable", flags(each().map(|field| field.is_nullable()))),
        ("isPartition", flags(each().map(|_| false))),
        ("isBucket", flags(each().map(|_| false))),
        ("isCluster", flags(each().map(|_| false))),
    ])?)
}

fn value(array: ArrayRef) -> Result<RecordBatch> {
    Ok(RecordBatch::try_from_iter([("value", array)])?)
}

fn nothing() -> RecordBatch {
    RecordBatch::new_empty(Arc::new(Schema::empty()))
}

fn texts<'a>(values: impl IntoIterator<Item = Option<&'a str>>) -> ArrayRef {
    Arc::new(StringArray::from_iter(values))
}

fn flags(values: impl IntoIterator<Item = bool>) -> ArrayRef {
    Arc::new(BooleanArray::from(Vec::from_iter(values)))
}

/// Each message is named after its method: `ListFunctions` is `listFunctions`.
fn method_name(call: &CatType) -> String {
    if let CatType::ListTables(_) = call {
        return "listTables(pattern=…)".into();
    }
    let mut name: String = format!("{call:?}").chars().take_while(char::is_ascii_alphabetic).collect();
    name.get_mut(..1).into_iter().for_each(str::make_ascii_lowercase);
    name
}
