//! One user's views and settings, and the way from a statement to its rows.

use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};
use std::time::{SystemTime, UNIX_EPOCH};

use arrow::array::{RecordBatch, RecordBatchOptions};
use arrow::datatypes::{Field, Schema};
use datafusion::catalog::TableProvider;
use datafusion::error::DataFusionError;
use datafusion::execution::{SendableRecordBatchStream, SessionState};
use datafusion::logical_expr::LogicalPlan;
use datafusion::physical_plan::{ExecutionPlan, displayable, execute_stream};
use firesteel_conf::SparkConf;
use firesteel_events::Purpose;
use firesteel_functions::Settings;
use firesteel_sources::{Context, ReadRequest};
use firesteel_types::{Result, SparkError};
use futures::stream::BoxStream;
use futures::{StreamExt, TryStreamExt};
use itertools::Itertools;
use parking_lot::RwLock;
use tokio::runtime::Handle;

use crate::cache::Caches;
use crate::catalog::{Catalog, DEFAULT_SCHEMA};
use crate::files::OpenedFiles;
use crate::options::Options;
use crate::parser::Parameters;
use crate::plan::{ExplainMode, PlanId, Query, Read, Statement, Udf};
use crate::{Relation, Variables, parser, resolver, show};

const MAX_PURPOSE_CHARS: usize = 4000;

pub struct Session(pub(crate) Arc<Shared>);

/// The session as the resolver sees it, from a thread of its own.
pub(crate) struct Shared {
    /// As the engine supplied it, without this session's options.
    engine_state: SessionState,
    options: RwLock<Options>,
    first_conf: SparkConf,
    pub catalog: Catalog,
    pub caches: Caches,
    current_schema: RwLock<Arc<str>>,
    pub files: OpenedFiles,
    column_numbers: AtomicU64,
}

impl Session {
    pub fn new(state: SessionState, conf: SparkConf) -> Result<Self> {
        Ok(Self(Arc::new(Shared {
            engine_state: state,
            options: RwLock::new(Options::new(conf.clone())?),
            first_conf: conf,
            catalog: Catalog::default(),
            caches: Caches::default(),
            current_schema: RwLock::new(DEFAULT_SCHEMA.into()),
            files: OpenedFiles::default(),
            column_numbers: AtomicU64::new(0),
        })))
    }

    /// Returns a warning if the setting has no effect.
    pub fn set(&self, key: &str, value: &str) -> Result<Option<String>> {
        self.0.files.clear();
        self.0.options.write().set(key, value)
    }

    pub fn unset(&self, key: &str) -> Result<()> {
        self.0.files.clear();
        self.0.options.write().unset(key)
    }

    /// Gives every setting the value that it had when the session began.
    pub(crate) fn reset(&self) -> Result<()> {
        self.0.files.clear();
        *self.0.options.write() = Options::new(self.0.first_conf.clone())?;
        Ok(())
    }

    /// The value that was set, or else the default.
    pub fn get(&self, key: &str) -> Option<String> {
        self.0.options.read().get(key)
    }

    /// The settings that someone set.
    pub fn conf(&self) -> SparkConf {
        self.0.options.read().conf.as_ref().clone()
    }

    pub fn settings(&self) -> Settings {
        self.0.settings()
    }

    pub(crate) fn use_schema(&self, name: &[String]) -> Result<()> {
        let name = self.database(name)?.name;
        *self.0.current_schema.write() = name.into();
        Ok(())
    }

    /// Makes a function callable by its name. It hides a built-in one.
    pub fn register(&self, function: Udf) {
        self.0.catalog.register(function);
    }

    /// Parses a statement, after replacing each `${name}` in it.
    pub fn parse(&self, sql: &str, variables: &Variables, parameters: Parameters) -> Result<Statement> {
        parser::statement(&variables.substitute(sql, &|key| self.get(key))?, parameters)
    }

    /// Runs a command at once and returns its rows. A query is only resolved.
    pub async fn execute(&self, statement: Statement) -> Result<Relation> {
        match statement {
            Statement::Query(query) => self.resolve(query).await,
            Statement::Command(command) => self.run_command(command).await,
        }
    }

    pub async fn resolve(&self, query: Query) -> Result<Relation> {
        self.resolve_as(query, None).await
    }

