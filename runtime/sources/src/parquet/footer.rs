//! What one Parquet file says about itself.

use std::sync::Arc;

use arrow::datatypes::{DataType, Field, FieldRef, Fields, Schema, SchemaRef, TimeUnit};
use datafusion::catalog::Session;
use datafusion::common::stats::Precision;
use datafusion::common::{ColumnStatistics, ScalarValue};
use datafusion::datasource::listing::PartitionedFile;
use datafusion::datasource::physical_plan::parquet::Int96Coercer;
use datafusion::datasource::physical_plan::parquet::metadata::DFParquetMetadata;
use datafusion::error::DataFusionError;
use datafusion::parquet::arrow::parquet_to_arrow_schema;
use datafusion::parquet::file::metadata::ParquetMetaData;
use firesteel_types::{Result, SparkError, data_type};
use object_store::ObjectMeta;
use serde_json::Value;

use super::types;
use crate::names::Names;
use crate::report::{store_failure_in, unreadable};
use crate::stores::Store;

const SPARK_SCHEMA: &str = "org.apache.spark.sql.parquet.row.metadata";
const LEGACY_CALENDAR: [&str; 2] = ["org.apache.spark.legacyDateTime", "org.apache.spark.legacyINT96"];

pub struct Footer {
    pub name: String,
    /// The columns as the reader decodes them.
    pub fields: Fields,
    meta: ObjectMeta,
    metadata: Arc<ParquetMetaData>,
    /// The columns by Parquet's own types, which is all that Spark looks at.
    plain: Schema,
    /// The columns by the Arrow schema that some writers add.
    hinted: Schema,
}

impl Footer {
    pub async fn read(meta: ObjectMeta, store: &Store, state: &dyn Session) -> Result<Self> {
        let name = store.name(&meta.location);
        let damaged = |cause: &dyn std::fmt::Display| {
            let cause = format!("Could not read its footer, so it is damaged or not Parquet: {cause}");
            unreadable("CANNOT_READ_FILE_FOOTER", &name, cause)
        };
        let of_engine = || state.runtime_env().cache_manager.get_file_metadata_cache();
        let metadata = DFParquetMetadata::new(store.objects.as_ref(), &meta)
            .with_metadata_size_hint(state.config_options().execution.parquet.metadata_size_hint)
            .with_file_metadata_cache(Some(
                store.remote.as_ref().map_or_else(of_engine, |remote| remote.footers.clone()),
            ))
            .fetch_metadata()
            .await
            .map_err(|error| match error {
                _ if let Some(failure) = store_failure_in(&name, &error) => failure,
                DataFusionError::ParquetError(error) => damaged(&error),
                error => damaged(&error),
            })?;
        let file = metadata.file_metadata();
        let convert =
            |hints| parquet_to_arrow_schema(file.schema_descr(), hints).map_err(|error| damaged(&error));
        let (plain, hinted) = (convert(None)?, convert(file.key_value_metadata())?);
        let int96 = Int96Coercer::new(file.schema_descr(), &plain, &TimeUnit::Microsecond);
        let fields =
            int96.with_timezone(Some("UTC".into())).coerce().as_ref().unwrap_or(&plain).fields().clone();
        Ok(Self { name, fields, meta, metadata, plain, hinted })
    }

    pub fn rows(&self) -> usize {
        usize::try_from(self.metadata.file_metadata().num_rows()).unwrap_or(0)
    }

    pub fn spark_fields(&self) -> Result<Fields> {
        self.check_spark_schema()?;
        self.fields.iter().map(|field| Ok(Field::new(field.name(), self.spark_type(field)?, true))).collect()
    }

    fn spark_type(&self, field: &Field) -> Result<DataType> {
        types::spark_type(field.data_type()).ok_or_else(|| {
            let message = format!(
                "Illegal Parquet type: the column `{}` of {} is {}, for which Spark has no type. Write it \
                 with another type, or give a schema without it.",
                field.name(),
                self.name,
                field.data_type()
            );
            SparkError::analysis("PARQUET_TYPE_ILLEGAL", message)
        })
    }

