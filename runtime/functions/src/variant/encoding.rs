//! Variants as rows of a column: the bytes of a value, and those of its dictionary of keys.

use std::sync::Arc;

use arrow::array::{Array, ArrayRef, BinaryArray, BinaryBuilder, NullBufferBuilder, StructArray};
use arrow::datatypes::DataType;
use chrono::NaiveDate;
use firesteel_types::{Result, SparkError};
use itertools::Itertools;
use parquet_variant::Variant;

use crate::error;
use crate::json::syntax::MAX_DEPTH;
use crate::kernel::{Output, Row, check_length, downcast};

/// The first byte of a value of these kinds.
const NULL: u8 = 0;
const DATE: u8 = 11 << 2;
const UUID: u8 = 20 << 2;

#[derive(Clone, Copy)]
pub struct Stored<'a> {
    value: &'a [u8],
    metadata: &'a [u8],
}

pub struct Encoded {
    pub value: Vec<u8>,
    pub metadata: Vec<u8>,
}

impl<'a> Stored<'a> {
    pub fn of(array: &'a dyn Array) -> Result<impl Fn(usize) -> Self> {
        let [values, metadata] = downcast::<StructArray>(array)?.columns() else {
            return Err(error::unexpected(array.data_type()));
        };
        let (values, metadata) = (downcast::<BinaryArray>(values)?, downcast::<BinaryArray>(metadata)?);
        Ok(move |row| Self { value: values.value(row), metadata: metadata.value(row) })
    }

    pub fn is_empty(self) -> bool {
        self.value.is_empty()
    }

    pub fn is_null(self) -> bool {
        self.value.first() == Some(&NULL)
    }

    /// Checks the whole value, so that reading its parts cannot fail.
    pub fn decode(self) -> Result<Variant<'a, 'a>> {
        let checked = check_limits(self.value, 0, &mut self.value.len());
        checked.and_then(|()| Variant::try_new(self.metadata, self.value).ok()).ok_or_else(malformed)
    }
}

fn malformed() -> SparkError {
    error::runtime(
        "MALFORMED_VARIANT",
        format!("A variant's bytes are malformed, or nest more than {MAX_DEPTH} deep."),
    )
}

/// Users can send any bytes, and the library's own check trusts their depth, overlaps, dates and UUIDs.
fn check_limits(value: &[u8], depth: usize, values_left: &mut usize) -> Option<()> {
    *values_left = values_left.checked_sub(1).filter(|_| depth <= MAX_DEPTH)?;
    let (&header, rest) = value.split_first()?;
    let width = |shift: u8| usize::from(header >> shift & 3) + 1;
    let (is_large, id_width) = match header & 3 {
        2 => (header & 0x40 != 0, width(4)),
        3 => (header & 0x10 != 0, 0),
        _ if header == DATE => {
            return NaiveDate::from_epoch_days(i32::from_le_bytes(*rest.first_chunk()?)).map(drop);
        }
        _ if header == UUID => return rest.first_chunk::<16>().map(drop),
        _ => return Some(()),
    };
    let number = |bytes: &[u8]| bytes.iter().rfold(0, |number, byte| number << 8 | usize::from(*byte));
    let (count, rest) = rest.split_at_checked(if is_large { 4 } else { 1 })?;
    let count = number(count);
    let (offsets, parts) = rest.get(count * id_width..)?.split_at_checked((count + 1) * width(2))?;
    let offsets = offsets.chunks(width(2)).map(number);
    // An array's elements lie in order, and an object's fields anywhere before its end.
    let (is_array, last) = (header & 3 == 3, offsets.clone().next_back()?);
    offsets.tuple_windows().try_for_each(|(start, next)| {
        check_limits(parts.get(start..if is_array { next } else { last })?, depth + 1, values_left)
    })
}

impl<'a> Row<'a> for Stored<'a> {
    fn reader(args: &'a [ArrayRef]) -> Result<impl Fn(usize) -> Self> {
        let array = args.first().ok_or_else(|| SparkError::internal("a kernel lacks an argument"))?;
        let (read, is_constant) = (Self::of(array.as_ref())?, array.len() == 1);
        Ok(move |row| read(if is_constant { 0 } else { row }))
    }
}

impl Output for Encoded {
    fn collect(rows: impl Iterator<Item = Result<Option<Self>>>, data_type: &DataType) -> Result<ArrayRef> {
        let DataType::Struct(fields) = data_type else { return Err(error::unexpected(data_type)) };
        let (mut values, mut metadata, mut nulls) =
            (BinaryBuilder::new(), BinaryBuilder::new(), NullBufferBuilder::new(0));
        for row in rows {
            let row = row?;
            nulls.append(row.is_some());
            let row = row.unwrap_or(Self { value: Vec::new(), metadata: Vec::new() });
            check_length(values.values_slice().len() + row.value.len())?;
            check_length(metadata.values_slice().len() + row.metadata.len())?;
            values.append_value(row.value);
            metadata.append_value(row.metadata);
        }
        let columns: Vec<ArrayRef> = vec![Arc::new(values.finish()), Arc::new(metadata.finish())];
        Ok(Arc::new(StructArray::try_new(fields.clone(), columns, nulls.finish())?))
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    const NO_KEYS: &[u8] = &[1, 0, 0];

    #[test]
    fn nesting_that_would_exhaust_the_stack_is_refused() {
        // An array of one element, with offsets of four bytes.
        let level = |size: u32| [&[0b1111, 1, 0, 0, 0, 0][..], &size.to_le_bytes()].concat();
        let nested = |depth: u32| {
            (0..depth).rev().flat_map(|inner| level(inner * 10 + 1)).chain([NULL]).collect::<Vec<_>>()
        };
        assert!(Stored { value: &nested(50), metadata: NO_KEYS }.decode().is_ok());
        assert!(Stored { value: &nested(100_000), metadata: NO_KEYS }.decode().is_err());
    }

    proptest! {
        #![proptest_config(ProptestConfig { cases: 20_000, ..crate::tests::seeded() })]

        #[test]
        fn any_bytes_are_decoded_or_refused(first: u8, rest in prop::collection::vec(prop_oneof![0..4u8, any::<u8>()], 0..20)) {
            let value = [&[first][..], &rest].concat();
            if let Ok(variant) = (Stored { value: &value, metadata: &[1, 1, 0, 1, b'a'] }).decode() {
                prop_assert!(!super::super::render::json(&variant, crate::Zone::UTC).is_empty());
            }
        }
    }
}
