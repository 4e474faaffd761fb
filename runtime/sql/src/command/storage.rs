//! Makes, changes and drops databases, stored tables and lasting views.

use std::sync::Arc;

use arrow::datatypes::Schema;
use firesteel_sources::{Kind, ReadRequest, StoredFiles};
use firesteel_types::{Result, SparkError};

use super::write::storage_of;
use crate::Session;
use crate::cache::overlap;
use crate::catalog::stored::{self, already_exists, check_name, not_for_views, schema_name};
use crate::catalog::{DEFAULT_SCHEMA, Database, Table, TableKind, TableName, View, fold, not_found};
use crate::plan::{Insert, Name, NewTable, Query, SaveMode, StorageCommand, Targets, ViewName};

impl Session {
    /// `purpose` is what the UI calls the job, if there is one.
    pub async fn store(&self, command: StorageCommand, purpose: &str) -> Result<()> {
        let context = self.0.context(&self.settings());
        match command {
            StorageCommand::Save { query, storage, mode } => self.save(query, storage, mode, purpose).await,
            StorageCommand::SaveAsTable { query, table, mode } => {
                self.save_as_table(query, table, mode, purpose).await
            }
            StorageCommand::Insert(insert) => self.insert(insert, purpose).await,
            StorageCommand::CreateTable { table, schema, if_not_exists } => {
                match self.stored_table(&table.name) {
                    Ok(_) if if_not_exists => Ok(()),
                    Ok(old) => Err(already_exists(&old.name)),
                    Err(_) => stored::insert(self.define_table(table, schema, None).await?, false),
                }
            }
            StorageCommand::CreateView { view, query, mode } => {
                self.create_stored_view(view, query, mode).await
            }
            StorageCommand::DropTable { name, if_exists } => self.drop_named(&name, if_exists, false).await,
            StorageCommand::Truncate(name) => {
                let table = self.table_for("TRUNCATE TABLE", &name)?;
                let files = table.files_for("TRUNCATE TABLE")?;
                if table.kind == TableKind::External {
                    let message =
                        format!("TRUNCATE TABLE is not allowed on the external table {}.", table.name);
                    return Err(SparkError::analysis("UNSUPPORTED_FEATURE.TABLE_OPERATION", message));
                }
                files.truncate(&context).await?;
                self.refresh_path(&files.location).await
            }
            StorageCommand::RecoverPartitions(name) => {
                let table = self.table_for("REPAIR TABLE", &name)?;
                let files = partitioned(&table, "REPAIR TABLE", "NOT_A_PARTITIONED_TABLE")?;
                files.recover_partitions(&context).await?;
                self.refresh_path(&files.location).await
            }
            StorageCommand::Analyze(name) => {
                self.table_for("ANALYZE TABLE", &name)?;
                tracing::warn!("ANALYZE TABLE has no effect: Firesteel takes its statistics from the files.");
                Ok(())
            }
            StorageCommand::SetProperties { name, changes } => {
                let mut table = self.table_for("ALTER TABLE", &name)?;
                for (key, value) in changes {
                    table.properties.remove(&key);
                    table.properties.extend(value.map(|value| (key, value)));
                }
                stored::insert(table, true)
            }
            StorageCommand::CreateDatabase { database, if_not_exists } => {
                self.create_database(database, if_not_exists)
            }
            StorageCommand::DropDatabase { name, if_exists, cascade } => match self.database(&name) {
                Err(_) if if_exists => Ok(()),
                database => self.drop_database(&database?, cascade).await,
            },
        }
    }

    /// The stored table, unless a temporary view hides it.
    pub fn table_for(&self, command: &str, name: &[String]) -> Result<Table> {
        match ViewName::of(name).filter(|view| self.has_view(view)) {
            Some(view) => Err(not_for_views(command, &view)),
            None => self.stored_table(name),
        }
    }

    /// Its database exists.
    fn new_name(&self, name: &[String]) -> Result<(Database, TableName)> {
        let (own, qualifier) = name.split_last().ok_or_else(|| not_found(name))?;
        let database = self.database(qualifier)?;
        check_name(own)?;
        let name = TableName { schema: database.name.clone(), name: fold(own, &self.settings()) };
        Ok((database, name))
    }

