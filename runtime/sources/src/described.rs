//! What ORC and Avro share: a file names its own columns, and a library decodes the blocks that begin in a split.

use std::error::Error;
use std::io;
use std::panic::AssertUnwindSafe;
use std::sync::{Arc, OnceLock};

use arrow::array::{RecordBatch, RecordBatchOptions, new_null_array};
use arrow::datatypes::{DataType, Field, FieldRef, Fields, SchemaRef, TimeUnit};
use bytes::Bytes;
use datafusion::physical_plan::metrics::Count;
use firesteel_functions::Zone;
use firesteel_functions::options::Options;
use firesteel_types::data_type::{self, map_entry};
use firesteel_types::{Result, SparkError, wire};
use futures::FutureExt;
use futures::stream::{BoxStream, StreamExt};
use itertools::Itertools;
use serde::{Deserialize, Serialize};

use crate::calendar::Reckoning;
use crate::files::FileSet;
use crate::format::Kind;
use crate::names::Names;
use crate::orc::Bound;
use crate::parquet::{can_widen, merge_schemas};
use crate::report::unreadable;
use crate::scan::Split;
use crate::stores::Store;
use crate::{Context, avro, orc};

pub type Batches = BoxStream<'static, Result<RecordBatch>>;

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Described {
    pub kind: Kind,
    merge_schema: bool,
    names: Names,
    machine_zone: Zone,
    /// What a query's filters say of its rows.
    pub bounds: Vec<Bound>,
}

/// A file whose footer or header has been read.
pub struct Opened {
    pub fields: Fields,
    pub is_julian: bool,
    /// Takes the positions of the wanted fields, in order, and the size of a batch.
    pub decode: Box<dyn FnOnce(Vec<usize>, usize) -> Result<Batches> + Send>,
}

/// A library's way to a file's bytes.
#[derive(Clone)]
pub struct Chunks {
    pub file: String,
    pub split: Split,
    store: Store,
    bytes_read: Count,
    /// The libraries do not all pass it on, and it must not be taken for damage.
    store_failure: Arc<OnceLock<SparkError>>,
}

impl Described {
    pub fn new(kind: Kind, options: &mut Options, context: &Context) -> Result<Self> {
        options.without_effect(&["compression", "orc.compress", "recordName", "recordNamespace"]);
        options.only("ignoreExtension", &["true"])?;
        options.only("datetimeRebaseMode", &["CORRECTED"])?;
        options.only("positionalFieldMatching", &["false"])?;
        options.refuse(&["avroSchema", "avroSchemaUrl"])?;
        if kind == Kind::Avro {
            context.refuse("spark.sql.avro.datetimeRebaseModeInRead", "LEGACY")?;
        }
        let of_session =
            kind == Kind::Orc && context.conf.is_enabled("spark.sql.orc.mergeSchema").unwrap_or(false);
        let merge_schema = options.flag("mergeSchema", of_session)?;
        Ok(Self {
            kind,
            merge_schema,
            names: context.names(),
            machine_zone: context.machine_zone,
            bounds: Vec::new(),
        })
    }

    async fn open(&self, store: &Store, split: &Split, bytes_read: Count) -> Result<(String, Opened)> {
        let file = store.name(&split.path()?);
        let chunks = Chunks {
            file: file.clone(),
            split: split.clone(),
            store: store.clone(),
            bytes_read,
            store_failure: Arc::default(),
        };
        let open = if self.kind == Kind::Orc {
            orc::open(chunks, self.bounds.clone()).boxed()
        } else {
            avro::open(chunks).boxed()
        };
        let opened = AssertUnwindSafe(open).catch_unwind().await.map_err(|_| crashed(&file))??;
        Ok((file, opened))
    }

