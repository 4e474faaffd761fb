//! A stage's plan as bytes.
//!
//! Protobuf decoders refuse messages nested a hundred deep, which a long chain of operators or
//! calls reaches. So operators and deep expressions go into flat tables, and leave an index behind.

use std::cell::{Cell, RefCell};
use std::sync::Arc;

use arrow::datatypes::Schema;
use bytes::Bytes;
use datafusion::common::internal_datafusion_err;
use datafusion::error::Result;
use datafusion::execution::TaskContext;
use datafusion::logical_expr::physical_planning_context::{ScalarSubqueryResults, SubqueryIndex};
use datafusion::physical_expr::PhysicalExpr;
use datafusion::physical_plan::Partitioning;
use datafusion::physical_plan::repartition::RepartitionExec;
use datafusion::physical_plan::scalar_subquery::{ScalarSubqueryExec, ScalarSubqueryLink};
use datafusion_proto::physical_plan::to_proto::serialize_physical_expr_with_converter;
use datafusion_proto::physical_plan::{
    PhysicalExtensionCodec, PhysicalPlanDecodeContext, PhysicalPlanNodeExt, PhysicalProtoConverterExtension,
};
use datafusion_proto::protobuf::physical_expr_node::ExprType;
use datafusion_proto::protobuf::physical_plan_node::PhysicalPlanType;
use datafusion_proto::protobuf::{
    PhysicalExprNode, PhysicalExtensionExprNode, PhysicalExtensionNode, PhysicalPlanNode,
};
use firesteel_types::{ErrorKind, SparkError};
use prost::Message;

use super::MAX_PLAN_BYTES;
use super::codec::{Codec, REFERENCE_TAG};
use crate::plan::Plan;

/// How many levels of an expression stay in one message.
const INLINE_DEPTH: usize = 8;

#[derive(Message)]
struct EncodedStage {
    #[prost(message, required, tag = "1")]
    root: PhysicalPlanNode,
    #[prost(message, repeated, tag = "2")]
    subqueries: Vec<PhysicalPlanNode>,
    #[prost(message, repeated, tag = "3")]
    operators: Vec<PhysicalPlanNode>,
    #[prost(message, repeated, tag = "4")]
    exprs: Vec<PhysicalExprNode>,
}

pub struct DecodedStage {
    pub root: Plan,
    /// Each yields the value of a scalar subquery, which `root` expects to find in `results`.
    pub subqueries: Vec<Plan>,
    pub results: ScalarSubqueryResults,
}

impl DecodedStage {
    /// What a task runs, and how it splits the rows if it does.
    pub fn into_task(self) -> (Plan, Option<Partitioning>) {
        let (plan, partitioning) = match self.root.downcast_ref::<RepartitionExec>() {
            Some(shuffle) => (Arc::clone(shuffle.input()), Some(shuffle.partitioning().clone())),
            None => (self.root, None),
        };
        if self.subqueries.is_empty() {
            return (plan, partitioning);
        }
        let links = (0..)
            .zip(self.subqueries)
            .map(|(index, plan)| ScalarSubqueryLink { plan, index: SubqueryIndex::new(index) });
        (Arc::new(ScalarSubqueryExec::new(plan, links.collect(), self.results)), partitioning)
    }
}

pub fn encode_stage(root: &Plan, subqueries: &[Plan], codec: &Codec) -> Result<Bytes> {
    let tables = Tables::default();
    let encode = |plan| tables.execution_plan_to_proto(plan, codec);
    let (root, subqueries) = (encode(root)?, subqueries.iter().map(encode).collect::<Result<_>>()?);
    let stage =
        EncodedStage { root, subqueries, operators: tables.operators.take(), exprs: tables.exprs.take() };
    let size = stage.encoded_len();
    if size > MAX_PLAN_BYTES {
        let message = format!(
            "A stage's plan and local data take {size} bytes, and the limit is {MAX_PLAN_BYTES}. \
             Read large data from files."
        );
        return Err(SparkError::new(ErrorKind::IllegalArgument, "PLAN_TOO_LARGE", message).into());
    }
    Ok(stage.encode_to_vec().into())
}