    /// `replaced` may have left files in its place.
    async fn define_table(
        &self,
        mut new: NewTable,
        schema: Option<Schema>,
        replaced: Option<&Table>,
    ) -> Result<Table> {
        new.storage.gather_path();
        let (NewTable { name, storage, comment, properties }, context) =
            (new, self.0.context(&self.settings()));
        let (database, name) = self.new_name(&name)?;
        let kind = if storage.path.is_some() { TableKind::External } else { TableKind::Managed };
        let path = storage
            .path
            .unwrap_or_else(|| format!("{}/{}", database.location.trim_end_matches('/'), name.name));
        let format = self.0.format_or_default(storage.format);
        let request = ReadRequest {
            format,
            paths: vec![path],
            schema,
            predicates: Vec::new(),
            options: storage.options,
            context: context.clone(),
        };
        let files = StoredFiles::define(request, storage.arrangement, &self.0.state()).await?;
        let is_in_place = replaced.and_then(Table::files).is_some_and(|old| old.location == files.location);
        if kind == TableKind::Managed && !is_in_place && files.has_files(&context).await? {
            let message = format!(
                "Cannot name the managed table as {name}, as its associated location '{}' already exists. Please \
                 pick a different table name, or remove the existing location first.",
                files.location
            );
            return Err(SparkError::analysis("LOCATION_ALREADY_EXISTS", message));
        }
        Ok(Table { name, kind, comment, properties, view: Arc::new(View::Files(files)) })
    }

    async fn save_as_table(&self, query: Query, new: NewTable, mode: SaveMode, purpose: &str) -> Result<()> {
        let old = self.stored_table(&new.name).ok();
        match (&old, mode) {
            (None, _) => {}
            (Some(_), SaveMode::Ignore) => return Ok(()),
            (Some(old), SaveMode::ErrorIfExists) => return Err(already_exists(&old.name)),
            (Some(old), SaveMode::Append) => return self.append_to(old, query, new, purpose).await,
            (Some(old), SaveMode::Overwrite) => drop(old.files_for("saveAsTable")?),
        }
        let relation = self.resolve(query).await?;
        let table = self.define_table(new, Some(relation.schema().as_ref().clone()), old.as_ref()).await?;
        let (files, context) = (table.files_for("saveAsTable")?, self.0.context(&self.settings()));
        // Spark would replace the files at a new table's path in every mode. We do only when asked to.
        if matches!(mode, SaveMode::ErrorIfExists | SaveMode::Ignore) && files.has_files(&context).await? {
            let message = format!(
                "Cannot create the table {} from a query: {} is not empty.",
                table.name, files.location
            );
            return Err(SparkError::analysis("LOCATION_ALREADY_EXISTS", message));
        }
        let mut storage = storage_of(files);
        storage.options.push(("partitionOverwriteMode".to_owned(), "static".to_owned()));
        let mode = if mode == SaveMode::Overwrite { mode } else { SaveMode::Append };
        self.write(self.rows(&relation, purpose).await?, storage, mode, Vec::new(), drop).await?;
        files.recover_partitions(&context).await?;
        stored::insert(table.clone(), old.is_some())?;
        match old.filter(|old| old.files().is_some_and(|old| !overlap(&old.location, &files.location))) {
            Some(moved) => self.delete_files(&moved).await,
            None => Ok(()),
        }
    }

    async fn append_to(&self, old: &Table, query: Query, mut new: NewTable, purpose: &str) -> Result<()> {
        new.storage.gather_path();
        let (files, wanted) = (old.files_for("saveAsTable")?, new.storage);
        let arrangement = wanted.arrangement.checked(&files.fields, &self.settings())?;
        let differences = [
            ("format", Kind::named(&self.0.format_or_default(wanted.format))? != Kind::named(&files.format)?),
            (
                "location",
                wanted
                    .path
                    .map(|path| firesteel_sources::url(&path))
                    .transpose()?
                    .is_some_and(|url| url != files.location),
            ),
            ("partitioning", arrangement.partition_by != files.arrangement.partition_by),
            ("bucketing", arrangement.buckets != files.arrangement.buckets),
            (
                "number of columns",
                self.resolve(query.clone()).await?.schema().fields().len() != files.fields.len(),
            ),
        ];
        if let Some((what, _)) = differences.iter().find(|(_, differs)| *differs) {
            let message =
                format!("The {what} of this write does not match that of the existing table {}.", old.name);
            return Err(SparkError::analysis("TABLE_DEFINITION_MISMATCH", message));
        }
        let (table, options) = (old.name.parts(), wanted.options);
        self.insert(
            Insert {
                table,
                query,
                overwrite: false,
                targets: Targets::ByName,
                partition: Vec::new(),
                options,
            },
            purpose,
        )
        .await
    }

