//! Reads a date or a timestamp by a pattern. Fields that the pattern lacks are those of 1970-01-01 00:00.

use super::{Item, Pattern, take_word, zone_names};
use crate::Zone;
use crate::calendar::{self, DAY, Date, MONTHS, NANOS};

impl Pattern {
    pub fn parse_date(&self, text: &str) -> Option<i32> {
        self.fields(text)?.date()
    }

    /// Text that names no zone is read in `zone`.
    pub fn parse_timestamp(&self, text: &str, zone: &Zone) -> Option<i64> {
        let fields = self.fields(text)?;
        fields.zone.unwrap_or(*zone).to_instant(fields.local()?)
    }

    /// A function ignores a zone in the text (`allow_zone`); a file format refuses it.
    pub fn parse_timestamp_ntz(&self, text: &str, allow_zone: bool) -> Option<i64> {
        self.fields(text).filter(|fields| allow_zone || fields.zone.is_none())?.local()
    }

    /// In nanoseconds.
    pub fn parse_time(&self, text: &str) -> Option<i64> {
        Some(self.fields(text)?.local()?.rem_euclid(DAY) * NANOS)
    }

    fn fields<'a>(&self, text: &'a str) -> Option<Fields<'a>> {
        Fields { rest: text, ..Fields::default() }.read(&self.items).filter(|fields| fields.rest.is_empty())
    }
}

/// What has been read, and the text that remains.
#[derive(Clone, Copy, Default)]
struct Fields<'a> {
    rest: &'a str,
    before_christ: bool,
    year: Option<i32>,
    month: Option<i32>,
    day: Option<i32>,
    day_of_year: Option<i32>,
    hour: Option<i32>,
    hour_of_half: Option<i32>,
    afternoon: Option<i32>,
    minute: Option<i32>,
    second: Option<i32>,
    micros: i64,
    zone: Option<Zone>,
}

/// The fewest and the most digits of a numeric field.
fn width(item: &Item) -> Option<(usize, usize)> {
    let Item::Field(letter, count) = *item else { return None };
    match (letter, count) {
        ('y', 2) => Some((2, 2)),
        ('y', 4..) => Some((count, count)),
        ('y', _) => Some((count, 9)),
        ('S', _) => Some((1, count)),
        ('D', 2..) => Some((count, 3)),
        ('M' | 'L' | 'D' | 'd' | 'H' | 'h' | 'K' | 'k' | 'm' | 's', 1) => Some((1, 9)),
        ('M' | 'L' | 'd' | 'H' | 'h' | 'K' | 'k' | 'm' | 's', 2) => Some((2, 2)),
        _ => None,
    }
}

/// A field that appears twice must have one value.
fn set(field: &mut Option<i32>, value: i32) -> Option<()> {
    (*field.get_or_insert(value) == value).then_some(())
}

