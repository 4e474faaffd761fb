//! Parquet, through DataFusion's reader. We decide the schema, and check each file against it.

mod blame;
mod footer;
mod source;
mod types;
mod write;

use std::sync::Arc;

use arrow::datatypes::{FieldRef, Fields, Schema};
use datafusion::catalog::Session;
use datafusion::common::ScalarValue;
use datafusion::datasource::file_format::FileFormat;
use datafusion::datasource::file_format::parquet::ParquetFormat;
use datafusion::datasource::listing::PartitionedFile;
use datafusion::datasource::physical_plan::{FileGroup, FileScanConfigBuilder};
use datafusion::datasource::table_schema::TableSchema;
use datafusion::execution::object_store::ObjectStoreUrl;
use datafusion::physical_expr::PhysicalExpr;
use datafusion::physical_expr::expressions::Column;
use datafusion::physical_plan::empty::EmptyExec;
use datafusion::physical_plan::projection::ProjectionExec;
use datafusion::physical_plan::{ExecutionPlan, Statistics};
use firesteel_functions::options::Options;
use firesteel_types::{Result, SparkError};
use futures::stream::{self, StreamExt};
use itertools::Itertools;

use crate::Context;
use crate::files::FileSet;
use crate::names::Names;
use crate::table::{Origin, Selection};
use footer::Footer;
pub use source::{Envelope, reading_from};
pub use types::widens as can_widen;
pub use write::ParquetOutput;

const CONCURRENT_FOOTERS: usize = 32;

#[derive(Clone, Debug)]
pub struct Parquet {
    merge_schema: bool,
}

impl Parquet {
    pub fn new(options: &mut Options, context: &Context) -> Result<Self> {
        options.without_effect(&["compression", "parquet.compression", "parquet.block.size"]);
        options.only("datetimeRebaseMode", &["CORRECTED"])?;
        options.only("int96RebaseMode", &["CORRECTED"])?;
        let of_session = context.conf.is_enabled("spark.sql.parquet.mergeSchema").unwrap_or(false);
        Ok(Self { merge_schema: options.flag("mergeSchema", of_session)? })
    }

    pub async fn infer(&self, files: &FileSet, names: Names, state: &dyn Session) -> Result<Option<Fields>> {
        let mut footers = stream::iter(files.sample(self.merge_schema))
            .map(|file| Footer::read(file.meta, &files.store, state))
            .buffered(CONCURRENT_FOOTERS);
        let mut merged: Option<Fields> = None;
        while let Some(footer) = footers.next().await {
            let Some(footer) = files.leniency.excuse(footer)? else { continue };
            merged = Some(merge_schemas(merged, footer.spark_fields()?, &footer.name, names)?);
        }
        Ok(merged)
    }
}

/// Adds the `fields` of one more file.
pub fn merge_schemas(known: Option<Fields>, fields: Fields, file: &str, names: Names) -> Result<Fields> {
    let Some(known) = known else { return Ok(fields) };
    types::merge(&known, &fields, names).map_err(|column| {
        SparkError::analysis(
            "CANNOT_MERGE_SCHEMAS",
            format!("The column `{column}` of {file} has another type in other files."),
        )
    })
}

