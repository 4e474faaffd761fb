//! Decodes plans that nest more deeply than prost allows.
//!
//! prost stops at 100 nested messages, which 50 chained DataFrame calls reach. So the fields through
//! which plans nest are followed here, under a limit of our own, and prost decodes each of the others.

use std::marker::PhantomData;

use bytes::{Buf, Bytes};
use firesteel_sql::MAX_PLAN_DEPTH;
use firesteel_types::{Result, SparkError};
use itertools::Itertools;
use prost::encoding::{DecodeContext, WireType, decode_key};
use prost::{DecodeError, Message};
use tonic::Status;
use tonic::codec::{Codec, DecodeBuf, Decoder};
use tonic_prost::ProstEncoder;

use crate::error::{invalid, status, too_deep};
use crate::proto::analyze_plan_request::{self as analyze, Analyze};
use crate::proto::command::CommandType;
use crate::proto::expression::{self, ExprType};
use crate::proto::plan::OpType;
use crate::proto::relation::RelType;
use crate::proto::*;

/// Each level of a plan is two messages, and a few more wrap the whole.
const MAX_NESTING: usize = 2 * MAX_PLAN_DEPTH + 16;

pub fn decode<M: Nested + Default>(bytes: Bytes) -> Result<M> {
    let mut message = M::default();
    merge(&mut message, bytes, 0)?;
    Ok(message)
}

#[recursive::recursive]
fn merge(message: &mut dyn Nested, mut bytes: Bytes, nesting: usize) -> Result<()> {
    if nesting > MAX_NESTING {
        return Err(too_deep());
    }
    while bytes.has_remaining() {
        let (tag, wire_type) = decode_key(&mut bytes).map_err(malformed)?;
        if wire_type == WireType::LengthDelimited
            && let Some(child) = message.child(tag)
        {
            let length = prost::decode_length_delimiter(&mut bytes).map_err(malformed)?;
            if length > bytes.len() {
                return Err(invalid("The request ends in the middle of a message."));
            }
            merge(child, bytes.split_to(length), nesting + 1)?;
        } else {
            message.merge_leaf(tag, wire_type, &mut bytes).map_err(malformed)?;
        }
    }
    Ok(())
}

fn malformed(error: DecodeError) -> SparkError {
    // From its end, the text reads: the cause, then each enclosing field from the outermost inwards.
    let text = error.to_string();
    let mut parts = text.rsplit(": ");
    let cause = parts.next().unwrap_or_default();
    if cause == "recursion limit reached" {
        // Every operation that we run is listed below, so this is another one, or a very deep type.
        let field = parts.take(2).join(" > ");
        return SparkError::unsupported(format_args!("deep nesting in the Spark Connect field `{field}`"));
    }
    invalid(format_args!("The request cannot be decoded: {cause}."))
}

pub trait Nested: Leaves {
    /// A fresh message in the field `tag`, if plans nest through that field.
    fn child(&mut self, tag: u32) -> Option<&mut dyn Nested>;
}

/// The part of [`Message`] that [`merge`] needs, in a form that a trait object can have.
pub trait Leaves {
    fn merge_leaf(&mut self, tag: u32, wire_type: WireType, bytes: &mut Bytes) -> Result<(), DecodeError>;
}

impl<M: Message> Leaves for M {
    fn merge_leaf(&mut self, tag: u32, wire_type: WireType, bytes: &mut Bytes) -> Result<(), DecodeError> {
        self.merge_field(tag, wire_type, bytes, DecodeContext::default())
    }
}

impl<M: Nested + Message> Nested for Box<M> {
    fn child(&mut self, tag: u32) -> Option<&mut dyn Nested> {
        M::child(self, tag)
    }
}

/// An optional or a repeated field.
trait Slot {
    fn open(&mut self) -> Option<&mut dyn Nested>;
}

impl<M: Nested + Default> Slot for Option<M> {
    fn open(&mut self) -> Option<&mut dyn Nested> {
        Some(self.get_or_insert_default())
    }
}

