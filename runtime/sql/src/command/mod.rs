//! Runs the statements that act on a session or describe it.

mod assignment;
mod describe;
mod inquiry;
mod storage;
mod variables;
mod write;

use std::sync::Arc;

use arrow::array::{ArrayRef, RecordBatch, StringViewArray};
use arrow::datatypes::Schema;
use datafusion::common::ScalarValue;
use firesteel_conf::settings;
use firesteel_types::{Result, SparkError};

pub use self::describe::{comment, type_name};
pub use self::inquiry::matches_pattern;
use crate::catalog::{self, CATALOG, DEFAULT_SCHEMA, View};
use crate::plan::{
    Command, Expr, FunctionBody, Name, Node, Parameter, Query, SqlFunction, ViewName, in_session,
};
use crate::{Relation, Session, StorageLevel};

const REDACTED: &str = "*********(redacted)";

/// A command's result: each column's name and values.
type Table = Vec<(&'static str, ArrayRef)>;

impl Session {
    pub(crate) async fn run_command(&self, command: Command) -> Result<Relation> {
        let columns = match command {
            Command::ExecuteImmediate { sql, args, into } => {
                return self.execute_immediate(*sql, args, into).await;
            }
            Command::Set { key, value } => self.set_or_show(&key, value)?,
            Command::Explain { query, mode } => {
                vec![("plan", strings([self.explain(&self.resolve(query).await?, mode).await?]))]
            }
            Command::Describe { query, extended } => self.describe(query, extended).await?,
            Command::Inspect { name, inspection } => self.inspect(&name, &inspection)?,
            Command::DescribeColumn { table, column } => self.describe_column(table, &column).await?,
            Command::DescribeFunction(name) => self.describe_function(&name.join("."))?,
            Command::Show { listing, schema, pattern } => self.list(listing, schema, pattern.as_deref())?,
            Command::ShowColumns(table) => {
                vec![(
                    "col_name",
                    strings(self.resolve(table).await?.schema().fields().iter().map(|own| own.name())),
                )]
            }
            action => self.act(action).await.map(|()| Table::new())?,
        };
        self.result(columns).await
    }

    async fn result(&self, columns: Table) -> Result<Relation> {
        let batch = match columns.is_empty() {
            true => RecordBatch::new_empty(Arc::new(Schema::empty())),
            false => RecordBatch::try_from_iter(columns)?,
        };
        self.resolve(Node::Local { schema: batch.schema(), batches: vec![batch] }.into()).await
    }

    /// Runs a command that has no result.
    async fn act(&self, command: Command) -> Result<()> {
        let catalog = &self.0.catalog;
        match command {
            Command::CreateView { name, query, replace } => catalog.create(
                &name,
                View::Resolved(Box::new(self.resolve(query).await?)),
                replace,
                &self.settings(),
            ),
            Command::DefineView { name, query, replace } => self.define_view(&name, query, replace).await,
            Command::Storage(command) => Box::pin(self.store(*command, Command::PURPOSE)).await,
            Command::DropView { name, if_exists } => self.drop_named(&name, if_exists, true).await,
            Command::CreateFunction { function, replace } => self.create_function(*function, replace).await,
            Command::DropFunction { name, if_exists } => dropped(
                in_session(&name).is_some_and(|name| catalog.drop_function(name)) || if_exists,
                "ROUTINE",
                &name,
            ),
            Command::Declare { names, data_type, default, replace } => {
                self.declare(&names, data_type, default.map(|own| *own), replace).await
            }
            Command::Assign { names, query } => self.assign(&names, query).await,
            Command::DropVariable { name, if_exists } => dropped(
                in_session(&name).is_some_and(|name| catalog.drop_variable(name)) || if_exists,
                "VARIABLE",
                &name,
            ),
            Command::Reset(Some(key)) => self.unset(&key),
            Command::Reset(None) => self.reset(),
            Command::UseSchema(name) if name.join(".").eq_ignore_ascii_case(CATALOG) => {
                self.use_schema(&[DEFAULT_SCHEMA.to_owned()])
            }
            Command::UseSchema(name) => self.use_schema(&name),
            Command::UseCatalog(name) => catalog::check_catalog(&name),
            Command::Cache { name, query, level, lazy } => self.cache_table(name, query, level, lazy).await,
            Command::Uncache { name, if_exists: true }
                if !ViewName::of(&name).is_some_and(|own| self.has_view(&own))
                    && self.stored_table(&name).is_err() =>
            {
                Ok(())
            }
            Command::Uncache { name, .. } => self.table(name).await.map(|table| self.unpersist(&table)),
            Command::Refresh(name) => self.refresh_table(name).await,
            Command::RefreshPath(path) => self.refresh_path(&firesteel_sources::url(&path)?).await,
            Command::ClearCache => {
                self.clear_cache();
                Ok(())
            }
            _ => Err(SparkError::internal("A command with a result was run for its effect.")),
        }
    }

    pub(crate) async fn table(&self, name: Name) -> Result<Relation> {
        self.resolve(Node::Table(name).into()).await
    }

    async fn define_view(&self, name: &ViewName, query: Query, replace: bool) -> Result<()> {
        self.resolve_as(query.clone(), Some(name.to_string())).await?;
        self.0.catalog.create(
            name,
            View::Defined { query, settings: self.settings() },
            replace,
            &self.settings(),
        )
    }

    async fn cache_table(
        &self,
        name: Name,
        query: Option<Query>,
        level: Option<String>,
        lazy: bool,
    ) -> Result<()> {
        let level = level.map_or(Ok(StorageLevel::MEMORY_AND_DISK), |level| StorageLevel::named(&level))?;
        if let Some(query) = query {
            let name = ViewName::of(&name)
                .ok_or_else(|| SparkError::unsupported("caching a query as a stored table"))?;
            self.define_view(&name, query, false).await?;
        }
        let table = self.table(name).await?;
        self.persist(&table, level).await?;
        if lazy { Ok(()) } else { self.fill(&table).await }
    }

    async fn create_function(&self, function: SqlFunction, replace: bool) -> Result<()> {
        // The body is checked at once, with a row of NULLs for its parameters.
        let null = |own: &Parameter| Expr::Literal(ScalarValue::Null).cast(&own.data_type).alias(&own.name);
        let input = Node::Project {
            input: Node::OneRow.into(),
            exprs: function.parameters.iter().map(null).collect(),
        };
        let input = Node::Alias { input: input.into(), name: function.name.clone() }.into();
        let value = match &function.body {
            FunctionBody::Scalar(value) => value.clone(),
            FunctionBody::Table(query) => Expr::Exists(query.clone()),
        };
        self.resolve(Node::Project { input, exprs: vec![value] }.into()).await?;
        self.0.catalog.define(function, replace)
    }

    fn set_or_show(&self, key: &str, value: Option<String>) -> Result<Table> {
        if self.0.catalog.variable(key).is_some() && value.is_some() {
            let message = format!("`{key}` is a variable, which SET VARIABLE changes.");
            return Err(SparkError::analysis("UNSUPPORTED_FEATURE.SET_VARIABLE_USING_SET", message));
        }
        if let Some(warning) = value.map(|value| self.set(key, &value)).transpose()?.flatten() {
            tracing::warn!("{warning}");
        }
        Ok(self.show_settings(&[key.to_owned()]))
    }

    fn show_settings(&self, keys: &[String]) -> Table {
        let value = |key: &String| match self.get(key) {
            None => "<undefined>".to_owned(),
            Some(_) if settings::is_sensitive(key) => REDACTED.to_owned(),
            Some(value) => value,
        };
        vec![("key", strings(keys)), ("value", strings(keys.iter().map(value)))]
    }
}

fn dropped(is_gone: bool, kind: &str, name: &[String]) -> Result<()> {
    let message = format!("The {} `{}` cannot be found.", kind.to_lowercase(), name.join("."));
    if is_gone { Ok(()) } else { Err(SparkError::analysis(&format!("{kind}_NOT_FOUND"), message)) }
}

fn strings(values: impl IntoIterator<Item = impl AsRef<str>>) -> ArrayRef {
    Arc::new(StringViewArray::from_iter_values(values))
}
