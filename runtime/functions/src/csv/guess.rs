//! Guesses the type of a column from its texts.

use arrow::datatypes::DataType;
use firesteel_types::Result;
use firesteel_types::data_type::{self, MAX_DECIMAL_PRECISION};

use crate::text::values::{ISO_DATE, Parser, Spelling, boolean};
use crate::text::{DecimalText, Pattern};

/// Dates in these formats also read as timestamps, when those have no format of their own.
const TIMESTAMP_COMPATIBLE: [&str; 7] =
    [ISO_DATE, "yyyy-M-d", "yyyy-M-dd", "yyyy-MM-d", "yyyy-MM", "yyyy-M", "yyyy"];

/// In the order in which Spark tries them.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Guess {
    Unknown,
    Int,
    Long,
    Decimal(u8),
    Double,
    Date,
    Timestamp,
    Boolean,
    String,
}

impl Guess {
    pub fn data_type(self) -> DataType {
        match self {
            Self::Int => DataType::Int32,
            Self::Long => DataType::Int64,
            Self::Decimal(digits) => DataType::Decimal128(digits, 0),
            Self::Double => DataType::Float64,
            Self::Date => DataType::Date32,
            Self::Timestamp => data_type::timestamp(),
            Self::Boolean => DataType::Boolean,
            Self::Unknown | Self::String => data_type::STRING,
        }
    }
}

pub struct Guesser {
    parser: Parser,
    date: Option<Pattern>,
    dates_are_timestamps: bool,
}

impl Guesser {
    pub fn new(spelling: &Spelling, prefer_date: bool) -> Result<Self> {
        let date_format = spelling.date_format.as_deref().unwrap_or(ISO_DATE);
        Ok(Self {
            parser: Parser::new(spelling)?,
            date: prefer_date.then(|| Pattern::for_parsing(date_format)).transpose()?,
            dates_are_timestamps: spelling.timestamp_format.is_none()
                && TIMESTAMP_COMPATIBLE.contains(&date_format),
        })
    }

    /// The type that holds a column's values so far, and `text`.
    pub fn widen(&self, so_far: Guess, text: &str) -> Guess {
        self.common(so_far, self.guess(so_far, text))
    }

    /// The first type that fits `text`, starting from the one that the column has so far.
    fn guess(&self, so_far: Guess, text: &str) -> Guess {
        if so_far <= Guess::Long
            && let Ok(number) = text.parse::<i64>()
        {
            return if i32::try_from(number).is_ok() { Guess::Int } else { Guess::Long };
        }
        if so_far < Guess::Double
            && let Some(number) = DecimalText::parse(text).filter(|number| number.scale() == 0)
            && let Ok(digits @ ..=MAX_DECIMAL_PRECISION) = u8::try_from(number.precision())
        {
            return Guess::Decimal(digits);
        }
        if so_far <= Guess::Double && self.parser.double(text).is_some() {
            Guess::Double
        } else if so_far <= Guess::Date
            && self.date.as_ref().is_some_and(|date| date.parse_date(text).is_some())
        {
            Guess::Date
        } else if so_far <= Guess::Timestamp && self.parser.timestamp(text).is_some() {
            Guess::Timestamp
        } else if boolean(text).is_some() {
            Guess::Boolean
        } else {
            Guess::String
        }
    }

    pub fn common(&self, left: Guess, right: Guess) -> Guess {
        use Guess::*;
        match (left.min(right), left.max(right)) {
            (narrow, wide) if narrow == wide || narrow == Unknown => wide,
            (Int, Decimal(digits)) => Decimal(digits.max(10)),
            (Long, Decimal(digits)) => Decimal(digits.max(20)),
            (_, wide) if wide <= Double => wide,
            (Date, Timestamp) if self.dates_are_timestamps => Timestamp,
            _ => String,
        }
    }
}
