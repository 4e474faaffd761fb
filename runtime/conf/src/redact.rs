//! Takes secrets out of text that more people may read than a log: a status, an event, a page.

use std::cmp::Reverse;

use crate::settings::is_sensitive;

pub const HIDDEN: &str = "*****";
/// Hiding every `true` or `1` would only garble the text.
const MIN_SECRET_CHARS: usize = 6;
/// Keys that end so say where a secret is, not what it is.
const POINTERS: [&str; 7] = ["provider", "file", "path", "dir", "name", "type", "location"];

/// The values that stand under a telling name.
#[derive(Clone, Default)]
pub struct Secrets(Vec<String>);

impl Secrets {
    pub fn among<'a>(named_values: impl IntoIterator<Item = (&'a str, &'a str)>) -> Self {
        let is_secret =
            |(name, value): &(&str, &str)| value.len() >= MIN_SECRET_CHARS && names_a_secret(name);
        let mut known: Vec<_> =
            named_values.into_iter().filter(is_secret).map(|(_, value)| value.to_owned()).collect();
        // One secret may be part of another.
        known.sort_by_key(|secret| Reverse(secret.len()));
        Self(known)
    }

    /// Hides these, and whatever looks like a credential wherever it came from.
    pub fn hide(&self, text: &str) -> String {
        let text = self.0.iter().fold(text.to_owned(), |text, secret| text.replace(secret, HIDDEN));
        let is_boundary = |c: char| c.is_whitespace() || "&;,?".contains(c);
        let pieces = text.split_inclusive(is_boundary).map(|piece| {
            let (word, boundary) = piece.split_at(piece.trim_end_matches(is_boundary).len());
            hide_in_word(word).map_or_else(|| piece.to_owned(), |word| word + boundary)
        });
        pieces.collect()
    }
}

/// `password=…`, or `scheme://user:…@host`.
fn hide_in_word(word: &str) -> Option<String> {
    let mut keys = word.match_indices('=').map(|(at, _)| &word[..at]);
    let last_name = |key: &str| names_a_secret(key.rsplit(['/', '=']).next().unwrap_or(key));
    let word = match keys.find(|key| last_name(key)) {
        Some(key) => format!("{key}={HIDDEN}"),
        None if word.contains('@') => word.to_owned(),
        None => return None,
    };
    let url = word.split_once("://").and_then(|(scheme, rest)| {
        let (credentials, host) = rest.rsplit_once('@')?;
        let (user, _) = credentials.split_once(':').filter(|(user, _)| !user.contains('/'))?;
        Some(format!("{scheme}://{user}:{HIDDEN}@{host}"))
    });
    Some(url.unwrap_or(word))
}

pub fn names_a_secret(key: &str) -> bool {
    let key = key.to_ascii_lowercase();
    let is_pointer = POINTERS.iter().any(|word| key.ends_with(word))
        || [".secrets.", ".secretkeyref.", "pullsecrets"].iter().any(|part| key.contains(part));
    let is_key =
        ["account.key", "apikey", "api_key", "api-key", "signature"].iter().any(|part| key.contains(part));
    (is_sensitive(&key) || is_key || key == "sig") && !is_pointer
}