    async fn create_stored_view(&self, new: NewTable, query: Query, mode: SaveMode) -> Result<()> {
        let (_, name) = self.new_name(&new.name)?;
        match (stored::find(&name), mode) {
            (Some(_), SaveMode::Ignore) => return Ok(()),
            (Some(old), SaveMode::Overwrite) if old.kind != TableKind::View => {
                return Err(wrong_kind(&old, "CREATE OR REPLACE VIEW"));
            }
            _ => {}
        }
        if let Some(temporary) =
            self.resolve_as(query.clone(), Some(name.to_string())).await?.temporary_view()
        {
            let message = format!(
                "Cannot create the persistent view {name}: it uses the temporary view `{temporary}`."
            );
            return Err(SparkError::analysis("INVALID_TEMP_OBJ_REFERENCE", message));
        }
        let view = Arc::new(View::Defined { query, settings: self.settings() });
        let NewTable { comment, properties, .. } = new;
        stored::insert(
            Table { name, kind: TableKind::View, comment, properties, view },
            mode == SaveMode::Overwrite,
        )
    }

    /// As in Spark, `DROP TABLE` drops views too.
    pub(super) async fn drop_named(&self, name: &Name, if_exists: bool, as_view: bool) -> Result<()> {
        if ViewName::of(name).is_some_and(|view| self.drop_view(&view)) {
            return Ok(());
        }
        match self.stored_table(name) {
            Err(_) if if_exists => Ok(()),
            Ok(table) if as_view && table.kind != TableKind::View => Err(wrong_kind(&table, "DROP VIEW")),
            table => self.drop_table(&table?).await,
        }
    }

    async fn drop_table(&self, table: &Table) -> Result<()> {
        stored::remove(&table.name);
        self.delete_files(table).await
    }

    async fn delete_files(&self, table: &Table) -> Result<()> {
        match table.files().filter(|_| table.kind == TableKind::Managed) {
            Some(files) => files.delete(&self.0.context(&self.settings())).await,
            None => Ok(()),
        }
    }

    fn create_database(&self, new: NewTable, if_not_exists: bool) -> Result<()> {
        let name = schema_name(&new.name, &self.settings()).unwrap_or_else(|| new.name.join("."));
        check_name(&name)?;
        let warehouse = self.database(&[DEFAULT_SCHEMA.to_owned()])?.location;
        let location =
            firesteel_sources::url(&new.storage.path.unwrap_or_else(|| format!("{warehouse}/{name}.db")))?;
        let message = format!("Cannot create schema `{name}` because it already exists.");
        let database =
            Database { name, comment: new.comment.unwrap_or_default(), location, properties: new.properties };
        match stored::insert_database(database) || if_not_exists {
            true => Ok(()),
            false => Err(SparkError::analysis("SCHEMA_ALREADY_EXISTS", message)),
        }
    }

    /// Spark deletes the database's whole folder. We delete only its managed tables.
    async fn drop_database(&self, database: &Database, cascade: bool) -> Result<()> {
        let tables = self.tables_in(database);
        if database.name == DEFAULT_SCHEMA {
            return Err(SparkError::analysis(
                "UNSUPPORTED_FEATURE.DROP_DATABASE",
                "The default database cannot be dropped.",
            ));
        }
        if !cascade && !tables.is_empty() {
            let message = format!(
                "Cannot drop the schema `{}` because it contains objects. Use CASCADE.",
                database.name
            );
            return Err(SparkError::analysis("SCHEMA_NOT_EMPTY", message));
        }
        for table in &tables {
            self.drop_table(table).await?;
        }
        stored::remove_database(&database.name);
        Ok(())
    }
}

pub(super) fn partitioned<'a>(table: &'a Table, command: &str, condition: &str) -> Result<&'a StoredFiles> {
    Some(table.files_for(command)?).filter(|files| !files.arrangement.partition_by.is_empty()).ok_or_else(
        || {
            SparkError::analysis(
                condition,
                format!("{command} is not allowed for {}, which is not partitioned.", table.name),
            )
        },
    )
}

fn wrong_kind(table: &Table, command: &str) -> SparkError {
    let message = format!(
        "The operation {command} does not apply to {}, whose type is {}.",
        table.name,
        table.kind.name()
    );
    SparkError::analysis("WRONG_COMMAND_FOR_OBJECT_TYPE", message)
}
