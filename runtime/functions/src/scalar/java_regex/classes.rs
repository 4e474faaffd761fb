//! The parts of a pattern that match one character. Java's classes are ASCII unless the flag `U` is on.

use itertools::Itertools;

use super::translate::{Fault, Parsed, Reader};

pub const NOTHING: &str = r"[^\u{0}-\u{10ffff}]";

/// Java's name, and the members without and with the flag `U`.
const POSIX: [(&str, &str, &str); 13] = [
    ("Lower", "a-z", r"\p{Lowercase}"),
    ("Upper", "A-Z", r"\p{Uppercase}"),
    ("ASCII", r"\u{0}-\u{7f}", r"\u{0}-\u{7f}"),
    ("Alpha", "a-zA-Z", r"\p{Alphabetic}"),
    ("Digit", "0-9", r"\p{Nd}"),
    ("Alnum", "a-zA-Z0-9", r"\p{Alphabetic}\p{Nd}"),
    ("Punct", "[:punct:]", r"\p{P}"),
    ("Graph", "[:graph:]", r"[^\p{White_Space}\p{Cc}\p{Cn}]"),
    ("Print", "[:print:]", r"[^\p{Zl}\p{Zp}\p{Cc}\p{Cn}]"),
    ("Blank", r" \t", r"\t\p{Zs}"),
    ("Cntrl", "[:cntrl:]", r"\p{Cc}"),
    ("XDigit", "0-9a-fA-F", r"\p{Nd}\p{Hex_Digit}"),
    ("Space", r" \t-\r", r"\p{White_Space}"),
];

const JAVA_METHODS: [(&str, &str); 9] = [
    ("LowerCase", r"\p{Lowercase}"),
    ("UpperCase", r"\p{Uppercase}"),
    ("Alphabetic", r"\p{Alphabetic}"),
    ("Digit", r"\p{Nd}"),
    ("Letter", r"\p{L}"),
    ("LetterOrDigit", r"\p{L}\p{Nd}"),
    ("ISOControl", r"\p{Cc}"),
    ("SpaceChar", r"\p{Z}"),
    ("Whitespace", r"[\t-\r\u{1c}-\u{1f}\p{Z}&&[^\u{a0}\u{2007}\u{202f}]]"),
];

/// The `regex` crate knows no blocks, so here are those in common use.
const BLOCKS: [(&str, u32, u32); 16] = [
    ("basiclatin", 0, 0x7f),
    ("latin1supplement", 0x80, 0xff),
    ("latinextendeda", 0x100, 0x17f),
    ("combiningdiacriticalmarks", 0x300, 0x36f),
    ("greek", 0x370, 0x3ff),
    ("cyrillic", 0x400, 0x4ff),
    ("hebrew", 0x590, 0x5ff),
    ("arabic", 0x600, 0x6ff),
    ("devanagari", 0x900, 0x97f),
    ("thai", 0xe00, 0xe7f),
    ("generalpunctuation", 0x2000, 0x206f),
    ("hiragana", 0x3040, 0x309f),
    ("katakana", 0x30a0, 0x30ff),
    ("cjkunifiedideographs", 0x4e00, 0x9fff),
    ("hangulsyllables", 0xac00, 0xd7af),
    ("emoticons", 0x1f600, 0x1f64f),
];

/// `None` for half of a surrogate pair, which no text has.
pub fn literal(code: u32) -> Option<String> {
    char::from_u32(code)
        .map(|c| if c.is_ascii_alphanumeric() { c.into() } else { c.escape_unicode().collect() })
}

/// The members of a class that has the characters from `first` to `last`.
fn members(first: u32, last: u32) -> String {
    let surrogates = 0xd800..0xe000;
    let first = if surrogates.contains(&first) { surrogates.end } else { first };
    let last = if surrogates.contains(&last) { surrogates.start - 1 } else { last };
    match literal(first).zip(literal(last)) {
        // A lone colon could start a class such as `[:alpha:]`, which Java does not know.
        Some((only, _)) if first == last && first != u32::from(':') => only,
        Some((from, to)) if first <= last => format!("{from}-{to}"),
        _ => NOTHING.to_owned(),
    }
}

