//! Expands paths and globs, and walks the folders that they name.

use std::collections::{BTreeSet, HashSet};
use std::ops::Range;

use firesteel_functions::Zone;
use firesteel_functions::options::{Options, invalid};
use firesteel_functions::text::values::{Parser, Spelling};
use firesteel_types::{Result, SparkError};
use futures::stream::{self, StreamExt, TryStreamExt};
use glob::Pattern;
use itertools::{AllEqualValueError, Itertools};
use object_store::path::Path;
use object_store::{ObjectMeta, ObjectStoreExt};

use super::location::{Location, below, parent};
use super::{Leniency, glob as globs, table_formats};
use crate::commit::{Journal, is_journal};
use crate::report::{illegal, store_failure, warn_once};
use crate::stores::{Address, HadoopConf, LOCAL_URL, Store};

const CONCURRENT_LISTINGS: usize = 16;
const MAX_FOLDER_DEPTH: usize = 100;
/// A folder is listed again if a commit ends meanwhile.
const ATTEMPTS_TO_WALK: usize = 5;

/// Which files a read asks for.
pub struct Search {
    locations: Vec<Location>,
    base_path: Option<Location>,
    name_filter: Option<Vec<Pattern>>,
    /// In microseconds.
    modified: Range<i64>,
    recursive: bool,
    /// Delta and its like keep their rows in files of this format.
    has_table_formats: bool,
    pub store: Address,
    pub registered: Option<Registered>,
    pub leniency: Leniency,
}

/// What the catalog knows of a stored table's folder, which need not exist.
pub enum Registered {
    Whole,
    Partitions(BTreeSet<String>),
}

/// What a search found, before partitions are worked out.
pub struct Listing {
    /// Files that were named, or that lie directly in a named folder.
    pub direct: Vec<ObjectMeta>,
    /// Files further down.
    pub nested: Vec<ObjectMeta>,
    /// Only folders below these can name partitions.
    pub bases: Vec<Path>,
    pub recursive: bool,
}

enum Root {
    File(ObjectMeta),
    Folder(Path),
}

impl Search {
    pub fn new(
        mut paths: Vec<String>,
        options: &mut Options,
        has_table_formats: bool,
        zone: Zone,
        conf: &HadoopConf,
    ) -> Result<Self> {
        match options.take("path") {
            Some(path) if paths.is_empty() => paths.push(path),
            Some(path) if paths != [path.as_str()] => {
                let message = "There is a 'path' option set and load() is called with path parameters. \
                               Remove one of them.";
                return Err(SparkError::analysis("PATH_OPTION_CONFLICT", message));
            }
            _ => {}
        }
        options.only("ignoreInvalidPartitionPaths", &["false"])?;
        options.refuse(&["paths", "ignoredPathSegmentRegex", "archivePathFilter"])?;
        let patterns =
            |glob: String| globs::alternatives(&glob)?.iter().map(|glob| globs::pattern(glob)).collect();
        let parser = Parser::new(&Spelling::plain(zone))?;
        let mut time = |name| {
            let parse = |text: String| {
                parser
                    .timestamp(&text)
                    .ok_or_else(|| invalid(name, &text, "a time such as 2020-06-01T13:00:00"))
            };
            options.take(name).map(parse).transpose()
        };
        let modified = time("modifiedAfter")?.map_or(i64::MIN, |time| time.saturating_add(1))
            ..time("modifiedBefore")?.unwrap_or(i64::MAX);
        let locations: Vec<_> = paths.iter().map(|path| Location::parse(path)).try_collect()?;
        let store = match locations.iter().map(|location| &location.store).all_equal_value() {
            Ok(url) => Address::new(url, conf),
            Err(AllEqualValueError(None)) => Address::new(LOCAL_URL, conf),
            Err(AllEqualValueError(Some([one, other]))) => {
                return Err(SparkError::unsupported(format_args!(
                    "one read of two stores ({one} and {other})"
                )));
            }
        };
        Ok(Self {
            locations,
            store,
            modified,
            registered: None,
            leniency: Leniency::default(),
            base_path: options.take("basePath").map(|path| Location::parse(&path)).transpose()?,
            name_filter: options.take("pathGlobFilter").map(patterns).transpose()?,
            recursive: options.flag("recursiveFileLookup", false)?,
            has_table_formats,
        })
    }

