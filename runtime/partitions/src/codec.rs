//! Carries the operators to executors.

use datafusion::common::{Result, internal_err, not_impl_err};
use datafusion::execution::TaskContext;
use datafusion_proto::physical_plan::{PhysicalExtensionCodec, PhysicalProtoConverterExtension};

use crate::Plan;
use crate::concatenate::ConcatenateExec;
use crate::number::{NumberRowsExec, Numbers};

/// It writes an operator as its kind and its parameters, such as `concatenate 4`.
#[derive(Clone, Copy, Debug, Default)]
pub struct PartitionCodec;

impl PhysicalExtensionCodec for PartitionCodec {
    fn try_encode(
        &self,
        plan: Plan,
        buffer: &mut Vec<u8>,
        _: &dyn PhysicalProtoConverterExtension,
    ) -> Result<()> {
        let text = if let Some(own) = plan.downcast_ref::<NumberRowsExec>() {
            match own.numbers {
                Numbers::Positions => format!("number {}", own.column),
                Numbers::Copies { mean_bits, seed } => format!("copies {} {mean_bits} {seed}", own.column),
            }
        } else if let Some(own) = plan.downcast_ref::<ConcatenateExec>() {
            format!("concatenate {}", own.most)
        } else {
            return not_impl_err!("{}", plan.name());
        };
        buffer.extend(text.bytes());
        Ok(())
    }

    fn try_decode(
        &self,
        buffer: &[u8],
        inputs: &[Plan],
        _: &TaskContext,
        _: &dyn PhysicalProtoConverterExtension,
    ) -> Result<Plan> {
        match String::from_utf8_lossy(buffer).split(' ').collect::<Vec<_>>()[..] {
            ["number", column] => NumberRowsExec::over(inputs, column, Numbers::Positions),
            ["copies", column, mean, seed]
                if let (Ok(mean_bits), Ok(seed)) = (mean.parse(), seed.parse()) =>
            {
                NumberRowsExec::over(inputs, column, Numbers::Copies { mean_bits, seed })
            }
            ["concatenate", most] if let Ok(most) = most.parse() => ConcatenateExec::over(inputs, most),
            _ => internal_err!("not an operator on partitions"),
        }
    }
}
