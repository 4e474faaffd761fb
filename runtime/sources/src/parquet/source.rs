//! DataFusion's Parquet source, unchanged but that it reads from our store and names the file in errors.

use std::fmt;
use std::sync::Arc;

use datafusion::common::tree_node::TreeNodeRecursion;
use datafusion::config::ConfigOptions;
use datafusion::datasource::listing::PartitionedFile;
use datafusion::datasource::physical_plan::parquet::CachedParquetFileReaderFactory;
use datafusion::datasource::physical_plan::{
    FileOpener, FileScanConfig, FileScanConfigBuilder, FileSource, ParquetSource,
};
use datafusion::datasource::source::DataSourceExec;
use datafusion::datasource::table_schema::TableSchema;
use datafusion::error::Result;
use datafusion::execution::{SendableRecordBatchStream, TaskContext};
use datafusion::physical_expr::projection::ProjectionExprs;
use datafusion::physical_expr::{EquivalenceProperties, PhysicalExpr, PhysicalSortExpr};
use datafusion::physical_plan::filter_pushdown::FilterPushdownPropagation;
use datafusion::physical_plan::metrics::ExecutionPlanMetricsSet;
use datafusion::physical_plan::proto::ExecutionPlanEncodeCtx;
use datafusion::physical_plan::{
    DisplayAs, DisplayFormatType, ExecutionPlan, PlanProperties, SortOrderPushdownResult,
};
use datafusion_datasource::morsel::Morselizer;
use datafusion_proto::protobuf::PhysicalPlanNode;
use firesteel_types::SparkError;
use object_store::ObjectStore;

use super::blame::BlamingMorselizer;
use crate::files::Leniency;
use crate::stores::{Address, Store};

type Visitor<'a> = dyn FnMut(&Arc<dyn PhysicalExpr>) -> Result<TreeNodeRecursion> + 'a;

/// The same scan, on `store`. DataFusion would find a store by its URL, which says nothing of whose credentials to use.
pub fn reading_from(
    store: Store,
    leniency: Leniency,
    scan: &dyn ExecutionPlan,
) -> Result<Arc<dyn ExecutionPlan>> {
    let config = scan.downcast_ref::<DataSourceExec>().and_then(|scan| scan.data_source().downcast_ref());
    let parquet =
        config.and_then(|config: &FileScanConfig| config.file_source().downcast_ref::<ParquetSource>());
    let (config, parquet) =
        config.zip(parquet).ok_or_else(|| SparkError::internal("Expected a scan of Parquet."))?;
    let mut parquet = parquet.clone();
    if let Some(remote) = &store.remote {
        let readers = CachedParquetFileReaderFactory::new(store.objects.clone(), remote.footers.clone());
        parquet = parquet.with_parquet_file_reader_factory(Arc::new(readers));
    }
    Ok(with_source(config, Arc::new(NamingSource { inner: Arc::new(parquet), store, leniency })))
}

fn with_source(config: &FileScanConfig, source: Arc<dyn FileSource>) -> Arc<dyn ExecutionPlan> {
    DataSourceExec::from_data_source(FileScanConfigBuilder::from(config.clone()).with_source(source).build())
}

struct NamingSource {
    inner: Arc<dyn FileSource>,
    store: Store,
    leniency: Leniency,
}

impl NamingSource {
    fn wrap(&self, inner: Arc<dyn FileSource>) -> Arc<dyn FileSource> {
        Arc::new(Self { inner, store: self.store.clone(), leniency: self.leniency })
    }
}

impl FileSource for NamingSource {
    fn create_morselizer(
        &self,
        store: Arc<dyn ObjectStore>,
        config: &FileScanConfig,
        partition: usize,
    ) -> Result<Box<dyn Morselizer>> {
        let inner = self.inner.create_morselizer(store, config, partition)?;
        Ok(Box::new(BlamingMorselizer { inner, store: self.store.clone(), leniency: self.leniency }))
    }

