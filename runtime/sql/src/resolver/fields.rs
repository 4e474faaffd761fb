//! `withField` and `dropFields`.

use arrow::datatypes::DataType;
use firesteel_functions::{self as functions, Typed};
use firesteel_types::{Result, SparkError};

use super::Resolver;

impl Resolver<'_> {
    pub(super) fn update_field(&self, whole: Typed, path: &[String], value: Option<Typed>) -> Result<Typed> {
        let (DataType::Struct(fields), Some((name, inner))) = (&whole.data_type, path.split_first()) else {
            let message = format!("Cannot change a field of \"{}\", which is not a struct.", whole.sql);
            return Err(SparkError::analysis("DATATYPE_MISMATCH.UNEXPECTED_INPUT_TYPE", message));
        };
        let value = match inner {
            [] => value,
            _ => Some(self.update_field(self.field(whole.duplicate()?, name)?, inner, value)?),
        };
        let change =
            value.as_ref().map_or("dropfield()".to_owned(), |value| format!("WithField({})", value.sql));
        let mut members = Vec::new();
        for (at, field) in fields.iter().enumerate() {
            members.extend(match self.same_name(field.name(), name) {
                true => value.clone().map(|value| (name, value)),
                false => Some((field.name(), functions::nth_field(whole.duplicate()?, at, self.settings)?)),
            });
        }
        if !fields.iter().any(|field| self.same_name(field.name(), name)) {
            members.extend(value.map(|value| (name, value)));
        }
        if members.is_empty() {
            let message = "Cannot drop all the fields of a struct.";
            return Err(SparkError::analysis("DATATYPE_MISMATCH.CANNOT_DROP_ALL_FIELDS", message));
        }
        let named = members.into_iter().flat_map(|(name, value)| [Typed::string(name), value]);
        let mut updated = self.call("named_struct", named.collect())?;
        if whole.nullable {
            updated = self.call("when", vec![self.call("isnotnull", vec![whole.clone()])?, updated])?;
        }
        // Changes that follow each other are one call.
        let earlier = whole.sql.strip_prefix("update_fields(").and_then(|rest| rest.strip_suffix(')'));
        Ok(Typed { sql: format!("update_fields({}, {change})", earlier.unwrap_or(&whole.sql)), ..updated })
    }
}