impl Fields<'_> {
    fn read(mut self, items: &[Item]) -> Option<Self> {
        for (at, item) in items.iter().enumerate() {
            match (item, width(item)) {
                (Item::Literal(c), _) => self.word(&[c.encode_utf8(&mut [0; 4])]).map(drop)?,
                (Item::Optional(items), _) => self = self.read(items).unwrap_or(self),
                (Item::Field(letter, count), None) => self.text_field(*letter, *count)?,
                (Item::Field(letter, count), Some(digits)) => {
                    // In `Hmm`, the hour leaves two digits for the minutes.
                    let fixed = items[at + 1..].iter().map_while(width).take_while(|(min, max)| min == max);
                    self.number_field(*letter, *count, digits, fixed.map(|(min, _)| min).sum())?;
                }
            }
        }
        Some(self)
    }

    fn word(&mut self, words: &[&str]) -> Option<i32> {
        take_word(&mut self.rest, words)
    }

    /// A number and how many digits it has.
    fn number(&mut self, (min, max): (usize, usize), reserved: usize) -> Option<(i32, usize)> {
        let available = self.rest.bytes().take_while(u8::is_ascii_digit).count();
        let length = available.saturating_sub(reserved).clamp(min, max);
        let (digits, rest) = self.rest.split_at_checked(length).filter(|_| length <= available)?;
        self.rest = rest;
        Some((digits.parse().ok()?, length))
    }

    fn number_field(
        &mut self,
        letter: char,
        count: usize,
        digits: (usize, usize),
        reserved: usize,
    ) -> Option<()> {
        let sign = if letter == 'y' && count != 2 { self.word(&["-", "+"]) } else { None };
        let (value, length) = match sign {
            None => self.number(digits, reserved)?,
            Some(0) => self.number((count, 9), reserved).map(|(value, length)| (-value, length))?,
            Some(_) => self.number((count + 1, 9), reserved).filter(|_| count >= 4)?,
        };
        match letter {
            'y' => set(&mut self.year, if count == 2 { 2000 + value } else { value }),
            'M' | 'L' => set(&mut self.month, value),
            'd' => set(&mut self.day, value),
            'D' => set(&mut self.day_of_year, value),
            'H' => set(&mut self.hour, value),
            'k' if (1..=24).contains(&value) => set(&mut self.hour, value % 24),
            'K' if value < 12 => set(&mut self.hour_of_half, value),
            'h' if (1..=12).contains(&value) => set(&mut self.hour_of_half, value % 12),
            'm' => set(&mut self.minute, value),
            's' => set(&mut self.second, value),
            'S' => {
                self.micros = i64::from(value) * 10i64.pow(9 - length as u32) / 1000;
                Some(())
            }
            _ => None,
        }
    }

    fn text_field(&mut self, letter: char, count: usize) -> Option<()> {
        match (letter, count) {
            ('G', 4) => self.before_christ = self.word(&["Anno Domini", "Before Christ"])? == 1,
            ('G', _) => self.before_christ = self.word(&["AD", "BC"])? == 1,
            ('a', _) => self.afternoon = Some(self.word(&["AM", "PM"])?),
            ('M' | 'L', _) => {
                let month = self.word(&MONTHS.map(|name| if count == 3 { &name[..3] } else { name }))?;
                set(&mut self.month, month + 1)?;
            }
            ('X', _) if self.word(&["Z"]).is_some() => self.zone = Some(Zone::UTC),
            ('X' | 'x', _) => self.offset(count)?,
            ('O', _) => self.offset_from_gmt(count == 4)?,
            _ => {
                let named = if letter == 'z' { zone_names::parse(self.rest, count == 4) } else { None };
                let (zone, length) =
                    self.zone_id().into_iter().chain(named).max_by_key(|(_, length)| *length)?;
                (self.zone, self.rest) = (Some(zone), &self.rest[length..]);
            }
        }
        Some(())
    }

    /// The zone whose identifier comes next, and the length of that. An offset in it has hours and minutes.
    fn zone_id(&self) -> Option<(Zone, usize)> {
        let is_name = |byte: &u8| byte.is_ascii_alphanumeric() || b"/_+-:".contains(byte);
        let longest = self.rest.bytes().take(64).take_while(is_name).count();
        let is_whole = |id: &&str| !id.contains(['+', '-']) || id.contains([':', '/']);
        (1..=longest)
            .rev()
            .map(|n| &self.rest[..n])
            .filter(is_whole)
            .find_map(|id| Some((Zone::parse_id(id)?, id.len())))
    }

    /// `GMT+1`, or `GMT+01:00` if it must be `full`.
    fn offset_from_gmt(&mut self, full: bool) -> Option<()> {
        self.word(&["GMT"])?;
        let start = self.rest;
        if start.starts_with(['+', '-']) && full {
            return self.offset(5);
        }
        if self.word(&["+", "-"]).is_none() {
            self.zone = Some(Zone::UTC);
            return Some(());
        }
        self.number((1, 2), 0)?;
        for _ in 0..2 {
            *self = self.offset_part(":").unwrap_or(*self);
        }
        self.zone = Some(Zone::parse(&start[..start.len() - self.rest.len()])?);
        Some(())
    }

    /// Reads the minutes or seconds of an offset.
    fn offset_part(mut self, separator: &str) -> Option<Self> {
        self.word(&[separator])?;
        self.number((2, 2), 0).map(|_| self)
    }

    fn offset(&mut self, count: usize) -> Option<()> {
        let start = self.rest;
        self.word(&["+", "-"])?;
        self.number((2, 2), 0)?;
        let (required, optional) = (count > 1, count == 1 || count > 3);
        let separator = if count == 3 || count == 5 { ":" } else { "" };
        if required {
            *self = self.offset_part(separator)?;
        }
        if optional {
            *self = self.offset_part(separator).unwrap_or(*self);
        }
        self.zone = Some(Zone::parse(&start[..start.len() - self.rest.len()])?);
        Some(())
    }

    fn date(&self) -> Option<i32> {
        let year = self.year.map_or(1970, |year| if self.before_christ { 1 - year } else { year });
        let Some(day_of_year) = self.day_of_year else {
            return calendar::days(year, self.month.unwrap_or(1), self.day.unwrap_or(1));
        };
        let days = calendar::days(year, 1, 1)?.checked_add(day_of_year - 1)?;
        let date = Date::from_days(days);
        let agrees = self.month.is_none_or(|month| month == date.month())
            && self.day.is_none_or(|day| day == date.day());
        (agrees && date.year() == year).then_some(days)
    }

    fn local(&self) -> Option<i64> {
        let on_clock = self.hour_of_half.unwrap_or(0) + 12 * self.afternoon.unwrap_or(0);
        let hour = self.hour.unwrap_or(on_clock);
        if self.afternoon.is_some_and(|half| half != hour / 12)
            || self.hour_of_half.is_some_and(|of_half| of_half != hour % 12)
        {
            return None;
        }
        let time = calendar::time(hour, self.minute.unwrap_or(0), self.second.unwrap_or(0))?;
        calendar::join(self.date()?, time + self.micros)
    }
}
