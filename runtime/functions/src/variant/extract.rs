//! Columns of any type from variants: `variant_get`, and the cast.

use std::sync::Arc;

use arrow::array::{Array, ArrayRef, MapArray, StructArray, new_null_array};
use arrow::buffer::{NullBuffer, OffsetBuffer};
use arrow::compute::interleave;
use arrow::datatypes::DataType::{self, *};
use firesteel_types::data_type::{self, STRING, is_variant, map_entry, sql_name};
use firesteel_types::{Result, SparkError};
use itertools::Itertools;
use parquet_variant::Variant;

use super::encoding::Stored;
use super::render::{json, scalar};
use super::tree::Tree;
use super::{can_hold, cannot_cast, decode_all, path};
use crate::calendar::SECOND;
use crate::coercion::Param;
use crate::function::{Function, Nulls};
use crate::kernel::{Input, Latest, Mode, Output, list};
use crate::{Zone, cast, error};

/// A value that may be missing.
type Slot<'a> = Option<Variant<'a, 'a>>;

pub fn functions() -> Vec<Function> {
    vec![
        Function::scalar("variant_get")
            .aliases(&["try_variant_get"])
            .takes([Param::Variant, Param::Text, Param::Any])
            .optional(1)
            .schema_at(2)
            .nulls(Nulls::Always)
            .partial()
            .named(|call| format!("{}({}, {})", call.name, call.arg_name(0), call.arg_name(1)))
            .resolve(|mut call| {
                let returns = if call.args.len() > 2 { call.arg_type(2) } else { data_type::variant() };
                if !can_hold(&returns, true) {
                    return Err(cannot_cast(&call, &data_type::variant(), &returns));
                }
                call.args.truncate(2);
                call.run(returns)
            })
            .kernel(get),
    ]
}

fn get(input: &Input) -> Result<ArrayRef> {
    let (mut paths, mut found) = (Latest::new(), Vec::new());
    for row in input.rows::<(Stored, &str)>()? {
        found.push(match row {
            Some((stored, path)) => {
                let steps = paths.get(path, |path| path::parse(path).ok_or_else(|| invalid_path(path)))?;
                path::follow(stored.decode()?, steps)
            }
            None => None,
        });
    }
    Extractor::of(input).column(&found, input.returns)
}

fn invalid_path(path: &str) -> SparkError {
    let message =
        format!("The path `{path}` is invalid: after `$` come steps such as `[0]`, `.name` and `['name']`.");
    error::runtime("INVALID_VARIANT_GET_PATH", message)
}

pub fn to_column(input: &Input) -> Result<ArrayRef> {
    Extractor::of(input).column(&decode_all(input.arg(0)?)?, input.returns)
}

struct Extractor {
    /// A misfit is an error even outside ANSI mode.
    mode: Mode,
    zone: Zone,
}

impl Extractor {
    fn of(input: &Input) -> Self {
        Self { mode: input.mode.strict(), zone: input.zone }
    }

    fn column(&self, slots: &[Slot], to: &DataType) -> Result<ArrayRef> {
        if is_variant(to) {
            return Output::collect(
                slots.iter().map(|slot| slot.clone().map(|value| Tree::Whole(value).encode()).transpose()),
                to,
            );
        }
        let column = match to {
            List(element) => self.lists(slots, element.data_type())?,
            Map(..) | Struct(_) => self.objects(slots, to)?,
            _ => self.scalars(slots, to)?,
        };
        let is_lost =
            |(row, value): &(usize, &Variant)| column.is_null(*row) && !matches!(value, Variant::Null);
        let mut present = slots.iter().enumerate().filter_map(|(row, slot)| Some((row, slot.as_ref()?)));
        match present.find(is_lost).filter(|_| self.mode == Mode::Ansi) {
            None => Ok(column),
            Some((_, value)) => {
                let (value, to) = (json(value, self.zone), sql_name(to));
                let message = format!(
                    "The variant {value:.200} cannot be cast to {to}. Use `try_variant_get` to get NULL instead."
                );
                Err(error::runtime("INVALID_VARIANT_CAST", message))
            }
        }
    }

    fn lists(&self, slots: &[Slot], element: &DataType) -> Result<ArrayRef> {
        let lists = slots
            .iter()
            .map(|slot| if let Some(Variant::List(list)) = slot { Some(list) } else { None })
            .collect_vec();
        let elements = lists.iter().flatten().flat_map(|list| list.iter().map(Some)).collect_vec();
        let lengths = lists.iter().map(|list| list.map_or(0, |list| list.len()));
        list(self.column(&elements, element)?, lengths, Some(lists.iter().map(Option::is_some).collect()))
    }

