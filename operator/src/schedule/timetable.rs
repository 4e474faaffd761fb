//! When a schedule ticks. The dialect is Kubeflow's, that of the Go library robfig/cron.

use std::ops::RangeInclusive;

use chrono::{DateTime, Datelike, Timelike};
use chrono_tz::Tz;
use firesteel_crds::Faults;
use k8s_openapi::jiff::{SignedDuration, Timestamp};

/// Two leap days can be eight years apart.
const HORIZON_SECONDS: i64 = 8 * 366 * 24 * 60 * 60;

const MONTHS: [&str; 12] =
    ["jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec"];
const WEEKDAYS: [&str; 7] = ["sun", "mon", "tue", "wed", "thu", "fri", "sat"];

#[derive(Clone, Debug, PartialEq)]
pub(super) enum Timetable {
    Every { seconds: i64 },
    Cron(Cron),
}

#[derive(Clone, Debug, PartialEq)]
pub(super) struct Cron {
    zone: Tz,
    minute: Field,
    hour: Field,
    day: Field,
    month: Field,
    weekday: Field,
}

#[derive(Clone, Copy, Debug, Default, PartialEq)]
struct Field {
    /// A bit for each value.
    values: u64,
    /// Written as `*` or `?`, with no step.
    is_open: bool,
}

impl Timetable {
    /// A zone in front of the schedule wins over `time_zone`.
    pub(super) fn parse(schedule: &str, time_zone: &str) -> Result<Self, Faults> {
        let in_schedule = |problem| Faults::one("spec.schedule", problem);
        let mut zone = parse_zone(time_zone).map_err(|problem| Faults::one("spec.timeZone", problem))?;
        let mut words: Vec<_> = schedule.split_whitespace().collect();
        if let Some(("CRON_TZ" | "TZ", name)) = words.first().and_then(|word| word.split_once('=')) {
            zone = parse_zone(name).map_err(in_schedule)?;
            words.remove(0);
        }
        let fields = match words[..] {
            ["@every", interval] => return parse_interval(interval).map_err(in_schedule),
            ["@yearly" | "@annually"] => ["0", "0", "1", "1", "*"],
            ["@monthly"] => ["0", "0", "1", "*", "*"],
            ["@weekly"] => ["0", "0", "*", "*", "0"],
            ["@daily" | "@midnight"] => ["0", "0", "*", "*", "*"],
            ["@hourly"] => ["0", "*", "*", "*", "*"],
            [minute, hour, day, month, weekday] => [minute, hour, day, month, weekday],
            _ => {
                return Err(in_schedule(format!(
                    "must be five cron fields, @every and an interval, or one of @hourly, @daily, @weekly, \
                     @monthly and @yearly, not {schedule:?}"
                )));
            }
        };
        Cron::parse(fields, zone).map(Self::Cron).map_err(in_schedule)
    }

    /// The first tick that is later than `time`. There is none for a date such as 30 February.
    pub(super) fn after(&self, time: Timestamp) -> Option<Timestamp> {
        let second = match self {
            Self::Every { seconds } => time.as_second().checked_add(*seconds)?,
            Self::Cron(cron) => cron.after(time.as_second())?,
        };
        Timestamp::from_second(second).ok()
    }
}

fn parse_zone(name: &str) -> Result<Tz, String> {
    match name {
        "" | "Local" => Ok(Tz::UTC),
        _ => name.parse().map_err(|_| format!("{name:?} is not a time zone such as UTC or Europe/Paris")),
    }
}

fn parse_interval(text: &str) -> Result<Timetable, String> {
    match text.parse::<SignedDuration>() {
        Ok(interval) if interval.is_positive() => Ok(Timetable::Every { seconds: interval.as_secs().max(1) }),
        _ => Err(format!("@every needs an interval in h, m and s, such as 1h30m, not {text:?}")),
    }
}

impl Cron {
    fn parse([minute, hour, day, month, weekday]: [&str; 5], zone: Tz) -> Result<Self, String> {
        Ok(Self {
            zone,
            minute: Field::parse(minute, "minute", 0..=59, &[])?,
            hour: Field::parse(hour, "hour", 0..=23, &[])?,
            day: Field::parse(day, "day of the month", 1..=31, &[])?,
            month: Field::parse(month, "month", 1..=12, &MONTHS)?,
            weekday: Field::parse(weekday, "day of the week", 0..=6, &WEEKDAYS)?,
        })
    }

