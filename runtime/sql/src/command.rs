//! Runs the statements that act on a session or describe it.

use std::sync::Arc;

use arrow::array::{ArrayRef, BooleanArray, RecordBatch, StringViewArray};
use arrow::datatypes::Schema;
use firesteel_conf::settings;
use firesteel_types::{Result, data_type};

use crate::catalog::{self, View};
use crate::plan::{Command, Node};
use crate::{Relation, Session};

impl Session {
    pub(crate) async fn run_command(&self, command: Command) -> Result<Relation> {
        let (catalog, settings) = (&self.0.catalog, self.0.settings());
        let columns = match command {
            Command::CreateView { name, columns, mut query, replace } => {
                if !columns.is_empty() {
                    query = Node::ToDf { input: query, names: columns }.into();
                }
                let view = View::Resolved(Box::new(self.resolve(query).await?));
                catalog.create(&name, view, replace, &settings)?;
                Vec::new()
            }
            Command::DefineView { name, query, replace } => {
                self.resolve_as(query.clone(), Some(name.clone())).await?;
                catalog.create(
                    &name,
                    View::Defined { query, settings: settings.clone() },
                    replace,
                    &settings,
                )?;
                Vec::new()
            }
            Command::DropView { name, if_exists } => {
                if !matches!(name.as_slice(), [name] if self.drop_view(name)) && !if_exists {
                    return Err(catalog::not_found(&format!("`{}`", name.join("`.`"))));
                }
                Vec::new()
            }
            Command::Set { key, value } => {
                if let Some(warning) = value.map(|value| self.set(&key, &value)).transpose()?.flatten() {
                    tracing::warn!("{warning}");
                }
                let value = match self.get(&key) {
                    None => "<undefined>".to_owned(),
                    Some(_) if settings::is_sensitive(&key) => "*********(redacted)".to_owned(),
                    Some(value) => value,
                };
                vec![("key", strings([key])), ("value", strings([value]))]
            }
            Command::Reset { key } => self.unset(&key).map(|()| Vec::new())?,
            Command::Explain { query, mode } => {
                let relation = self.resolve(query).await?;
                vec![("plan", strings([self.explain(&relation, mode).await?]))]
            }
            Command::Describe(query) => {
                let schema = self.resolve(query).await?.schema();
                vec![
                    ("col_name", strings(schema.fields().iter().map(|field| field.name()))),
                    (
                        "data_type",
                        strings(schema.fields().iter().map(|field| data_type::name(field.data_type()))),
                    ),
                    ("comment", Arc::new(StringViewArray::new_null(schema.fields().len()))),
                ]
            }
            Command::ShowTables => {
                let names = catalog.names();
                vec![
                    ("namespace", strings(names.iter().map(|_| ""))),
                    ("tableName", strings(&names)),
                    ("isTemporary", Arc::new(BooleanArray::from(vec![true; names.len()]))),
                ]
            }
        };
        let batch = match columns.is_empty() {
            true => RecordBatch::new_empty(Arc::new(Schema::empty())),
            false => RecordBatch::try_from_iter(columns)?,
        };
        self.resolve(Node::Local { schema: batch.schema(), batches: vec![batch] }.into()).await
    }
}

fn strings(values: impl IntoIterator<Item = impl AsRef<str>>) -> ArrayRef {
    Arc::new(StringViewArray::from_iter_values(values))
}
