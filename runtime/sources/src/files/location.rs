//! Reads a user's path as Hadoop does, and finds the store that holds it.

use firesteel_types::{Result, SparkError};
use itertools::Itertools;
use object_store::path::Path;

use crate::commit::Folder;
use crate::report::illegal;
use crate::stores::{Address, HadoopConf, LOCAL_URL, Store, store_url};

impl Store {
    /// The local store takes a name such as `part#1` for an unfinished upload, and leaves it out of
    /// listings. Its rows would go missing, so a `wanted` one is an error.
    pub fn refuse_unlisted(&self, folder: &Path, mut wanted: impl FnMut(&Path) -> bool) -> Result<()> {
        let is_unlisted = |name: &String| {
            name.split_once('#')
                .is_some_and(|(_, end)| !end.is_empty() && end.bytes().all(|byte| byte.is_ascii_digit()))
        };
        let is_local = self.remote.is_none();
        let Some(Ok(entries)) = is_local.then(|| std::fs::read_dir(format!("/{folder}"))) else {
            return Ok(());
        };
        for name in
            entries.flatten().filter_map(|entry| entry.file_name().into_string().ok()).filter(is_unlisted)
        {
            let path = below(folder, &name)?;
            if wanted(&path) && std::path::Path::new(&format!("/{path}")).is_file() {
                let what = format_args!("a file name that ends in `#` and digits ({})", self.name(&path));
                return Err(SparkError::unsupported(what));
            }
        }
        Ok(())
    }
}

/// A path that may hold a glob. A `%` is never an escape, not even in a `file:` URL.
#[derive(Debug, PartialEq, Eq)]
pub struct Location {
    /// The store's URL.
    pub store: String,
    /// Where a relative path starts. Its name is never a glob.
    pub base: Path,
    /// The rest, without `.`, `..` and empty segments.
    pub pattern: String,
}

impl Location {
    pub fn parse(text: &str) -> Result<Self> {
        if text.is_empty() {
            return Err(illegal("INVALID_PATH", "Can not create a Path from an empty string."));
        }
        let (store, path) = split_url(text)?;
        let start =
            if path.starts_with('/') || store != LOCAL_URL { String::new() } else { working_directory()? };
        let mut base: Vec<_> = start.split('/').filter(|segment| !segment.is_empty()).collect();
        let mut rest = Vec::new();
        for segment in path.split('/') {
            match segment {
                "" | "." => {}
                ".." if rest.is_empty() => drop(base.pop()),
                ".." => drop(rest.pop()),
                _ => rest.push(segment),
            }
        }
        let base = below(&Path::default(), &base.join("/"))?;
        Ok(Self { store, base, pattern: rest.join("/") })
    }

    pub fn url(&self) -> String {
        format!(
            "{}{}",
            self.store,
            [self.base.as_ref(), &self.pattern].iter().filter(|part| !part.is_empty()).join("/")
        )
    }

    /// The path, with no character taken for a wildcard.
    pub fn literal(&self) -> Result<Path> {
        below(&self.base, &self.pattern)
    }

    pub fn folder(&self, conf: &HadoopConf) -> Result<Folder> {
        Ok(Folder::new(Address::new(&self.store, conf).open()?, self.literal()?))
    }

    pub fn not_found(&self) -> SparkError {
        SparkError::analysis(
            "PATH_NOT_FOUND",
            format!("Path does not exist: {}.", hadoop_spelling(&self.url())),
        )
    }
}

/// It has one slash after `file:`.
pub fn hadoop_spelling(url: &str) -> String {
    url.strip_prefix(LOCAL_URL).map_or_else(|| url.to_owned(), |path| format!("file:/{path}"))
}

/// `Path::join` would percent-encode the name.
pub fn below(folder: &Path, name: &str) -> Result<Path> {
    Path::parse(format!("{folder}/{name}"))
        .map_err(|_| illegal("INVALID_PATH", format!("Firesteel cannot use the path {name:?}.")))
}

pub fn parent(path: &Path) -> Option<Path> {
    let count = path.parts().count().checked_sub(1)?;
    Some(path.parts().take(count).collect())
}

/// The store's URL, and the path in it.
fn split_url(text: &str) -> Result<(String, &str)> {
    let Some((scheme, rest)) = text.split_once(':').filter(|(scheme, _)| is_scheme(scheme)) else {
        return Ok((LOCAL_URL.to_owned(), text));
    };
    if !scheme.eq_ignore_ascii_case("file") {
        let rest = rest.strip_prefix("//").unwrap_or_default();
        let (authority, path) = rest.split_once('/').unwrap_or((rest, ""));
        return Ok((store_url(scheme, authority)?, path));
    }
    let path = rest.strip_prefix("//").map_or(rest, |rest| rest.strip_prefix("localhost").unwrap_or(rest));
    if !path.starts_with('/') {
        return Err(illegal(
            "INVALID_PATH",
            "A `file:` URL needs an absolute path, as in file:///data/a.csv.",
        ));
    }
    Ok((LOCAL_URL.to_owned(), path))
}

fn is_scheme(text: &str) -> bool {
    text.starts_with(|c: char| c.is_ascii_alphabetic())
        && text.chars().all(|c| c.is_ascii_alphanumeric() || "+-.".contains(c))
}

fn working_directory() -> Result<String> {
    let directory = std::env::current_dir()
        .map_err(|error| SparkError::external(format!("Cannot find the working directory: {error}")))?;
    Ok(directory.to_string_lossy().into_owned())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn spellings_of_one_path_agree() {
        for text in ["/a b/%20", "file:/a b/%20", "file:///a b//%20/", "FILE://localhost/x/../a b/./%20"] {
            assert_eq!(Location::parse(text).unwrap().pattern, "a b/%20", "{text}");
        }
    }

    #[test]
    fn a_refused_url_is_not_repeated() {
        let message = Location::parse("s3a://key:secret@bucket/a").unwrap_err().message;
        assert!(message.contains("`s3a:`") && !message.contains("secret"), "{message}");
    }
}
