//! The decimal digits of a number, rounded to some places or to some significant digits.

use itertools::Itertools;

use crate::decimal::{self, Rounding};

#[derive(Clone, Copy)]
pub struct Numeral {
    pub negative: bool,
    magnitude: i128,
    scale: i32,
    /// The double whose exact value decides what looks like a tie.
    binary: Option<f64>,
}

impl Numeral {
    pub fn exact(unscaled: i128, scale: i32) -> Self {
        Self { negative: unscaled < 0, magnitude: unscaled.abs(), scale, binary: None }
    }

    /// The shortest digits that read back as `value`, if it is finite.
    pub fn shortest(value: f64) -> Option<Self> {
        let (unscaled, scale) = decimal::from_double(value)?;
        Some(Self { negative: value.is_sign_negative(), ..Self::exact(unscaled, scale) })
    }

    /// Like `shortest`, but it is rounded as its exact value would be.
    pub fn binary(value: f64) -> Option<Self> {
        Some(Self { binary: Some(value.abs()), ..Self::shortest(value)? })
    }

    pub fn is_zero(self) -> bool {
        self.magnitude == 0
    }

    /// The power of ten of the first digit.
    pub fn exponent(self) -> i32 {
        self.magnitude.checked_ilog10().map_or(0, |more_digits| more_digits as i32 - self.scale)
    }

    pub fn times_ten_to(self, power: i32) -> Self {
        Self { scale: self.scale - power, binary: None, ..self }
    }

    pub fn to_places(self, places: i32, rounding: Rounding) -> Self {
        if self.scale <= places {
            return self;
        }
        let is_tie = self.scale == places + 1 && self.magnitude % 10 == 5;
        let (magnitude, scale) =
            self.binary.filter(|_| is_tie).and_then(expansion).unwrap_or((self.magnitude, self.scale));
        let magnitude = decimal::shift(magnitude, places - scale, rounding).unwrap_or(0);
        Self { magnitude, scale: places, binary: None, ..self }
    }

    pub fn to_significant(self, digits: i32, rounding: Rounding) -> Self {
        self.to_places(digits - 1 - self.exponent(), rounding)
    }

    /// The digits before the point without leading zeros, and those after it without trailing ones.
    pub fn parts(self) -> (String, String) {
        let places = self.scale.max(0) as usize;
        let digits = format!("{}{}", self.magnitude, "0".repeat((-self.scale).max(0) as usize));
        let digits = format!("{digits:0>places$}");
        let (whole, fraction) = digits.split_at(digits.len() - places);
        (whole.trim_start_matches('0').to_owned(), fraction.trim_end_matches('0').to_owned())
    }
}

/// More digits of a double than any tie has.
fn expansion(value: f64) -> Option<(i128, i32)> {
    const PLACES: i32 = 36;
    let text = format!("{value:.*e}", PLACES as usize).replace('.', "");
    let (digits, exponent) = text.split_once('e')?;
    Some((digits.parse().ok()?, PLACES - exponent.parse::<i32>().ok()?))
}

/// Puts a comma after every `size` digits from the right, unless `size` is 0.
pub fn grouped(digits: &str, size: usize) -> String {
    let size = if size == 0 { usize::MAX } else { size };
    digits.as_bytes().rchunks(size).rev().map(String::from_utf8_lossy).join(",")
}
