//! Turns the text of a database's values into columns.

use std::sync::Arc;

use arrow::array::{ArrayRef, AsArray, BinaryArray, BooleanArray, ListArray};
use arrow::buffer::OffsetBuffer;
use arrow::datatypes::{DataType, TimestampMicrosecondType as Micros};
use firesteel_functions::Zone;
use firesteel_types::data_type::{self, MAX_DECIMAL_PRECISION};
use firesteel_types::{Result, SparkError, wire};
use itertools::Itertools;

use super::{Dialect, Kind};

type Cell = Option<Vec<u8>>;

/// As in Spark, one that is too wide gives up digits after its point.
pub fn decimal(precision: i32, scale: i32) -> Option<DataType> {
    let excess = (precision - i32::from(MAX_DECIMAL_PRECISION)).max(0);
    let is_sound = precision > 0 && (0..=precision).contains(&scale);
    is_sound.then_some(DataType::Decimal128(
        u8::try_from(precision - excess).ok()?,
        i8::try_from((scale - excess).max(0)).ok()?,
    ))
}

#[derive(Clone, Copy)]
pub struct Reading {
    pub dialect: Dialect,
    pub kind: Kind,
    pub machine_zone: Zone,
}

impl Reading {
    pub fn column(self, cells: Vec<Cell>, to: &DataType) -> Result<ArrayRef> {
        Ok(match to {
            DataType::Boolean => {
                let truth = |cell: &Cell| cell.as_deref().map(|text| !matches!(text, b"f" | b"0" | b"\0"));
                Arc::new(cells.iter().map(truth).collect::<BooleanArray>())
            }
            DataType::Binary if self.dialect == Dialect::Postgres => {
                let byte = |pair: &[u8]| u8::from_str_radix(str::from_utf8(pair).ok()?, 16).ok();
                let bytes = |text: Vec<u8>| text.chunks(2).skip(1).filter_map(byte).collect_vec();
                Arc::new(cells.into_iter().map(|cell| cell.map(bytes)).collect::<BinaryArray>())
            }
            DataType::List(element) => {
                let lists: Vec<_> =
                    cells.iter().map(|cell| cell.as_deref().map(elements).transpose()).try_collect()?;
                let offsets =
                    OffsetBuffer::from_lengths(lists.iter().map(|list| list.as_ref().map_or(0, Vec::len)));
                let nulls = lists.iter().map(Option::is_some).collect();
                let values =
                    self.column(lists.into_iter().flatten().flatten().collect(), element.data_type())?;
                Arc::new(ListArray::try_new(element.clone(), offsets, values, Some(nulls))?)
            }
            DataType::Timestamp(_, Some(_)) if self.kind == Kind::WallClock => {
                let wall_clocks = self.column(cells, &data_type::TIMESTAMP_NTZ)?;
                let instants = wall_clocks
                    .as_primitive::<Micros>()
                    .unary_opt::<_, Micros>(|local| self.machine_zone.to_instant(local));
                Arc::new(instants.with_data_type(to.clone()))
            }
            _ => {
                let bytes: ArrayRef = Arc::new(BinaryArray::from_iter(cells));
                if *to == data_type::BINARY {
                    bytes
                } else {
                    wire::convert(&wire::convert(&bytes, &DataType::Utf8)?, to)?
                }
            }
        })
    }
}

/// Those of one of PostgreSQL's arrays, such as `{1,NULL,"a \"b\""}`.
fn elements(text: &[u8]) -> Result<Vec<Cell>> {
    let inside = text
        .strip_prefix(b"{")
        .and_then(|rest| rest.strip_suffix(b"}"))
        .filter(|inside| !inside.starts_with(b"{"));
    let inside = inside.ok_or_else(|| {
        SparkError::unsupported("an array of several dimensions, or that does not start at 1")
    })?;
    let (mut cells, mut cell, mut is_in_quotes, mut was_quoted) = (Vec::new(), Vec::new(), false, false);
    let mut bytes = inside.iter().copied().chain((!inside.is_empty()).then_some(b','));
    while let Some(byte) = bytes.next() {
        match byte {
            b'\\' => cell.extend(bytes.next()),
            b'"' => (is_in_quotes, was_quoted) = (!is_in_quotes, true),
            b',' if !is_in_quotes => {
                let is_null = !std::mem::take(&mut was_quoted) && cell == b"NULL";
                cells.push(Some(std::mem::take(&mut cell)).filter(|_| !is_null));
            }
            other => cell.push(other),
        }
    }
    Ok(cells)
}