    pub fn check_readable(&self, stored: &FieldRef, wanted: &DataType, names: Names) -> Result<()> {
        if !types::can_read(stored.data_type(), wanted, names) {
            let cause = format!(
                "Its column `{}` is {}, which cannot be read as {}.",
                stored.name(),
                data_type::sql_name(&self.spark_type(stored)?),
                data_type::sql_name(wanted)
            );
            return Err(unreadable("PARQUET_COLUMN_DATA_TYPE_MISMATCH", &self.name, cause));
        }
        if types::has_dates(stored.data_type())
            && LEGACY_CALENDAR.iter().any(|key| self.property(key).is_some())
        {
            return Err(SparkError::unsupported(format_args!(
                "Parquet dates written in the rebase mode LEGACY (`{}` in {})",
                stored.name(),
                self.name
            )));
        }
        Ok(())
    }

    /// Spark stores some types as others, and notes their real names in a schema of its own.
    fn check_spark_schema(&self) -> Result<()> {
        let schema = self.property(SPARK_SCHEMA).and_then(|json| serde_json::from_str::<Value>(json).ok());
        match schema.as_ref().and_then(disguised_type) {
            Some(name) => Err(SparkError::unsupported(format_args!("the type `{name}` in {}", self.name))),
            None => Ok(()),
        }
    }

    fn property(&self, key: &str) -> Option<&str> {
        let property =
            self.metadata.file_metadata().key_value_metadata()?.iter().find(|pair| pair.key == key)?;
        Some(property.value.as_deref().unwrap_or_default())
    }

    /// The file for a scan of the columns in `wanted`.
    pub fn for_scan(
        &self,
        wanted: &SchemaRef,
        partition_values: Vec<ScalarValue>,
    ) -> Result<PartitionedFile> {
        let mut statistics = DFParquetMetadata::statistics_from_parquet_metadata(&self.metadata, wanted)?;
        for (column, field) in statistics.column_statistics.iter_mut().zip(wanted.fields()) {
            self.keep_what_is_certain(column, field);
        }
        let file = PartitionedFile::new_from_meta(self.meta.clone())
            .with_partition_values(partition_values)
            .with_statistics(Arc::new(statistics));
        let has_hints = self.plain.fields() != self.hinted.fields();
        Ok(if has_hints { file.with_arrow_schema(Arc::new(self.plain.clone())) } else { file })
    }

    /// DataFusion answers `max` and `count` from exact statistics without reading a row.
    fn keep_what_is_certain(&self, column: &mut ColumnStatistics, wanted: &Field) {
        let is_as_stored = |schema: &Schema| {
            schema.field_with_name(wanted.name()).is_ok_and(|stored| match stored.data_type() {
                DataType::Utf8 | DataType::Utf8View => *wanted.data_type() == data_type::STRING,
                stored => stored == wanted.data_type() && !stored.is_nested(),
            })
        };
        if !is_as_stored(&self.plain) || !is_as_stored(&self.hinted) {
            *column = ColumnStatistics::new_unknown().with_byte_size(column.byte_size);
        }
        for bound in [&mut column.min_value, &mut column.max_value] {
            // Writers leave NaN out of the bounds, and Spark sorts it last.
            if wanted.data_type().is_floating() || bound.get_value().is_some_and(ScalarValue::is_null) {
                *bound = Precision::Absent;
            }
        }
    }
}

fn disguised_type(schema: &Value) -> Option<&str> {
    match schema {
        Value::String(name) => {
            let disguised = ["interval", "variant", "udt", "geometry", "geography"];
            disguised.iter().any(|start| name.starts_with(start)).then_some(name)
        }
        Value::Array(fields) => fields.iter().find_map(disguised_type),
        _ => ["type", "fields", "elementType", "keyType", "valueType"]
            .iter()
            .find_map(|key| disguised_type(schema.get(key)?)),
    }
}
