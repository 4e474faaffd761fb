//! Writes to a database's table, all rows or none.
//!
//! Tasks insert into a staging table beside it, and mark each row with their attempt. The driver then moves the rows of
//! one attempt for each task, in one transaction.

use std::fmt;
use std::sync::Arc;

use arrow::array::RecordBatch;
use arrow::datatypes::{Field, Fields};
use async_trait::async_trait;
use datafusion::execution::SendableRecordBatchStream;
use datafusion::logical_expr::{LogicalPlan, LogicalPlanBuilder};
use firesteel_functions::options::{Options, invalid};
use firesteel_functions::{Typed, Zone};
use firesteel_types::{Result, SparkError};
use futures::TryStreamExt;
use itertools::Itertools;
use serde::{Deserialize, Serialize};
use tokio::runtime::Handle;
use uuid::Uuid;

use super::target::Target;
use super::{Connection, Dialect, NO_SUCH_TABLE, ranges};
use crate::report::{illegal, warn_unread};
use crate::write::{Job, Output, receipts_in};
use crate::{Context, SaveMode};

const ATTEMPT: &str = "firesteel_attempt";
/// A statement ends after so many bytes, which is well below what MySQL accepts by default.
const STATEMENT_BYTES: usize = 1 << 20;

/// What a task does.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Insertion {
    target: Target,
    staging: String,
    /// Their names, as SQL.
    columns: String,
    batch_size: usize,
    machine_zone: Zone,
}

/// What becomes of the table.
enum Change {
    Append,
    Refill,
    /// By one of this definition.
    Replace(String),
}

pub struct DatabaseWrite {
    insertion: Insertion,
    table: String,
    change: Change,
    exists: bool,
    values: Vec<Typed>,
    most_connections: Option<usize>,
    attempts: Vec<Uuid>,
    is_staged: bool,
}

impl DatabaseWrite {
    /// `None` if the mode says that there is nothing to do.
    pub async fn begin(
        columns: Vec<(String, Typed)>,
        mode: SaveMode,
        options: Vec<(String, String)>,
        context: &Context,
    ) -> Result<Option<Self>> {
        let mut options = Options::new(options);
        let target = Target::new(&mut options)?;
        let table = options
            .take("dbtable")
            .ok_or_else(|| illegal("INVALID_OPTION_VALUE", "A write needs the option `dbtable`."))?;
        let fields: Fields =
            columns.iter().map(|(name, value)| Field::new(name, value.data_type.clone(), true)).collect();
        let layout = Layout { dialect: target.dialect, fields: &fields, context };
        let definition =
            layout.definition(&column_types(&options.take("createTableColumnTypes").unwrap_or_default())?)?;
        let table_options = options.take("createTableOptions").unwrap_or_default();
        let size = |text: String| {
            text.parse()
                .ok()
                .filter(|size| *size > 0)
                .ok_or_else(|| invalid("batchsize", &text, "at least 1"))
        };
        let batch_size = options.take("batchsize").map_or(Ok(1000), size)?;
        let (most_connections, truncates) =
            (ranges::partition_count(&mut options)?, options.flag("truncate", false)?);
        options.only("cascadeTruncate", &["false"])?;
        options.refuse(&["query", "tableComment"])?;
        options.without_effect(&["isolationLevel", "partitionColumn", "lowerBound", "upperBound"]);
        warn_unread(options, "JDBC writer");

        let mut connection = target.connect().await?;
        let existing = match connection.describe(&format!("SELECT * FROM {table} WHERE 1=0")).await {
            Err(error) if error.condition == NO_SUCH_TABLE => None,
            described => Some(described?.into_iter().map(|(name, _)| name).collect_vec()),
        };
        let change = match (&existing, mode) {
            (Some(_), SaveMode::Ignore) => return Ok(None),
            (Some(_), SaveMode::ErrorIfExists) => {
                return Err(SparkError::analysis(
                    "TABLE_OR_VIEW_ALREADY_EXISTS",
                    format!("The database's table {table} already exists."),
                ));
            }
            (Some(_), SaveMode::Append) => Change::Append,
            (Some(_), SaveMode::Overwrite) if truncates => Change::Refill,
            _ => Change::Replace(format!("({definition}) {table_options}")),
        };
        let staging = beside(&table);
        let names = layout.names(existing.as_deref().filter(|_| !matches!(change, Change::Replace(_))))?;
        let create = match change {
            Change::Replace(_) => format!("CREATE TABLE {staging} ({definition}, {ATTEMPT} CHAR(36))"),
            _ => format!(
                "CREATE TABLE {staging} AS SELECT {names}, CAST('{}' AS CHAR(36)) AS {ATTEMPT} FROM {table} WHERE 1=0",
                Uuid::nil()
            ),
        };
        connection.execute(&create).await.map_err(|error| SparkError {
            message: format!(
                "Cannot create a staging table beside {table}, which every write needs. {}",
                error.message
            ),
            ..error
        })?;
        Ok(Some(Self {
            insertion: Insertion {
                target,
                staging,
                columns: names,
                batch_size,
                machine_zone: context.machine_zone,
            },
            table,
            change,
            exists: existing.is_some(),
            values: columns.into_iter().map(|(_, value)| value).collect(),
            most_connections,
            attempts: Vec::new(),
            is_staged: true,
        }))
    }

