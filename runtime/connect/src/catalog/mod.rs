//! `spark.catalog`. A call that SQL has too becomes that command.

mod rows;

use arrow::array::RecordBatch;
use arrow::compute::concat_batches;
use arrow::datatypes::{DataType, Schema};
use firesteel_sql::catalog::{CATALOG, TableKind};
use firesteel_sql::plan::{
    Command, Inspection, Name, NewTable, Node, Statement, Storage, StorageCommand, ViewName,
};
use firesteel_sql::{Relation, Session, matches_pattern, parser};
use firesteel_types::{Result, SparkError};
use futures::TryStreamExt;
use itertools::Itertools;

use self::rows::{Entry, flag, nothing, text};
use crate::lower::sorted;
use crate::proto::catalog::CatType;
use crate::{proto, storage, types};

pub async fn answer(session: &Session, call: &CatType) -> Result<RecordBatch> {
    if let Some(command) = command(call)? {
        let relation = session.execute(Statement::Command(command)).await?;
        let batches: Vec<_> = session.stream(&relation, Command::PURPOSE).await?.try_collect().await?;
        return Ok(concat_batches(
            &batches.first().map_or_else(|| relation.schema(), RecordBatch::schema),
            &batches,
        )?);
    }
    match call {
        CatType::CurrentCatalog(_) => text(CATALOG),
        CatType::ListCatalogs(call) => rows::catalogs(&matching([CATALOG], |name| name, &call.pattern)),
        CatType::CurrentDatabase(_) => text(&session.settings().current_schema),
        CatType::DatabaseExists(call) => flag(session.database(&parser::name(&call.db_name)?).is_ok()),
        CatType::GetDatabase(call) => rows::databases(&[session.database(&parser::name(&call.db_name)?)?]),
        CatType::ListDatabases(call) => {
            rows::databases(&matching(session.databases()?, |own| &own.name, &call.pattern))
        }
        CatType::ListTables(call) => list(session, &call.db_name, &call.pattern, false),
        CatType::ListViews(call) => list(session, &call.db_name, &call.pattern, true),
        CatType::TableExists(call) => {
            flag(entry(session, &qualified(&call.db_name, &call.table_name)?).is_ok())
        }
        CatType::GetTable(call) => {
            rows::tables(&[entry(session, &qualified(&call.db_name, &call.table_name)?)?])
        }
        CatType::ListColumns(call) => columns(session, qualified(&call.db_name, &call.table_name)?).await,
        CatType::FunctionExists(call) => flag(session.has_function(&call.function_name)),
        CatType::ListFunctions(call) => {
            rows::functions(&matching(session.function_names(true, true), |name| name, &call.pattern))
        }
        CatType::GetFunction(call) => {
            session.check_function(&call.function_name)?;
            rows::functions(std::slice::from_ref(&call.function_name))
        }
        CatType::DropTempView(call) => drop_view(session, &call.view_name, false),
        CatType::DropGlobalTempView(call) => drop_view(session, &call.view_name, true),
        CatType::CacheTable(call) => {
            let level = storage::level_from_proto(call.storage_level);
            session.persist(&table(session, &call.table_name).await?, level).await.map(|()| nothing())
        }
        CatType::IsCached(call) => {
            flag(session.storage_level(&table(session, &call.table_name).await?).is_some())
        }
        _ => Err(SparkError::unsupported("this call of `spark.catalog`")),
    }
}

fn command(call: &CatType) -> Result<Option<Command>> {
    use parser::name;
    let inspect = |table, inspection| name(table).map(|name| Command::Inspect { name, inspection });
    Ok(Some(match call {
        CatType::SetCurrentCatalog(call) => Command::UseCatalog(call.catalog_name.clone()),
        CatType::SetCurrentDatabase(call) => Command::UseSchema(name(&call.db_name)?),
        CatType::RefreshTable(call) => Command::Refresh(name(&call.table_name)?),
        CatType::RefreshByPath(call) => Command::RefreshPath(call.path.clone()),
        CatType::UncacheTable(call) => Command::Uncache { name: name(&call.table_name)?, if_exists: false },
        CatType::ClearCache(_) => Command::ClearCache,
        CatType::DropView(call) => {
            Command::DropView { name: name(&call.view_name)?, if_exists: call.if_exists }
        }
        CatType::ListPartitions(call) => inspect(&call.table_name, Inspection::Partitions)?,
        CatType::GetTableProperties(call) => inspect(&call.table_name, Inspection::Properties)?,
        CatType::GetCreateTableString(call) if !call.as_serde => {
            inspect(&call.table_name, Inspection::Definition)?
        }
        other => return Ok(storage_command(other)?.map(Command::from)),
    }))
}

