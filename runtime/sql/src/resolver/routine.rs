//! Matches arguments to parameters by name, and writes out the functions that users define in SQL.

use std::borrow::Cow;

use datafusion::common::ScalarValue;
use firesteel_functions::{self as functions, Kind, Typed};
use firesteel_types::{Result, SparkError};
use itertools::Itertools;

use super::projection::NewColumns;
use super::relation::{Columns, Relation};
use super::scope::Scope;
use super::{MAX_COPIED_NODES, Resolver, too_large};
use crate::plan::{Expr, FunctionBody, SqlFunction};

/// Every function of Apache Spark, so that one that we lack is told from a mistake.
const SPARK_FUNCTIONS: &str = include_str!("spark_functions.txt");
const SPARK_TABLE_FUNCTIONS: [&str; 6] = [
    "collations",
    "python_worker_logs",
    "sql_keywords",
    "unnest",
    "variant_explode",
    "variant_explode_outer",
];

/// What kind of built-in function `name` is.
pub fn kind(name: &str) -> Result<Kind> {
    functions::kind(name).map_err(|lacking| {
        let name = name.to_lowercase();
        if SPARK_FUNCTIONS.split_whitespace().any(|known| known == name) {
            return lacking;
        }
        let similar = SPARK_FUNCTIONS.split_whitespace().find(|known| {
            known.len() > 3
                && known.len().abs_diff(name.len()) <= 1
                && strsim::damerau_levenshtein(known, &name) == 1
        });
        let hint = similar.map(|similar| format!(" Did you mean `{similar}`?")).unwrap_or_default();
        SparkError::analysis("UNRESOLVED_ROUTINE", format!("Cannot resolve routine `{name}`.{hint}"))
    })
}

pub fn no_table_function(name: &str) -> SparkError {
    if SPARK_TABLE_FUNCTIONS.iter().any(|known| known.eq_ignore_ascii_case(name)) {
        return SparkError::unsupported(format_args!("the table function `{name}`"));
    }
    let condition =
        if kind(name).is_ok() { "NOT_A_TABLE_FUNCTION" } else { "UNRESOLVABLE_TABLE_VALUED_FUNCTION" };
    SparkError::analysis(condition, format!("There is no table function `{name}`."))
}

pub fn needs_within_group(name: &str) -> bool {
    ["percentile_cont", "percentile_disc"].iter().any(|own| own.eq_ignore_ascii_case(name))
}

/// Each argument with its keyword, or an empty one.
pub fn with_keywords(args: &[Expr]) -> Vec<(String, Expr)> {
    let split = |arg: &Expr| match arg {
        Expr::Named { name, value } => (name.clone(), Expr::clone(value)),
        other => (String::new(), other.clone()),
    };
    args.iter().map(split).collect()
}

/// The arguments of a built-in function in the order of its parameters. Few of them have names for those.
pub fn by_position<'a>(function: &str, args: &'a [Expr]) -> Result<Cow<'a, [Expr]>> {
    let text = |default| Some(Expr::string(default));
    let parameters = match function {
        _ if !args.iter().any(|arg| matches!(arg, Expr::Named { .. })) => return Ok(Cow::Borrowed(args)),
        "explode" | "explode_outer" | "posexplode" | "posexplode_outer" => vec![("collection", None)],
        "inline" | "inline_outer" | "variant_explode" | "variant_explode_outer" => vec![("input", None)],
        "count_min_sketch" => ["column", "epsilon", "confidence", "seed"].map(|name| (name, None)).into(),
        "mask" => vec![
            ("str", None),
            ("upperChar", text("X")),
            ("lowerChar", text("x")),
            ("digitChar", text("n")),
            ("otherChar", Some(Expr::Literal(ScalarValue::Utf8View(None)))),
        ],
        _ => return Ok(Cow::Borrowed(args)),
    };
    arrange(function, parameters, args).map(Cow::Owned)
}

