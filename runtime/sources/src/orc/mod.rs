//! ORC, through `orc-rust`. A task reads the stripes that begin in its split.

mod file;
mod time;
mod write;

use std::panic::AssertUnwindSafe;
use std::sync::Arc;

use arrow::array::{RecordBatch, RecordBatchOptions, new_null_array};
use arrow::datatypes::{DataType, Field, FieldRef, Fields, SchemaRef, TimeUnit};
use datafusion::physical_plan::metrics::Count;
use firesteel_functions::Zone;
use firesteel_functions::options::Options;
use firesteel_types::data_type::{self, map_entry};
use firesteel_types::{Result, SparkError, wire};
use futures::stream::{BoxStream, StreamExt};
use itertools::Itertools;
use orc_rust::projection::ProjectionMask;
use serde::{Deserialize, Serialize};

use self::file::{OrcFile, crashed};
pub use self::write::OrcOutput;
use crate::Context;
use crate::files::FileSet;
use crate::names::Names;
use crate::parquet::{can_widen, merge_schemas};
use crate::report::unreadable;
use crate::scan::Split;
use crate::stores::Store;

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Orc {
    merge_schema: bool,
    names: Names,
    machine_zone: Zone,
}

impl Orc {
    pub fn new(options: &mut Options, context: &Context) -> Result<Self> {
        options.without_effect(&["compression", "orc.compress"]);
        let merge_schema = options.flag("mergeSchema", false)?;
        Ok(Self { merge_schema, names: context.names(), machine_zone: context.machine_zone })
    }

    pub async fn infer(&self, files: &FileSet) -> Result<Option<Fields>> {
        let mut merged = None;
        for split in files.sample(self.merge_schema).iter().map(Split::whole).collect_vec() {
            let file = OrcFile::open(&files.store, &split, Count::new()).await?;
            let stored = file.fields();
            let fields =
                stored.iter().map(|field| Ok(Field::new(field.name(), spark_type(field, &file.name)?, true)));
            merged = Some(merge_schemas(merged, fields.collect::<Result<_>>()?, &file.name, self.names)?);
        }
        Ok(merged)
    }

    /// `wanted` is some of the table's `columns`.
    pub async fn read(
        &self,
        store: &Store,
        split: &Split,
        wanted: SchemaRef,
        columns: &[String],
        batch_size: usize,
        bytes_read: Count,
    ) -> Result<BoxStream<'static, Result<RecordBatch>>> {
        let file = OrcFile::open(store, split, bytes_read).await?;
        let (stored, zone) = (file.fields(), self.machine_zone);
        // Old versions of Hive number the columns, and keep their names elsewhere.
        let is_numbered = stored.iter().all(|field| field.name().starts_with("_col"));
        let find = |field: &FieldRef| {
            let position = match is_numbered {
                true => columns.iter().position(|name| name == field.name()),
                false => self.names.position(&stored, field.name()),
            };
            let Some(own) = position.and_then(|position| stored.get(position)) else { return Ok(None) };
            check_readable(own, field.data_type(), &file.name).map(|()| Some(own.name().clone()))
        };
        let sources: Vec<_> = wanted.fields().iter().map(find).try_collect()?;
        let OrcFile { name, reader } = file;
        let projection = ProjectionMask::named_roots(
            reader.file_metadata().root_data_type(),
            &sources.iter().flatten().collect_vec(),
        );
        let batches = reader
            .with_projection(projection)
            .with_batch_size(batch_size)
            .with_file_byte_range(split.range.start as usize..split.range.end as usize)
            .build_async();
        let convert = move |batch: std::thread::Result<Result<RecordBatch, _>>| {
            let batch = batch.map_err(|_| crashed(&name))?.map_err(|error| file::failure(&name, &error))?;
            let column = |(field, source): (&FieldRef, &Option<String>)| match source
                .as_ref()
                .and_then(|own| batch.column_by_name(own))
            {
                Some(array) => {
                    Ok::<_, SparkError>(wire::convert(&time::read(array, zone, &name)?, field.data_type())?)
                }
                None => Ok(new_null_array(field.data_type(), batch.num_rows())),
            };
            let columns = wanted.fields().iter().zip(&sources).map(column).try_collect()?;
            let options = RecordBatchOptions::new().with_row_count(Some(batch.num_rows()));
            Ok(RecordBatch::try_new_with_options(Arc::clone(&wanted), columns, &options)?)
        };
        Ok(AssertUnwindSafe(batches).catch_unwind().map(convert).boxed())
    }
}

fn check_readable(stored: &Field, wanted: &DataType, file: &str) -> Result<()> {
    let own = spark_type(stored, file)?;
    if own == *wanted || can_widen(&own, wanted) && own.is_numeric() && wanted.is_numeric() {
        return Ok(());
    }
    let [own, wanted] = [&own, wanted].map(data_type::sql_name);
    Err(unreadable(
        "NO_HINT",
        file,
        format!("Its column `{}` is {own}, which Firesteel cannot read as {wanted}.", stored.name()),
    ))
}

fn spark_type(field: &Field, file: &str) -> Result<DataType> {
    fn of(stored: &DataType) -> Option<DataType> {
        if let Some((key, value)) = map_entry(stored) {
            return Some(data_type::map(of(key)?, of(value)?));
        }
        match stored {
            DataType::Timestamp(TimeUnit::Microsecond, _) => Some(data_type::timestamp()),
            DataType::List(element) => of(element.data_type()).map(data_type::array),
            DataType::Struct(fields) => {
                let fields = fields.iter().map(|field| Some((field.name().clone(), of(field.data_type())?)));
                fields.collect::<Option<Vec<_>>>().map(data_type::structure)
            }
            plain => data_type::canonical(plain),
        }
    }
    of(field.data_type())
        .ok_or_else(|| SparkError::unsupported(format_args!("a union in ORC (`{}` in {file})", field.name())))
}
