//! Digests, and the two hashes by which Spark places rows.

use arrow::array::{Array, ArrayRef, BinaryArray, BooleanArray, StringViewArray, StructArray};
use arrow::datatypes::DataType::{self, *};
use data_encoding::HEXLOWER;
use firesteel_types::data_type::{CALENDAR_INTERVAL, STRING, is_variant};
use firesteel_types::{Result, SparkError};
use md5::Md5;
use sha1::Sha1;
use sha2::{Digest, Sha224, Sha256, Sha384, Sha512};
use twox_hash::XxHash64;

use super::normalize;
use crate::coercion::{self, Param};
use crate::function::{Function, Nulls};
use crate::kernel::{Arrays, Input, downcast, natives, primitive};

const SEED: u64 = 42;

pub fn functions() -> Vec<Function> {
    let digest = |name| Function::scalar(name).takes([Param::Bytes]).returns(STRING);
    vec![
        digest("md5").kernel(|input| input.map(hex::<Md5>)),
        digest("sha1").aliases(&["sha"]).kernel(|input| input.map(hex::<Sha1>)),
        digest("sha2").takes([Param::Bytes, Param::Int]).nulls(Nulls::Always).kernel(|input| {
            input.try_map(|(bytes, bits): (&[u8], i32)| {
                Ok(match bits {
                    224 => Some(hex::<Sha224>(bytes)),
                    0 | 256 => Some(hex::<Sha256>(bytes)),
                    384 => Some(hex::<Sha384>(bytes)),
                    512 => Some(hex::<Sha512>(bytes)),
                    _ => None,
                })
            })
        }),
        digest("crc32")
            .returns(Int64)
            .kernel(|input| input.map(|bytes: &[u8]| i64::from(crc32fast::hash(bytes)))),
        row_hash("hash", Int32).kernel(|input| {
            let hashes = hash_rows(input, |bytes, seed| murmur3(bytes, seed as u32).into())?;
            primitive(hashes.into_iter().map(|hash| hash as i32).collect(), None, input.returns)
        }),
        row_hash("xxhash64", Int64).kernel(|input| {
            primitive(hash_rows(input, |bytes, seed| XxHash64::oneshot(seed, bytes))?, None, input.returns)
        }),
    ]
}

fn hex<D: Digest>(bytes: &[u8]) -> String {
    HEXLOWER.encode(&D::digest(bytes))
}

fn row_hash(name: &'static str, returns: DataType) -> Function {
    Function::scalar(name).takes([Param::Any]).rest(Param::Any).nulls(Nulls::Never).resolve(move |call| {
        let holds = |wanted: &dyn Fn(&DataType) -> bool| {
            call.args.iter().any(|arg| coercion::holds(&arg.data_type, wanted))
        };
        if holds(&|inner| matches!(inner, Map(..))) {
            return Err(call.mismatch("HASH_MAP_TYPE", "equal maps could have different hashes"));
        }
        if holds(&is_variant) {
            return Err(call.mismatch("HASH_VARIANT_TYPE", "equal variants could have different hashes"));
        }
        // Spark's compiled and interpreted code disagree on these.
        if holds(&|inner| *inner == CALENDAR_INTERVAL) {
            return Err(SparkError::unsupported("the hash of a calendar interval"));
        }
        call.run(returns.clone())
    })
}

/// Murmur3 for 32 bits, except that each of the last one to three bytes is a block of its own, with its sign.
pub fn murmur3(bytes: &[u8], seed: u32) -> u32 {
    let (blocks, tail) = bytes.as_chunks();
    let blocks = blocks.iter().map(|block| u32::from_le_bytes(*block));
    let hash = blocks.chain(tail.iter().map(|byte| *byte as i8 as u32)).fold(seed, |hash, block| {
        let block = block.wrapping_mul(0xcc9e_2d51).rotate_left(15).wrapping_mul(0x1b87_3593);
        (hash ^ block).rotate_left(13).wrapping_mul(5).wrapping_add(0xe654_6b64)
    });
    let hash = hash ^ bytes.len() as u32;
    let hash = (hash ^ hash >> 16).wrapping_mul(0x85eb_ca6b);
    let hash = (hash ^ hash >> 13).wrapping_mul(0xc2b2_ae35);
    hash ^ hash >> 16
}

type Mix = fn(&[u8], u64) -> u64;
/// Takes a row and the hash so far.
type Hasher = Box<dyn Fn(usize, u64) -> u64>;

fn hash_rows(input: &Input, mix: Mix) -> Result<Vec<u64>> {
    let mut hashes = vec![SEED; input.rows];
    for column in input.columns()? {
        let hasher = hasher(&normalize(&column)?, mix)?;
        hashes.iter_mut().enumerate().for_each(|(row, hash)| *hash = hasher(row, *hash));
    }
    Ok(hashes)
}

/// A NULL leaves the hash as it is, and a nested value mixes in its parts in turn.
fn hasher(array: &ArrayRef, mix: Mix) -> Result<Hasher> {
    macro_rules! bytes_of {
        ($values:expr, |$own:ident, $row:ident| $bytes:expr) => {{
            let $own = $values;
            Box::new(move |$row: usize, hash| mix($bytes, hash))
        }};
    }
    let hasher: Hasher = match array.data_type() {
        Null => Box::new(|_, hash| hash),
        Boolean => {
            bytes_of!(downcast::<BooleanArray>(array)?.clone(), |own, row| &i32::from(own.value(row))
                .to_le_bytes())
        }
        Int8 => bytes_of!(natives::<i8>(array)?, |own, row| &i32::from(own[row]).to_le_bytes()),
        Int16 => bytes_of!(natives::<i16>(array)?, |own, row| &i32::from(own[row]).to_le_bytes()),
        Int32 | Float32 | Date32 | Interval(_) => {
            bytes_of!(natives::<i32>(array)?, |own, row| &own[row].to_le_bytes())
        }
        Decimal128(..=18, _) => {
            bytes_of!(natives::<i128>(array)?, |own, row| &(own[row] as i64).to_le_bytes())
        }
        // In as few bytes as keep the sign, like Java's `BigInteger`.
        Decimal128(..) => {
            let values = natives::<i128>(array)?;
            let spare_bytes = |value: i128| ((value ^ value >> 127).leading_zeros() as usize - 1) / 8;
            Box::new(move |row, hash| mix(&values[row].to_be_bytes()[spare_bytes(values[row])..], hash))
        }
        Utf8View => {
            bytes_of!(downcast::<StringViewArray>(array)?.clone(), |own, row| own.value(row).as_bytes())
        }
        Binary => bytes_of!(downcast::<BinaryArray>(array)?.clone(), |own, row| own.value(row)),
        List(_) => {
            let arrays = Arrays::of(array)?;
            let element = hasher(&arrays.elements, mix)?;
            Box::new(move |row, hash| {
                arrays.row(row).into_iter().flatten().fold(hash, |hash, at| element(at, hash))
            })
        }
        Struct(_) => {
            let fields = downcast::<StructArray>(array)?.columns().iter().map(|field| hasher(field, mix));
            let fields = fields.collect::<Result<Vec<_>>>()?;
            Box::new(move |row, hash| fields.iter().fold(hash, |hash, field| field(row, hash)))
        }
        _ => bytes_of!(natives::<i64>(array)?, |own, row| &own[row].to_le_bytes()),
    };
    let Some(nulls) = array.nulls().cloned() else { return Ok(hasher) };
    Ok(Box::new(move |row, hash| if nulls.is_null(row) { hash } else { hasher(row, hash) }))
}
