//! Writes a query's rows to a folder, a table or a database.

use datafusion::logical_expr::LogicalPlan;
use firesteel_functions::Typed;
use firesteel_sources::{DatabaseWrite, Job, Outcome, StoredFiles, Write, WriteRequest, is_database};
use firesteel_types::{Result, SparkError};
use futures::TryStreamExt;

use super::assignment;
use crate::catalog::stored::not_for_views;
use crate::plan::{Insert, Query, SaveMode, Storage, ViewName};
use crate::{Relation, Session};

/// A resolved query, ready to be written.
pub(super) struct Rows {
    plan: LogicalPlan,
    pub columns: Vec<(String, Typed)>,
    /// What the UI calls the job.
    purpose: String,
}

impl Session {
    pub(super) async fn rows(&self, relation: &Relation, purpose: &str) -> Result<Rows> {
        let (plan, schema) = (self.analyze(relation, None).await?, relation.schema());
        let columns = schema.fields().iter().zip(plan.schema().columns()).map(|(field, column)| {
            let (data_type, sql) = (field.data_type().clone(), field.name().clone());
            (sql.clone(), Typed { expr: column.into(), data_type, nullable: true, sql })
        });
        Ok(Rows { columns: columns.collect(), plan, purpose: purpose.to_owned() })
    }

    pub(super) async fn save(
        &self,
        query: Query,
        mut storage: Storage,
        mode: SaveMode,
        purpose: &str,
    ) -> Result<()> {
        if !storage.gather_path() {
            let message = "There is a 'path' option set and save() is called with a path parameter. Remove one of them.";
            return Err(SparkError::analysis("PATH_OPTION_CONFLICT", message));
        }
        if storage.arrangement.buckets.is_some() {
            let message = "'save' does not support bucketBy: only a table can remember it. Use saveAsTable.";
            return Err(SparkError::analysis("UNSUPPORTED_FEATURE.BUCKETING_WITHOUT_TABLE", message));
        }
        let rows = self.rows(&self.resolve(query).await?, purpose).await?;
        if !storage.format.as_deref().is_some_and(is_database) {
            return self.write(rows, storage, mode, Vec::new(), drop).await;
        }
        if !storage.arrangement.partition_by.is_empty() {
            return Err(SparkError::analysis(
                "UNSUPPORTED_FEATURE.PARTITIONING_OF_DATABASE",
                "'jdbc' does not support partitionBy.",
            ));
        }
        let context = self.0.context(&self.settings());
        let Some(mut write) = DatabaseWrite::begin(rows.columns, mode, storage.options, &context).await?
        else {
            return Ok(());
        };
        self.drive(&mut write, rows.plan, purpose).await?;
        write.commit().await
    }

    pub(super) async fn insert(&self, insert: Insert, purpose: &str) -> Result<()> {
        if let Some(view) = ViewName::of(&insert.table).filter(|view| self.has_view(view)) {
            return Err(not_for_views("INSERT", &view));
        }
        let table = self.stored_table(&insert.table)?;
        let files = table.files_for("INSERT")?;
        let mut rows = self.rows(&self.resolve(insert.query).await?, purpose).await?;
        let settings = self.settings();
        let target = assignment::Target { name: &table.name, files, settings: &settings };
        let mut fixed = Vec::new();
        for (name, value) in insert.partition {
            let field = target.partition_column(&name)?;
            if let Some(value) = value {
                fixed.push((field.name().clone(), Typed::literal(self.evaluate(value).await?)));
            }
        }
        rows.columns = target.assign(rows.columns, &insert.targets, &fixed)?;
        let mut storage = storage_of(files);
        storage.options.extend(insert.options);
        let mode = if insert.overwrite { SaveMode::Overwrite } else { SaveMode::Append };
        let fixed = fixed.into_iter().map(|(name, _)| name).collect();
        self.write(rows, storage, mode, fixed, |outcome| files.note(outcome))
            .await
            .map_err(assignment::explain)
    }

    /// `note` learns of the outcome before anything that was cached is computed again.
    pub(super) async fn write(
        &self,
        rows: Rows,
        storage: Storage,
        mode: SaveMode,
        fixed: Vec<String>,
        note: impl FnOnce(Outcome),
    ) -> Result<()> {
        let Storage { format, path, arrangement, options } = storage;
        let format = self.0.format_or_default(format);
        firesteel_sources::Kind::named(&format)?;
        let path =
            path.ok_or_else(|| SparkError::analysis("PATH_NOT_SPECIFIED", "A write of files needs a path."))?;
        let context = self.0.context(&self.settings());
        let request =
            WriteRequest { format, path, mode, columns: rows.columns, arrangement, fixed, options, context };
        let Some(mut write) = Write::begin(request).await? else { return Ok(()) };
        self.drive(&mut write, rows.plan, &rows.purpose).await?;
        let target = write.target();
        note(write.commit().await?);
        self.refresh_path(&target).await
    }

    async fn drive(&self, job: &mut impl Job, input: LogicalPlan, purpose: &str) -> Result<()> {
        let run = async {
            let mut batches = self.run(job.plan(input)?, purpose).await?;
            while let Some(batch) = batches.try_next().await? {
                job.note(&batch)?;
            }
            Ok(())
        };
        let outcome = run.await;
        if outcome.is_err() {
            job.abandon().await;
        }
        outcome
    }
}

pub(super) fn storage_of(files: &StoredFiles) -> Storage {
    let StoredFiles { format, location, options, arrangement, .. } = files.clone();
    Storage { format: Some(format), path: Some(location), options, arrangement }
}
