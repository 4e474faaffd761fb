//! The kinds of value that settings take.

use crate::units::{self, BYTE, Expected, SECOND};
use crate::{ConfError, Result};

#[derive(Clone, Copy)]
pub(super) enum Kind {
    Text,
    Flag,
    /// A 32-bit integer, at least this.
    Int(i32),
    Long,
    Port,
    Factor,
    /// A number from 0 to 1.
    Share,
    Size,
    /// A size, or a negative number for "never".
    Threshold,
    Time,
    /// A time, or -1 for "for ever".
    Patience,
    Cpu,
    OneOf(&'static [&'static str]),
    /// One of these, in any letter case.
    Word(&'static [&'static str]),
}

impl Kind {
    pub(super) fn validate(self, key: &str, value: &str) -> Result<()> {
        let parsed = |result: Result<(), Expected>| result.map_err(|e| ConfError::bad_value(key, value, e));
        let within = |least: i64, most: i64| match units::parse_int(value) {
            Ok(number) if (least..=most).contains(&number) => Ok(()),
            _ => Err(ConfError::bad_value(key, value, format!("a whole number from {least} to {most}"))),
        };
        match self {
            Self::Text => Ok(()),
            Self::Flag => parsed(units::parse_bool(value).map(drop)),
            Self::Int(least) => within(least.into(), i32::MAX.into()),
            Self::Long => parsed(units::parse_int(value).map(drop)),
            Self::Port => within(0, u16::MAX.into()),
            Self::Factor => match units::parse_number(value) {
                Ok(factor) if factor >= 0.0 => Ok(()),
                _ => Err(ConfError::bad_value(key, value, "a number, at least 0")),
            },
            Self::Share => match units::parse_number(value) {
                Ok(share) if (0.0..=1.0).contains(&share) => Ok(()),
                _ => Err(ConfError::bad_value(key, value, "a number from 0 to 1")),
            },
            Self::Size => parsed(units::parse_size(value, BYTE).map(drop)),
            Self::Threshold => parsed(units::parse_threshold(value).map(drop)),
            Self::Patience if value.trim() == "-1" => Ok(()),
            Self::Time | Self::Patience => parsed(units::parse_duration(value, SECOND).map(drop)),
            Self::Cpu => parsed(units::parse_millicores(value).map(drop)),
            Self::OneOf(choices) if choices.contains(&value) => Ok(()),
            Self::Word(choices) if choices.iter().any(|word| word.eq_ignore_ascii_case(value.trim())) => {
                Ok(())
            }
            Self::OneOf(choices) | Self::Word(choices) => {
                Err(ConfError::bad_value(key, value, format!("one of {}", choices.join(", "))))
            }
        }
    }
}
