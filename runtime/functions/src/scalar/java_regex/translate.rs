//! Reads a pattern by Java's grammar, and writes one without flags that means the same.

use std::collections::HashMap;
use std::iter::Peekable;
use std::vec::IntoIter;

use super::classes::{NOTHING, literal};

const MAX_DEPTH: usize = 50;
const LINE_END: &str = r"[\n\r\u{85}\u{2028}\u{2029}]";

pub enum Fault {
    /// Completes "it has …".
    Invalid(&'static str),
    Unsupported(String),
}

pub type Parsed<T> = Result<T, Fault>;

/// Where a line end in a text changes what the pattern's anchors match.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Lines {
    Never,
    AtTheEnd,
    Anywhere,
}

pub struct Translation {
    pub pattern: String,
    pub lines: Lines,
    pub group_names: HashMap<String, usize>,
}

/// With `one_line`, the result is right only for texts whose line ends do not matter.
pub fn translate(pattern: &str, one_line: bool) -> Parsed<Translation> {
    let mut reader = Reader {
        chars: unquoted(pattern).into_iter().peekable(),
        flags: String::new(),
        depth: 0,
        one_line,
        lines: Lines::Never,
        groups: 0,
        group_names: HashMap::new(),
        references_ahead: Vec::new(),
    };
    let pattern = reader.alternatives()?;
    if reader.chars.next().is_some() {
        return Err(Fault::Invalid("an unmatched `)`"));
    }
    if reader.references_ahead.iter().any(|group| *group <= reader.groups) {
        return Err(Fault::Unsupported("a reference to a later group".to_owned()));
    }
    Ok(Translation { pattern, lines: reader.lines, group_names: reader.group_names })
}

/// Escapes what stands between `\Q` and `\E`, character by character.
fn unquoted(pattern: &str) -> Vec<char> {
    let (mut out, mut chars, mut is_quoted) = (Vec::new(), pattern.chars().peekable(), false);
    while let Some(c) = chars.next() {
        match c {
            '\\' if chars.next_if_eq(if is_quoted { &'E' } else { &'Q' }).is_some() => is_quoted = !is_quoted,
            '\\' if !is_quoted => out.extend([c].into_iter().chain(chars.next())),
            _ if is_quoted && !c.is_ascii_alphanumeric() => out.extend(['\\', c]),
            _ => out.push(c),
        }
    }
    out
}

pub struct Reader {
    pub chars: Peekable<IntoIter<char>>,
    /// The letters of the flags that are on.
    flags: String,
    depth: usize,
    one_line: bool,
    lines: Lines,
    /// How many have been opened.
    groups: usize,
    group_names: HashMap<String, usize>,
    references_ahead: Vec<usize>,
}

enum Atom {
    Repeatable(String),
    /// Matches no text.
    Assertion(String),
}

impl Reader {
    pub fn has(&self, flag: char) -> bool {
        self.flags.contains(flag)
    }

    /// Looks past the blanks and comments that the flag `x` allows.
    pub fn peek(&mut self) -> Option<char> {
        while self.has('x')
            && let Some(c) = self.chars.next_if(|c| matches!(c, '#' | ' ' | '\t'..='\r'))
        {
            while c == '#' && self.chars.next_if(|c| !matches!(c, '\n' | '\r')).is_some() {}
        }
        self.chars.peek().copied()
    }

    pub fn eat(&mut self, wanted: char) -> bool {
        self.peek() == Some(wanted) && self.chars.next().is_some()
    }

    pub fn take_while(&mut self, wanted: impl Fn(&char) -> bool) -> String {
        std::iter::from_fn(|| self.chars.next_if(&wanted)).collect()
    }

    pub fn nested<T>(&mut self, read: impl FnOnce(&mut Self) -> Parsed<T>) -> Parsed<T> {
        if self.depth == MAX_DEPTH {
            return Err(Fault::Unsupported(format!("more than {MAX_DEPTH} levels of brackets")));
        }
        self.depth += 1;
        let result = read(self);
        self.depth -= 1;
        result
    }

    fn alternatives(&mut self) -> Parsed<String> {
        let mut out = String::new();
        while let Some(c) = self.peek().filter(|c| *c != ')') {
            if self.eat('|') {
                out.push('|');
                continue;
            }
            // Java lets a count stand alone.
            let atom = if c == '{' { Atom::Assertion(String::new()) } else { self.atom(c)? };
            out.push_str(&self.quantified(atom)?);
        }
        Ok(out)
    }

