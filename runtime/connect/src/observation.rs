//! `DataFrame.observe`. Each observation is an aggregation of its own, which runs once the action has.

use arrow::array::{Array, ArrayRef};
use datafusion::common::ScalarValue;
use firesteel_sql::plan::PlanId;
use firesteel_sql::{Relation, Session};
use firesteel_types::{Result, SparkError, data_type};
use futures::TryStreamExt;
use itertools::Itertools;

use crate::proto::execute_plan_response::ObservedMetrics;
use crate::proto::expression::Literal;
use crate::proto::expression::literal::{self, LiteralType};
use crate::types;

pub struct Observation {
    pub name: String,
    pub id: Option<PlanId>,
    /// Its one row holds the metrics.
    pub relation: Relation,
}

impl Observation {
    pub async fn measure(self, session: &Session) -> Result<ObservedMetrics> {
        let batches: Vec<_> = session.stream(&self.relation, "observe").await?.try_collect().await?;
        let row = batches.iter().find(|batch| batch.num_rows() > 0);
        let row = row.ok_or_else(|| SparkError::internal("An observation has no row."))?;
        Ok(ObservedMetrics {
            name: self.name,
            plan_id: self.id.unwrap_or_default(),
            keys: row.schema().fields().iter().map(|field| field.name().clone()).collect(),
            values: row.columns().iter().map(|column| cell(column, 0)).try_collect()?,
            ..ObservedMetrics::default()
        })
    }
}

fn cells(array: &ArrayRef) -> Result<Vec<Literal>> {
    (0..array.len()).map(|row| cell(array, row)).collect()
}

#[expect(deprecated, reason = "PySpark reads the types of nested values only from these fields")]
fn cell(array: &ArrayRef, row: usize) -> Result<Literal> {
    use ScalarValue as Value;
    let type_of = |array: &ArrayRef| types::to_proto(array.data_type());
    let value = match Value::try_from_array(array, row)? {
        value if value.is_null() => LiteralType::Null(type_of(array)?),
        Value::Boolean(Some(value)) => LiteralType::Boolean(value),
        Value::Int8(Some(value)) => LiteralType::Byte(value.into()),
        Value::Int16(Some(value)) => LiteralType::Short(value.into()),
        Value::Int32(Some(value)) => LiteralType::Integer(value),
        Value::Int64(Some(value)) => LiteralType::Long(value),
        Value::Float32(Some(value)) => LiteralType::Float(value),
        Value::Float64(Some(value)) => LiteralType::Double(value),
        Value::Decimal128(Some(unscaled), precision, scale) => LiteralType::Decimal(literal::Decimal {
            value: format!("{unscaled}E-{scale}"),
            precision: Some(precision.into()),
            scale: Some(scale.into()),
        }),
        Value::Utf8View(Some(text)) => LiteralType::String(text),
        Value::Binary(Some(bytes)) => LiteralType::Binary(bytes.into()),
        Value::Date32(Some(days)) => LiteralType::Date(days),
        Value::TimestampMicrosecond(Some(micros), Some(_)) => LiteralType::Timestamp(micros),
        Value::TimestampMicrosecond(Some(micros), None) => LiteralType::TimestampNtz(micros),
        Value::DurationMicrosecond(Some(micros)) => LiteralType::DayTimeInterval(micros),
        Value::List(list) => LiteralType::Array(literal::Array {
            element_type: Some(type_of(list.values())?),
            elements: cells(&list.value(0))?,
        }),
        Value::Map(map) => LiteralType::Map(literal::Map {
            key_type: Some(type_of(map.keys())?),
            value_type: Some(type_of(map.values())?),
            keys: cells(map.value(0).column(0))?,
            values: cells(map.value(0).column(1))?,
        }),
        Value::Struct(fields) => LiteralType::Struct(literal::Struct {
            elements: fields.columns().iter().map(|field| cell(field, 0)).try_collect()?,
            struct_type: Some(type_of(array)?),
        }),
        _ => {
            let name = data_type::sql_name(array.data_type());
            return Err(SparkError::unsupported(format_args!("an observed metric of type {name}")));
        }
    };
    Ok(Literal { literal_type: Some(value), data_type: None })
}