pub async fn plan(selection: Selection, names: Names, state: &dyn Session) -> Result<Arc<dyn ExecutionPlan>> {
    let (rows, footers) = footers(&selection, state).await?;
    if footers.is_empty() {
        return Ok(Arc::new(EmptyExec::new(selection.output)));
    }
    // The scan is told only of the wanted columns, so a fault in another cannot fail the query.
    let mut stored: Vec<FieldRef> = Vec::new();
    for (field, origin) in selection.output.fields().iter().zip(&selection.origins) {
        if let Origin::File(_) = origin {
            stored.push(stored_field(field, &footers, names)?);
        }
    }
    let mut next_stored = 0..;
    let projection = selection.origins.iter().filter_map(|origin| match origin {
        Origin::File(_) => next_stored.next(),
        Origin::Folder(index) => Some(stored.len() + index),
    });
    let projection = projection.collect();
    let partitions = &selection.files.partitions;
    let stored = Arc::new(Schema::new(stored));
    let schema = TableSchema::builder(stored.clone())
        .with_table_partition_cols(partitions.schema().fields().clone())
        .build();

    let mut files = Vec::new();
    for (row, footer) in rows.into_iter().zip(&footers) {
        let values = partitions.columns().iter().map(|column| ScalarValue::try_from_array(column, row));
        files.push(footer.for_scan(&stored, values.try_collect()?)?);
    }
    let statistics = files.iter().filter_map(|file: &PartitionedFile| file.statistics.as_deref());
    let statistics = Statistics::try_merge_iter(statistics, schema.table_schema())?;
    // DataFusion's optimizer then cuts large files by byte range.
    let tasks = if selection.limit.is_some() { 1 } else { state.config().target_partitions() };
    let per_task = files.len().div_ceil(tasks.max(1)).max(1);
    let groups = files.chunks(per_task).map(|files| FileGroup::new(files.to_vec())).collect();

    let mut options = state.default_table_options().parquet;
    options.global.coerce_int96 = Some("us".to_owned());
    options.global.coerce_int96_tz = Some("UTC".to_owned());
    let format = ParquetFormat::new().with_options(options);
    let config = FileScanConfigBuilder::new(ObjectStoreUrl::local_filesystem(), format.file_source(schema))
        .with_file_groups(groups)
        .with_statistics(statistics)
        .with_projection_indices(Some(projection))?
        .with_limit(selection.limit)
        .build();
    let scan = format.create_physical_plan(state, config).await?;
    renamed(reading_from(selection.files.store, selection.files.leniency, scan.as_ref())?, &selection.output)
}

/// The positions and footers of the selected files that can be read, or of as many as a limit needs.
async fn footers(selection: &Selection, state: &dyn Session) -> Result<(Vec<usize>, Vec<Footer>)> {
    let metas = selection.files.files.iter().map(|file| file.meta.clone()).collect_vec();
    let pending = stream::iter(metas).map(|meta| Footer::read(meta, &selection.files.store, state));
    let mut pending = pending.buffered(CONCURRENT_FOOTERS).enumerate();
    let (mut found, mut rows) = (Vec::new(), 0usize);
    while let Some((position, footer)) = pending.next().await {
        let Some(footer) = selection.files.leniency.excuse(footer)? else { continue };
        rows = rows.saturating_add(footer.rows());
        found.push((position, footer));
        if selection.limit.is_some_and(|limit| rows >= limit) {
            break;
        }
    }
    Ok(found.into_iter().unzip())
}

/// `field` under the name that the files give it: DataFusion finds columns by their exact names.
fn stored_field(field: &FieldRef, footers: &[Footer], names: Names) -> Result<FieldRef> {
    let mut spelling: Option<&str> = None;
    for footer in footers {
        for stored in footer.fields.iter().filter(|stored| names.same(stored.name(), field.name())) {
            footer.check_readable(stored, field.data_type(), names)?;
            if let Some(other) = spelling.replace(stored.name()).filter(|other| other != stored.name()) {
                return Err(SparkError::unsupported(format_args!(
                    "a Parquet column spelled both `{other}` and `{}` (in {})",
                    stored.name(),
                    footer.name
                )));
            }
        }
    }
    Ok(Arc::new(field.as_ref().clone().with_name(spelling.unwrap_or(field.name()))))
}

fn renamed(scan: Arc<dyn ExecutionPlan>, output: &Schema) -> Result<Arc<dyn ExecutionPlan>> {
    let scanned = scan.schema();
    let pairs = || scanned.fields().iter().zip(output.fields());
    if pairs().all(|(from, to)| from.name() == to.name()) {
        return Ok(scan);
    }
    let columns = pairs().enumerate().map(|(index, (from, to))| {
        (Arc::new(Column::new(from.name(), index)) as Arc<dyn PhysicalExpr>, to.name().clone())
    });
    Ok(Arc::new(ProjectionExec::try_new(columns, scan)?))
}