impl Reader {
    /// Reads what follows an opening bracket.
    pub fn class(&mut self) -> Parsed<String> {
        let negation = if self.chars.next_if_eq(&'^').is_some() { "^" } else { "" };
        let (mut intersected, mut union) = (Vec::new(), String::new());
        loop {
            let is_first = intersected.is_empty() && union.is_empty();
            if !is_first && self.eat(']') {
                intersected.push(union);
                return Ok(format!(
                    "[{negation}{}]",
                    intersected.iter().filter(|part| !part.is_empty()).join("&&")
                ));
            }
            self.peek();
            match self.chars.next().ok_or(Fault::Invalid("an unclosed class"))? {
                '[' => union.push_str(&self.nested(Self::class)?),
                '&' if self.eat('&') => intersected.push(std::mem::take(&mut union)),
                '\\' => match self.escaped_class()? {
                    Some(class) => union.push_str(&class),
                    None => union.push_str(&self.escaped_character().and_then(|code| self.range_from(code))?),
                },
                c => union.push_str(&self.range_from(c.into())?),
            }
        }
    }

    fn range_from(&mut self, first: u32) -> Parsed<String> {
        if !self.eat('-') {
            return Ok(self.range(first, first));
        }
        self.peek();
        let last = match self.chars.next_if(|c| !matches!(c, '[' | ']')) {
            None => return Ok(self.range(first, first) + &members('-'.into(), '-'.into())),
            Some('\\') => self.escaped_character()?,
            Some(c) => c.into(),
        };
        if first <= last {
            Ok(self.range(first, last))
        } else {
            Err(Fault::Invalid("a range that runs backwards"))
        }
    }

    /// With the flag `i`, it has the other case of its ASCII letters too.
    pub fn range(&self, first: u32, last: u32) -> String {
        const CASE_BIT: u32 = 0x20;
        let letters = [('a', 'z'), ('A', 'Z')].map(|(a, z)| (first.max(a.into()), last.min(z.into())));
        let others = letters.into_iter().filter(|(from, to)| self.has('i') && from <= to);
        members(first, last) + &others.map(|(from, to)| members(from ^ CASE_BIT, to ^ CASE_BIT)).join("")
    }

    /// Reads what follows a backslash, if it names a class.
    pub fn escaped_class(&mut self) -> Parsed<Option<String>> {
        let Some(c) = self.chars.next_if(|c| "dDwWsShHvVpP".contains(*c)) else { return Ok(None) };
        let members = match c.to_ascii_lowercase() {
            'd' => self.property("Digit")?,
            's' => self.property("Space")?,
            'w' if self.has('U') => r"\w".to_owned(),
            'w' => "0-9A-Za-z_".to_owned(),
            'h' => r"\t\u{180e}\p{Zs}".to_owned(),
            'v' => r"\n-\r\u{85}\u{2028}\u{2029}".to_owned(),
            _ => {
                let name = self.braced().transpose()?.or_else(|| self.chars.next().map(String::from));
                self.property(&name.unwrap_or_default())?
            }
        };
        Ok(Some(format!("[{}{members}]", if c.is_ascii_uppercase() { "^" } else { "" })))
    }

    fn braced(&mut self) -> Option<Parsed<String>> {
        self.chars.next_if_eq(&'{')?;
        let inside = self.take_while(|c| *c != '}');
        Some(self.chars.next().map(|_| inside).ok_or(Fault::Invalid("an unclosed brace")))
    }