    /// Walks real time and reads the zone's clock, so a skipped hour has no ticks and a repeated one has both.
    fn after(&self, start: i64) -> Option<i64> {
        let mut second = start - start.rem_euclid(60) + 60;
        while second - start < HORIZON_SECONDS {
            let clock = DateTime::from_timestamp(second, 0)?.with_timezone(&self.zone);
            // Clocks change on a quarter of an hour, and by less than three hours.
            let minutes = match (self.has_date(&clock), clock.hour()) {
                (false, hour @ ..21) => (21 - hour) * 60 - clock.minute(),
                (true, hour) if self.hour.has(hour) && self.minute.has(clock.minute()) => {
                    return Some(second);
                }
                (true, hour) if self.hour.has(hour) => 1,
                _ => 15 - clock.minute() % 15,
            };
            second += i64::from(minutes) * 60;
        }
        None
    }

    /// When both kinds of day are restricted, either will do.
    fn has_date(&self, date: &impl Datelike) -> bool {
        let (day, weekday) =
            (self.day.has(date.day()), self.weekday.has(date.weekday().num_days_from_sunday()));
        let needs_both = self.day.is_open || self.weekday.is_open;
        self.month.has(date.month()) && if needs_both { day && weekday } else { day || weekday }
    }
}

impl Field {
    fn parse(text: &str, what: &str, bounds: RangeInclusive<u32>, names: &[&str]) -> Result<Self, String> {
        let mut field = Self::default();
        for item in text.split(',').filter(|item| !item.is_empty()) {
            field.add(item, &bounds, names).ok_or_else(|| {
                let (least, most) = (bounds.start(), bounds.end());
                format!(
                    "the {what} must be *, a value from {least} to {most} or a rising range, not {item:?}"
                )
            })?;
        }
        if field.values == 0 { Err(format!("the {what} has no value")) } else { Ok(field) }
    }

    /// Takes `*`, `a` or `a-b`, each perhaps with `/step`. `a/step` runs to the field's end.
    fn add(&mut self, item: &str, bounds: &RangeInclusive<u32>, names: &[&str]) -> Option<()> {
        let value = |text: &str| {
            let named = names.iter().zip(bounds.clone()).find(|(name, _)| name.eq_ignore_ascii_case(text));
            named.map(|(_, value)| value).or(text.parse().ok()).filter(|value| bounds.contains(value))
        };
        let (span, step) = match item.split_once('/') {
            Some((span, step)) => (span, Some(step.parse::<usize>().ok().filter(|&step| step > 0)?)),
            None => (item, None),
        };
        let is_star = matches!(span, "*" | "?");
        let values = match span.split_once('-') {
            _ if is_star => bounds.clone(),
            Some((first, last)) => value(first)?..=value(last)?,
            None if step.is_some() => value(span)?..=*bounds.end(),
            None => value(span)?..=value(span)?,
        };
        let step = step.unwrap_or(1);
        self.is_open |= is_star && step == 1;
        self.values |= values.step_by(step).map(|value| 1 << value).reduce(|all: u64, bit| all | bit)?;
        Some(())
    }

