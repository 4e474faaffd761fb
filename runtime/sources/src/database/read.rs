//! A database's table or query as a table of ours. Each partition is one query on a connection of its own.

use std::fmt;
use std::sync::Arc;

use arrow::array::{RecordBatch, RecordBatchOptions};
use arrow::datatypes::{DataType, Field, Schema, SchemaRef};
use async_trait::async_trait;
use datafusion::catalog::{Session, TableProvider};
use datafusion::common::{ScalarValue, Statistics};
use datafusion::execution::TaskContext;
use datafusion::logical_expr::{Expr, Operator, TableProviderFilterPushDown, TableType};
use datafusion::physical_plan::ExecutionPlan;
use datafusion::physical_plan::metrics::Count;
use firesteel_functions::Zone;
use firesteel_functions::options::Options;
use firesteel_types::{ErrorKind, Result, SparkError, data_type};
use futures::stream::{self, BoxStream, StreamExt, TryStreamExt};
use itertools::Itertools;
use serde::{Deserialize, Serialize};

use super::target::Target;
use super::values::Reading;
use super::{Column, Kind, Row, ranges};
use crate::ReadRequest;
use crate::condition::Condition;
use crate::leaf::{Leaf, LeafExec};
use crate::report::{illegal, warn_unread};

const BATCH_BYTES: usize = 8 << 20;
const DAY: i64 = 86_400_000_000;

#[derive(Debug)]
pub struct DatabaseTable {
    target: Target,
    /// What follows `FROM`.
    source: String,
    columns: Vec<Column>,
    /// A condition for each, or none for a single one.
    partitions: Vec<String>,
    pushes_filters: bool,
    pushes_limit: bool,
    machine_zone: Zone,
}

impl DatabaseTable {
    pub async fn open(request: ReadRequest) -> Result<Self> {
        let (mut options, context) = (Options::new(request.options), request.context);
        let target = Target::new(&mut options)?;
        let source = match (options.take("dbtable"), options.take("query")) {
            (Some(table), None) => table,
            (None, Some(query)) => format!("({query}\n) firesteel_query"),
            _ => {
                return Err(illegal(
                    "INVALID_OPTION_VALUE",
                    "Give one of the options `dbtable` and `query`.",
                ));
            }
        };
        options.refuse(&["prepareQuery", "hint"])?;
        let described =
            target.connect().await?.describe(&format!("SELECT * FROM {source} WHERE 1=0")).await?;
        let mut columns: Vec<Column> = described.into_iter().map(|(_, column)| column).try_collect()?;
        if options.flag("preferTimestampNTZ", false)? {
            for column in
                columns.iter_mut().filter(|own| own.kind == Kind::WallClock && !own.data_type.is_nested())
            {
                (column.data_type, column.kind) = (data_type::TIMESTAMP_NTZ, Kind::Plain);
            }
        }
        for field in request.schema.iter().flat_map(|custom| custom.fields()) {
            for column in columns.iter_mut().filter(|own| context.names().same(&own.name, field.name())) {
                column.retype(field.data_type());
            }
        }
        let by_range = ranges::conditions(&mut options, &columns, target.dialect, &context)?;
        let table = Self {
            target,
            source,
            columns,
            partitions: if request.predicates.is_empty() { by_range } else { request.predicates },
            pushes_filters: options.flag("pushDownPredicate", true)?,
            pushes_limit: options.flag("pushDownLimit", true)?,
            machine_zone: context.machine_zone,
        };
        options.without_effect(&[
            "pushDownAggregate",
            "pushDownOffset",
            "pushDownTableSample",
            "batchsize",
            "truncate",
            "isolationLevel",
        ]);
        warn_unread(options, "JDBC reader");
        context.names().check_unique(table.schema().fields())?;
        Ok(table)
    }

    /// SQL that holds for every row for which the filter does.
    fn pushed(&self, filter: &Expr) -> Option<String> {
        self.spell(&Condition::of(filter).filter(|_| self.pushes_filters)?)
    }

    fn spell(&self, condition: &Condition) -> Option<String> {
        let dialect = self.target.dialect;
        let joined = |parts: &[Condition], word| {
            parts
                .iter()
                .map(|part| self.spell(part))
                .collect::<Option<Vec<_>>>()
                .map(|parts| format!("({})", parts.join(word)))
        };
        match condition {
            Condition::All(parts) => joined(parts, " AND "),
            Condition::Any(parts) => joined(parts, " OR "),
            Condition::IsNull { column, negated } => {
                Some(format!("{} IS {}NULL", dialect.name(column), if *negated { "NOT " } else { "" }))
            }
            Condition::Compare { column, operator, value } => {
                self.columns
                    .iter()
                    .find(|own| own.name == *column)
                    .filter(|own| self.compares_alike(own, *operator, value))?;
                let value = dialect.literal(&value.to_array().ok()?, 0, self.machine_zone).ok()?;
                Some(format!("{} {operator} {value}", dialect.name(column)))
            }
        }
    }

    fn compares_alike(&self, column: &Column, operator: Operator, value: &ScalarValue) -> bool {
        let offset = |instant: i64| self.machine_zone.to_local(instant).saturating_sub(instant);
        match value {
            _ if column.kind == Kind::Opaque || value.data_type() != column.data_type => false,
            // A collation has its own order, and may take more strings for equal, but never fewer.
            ScalarValue::Utf8View(_) => operator == Operator::Eq,
            // Where clocks are set back, their order is not that of time.
            ScalarValue::TimestampMicrosecond(Some(at), _) => {
                offset(at.saturating_sub(DAY)) == offset(at.saturating_add(DAY))
            }
            _ => !column.data_type.is_floating() && !column.data_type.is_nested(),
        }
    }
}

