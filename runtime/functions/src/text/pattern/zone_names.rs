//! Java's English names of the common time zones, for the pattern letter `z`.

use std::cmp::Reverse;

use itertools::Itertools;

use crate::Zone;
use crate::calendar::DAY;

/// A day in January and one in July of 2024.
const SEASONS: [i64; 2] = [19_737 * DAY, 19_919 * DAY];

/// A region, its short and long names, and those of its summers. The first to have a name is read by it.
const REGIONS: &[&str] = &[
    "Etc/UTC, UTC, Coordinated Universal Time",
    "Africa/Abidjan, GMT, Greenwich Mean Time",
    "America/New_York, EST, Eastern Standard Time, EDT, Eastern Daylight Time",
    "America/Chicago, CST, Central Standard Time, CDT, Central Daylight Time",
    "America/Denver, MST, Mountain Standard Time, MDT, Mountain Daylight Time",
    "America/Los_Angeles, PST, Pacific Standard Time, PDT, Pacific Daylight Time",
    "America/Anchorage, AKST, Alaska Standard Time, AKDT, Alaska Daylight Time",
    "America/Halifax, AST, Atlantic Standard Time, ADT, Atlantic Daylight Time",
    "America/St_Johns, NST, Newfoundland Standard Time, NDT, Newfoundland Daylight Time",
    "Pacific/Honolulu, HST, Hawaii-Aleutian Standard Time, HDT, Hawaii-Aleutian Daylight Time",
    "America/Sao_Paulo, BRT, Brasilia Standard Time, BRST, Brasilia Summer Time",
    "America/Argentina/Buenos_Aires, ART, Argentina Standard Time, ARST, Argentina Summer Time",
    "America/Santiago, CLT, Chile Standard Time, CLST, Chile Summer Time",
    "America/Bogota, COT, Colombia Standard Time, COST, Colombia Summer Time",
    "America/Lima, PET, Peru Standard Time, PEST, Peru Summer Time",
    "Europe/Lisbon, WET, Western European Standard Time, WEST, Western European Summer Time",
    "Europe/Paris, CET, Central European Standard Time, CEST, Central European Summer Time",
    "Europe/Athens, EET, Eastern European Standard Time, EEST, Eastern European Summer Time",
    "Europe/Moscow, MSK, Moscow Standard Time, MSD, Moscow Summer Time",
    "Africa/Lagos, WAT, West Africa Standard Time",
    "Asia/Jerusalem, IST, Israel Standard Time, IDT, Israel Daylight Time",
    "Asia/Dubai, GST, Gulf Standard Time",
    "Asia/Karachi, PKT, Pakistan Standard Time, PKST, Pakistan Summer Time",
    "Asia/Kolkata, IST, India Standard Time",
    "Asia/Singapore, SGT, Singapore Standard Time",
    "Asia/Shanghai, CST, China Standard Time, CDT, China Daylight Time",
    "Asia/Taipei, CST, Taipei Standard Time, CDT, Taipei Daylight Time",
    "Asia/Hong_Kong, HKT, Hong Kong Standard Time, HKST, Hong Kong Summer Time",
    "Asia/Manila, PST, Philippine Standard Time, PDT, Philippine Summer Time",
    "Asia/Seoul, KST, Korean Standard Time, KDT, Korean Daylight Time",
    "Asia/Tokyo, JST, Japan Standard Time, JDT, Japan Daylight Time",
    "Australia/Perth, AWST, Australian Western Standard Time, AWDT, Australian Western Daylight Time",
    "Australia/Adelaide, ACST, Australian Central Standard Time, ACDT, Australian Central Daylight Time",
    "Australia/Sydney, AEST, Australian Eastern Standard Time, AEDT, Australian Eastern Daylight Time",
    "Pacific/Auckland, NZST, New Zealand Standard Time, NZDT, New Zealand Daylight Time",
    "Europe/London, GMT, Greenwich Mean Time, BST, British Summer Time",
    "Europe/Dublin, GMT, Greenwich Mean Time, IST, Irish Standard Time",
    "Africa/Johannesburg, SAST, South Africa Standard Time",
    "Africa/Maputo, CAT, Central Africa Time",
    "Africa/Nairobi, EAT, East Africa Time",
    "Asia/Riyadh, AST, Arabian Standard Time",
    "Asia/Bangkok, ICT, Indochina Time",
    "Asia/Ho_Chi_Minh, ICT, Indochina Time",
    "Asia/Jakarta, WIB, Western Indonesia Time",
];

