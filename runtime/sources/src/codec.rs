//! Carries our plan nodes to the executors.

use std::fmt::Display;
use std::sync::Arc;

use arrow::datatypes::Schema;
use datafusion::common::not_impl_err;
use datafusion::error::{DataFusionError, Result};
use datafusion::execution::TaskContext;
use datafusion::physical_plan::ExecutionPlan;
use datafusion_proto::physical_plan::{PhysicalExtensionCodec, PhysicalProtoConverterExtension};
use datafusion_proto::protobuf;
use firesteel_partitions::Sink;
use firesteel_types::SparkError;
use prost::Message;
use serde::Serialize;
use serde::de::DeserializeOwned;

use crate::database::Queries;
use crate::leaf::{Leaf, LeafExec};
use crate::parquet::{Envelope, reading_from};
use crate::range::Numbers;
use crate::scan::Scan;
use crate::stores::Address;
use crate::write::{Output, WriteExec};

/// Fails on nodes that are not ours, so that the next codec can try.
#[derive(Clone, Copy, Debug, Default)]
pub struct SourceCodec;

#[derive(Message)]
struct Node {
    #[prost(string, tag = "1")]
    name: String,
    #[prost(message, required, tag = "2")]
    schema: protobuf::Schema,
    #[prost(bytes, tag = "3")]
    json: Vec<u8>,
}

impl Node {
    fn new(name: &str, content: &impl Serialize) -> Result<Self> {
        Ok(Self {
            name: name.to_owned(),
            json: serde_json::to_vec(content).map_err(broken)?,
            ..Self::default()
        })
    }

    fn content<T: DeserializeOwned>(&self) -> Result<T> {
        serde_json::from_slice(&self.json).map_err(broken)
    }

    fn of<L: Leaf>(plan: &LeafExec<L>) -> Result<Self> {
        Ok(Self { schema: plan.schema().as_ref().try_into()?, ..Self::new(L::NAME, plan.leaf.as_ref())? })
    }

    fn plan<L: Leaf>(&self) -> Result<Arc<dyn ExecutionPlan>> {
        Ok(Arc::new(LeafExec::new(self.content::<L>()?, Arc::new(Schema::try_from(&self.schema)?))))
    }
}

fn broken(cause: impl Display) -> DataFusionError {
    SparkError::internal(format!("A source cannot travel to an executor: {cause}")).into()
}

impl PhysicalExtensionCodec for SourceCodec {
    fn try_encode(
        &self,
        plan: Arc<dyn ExecutionPlan>,
        buffer: &mut Vec<u8>,
        _: &dyn PhysicalProtoConverterExtension,
    ) -> Result<()> {
        let node = if let Some(scan) = plan.downcast_ref::<LeafExec<Scan>>() {
            Node::of(scan)?
        } else if let Some(range) = plan.downcast_ref::<LeafExec<Numbers>>() {
            Node::of(range)?
        } else if let Some(queries) = plan.downcast_ref::<LeafExec<Queries>>() {
            Node::of(queries)?
        } else if let Some(envelope) = plan.downcast_ref::<Envelope>() {
            Node::new(Envelope::NAME, &envelope.1)?
        } else if let Some(write) = plan.downcast_ref::<WriteExec>() {
            Node::new(WriteExec::NAME, write.output.as_ref())?
        } else {
            return not_impl_err!("{} is not a source", plan.name());
        };
        node.encode(buffer).map_err(broken)
    }

    fn try_decode(
        &self,
        buffer: &[u8],
        inputs: &[Arc<dyn ExecutionPlan>],
        _: &TaskContext,
        _: &dyn PhysicalProtoConverterExtension,
    ) -> Result<Arc<dyn ExecutionPlan>> {
        let node = Node::decode(buffer).map_err(broken)?;
        match (node.name.as_str(), inputs) {
            (Scan::NAME, []) => node.plan::<Scan>(),
            (Queries::NAME, []) => node.plan::<Queries>(),
            (Numbers::NAME, []) => node.plan::<Numbers>(),
            (Envelope::NAME, [scan]) => {
                let (store, leniency): (Address, _) = node.content()?;
                reading_from(store.open()?, leniency, scan.as_ref())
            }
            (WriteExec::NAME, [input]) => Ok(Arc::new(node.content::<Output>()?).over(input.clone())),
            (name, _) => not_impl_err!("{name} is not a source"),
        }
    }
}
