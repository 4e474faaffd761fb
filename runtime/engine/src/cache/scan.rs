//! The leaf that reads cached rows.

use std::fmt;
use std::sync::Arc;

use arrow::datatypes::{Schema, SchemaRef};
use datafusion::common::tree_node::TreeNodeRecursion;
use datafusion::common::{internal_datafusion_err, internal_err};
use datafusion::error::Result;
use datafusion::execution::{SendableRecordBatchStream, TaskContext};
use datafusion::physical_expr::PhysicalExpr;
use datafusion::physical_plan::{
    DisplayAs, DisplayFormatType, ExecutionPlan, PlanProperties, Statistics, StatisticsArgs,
};
use datafusion_proto::protobuf;
use futures::StreamExt;
use prost::Message;

use super::{CachedTable, Home};
use crate::memory::{Rows, rows};
use crate::plan::{Plan, unordered_partitions};
use crate::shuffle::{TaskInputs, decode};
use crate::wire::DatasetId;

const CHUNKS_IN_FLIGHT: usize = 4;

#[derive(Debug)]
pub struct CachedScanExec {
    /// An executor's copy of the plan has none.
    home: Option<Home>,
    scan: Scan,
    stored: SchemaRef,
    statistics: Statistics,
    properties: Arc<PlanProperties>,
}

/// All that an executor needs to know.
#[derive(Clone, Message)]
struct Scan {
    #[prost(uint64, tag = "1")]
    dataset: DatasetId,
    #[prost(message, required, tag = "2")]
    stored: protobuf::Schema,
    #[prost(uint32, repeated, tag = "3")]
    columns: Vec<u32>,
    #[prost(uint32, tag = "4")]
    partitions: u32,
    #[prost(bool, tag = "5")]
    in_memory: bool,
}

impl Scan {
    fn columns(&self) -> Vec<usize> {
        self.columns.iter().map(|&column| column as usize).collect()
    }
}

impl CachedScanExec {
    pub(super) fn of_table(table: &CachedTable, columns: Vec<usize>) -> Result<Self> {
        let scan = Scan {
            dataset: if let Home::Executors(lease) = &table.home { lease.dataset } else { 0 },
            stored: table.schema.as_ref().try_into()?,
            columns: columns.iter().map(|&column| column as u32).collect(),
            partitions: table.partitions as u32,
            in_memory: table.in_memory,
        };
        let statistics = table.statistics.clone().project(Some(&columns));
        Ok(Self { home: Some(table.home.clone()), statistics, ..Self::new(scan)? })
    }

    fn new(scan: Scan) -> Result<Self> {
        let stored = Arc::new(Schema::try_from(&scan.stored)?);
        let schema = Arc::new(stored.project(&scan.columns())?);
        Ok(Self {
            home: None,
            statistics: Statistics::new_unknown(&schema),
            properties: unordered_partitions(schema, scan.partitions as usize),
            stored,
            scan,
        })
    }

    pub fn dataset(&self) -> DatasetId {
        self.scan.dataset
    }

    pub fn encode(&self) -> Vec<u8> {
        self.scan.encode_to_vec()
    }

    pub fn decode(bytes: &[u8]) -> Result<Plan> {
        Ok(Arc::new(Self::new(Scan::decode(bytes).map_err(|error| internal_datafusion_err!("{error}"))?)?))
    }

    fn read_on_executor(&self, partition: usize, context: &TaskContext) -> Result<Rows> {
        let Some(inputs) = context.session_config().get_extension::<TaskInputs>() else {
            return internal_err!("cached rows can only be read inside a task");
        };
        let wanted = (self.scan.dataset, partition as u32);
        let Some(part) = inputs.cached.iter().find(|part| (part.dataset, part.partition) == wanted) else {
            return internal_err!("this task was not given partition {partition} of its cached rows");
        };
        let Some(block) = &part.block else {
            return Ok(rows::from_batches(Arc::clone(&self.stored), Vec::new()));
        };
        let from_file =
            || decode(inputs.fetcher.fetch(vec![block.clone()], CHUNKS_IN_FLIGHT), Arc::clone(&self.stored));
        Ok(if self.scan.in_memory && inputs.fetcher.is_local(block) {
            inputs.residents.read(block.writer, &self.stored, from_file)
        } else {
            from_file()
        })
    }
}

impl ExecutionPlan for CachedScanExec {
    fn name(&self) -> &str {
        Self::static_name()
    }

    fn properties(&self) -> &Arc<PlanProperties> {
        &self.properties
    }

    fn children(&self) -> Vec<&Plan> {
        Vec::new()
    }

    fn with_new_children(self: Arc<Self>, _: Vec<Plan>) -> Result<Plan> {
        Ok(self)
    }

    fn apply_expressions(
        &self,
        _: &mut dyn FnMut(&Arc<dyn PhysicalExpr>) -> Result<TreeNodeRecursion>,
    ) -> Result<TreeNodeRecursion> {
        Ok(TreeNodeRecursion::Continue)
    }

    fn statistics_from_inputs(
        &self,
        _: &[Arc<Statistics>],
        args: &StatisticsArgs,
    ) -> Result<Arc<Statistics>> {
        Ok(Arc::new(match args.partition() {
            None => self.statistics.clone(),
            Some(_) => Statistics::new_unknown(&self.schema()),
        }))
    }

    fn execute(&self, partition: usize, context: Arc<TaskContext>) -> Result<SendableRecordBatchStream> {
        let stored = match &self.home {
            Some(Home::Here(dataset)) => {
                rows::later(Arc::clone(&self.stored), Arc::clone(dataset).read(partition))
            }
            _ => self.read_on_executor(partition, &context)?,
        };
        let columns = self.scan.columns();
        let picked = stored.map(move |batch| Ok(batch?.project(&columns)?));
        Ok(rows::from_stream(self.schema(), picked))
    }
}

impl DisplayAs for CachedScanExec {
    fn fmt_as(&self, _: DisplayFormatType, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let schema = self.schema();
        let columns: Vec<_> = schema.fields().iter().map(|field| field.name().as_str()).collect();
        write!(f, "{}: partitions={}, columns=[{}]", self.name(), self.scan.partitions, columns.join(", "))
    }
}