/// A value for each parameter, which has a name and may have a default.
fn arrange(function: &str, parameters: Vec<(&str, Option<Expr>)>, args: &[Expr]) -> Result<Vec<Expr>> {
    let refuse = |condition: &str, problem: String| {
        SparkError::analysis(condition, format!("`{function}` {problem}."))
    };
    let wrong_count = || {
        let problem =
            format!("requires {} parameters but the actual number is {}", parameters.len(), args.len());
        refuse("WRONG_NUM_ARGS.WITHOUT_SUGGESTION", problem)
    };
    let (mut given, mut has_names) = (vec![None; parameters.len()], false);
    for (at, (name, value)) in with_keywords(args).into_iter().enumerate() {
        let at = match name.is_empty() {
            true if has_names => {
                return Err(refuse(
                    "UNEXPECTED_POSITIONAL_ARGUMENT",
                    "has a plain argument after a named one".into(),
                ));
            }
            true => at,
            false => parameters
                .iter()
                .position(|(own, _)| own.eq_ignore_ascii_case(&name))
                .ok_or_else(|| refuse("UNRECOGNIZED_PARAMETER_NAME", format!("has no parameter `{name}`")))?,
        };
        has_names |= !name.is_empty();
        if given.get_mut(at).ok_or_else(wrong_count)?.replace(value).is_some() {
            return Err(refuse("DUPLICATE_ROUTINE_PARAMETER_ASSIGNMENT", format!("is given `{name}` twice")));
        }
    }
    let or_default = |(value, (name, default)): (Option<Expr>, &(&str, Option<Expr>))| {
        value.or_else(|| default.clone()).ok_or_else(|| match has_names {
            true => refuse("REQUIRED_PARAMETER_NOT_FOUND", format!("needs a value for `{name}`")),
            false => wrong_count(),
        })
    };
    given.into_iter().zip(&parameters).map(or_default).collect()
}

impl Resolver<'_> {
    pub(super) fn sql_call(&self, function: &SqlFunction, args: &[Expr], scope: &Scope) -> Result<Typed> {
        let FunctionBody::Scalar(body) = &function.body else {
            let message = format!("`{}` is a table function, and belongs in FROM.", function.name);
            return Err(SparkError::analysis("NOT_A_SCALAR_FUNCTION", message));
        };
        let (value, written) = self.inside(function, args, scope, |own, scope| own.expr(body, scope))?;
        super::projection::check_expr_size(&value.expr, "A SQL function")?;
        Ok(Typed { sql: format!("{}({written})", function.name), nullable: true, ..value })
    }

    pub(super) fn sql_table(&self, function: &SqlFunction, args: &[Expr]) -> Result<Relation> {
        let FunctionBody::Table(body) = &function.body else {
            let message = format!("`{}` gives a value, and not a table.", function.name);
            return Err(SparkError::analysis("NOT_A_TABLE_FUNCTION", message));
        };
        let nothing = Columns::default();
        let (table, _) =
            self.inside(function, args, &Scope::of(&nothing), |own, scope| own.subquery(body, scope))?;
        Ok(table.aliased(&function.name))
    }

    /// Resolves a body, in which each parameter is an alias of its argument. Also gives the arguments' text.
    fn inside<T>(
        &self,
        function: &SqlFunction,
        args: &[Expr],
        caller: &Scope,
        body: impl FnOnce(&Resolver, &Scope) -> Result<T>,
    ) -> Result<(T, String)> {
        if self.walk.inlined_calls.replace(self.walk.inlined_calls.get() + 1) > MAX_COPIED_NODES {
            return Err(too_large("A SQL function"));
        }
        let parameters =
            function.parameters.iter().map(|own| (own.name.as_str(), own.default.clone())).collect();
        let (mut columns, mut values, mut written) = (Columns::default(), NewColumns::default(), Vec::new());
        for (parameter, arg) in function.parameters.iter().zip(arrange(&function.name, parameters, args)?) {
            let value = self.expr(&arg, caller)?;
            written.push(value.sql.clone());
            let value = functions::cast(value, &parameter.data_type, false, self.settings)?;
            let mut column = self.define(&mut values, &parameter.name, value);
            column.qualifier = Some(function.name.clone());
            columns.visible.push(column);
        }
        let scope = Scope::of(&columns).with_aliases(&values).called_from(caller);
        let resolved = body(&Resolver { outer: None, tables: &[], ..*self }, &scope)?;
        Ok((resolved, written.iter().take(args.len()).join(", ")))
    }
}
