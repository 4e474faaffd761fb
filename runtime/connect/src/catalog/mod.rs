//! `spark.catalog`, for a catalog that holds one empty database and the session's temporary views.

use std::sync::Arc;

use arrow::array::{ArrayRef, BooleanArray, ListBuilder, RecordBatch, StringArray, StringBuilder};
use arrow::datatypes::Schema;
use firesteel_sql::catalog::{CATALOG, SCHEMA, check_catalog, check_schema};
use firesteel_sql::plan::{Command, Node, Statement, ViewName};
use firesteel_sql::{Relation, Session, matches_pattern, parser};
use firesteel_types::{Result, SparkError, data_type};

use crate::proto::catalog::CatType;
use crate::storage;

pub async fn answer(session: &Session, call: &CatType) -> Result<RecordBatch> {
    match call {
        CatType::CurrentCatalog(_) => value(texts([Some(CATALOG)])),
        CatType::SetCurrentCatalog(call) => check_catalog(&call.catalog_name).map(|()| nothing()),
        CatType::ListCatalogs(call) => {
            let names = [CATALOG].into_iter().filter(|name| matches_pattern(name, call.pattern.as_deref()));
            let columns =
                [("name", texts(names.clone().map(Some))), ("description", texts(names.map(|_| None)))];
            Ok(RecordBatch::try_from_iter(columns)?)
        }
        CatType::CurrentDatabase(_) => value(texts([Some(SCHEMA)])),
        CatType::DatabaseExists(call) => value(flags([check_schema(&call.db_name).is_ok()])),
        CatType::SetCurrentDatabase(call) => check_schema(&call.db_name).map(|()| nothing()),
        CatType::ListTables(call) => {
            let schema = call.db_name.as_deref().unwrap_or(SCHEMA);
            let scopes: &[bool] = match schema.eq_ignore_ascii_case(ViewName::GLOBAL_SCHEMA) {
                true => &[true, false],
                false => check_schema(schema).map(|()| &[false])?,
            };
            let of_scope = |&global: &bool| {
                session.view_names(global).into_iter().map(move |name| ViewName { name, global })
            };
            let views = scopes
                .iter()
                .flat_map(of_scope)
                .filter(|view| matches_pattern(&view.name, call.pattern.as_deref()));
            tables(&views.collect::<Vec<_>>())
        }
        CatType::TableExists(call) => {
            let name: Vec<_> = call.db_name.iter().cloned().chain(parser::name(&call.table_name)?).collect();
            value(flags([ViewName::of(&name).is_some_and(|view| session.has_view(&view))]))
        }
        CatType::GetTable(call) if call.db_name.is_none() => {
            table(session, &call.table_name).await?;
            tables(ViewName::of(&parser::name(&call.table_name)?).as_slice())
        }
        CatType::RefreshTable(call) => {
            let refresh = Command::Refresh(parser::name(&call.table_name)?);
            session.execute(Statement::Command(refresh)).await.map(|_| nothing())
        }
        CatType::FunctionExists(call) => value(flags([session.has_function(&call.function_name)])),
        CatType::ListColumns(call) => {
            let name = call.db_name.iter().cloned().chain(parser::name(&call.table_name)?).collect();
            columns(&session.resolve(Node::Table(name).into()).await?.schema())
        }
        CatType::DropTempView(call) => drop_view(session, &call.view_name, false),
        CatType::DropGlobalTempView(call) => drop_view(session, &call.view_name, true),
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

pub fn view_name(text: &str, global: bool) -> Result<ViewName> {
    let name = <[String; 1]>::try_from(parser::name(text)?).map_err(|_| {
        let message = format!("A temporary view's name has one part, unlike {text}.");
        SparkError::analysis("TEMP_VIEW_NAME_TOO_MANY_NAME_PARTS", message)
    });
    name.map(|[name]| ViewName { name, global })
}

fn drop_view(session: &Session, name: &str, global: bool) -> Result<RecordBatch> {
    value(flags([view_name(name, global).is_ok_and(|view| session.drop_view(&view))]))
}

fn tables(views: &[ViewName]) -> Result<RecordBatch> {
    let each = || views.iter();
    let mut namespaces = ListBuilder::new(StringBuilder::new());
    each().for_each(|view| namespaces.append_value(view.global.then_some(Some(ViewName::GLOBAL_SCHEMA))));
    Ok(RecordBatch::try_from_iter([
        ("name", texts(each().map(|view| Some(view.name.as_str())))),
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
    let mut name: String = format!("{call:?}").chars().take_while(char::is_ascii_alphabetic).collect();
    name.get_mut(..1).into_iter().for_each(str::make_ascii_lowercase);
    name
}
