//! The one resolver: binds names, inserts Spark's casts and builds DataFusion's logical plan.
//!
//! DataFusion never sees a user's name as such. Each column gets an id like `total#12`, unique in its
//! session, and a [`Relation`] maps names to ids. So names may repeat or differ only in case, and both
//! sides of a self-join can be told apart. A plan may carry more columns than its relation shows: that
//! is how `ORDER BY` reaches a column that was not selected, and DataFusion prunes the rest.

mod aggregate;
mod cache;
mod chain;
mod columns;
mod correlation;
mod decorrelate;
mod expr;
mod file_name;
mod frame;
mod function;
mod generator;
mod grouping;
mod join;
mod lambda;
mod lateral;
mod leaf;
mod nested;
mod outside;
mod partitioning;
mod pivot;
mod position;
mod projection;
mod python;
mod python_call;
mod python_table;
mod ranges;
mod recursion;
mod relation;
mod routine;
mod rows;
mod scope;
mod select;
mod semantics;
mod session_window;
mod set_operation;
mod star;
mod subquery;
mod window;
mod zip;

use std::cell::{Cell, RefCell};
use std::sync::Arc;

use firesteel_functions::Settings;
use firesteel_types::{Result, SparkError};

use self::cache::Bindings;
pub(crate) use self::cache::{Origin, Subject, resolve_anew, stand_in, with_cached_rows};
pub use self::nested::is_orderable;
use self::projection::NewColumns;
use self::relation::Column;
pub use self::relation::Relation;
pub(crate) use self::relation::quote;
pub(crate) use self::routine::kind as function_kind;
use self::scope::Scope;
use self::select::{Selection, calls_aggregate};
use crate::cache::Cached;
use crate::depth::Depth;
use crate::plan::{Node, PlanId, Query, SortOrder};
use crate::session::Shared;

/// Each use of an alias or a table copies it, so a chain that uses each twice doubles at every step.
const MAX_COPIED_NODES: usize = 10_000;

fn too_large(what: &str) -> SparkError {
    SparkError::analysis(
        "PLAN_TOO_LARGE",
        format!("{what} expands to more than {MAX_COPIED_NODES} operators."),
    )
}

/// Resolves `query`, which becomes the definition of `view` if one is named. Blocks to read schemas.
pub(crate) fn resolve(session: &Shared, query: Query, view: Option<&str>) -> Result<Relation> {
    let (views, settings): (Vec<_>, _) = (view.into_iter().collect(), session.settings());
    let attempt =
        |walk: &Walk| Resolver { views: &views, ..Resolver::new(session, walk, &settings) }.query(&query);
    let mut walk = Walk::default();
    let relation = match attempt(&walk) {
        Err(_) if walk.names_files.get() => {
            walk = Walk { names_files: true.into(), ..Walk::default() };
            attempt(&walk)?
        }
        outcome => outcome?,
    };
    if !walk.outer_aggregates.borrow().0.is_empty() {
        let message = "A subquery can aggregate outer columns only if the query around it groups its rows.";
        return Err(SparkError::analysis(
            "UNSUPPORTED_SUBQUERY_EXPRESSION_CATEGORY.CORRELATED_REFERENCE",
            message,
        ));
    }
    let origin = Origin { query, settings, views: walk.views.take(), names_files: walk.names_files.get() };
    Ok(Relation { origin: Some(Arc::new(origin)), ..relation })
}

/// What the resolver remembers as it goes through one query.
#[derive(Default)]
struct Walk {
    depth: Depth,
    query_depth: Cell<usize>,
    data_frames: RefCell<Vec<DataFrame>>,
    views: RefCell<Bindings>,
    /// Empty unless the query is about to run.
    cached: Vec<Arc<Cached>>,
    cache_hits: Cell<usize>,
    /// Files have changed, so nothing that was resolved earlier is used as it is.
    lists_again: bool,
    /// Whether scans give the names of their files, and whether there has been one that does.
    names_files: Cell<bool>,
    has_files: Cell<bool>,
    /// The aggregates that subqueries wait for the queries around them to compute.
    outer_aggregates: RefCell<NewColumns>,
    /// How many calls of SQL functions have been written out.
    inlined_calls: Cell<usize>,
}

