//! Brings rows into the form in which tasks take them: what is stored, then what says in which file.

use arrow::datatypes::{DataType, Field, Fields};
use datafusion::common::ScalarValue;
use datafusion::logical_expr::{LogicalPlan, LogicalPlanBuilder, ident};
use firesteel_functions::options::Options;
use firesteel_functions::{Settings, Typed, call, cast};
use firesteel_partitions::{number_rows, sort_within_partitions};
use firesteel_types::{Result, SparkError, data_type};
use itertools::Itertools;

use super::encoding::Encoding;
use super::{Arrangement, Buckets, WriteRequest};
use crate::files::partition_folder;
use crate::names::Names;

const MAX_BUCKETS: i32 = 100_000;

type Column = (String, Typed);

pub struct Layout {
    pub encoding: Encoding,
    stored: Vec<Column>,
    /// As text.
    partitions: Vec<Column>,
    bucket: Option<Typed>,
    sort_keys: Vec<Typed>,
}

impl Layout {
    pub fn new(request: &WriteRequest, options: &mut Options) -> Result<Self> {
        let (arrangement, context) = (&request.arrangement, &request.context);
        let settings =
            &Settings { time_zone: options.zone(context.settings.time_zone)?, ..context.settings.clone() };
        let field = |(name, value): &Column| Field::new(name, value.data_type.clone(), true);
        let fields: Fields = request.columns.iter().map(field).collect();
        let arrangement = arrangement.checked(&fields, settings)?;
        let value = |name: &String| {
            request.columns.iter().find(|(own, _)| own == name).map(|(_, value)| value.clone())
        };
        let values = |names: &[String]| names.iter().filter_map(value).collect_vec();
        let as_text = |(name, value): Column| {
            let text = cast(value, &data_type::STRING, false, settings)?;
            Ok::<_, SparkError>((name, call("nullif", vec![text, Typed::string("")], false, settings)?))
        };
        let bucket = |buckets: &Buckets| {
            let hash = call("hash", values(&buckets.by), false, settings)?;
            call("pmod", vec![hash, Typed::literal(buckets.count.into())], false, settings)
        };
        let mut stored = request.columns.clone();
        stored.retain(|(name, _)| !arrangement.partition_by.contains(name));
        let (encoding, stored) = Encoding::new(&request.format, stored, options, settings, context)?;
        Ok(Self {
            encoding,
            stored,
            // Folders are spelled as `partitionBy` was.
            partitions: request
                .arrangement
                .partition_by
                .iter()
                .cloned()
                .zip(values(&arrangement.partition_by))
                .map(as_text)
                .try_collect()?,
            bucket: arrangement.buckets.as_ref().map(bucket).transpose()?,
            sort_keys: arrangement.buckets.iter().flat_map(|buckets| values(&buckets.sorted_by)).collect(),
        })
    }

    pub fn stored_names(&self) -> Vec<String> {
        self.stored.iter().map(|(name, _)| name.clone()).collect()
    }

    pub fn partition_names(&self) -> Vec<String> {
        self.partitions.iter().map(|(name, _)| name.clone()).collect()
    }

    /// For each partition column, its one folder if it is among the `fixed`.
    pub fn fixed_folders(&self, fixed: &[String]) -> Result<Vec<Option<String>>> {
        let folder = |(name, text): &Column| match text.constant()? {
            Some(ScalarValue::Utf8View(text)) => Ok(partition_folder(name, text.as_deref())),
            _ => Err(SparkError::internal("A fixed partition has no constant value.")),
        };
        self.partitions
            .iter()
            .map(|column| fixed.contains(&column.0).then(|| folder(column)).transpose())
            .collect()
    }

    /// Each file's rows come together and keep their order, so a task has one file open however many it writes.
    pub fn arrange(&self, input: LogicalPlan) -> Result<LogicalPlan> {
        let taken = self.stored.iter().chain(&self.partitions).map(|(_, value)| value).chain(&self.bucket);
        let (width, name) = (taken.clone().count(), |at: usize| format!("written#{at}"));
        let all =
            taken.chain(&self.sort_keys).enumerate().map(|(at, value)| value.expr.clone().alias(name(at)));
        let rows = LogicalPlanBuilder::from(input).project(all)?.build()?;
        if width == self.stored.len() {
            return Ok(rows);
        }
        let position = width + self.sort_keys.len();
        let keys = (self.stored.len()..=position).map(|at| ident(name(at)).sort(true, true)).collect();
        let sorted = sort_within_partitions(number_rows(rows, name(position))?, keys)?;
        Ok(LogicalPlanBuilder::from(sorted).project((0..width).map(|at| ident(name(at))))?.build()?)
    }
}

impl Arrangement {
    /// The same with its names spelled as in `fields`, if it fits them.
    pub fn checked(&self, fields: &Fields, settings: &Settings) -> Result<Self> {
        let names = Names { case_sensitive: settings.case_sensitive };
        names.check_unique(fields)?;
        let find = |role: &str, wanted: &[String]| -> Result<Fields> {
            let found = wanted.iter().map(|name| {
                names.position(fields, name).map(|at| fields[at].clone()).ok_or_else(|| {
                    let known = fields.iter().map(|field| field.name()).join("`, `");
                    let message = format!("The {role} column `{name}` is not among the columns `{known}`.");
                    SparkError::analysis("COLUMN_NOT_DEFINED_IN_TABLE", message)
                })
            });
            found.try_collect().and_then(|found| names.check_unique(&found).map(|()| found))
        };
        let spelled = |fields: Fields| fields.iter().map(|field| field.name().clone()).collect_vec();
        let partitions = find("partition", &self.partition_by)?;
        if let Some(field) = partitions.iter().find(|field| !can_name_folders(field.data_type())) {
            let message =
                format!("Cannot use \"{}\" for partition column.", data_type::sql_name(field.data_type()));
            return Err(SparkError::analysis("INVALID_PARTITION_COLUMN_DATA_TYPE", message));
        }
        if !partitions.is_empty() && partitions.len() == fields.len() {
            let message = "Cannot use all columns for partition columns.";
            return Err(SparkError::analysis("ALL_PARTITION_COLUMNS_NOT_ALLOWED", message));
        }
        let partition_by = spelled(partitions);
        let Some(Buckets { count, by, sorted_by }) = &self.buckets else {
            return Ok(Self { partition_by, buckets: None });
        };
        let (by, sorted_by) = (spelled(find("bucket", by)?), spelled(find("sort", sorted_by)?));
        if !(1..=MAX_BUCKETS).contains(count) {
            let message = format!("The number of buckets must be from 1 to {MAX_BUCKETS}, not {count}.");
            return Err(SparkError::analysis("INVALID_BUCKET_COUNT", message));
        }
        if let Some(name) = by.iter().chain(&sorted_by).find(|name| partition_by.contains(name)) {
            let message = format!("The partition column `{name}` cannot bucket or sort the rows too.");
            return Err(SparkError::analysis("BUCKET_COLUMN_IN_PARTITION_COLUMNS", message));
        }
        Ok(Self { partition_by, buckets: Some(Buckets { count: *count, by, sorted_by }) })
    }
}

fn can_name_folders(column: &DataType) -> bool {
    !data_type::is_complex(column) && !data_type::is_variant(column) && !column.is_null()
}