fn storage_command(call: &CatType) -> Result<Option<StorageCommand>> {
    use parser::name;
    Ok(Some(match call {
        CatType::CreateTable(call) => create_table(call)?,
        CatType::DropTable(call) => {
            StorageCommand::DropTable { name: name(&call.table_name)?, if_exists: call.if_exists }
        }
        CatType::TruncateTable(call) => StorageCommand::Truncate(name(&call.table_name)?),
        CatType::AnalyzeTable(call) => StorageCommand::Analyze(name(&call.table_name)?),
        CatType::RecoverPartitions(call) => StorageCommand::RecoverPartitions(name(&call.table_name)?),
        CatType::CreateDatabase(call) => {
            let mut database = NewTable { name: name(&call.db_name)?, ..NewTable::default() };
            database.properties.extend(call.properties.clone());
            database.comment = database.properties.remove("comment");
            database.storage.path = database.properties.remove("location");
            StorageCommand::CreateDatabase { database, if_not_exists: call.if_not_exists }
        }
        CatType::DropDatabase(call) => StorageCommand::DropDatabase {
            name: name(&call.db_name)?,
            if_exists: call.if_exists,
            cascade: call.cascade,
        },
        _ => return Ok(None),
    }))
}

fn create_table(call: &proto::CreateTable) -> Result<StorageCommand> {
    let schema = match call.schema.as_ref().map(types::from_proto).transpose()? {
        Some(DataType::Struct(fields)) if !fields.is_empty() => Some(Schema::new(fields)),
        _ => None,
    };
    let storage = Storage {
        format: call.source.clone(),
        path: call.path.clone(),
        options: sorted(&call.options),
        ..Storage::default()
    };
    let comment = call.description.clone().filter(|text| !text.is_empty());
    let table = NewTable { name: parser::name(&call.table_name)?, storage, comment, ..NewTable::default() };
    Ok(StorageCommand::CreateTable { table, schema, if_not_exists: false })
}

fn matching<T>(
    items: impl IntoIterator<Item = T>,
    name: impl Fn(&T) -> &str,
    pattern: &Option<String>,
) -> Vec<T> {
    items.into_iter().filter(|item| matches_pattern(name(item), pattern.as_deref())).collect()
}

fn qualified(database: &Option<String>, name: &str) -> Result<Name> {
    Ok(database.iter().cloned().chain(parser::name(name)?).collect())
}

fn list(
    session: &Session,
    database: &Option<String>,
    pattern: &Option<String>,
    only_views: bool,
) -> Result<RecordBatch> {
    let (mut stored, temporary) =
        session.tables_and_views(&database.as_deref().map(parser::name).transpose()?.unwrap_or_default())?;
    stored.retain(|table| !only_views || table.kind == TableKind::View);
    let entries = stored.into_iter().map_into().chain(temporary.into_iter().map_into());
    rows::tables(&matching(entries, |entry: &Entry| &entry.name, pattern))
}

fn entry(session: &Session, name: &[String]) -> Result<Entry> {
    let temporary = ViewName::of(name).filter(|view| session.has_view(view));
    temporary.map_or_else(|| session.stored_table(name).map(Entry::from), |view| Ok(view.into()))
}

async fn columns(session: &Session, name: Name) -> Result<RecordBatch> {
    let stored = session.table_for("listColumns", &name).ok();
    let arrangement = stored.and_then(|table| Some(table.files()?.arrangement.clone())).unwrap_or_default();
    rows::columns(&session.resolve(Node::Table(name).into()).await?.schema(), &arrangement)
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
    flag(view_name(name, global).is_ok_and(|view| session.drop_view(&view)))
}
