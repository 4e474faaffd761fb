//! Refuses folders whose log says which files count. Read plainly, they would give deleted rows.

use std::collections::BTreeSet;

use firesteel_types::{Result, SparkError};
use object_store::path::Path;

use super::location::parent;
use crate::stores::Store;

/// Checks `folder`, given its subfolders. `action` is what is refused, such as "reading".
pub async fn check(
    folder: &Path,
    subfolders: &[Path],
    has_table_formats: bool,
    action: &str,
    store: &Store,
) -> Result<()> {
    for subfolder in subfolders {
        let kind = match subfolder.filename() {
            Some("_spark_metadata") => "the output of a streaming query",
            Some("_delta_log") if has_table_formats => "a Delta table",
            Some(".hoodie") if has_table_formats => "a Hudi table",
            Some("metadata") if has_table_formats && has_iceberg_metadata(subfolder, store).await? => {
                "an Iceberg table"
            }
            _ => continue,
        };
        return Err(SparkError::unsupported(format_args!("{action} {kind} ({})", store.name(folder))));
    }
    Ok(())
}

/// Checks the tables that `folders` may be partitions of.
pub async fn check_enclosing(folders: &[Path], action: &str, store: &Store) -> Result<()> {
    let is_part = |folder: &Path| folder.filename().is_some_and(|name| name.contains('=') || name == "data");
    let outwards = |folder: &Path| {
        std::iter::successors(Some(folder.clone()), move |folder| parent(folder).filter(|_| is_part(folder)))
    };
    let candidates: BTreeSet<_> = folders.iter().flat_map(outwards).collect();
    for folder in candidates {
        // The user may be allowed to list a folder and not its parent.
        if let Ok(children) = store.children(&folder).await {
            check(&folder, &children.common_prefixes, true, action, store).await?;
        }
    }
    Ok(())
}

async fn has_iceberg_metadata(folder: &Path, store: &Store) -> Result<bool> {
    let files = store.children(folder).await?.objects;
    Ok(files.iter().any(|file| file.location.filename().is_some_and(|name| name.contains(".metadata.json"))))
}