impl<M: Nested + Default> Slot for Vec<M> {
    fn open(&mut self) -> Option<&mut dyn Nested> {
        self.push(M::default());
        Some(self.last_mut()?)
    }
}

/// Lists, by tag, the fields of each message that hold plans, or the cases of its `oneof` that do.
macro_rules! nested {
    ($($message:ty { $($tag:literal: $field:ident),+ })+) => {$(
        impl Nested for $message {
            fn child(&mut self, tag: u32) -> Option<&mut dyn Nested> {
                match tag {
                    $($tag => self.$field.open(),)+
                    _ => None,
                }
            }
        }
    )+};
    ($($message:ty => $field:ident: $oneof:ident { $($tag:literal: $case:ident),+ })+) => {$(
        impl Nested for $message {
            fn child(&mut self, tag: u32) -> Option<&mut dyn Nested> {
                let case = match tag {
                    $($tag => $oneof::$case(Default::default()),)+
                    _ => return None,
                };
                match self.$field.insert(case) {
                    $($oneof::$case(child) => Some(child),)+
                    _ => None,
                }
            }
        }
    )+};
}

nested! {
    AnalyzePlanRequest => analyze: Analyze {
        4: Schema, 5: Explain, 6: TreeString, 7: IsLocal, 8: IsStreaming, 14: Persist, 15: Unpersist,
        16: GetStorageLevel
    }
    Plan => op_type: OpType { 1: Root, 2: Command }
    Command => command_type: CommandType { 2: WriteOperation, 3: CreateDataframeView, 5: SqlCommand }
    Relation => rel_type: RelType {
        3: Project, 4: Filter, 5: Join, 6: SetOp, 7: Sort, 8: Limit, 9: Aggregate, 12: Sample, 13: Offset,
        14: Deduplicate, 16: SubqueryAlias, 17: Repartition, 18: ToDf, 19: WithColumnsRenamed, 20: ShowString,
        21: Drop, 22: Tail, 23: WithColumns, 24: Hint, 25: Unpivot, 27: RepartitionByExpression,
        28: MapPartitions, 31: GroupMap, 32: CoGroupMap, 41: WithRelations, 44: LateralJoin, 90: FillNa,
        91: DropNa, 92: Replace, 100: Summary, 101: Crosstab, 102: Describe, 103: Cov, 104: Corr,
        105: ApproxQuantile, 107: SampleBy
    }
    Expression => expr_type: ExprType {
        3: UnresolvedFunction, 6: Alias, 7: Cast, 10: LambdaFunction, 11: Window, 12: UnresolvedExtractValue,
        13: UpdateFields, 15: CommonInlineUserDefinedFunction, 16: CallFunction
    }
}

nested! {
    ExecutePlanRequest { 3: plan }
    analyze::Schema { 1: plan }
    analyze::Explain { 1: plan }
    analyze::TreeString { 1: plan }
    analyze::IsLocal { 1: plan }
    analyze::IsStreaming { 1: plan }
    analyze::Persist { 1: relation }
    analyze::Unpersist { 1: relation }
    analyze::GetStorageLevel { 1: relation }
    WriteOperation { 1: input }
    CreateDataFrameViewCommand { 1: input }
    SqlCommand { 6: input }

    Project { 1: input, 3: expressions }
    Filter { 1: input, 2: condition }
    Join { 1: left, 2: right, 3: join_condition }
    SetOperation { 1: left_input, 2: right_input }
    Sort { 1: input, 2: order }
    Limit { 1: input }
    Aggregate { 1: input, 3: grouping_expressions, 4: aggregate_expressions }
    Offset { 1: input }
    Deduplicate { 1: input }
    SubqueryAlias { 1: input }
    Repartition { 1: input }
    ToDf { 1: input }
    WithColumnsRenamed { 1: input }
    ShowString { 1: input }
    Drop { 1: input }
    WithColumns { 1: input, 2: aliases }
    Hint { 1: input }
    RepartitionByExpression { 1: input, 2: partition_exprs }
    WithRelations { 1: root, 2: references }
    NaFill { 1: input }
    NaDrop { 1: input }
    Sample { 1: input }
    Tail { 1: input }
    Unpivot { 1: input }
    LateralJoin { 1: left, 2: right }
    MapPartitions { 1: input }
    GroupMap { 1: input }
    CoGroupMap { 1: input, 3: other }
    NaReplace { 1: input }
    StatSummary { 1: input }
    StatDescribe { 1: input }
    StatCrosstab { 1: input }
    StatCov { 1: input }
    StatCorr { 1: input }
    StatApproxQuantile { 1: input }
    StatSampleBy { 1: input }

    expression::UnresolvedFunction { 2: arguments }
    expression::Alias { 1: expr }
    expression::Cast { 1: expr }
    expression::SortOrder { 1: child }
    expression::Window { 1: window_function, 2: partition_spec, 3: order_spec }
    expression::UnresolvedExtractValue { 1: child, 2: extraction }
    CallFunction { 2: arguments }
    expression::UpdateFields { 1: struct_expression, 3: value_expression }
    expression::LambdaFunction { 1: function }
    CommonInlineUserDefinedFunction { 3: arguments }
}

