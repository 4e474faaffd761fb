//! ORC, through `orc-rust`.

mod write;

use std::io::{self, Read};

use bytes::Bytes;
use datafusion::common::ScalarValue;
use datafusion::logical_expr::{Expr, Operator};
use firesteel_types::{Result, SparkError};
use futures::future::{BoxFuture, ready};
use futures::{FutureExt, StreamExt, TryStreamExt};
use orc_rust::compression::{Compression, Decompressor};
use orc_rust::projection::ProjectionMask;
use orc_rust::reader::AsyncChunkReader;
use orc_rust::{ArrowReaderBuilder, Predicate, PredicateValue, TimestampPrecision};
use prost::Message;
use serde::{Deserialize, Serialize};

pub use self::write::OrcOutput;
use crate::condition::Condition;
use crate::described::{Chunks, Opened};

const MAX_POSTSCRIPT_BYTES: u64 = 256;
const PROLEPTIC_CALENDAR: i32 = 2;
/// Spark stores these as other types, and notes their real names in an attribute.
const DISGUISED: [&str; 4] = ["timestamp_ntz", "interval", "time(", "variant"];

/// The values of an integer column that can pass a filter. Groups of rows whose statistics rule them out are skipped.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Bound {
    column: String,
    least: i64,
    most: i64,
}

impl Bound {
    pub fn of(filter: &Expr) -> Option<Self> {
        let Condition::Compare { column, operator, value } = Condition::of(filter)? else { return None };
        let value = match value {
            ScalarValue::Int32(value) => value?.into(),
            ScalarValue::Int64(value) => value?,
            _ => return None,
        };
        let (least, most) = match operator {
            Operator::Eq => (value, value),
            Operator::Lt | Operator::LtEq => (i64::MIN, value),
            Operator::Gt | Operator::GtEq => (value, i64::MAX),
            _ => return None,
        };
        Some(Self { column, least, most })
    }

    fn predicates(&self) -> [Predicate; 2] {
        let value = |number| PredicateValue::Int64(Some(number));
        [Predicate::gte(&self.column, value(self.least)), Predicate::lte(&self.column, value(self.most))]
    }
}

pub async fn open(chunks: Chunks, bounds: Vec<Bound>) -> Result<Opened> {
    let reader =
        ArrowReaderBuilder::try_new_async(chunks.clone()).await.map_err(|error| chunks.failure(&error))?;
    let footer = footer(&chunks, reader.file_metadata().compression())
        .await
        .map_err(|error| chunks.failure(&error))?;
    let mut noted = footer
        .types
        .iter()
        .flat_map(|own| &own.attributes)
        .filter(|own| own.key == "spark.sql.catalyst.type");
    if let Some(own) = noted.find(|own| DISGUISED.iter().any(|name| own.value.starts_with(name))) {
        return Err(SparkError::unsupported(format_args!(
            "the type `{}` in ORC ({})",
            own.value, chunks.file
        )));
    }
    let reader = reader.with_timestamp_precision(TimestampPrecision::Microsecond);
    let fields = reader.schema().fields().clone();
    let stored = fields.clone();
    let decode = move |wanted: Vec<usize>, batch_size| {
        let names: Vec<_> = wanted.iter().map(|at| stored[*at].name()).collect();
        let projection = ProjectionMask::named_roots(reader.file_metadata().root_data_type(), &names);
        let range = chunks.split.range.start as usize..chunks.split.range.end as usize;
        let reader =
            reader.with_projection(projection).with_batch_size(batch_size).with_file_byte_range(range);
        let predicates: Vec<_> =
            bounds.iter().filter(|own| names.contains(&&own.column)).flat_map(Bound::predicates).collect();
        let reader =
            if predicates.is_empty() { reader } else { reader.with_predicate(Predicate::And(predicates)) };
        Ok(reader.build_async().map_err(move |error| chunks.failure(&error)).boxed())
    };
    Ok(Opened { fields, is_julian: footer.calendar != PROLEPTIC_CALENDAR, decode: Box::new(decode) })
}

/// The parts of a file's tail that the library does not show.
#[derive(Message)]
struct Postscript {
    #[prost(uint64, tag = "1")]
    footer_length: u64,
}

#[derive(Message)]
struct Footer {
    #[prost(message, repeated, tag = "4")]
    types: Vec<Type>,
    #[prost(int32, tag = "11")]
    calendar: i32,
}

#[derive(Message)]
struct Type {
    #[prost(message, repeated, tag = "7")]
    attributes: Vec<Attribute>,
}

#[derive(Message)]
struct Attribute {
    #[prost(string, tag = "1")]
    key: String,
    #[prost(string, tag = "2")]
    value: String,
}

async fn footer(chunks: &Chunks, compression: Option<Compression>) -> io::Result<Footer> {
    let (size, tail_length) = (chunks.split.file_size, chunks.split.file_size.min(MAX_POSTSCRIPT_BYTES));
    let tail = chunks.get(size - tail_length, tail_length).await?;
    let (length, rest) = tail.split_last().ok_or(io::ErrorKind::UnexpectedEof)?;
    let Postscript { footer_length } =
        Postscript::decode(&rest[rest.len().saturating_sub(usize::from(*length))..])?;
    let packed = chunks
        .get(size.saturating_sub(footer_length.saturating_add(u64::from(*length) + 1)), footer_length)
        .await?;
    let mut footer = Vec::new();
    Decompressor::new(packed, compression, Vec::new()).read_to_end(&mut footer)?;
    Ok(Footer::decode(&footer[..])?)
}

impl AsyncChunkReader for Chunks {
    fn len(&mut self) -> BoxFuture<'_, io::Result<u64>> {
        ready(Ok(self.split.file_size)).boxed()
    }

    fn get_bytes(&mut self, start: u64, length: u64) -> BoxFuture<'_, io::Result<Bytes>> {
        self.get(start, length).boxed()
    }
}