/// Java reads these abbreviations as other regions than the best known.
const MISREAD: [(&str, &str); 4] = [
    ("ACST", "America/Rio_Branco"),
    ("BST", "Pacific/Bougainville"),
    ("GST", "Atlantic/South_Georgia"),
    ("IST", "Atlantic/Reykjavik"),
];

/// Each region with its short or its long names, the standard one first.
fn regions(long: bool) -> impl Iterator<Item = (Zone, Vec<&'static str>)> {
    REGIONS.iter().filter_map(move |row| {
        let mut words = row.split(", ");
        Some((Zone::parse_id(words.next()?)?, words.skip(long.into()).step_by(2).collect()))
    })
}

/// The names that a pattern prints for a zone, in winter and in summer.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Names {
    short: Vec<String>,
    long: Vec<String>,
}

impl Names {
    /// A region that is not listed shares the names of one that keeps the same time under the same letters.
    pub fn of(zone: Zone) -> Option<Self> {
        let id = zone.to_string();
        if zone.is_fixed() && id != "UTC" && id != "GMT" {
            return Some(Self { short: vec![id.clone()], long: vec![id] });
        }
        let zone = if zone.is_fixed() { Zone::parse_id(&format!("Etc/{id}"))? } else { zone };
        let (own, listed) = (seasons(zone), regions(false).map(|(region, _)| region).collect_vec());
        let is_twin = |region: &Zone| seasons(*region).is_some_and(|other| own.as_ref() == Some(&other));
        let is_twin_all_year = |region: &Zone| {
            seasons(*region)
                .zip(own.as_ref())
                .is_some_and(|(other, [own, rest])| own == rest && other.contains(own))
        };
        let at = (listed.iter().position(|region| *region == zone))
            .or_else(|| listed.iter().position(is_twin))
            .or_else(|| listed.iter().position(is_twin_all_year))?;
        let names = |long| Some(regions(long).nth(at)?.1.into_iter().map(str::to_owned).collect());
        Some(Self { short: names(false)?, long: names(true)? })
    }

    pub fn get(&self, long: bool, is_summer: bool) -> &str {
        let names = if long { &self.long } else { &self.short };
        (if is_summer { names.last() } else { names.first() }).map_or("", String::as_str)
    }
}

/// The abbreviation and the offset in both seasons, if the time zone database has letters for them.
fn seasons(zone: Zone) -> Option<[(String, i32); 2]> {
    let at = |instant: i64| {
        let letters =
            zone.abbreviation_at(instant).filter(|letters| letters.starts_with(char::is_alphabetic))?;
        Some((letters, zone.offset_at(instant)))
    };
    Some([at(SEASONS[0])?, at(SEASONS[1])?])
}

/// Each short or long name, with its region and whether it is that of the summer.
fn names(long: bool) -> impl Iterator<Item = (&'static str, &'static str, bool)> {
    REGIONS.iter().filter_map(|row| row.split_once(", ")).flat_map(move |(region, names)| {
        let names = names.split(", ").skip(long.into()).step_by(2);
        names.zip([false, true]).map(move |(name, is_summer)| (name, region, is_summer))
    })
}

/// The region whose name starts `text`, and the length of that name.
pub fn parse(text: &str, long: bool) -> Option<(Zone, usize)> {
    let misread = MISREAD.iter().filter(|_| !long).map(|(name, region)| (*name, *region, false));
    let found = misread.chain(names(long)).filter(|(name, ..)| text.starts_with(name));
    let (name, region, _) = found.min_by_key(|(name, ..)| Reverse(name.len()))?;
    Some((Zone::parse_id(region)?, name.len()))
}

/// As Spark 2 read a name: the seconds by which it is ahead of UTC all year, and the name's length.
pub fn parse_offset(text: &str) -> Option<(i32, usize)> {
    let found = names(true).chain(names(false)).filter(|(name, ..)| text.starts_with(name));
    let (name, region, is_summer) = found.min_by_key(|(name, ..)| Reverse(name.len()))?;
    let region = Zone::parse_id(region)?;
    let standard = SEASONS.map(|instant| region.offset_at(instant)).into_iter().min()?;
    Some((standard + if is_summer { 3600 } else { 0 }, name.len()))
}