    pub(crate) async fn resolve_as(&self, query: Query, view: Option<String>) -> Result<Relation> {
        let shared = self.0.clone();
        off_thread(move || resolver::resolve(&shared, query, view.as_deref())).await
    }

    /// The rows, under users' column names. Dropping the stream cancels the query.
    /// `purpose` is what the UI calls the job.
    pub async fn stream(
        &self,
        relation: &Relation,
        purpose: &str,
    ) -> Result<BoxStream<'static, Result<RecordBatch>>> {
        self.stream_first(relation, purpose, None).await
    }

    pub(crate) async fn stream_first(
        &self,
        relation: &Relation,
        purpose: &str,
        limit: Option<usize>,
    ) -> Result<BoxStream<'static, Result<RecordBatch>>> {
        let batches = self.run(self.analyze(relation, limit).await?, purpose).await?;
        let nullable = relation
            .schema()
            .fields()
            .iter()
            .map(|field| Field::clone(field).with_nullable(true))
            .collect_vec();
        let schema = Arc::new(Schema::new(nullable));
        let named = move |batch: Result<RecordBatch, DataFusionError>| {
            let (_, columns, rows) = batch?.into_parts();
            let options = RecordBatchOptions::new().with_row_count(Some(rows));
            Ok(RecordBatch::try_new_with_options(schema.clone(), columns, &options)?)
        };
        Ok(batches.map(named).boxed())
    }

    pub(crate) async fn run(
        &self,
        analyzed: LogicalPlan,
        purpose: &str,
    ) -> Result<SendableRecordBatchStream> {
        let state = self.0.state_for(purpose);
        let (_, physical) = plan(&state, analyzed).await?;
        Ok(execute_stream(physical, state.task_ctx())?)
    }

    /// The URLs of the files that it reads.
    pub async fn input_files(&self, relation: &Relation) -> Result<Vec<String>> {
        let (state, mut files) = (self.0.state(), Vec::new());
        for table in relation.tables()? {
            files.extend(firesteel_sources::input_files(table.as_ref(), &state).await?);
        }
        Ok(files.into_iter().unique().collect())
    }

    /// The plan of one run, cut to the first `limit` rows.
    pub(crate) async fn analyze(&self, relation: &Relation, limit: Option<usize>) -> Result<LogicalPlan> {
        self.with_cached_rows(relation).await?.output_plan(limit, self.0.settings().now_micros)
    }

    pub async fn explain(&self, relation: &Relation, mode: ExplainMode) -> Result<String> {
        let analyzed = self.analyze(relation, None).await?;
        let (optimized, physical) = plan(&self.0.state(), analyzed.clone()).await?;
        let physical =
            displayable(physical.as_ref()).set_show_statistics(mode == ExplainMode::Cost).indent(false);
        let physical = format!("== Physical Plan ==\n{physical}");
        let optimized = format!("== Optimized Logical Plan ==\n{}\n\n", optimized.display_indent());
        Ok(match mode {
            ExplainMode::Simple => physical,
            ExplainMode::Cost => format!("{optimized}{}", physical.replace("statistics=", "Statistics=")),
            // Names are bound as the plan is built, so the first plan is the one before any preparation for a run.
            ExplainMode::Extended => format!(
                "== Parsed Logical Plan ==\n{}\n\n== Analyzed Logical Plan ==\n{}\n\n{optimized}{physical}",
                relation.outline(),
                analyzed.display_indent(),
            ),
        })
    }

    /// The text of `DataFrame.show`.
    pub async fn show(
        &self,
        relation: &Relation,
        purpose: &str,
        count: usize,
        truncate: usize,
        style: show::Style,
    ) -> Result<String> {
        let settings = self.0.settings();
        let count = count.min(i32::MAX.unsigned_abs() as usize);
        let mut batches = self.stream_first(relation, purpose, Some(count + 1)).await?;
        let mut rows = Vec::new();
        while let Some(batch) = batches.try_next().await? {
            let columns: Vec<_> = batch
                .columns()
                .iter()
                .map(|array| firesteel_functions::display(array, &settings))
                .try_collect()?;
            rows.extend(
                (0..batch.num_rows()).map(|row| columns.iter().map(|cells| cells[row].clone()).collect_vec()),
            );
        }
        let has_more = rows.len() > count;
        rows.truncate(count);
        let header = relation.schema().fields().iter().map(|field| field.name().clone()).collect();
        Ok(show::render(show::Table { header, rows, has_more }, truncate, style))
    }
}