    fn quantified(&mut self, atom: Atom) -> Parsed<String> {
        let (least, most) = match self.peek() {
            Some('{') => self.counts()?,
            Some('?') => (0, Some(1)),
            Some('*') => (0, None),
            Some('+') => (1, None),
            _ => {
                let (Atom::Repeatable(once) | Atom::Assertion(once)) = atom;
                return Ok(once);
            }
        };
        self.chars.next();
        let counts = format!("{{{least},{}}}", most.map(|most| most.to_string()).unwrap_or_default());
        let greed = ['?', '+'].into_iter().find(|mark| self.eat(*mark));
        Ok(match (atom, greed) {
            (Atom::Assertion(once), _) if least > 0 || once.is_empty() => once,
            (Atom::Assertion(once), _) => format!("(?:{once}|)"),
            (Atom::Repeatable(once), None) => format!("{once}{counts}"),
            (Atom::Repeatable(once), Some('?')) => format!("{once}{counts}?"),
            (Atom::Repeatable(once), Some(_)) => format!("(?>{once}{counts})"),
        })
    }

    /// Reads `{least,most` and leaves the closing brace.
    fn counts(&mut self) -> Parsed<(i32, Option<i32>)> {
        const BAD: Fault = Fault::Invalid("a bad count in braces");
        self.chars.next();
        let least = self.take_while(char::is_ascii_digit).parse().map_err(|_| BAD)?;
        let most = match self.eat(',').then(|| self.take_while(char::is_ascii_digit)) {
            None => Some(least),
            Some(digits) if digits.is_empty() => None,
            Some(digits) => Some(digits.parse().ok().filter(|most| *most >= least).ok_or(BAD)?),
        };
        if self.peek() == Some('}') { Ok((least, most)) } else { Err(BAD) }
    }

    fn atom(&mut self, first: char) -> Parsed<Atom> {
        self.chars.next();
        Ok(match first {
            '(' => return self.nested(Self::group),
            '\\' => return self.escape(),
            '?' | '*' | '+' => return Err(Fault::Invalid("a quantifier with nothing to repeat")),
            '[' => Atom::Repeatable(self.nested(Self::class).map(|class| self.folded(class))?),
            '.' if self.has('s') => Atom::Repeatable("(?s:.)".to_owned()),
            '.' => Atom::Repeatable(format!("[^{}]", self.line_end())),
            '^' if self.has('m') => self.line_start(),
            '^' => Atom::Assertion(r"\A".to_owned()),
            '$' => self.end(self.has('m')),
            _ => self.character(first.into()),
        })
    }

    fn character(&self, code: u32) -> Atom {
        Atom::Repeatable(match literal(code) {
            Some(_) if self.has('i') => self.folded(format!("[{}]", self.range(code, code))),
            Some(literal) => literal,
            None => NOTHING.to_owned(),
        })
    }

    /// Only with the flag `u` or `U` do letters beyond ASCII match their other case.
    fn folded(&self, class: String) -> String {
        if self.has('i') && (self.has('u') || self.has('U')) { format!("(?i:{class})") } else { class }
    }

