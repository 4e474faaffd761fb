//! Lets a query read cached rows in place of the DataFrames and views that they came from.
//!
//! A view, or the result of `spark.sql`, may be older than the caching of something beneath it. So relations are kept
//! without any cached rows but with their [`Origin`], and are resolved again from that just before they run.

use std::fmt;
use std::sync::Arc;

use datafusion::catalog::TableProvider;
use firesteel_functions::Settings;
use firesteel_types::Result;
use itertools::Itertools;

use super::projection::project;
use super::{Relation, Resolver, Walk};
use crate::cache::Cached;
use crate::catalog::{Catalog, Key, View};
use crate::plan::{Node, PlanId, Query, ViewName};
use crate::session::Shared;

/// The views and stored tables that a query has named.
pub type Bindings = Vec<(Key, Arc<View>)>;

/// All that it takes to resolve a query again as it was.
pub(crate) struct Origin {
    pub(super) query: Query,
    pub(super) settings: Settings,
    pub(super) views: Bindings,
    pub(super) names_files: bool,
}

/// What can be cached.
pub(crate) enum Subject {
    DataFrame(PlanId),
    View(Arc<View>),
}

impl Origin {
    /// Whether its names still mean the same views.
    pub fn is_current(&self, catalog: &Catalog) -> bool {
        self.agrees_with(|name| catalog.get(name, &self.settings))
    }

    fn agrees_with(&self, find: impl Fn(&Key) -> Option<Arc<View>>) -> bool {
        self.views.iter().all(|(name, own)| find(name).is_some_and(|other| Arc::ptr_eq(own, &other)))
    }
}

impl Relation {
    /// One of those that it names, if any.
    pub(crate) fn temporary_view(&self) -> Option<&ViewName> {
        self.origin
            .as_ref()?
            .views
            .iter()
            .find_map(|(key, _)| if let Key::Temporary(name) = key { Some(name) } else { None })
    }

    /// A view and the DataFrame that it was made of are cached together, as in Spark.
    pub(crate) fn subject(&self) -> Option<Subject> {
        let origin = self.origin.as_ref()?;
        let (Node::Table(_), [(_, view), ..]) = (origin.query.node.as_ref(), origin.views.as_slice()) else {
            return origin.query.id.map(Subject::DataFrame);
        };
        let data_frame = if let View::Resolved(relation) = view.as_ref() { relation.subject() } else { None };
        data_frame.or_else(|| Some(Subject::View(Arc::clone(view))))
    }
}

/// `None` if it can read none of the `cached` rows.
pub(crate) fn with_cached_rows(
    session: &Shared,
    relation: &Relation,
    cached: Vec<Arc<Cached>>,
) -> Option<Relation> {
    Resolver::new(session, &Walk { cached, ..Walk::default() }, &session.settings()).resolve_again(relation)
}

/// The same query, over the files that are there now.
pub(crate) fn resolve_anew(session: &Shared, origin: Arc<Origin>) -> Result<Relation> {
    let (views, names_files) = (origin.views.clone().into(), origin.names_files.into());
    let walk = Walk { views, names_files, lists_again: true, ..Walk::default() };
    let relation = Resolver::new(session, &walk, &origin.settings).query(&origin.query)?;
    Ok(Relation { origin: Some(origin), ..relation })
}

/// A relation with the columns of `original`, and the rows of `table`.
pub(crate) fn stand_in(
    session: &Shared,
    original: &Relation,
    table: Arc<dyn TableProvider>,
) -> Result<Relation> {
    Resolver::new(session, &Walk::default(), &session.settings()).stand_in(original, table)
}

impl Resolver<'_> {
    /// The view that the name first meant in this query.
    pub(super) fn find_view(&self, name: &Key) -> Option<Arc<View>> {
        let mut views = self.walk.views.borrow_mut();
        if let Some((_, view)) = views.iter().find(|(own, _)| own == name) {
            return Some(Arc::clone(view));
        }
        let view = self.session.catalog.get(name, self.settings)?;
        views.push((name.clone(), Arc::clone(&view)));
        Some(view)
    }

    /// Uses a relation that was resolved earlier.
    pub(super) fn recall(&self, relation: &Relation) -> Result<Relation> {
        self.copy_of(self.resolve_again(relation).as_ref().unwrap_or(relation))
    }

    pub(super) fn is_cached(&self, query: &Query) -> bool {
        query.id.is_some_and(|id| self.find_cached(&Subject::DataFrame(id)).is_some())
    }

    /// `relation` is what the subject has just been resolved to.
    pub(super) fn or_cached(&self, subject: &Subject, relation: Relation) -> Result<Relation> {
        let Some(cached) = self.find_cached(subject) else { return Ok(relation) };
        if relation.columns.file_names().next().is_some() && !cached.origin.names_files {
            return Ok(relation);
        }
        // A setting may have changed the types since.
        let stored = cached.table.schema();
        let types = relation.columns.visible.iter().map(|column| &column.data_type);
        if !types.eq(stored.fields().iter().map(|field| field.data_type())) {
            return Ok(relation);
        }
        self.walk.cache_hits.update(|hits| hits + 1);
        self.stand_in(&relation, Arc::clone(&cached.table))
    }

    fn find_cached(&self, subject: &Subject) -> Option<&Arc<Cached>> {
        let found = self.walk.cached.iter().find(|cached| cached.subject == *subject);
        found.filter(|cached| cached.origin.agrees_with(|name| self.find_view(name)))
    }

    /// It fails if the query reaches a column that a cached DataFrame has dropped. Then, as in Spark, it does without.
    fn resolve_again(&self, relation: &Relation) -> Option<Relation> {
        let walk = self.walk;
        let needs_new_scans = walk.lists_again || walk.names_files.get();
        let origin = relation.origin.as_ref().filter(|_| needs_new_scans || !walk.cached.is_empty())?;
        let names_files = walk.names_files.replace(walk.names_files.get() || origin.names_files);
        let (views, data_frames) = (walk.views.replace(origin.views.clone()), walk.data_frames.take());
        let (hits, query_depth) = (walk.cache_hits.get(), walk.query_depth.get());
        let again = Resolver::new(self.session, walk, &origin.settings).query(&origin.query);
        walk.views.replace(views);
        walk.data_frames.replace(data_frames);
        walk.query_depth.set(query_depth);
        walk.names_files.set(names_files);
        let has_changed = needs_new_scans || walk.cache_hits.get() > hits;
        again.ok().filter(|again| has_changed && again.schema() == relation.schema())
    }

    fn stand_in(&self, original: &Relation, table: Arc<dyn TableProvider>) -> Result<Relation> {
        let (stored, visible) =
            (self.scan("cached", table.schema().fields(), table)?, &original.columns.visible);
        let pairs = visible.iter().zip(&stored.columns.visible).unique_by(|(column, _)| &column.id);
        let exprs = pairs.map(|(column, stored)| stored.expr().alias(&column.id)).collect();
        Ok(Relation::new(project(stored.plan, exprs)?, visible.clone()))
    }
}

impl PartialEq for Subject {
    fn eq(&self, other: &Self) -> bool {
        match (self, other) {
            (Self::DataFrame(own), Self::DataFrame(other)) => own == other,
            (Self::View(own), Self::View(other)) => Arc::ptr_eq(own, other),
            _ => false,
        }
    }
}

impl fmt::Debug for Origin {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Origin").finish_non_exhaustive()
    }
}