    /// The members of `\p{name}`.
    fn property(&self, name: &str) -> Parsed<String> {
        let name = match name {
            "Lower" | "Upper" if self.has('i') => "Alpha",
            "Lu" | "Ll" | "Lt" | "IsLu" | "IsLl" | "IsLt" if self.has('i') => "LC",
            _ => name,
        };
        let after = |prefixes: &[&str]| prefixes.iter().find_map(|prefix| name.strip_prefix(prefix));
        if let Some(block) = after(&["In", "blk=", "block="]) {
            let key = block.replace([' ', '_', '-'], "").to_lowercase();
            let found = BLOCKS.iter().find(|(known, ..)| *known == key);
            let refusal = || Fault::Unsupported(format!("the block {block}"));
            return found.map(|(_, first, last)| members(*first, *last)).ok_or_else(refusal);
        }
        if let Some(method) = after(&["java"]) {
            let found = JAVA_METHODS.iter().find(|(known, _)| *known == method);
            return found
                .map(|(_, members)| members.to_string())
                .ok_or_else(|| Fault::Unsupported(name.to_owned()));
        }
        let unicode = after(&["Is", "sc=", "script=", "gc=", "general_category="]);
        match (POSIX.iter().find(|(known, ..)| *known == unicode.unwrap_or(name)), unicode.unwrap_or(name)) {
            (Some((_, ascii, _)), _) if unicode.is_none() && !self.has('U') => Ok(ascii.to_string()),
            (Some((.., members)), _) => Ok(members.to_string()),
            (None, "Cs") => Ok(NOTHING.to_owned()),
            (None, "LD") => Ok(r"\p{L}\p{Nd}".to_owned()),
            (None, bare) => {
                let members = format!(r"\p{{{bare}}}");
                let is_known = (unicode.is_some() || bare.len() <= 2) && regex::Regex::new(&members).is_ok();
                if is_known { Ok(members) } else { Err(Fault::Invalid("an unknown property")) }
            }
        }
    }

    /// Reads what follows a backslash as one character.
    pub fn escaped_character(&mut self) -> Parsed<u32> {
        const BAD: Fault = Fault::Invalid("a bad escape");
        let c = self.chars.next().ok_or(BAD)?;
        let code = match c {
            'a' => Some(7),
            't' => Some(9),
            'n' => Some(10),
            'f' => Some(12),
            'r' => Some(13),
            'e' => Some(0x1b),
            'c' => self.chars.next().map(|c| u32::from(c) ^ 0x40),
            '0' => {
                let most = if self.chars.peek().is_some_and(|c| *c <= '3') { 3 } else { 2 };
                u32::from_str_radix(&self.digits(8, most), 8).ok()
            }
            'x' => match self.braced().transpose()? {
                Some(digits) => {
                    u32::from_str_radix(&digits, 16).ok().filter(|code| *code <= char::MAX.into())
                }
                None => self.hexadecimal(2),
            },
            'u' => self.hexadecimal(4).map(|unit| self.with_low_surrogate(unit)),
            'N' => return Err(Fault::Unsupported("a character by its name".to_owned())),
            _ => Some(c.into()).filter(|_| !c.is_ascii_alphanumeric()),
        };
        code.ok_or(BAD)
    }

    fn digits(&mut self, radix: u32, most: usize) -> String {
        (0..most).map_while(|_| self.chars.next_if(|c| c.is_digit(radix))).collect()
    }

    fn hexadecimal(&mut self, count: usize) -> Option<u32> {
        u32::from_str_radix(&Some(self.digits(16, count)).filter(|digits| digits.len() == count)?, 16).ok()
    }

    /// Joins `high` with a `\u` escape that follows, if the two are a surrogate pair.
    fn with_low_surrogate(&mut self, high: u32) -> u32 {
        if !(0xd800..0xdc00).contains(&high) {
            return high;
        }
        let next: String = self.chars.clone().take(6).collect();
        match next.strip_prefix(r"\u").and_then(|digits| u32::from_str_radix(digits, 16).ok()) {
            Some(low @ 0xdc00..0xe000) => {
                self.chars.nth(5);
                0x10000 + ((high - 0xd800) << 10) + (low - 0xdc00)
            }
            _ => high,
        }
    }
}
