//! Joins the caller's codecs and the engine's own leaves into the one that DataFusion asks.

use std::sync::Arc;

use datafusion::common::{internal_datafusion_err, internal_err};
use datafusion::error::{DataFusionError, Result};
use datafusion::execution::TaskContext;
use datafusion::logical_expr::{AggregateUDF, HigherOrderUDF, ScalarUDF, WindowUDF};
use datafusion::physical_expr::PhysicalExpr;
use datafusion::physical_expr_common::physical_expr::proto_decode::PhysicalExprDecodeCtx;
use datafusion::physical_expr_common::physical_expr::proto_encode::PhysicalExprEncodeCtx;
use datafusion_proto::physical_plan::{
    PhysicalExtensionCodec, PhysicalPlanDecodeContext, PhysicalProtoConverterExtension,
};
use firesteel_types::SparkError;

use crate::cache::CachedScanExec;
use crate::config::Codecs;
use crate::plan::Plan;
use crate::shuffle::ShuffleReaderExec;

/// Starts a payload that refers to an entry in a stage's tables.
pub const REFERENCE_TAG: u8 = u8::MAX;
const SHUFFLE_READER_TAG: u8 = u8::MAX - 1;
const CACHED_SCAN_TAG: u8 = u8::MAX - 2;

/// A payload's first byte says which codec wrote the rest.
///
/// DataFusion's composed codec gives every function to the first codec, and drops window functions.
#[derive(Debug)]
pub struct Codec {
    codecs: Codecs,
}

impl Codec {
    pub fn new(codecs: Codecs) -> Self {
        Self { codecs }
    }

    /// Lets the first codec write for which `encode` gives `Ok(true)`. Failing that, returns the
    /// first error that says more than "not mine".
    fn encode(
        &self,
        buf: &mut Vec<u8>,
        encode: impl Fn(&dyn PhysicalExtensionCodec, &mut Vec<u8>) -> Result<bool>,
    ) -> Result<bool> {
        let mut fault = None;
        for (tag, codec) in (0..CACHED_SCAN_TAG).zip(&self.codecs) {
            let mut payload = Vec::new();
            match encode(codec.as_ref(), &mut payload) {
                Ok(true) => {
                    buf.push(tag);
                    buf.append(&mut payload);
                    return Ok(true);
                }
                Ok(false) | Err(DataFusionError::NotImplemented(_)) => {}
                Err(error) => fault = fault.or(Some(error)),
            }
        }
        fault.map_or(Ok(false), Err)
    }

    /// A function that no codec writes is one of DataFusion's, and travels by name.
    fn encode_function(
        &self,
        buf: &mut Vec<u8>,
        encode: impl Fn(&dyn PhysicalExtensionCodec, &mut Vec<u8>) -> Result<()>,
    ) -> Result<()> {
        self.encode(buf, |codec, payload| encode(codec, payload).map(|()| !payload.is_empty())).map(drop)
    }

    fn owner<'a>(&self, what: &str, buf: &'a [u8]) -> Result<(&dyn PhysicalExtensionCodec, &'a [u8])> {
        let Some((&tag, payload)) = buf.split_first() else {
            return internal_err!("no codec wrote {what}, and DataFusion does not know it");
        };
        let codec = self.codecs.get(usize::from(tag));
        let codec =
            codec.ok_or_else(|| internal_datafusion_err!("this executor lacks the codec of {what}"))?;
        Ok((codec.as_ref(), payload))
    }
}