fn custom_schema(request: &mut ReadRequest) -> Result<Option<Schema>> {
    if request.schema.is_some() {
        let message = "A database has its own schema. To change types, use the option `customSchema`.";
        return Err(SparkError::analysis("UNSUPPORTED_FEATURE.USER_SPECIFIED_SCHEMA", message));
    }
    let given = request.options.extract_if(.., |(key, _)| key.eq_ignore_ascii_case("customSchema")).last();
    given.map(|(_, ddl)| parser::schema(&ddl)).transpose()
}

/// Returns the optimized plan and the physical one.
async fn plan(state: &SessionState, analyzed: LogicalPlan) -> Result<(LogicalPlan, Arc<dyn ExecutionPlan>)> {
    let optimized = optimize(state, analyzed).await?;
    let physical = state.query_planner().create_physical_plan(&optimized, state).await?;
    Ok((optimized, physical))
}

pub(crate) async fn optimize(state: &SessionState, analyzed: LogicalPlan) -> Result<LogicalPlan> {
    let optimizer = state.clone();
    // The resolver has found the query valid, so what DataFusion turns down is a feature that it lacks.
    off_thread(move || {
        optimizer.optimize(&analyzed).map_err(|error| match error.find_root() {
            DataFusionError::Plan(reason) => SparkError::unsupported(format_args!("this query ({reason})")),
            _ => error.into(),
        })
    })
    .await
}

/// Planning a large query takes seconds, during which other sessions must still be served.
pub(crate) async fn off_thread<T: Send + 'static>(
    work: impl FnOnce() -> Result<T> + Send + 'static,
) -> Result<T> {
    let outcome = tokio::task::spawn_blocking(work).await;
    outcome.map_err(|error| SparkError::internal(format!("Planning the query failed: {error}")))?
}

impl Shared {
    pub fn settings(&self) -> Settings {
        let now = SystemTime::now().duration_since(UNIX_EPOCH).unwrap_or_default();
        Settings {
            now_micros: now.as_micros().try_into().unwrap_or(i64::MAX),
            current_schema: self.current_schema.read().clone(),
            ..self.options.read().settings.clone()
        }
    }

    pub fn state(&self) -> SessionState {
        let mut state = self.engine_state.clone();
        self.options.read().tune(state.config_mut().options_mut());
        state
    }

    /// `purpose` is what the UI calls its jobs.
    pub fn state_for(&self, purpose: &str) -> SessionState {
        let (mut state, purpose) = (self.state(), purpose.trim().chars().take(MAX_PURPOSE_CHARS).collect());
        state.config_mut().set_extension(Arc::new(Purpose(purpose)));
        state
    }

    pub fn next_column_number(&self) -> u64 {
        self.column_numbers.fetch_add(1, Ordering::Relaxed)
    }

    pub fn context(&self, settings: &Settings) -> Context {
        let Options { conf, max_partition_bytes, machine_zone, .. } = self.options.read().clone();
        Context { settings: settings.clone(), conf, max_partition_bytes, machine_zone }
    }

    pub fn format_or_default(&self, format: Option<String>) -> String {
        format.unwrap_or_else(|| self.options.read().default_format.clone())
    }

    /// Lists the files and finds their schema, blocking the thread meanwhile.
    pub fn open(
        &self,
        read: &Read,
        id: Option<PlanId>,
        settings: &Settings,
    ) -> Result<Arc<dyn TableProvider>> {
        let open = || {
            let Read { format, paths, schema, predicates, options } = read.clone();
            let (format, context) = (self.format_or_default(format), self.context(settings));
            let mut request = ReadRequest { format, paths, schema, predicates, options, context };
            if firesteel_sources::is_database(&request.format) {
                request.schema = custom_schema(&mut request)?;
            }
            Handle::current().block_on(firesteel_sources::open(request, &self.state()))
        };
        match id {
            Some(id) => self.files.get_or_open(id, read, open),
            None => open(),
        }
    }
}