/// One appearance of a DataFrame in the query, with the columns that it had there.
struct DataFrame {
    id: PlanId,
    query_depth: usize,
    columns: Vec<Column>,
}

#[derive(Clone, Copy)]
struct Resolver<'a> {
    session: &'a Shared,
    walk: &'a Walk,
    settings: &'a Settings,
    /// The columns of the query around this subquery.
    outer: Option<&'a Scope<'a>>,
    /// The common table expressions in reach, innermost last.
    tables: &'a [(String, Relation)],
    /// The views being expanded, none of which may appear again.
    views: &'a [&'a str],
    /// A stored view means the same in every session, so it sees no temporary one.
    is_in_stored_view: bool,
    /// A DataFrame that is resolved already.
    given: Option<(PlanId, &'a Relation)>,
}

impl<'a> Resolver<'a> {
    fn new(session: &'a Shared, walk: &'a Walk, settings: &'a Settings) -> Self {
        Self {
            session,
            walk,
            settings,
            outer: None,
            tables: &[],
            views: &[],
            is_in_stored_view: false,
            given: None,
        }
    }

    fn query(&self, query: &Query) -> Result<Relation> {
        self.sorted_query(query, &[])
    }

    /// Takes the sort along because `ORDER BY` may add aggregates to the `SELECT` beneath it.
    fn sorted_query(&self, query: &Query, order: &[SortOrder]) -> Result<Relation> {
        if let Some((_, relation)) = self.given.filter(|(id, _)| query.id == Some(*id)) {
            return Ok(relation.clone());
        }
        let query_depth = self.walk.query_depth.get() + 1;
        self.walk.query_depth.set(query_depth);
        let relation = self.walk.depth.nested(|| match query.node.as_ref() {
            Node::Project { input, exprs } => {
                self.select(self.query(input)?, &Selection { exprs, grouping: None, having: None, order })
            }
            Node::Aggregate { input, grouping, exprs, having } => {
                let selection = Selection { exprs, grouping: Some(grouping), having: having.as_ref(), order };
                self.select(self.query(input)?, &selection)
            }
            _ => self.node(query),
        })?;
        self.walk.query_depth.set(query_depth - 1);
        let Some(id) = query.id else { return Ok(relation) };
        let columns = relation.columns.visible.clone();
        self.walk.data_frames.borrow_mut().push(DataFrame { id, query_depth, columns });
        self.or_cached(&Subject::DataFrame(id), relation)
    }

