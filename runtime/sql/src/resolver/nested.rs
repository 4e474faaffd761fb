//! Matches the fields of structs by name, at any depth, for `DataFrame.to` and `unionByName`.

use arrow::datatypes::DataType::{self, List, Map, Struct};
use arrow::datatypes::{Field, Fields, Schema};
use datafusion::common::ScalarValue;
pub use firesteel_functions::is_orderable;
use firesteel_functions::{Typed, holds};
use firesteel_types::data_type::{self, METADATA_KEY, STRING, is_complex, map_entry, sql_name};
use firesteel_types::{Result, SparkError};
use itertools::Itertools;

use super::Resolver;
use super::projection::NewColumns;
use super::relation::{Column, Columns, Relation};
use super::scope::{Scope, unresolved};
use crate::plan::Expr;

pub fn holds_map(of: &DataType) -> bool {
    holds(of, &|own| matches!(own, Map(..)))
}

pub fn holds_variant(of: &DataType) -> bool {
    holds(of, &data_type::is_variant)
}

/// Whether a column of one plain type may be stored as the other. That is stricter than a cast.
fn is_assignable(from: &DataType, to: &DataType) -> bool {
    let is_time = |of: &DataType| matches!(of, DataType::Date32 | DataType::Timestamp(..));
    from == to
        || from.is_null()
        || from.is_numeric() && to.is_numeric()
        || is_time(from) && is_time(to)
        || *to == STRING && !is_complex(from)
}

impl Resolver<'_> {
    pub(super) fn with_schema(&self, input: Relation, schema: &Schema) -> Result<Relation> {
        let (mut computed, mut columns) = (NewColumns::default(), Vec::new());
        for field in schema.fields() {
            let name = std::slice::from_ref(field.name());
            let (value, old_metadata) =
                match self.find_among(name, &input.columns.visible)?.map(|found| found.column) {
                    Some(column) if column.nullable && !field.is_nullable() => {
                        let message =
                            format!("The column `{}` can be NULL, but the schema forbids that.", column.name);
                        return Err(SparkError::analysis("NULLABLE_COLUMN_OR_FIELD", message));
                    }
                    Some(column) => (column.typed(), column.metadata),
                    None if field.is_nullable() => (Typed::literal(ScalarValue::Null), None),
                    None => return Err(unresolved(name, &input.columns.visible)),
                };
            let (nullable, metadata) =
                (value.nullable, field.metadata().get(METADATA_KEY).cloned().or(old_metadata));
            let column = self.define(&mut computed, field.name(), self.reshaped(value, field.data_type())?);
            columns.push(Column { nullable, metadata, ..column });
        }
        Ok(Relation { plan: computed.append_to(input.plan)?, ..input }.showing(columns))
    }

    /// Gives the structs on both sides the same fields in the same order, each still in its own type.
    pub(super) fn with_same_fields(
        &self,
        left: Typed,
        right: Typed,
        allow_missing: bool,
    ) -> Result<(Typed, Typed)> {
        let (left_type, right_type) = self.merged(&left.data_type, &right.data_type, allow_missing)?;
        Ok((self.reshaped(left, &left_type)?, self.reshaped(right, &right_type)?))
    }

    fn merged(&self, left: &DataType, right: &DataType, allow_missing: bool) -> Result<(DataType, DataType)> {
        let (own, other) = match (left, right) {
            (Struct(own), Struct(other)) if is_complex(left) && is_complex(right) => (own, other),
            (List(own), List(other)) => {
                let (own, other) = self.merged(own.data_type(), other.data_type(), allow_missing)?;
                return Ok((data_type::array(own), data_type::array(other)));
            }
            _ => return Ok((left.clone(), right.clone())),
        };
        let (mut lefts, mut rights) = (Vec::new(), Vec::new());
        for field in own.iter().chain(other.iter().filter(|field| self.field_of(own, field.name()).is_none()))
        {
            let types = [own, other].map(|side| self.field_of(side, field.name()).map(Field::data_type));
            let (left, right) = match types {
                [Some(left), Some(right)] => self.merged(left, right, allow_missing)?,
                _ if allow_missing => (field.data_type().clone(), field.data_type().clone()),
                _ => {
                    let message = format!("Only one side of the union has the field `{}`.", field.name());
                    return Err(SparkError::analysis("FIELD_NOT_FOUND", message));
                }
            };
            lefts.push((field.name().clone(), left));
            rights.push((field.name().clone(), right));
        }
        Ok((data_type::structure(lefts), data_type::structure(rights)))
    }

    fn field_of<'f>(&self, fields: &'f Fields, name: &str) -> Option<&'f Field> {
        fields.iter().find(|field| self.same_name(field.name(), name)).map(AsRef::as_ref)
    }

    fn reshaped(&self, value: Typed, to: &DataType) -> Result<Typed> {
        let (expr, mut definition) =
            (self.reshape(Expr::column("value"), &value.data_type, to)?, NewColumns::default());
        let (sql, nullable) = (value.sql.clone(), value.nullable);
        let columns =
            Columns { visible: vec![self.define(&mut definition, "value", value)], ..Columns::default() };
        Ok(Typed { sql, nullable, ..self.expr(&expr, &Scope::of(&columns).with_aliases(&definition))? })
    }

    /// A field that `from` lacks becomes NULL, and one that `to` lacks is dropped.
    fn reshape(&self, value: Expr, from: &DataType, to: &DataType) -> Result<Expr> {
        let each = |function, values: Expr, parameters: &[&str], name, from, to| -> Result<Expr> {
            let body = Box::new(self.reshape(Expr::column(name), from, to)?);
            let parameters = parameters.iter().map(ToString::to_string).collect();
            Ok(Expr::call(function, vec![values, Expr::Lambda { parameters, body }]))
        };
        match (from, to) {
            _ if from == to => Ok(value),
            (Struct(own), Struct(wanted)) if is_complex(from) && is_complex(to) => {
                let field = |wanted: &Field| -> Result<_> {
                    let new = match self.field_of(own, wanted.name()) {
                        Some(own) => {
                            let old = Expr::Extract {
                                expr: Box::new(value.clone()),
                                key: Box::new(Expr::string(own.name())),
                            };
                            self.reshape(old, own.data_type(), wanted.data_type())?
                        }
                        None => Expr::Literal(wanted.data_type().try_into()?),
                    };
                    Ok([Expr::string(wanted.name()), new])
                };
                let fields = wanted.iter().map(|wanted| field(wanted)).flatten_ok().try_collect()?;
                Ok(Expr::call(
                    "when",
                    vec![Expr::call("isnotnull", vec![value]), Expr::call("named_struct", fields)],
                ))
            }
            (List(own), List(wanted)) => {
                each("transform", value, &["x"], "x", own.data_type(), wanted.data_type())
            }
            _ if let (Some(own), Some(wanted)) = (map_entry(from), map_entry(to)) => {
                let keyed = each("transform_keys", value, &["k", "v"], "k", own.0, wanted.0)?;
                each("transform_values", keyed, &["k", "v"], "v", own.1, wanted.1)
            }
            _ if is_assignable(from, to) => Ok(value.cast(to)),
            _ => {
                let message =
                    format!("A column or field is {}, but has to be {}.", sql_name(from), sql_name(to));
                Err(SparkError::analysis("INVALID_COLUMN_OR_FIELD_DATA_TYPE", message))
            }
        }
    }
}