    fn has(self, value: u32) -> bool {
        self.values >> value & 1 == 1
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::fixtures::seeded;

    /// The next three ticks, in UTC and without their year.
    fn ticks(schedule: &str, zone: &str, from: &str) -> String {
        let timetable = Timetable::parse(schedule, zone).unwrap();
        let ticks = std::iter::successors(from.parse().ok(), |&time| timetable.after(time));
        ticks
            .skip(1)
            .take(3)
            .map(|tick| tick.strftime("%m-%d %H:%M").to_string())
            .collect::<Vec<_>>()
            .join(", ")
    }

    #[test]
    fn schedules_tick_as_kubeflows_do() {
        // From a Thursday.
        for (schedule, expected) in [
            ("*/20 * * * *", "01-01 00:20, 01-01 00:40, 01-01 01:00"),
            ("50/4,3 9-10 ? * *", "01-01 09:03, 01-01 09:50, 01-01 09:54"),
            ("0 0 * feb-MAR Mon", "02-02 00:00, 02-09 00:00, 02-16 00:00"),
            ("0 0 4 * fri", "01-02 00:00, 01-04 00:00, 01-09 00:00"),
            ("0 0 */1 * fri", "01-02 00:00, 01-09 00:00, 01-16 00:00"),
            ("0 0 */10 * fri", "01-02 00:00, 01-09 00:00, 01-11 00:00"),
            ("0 0 1-31 * fri", "01-02 00:00, 01-03 00:00, 01-04 00:00"),
            ("0 0 31 * *", "01-31 00:00, 03-31 00:00, 05-31 00:00"),
            ("0 0 29 2 *", "02-29 00:00, 02-29 00:00, 02-29 00:00"),
            ("0 0 30 2 *", ""),
            ("@hourly", "01-01 01:00, 01-01 02:00, 01-01 03:00"),
            ("@midnight", "01-02 00:00, 01-03 00:00, 01-04 00:00"),
            ("@weekly", "01-04 00:00, 01-11 00:00, 01-18 00:00"),
            ("@monthly", "02-01 00:00, 03-01 00:00, 04-01 00:00"),
            ("@yearly", "01-01 00:00, 01-01 00:00, 01-01 00:00"),
            ("@every 1h30m", "01-01 01:30, 01-01 03:00, 01-01 04:30"),
            ("@every 0.5h", "01-01 00:30, 01-01 01:00, 01-01 01:30"),
            ("@every 999999999h", ""),
            ("TZ=Asia/Kathmandu @daily", "01-01 18:15, 01-02 18:15, 01-03 18:15"),
        ] {
            assert_eq!(ticks(schedule, "", "2026-01-01T00:00:00Z"), expected, "{schedule}");
        }
    }

    #[test]
    fn ticks_follow_the_zones_clock_through_daylight_saving() {
        let (spring, autumn) = ("2026-03-28T00:00:00Z", "2026-10-24T00:00:00Z");
        assert_eq!(ticks("0 9 * * *", "Europe/Paris", spring), "03-28 08:00, 03-29 07:00, 03-30 07:00");
        assert_eq!(ticks("30 2 * * *", "Europe/Paris", spring), "03-28 01:30, 03-30 00:30, 03-31 00:30");
        assert_eq!(ticks("30 2 * * *", "Europe/Paris", autumn), "10-24 00:30, 10-25 00:30, 10-25 01:30");
        assert_eq!(
            ticks("CRON_TZ=UTC 0 9 * * *", "Europe/Paris", spring),
            "03-28 09:00, 03-29 09:00, 03-30 09:00"
        );
    }

    #[test]
    fn a_bad_schedule_is_explained() {
        for (schedule, zone, expected) in [
            ("* * * * * *", "", "spec.schedule: must be five cron fields"),
            ("CRON_TZ=UTC", "", "spec.schedule: must be five cron fields"),
            ("60 * * * *", "", "spec.schedule: the minute must be *, a value from 0 to 59"),
            (", * * * *", "", "spec.schedule: the minute has no value"),
            ("* 5-2 * * *", "", "spec.schedule: the hour must be"),
            ("* * */0 * *", "", "spec.schedule: the day of the month must be"),
            ("* * * * 7", "", "spec.schedule: the day of the week must be"),
            ("@every 1d", "", "spec.schedule: @every needs an interval"),
            ("@every -5m", "", "spec.schedule: @every needs an interval"),
            ("TZ=Mars @daily", "", r#"spec.schedule: "Mars" is not a time zone"#),
            ("@daily", "../UTC", r#"spec.timeZone: "../UTC" is not a time zone"#),
        ] {
            let fault = Timetable::parse(schedule, zone).unwrap_err().to_string();
            assert!(fault.starts_with(expected), "{schedule}: {fault}");
        }
    }

    proptest! {
        #![proptest_config(seeded(128))]

        /// In zones whose clocks change at midnight, by half an hour, off the hour and by two hours.
        #[test]
        fn the_search_leaps_over_no_tick(
            zone in "America/Santiago|Australia/Lord_Howe|Pacific/Chatham|Antarctica/Troll",
            schedule in "(0|50|7/20) (0|2|3|23) \\* \\* (\\*|0|6)",
            change in "2026-(03-29|04-04|09-06|09-26|10-03|10-25)T00:00:00Z",
            minutes in -1440..1440_i64,
        ) {
            let Ok(Timetable::Cron(cron)) = Timetable::parse(&schedule, &zone) else { unreachable!() };
            let start = change.parse::<Timestamp>().unwrap().as_second() + minutes * 60;
            let is_tick = |&second: &i64| {
                let clock = DateTime::from_timestamp(second, 0).unwrap().with_timezone(&cron.zone);
                cron.has_date(&clock) && cron.hour.has(clock.hour()) && cron.minute.has(clock.minute())
            };
            prop_assert_eq!(cron.after(start), (start + 60..).step_by(60).find(is_tick));
        }
    }
}