    pub async fn commit(mut self) -> Result<()> {
        let moved = async { self.move_rows(self.insertion.target.connect().await?.as_mut()).await }.await;
        self.abandon().await;
        moved
    }

    async fn move_rows(&self, connection: &mut dyn Connection) -> Result<()> {
        let (Insertion { target, staging, columns, .. }, table) = (&self.insertion, &self.table);
        let attempts =
            self.attempts.iter().map(|attempt| format!("'{attempt}'")).chain(["''".to_owned()]).join(", ");
        let fill = |table: &str| {
            format!(
                "INSERT INTO {table} ({columns}) SELECT {columns} FROM {staging} WHERE {ATTEMPT} IN ({attempts})"
            )
        };
        let statements = match (&self.change, target.dialect) {
            (Change::Append, _) => vec![fill(table)],
            (Change::Refill, Dialect::Postgres) => vec![format!("TRUNCATE TABLE ONLY {table}"), fill(table)],
            (Change::Refill, Dialect::MySql) => vec![format!("DELETE FROM {table}"), fill(table)],
            (Change::Replace(definition), Dialect::Postgres) => {
                let drop = self.exists.then(|| format!("DROP TABLE {table}"));
                drop.into_iter().chain([format!("CREATE TABLE {table} {definition}"), fill(table)]).collect()
            }
            // MySQL cannot undo a definition, but it renames several tables at once.
            (Change::Replace(definition), Dialect::MySql) => {
                let aside = if self.exists { format!("{table} TO {staging}_old, ") } else { String::new() };
                let new = format!("{staging}_new");
                vec![
                    format!("CREATE TABLE {new} {definition}"),
                    fill(&new),
                    format!("RENAME TABLE {aside}{new} TO {table}"),
                ]
            }
        };
        connection.execute("BEGIN").await?;
        for sql in statements {
            connection.execute(&sql).await?;
        }
        connection.execute("COMMIT").await
    }
}

#[async_trait]
impl Job for DatabaseWrite {
    fn plan(&self, input: LogicalPlan) -> Result<LogicalPlan> {
        let values = self
            .values
            .iter()
            .enumerate()
            .map(|(at, value)| value.expr.clone().alias(format!("written#{at}")));
        let rows = LogicalPlanBuilder::from(input).project(values)?.build()?;
        let rows = self.most_connections.into_iter().try_fold(rows, firesteel_partitions::coalesce)?;
        Ok(firesteel_partitions::drain(rows, Arc::new(Output::Database(self.insertion.clone())))?)
    }

    fn note(&mut self, batch: &RecordBatch) -> Result<()> {
        let attempts: Vec<String> = receipts_in(batch)?;
        let attempts: Vec<Uuid> = attempts
            .iter()
            .map(|text| text.parse())
            .try_collect()
            .map_err(|_| SparkError::internal("An attempt's id is garbled."))?;
        self.attempts.extend(attempts);
        Ok(())
    }

    async fn abandon(&mut self) {
        self.insertion.drop_staging().await;
        self.is_staged = false;
    }
}

impl Drop for DatabaseWrite {
    fn drop(&mut self) {
        if let (true, Ok(runtime)) = (self.is_staged, Handle::try_current()) {
            let insertion = self.insertion.clone();
            runtime.spawn(async move { insertion.drop_staging().await });
        }
    }
}