    pub async fn infer(&self, files: &FileSet) -> Result<Option<Fields>> {
        let mut merged = None;
        for split in files.sample(self.merge_schema).iter().map(Split::whole).collect_vec() {
            let opened = files.leniency.excuse(self.open(&files.store, &split, Count::new()).await)?;
            let Some((file, Opened { fields, .. })) = opened else { continue };
            let fields =
                fields.iter().map(|field| Ok(Field::new(field.name(), self.spark_type(field, &file)?, true)));
            merged = Some(merge_schemas(merged, fields.collect::<Result<_>>()?, &file, self.names)?);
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
    ) -> Result<Batches> {
        let (file, Opened { fields, is_julian, decode }) = self.open(store, split, bytes_read).await?;
        // Old versions of Hive number the columns, and keep their names elsewhere.
        let is_numbered =
            self.kind == Kind::Orc && fields.iter().all(|field| field.name().starts_with("_col"));
        let find = |field: &FieldRef| {
            let position = match is_numbered {
                true => columns.iter().take(fields.len()).position(|name| name == field.name()),
                false => self.names.position(&fields, field.name()),
            };
            position
                .map(|at| self.check_readable(&fields[at], field.data_type(), &file).map(|()| at))
                .transpose()
        };
        let sources: Vec<_> = wanted.fields().iter().map(find).try_collect()?;
        let batches = decode(sources.iter().flatten().copied().sorted().collect(), batch_size)?;
        let reckoning =
            Reckoning { is_julian, has_wall_clocks: self.kind == Kind::Orc, machine_zone: self.machine_zone };
        let convert = move |batch: std::thread::Result<Result<RecordBatch>>| {
            let batch = batch.map_err(|_| crashed(&file))??;
            let column = |(field, source): (&FieldRef, &Option<usize>)| match source
                .and_then(|at| batch.column_by_name(fields[at].name()))
            {
                Some(array) => {
                    Ok::<_, SparkError>(wire::convert(&reckoning.read(array, &file)?, field.data_type())?)
                }
                None => Ok(new_null_array(field.data_type(), batch.num_rows())),
            };
            let columns = wanted.fields().iter().zip(&sources).map(column).try_collect()?;
            let options = RecordBatchOptions::new().with_row_count(Some(batch.num_rows()));
            Ok(RecordBatch::try_new_with_options(Arc::clone(&wanted), columns, &options)?)
        };
        Ok(AssertUnwindSafe(batches).catch_unwind().map(convert).boxed())
    }

    fn check_readable(&self, stored: &Field, wanted: &DataType, file: &str) -> Result<()> {
        let own = self.spark_type(stored, file)?;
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

    fn spark_type(&self, field: &Field, file: &str) -> Result<DataType> {
        self.type_of(field.data_type()).ok_or_else(|| {
            SparkError::unsupported(format_args!(
                "{} in {} (`{}` in {file})",
                field.data_type(),
                self.kind,
                field.name()
            ))
        })
    }

    fn type_of(&self, stored: &DataType) -> Option<DataType> {
        use DataType::*;
        match stored {
            _ if let Some((key, value)) = map_entry(stored) => {
                Some(data_type::map(self.type_of(key)?, self.type_of(value)?))
            }
            List(element) => self.type_of(element.data_type()).map(data_type::array),
            Struct(fields) => {
                let fields =
                    fields.iter().map(|field| Some((field.name().clone(), self.type_of(field.data_type())?)));
                fields.collect::<Option<Vec<_>>>().map(data_type::structure)
            }
            Timestamp(TimeUnit::Nanosecond, _) | Time32(_) | Time64(_) | Interval(_) | Duration(_) => None,
            Timestamp(..) if self.kind == Kind::Orc => Some(data_type::timestamp()),
            plain => data_type::canonical(plain),
        }
    }
}

impl Chunks {
    pub async fn get(&self, start: u64, length: u64) -> io::Result<Bytes> {
        match start.checked_add(length).filter(|end| *end <= self.split.file_size) {
            None => Err(io::ErrorKind::UnexpectedEof.into()),
            Some(_) if length == 0 => Ok(Bytes::new()),
            Some(end) => {
                let bytes = self.split.fetch(&self.store, start..end).await;
                let bytes = bytes
                    .map_err(|error| io::Error::other(self.store_failure.get_or_init(|| error).clone()))?;
                self.bytes_read.add(bytes.len());
                Ok(bytes)
            }
        }
    }

    /// The store's own error, if it was the cause.
    pub fn failure(&self, error: &dyn Error) -> SparkError {
        let (start, end) = (self.split.range.start, self.split.range.end);
        let cause = format!(
            "It is of another format, or damaged in its description or the blocks from byte {start} to {end}: {error}"
        );
        self.store_failure.get().cloned().unwrap_or_else(|| unreadable("NO_HINT", &self.file, cause))
    }
}

/// The libraries panic on some kinds of damage.
fn crashed(file: &str) -> SparkError {
    unreadable("NO_HINT", file, "It is damaged, or of another format.")
}