    /// The URL of each path, up to its first wildcard.
    pub fn roots(&self) -> Vec<String> {
        let root = |location: &Location| {
            location.url().split('/').take_while(|part| !globs::is_glob(part)).join("/")
        };
        self.locations.iter().map(root).collect()
    }

    pub(super) async fn run(&self, store: &Store) -> Result<Listing> {
        let mut listing =
            Listing { direct: Vec::new(), nested: Vec::new(), bases: Vec::new(), recursive: self.recursive };
        for location in &self.locations {
            let roots = self.expand(location, store).await?;
            let folders: Vec<_> = roots.iter().filter_map(Root::folder).unique().collect();
            // One file, named outright, is what the user means wherever it lies.
            let is_one_file = !globs::is_glob(&location.pattern) && matches!(roots[..], [Root::File(_)]);
            if self.has_table_formats && !is_one_file {
                table_formats::check_enclosing(&folders, "reading", store).await?;
            }
            listing.bases.extend(folders);
            for root in roots {
                match root {
                    Root::Folder(folder) => {
                        let files = self.committed(&folder, store).await?.into_iter();
                        for file in files.filter(|file| self.wants(file) && self.is_registered(file, &folder))
                        {
                            let is_direct = parent(&file.location).as_ref() == Some(&folder);
                            if is_direct { listing.direct.push(file) } else { listing.nested.push(file) }
                        }
                    }
                    Root::File(file) if is_one_file && is_hidden(&file.location) => {
                        warn_once(format!(
                            "{} is skipped: its name marks it hidden.",
                            store.name(&file.location)
                        ));
                    }
                    Root::File(file) => listing.direct.extend(self.wants(&file).then_some(file)),
                }
            }
        }
        if let Some(base_path) = &self.base_path {
            let base = base_path.literal()?;
            if let Some(outside) = listing.bases.iter().find(|folder| !folder.prefix_matches(&base)) {
                let message = format!("Wrong basePath {} for {}.", store.name(&base), store.name(outside));
                return Err(illegal("INVALID_BASE_PATH", message));
            }
            listing.bases = vec![base];
        }
        Ok(listing)
    }

    async fn expand(&self, location: &Location, store: &Store) -> Result<Vec<Root>> {
        let is_stored = self.registered.is_some();
        if is_stored && let Some(root) = find(location.literal()?, store).await? {
            return Ok(vec![root]);
        }
        let mut roots = Vec::new();
        for glob in globs::alternatives(&location.pattern)? {
            roots.extend(expand(&location.base, &glob, store).await?);
        }
        if roots.is_empty() && !is_stored { Err(location.not_found()) } else { Ok(roots) }
    }

    /// The files beneath `root`, as they were before each unfinished commit or will be after it.
    async fn committed(&self, root: &Path, store: &Store) -> Result<Vec<ObjectMeta>> {
        'attempts: for _ in 0..ATTEMPTS_TO_WALK {
            let (mut files, mut hidden) = (self.walk(root, store).await?, HashSet::new());
            for file in files.iter().filter(|file| is_journal(&file.location)).collect_vec() {
                let Some(journal) = Journal::read(store, file).await? else { continue 'attempts };
                let found = files.iter().map(|file| &file.location).collect();
                hidden.extend(journal.hidden(&parent(&file.location).unwrap_or_default(), &found));
            }
            files.retain(|file| !hidden.contains(&file.location));
            return Ok(files);
        }
        Err(SparkError::external(format!("Cannot list {}: other jobs keep writing to it.", store.name(root))))
    }