impl Insertion {
    /// Gives the attempt's id.
    pub async fn run(&self, mut batches: SendableRecordBatchStream) -> Result<String> {
        let (attempt, mut connection, mut rows, mut bytes) = (Uuid::new_v4(), None, Vec::new(), 0);
        while let Some(batch) = batches.try_next().await? {
            for row in 0..batch.num_rows() {
                let literal = |column| self.target.dialect.literal(column, row, self.machine_zone);
                let values: Vec<_> = batch.columns().iter().map(literal).try_collect()?;
                bytes += rows.push_mut(format!("({},'{attempt}')", values.join(","))).len();
                if rows.len() == self.batch_size || bytes >= STATEMENT_BYTES {
                    self.insert(&mut connection, std::mem::take(&mut rows)).await?;
                    bytes = 0;
                }
            }
        }
        if !rows.is_empty() {
            self.insert(&mut connection, rows).await?;
        }
        Ok(attempt.to_string())
    }

    /// A task without rows never connects.
    async fn insert(&self, connection: &mut Option<Box<dyn Connection>>, rows: Vec<String>) -> Result<()> {
        let connection = match connection {
            Some(open) => open,
            None => connection.insert(self.target.connect().await?),
        };
        connection
            .execute(&format!(
                "INSERT INTO {} ({}, {ATTEMPT}) VALUES {}",
                self.staging,
                self.columns,
                rows.join(",")
            ))
            .await
    }

    async fn drop_staging(&self) {
        let sql = format!("DROP TABLE IF EXISTS {0}, {0}_new, {0}_old", self.staging);
        if let Err(error) = async { self.target.connect().await?.execute(&sql).await }.await {
            tracing::warn!("The staging table {} stays behind. {}", self.staging, error.message);
        }
    }
}

impl fmt::Display for Insertion {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{:?}, table={}", self.target, self.staging)
    }
}

/// The names and types in a list such as `a VARCHAR(9), b DECIMAL(5, 2)`.
fn column_types(list: &str) -> Result<Vec<(String, String)>> {
    let mut depth = 0;
    let ends_column = |c: char| {
        depth += i32::from(c == '(') - i32::from(c == ')');
        c == ',' && depth == 0
    };
    let column = |text: &str| {
        let (name, own) = text
            .strip_prefix('`')
            .map_or_else(|| text.split_once(char::is_whitespace), |rest| rest.split_once('`'))?;
        let own = own.trim().to_uppercase().replace("STRING", "TEXT");
        own.chars().all(|c| c.is_ascii_alphanumeric() || " (,)".contains(c)).then(|| (name.to_owned(), own))
    };
    let columns = list.split(ends_column).map(str::trim).filter(|text| !text.is_empty()).map(column);
    columns
        .collect::<Option<_>>()
        .ok_or_else(|| invalid("createTableColumnTypes", list, "names with their types"))
}

/// A new name in the schema of `table`, either of whose parts may be in quotes.
fn beside(table: &str) -> String {
    let is_outside_quotes = |at: &usize| table[..*at].matches(['"', '`']).count().is_multiple_of(2);
    let schema =
        table.match_indices('.').map(|(at, _)| at).rfind(is_outside_quotes).map_or("", |at| &table[..=at]);
    format!("{schema}firesteel_{}", Uuid::new_v4().simple())
}

struct Layout<'a> {
    dialect: Dialect,
    fields: &'a Fields,
    context: &'a Context,
}

impl Layout<'_> {
    fn definition(&self, types: &[(String, String)]) -> Result<String> {
        let names = self.context.names();
        names.check_unique(self.fields)?;
        if let Some((name, _)) = types.iter().find(|(name, _)| names.position(self.fields, name).is_none()) {
            return Err(SparkError::analysis(
                "COLUMN_NOT_FOUND",
                format!("`createTableColumnTypes` names `{name}`, which is not written."),
            ));
        }
        let column = |field: &Arc<Field>| {
            let usual = self.dialect.column_type(field)?;
            let given = types.iter().find(|(name, _)| names.same(name, field.name())).map(|(_, own)| own);
            Ok::<_, SparkError>(format!("{} {}", self.dialect.name(field.name()), given.unwrap_or(&usual)))
        };
        self.fields.iter().map(column).process_results(|mut columns| columns.join(", "))
    }

    /// As the table spells them, if it is kept.
    fn names(&self, existing: Option<&[String]>) -> Result<String> {
        let name = |field: &Arc<Field>| {
            let own = existing.map_or(Some(field.name()), |names| {
                names.iter().find(|own| self.context.names().same(own, field.name()))
            });
            own.map(|own| self.dialect.name(own)).ok_or_else(|| {
                SparkError::analysis(
                    "COLUMN_NOT_FOUND",
                    format!("The database's table has no column `{}`.", field.name()),
                )
            })
        };
        self.fields.iter().map(name).process_results(|mut names| names.join(", "))
    }
}
