//! `DataFrame.write` and `DataFrame.writeTo`.

use std::collections::HashMap;

use firesteel_sql::parser;
use firesteel_sql::plan::{
    Arrangement, Buckets, Expr, Insert, NewTable, SaveMode, Storage, StorageCommand, Targets,
};
use firesteel_types::{Result, SparkError};
use itertools::Itertools;

use super::Lowering;
use crate::error::required;
use crate::proto::write_operation::save_table::TableSaveMethod;
use crate::proto::write_operation::{SaveMode as Mode, SaveType};
use crate::proto::{WriteOperation, WriteOperationV2, write_operation_v2};

impl Lowering<'_> {
    pub async fn write(&mut self, call: &WriteOperation) -> Result<StorageCommand> {
        refuse_schema_evolution(call.with_schema_evolution)?;
        let query = self.query(required(&call.input, "an input")?).await?;
        let mode = match call.mode() {
            Mode::Append => SaveMode::Append,
            Mode::Overwrite => SaveMode::Overwrite,
            Mode::Ignore => SaveMode::Ignore,
            Mode::ErrorIfExists | Mode::Unspecified => SaveMode::ErrorIfExists,
        };
        let arrangement =
            Arrangement { partition_by: call.partitioning_columns.clone(), buckets: buckets(call)? };
        warn_of_clustering(&call.clustering_columns);
        let mut storage =
            Storage { format: call.source.clone(), path: None, options: sorted(&call.options), arrangement };
        let table = match &call.save_type {
            Some(SaveType::Table(table)) => table,
            other => {
                storage.path = if let Some(SaveType::Path(path)) = other { Some(path.clone()) } else { None };
                return Ok(StorageCommand::Save { query, storage, mode });
            }
        };
        let name = parser::name(&table.table_name)?;
        if table.save_method() != TableSaveMethod::InsertInto {
            return Ok(StorageCommand::SaveAsTable {
                query,
                table: NewTable { name, storage, ..NewTable::default() },
                mode,
            });
        }
        if !storage.arrangement.partition_by.is_empty() || storage.arrangement.buckets.is_some() {
            let message = "insertInto() can't be used together with partitionBy() or bucketBy(): the table has its own.";
            return Err(SparkError::analysis("UNSUPPORTED_FEATURE.INSERT_INTO_WITH_LAYOUT", message));
        }
        let (overwrite, options) = (mode == SaveMode::Overwrite, storage.options);
        Ok(StorageCommand::Insert(Insert {
            table: name,
            query,
            overwrite,
            targets: Targets::ByPosition,
            partition: Vec::new(),
            options,
        }))
    }

    /// With Spark's own catalog, this can only create a table.
    pub async fn write_to(&mut self, call: &WriteOperationV2) -> Result<StorageCommand> {
        refuse_schema_evolution(call.with_schema_evolution)?;
        if call.mode() != write_operation_v2::Mode::Create {
            return Err(SparkError::unsupported("`DataFrame.writeTo` other than with `create`"));
        }
        let query = self.query(required(&call.input, "an input")?).await?;
        let column = |expr| match self.expr(expr)? {
            Expr::Column { name, .. } => Ok(name.join(".")),
            _ => Err(SparkError::unsupported("partitioning by a function of a column")),
        };
        let arrangement = Arrangement {
            partition_by: call.partitioning_columns.iter().map(column).try_collect()?,
            buckets: None,
        };
        warn_of_clustering(&call.clustering_columns);
        let table = NewTable {
            name: parser::name(&call.table_name)?,
            storage: Storage {
                format: call.provider.clone(),
                path: None,
                options: sorted(&call.options),
                arrangement,
            },
            comment: None,
            properties: call.table_properties.clone().into_iter().collect(),
        };
        Ok(StorageCommand::SaveAsTable { query, table, mode: SaveMode::ErrorIfExists })
    }
}

pub fn sorted(options: &HashMap<String, String>) -> Vec<(String, String)> {
    options.clone().into_iter().sorted().collect()
}

fn buckets(call: &WriteOperation) -> Result<Option<Buckets>> {
    let sorted_by = call.sort_column_names.clone();
    match &call.bucket_by {
        Some(own) => {
            Ok(Some(Buckets { count: own.num_buckets, by: own.bucket_column_names.clone(), sorted_by }))
        }
        None if sorted_by.is_empty() => Ok(None),
        None => Err(SparkError::analysis(
            "SORT_BY_WITHOUT_BUCKETING",
            "sortBy must be used together with bucketBy.",
        )),
    }
}

fn refuse_schema_evolution(is_wanted: bool) -> Result<()> {
    if is_wanted { Err(SparkError::unsupported("schema evolution")) } else { Ok(()) }
}

fn warn_of_clustering(columns: &[String]) {
    if !columns.is_empty() {
        tracing::warn!("`clusterBy` has no effect on plain files, as in Spark.");
    }
}