/// The codec of the calls whose requests hold plans.
#[derive(Default)]
pub struct PlanCodec<Response, Request>(PhantomData<(Response, Request)>);

impl<Response, Request> Codec for PlanCodec<Response, Request>
where
    Response: Message + Default + 'static,
    Request: Nested + Default + Send + 'static,
{
    type Encode = Response;
    type Decode = Request;
    type Encoder = ProstEncoder<Response>;
    type Decoder = Self;

    fn encoder(&mut self) -> Self::Encoder {
        ProstEncoder::default()
    }

    fn decoder(&mut self) -> Self {
        Self::default()
    }
}

impl<Response, Request: Nested + Default> Decoder for PlanCodec<Response, Request> {
    type Item = Request;
    type Error = Status;

    fn decode(&mut self, buffer: &mut DecodeBuf<'_>) -> Result<Option<Request>, Status> {
        decode(buffer.copy_to_bytes(buffer.remaining())).map(Some).map_err(status)
    }
}

#[cfg(test)]
mod tests {
    use prost::encoding::{encode_key, encode_varint};

    use super::*;

    fn field(tag: u32, content: &[u8]) -> Vec<u8> {
        let mut bytes = Vec::new();
        encode_key(tag, WireType::LengthDelimited, &mut bytes);
        encode_varint(content.len() as u64, &mut bytes);
        [&bytes, content].concat()
    }

    /// Every path of three tags, so that a wrong tag anywhere in the tables above is met.
    fn agrees_with_prost<M: Nested + Message + Default + PartialEq + std::fmt::Debug>() {
        for (outer, middle, inner) in itertools::iproduct!(1..100, 1..8, 1..8) {
            let bytes = Bytes::from(field(outer, &field(middle, &field(inner, &[]))));
            assert_eq!(decode::<M>(bytes.clone()).ok(), M::decode(bytes).ok(), "{outer}.{middle}.{inner}");
        }
    }

    #[test]
    fn shallow_messages_decode_as_prost_decodes_them() {
        agrees_with_prost::<ExecutePlanRequest>();
        agrees_with_prost::<AnalyzePlanRequest>();
        agrees_with_prost::<Command>();
        agrees_with_prost::<Relation>();
        agrees_with_prost::<Expression>();
    }

    #[test]
    fn nesting_is_limited_by_us_and_not_by_prost() {
        let limits = |depth| Bytes::from((0..depth).fold(Vec::new(), |input, _| field(8, &field(1, &input))));
        assert!(Relation::decode(limits(60)).is_err());
        assert_eq!(decode::<Relation>(limits(60)).unwrap().encode_to_vec(), limits(60));
        assert_eq!(decode::<Relation>(limits(MAX_NESTING)).unwrap_err().condition, "PLAN_TOO_DEEP");
    }

    #[test]
    fn a_truncated_message_is_an_error() {
        let bytes = field(8, &field(1, &[]));
        for length in 1..bytes.len() {
            assert!(decode::<Relation>(Bytes::copy_from_slice(&bytes[..length])).is_err());
        }
    }
}