    async fn walk(&self, root: &Path, store: &Store) -> Result<Vec<ObjectMeta>> {
        let (mut level, mut files) = (vec![root.clone()], Vec::new());
        for _ in 0..MAX_FOLDER_DEPTH {
            let list =
                |folder: Path| async move { store.children(&folder).await.map(|found| (folder, found)) };
            let mut listed = stream::iter(std::mem::take(&mut level)).map(list).buffered(CONCURRENT_LISTINGS);
            while let Some((folder, children)) = listed.try_next().await? {
                table_formats::check(
                    &folder,
                    &children.common_prefixes,
                    self.has_table_formats,
                    "reading",
                    store,
                )
                .await?;
                store.refuse_unlisted(&folder, |path| !is_hidden(path))?;
                files.extend(children.objects);
                level.extend(children.common_prefixes.into_iter().filter(|folder| !is_hidden(folder)));
            }
            if level.is_empty() {
                return Ok(files);
            }
        }
        Err(SparkError::unsupported(format_args!(
            "over {MAX_FOLDER_DEPTH} levels of folders in {}",
            store.name(root)
        )))
    }

    fn wants(&self, file: &ObjectMeta) -> bool {
        let name = file.location.filename().unwrap_or_default();
        let passes = |patterns: &Vec<Pattern>| patterns.iter().any(|pattern| pattern.matches(name));
        !is_hidden(&file.location)
            && self.name_filter.as_ref().is_none_or(passes)
            && self.modified.contains(&(file.last_modified.timestamp_millis().saturating_mul(1000)))
    }

    fn is_registered(&self, file: &ObjectMeta, root: &Path) -> bool {
        let Some(Registered::Partitions(known)) = &self.registered else { return true };
        let relative =
            file.location.as_ref().strip_prefix(root.as_ref()).unwrap_or_default().trim_start_matches('/');
        relative.rsplit_once('/').is_some_and(|(partition, _)| known.contains(partition))
    }
}

impl Root {
    fn folder(&self) -> Option<Path> {
        match self {
            Self::File(file) => parent(&file.location),
            Self::Folder(folder) => Some(folder.clone()),
        }
    }
}

/// A partition column's name may start with an underscore.
fn is_hidden(path: &Path) -> bool {
    let name = path.filename().unwrap_or_default();
    (name.starts_with('_') && !name.contains('=')) || name.starts_with('.') || name.ends_with("._COPYING_")
}

async fn expand(base: &Path, glob: &str, store: &Store) -> Result<Vec<Root>> {
    let mut folders = vec![base.clone()];
    let mut segments =
        glob.split('/').filter(|segment| !segment.is_empty()).collect_vec().into_iter().peekable();
    while let Some(segment) = segments.next() {
        if !globs::is_glob(segment) {
            folders = folders.iter().map(|folder| below(folder, segment)).try_collect()?;
            continue;
        }
        let pattern = globs::pattern(segment)?;
        let matches = |path: &Path| path.filename().is_some_and(|name| pattern.matches(name));
        let mut files = Vec::new();
        for folder in std::mem::take(&mut folders) {
            let children = store.children(&folder).await?;
            store.refuse_unlisted(&folder, |path| segments.peek().is_none() && matches(path))?;
            files.extend(children.objects.into_iter().filter(|file| matches(&file.location)).map(Root::File));
            folders.extend(children.common_prefixes.into_iter().filter(matches));
        }
        if segments.peek().is_none() {
            return Ok(files.into_iter().chain(folders.into_iter().map(Root::Folder)).collect());
        }
    }
    let mut roots = Vec::new();
    for path in folders {
        roots.extend(find(path, store).await?);
    }
    Ok(roots)
}

async fn find(path: Path, store: &Store) -> Result<Option<Root>> {
    if parent(&path).is_none() {
        return Ok(Some(Root::Folder(path)));
    }
    let error = match store.objects.head(&path).await {
        Ok(file) => return Ok(Some(Root::File(file))),
        Err(error) => error,
    };
    let has_children =
        store.children(&path).await.map(|found| found.objects.len() + found.common_prefixes.len() > 0);
    // A store shows an empty folder only in its parent's listing.
    let siblings = match (&has_children, parent(&path)) {
        (Ok(false), Some(parent)) => store.children(&parent).await.ok(),
        _ => None,
    };
    if has_children == Ok(true) || siblings.is_some_and(|found| found.common_prefixes.contains(&path)) {
        return Ok(Some(Root::Folder(path)));
    }
    match error {
        // A folder is "not found" too, so a failure to list it must not be hidden.
        object_store::Error::NotFound { .. } => has_children.map(|_| None),
        _ => Err(store_failure(&store.name(&path), &error)),
    }
}
