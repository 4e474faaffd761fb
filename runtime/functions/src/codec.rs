//! Carries our functions to executors by value, with the types and settings that they were bound to.

use std::any::Any;
use std::sync::Arc;

use datafusion::common::{Result, internal_datafusion_err, not_impl_err};
use datafusion::execution::TaskContext;
use datafusion::logical_expr::{AggregateUDF, HigherOrderUDF, ScalarUDF, WindowUDF};
use datafusion::physical_plan::ExecutionPlan;
use datafusion_proto::physical_plan::{PhysicalExtensionCodec, PhysicalProtoConverterExtension};
use datafusion_proto::protobuf::ArrowType;
use prost::Message;

use crate::aggregate::AggregateKernel;
use crate::kernel::{Binding, HigherOrderKernel, Mode, ScalarKernel};
use crate::registry;
use crate::window::IgnoringNulls;

/// Writes nothing for DataFusion's own functions, which tells the decoder to find them by name.
#[derive(Clone, Copy, Debug, Default)]
pub struct FunctionCodec;

#[derive(Message)]
struct Encoded {
    #[prost(string, tag = "1")]
    function: String,
    #[prost(message, required, tag = "2")]
    returns: ArrowType,
    /// Absent for a `try_` function.
    #[prost(bool, optional, tag = "3")]
    ansi: Option<bool>,
    #[prost(string, tag = "4")]
    zone: String,
}

fn encode(binding: &Binding, buffer: &mut Vec<u8>) -> Result<()> {
    let encoded = Encoded {
        function: binding.function.name.to_owned(),
        returns: (&binding.returns).try_into()?,
        ansi: (binding.mode != Mode::Try).then_some(binding.mode == Mode::Ansi),
        zone: binding.zone.to_string(),
    };
    buffer.extend(encoded.encode_to_vec());
    Ok(())
}

fn decode(name: &str, buffer: &[u8]) -> Result<Binding> {
    let encoded = Encoded::decode(buffer)
        .map_err(|error| internal_datafusion_err!("cannot decode `{name}`: {error}"))?;
    Ok(Binding {
        function: registry::get(&encoded.function)?,
        returns: (&encoded.returns).try_into()?,
        mode: encoded.ansi.map_or(Mode::Try, |ansi| if ansi { Mode::Ansi } else { Mode::Legacy }),
        zone: encoded.zone.parse()?,
    })
}

impl PhysicalExtensionCodec for FunctionCodec {
    fn try_decode(
        &self,
        _: &[u8],
        _: &[Arc<dyn ExecutionPlan>],
        _: &TaskContext,
        _: &dyn PhysicalProtoConverterExtension,
    ) -> Result<Arc<dyn ExecutionPlan>> {
        not_impl_err!("the function codec decodes no plans")
    }

    fn try_encode(
        &self,
        plan: Arc<dyn ExecutionPlan>,
        _: &mut Vec<u8>,
        _: &dyn PhysicalProtoConverterExtension,
    ) -> Result<()> {
        not_impl_err!("the function codec cannot encode {}", plan.name())
    }

    fn try_decode_udf(&self, name: &str, buffer: &[u8]) -> Result<Arc<ScalarUDF>> {
        Ok(Arc::new(decode(name, buffer)?.scalar()))
    }

    fn try_encode_udf(&self, function: &ScalarUDF, buffer: &mut Vec<u8>) -> Result<()> {
        function.inner().downcast_ref::<ScalarKernel>().map_or(Ok(()), |ours| encode(&ours.binding, buffer))
    }

    fn try_decode_higher_order_function(&self, name: &str, buffer: &[u8]) -> Result<Arc<HigherOrderUDF>> {
        Ok(Arc::new(decode(name, buffer)?.higher_order()))
    }

    fn try_encode_higher_order_function(
        &self,
        function: &HigherOrderUDF,
        buffer: &mut Vec<u8>,
    ) -> Result<()> {
        let function: &dyn Any = function.inner().as_ref();
        function.downcast_ref::<HigherOrderKernel>().map_or(Ok(()), |ours| encode(&ours.0, buffer))
    }

    fn try_decode_udwf(&self, _: &str, buffer: &[u8]) -> Result<Arc<WindowUDF>> {
        IgnoringNulls::around_named(buffer)
    }

    fn try_encode_udwf(&self, function: &WindowUDF, buffer: &mut Vec<u8>) -> Result<()> {
        let function: &dyn Any = function.inner().as_ref();
        buffer.extend(function.downcast_ref::<IgnoringNulls>().map_or("", |ours| ours.inner.name()).bytes());
        Ok(())
    }

    fn try_decode_udaf(&self, name: &str, buffer: &[u8]) -> Result<Arc<AggregateUDF>> {
        Ok(Arc::new(decode(name, buffer)?.aggregate()))
    }

    fn try_encode_udaf(&self, function: &AggregateUDF, buffer: &mut Vec<u8>) -> Result<()> {
        function
            .inner()
            .downcast_ref::<AggregateKernel>()
            .map_or(Ok(()), |ours| encode(&ours.binding, buffer))
    }
}