    fn line_end(&self) -> &'static str {
        if self.has('d') { r"\n" } else { LINE_END }
    }

    /// Where a line end may be two characters, this does not hold between them.
    fn outside_crlf(&self) -> &'static str {
        if self.has('d') { "" } else { r"(?:(?<!\r)|(?!\n))" }
    }

    fn line_start(&mut self) -> Atom {
        self.lines = Lines::Anywhere;
        Atom::Assertion(match self.one_line {
            true => r"\A".to_owned(),
            false => format!(r"(?:\A|(?<={})){}(?!\z)", self.line_end(), self.outside_crlf()),
        })
    }

    fn end(&mut self, of_any_line: bool) -> Atom {
        self.lines = self.lines.max(if of_any_line { Lines::Anywhere } else { Lines::AtTheEnd });
        let (line_end, outside_crlf) = (self.line_end(), self.outside_crlf());
        Atom::Assertion(match of_any_line {
            _ if self.one_line => r"\z".to_owned(),
            true => format!(r"(?={line_end}|\z){outside_crlf}"),
            false if self.has('d') => r"(?=\n?\z)".to_owned(),
            false => format!(r"(?=(?:\r\n|{line_end})?\z){outside_crlf}"),
        })
    }

    /// Reads what follows an opening parenthesis.
    fn group(&mut self) -> Parsed<Atom> {
        let outer_flags = self.flags.clone();
        let opening = if !self.eat('?') {
            self.groups += 1;
            "(".to_owned()
        } else if let Some(kind) = self.chars.next_if(|c| matches!(c, '=' | '!' | '>')) {
            format!("(?{kind}")
        } else if self.eat('<') {
            self.chars
                .next_if(|c| matches!(c, '=' | '!'))
                .map_or_else(|| self.named_group(), |kind| Ok(format!("(?<{kind}")))?
        } else {
            let on = self.take_while(|c| "idmsuxU".contains(*c));
            let off = if self.eat('-') { self.take_while(|c| "idmsuxU".contains(*c)) } else { String::new() };
            self.flags = "idmsuxU"
                .chars()
                .filter(|c| (self.has(*c) || on.contains(*c)) && !off.contains(*c))
                .collect();
            match self.chars.next() {
                Some(')') => return Ok(Atom::Assertion(String::new())),
                Some(':') => "(?:".to_owned(),
                _ => return Err(Fault::Invalid("an unknown kind of group")),
            }
        };
        let inside = self.alternatives()?;
        self.chars.next().ok_or(Fault::Invalid("an unclosed group"))?;
        self.flags = outer_flags;
        let group = format!("{opening}{inside})");
        Ok(if opening.ends_with(['=', '!']) { Atom::Assertion(group) } else { Atom::Repeatable(group) })
    }

    fn named_group(&mut self) -> Parsed<String> {
        self.groups += 1;
        let name = self.group_name()?;
        match self.group_names.insert(name, self.groups) {
            None => Ok("(".to_owned()),
            Some(_) => Err(Fault::Invalid("two groups of one name")),
        }
    }

    fn group_name(&mut self) -> Parsed<String> {
        let name = self.take_while(char::is_ascii_alphanumeric);
        let is_sound = name.starts_with(char::is_alphabetic) && self.eat('>');
        if is_sound { Ok(name) } else { Err(Fault::Invalid("a group name that is not letters and digits")) }
    }

    /// Reads what follows a backslash outside a class.
    fn escape(&mut self) -> Parsed<Atom> {
        let Some(c) = self
            .chars
            .next_if(|c| matches!(c, '1'..='9' | 'k' | 'A' | 'z' | 'Z' | 'b' | 'B' | 'G' | 'R' | 'X'))
        else {
            return Ok(match self.escaped_class()? {
                Some(class) => Atom::Repeatable(class),
                None => self.escaped_character().map(|code| self.character(code))?,
            });
        };
        Ok(match c {
            'k' => {
                let name = if self.eat('<') { self.group_name()? } else { String::new() };
                let group = self.group_names.get(&name).ok_or(Fault::Invalid("a reference to no group"))?;
                self.reference(*group)
            }
            '1'..='9' => {
                // Further digits count while they name a group.
                let extended = |group: usize, c: char| Some(group * 10 + c.to_digit(10)? as usize);
                let mut group = extended(0, c).unwrap_or(0);
                while let Some(longer) = self
                    .chars
                    .peek()
                    .and_then(|c| extended(group, *c))
                    .filter(|longer| *longer <= self.groups)
                {
                    group = longer;
                    self.chars.next();
                }
                self.reference(group)
            }
            'Z' => self.end(false),
            'R' => Atom::Repeatable(r"(?:\r\n|[\n-\r\u{85}\u{2028}\u{2029}])".to_owned()),
            'X' => return Err(Fault::Unsupported("graphemes".to_owned())),
            _ => Atom::Assertion(format!("\\{c}")),
        })
    }

    fn reference(&mut self, group: usize) -> Atom {
        if group > self.groups {
            self.references_ahead.push(group);
            return Atom::Repeatable(NOTHING.to_owned());
        }
        Atom::Repeatable(format!(r"(?{}:\{group})", if self.has('i') { "i" } else { "" }))
    }
}
