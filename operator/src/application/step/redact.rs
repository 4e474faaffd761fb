//! Takes secrets out of a message, since more people may read a status or an event than a log.

use firesteel_conf::settings::is_sensitive;
use serde_json::Value;

pub(super) const MAX_MESSAGE_CHARS: usize = 2000;
const HIDDEN: &str = "*****";
/// Hiding every `true` or `1` would only garble the message.
const MIN_SECRET_CHARS: usize = 6;
/// Keys that end so say where a secret is, not what it is.
const POINTERS: [&str; 7] = ["provider", "file", "path", "dir", "name", "type", "location"];

/// What a status or an event may hold of a message.
pub fn printable(message: &str, spec: &Value) -> String {
    secrets(message, spec).chars().take(MAX_MESSAGE_CHARS).collect()
}

/// Hides what the spec holds under a telling name, and whatever looks like a credential wherever it came from.
fn secrets(message: &str, spec: &Value) -> String {
    let mut known = known_secrets(spec);
    // One secret may be part of another.
    known.sort_by_key(|secret| std::cmp::Reverse(secret.len()));
    let message = known.iter().fold(message.to_owned(), |message, secret| message.replace(secret, HIDDEN));
    let is_boundary = |c: char| c.is_whitespace() || "&;,?".contains(c);
    let pieces = message.split_inclusive(is_boundary).map(|piece| {
        let (word, boundary) = piece.split_at(piece.trim_end_matches(is_boundary).len());
        hide_in_word(word).map_or_else(|| piece.to_owned(), |word| word + boundary)
    });
    pieces.collect()
}

fn known_secrets(spec: &Value) -> Vec<&str> {
    let roles = [&spec["driver"], &spec["executor"]];
    let maps =
        [&spec["sparkConf"], &spec["hadoopConf"]].into_iter().chain(roles.map(|role| &role["envVars"]));
    let entries = maps.filter_map(Value::as_object).flatten().map(|(key, value)| (Some(key.as_str()), value));
    let variables = roles.into_iter().filter_map(|role| role["env"].as_array()).flatten();
    let variables = variables.map(|variable| (variable["name"].as_str(), &variable["value"]));
    let arguments = spec["arguments"].as_array().map(Vec::as_slice).unwrap_or_default().windows(2);
    let flags = arguments.map(|pair| (pair[0].as_str().filter(|flag| flag.starts_with('-')), &pair[1]));
    entries
        .chain(variables)
        .chain(flags)
        .filter_map(|(key, value)| value.as_str().filter(|_| key.is_some_and(names_a_secret)))
        .filter(|secret| secret.len() >= MIN_SECRET_CHARS)
        .collect()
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

fn names_a_secret(key: &str) -> bool {
    let key = key.to_ascii_lowercase();
    let is_pointer = POINTERS.iter().any(|word| key.ends_with(word))
        || [".secrets.", ".secretkeyref.", "pullsecrets"].iter().any(|part| key.contains(part));
    let is_key =
        ["account.key", "apikey", "api_key", "api-key", "signature"].iter().any(|part| key.contains(part));
    (is_sensitive(&key) || is_key || key == "sig") && !is_pointer
}

#[cfg(test)]
mod tests {
    use serde_json::json;

    use super::*;

    #[test]
    fn secrets_are_hidden_and_the_rest_is_kept() {
        let spec = json!({
            "hadoopConf": { "fs.s3a.secret.key": "wJalrXUt", "fs.s3a.aws.credentials.provider": "a.Provider" },
            "sparkConf": { "spark.kubernetes.driver.secrets.keys": "/mnt/keys" },
            "driver": { "env": [{ "name": "DB_PASSWORD", "value": "hunter 2" }] },
            "arguments": ["--token", "abcdef", "--table", "flights"],
        });
        for (message, expected) in [
            ("bad wJalrXUt, 'hunter 2' or abcdef", "bad *****, '*****' or *****"),
            (
                "jdbc:pg://db/a?user=me&password=x1&ssl=on failed",
                "jdbc:pg://db/a?user=me&password=*****&ssl=on failed",
            ),
            ("s3a://me:a/b@bucket/é", "s3a://me:*****@bucket/é"),
            ("https://host/a?X-Amz-Signature=12", "https://host/a?X-Amz-Signature=*****"),
        ] {
            assert_eq!(secrets(message, &spec), expected);
            assert_eq!(secrets(expected, &spec), expected);
        }
        let harmless = r#"secret "keys" not found at /mnt/keys, a.Provider, abfs://data@lake/flights?n=1"#;
        assert_eq!(secrets(harmless, &spec), harmless);
    }
}
