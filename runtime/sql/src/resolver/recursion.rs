//! `WITH RECURSIVE`. The driver runs the query level by level, each as a job of its own, and holds the rows.

use std::sync::Arc;

use arrow::array::RecordBatch;
use arrow::datatypes::{Field, Schema, SchemaRef};
use async_trait::async_trait;
use datafusion::catalog::{Session, TableProvider};
use datafusion::common::tree_node::{Transformed, TreeNodeRecursion};
use datafusion::datasource::{MemTable, provider_as_source};
use datafusion::logical_expr::{Expr, LogicalPlan, TableScan, TableSource, TableType};
use datafusion::physical_plan::{ExecutionPlan, execute_stream};
use firesteel_functions as functions;
use firesteel_types::{ErrorKind, Result, SparkError, data_type};
use futures::TryStreamExt;
use itertools::Itertools;

use super::Resolver;
use super::correlation::is_correlated;
use super::leaf::conform;
use super::projection::NewColumns;
use super::relation::Relation;
use crate::plan::{Node, Query, SetOperator};

/// Spark's defaults for `spark.sql.cteRecursionLevelLimit` and `spark.sql.cteRecursionRowLimit`.
const DEFAULT_LEVELS: usize = 100;
const MAX_ROWS: usize = 1_000_000;

impl Resolver<'_> {
    pub(super) fn recursive(
        &self,
        name: &str,
        columns: &[String],
        query: &Query,
        max_levels: Option<usize>,
    ) -> Result<Relation> {
        let Node::SetOperation { left, right, operator: SetOperator::Union, all, matching } =
            query.node.as_ref()
        else {
            return self.anchor(name, columns, query);
        };
        let anchor = self.anchor(name, columns, left)?;
        let nullable = |field: &Field| field.clone().with_nullable(true);
        let fields = anchor.schema().fields().iter().map(|field| Arc::new(nullable(field))).collect_vec();
        let stored = fields
            .iter()
            .enumerate()
            .map(|(at, field)| Field::new(format!("_{at}"), field.data_type().clone(), true));
        let schema = Arc::new(Schema::new(stored.collect_vec()));

        let previous =
            self.scan("previous", &fields, Arc::new(MemTable::try_new(schema.clone(), vec![Vec::new()])?))?;
        let placeholder =
            sources(&previous.plan)?.pop().ok_or_else(|| SparkError::internal("A scan is missing."))?;
        let tables = [self.tables, &[(name.to_owned(), previous)]].concat();
        let step = Resolver { tables: &tables, ..*self }.query(right)?;
        if !sources(&step.plan)?.iter().any(|source| Arc::ptr_eq(source, &placeholder)) {
            return self.set_operation(anchor, step, SetOperator::Union, *all, *matching);
        }
        if !all {
            return Err(SparkError::analysis(
                "UNION_NOT_SUPPORTED_IN_RECURSIVE_CTE",
                "Recursion needs UNION ALL.",
            ));
        }
        if is_correlated(&anchor.plan) || is_correlated(&step.plan) {
            return Err(SparkError::unsupported("an outer column in a recursive query"));
        }
        let recursion = Recursion {
            step: self.in_types_of(&anchor, step)?.output_plan(None, self.settings.now_micros)?,
            anchor: anchor.output_plan(None, self.settings.now_micros)?,
            placeholder,
            schema,
            max_levels: max_levels.unwrap_or(DEFAULT_LEVELS),
        };
        self.scan("recursion", &fields, Arc::new(recursion))
    }

    /// The part of a definition that must not use the table itself.
    fn anchor(&self, name: &str, columns: &[String], query: &Query) -> Result<Relation> {
        let views = &[self.views, &[name]].concat();
        let anchor =
            Resolver { views, ..*self }.query(query).map_err(|error| match error.condition.as_str() {
                "RECURSIVE_VIEW" => {
                    let message = format!("`{name}` can use itself only on the right side of its UNION ALL.");
                    SparkError::analysis("INVALID_RECURSIVE_CTE", message)
                }
                _ => error,
            })?;
        if columns.is_empty() { Ok(anchor) } else { self.rename_all(anchor, columns) }
    }

    /// The anchor decides the types, so a step's columns may be narrower but not wider.
    fn in_types_of(&self, anchor: &Relation, step: Relation) -> Result<Relation> {
        let (wanted, given) = (&anchor.columns.visible, &step.columns.visible);
        if wanted.len() != given.len() {
            return Err(super::set_operation::width_mismatch(wanted, given));
        }
        let (mut cast, mut columns) = (NewColumns::default(), Vec::new());
        for (wanted, given) in wanted.iter().zip(given) {
            let value = functions::unify(vec![wanted.typed(), given.typed()], self.settings)?.pop();
            let value = value.filter(|value| value.data_type == wanted.data_type).ok_or_else(|| {
                let [first, later] = [wanted, given].map(|column| data_type::sql_name(&column.data_type));
                let message =
                    format!("The recursive column `{}` starts as {first}, and becomes {later}.", wanted.name);
                SparkError::new(ErrorKind::Runtime, "CANNOT_MERGE_INCOMPATIBLE_DATA_TYPE", message)
            })?;
            columns.push(self.define(&mut cast, &wanted.name, value));
        }
        Ok(Relation::new(cast.append_to(step.plan)?, columns))
    }
}

