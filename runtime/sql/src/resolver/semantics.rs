//! What a query reads, and a fingerprint of what it computes, whatever its columns are called.

use std::collections::HashMap;
use std::hash::{DefaultHasher, Hash, Hasher};
use std::sync::Arc;

use datafusion::catalog::TableProvider;
use datafusion::common::hash_utils::{RandomState, create_hashes};
use datafusion::datasource::{MemTable, source_as_provider};
use firesteel_types::Result;
use itertools::Itertools;

use super::recursion::sources;
use super::relation::Relation;

impl Relation {
    pub(crate) fn tables(&self) -> Result<Vec<Arc<dyn TableProvider>>> {
        Ok(sources(&self.plan)?.iter().map(source_as_provider).try_collect()?)
    }

    pub fn fingerprint(&self) -> Result<u64> {
        let (plan, mut hasher) = (self.output_plan(None, 0)?, DefaultHasher::new());
        hash_without_ids(&format!("{plan:?}"), &mut hasher);
        for source in sources(&plan)? {
            let table = source_as_provider(&source)?;
            match table.downcast_ref::<MemTable>() {
                // Its text would leave out most rows.
                Some(rows) => {
                    for batch in
                        rows.batches.iter().filter_map(|own| own.try_read().ok()).flat_map(|own| own.clone())
                    {
                        let mut hashes = vec![0; batch.num_rows()];
                        create_hashes(batch.columns(), &RandomState::with_seed(0), &mut hashes)?
                            .hash(&mut hasher);
                    }
                }
                None => hash_without_ids(&format!("{table:?}"), &mut hasher),
            }
        }
        Ok(hasher.finish())
    }
}

/// Each id such as `total#12` counts only by the order of its first appearance.
fn hash_without_ids(text: &str, hasher: &mut impl Hasher) {
    let mut numbers = HashMap::new();
    for word in text.split_inclusive(|char: char| !char.is_alphanumeric() && char != '_' && char != '#') {
        match word.split_once('#') {
            Some((_, number)) if number.starts_with(|char: char| char.is_ascii_digit()) => {
                let next = numbers.len();
                numbers
                    .entry(number.trim_end_matches(|char: char| !char.is_ascii_digit()))
                    .or_insert(next)
                    .hash(hasher);
            }
            _ => word.hash(hasher),
        }
    }
}
