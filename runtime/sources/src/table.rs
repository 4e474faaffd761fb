//! Files as a table: the columns inside them, then those that their folders' names give.

use std::sync::Arc;

use arrow::datatypes::{Field, FieldRef, Fields, Schema, SchemaRef};
use async_trait::async_trait;
use datafusion::catalog::{Session, TableProvider};
use datafusion::logical_expr::{Expr, TableProviderFilterPushDown, TableType};
use datafusion::physical_plan::ExecutionPlan;
use datafusion::physical_plan::empty::EmptyExec;
use firesteel_functions::options::Options;
use firesteel_types::{Result, SparkError, data_type};
use serde::{Deserialize, Serialize};

use crate::ReadRequest;
use crate::files::{FileSet, Leniency, Registered, Search, and_file_name, can_prune_by};
use crate::format::{Format, Kind};
use crate::names::Names;
use crate::report::{unsupported_column, warn_unread};
use crate::stores::HadoopConf;

const MAX_SERIAL_ROWS: usize = 100_000;

/// Where a column's values come from, and its position there.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Origin {
    File(usize),
    Folder(usize),
}

/// What one query wants of a table.
pub struct Selection {
    pub files: FileSet,
    /// All the columns inside the files.
    pub file_fields: Fields,
    pub output: SchemaRef,
    /// One for each column of `output`.
    pub origins: Vec<Origin>,
    /// Only so few rows are wanted that one task should take them, in order, and stop.
    pub limit: Option<usize>,
}

#[derive(Clone, Debug)]
pub struct FileTable {
    format: Format,
    files: FileSet,
    file_fields: Fields,
    schema: SchemaRef,
    origins: Vec<Origin>,
    names: Names,
    max_partition_bytes: u64,
    pub roots: Vec<String>,
}

impl FileTable {
    pub fn file_names(&self) -> Vec<String> {
        self.files.names()
    }

    pub fn with_file_names(mut self) -> Result<Self> {
        self.origins.push(Origin::Folder(self.files.partitions.num_columns()));
        self.files.add_names()?;
        Ok(Self { schema: and_file_name(&self.schema), ..self })
    }

    pub fn partition_names(&self) -> Vec<String> {
        self.files.partitions.schema().fields().iter().map(|field| field.name().clone()).collect()
    }

    pub async fn open(
        mut request: ReadRequest,
        registered: Option<Registered>,
        state: &dyn Session,
    ) -> Result<Self> {
        let (context, kind) = (&request.context, Kind::named(&request.format)?);
        let (names, conf) = (context.names(), HadoopConf::gather(&context.conf, &mut request.options)?);
        let mut options = Options::new(request.options);
        let zone = options.zone(context.settings.time_zone)?;
        let format = Format::new(kind, &mut options, zone, context)?;
        let has_table_formats = matches!(kind, Kind::Parquet | Kind::Orc | Kind::Avro);
        let mut search = Search::new(request.paths, &mut options, has_table_formats, zone, &conf)?;
        (search.registered, search.leniency) = (registered, Leniency::new(&mut options, context)?);
        options.without_effect(&["maxRecordsPerFile", "partitionOverwriteMode"]);
        warn_unread(options, format_args!("{kind} reader"));

        let given = request.schema.map(|schema| canonical_fields(&schema, kind)).transpose()?;
        let files = FileSet::list(&search, given.as_ref(), zone, names).await?;
        let folder_fields = files.partitions.schema().fields().clone();
        let file_fields = match given {
            Some(given) => {
                names.check_unique(&given)?;
                let is_in_file = |field: &&FieldRef| names.position(&folder_fields, field.name()).is_none();
                given.iter().filter(is_in_file).cloned().collect()
            }
            None => format.infer(&files, names, state).await?.ok_or_else(|| nothing_to_infer_from(kind))?,
        };
        names.check_unique(&file_fields)?;
        // The catalog has checked a stored table's, whose partition columns show only once it has files.
        if search.registered.is_none() {
            format.check(&file_fields, context)?;
        }

        let (fields, origins) = combine(&file_fields, &folder_fields, names);
        let (schema, max_partition_bytes) = (Arc::new(Schema::new(fields)), context.max_partition_bytes);
        Ok(Self {
            format,
            files,
            file_fields,
            schema,
            origins,
            names,
            max_partition_bytes,
            roots: search.roots(),
        })
    }
}

/// As in Spark, a column from a file is nullable whatever the given schema says.
fn canonical_fields(schema: &Schema, format: Kind) -> Result<Fields> {
    let canonical = |field: &FieldRef| match data_type::canonical(field.data_type()) {
        Some(data_type) => Ok(Field::new(field.name(), data_type, true)),
        None => Err(unsupported_column(format, field)),
    };
    schema.fields().iter().map(canonical).collect()
}

fn nothing_to_infer_from(format: Kind) -> SparkError {
    let message = format!(
        "Unable to infer schema for {format}. It must be specified manually. No data file was found: names \
         that start with `_` or `.` are skipped, and so are subfolders unless `recursiveFileLookup` is set."
    );
    SparkError::analysis("UNABLE_TO_INFER_SCHEMA", message)
}

/// A folder's column takes the place of a file's column of the same name, or else comes last.
fn combine(in_files: &Fields, in_folders: &Fields, names: Names) -> (Vec<FieldRef>, Vec<Origin>) {
    let mut columns: Vec<_> = in_files.iter().cloned().zip((0..).map(Origin::File)).collect();
    for (index, field) in in_folders.iter().enumerate() {
        let column = (field.clone(), Origin::Folder(index));
        match names.position(in_files, field.name()) {
            Some(position) => columns[position] = column,
            None => columns.push(column),
        }
    }
    columns.into_iter().unzip()
}

#[async_trait]
impl TableProvider for FileTable {
    fn schema(&self) -> SchemaRef {
        self.schema.clone()
    }

    fn table_type(&self) -> TableType {
        TableType::Base
    }

    /// Other filters reach Parquet's statistics later, through the physical plan.
    fn supports_filters_pushdown(
        &self,
        filters: &[&Expr],
    ) -> datafusion::error::Result<Vec<TableProviderFilterPushDown>> {
        let partition_names = self.partition_names();
        let support = |filter: &&Expr| match &self.format {
            Format::Scanned(format) if format.can_use(filter) => TableProviderFilterPushDown::Inexact,
            _ => can_prune_by(filter, &partition_names),
        };
        Ok(filters.iter().map(support).collect())
    }

    async fn scan(
        &self,
        state: &dyn Session,
        projection: Option<&Vec<usize>>,
        filters: &[Expr],
        limit: Option<usize>,
    ) -> datafusion::error::Result<Arc<dyn ExecutionPlan>> {
        let projection = projection.cloned().unwrap_or_else(|| (0..self.origins.len()).collect());
        let selection = Selection {
            files: self.files.prune(filters, state)?,
            file_fields: self.file_fields.clone(),
            output: Arc::new(self.schema.project(&projection)?),
            origins: projection.iter().map(|index| self.origins[*index]).collect(),
            limit: limit.filter(|limit| *limit <= MAX_SERIAL_ROWS && filters.is_empty()),
        };
        if selection.files.files.is_empty() {
            return Ok(Arc::new(EmptyExec::new(selection.output)));
        }
        Ok(match &self.format {
            Format::Parquet(_) => crate::parquet::plan(selection, self.names, state).await?,
            Format::Scanned(format) => format.filtered(filters).plan(
                selection,
                state.config().target_partitions(),
                self.max_partition_bytes,
            )?,
        })
    }
}
