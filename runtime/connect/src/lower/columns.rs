//! Operators that choose, compute and name columns.

use arrow::datatypes::{Field, Schema};
use firesteel_sql::plan::Node;
use firesteel_types::data_type::METADATA_KEY;
use firesteel_types::{Result, SparkError};
use itertools::Itertools;

use super::Lowering;
use crate::error::{invalid, required};
use crate::proto::data_type::{Kind, StructField};
use crate::{proto, types};

impl Lowering<'_> {
    pub(super) async fn project(&mut self, project: &proto::Project) -> Result<Node> {
        let input = match &project.input {
            Some(input) => self.query(input).await?,
            None => Node::OneRow.into(),
        };
        Ok(Node::Project { input, exprs: self.exprs(&project.expressions)? })
    }

    pub(super) async fn with_columns(&mut self, with: &proto::WithColumns) -> Result<Node> {
        let input = self.input(&with.input).await?;
        let columns = with.aliases.iter().map(|alias| self.named(alias)).try_collect()?;
        Ok(Node::WithColumns { input, columns })
    }

    pub(super) async fn rename(&mut self, rename: &proto::WithColumnsRenamed) -> Result<Node> {
        let input = self.input(&rename.input).await?;
        // Older clients send a map.
        let mut renames: Vec<_> = rename.rename_columns_map.clone().into_iter().sorted().collect();
        renames.extend(rename.renames.iter().map(|pair| (pair.col_name.clone(), pair.new_col_name.clone())));
        Ok(Node::Rename { input, renames })
    }

    pub(super) async fn rename_all(&mut self, to_df: &proto::ToDf) -> Result<Node> {
        Ok(Node::ToDf { input: self.input(&to_df.input).await?, names: to_df.column_names.clone() })
    }

    pub(super) async fn drop_columns(&mut self, drop: &proto::Drop) -> Result<Node> {
        let input = self.input(&drop.input).await?;
        Ok(Node::Drop { input, names: drop.column_names.clone(), columns: self.exprs(&drop.columns)? })
    }

    pub(super) async fn with_schema(&mut self, to: &proto::ToSchema) -> Result<Node> {
        let Some(Kind::Struct(wanted)) = &required(&to.schema, "a schema")?.kind else {
            return Err(invalid("A DataFrame's schema is a struct."));
        };
        let field = |field: &StructField| -> Result<_> {
            let data_type = types::from_proto(required(&field.data_type, "a field's type")?)?;
            let metadata = field
                .metadata
                .iter()
                .filter(|json| *json != "{}")
                .map(|json| (METADATA_KEY.into(), json.clone()));
            Ok(Field::new(&field.name, data_type, field.nullable).with_metadata(metadata.collect()))
        };
        let schema = Schema::new(wanted.fields.iter().map(field).collect::<Result<Vec<_>>>()?);
        Ok(Node::ToSchema { input: self.input(&to.input).await?, schema })
    }

    pub(super) async fn alias(&mut self, alias: &proto::SubqueryAlias) -> Result<Node> {
        if !alias.qualifier.is_empty() {
            return Err(SparkError::unsupported("a DataFrame's alias with a qualifier"));
        }
        Ok(Node::Alias { input: self.input(&alias.input).await?, name: alias.alias.clone() })
    }
}