    /// A struct's field takes the key of exactly its name.
    fn objects(&self, slots: &[Slot], to: &DataType) -> Result<ArrayRef> {
        let objects = slots
            .iter()
            .map(|slot| if let Some(Variant::Object(object)) = slot { Some(object) } else { None })
            .collect_vec();
        let nulls = Some(objects.iter().map(Option::is_some).collect::<NullBuffer>());
        match (to, map_entry(to)) {
            (Map(entry, _), Some((_, value))) if let Struct(fields) = entry.data_type() => {
                let members = objects.iter().flatten().flat_map(|object| object.iter());
                let (keys, values): (Vec<_>, Vec<_>) =
                    members.map(|(key, value)| (Ok(Some(key)), Some(value))).unzip();
                let columns = vec![<&str>::collect(keys.into_iter(), &STRING)?, self.column(&values, value)?];
                let offsets = OffsetBuffer::from_lengths(
                    objects.iter().map(|object| object.map_or(0, |object| object.len())),
                );
                let entries = StructArray::try_new(fields.clone(), columns, None)?;
                Ok(Arc::new(MapArray::try_new(Arc::clone(entry), offsets, entries, nulls, false)?))
            }
            (Struct(fields), _) => {
                let columns = fields.iter().map(|field| {
                    let members =
                        objects.iter().map(|object| object.and_then(|object| object.get(field.name())));
                    self.column(&members.collect_vec(), field.data_type())
                });
                Ok(Arc::new(StructArray::try_new_with_length(
                    fields.clone(),
                    columns.try_collect()?,
                    nulls,
                    slots.len(),
                )?))
            }
            _ => Err(error::unexpected(to)),
        }
    }

    /// Gathers the values of each type into a column, which is cast as any other would be.
    fn scalars(&self, slots: &[Slot], to: &DataType) -> Result<ArrayRef> {
        let (mut groups, mut places) = (Vec::<(DataType, Vec<&Variant>)>::new(), Vec::new());
        for slot in slots {
            let Some((from, value)) = slot.as_ref().and_then(|value| Some((source_type(value, to)?, value)))
            else {
                places.push((0, 0));
                continue;
            };
            let group = groups.iter().position(|(own, _)| *own == from).unwrap_or(groups.len());
            groups.resize(groups.len().max(group + 1), (from, Vec::new()));
            places.push((group + 1, groups[group].1.len()));
            groups[group].1.push(value);
        }
        let mut columns = vec![new_null_array(to, 1)];
        for (from, values) in &groups {
            let args = [self.gather(values, from)?];
            columns.push(cast::convert(&Input {
                args: &args,
                rows: values.len(),
                returns: to,
                mode: Mode::Try,
                zone: self.zone,
            })?);
        }
        Ok(interleave(&columns.iter().map(AsRef::as_ref).collect_vec(), &places)?)
    }

    fn gather(&self, values: &[&Variant], of: &DataType) -> Result<ArrayRef> {
        let values = values.iter().copied();
        let wholes = values.clone().map(|value| scalar(value).map(|(_, whole)| whole));
        let text = |value: &Variant| match value {
            Variant::Uuid(id) => id.to_string(),
            _ => value.as_string().map_or_else(|| json(value, self.zone), str::to_owned),
        };
        match of {
            Boolean => bool::collect(values.map(|value| Ok(value.as_boolean())), of),
            Float32 => f32::collect(values.map(|value| Ok(value.as_f32())), of),
            Float64 => f64::collect(values.map(|value| Ok(value.as_f64())), of),
            Utf8View => String::collect(values.map(|value| Ok(Some(text(value)))), of),
            Binary => <&[u8]>::collect(values.map(|value| Ok(value.as_u8_slice())), of),
            Decimal128(..) => i128::collect(wholes.map(Ok), of),
            Date32 => i32::collect(wholes.map(|days| Ok(days.map(|days| days as i32))), of),
            _ => i64::collect(wholes.map(|whole| Ok(whole.map(|whole| whole as i64))), of),
        }
    }
}

/// The type from which `value` is cast to `to`, if it can be. Anything but a null has a text.
fn source_type(value: &Variant, to: &DataType) -> Option<DataType> {
    let Some((from, whole)) = scalar(value) else {
        return (*to == STRING && !matches!(value, Variant::Null)).then_some(STRING);
    };
    let from = match from {
        Int64 if matches!(to, Timestamp(..)) => (whole as i64).checked_mul(SECOND).map(|_| Int64)?,
        Decimal128(_, scale) => Decimal128(data_type::MAX_DECIMAL_PRECISION, scale),
        other => other,
    };
    cast::is_allowed(&from, to, Mode::Try).then_some(from)
}