pub fn decode_stage(bytes: Bytes, context: &TaskContext, codec: &Codec) -> Result<DecodedStage> {
    let stage = EncodedStage::decode(bytes).map_err(|error| internal_datafusion_err!("{error}"))?;
    let tables = Tables {
        operators: stage.operators.into(),
        exprs: stage.exprs.into(),
        results: ScalarSubqueryResults::new(stage.subqueries.len()),
        ..Tables::default()
    };
    let context = PhysicalPlanDecodeContext::new(context, codec);
    let decode = |node| tables.proto_to_execution_plan(node, &context);
    Ok(DecodedStage {
        root: decode(&stage.root)?,
        subqueries: stage.subqueries.iter().map(decode).collect::<Result<_>>()?,
        results: tables.results.clone(),
    })
}

#[derive(Default)]
struct Tables {
    operators: RefCell<Vec<PhysicalPlanNode>>,
    exprs: RefCell<Vec<PhysicalExprNode>>,
    /// Of the expression that is being written.
    depth: Cell<usize>,
    results: ScalarSubqueryResults,
}

/// Adds an entry, and returns the payload that refers to it.
fn store<T>(table: &RefCell<Vec<T>>, entry: T) -> Vec<u8> {
    let mut table = table.borrow_mut();
    let reference = std::iter::once(REFERENCE_TAG).chain((table.len() as u32).to_le_bytes()).collect();
    table.push(entry);
    reference
}

/// The entry that `payload` refers to, unless it is some codec's payload.
fn look_up<'a, T>(table: &'a [T], payload: &[u8]) -> Option<&'a T> {
    let index = payload.strip_prefix(&[REFERENCE_TAG])?.try_into().ok()?;
    table.get(u32::from_le_bytes(index) as usize)
}

impl PhysicalProtoConverterExtension for Tables {
    fn execution_plan_to_proto(
        &self,
        plan: &Plan,
        codec: &dyn PhysicalExtensionCodec,
    ) -> Result<PhysicalPlanNode> {
        let operator =
            PhysicalPlanNode::try_from_physical_plan_with_converter(Arc::clone(plan), codec, self)?;
        let reference = PhysicalExtensionNode { node: store(&self.operators, operator), inputs: Vec::new() };
        Ok(PhysicalPlanNode { physical_plan_type: Some(PhysicalPlanType::Extension(reference)) })
    }

    fn proto_to_execution_plan(
        &self,
        node: &PhysicalPlanNode,
        context: &PhysicalPlanDecodeContext<'_>,
    ) -> Result<Plan> {
        let operators = self.operators.borrow();
        let stored = match &node.physical_plan_type {
            Some(PhysicalPlanType::Extension(extension)) => look_up(&operators, &extension.node),
            _ => None,
        };
        match stored {
            // What was stored may itself be a reference.
            Some(node) => self.proto_to_execution_plan(node, context),
            None => self.default_proto_to_execution_plan(node, context),
        }
    }

    fn physical_expr_to_proto(
        &self,
        expr: &Arc<dyn PhysicalExpr>,
        codec: &dyn PhysicalExtensionCodec,
    ) -> Result<PhysicalExprNode> {
        let depth = self.depth.get() + 1;
        self.depth.set(depth);
        let node = serialize_physical_expr_with_converter(expr, codec, self);
        self.depth.set(depth - 1);
        if !depth.is_multiple_of(INLINE_DEPTH) {
            return node;
        }
        let reference = PhysicalExtensionExprNode { expr: store(&self.exprs, node?), inputs: Vec::new() };
        Ok(PhysicalExprNode { expr_id: None, expr_type: Some(ExprType::Extension(reference)) })
    }

    fn proto_to_physical_expr(
        &self,
        node: &PhysicalExprNode,
        schema: &Schema,
        context: &PhysicalPlanDecodeContext<'_>,
    ) -> Result<Arc<dyn PhysicalExpr>> {
        let exprs = self.exprs.borrow();
        let stored = match &node.expr_type {
            Some(ExprType::Extension(extension)) => look_up(&exprs, &extension.expr),
            _ => None,
        };
        // Set here and not once at the top, because a codec starts from a fresh context.
        let context = context.with_scalar_subquery_results(self.results.clone());
        self.default_proto_to_physical_expr(stored.unwrap_or(node), schema, &context)
    }
}
