//! A variant while it is built or changed. Parts that nothing touches stay encoded.

use std::collections::{BTreeMap, BTreeSet};

use firesteel_types::{Result, SparkError};
use parquet_variant::{ObjectFieldBuilder, Variant, VariantBuilder, VariantBuilderExt};

use super::encoding::Encoded;
use crate::error;
use crate::json::syntax::MAX_DEPTH;

/// Spark's limit for one value.
pub const MAX_BYTES: usize = 128 << 20;

#[derive(Clone)]
pub enum Tree<'a> {
    Whole(Variant<'a, 'a>),
    Array(Vec<Self>),
    Object(BTreeMap<&'a str, Self>),
}

impl<'a> Tree<'a> {
    pub const NULL: Self = Self::Whole(Variant::Null);

    /// Takes an encoded array or object apart, one level deep.
    pub fn open(&mut self) -> &mut Self {
        match self {
            Self::Whole(Variant::List(list)) => *self = Self::Array(list.iter().map(Self::Whole).collect()),
            Self::Whole(Variant::Object(object)) => {
                *self = Self::Object(object.iter().map(|(key, value)| (key, Self::Whole(value))).collect());
            }
            _ => {}
        }
        self
    }

    pub fn is_null(&self) -> bool {
        matches!(self, Self::Whole(Variant::Null))
    }

    pub fn encode(&self) -> Result<Encoded> {
        // The library reads an empty key back only from a sorted dictionary.
        let mut keys = BTreeSet::new();
        self.gather_keys(&mut keys);
        let mut builder = VariantBuilder::new().with_field_names(keys);
        self.write(&mut builder, 0)?;
        let (metadata, value) = builder.try_finish()?;
        if value.len().max(metadata.len()) > MAX_BYTES {
            Err(too_large())
        } else {
            Ok(Encoded { value, metadata })
        }
    }

    fn gather_keys(&self, keys: &mut BTreeSet<&'a str>) {
        match self {
            Self::Whole(Variant::List(_) | Variant::Object(_)) => self.clone().open().gather_keys(keys),
            Self::Whole(_) => {}
            Self::Array(elements) => elements.iter().for_each(|element| element.gather_keys(keys)),
            Self::Object(members) => {
                keys.extend(members.keys());
                members.values().for_each(|member| member.gather_keys(keys));
            }
        }
    }

    fn write(&self, builder: &mut impl VariantBuilderExt, depth: usize) -> Result<()> {
        match self {
            _ if depth > MAX_DEPTH => return Err(too_deep()),
            Self::Whole(Variant::List(_) | Variant::Object(_)) => {
                self.clone().open().write(builder, depth)?
            }
            Self::Whole(value) => builder.append_value(value.clone()),
            Self::Array(elements) => {
                let mut list = builder.try_new_list()?;
                elements.iter().try_for_each(|element| element.write(&mut list, depth + 1))?;
                list.finish();
            }
            Self::Object(members) => {
                let mut object = builder.try_new_object()?;
                for (key, value) in members {
                    value.write(&mut ObjectFieldBuilder::new(key, &mut object), depth + 1)?;
                }
                object.finish();
            }
        }
        Ok(())
    }
}

pub fn too_large() -> SparkError {
    error::runtime("VARIANT_SIZE_LIMIT", format!("A variant cannot be larger than {} MiB.", MAX_BYTES >> 20))
}

pub fn too_deep() -> SparkError {
    SparkError::unsupported(format_args!("a variant nested more than {MAX_DEPTH} levels deep"))
}

pub fn repeated_key(key: &str) -> SparkError {
    error::runtime(
        "VARIANT_DUPLICATE_KEY",
        format!("An object in a variant cannot have the key `{key}` twice."),
    )
}
