//! What a session has cached or checkpointed. The engine keeps the rows.

use std::sync::Arc;

use datafusion::catalog::TableProvider;
use firesteel_partitions::{Storage, Terms};
use firesteel_types::{Result, SparkError};
use futures::TryStreamExt;
use parking_lot::Mutex;

use crate::catalog::{Key, View};
use crate::plan::{Name, ViewName};
use crate::resolver::{self, Origin, Subject};
use crate::session::{Shared, off_thread, optimize};
use crate::{Relation, Session, StorageLevel};

pub(crate) struct Cached {
    pub subject: Subject,
    pub origin: Arc<Origin>,
    pub table: Arc<dyn TableProvider>,
    level: StorageLevel,
    /// The URLs beneath which its files lie.
    roots: Vec<String>,
}

#[derive(Default)]
pub(crate) struct Caches(Mutex<Vec<Arc<Cached>>>);

impl Shared {
    /// Dropping or replacing a view ends the caching of what names it.
    pub(crate) fn cached(&self) -> Vec<Arc<Cached>> {
        let mut caches = self.caches.0.lock();
        caches.retain(|cached| cached.origin.is_current(&self.catalog));
        caches.clone()
    }
}

impl Session {
    /// Later queries that use the same DataFrame or view will read its rows, which the first of them computes.
    pub async fn persist(&self, relation: &Relation, level: StorageLevel) -> Result<()> {
        let (Some(subject), Some(origin)) = (relation.subject(), relation.origin.clone()) else {
            return Err(SparkError::unsupported("caching a DataFrame that has no plan id"));
        };
        if self.storage_level(relation).is_some() || !(level.use_memory || level.use_disk) {
            return Ok(());
        }
        let table = self.keep(relation, level, false, "cache").await?;
        let roots =
            relation.tables()?.iter().flat_map(|table| firesteel_sources::roots(table.as_ref())).collect();
        self.0.caches.0.lock().push(Arc::new(Cached { subject, origin, table, level, roots }));
        Ok(())
    }

    /// Files have changed at `url`, so what was cached of them is computed again at its next use.
    pub(crate) async fn refresh_path(&self, url: &str) -> Result<()> {
        self.0.files.clear();
        let is_stale = |cached: &mut Arc<Cached>| cached.roots.iter().any(|root| overlap(root, url));
        let stale: Vec<_> = self.0.caches.0.lock().extract_if(.., is_stale).collect();
        for cached in stale {
            // If its files no longer fit it, it is simply not cached any more.
            if let Ok(relation) = self.resolve_anew(cached.origin.clone()).await {
                self.persist(&relation, cached.level).await?;
            }
        }
        Ok(())
    }

    pub(crate) async fn refresh_table(&self, name: Name) -> Result<()> {
        self.0.files.clear();
        let table = self.table(name.clone()).await?;
        let (level, settings) = (self.storage_level(&table), self.settings());
        self.unpersist(&table);
        // Only a view of a DataFrame keeps a list of files.
        if let Some(own) = ViewName::of(&name)
            && let Some(view) = self.0.catalog.get(&Key::Temporary(own.clone()), &settings)
            && let View::Resolved(old) = view.as_ref()
            && let Some(origin) = old.origin.clone()
        {
            self.0.catalog.create(
                &own,
                View::Resolved(Box::new(self.resolve_anew(origin).await?)),
                true,
                &settings,
            )?;
        }
        match level {
            Some(level) => self.persist(&self.table(name).await?, level).await,
            None => Ok(()),
        }
    }

    async fn resolve_anew(&self, origin: Arc<Origin>) -> Result<Relation> {
        let shared = Arc::clone(&self.0);
        off_thread(move || resolver::resolve_anew(&shared, origin)).await
    }

    pub fn unpersist(&self, relation: &Relation) {
        let subject = relation.subject();
        self.0.caches.0.lock().retain(|cached| Some(&cached.subject) != subject.as_ref());
    }

    pub fn clear_cache(&self) {
        self.0.caches.0.lock().clear();
    }

    pub fn storage_level(&self, relation: &Relation) -> Option<StorageLevel> {
        let subject = relation.subject()?;
        self.0.cached().iter().find(|cached| cached.subject == subject).map(|cached| cached.level)
    }

    /// The same rows without their history. They stay for as long as the relation, or one made from it, does.
    pub async fn checkpoint(&self, relation: &Relation, level: StorageLevel) -> Result<Relation> {
        let table = self.keep(relation, level, true, "checkpoint").await?;
        resolver::stand_in(&self.0, relation, table)
    }

    /// Computes a relation that was cached or checkpointed now, and not at its first use.
    pub async fn fill(&self, relation: &Relation) -> Result<()> {
        self.stream_first(relation, "cache", Some(1)).await?.try_collect::<Vec<_>>().await.map(drop)
    }

    /// The relation as it is to run: reading cached rows where it can.
    pub(crate) async fn with_cached_rows(&self, relation: &Relation) -> Result<Relation> {
        let (shared, relation, cached) = (Arc::clone(&self.0), relation.clone(), self.0.cached());
        if cached.is_empty() {
            return Ok(relation);
        }
        off_thread(move || Ok(resolver::with_cached_rows(&shared, &relation, cached).unwrap_or(relation)))
            .await
    }

    async fn keep(
        &self,
        relation: &Relation,
        level: StorageLevel,
        is_final: bool,
        purpose: &str,
    ) -> Result<Arc<dyn TableProvider>> {
        if level.replication > 1 {
            tracing::warn!("Cached rows are not replicated: a partition that is lost is computed again.");
        }
        let state = self.0.state_for(purpose);
        let storage = state.config().get_extension::<Storage>();
        let storage = storage.ok_or_else(|| SparkError::unsupported("caching in this engine"))?;
        let plan = optimize(&state, self.analyze(relation, None).await?).await?;
        Ok(storage.0.keep(plan, Terms { in_memory: level.use_memory, is_final }, state).await?)
    }
}

/// Whether one URL is the other, or lies beneath it.
pub(crate) fn overlap(left: &str, right: &str) -> bool {
    left.trim_end_matches('/')
        .split('/')
        .zip(right.trim_end_matches('/').split('/'))
        .all(|(left, right)| left == right)
}
