//! What a kernel is given, and the loops that turn a function of values into one of arrays.

mod binding;
mod gather;
mod lambda;
mod latest;
mod read;
mod write;

use std::sync::Arc;

use arrow::array::{Array, ArrayRef, UInt32Array};
use arrow::buffer::NullBuffer;
use arrow::compute::take;
use arrow::datatypes::{ArrowNativeType, DataType};
pub use binding::{Binding, ScalarKernel};
use firesteel_types::data_type::TIMESTAMP_NTZ;
use firesteel_types::{Result, SparkError};
pub use gather::{Arrays, NULL, Place, check_elements, gather, maps};
pub use lambda::{HigherOrderKernel, Lambda};
pub use latest::Latest;
pub use read::{Elements, Row, downcast, natives};
pub use write::{Output, check_length, list, primitive};

use crate::{Settings, Zone};

/// What happens to a value that an operation cannot handle.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Mode {
    /// It wraps around or becomes NULL.
    Legacy,
    /// It is an error.
    Ansi,
    /// It becomes NULL wherever ANSI mode has an error.
    Try,
}

impl Mode {
    pub fn new(settings: &Settings, or_null: bool) -> Self {
        match (or_null, settings.ansi) {
            (true, _) => Self::Try,
            (false, true) => Self::Ansi,
            (false, false) => Self::Legacy,
        }
    }

    pub fn fail<T>(self, error: impl FnOnce() -> SparkError) -> Result<Option<T>> {
        if self == Self::Ansi { Err(error()) } else { Ok(None) }
    }

    /// The value if there is one, and otherwise an error or NULL.
    pub fn check<T>(self, value: Option<T>, error: impl FnOnce() -> SparkError) -> Result<Option<T>> {
        if value.is_some() { Ok(value) } else { self.fail(error) }
    }

    /// For operations that fail on overflow whether or not ANSI mode is on.
    pub fn strict(self) -> Self {
        if self == Self::Legacy { Self::Ansi } else { self }
    }
}

/// One batch of a call.
#[derive(Clone, Copy)]
pub struct Input<'a> {
    /// Each has a value for every row, or a single one that stands for all rows.
    pub args: &'a [ArrayRef],
    pub rows: usize,
    pub returns: &'a DataType,
    pub mode: Mode,
    pub zone: Zone,
}

impl<'a> Input<'a> {
    pub fn arg(&self, at: usize) -> Result<&'a ArrayRef> {
        self.args.get(at).ok_or_else(|| SparkError::internal("a kernel lacks an argument"))
    }

    pub fn arg_type(&self, at: usize) -> &'a DataType {
        self.args.get(at).map_or(&DataType::Null, |arg| arg.data_type())
    }

    /// The zone in which a timestamp argument shows its wall-clock time.
    pub fn zone_of(&self, at: usize) -> Zone {
        if *self.arg_type(at) == TIMESTAMP_NTZ { Zone::UTC } else { self.zone }
    }

    /// An argument with a value for every row.
    pub fn column(&self, at: usize) -> Result<ArrayRef> {
        let arg = self.arg(at)?;
        if arg.len() == self.rows {
            return Ok(Arc::clone(arg));
        }
        Ok(take(arg, &UInt32Array::from_value(0, self.rows), None)?)
    }

    pub fn columns(&self) -> Result<Vec<ArrayRef>> {
        (0..self.args.len()).map(|at| self.column(at)).collect()
    }

    /// An argument that is an array, or a map as an array of its entries.
    pub fn arrays(&self, at: usize) -> Result<Arrays> {
        Arrays::of(&self.column(at)?)
    }

    /// The same batch without its first `count` arguments.
    pub fn skip(&self, count: usize) -> Self {
        Self { args: self.args.get(count..).unwrap_or_default(), ..*self }
    }

    /// The rows in which any of the first `count` arguments is NULL.
    pub fn nulls(&self, count: usize) -> Option<NullBuffer> {
        self.args.iter().take(count).fold(None, |all, arg| {
            let nulls = arg.logical_nulls().filter(|nulls| nulls.null_count() > 0);
            let nulls = nulls
                .map(|nulls| if nulls.len() == self.rows { nulls } else { NullBuffer::new_null(self.rows) });
            NullBuffer::union(all.as_ref(), nulls.as_ref())
        })
    }

    /// The leading arguments, row by row: `None` where any of them is NULL.
    pub fn rows<R: Row<'a>>(&self) -> Result<impl Iterator<Item = Option<R>>> {
        let (read, nulls) = (R::reader(self.args)?, self.nulls(R::WIDTH));
        Ok((0..self.rows)
            .map(move |row| nulls.as_ref().is_none_or(|nulls| nulls.is_valid(row)).then(|| read(row))))
    }

    /// Applies `f` to each row without a NULL.
    pub fn map<R: Row<'a>, O: Output>(&self, mut f: impl FnMut(R) -> O) -> Result<ArrayRef> {
        self.try_map(|row| Ok(Some(f(row))))
    }

    /// Like `map`, for a function that can fail or give NULL.
    pub fn try_map<R: Row<'a>, O: Output>(
        &self,
        mut f: impl FnMut(R) -> Result<Option<O>>,
    ) -> Result<ArrayRef> {
        O::collect(self.rows()?.map(|row| row.map_or(Ok(None), &mut f)), self.returns)
    }

    /// Runs a binary operator in a loop without branches, over NULL rows too. It gives up if `f` flags
    /// any row, and leaves the batch to a careful loop.
    pub fn attempt<T: ArrowNativeType>(&self, f: impl Fn(T, T) -> (T, bool)) -> Result<Option<ArrayRef>> {
        let (left, right) = (natives::<T>(self.arg(0)?)?, natives::<T>(self.arg(1)?)?);
        let mut flagged = false;
        let mut apply = |left: T, right: T| {
            let (value, flag) = f(left, right);
            flagged |= flag;
            value
        };
        let values: Vec<T> = match (&*left, &*right) {
            (&[left], right) => right.iter().map(|right| apply(left, *right)).collect(),
            (left, &[right]) => left.iter().map(|left| apply(*left, right)).collect(),
            (left, right) => left.iter().zip(right).map(|(left, right)| apply(*left, *right)).collect(),
        };
        if flagged { Ok(None) } else { primitive(values, self.nulls(2), self.returns).map(Some) }
    }
}

/// Evaluates `$body` with `$native` standing for the Rust type of an integral Arrow type.
macro_rules! with_integer {
    ($data_type:expr, $native:ident => $body:expr) => {
        match firesteel_types::qualified::plain($data_type) {
            arrow::datatypes::DataType::Int8 => {
                type $native = i8;
                $body
            }
            arrow::datatypes::DataType::Int16 => {
                type $native = i16;
                $body
            }
            arrow::datatypes::DataType::Int32 | arrow::datatypes::DataType::Interval(_) => {
                type $native = i32;
                $body
            }
            arrow::datatypes::DataType::Int64 | arrow::datatypes::DataType::Duration(_) => {
                type $native = i64;
                $body
            }
            other => Err($crate::error::unexpected(other)),
        }
    };
}
pub(crate) use with_integer;