pub fn sources(plan: &LogicalPlan) -> Result<Vec<Arc<dyn TableSource>>> {
    let mut found = Vec::new();
    plan.apply_with_subqueries(|plan| {
        if let LogicalPlan::TableScan(scan) = plan {
            found.push(Arc::clone(&scan.source));
        }
        Ok(TreeNodeRecursion::Continue)
    })?;
    Ok(found)
}

struct Recursion {
    anchor: LogicalPlan,
    /// Makes a level of the one before it, which it reads from `placeholder`.
    step: LogicalPlan,
    placeholder: Arc<dyn TableSource>,
    schema: SchemaRef,
    max_levels: usize,
}

impl std::fmt::Debug for Recursion {
    fn fmt(&self, f: &mut std::fmt::Formatter) -> std::fmt::Result {
        f.debug_struct("Recursion").field("anchor", &self.anchor).field("step", &self.step).finish()
    }
}

impl Recursion {
    /// Runs until a level is empty, or there are `enough` rows.
    async fn rows(&self, session: &dyn Session, enough: usize) -> Result<Vec<RecordBatch>> {
        let exceeded =
            |condition, message: String| Err(SparkError::new(ErrorKind::Runtime, condition, message));
        let (mut all, mut count, mut plan) = (Vec::new(), 0, self.anchor.clone());
        for levels in 0.. {
            let mut batches = execute_stream(session.create_physical_plan(&plan).await?, session.task_ctx())?;
            let mut level = Vec::new();
            while count < enough
                && let Some(batch) = batches.try_next().await?
            {
                count += batch.num_rows();
                if count > MAX_ROWS && enough > MAX_ROWS {
                    return exceeded(
                        "RECURSION_ROW_LIMIT_EXCEEDED",
                        format!("The recursion has over {MAX_ROWS} rows."),
                    );
                }
                level.extend((batch.num_rows() > 0).then(|| conform(&batch, &self.schema)).transpose()?);
            }
            if level.is_empty() {
                break;
            }
            if levels == self.max_levels {
                let message =
                    format!("The recursion goes on after {levels} levels. MAX RECURSION LEVEL allows more.");
                return exceeded("RECURSION_LEVEL_LIMIT_EXCEEDED", message);
            }
            all.extend(level.iter().cloned());
            if count >= enough {
                break;
            }
            plan = self.after(level)?;
        }
        Ok(all)
    }

    fn after(&self, level: Vec<RecordBatch>) -> Result<LogicalPlan> {
        let source = provider_as_source(Arc::new(MemTable::try_new(self.schema(), vec![level])?));
        let plan = self.step.clone().transform_up_with_subqueries(|plan| {
            Ok(match plan {
                LogicalPlan::TableScan(scan) if Arc::ptr_eq(&scan.source, &self.placeholder) => {
                    Transformed::yes(LogicalPlan::TableScan(TableScan {
                        source: Arc::clone(&source),
                        ..scan
                    }))
                }
                other => Transformed::no(other),
            })
        });
        Ok(plan?.data)
    }
}

#[async_trait]
impl TableProvider for Recursion {
    fn schema(&self) -> SchemaRef {
        Arc::clone(&self.schema)
    }

    fn table_type(&self) -> TableType {
        TableType::Temporary
    }

    async fn scan(
        &self,
        session: &dyn Session,
        projection: Option<&Vec<usize>>,
        filters: &[Expr],
        limit: Option<usize>,
    ) -> datafusion::error::Result<Arc<dyn ExecutionPlan>> {
        let rows = self.rows(session, limit.unwrap_or(usize::MAX)).await?;
        MemTable::try_new(self.schema(), vec![rows])?.scan(session, projection, filters, limit).await
    }
}
