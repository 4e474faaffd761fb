//! Finds a function by any of its names.

use std::collections::HashMap;
use std::sync::LazyLock;

use firesteel_types::{Result, SparkError};

use crate::function::{Function, Kind};
use crate::{
    aggregate, cast, clock, collation, csv, date_patterns, generator, interval, json, scalar, subquery,
    time_of_day, variant, window, xml,
};

static FUNCTIONS: LazyLock<Vec<Function>> = LazyLock::new(|| {
    [
        cast::functions,
        clock::functions,
        collation::functions,
        csv::functions,
        date_patterns::functions,
        scalar::functions,
        generator::functions,
        interval::functions,
        json::functions,
        aggregate::functions,
        subquery::functions,
        time_of_day::functions,
        variant::functions,
        window::functions,
        xml::functions,
    ]
    .iter()
    .flat_map(|family| family())
    .collect()
});

static BY_NAME: LazyLock<HashMap<&str, &Function>> = LazyLock::new(|| {
    FUNCTIONS.iter().flat_map(|function| names(function).map(move |name| (name, function))).collect()
});

fn names(function: &Function) -> impl Iterator<Item = &'static str> {
    std::iter::once(function.name).chain(function.aliases.iter().copied())
}

/// What kind of function `name` is, in any letter case. The error names a function that we lack.
pub fn kind(name: &str) -> Result<Kind> {
    public(&name.to_lowercase()).map(|(_, kind)| kind)
}

/// Whether the function depends on where its row is, as `rand` does. It then takes one more argument: a
/// `BIGINT` with the partition's number in the upper 31 bits, and the row's number within it in the rest.
pub fn needs_position(name: &str) -> bool {
    BY_NAME.get(name.to_lowercase().as_str()).is_some_and(|function| function.positional)
}

/// Every name by which users can call a function, aliases and operators included.
pub fn function_names() -> impl Iterator<Item = &'static str> {
    FUNCTIONS.iter().filter(|function| function.kind.is_some()).flat_map(names)
}

/// Which argument describes a type, as the schema of `from_json` does. The caller passes a NULL of that type.
pub fn schema_position(name: &str) -> Option<usize> {
    BY_NAME.get(name.to_lowercase().as_str())?.schema_at
}

/// A function that users may call, by its lower-case name.
pub fn public(name: &str) -> Result<(&'static Function, Kind)> {
    let found = BY_NAME.get(name).and_then(|function| Some((*function, function.kind?)));
    found.ok_or_else(|| {
        let mut error = SparkError::unsupported(format_args!("the function `{name}`"));
        if let Some(similar) = function_names().filter(|known| known.len() > 3).find(|known| {
            known.len().abs_diff(name.len()) <= 1 && strsim::damerau_levenshtein(known, name) == 1
        }) {
            error.message.push_str(&format!(" Or did you mean `{similar}`?"));
        }
        error
    })
}

/// Any function, internal ones included.
pub fn get(name: &str) -> Result<&'static Function> {
    BY_NAME
        .get(name)
        .copied()
        .ok_or_else(|| SparkError::internal(format!("there is no kernel named `{name}`")))
}

#[cfg(test)]
mod tests {
    use itertools::Itertools;

    use super::*;

    #[test]
    fn no_name_is_taken_twice() {
        assert_eq!(FUNCTIONS.iter().flat_map(names).duplicates().collect_vec(), [""; 0]);
    }

    #[test]
    fn every_public_function_can_be_resolved() {
        let unresolved =
            FUNCTIONS.iter().filter(|function| function.kind.is_some() && function.resolver.is_none());
        assert_eq!(unresolved.map(|function| function.name).collect_vec(), [""; 0]);
    }

    #[test]
    fn a_missing_function_is_named_with_its_likely_spelling() {
        let message = kind("Substrnig").unwrap_err().message;
        assert!(message.contains("`substrnig`") && message.contains("`substring`"), "{message}");
    }

    #[test]
    fn internal_kernels_are_hidden() {
        assert!(get("normalize").is_ok() && kind("normalize").is_err());
    }
}
