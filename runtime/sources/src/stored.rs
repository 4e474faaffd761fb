//! The files of a table in the catalog. They are listed when a query runs, so a view sees what was inserted after it.

use std::collections::BTreeSet;
use std::sync::Arc;

use arrow::datatypes::{Field, Fields, Schema, SchemaRef};
use async_trait::async_trait;
use datafusion::catalog::{Session, TableProvider};
use datafusion::logical_expr::{Expr, TableProviderFilterPushDown, TableType};
use datafusion::physical_plan::ExecutionPlan;
use firesteel_functions::options::Options;
use firesteel_types::Result;
use itertools::Itertools;
use parking_lot::Mutex;

use crate::commit::Folder;
use crate::files::{Location, Registered, and_file_name, can_prune_by};
use crate::format::{Format, Kind};
use crate::stores::HadoopConf;
use crate::table::FileTable;
use crate::write::{Arrangement, Outcome};
use crate::{Context, ReadRequest};

#[derive(Clone, Debug)]
pub struct StoredFiles {
    pub format: String,
    /// A URL.
    pub location: String,
    pub options: Vec<(String, String)>,
    /// The partition columns come last.
    pub fields: Fields,
    pub arrangement: Arrangement,
    /// The subfolders that count. As in Spark, one that someone else made does not until the table is repaired.
    partitions: Arc<Mutex<BTreeSet<String>>>,
}

impl StoredFiles {
    /// Without a schema in `request`, it and the partition columns are those of the files at its one path.
    pub async fn define(
        request: ReadRequest,
        mut arrangement: Arrangement,
        state: &dyn Session,
    ) -> Result<Self> {
        let ReadRequest { format, options, context, .. } = request.clone();
        let location = Location::parse(request.paths.first().map_or("", String::as_str))?.url();
        let fields = match &request.schema {
            Some(schema) => schema.fields().clone(),
            None => {
                let found = FileTable::open(request, None, state).await?;
                arrangement.partition_by = found.partition_names();
                found.schema().fields().clone()
            }
        };
        let arrangement = arrangement.checked(&fields, &context.settings)?;
        let place =
            |field: &&Arc<Field>| arrangement.partition_by.iter().position(|name| name == field.name());
        let fields: Fields =
            fields.iter().sorted_by_key(place).map(|field| Field::clone(field).with_nullable(true)).collect();
        let reader = Format::new(
            Kind::named(&format)?,
            &mut Options::new(options.clone()),
            context.settings.time_zone,
            &context,
        )?;
        reader.check(&fields[..fields.len() - arrangement.partition_by.len()].into(), &context)?;
        Ok(Self { format, location, options, fields, arrangement, partitions: Arc::default() })
    }

    pub fn table(&self, context: Context) -> Arc<dyn TableProvider> {
        let plain = self.fields.iter().map(|field| Field::new(field.name(), field.data_type().clone(), true));
        Arc::new(StoredTable {
            files: self.clone(),
            schema: Arc::new(Schema::new(plain.collect_vec())),
            context,
        })
    }

    pub fn partitions(&self) -> Vec<String> {
        self.partitions.lock().iter().cloned().collect()
    }

    pub fn note(&self, outcome: Outcome) {
        let mut partitions = self.partitions.lock();
        partitions.retain(|partition| !outcome.has_emptied(partition));
        partitions.extend(outcome.added);
    }

    /// Lets every subfolder count that is named after the partition columns.
    pub async fn recover_partitions(&self, context: &Context) -> Result<()> {
        let (columns, names) = (&self.arrangement.partition_by, context.names());
        let is_named_after = |(folder, column): (&str, &String)| {
            folder.split_once('=').is_some_and(|(name, _)| names.same(&crate::files::unescape(name), column))
        };
        let files = self.folder(context)?.contents("").await?;
        let folders = files.iter().filter_map(|name| Some(name.rsplit_once('/')?.0));
        let folders = folders.filter(|folder| {
            folder.split('/').count() == columns.len() && folder.split('/').zip(columns).all(is_named_after)
        });
        self.partitions.lock().extend(folders.map(str::to_owned));
        Ok(())
    }

    pub async fn has_files(&self, context: &Context) -> Result<bool> {
        Ok(!self.folder(context)?.contents("").await?.is_empty())
    }

    /// Removes all rows at once, and keeps the partitions.
    pub async fn truncate(&self, context: &Context) -> Result<()> {
        self.folder(context)?.empty().await
    }

    pub async fn delete(&self, context: &Context) -> Result<()> {
        self.folder(context)?.delete().await
    }

    fn folder(&self, context: &Context) -> Result<Folder> {
        Location::parse(&self.location)?
            .folder(&HadoopConf::gather(&context.conf, &mut self.options.clone())?)
    }
}

#[derive(Clone, Debug)]
pub struct StoredTable {
    pub files: StoredFiles,
    schema: SchemaRef,
    context: Context,
}

impl StoredTable {
    pub fn with_file_names(&self) -> Self {
        Self { schema: and_file_name(&self.schema), ..self.clone() }
    }

    pub async fn open(&self, state: &dyn Session) -> Result<FileTable> {
        let StoredFiles { format, location, options, fields, arrangement, partitions } = &self.files;
        let request = ReadRequest {
            format: format.clone(),
            paths: vec![location.clone()],
            schema: Some(Schema::new(fields.clone())),
            predicates: Vec::new(),
            options: options.clone(),
            context: self.context.clone(),
        };
        let registered = match arrangement.partition_by.is_empty() {
            true => Registered::Whole,
            false => Registered::Partitions(partitions.lock().clone()),
        };
        let table = FileTable::open(request, Some(registered), state).await?;
        if self.schema.fields().len() > fields.len() { table.with_file_names() } else { Ok(table) }
    }
}

#[async_trait]
impl TableProvider for StoredTable {
    fn schema(&self) -> SchemaRef {
        self.schema.clone()
    }

    fn table_type(&self) -> TableType {
        TableType::Base
    }

    fn supports_filters_pushdown(
        &self,
        filters: &[&Expr],
    ) -> datafusion::error::Result<Vec<TableProviderFilterPushDown>> {
        Ok(filters.iter().map(|filter| can_prune_by(filter, &self.files.arrangement.partition_by)).collect())
    }

    async fn scan(
        &self,
        state: &dyn Session,
        projection: Option<&Vec<usize>>,
        filters: &[Expr],
        limit: Option<usize>,
    ) -> datafusion::error::Result<Arc<dyn ExecutionPlan>> {
        let table = self.open(state).await?;
        let wanted =
            projection.map_or_else(|| Ok(self.schema.as_ref().clone()), |own| self.schema.project(own))?;
        let projection =
            wanted.fields().iter().map(|field| table.schema().index_of(field.name())).try_collect()?;
        table.scan(state, Some(&projection), filters, limit).await
    }
}