    fn node(&self, query: &Query) -> Result<Relation> {
        match query.node.as_ref() {
            Node::OneRow => leaf::one_row(),
            Node::Table(name) => self.table(name),
            Node::Identifier(text) => self.table(&self.identifier(text)?),
            Node::Read(read) => self.read(read, query.id),
            Node::Range { start, end, step, partitions } => self.range(*start, *end, *step, *partitions),
            Node::Local { batches, schema } => self.local(batches, schema),
            Node::Values(rows) => self.values(rows),
            Node::TableFunction { name, args } => self.table_function(name, args),
            Node::Resolved(relation) => self.recall(relation),

            Node::Project { .. } | Node::Aggregate { .. } => self.query(query),
            Node::Filter { input, condition } => match input.node.as_ref() {
                // On a DataFrame, a filter that aggregates is the `HAVING` of the aggregation before it.
                Node::Aggregate { input, grouping, exprs, having: None } if calls_aggregate(condition) => {
                    let selection =
                        Selection { exprs, grouping: Some(grouping), having: Some(condition), order: &[] };
                    self.select(self.query(input)?, &selection)
                }
                _ => self.filter(self.query(input)?, condition),
            },
            Node::Qualify { input, condition } => self.qualify(self.query(input)?, condition),
            Node::Sort { input, order } => match input.node.as_ref() {
                Node::Project { .. } | Node::Aggregate { .. } if !self.is_cached(input) => {
                    self.sorted_query(input, order)
                }
                _ => self.sort(self.query(input)?, order),
            },
            Node::SortWithinPartitions { input, order } => {
                self.sort_within_partitions(self.query(input)?, order)
            }
            Node::Sample { input, range, seed } => self.sample(self.query(input)?, range, *seed),
            Node::Resample { input, fraction, seed } => self.resample(self.query(input)?, *fraction, *seed),
            Node::Generate { input, generator, outer, qualifier } => {
                self.lateral_view(self.query(input)?, generator, *outer, qualifier.as_deref())
            }
            Node::PythonTable { function, args } => self.python_table(function, args),
            Node::MapInPython { input, function } => self.map_in_python(self.query(input)?, function),
            Node::Pivot(pivot) => self.pivot(self.query(&pivot.input)?, pivot),
            Node::Unpivot(unpivot) => self.unpivot(self.query(&unpivot.input)?, unpivot),
            Node::Limit { input, skip, fetch } => {
                self.limit(self.query(input)?, skip.as_ref(), fetch.as_ref())
            }
            Node::Join { left, right, kind, criteria } => {
                self.join(self.query(left)?, self.query(right)?, *kind, criteria)
            }
            Node::LateralJoin { left, right, kind, condition } => {
                self.lateral_join(self.query(left)?, right, *kind, condition.as_ref())
            }
            Node::Zip { left, right } => self.zip(left, right),
            Node::SetOperation { left, right, operator, all, matching } => {
                self.set_operation(self.query(left)?, self.query(right)?, *operator, *all, *matching)
            }
            Node::Distinct { input, on } => self.distinct(self.query(input)?, on.as_deref()),
            Node::Repartition { input, partitions, placement } => {
                self.repartition(self.query(input)?, *partitions, placement)
            }
            Node::Hint { input, name, args } => self.hint(self.query(input)?, name, args),

            Node::Alias { input, name } => Ok(self.query(input)?.aliased(name)),
            Node::ToDf { input, names } => self.rename_all(self.query(input)?, names),
            Node::WithColumns { input, columns } => self.with_columns(self.query(input)?, columns),
            Node::SetColumn { input, name, value } => self.set_column(self.query(input)?, name, value),
            Node::ToSchema { input, schema } => self.with_schema(self.query(input)?, schema),
            Node::Sealed(input) => self.query(input).map(Relation::sealed),
            Node::Rename { input, renames } => Ok(self.rename(self.query(input)?, renames)),
            Node::Drop { input, names, columns } => self.drop_columns(self.query(input)?, names, columns),
            Node::With { tables, body } => self.with(tables, body),
            Node::Recursive { name, columns, query, max_levels } => {
                self.recursive(name, columns, query, *max_levels)
            }
        }
    }

    fn with(&self, definitions: &[(String, Query)], body: &Query) -> Result<Relation> {
        let mut tables = self.tables.to_vec();
        for (name, query) in definitions {
            let relation = Resolver { tables: &tables, ..*self }.query(query)?;
            tables.push((name.clone(), relation));
        }
        Resolver { tables: &tables, ..*self }.query(body)
    }

    fn same_name(&self, left: &str, right: &str) -> bool {
        if self.settings.case_sensitive {
            return left == right;
        }
        left.chars().flat_map(char::to_lowercase).eq(right.chars().flat_map(char::to_lowercase))
    }

    /// A new column id. It starts with `name` only so that plans are easy to read.
    fn new_id(&self, name: &str) -> String {
        const READABLE_CHARS: usize = 32;
        let hint =
            name.chars().take_while(|char| char.is_alphanumeric() || *char == '_').take(READABLE_CHARS);
        format!("{}#{}", hint.collect::<String>(), self.session.next_column_number())
    }
}