    fn try_to_proto(
        &self,
        config: &FileScanConfig,
        context: &ExecutionPlanEncodeCtx,
    ) -> Result<Option<PhysicalPlanNode>> {
        let envelope: Arc<dyn ExecutionPlan> = Arc::new(Envelope(
            with_source(config, self.inner.clone()),
            (self.store.address.clone(), self.leniency),
        ));
        context.encode_child(&envelope).map(Some)
    }

    fn with_batch_size(&self, batch_size: usize) -> Arc<dyn FileSource> {
        self.wrap(self.inner.with_batch_size(batch_size))
    }

    fn try_pushdown_filters(
        &self,
        filters: Vec<Arc<dyn PhysicalExpr>>,
        options: &ConfigOptions,
    ) -> Result<FilterPushdownPropagation<Arc<dyn FileSource>>> {
        let pushed = self.inner.try_pushdown_filters(filters, options)?;
        Ok(FilterPushdownPropagation {
            updated_node: pushed.updated_node.map(|source| self.wrap(source)),
            ..pushed
        })
    }

    fn try_pushdown_sort(
        &self,
        order: &[PhysicalSortExpr],
        properties: &EquivalenceProperties,
    ) -> Result<SortOrderPushdownResult<Arc<dyn FileSource>>> {
        Ok(self.inner.try_pushdown_sort(order, properties)?.map(|source| self.wrap(source)))
    }

    fn try_pushdown_projection(&self, projection: &ProjectionExprs) -> Result<Option<Arc<dyn FileSource>>> {
        Ok(self.inner.try_pushdown_projection(projection)?.map(|source| self.wrap(source)))
    }

    fn create_file_opener(
        &self,
        store: Arc<dyn ObjectStore>,
        config: &FileScanConfig,
        partition: usize,
    ) -> Result<Arc<dyn FileOpener>> {
        self.inner.create_file_opener(store, config, partition)
    }

    fn table_schema(&self) -> &TableSchema {
        self.inner.table_schema()
    }

    fn filter(&self) -> Option<Arc<dyn PhysicalExpr>> {
        self.inner.filter()
    }

    fn projection(&self) -> Option<&ProjectionExprs> {
        self.inner.projection()
    }

    fn metrics(&self) -> &ExecutionPlanMetricsSet {
        self.inner.metrics()
    }

    fn file_type(&self) -> &str {
        self.inner.file_type()
    }

    fn fmt_extra(&self, format: DisplayFormatType, f: &mut fmt::Formatter) -> fmt::Result {
        self.inner.fmt_extra(format, f)
    }

    fn reorder_files(&self, files: Vec<PartitionedFile>) -> Vec<PartitionedFile> {
        self.inner.reorder_files(files)
    }

    fn apply_expressions(&self, visit: &mut Visitor) -> Result<TreeNodeRecursion> {
        self.inner.apply_expressions(visit)
    }
}

/// Exists only on the wire. DataFusion encodes the plain scan inside, and our codec wraps it again.
#[derive(Debug)]
pub struct Envelope(Arc<dyn ExecutionPlan>, pub (Address, Leniency));

impl Envelope {
    pub const NAME: &str = "ParquetEnvelope";
}

impl DisplayAs for Envelope {
    fn fmt_as(&self, _: DisplayFormatType, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str(Self::NAME)
    }
}

impl ExecutionPlan for Envelope {
    fn name(&self) -> &str {
        Self::NAME
    }

    fn properties(&self) -> &Arc<PlanProperties> {
        self.0.properties()
    }

    fn children(&self) -> Vec<&Arc<dyn ExecutionPlan>> {
        vec![&self.0]
    }

    fn apply_expressions(&self, _: &mut Visitor) -> Result<TreeNodeRecursion> {
        Ok(TreeNodeRecursion::Continue)
    }

    fn with_new_children(
        self: Arc<Self>,
        mut children: Vec<Arc<dyn ExecutionPlan>>,
    ) -> Result<Arc<dyn ExecutionPlan>> {
        Ok(children.pop().map_or(self.clone(), |scan| Arc::new(Self(scan, self.1.clone()))))
    }

    fn execute(&self, partition: usize, context: Arc<TaskContext>) -> Result<SendableRecordBatchStream> {
        self.0.execute(partition, context)
    }
}
