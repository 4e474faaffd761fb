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
use firesteel_types::SparkError;
use prost::Message;

use crate::leaf::{Leaf, LeafExec};
use crate::parquet::{Envelope, naming_files};
use crate::range::Numbers;
use crate::textual::Scan;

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
    leaf_json: Vec<u8>,
}

impl Node {
    fn of<L: Leaf>(plan: &LeafExec<L>) -> Result<Self> {
        Ok(Self {
            name: L::NAME.to_owned(),
            schema: plan.schema().as_ref().try_into()?,
            leaf_json: serde_json::to_vec(plan.leaf.as_ref()).map_err(broken)?,
        })
    }

    fn plan<L: Leaf>(&self) -> Result<Arc<dyn ExecutionPlan>> {
        let leaf: L = serde_json::from_slice(&self.leaf_json).map_err(broken)?;
        Ok(Arc::new(LeafExec::new(leaf, Arc::new(Schema::try_from(&self.schema)?))))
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
        } else if plan.is::<Envelope>() {
            Node { name: Envelope::NAME.to_owned(), ..Node::default() }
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
            (Numbers::NAME, []) => node.plan::<Numbers>(),
            (Envelope::NAME, [scan]) => naming_files(scan.as_ref()),
            (name, _) => not_impl_err!("{name} is not a source"),
        }
    }
}