impl PhysicalExtensionCodec for Codec {
    fn try_encode(
        &self,
        node: Plan,
        buf: &mut Vec<u8>,
        converter: &dyn PhysicalProtoConverterExtension,
    ) -> Result<()> {
        if let Some(reader) = node.downcast_ref::<ShuffleReaderExec>() {
            buf.push(SHUFFLE_READER_TAG);
            buf.append(&mut reader.encode(self, converter)?);
            return Ok(());
        }
        if let Some(scan) = node.downcast_ref::<CachedScanExec>() {
            buf.push(CACHED_SCAN_TAG);
            buf.append(&mut scan.encode());
            return Ok(());
        }
        if self
            .encode(buf, |codec, buf| codec.try_encode(Arc::clone(&node), buf, converter).map(|()| true))?
        {
            return Ok(());
        }
        Err(SparkError::unsupported(format_args!("running {} on executors", node.name())).into())
    }

    fn try_decode(
        &self,
        buf: &[u8],
        inputs: &[Plan],
        context: &TaskContext,
        converter: &dyn PhysicalProtoConverterExtension,
    ) -> Result<Plan> {
        if let Some(payload) = buf.strip_prefix(&[SHUFFLE_READER_TAG]) {
            return ShuffleReaderExec::decode(
                payload,
                &PhysicalPlanDecodeContext::new(context, self),
                converter,
            );
        }
        if let Some(payload) = buf.strip_prefix(&[CACHED_SCAN_TAG]) {
            return CachedScanExec::decode(payload);
        }
        let (codec, payload) = self.owner("an operator", buf)?;
        codec.try_decode(payload, inputs, context, converter)
    }

    fn try_encode_expr(
        &self,
        node: &Arc<dyn PhysicalExpr>,
        buf: &mut Vec<u8>,
        context: &PhysicalExprEncodeCtx<'_>,
    ) -> Result<()> {
        if self.encode(buf, |codec, buf| codec.try_encode_expr(node, buf, context).map(|()| true))? {
            return Ok(());
        }
        Err(SparkError::unsupported(format_args!("evaluating {node} on executors")).into())
    }

    fn try_decode_expr(
        &self,
        buf: &[u8],
        inputs: &[Arc<dyn PhysicalExpr>],
        context: &PhysicalExprDecodeCtx<'_>,
    ) -> Result<Arc<dyn PhysicalExpr>> {
        let (codec, payload) = self.owner("an expression", buf)?;
        codec.try_decode_expr(payload, inputs, context)
    }

    fn try_encode_udf(&self, node: &ScalarUDF, buf: &mut Vec<u8>) -> Result<()> {
        self.encode_function(buf, |codec, buf| codec.try_encode_udf(node, buf))
    }

    fn try_decode_udf(&self, name: &str, buf: &[u8]) -> Result<Arc<ScalarUDF>> {
        let (codec, payload) = self.owner(name, buf)?;
        codec.try_decode_udf(name, payload)
    }

    fn try_encode_udaf(&self, node: &AggregateUDF, buf: &mut Vec<u8>) -> Result<()> {
        self.encode_function(buf, |codec, buf| codec.try_encode_udaf(node, buf))
    }

    fn try_decode_udaf(&self, name: &str, buf: &[u8]) -> Result<Arc<AggregateUDF>> {
        let (codec, payload) = self.owner(name, buf)?;
        codec.try_decode_udaf(name, payload)
    }

    fn try_encode_udwf(&self, node: &WindowUDF, buf: &mut Vec<u8>) -> Result<()> {
        self.encode_function(buf, |codec, buf| codec.try_encode_udwf(node, buf))
    }

    fn try_decode_udwf(&self, name: &str, buf: &[u8]) -> Result<Arc<WindowUDF>> {
        let (codec, payload) = self.owner(name, buf)?;
        codec.try_decode_udwf(name, payload)
    }

    fn try_encode_higher_order_function(&self, node: &HigherOrderUDF, buf: &mut Vec<u8>) -> Result<()> {
        self.encode_function(buf, |codec, buf| codec.try_encode_higher_order_function(node, buf))
    }

    fn try_decode_higher_order_function(&self, name: &str, buf: &[u8]) -> Result<Arc<HigherOrderUDF>> {
        let (codec, payload) = self.owner(name, buf)?;
        codec.try_decode_higher_order_function(name, payload)
    }
}