impl Column {
    fn retype(&mut self, to: &DataType) {
        if *to != self.data_type {
            self.kind = if self.kind == Kind::WallClock && *to == data_type::timestamp() {
                Kind::WallClock
            } else {
                Kind::Opaque
            };
            self.data_type = to.clone();
        }
    }
}

#[async_trait]
impl TableProvider for DatabaseTable {
    fn schema(&self) -> SchemaRef {
        Arc::new(Schema::new(
            self.columns.iter().map(|own| Field::new(&own.name, own.data_type.clone(), true)).collect_vec(),
        ))
    }

    fn table_type(&self) -> TableType {
        TableType::Base
    }

    fn supports_filters_pushdown(
        &self,
        filters: &[&Expr],
    ) -> datafusion::error::Result<Vec<TableProviderFilterPushDown>> {
        let support = |filter: &&Expr| match self.pushed(filter) {
            Some(_) => TableProviderFilterPushDown::Inexact,
            None => TableProviderFilterPushDown::Unsupported,
        };
        Ok(filters.iter().map(support).collect())
    }

    async fn scan(
        &self,
        _: &dyn Session,
        projection: Option<&Vec<usize>>,
        filters: &[Expr],
        limit: Option<usize>,
    ) -> datafusion::error::Result<Arc<dyn ExecutionPlan>> {
        let projection = projection.cloned().unwrap_or_else(|| (0..self.columns.len()).collect());
        let wanted = || projection.iter().map(|at| &self.columns[*at]);
        let list = if projection.is_empty() {
            "1".to_owned()
        } else {
            wanted().map(|own| self.target.dialect.name(&own.name)).join(", ")
        };
        let limit = limit
            .filter(|_| self.pushes_limit && filters.is_empty())
            .map(|rows| format!(" LIMIT {rows}"))
            .unwrap_or_default();
        let query = |partition: Option<&String>| {
            let conditions = filters
                .iter()
                .filter_map(|filter| self.pushed(filter))
                .chain(partition.map(|own| format!("({own})")))
                .join(" AND ");
            format!(
                "SELECT {list} FROM {}{}{conditions}{limit}",
                self.source,
                if conditions.is_empty() { "" } else { " WHERE " }
            )
        };
        let texts = self.partitions.iter().map(Some).pad_using(1, |_| None).map(query).collect();
        let kinds = wanted().map(|own| own.kind).collect();
        let queries = Queries { target: self.target.clone(), texts, kinds, machine_zone: self.machine_zone };
        Ok(Arc::new(LeafExec::new(queries, Arc::new(self.schema().project(&projection)?))))
    }
}

#[derive(Debug, Serialize, Deserialize)]
pub struct Queries {
    target: Target,
    texts: Vec<String>,
    kinds: Vec<Kind>,
    machine_zone: Zone,
}

impl Queries {
    fn batch(&self, mut rows: Vec<Row>, schema: &SchemaRef) -> Result<RecordBatch> {
        let mut columns = Vec::new();
        for (at, (field, kind)) in schema.fields().iter().zip(&self.kinds).enumerate() {
            let reading =
                Reading { dialect: self.target.dialect, kind: *kind, machine_zone: self.machine_zone };
            let cells = rows.iter_mut().map(|row| row.get_mut(at).and_then(Option::take)).collect();
            columns.push(reading.column(cells, field.data_type()).map_err(|error| {
                let to = data_type::sql_name(field.data_type());
                let message = format!(
                    "The database's column `{}` cannot be read as {to}: {}",
                    field.name(),
                    error.message
                );
                SparkError::new(ErrorKind::Runtime, "FAILED_JDBC.UNCLASSIFIED", message)
            })?);
        }
        Ok(RecordBatch::try_new_with_options(
            schema.clone(),
            columns,
            &RecordBatchOptions::new().with_row_count(Some(rows.len())),
        )?)
    }
}

impl Leaf for Queries {
    const NAME: &str = "DatabaseScanExec";

    fn partitions(&self) -> usize {
        self.texts.len()
    }

    fn statistics(&self, schema: &Schema, _: Option<usize>) -> Statistics {
        Statistics::new_unknown(schema)
    }

    fn read(
        self: Arc<Self>,
        schema: SchemaRef,
        partition: usize,
        context: &TaskContext,
        bytes_read: Count,
    ) -> Result<BoxStream<'static, Result<RecordBatch>>> {
        let (own, most_rows) = (self.clone(), context.session_config().batch_size());
        let rows =
            stream::once(async move { own.target.connect().await?.rows(own.texts[partition].clone()).await });
        let chunks = stream::try_unfold(rows.try_flatten().boxed().fuse(), move |mut rows| async move {
            let (mut chunk, mut bytes) = (Vec::new(), 0);
            while chunk.len() < most_rows
                && bytes < BATCH_BYTES
                && let Some(row) = rows.try_next().await?
            {
                bytes += row.iter().flatten().map(Vec::len).sum::<usize>();
                chunk.push(row);
            }
            Ok((!chunk.is_empty()).then_some(((chunk, bytes), rows)))
        });
        let convert = move |chunk: Result<_>| {
            let (rows, bytes) = chunk?;
            bytes_read.add(bytes);
            self.batch(rows, &schema)
        };
        Ok(chunks.map(convert).boxed())
    }
}

impl fmt::Display for Queries {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{:?}, query={:?}", self.target, self.texts.first().map_or("", String::as_str))
    }
}
