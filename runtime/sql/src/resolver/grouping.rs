//! `GROUP BY`'s keys, and grouping sets. Each row is copied for every set, with NULL for the keys outside it.

use arrow::datatypes::DataType;
use datafusion::functions_aggregate::grouping::grouping_udaf;
use datafusion::logical_expr::expr::AggregateFunction;
use datafusion::logical_expr::{self as df, Case, ident, lit};
use firesteel_functions::{self as functions, Typed};
use firesteel_types::{Result, SparkError};
use itertools::Itertools;

use super::Resolver;
use super::expr::{has_aggregate, refuse_aggregates};
use super::nested::holds_variant;
use super::relation::Column;
use super::scope::Scope;
use super::select::nth;
use crate::plan::{Call, Expr, check_grouping_sets};

#[derive(Default)]
pub struct Grouping {
    pub keys: Vec<Typed>,
    pub sets: Option<Sets>,
}

pub struct Sets {
    /// The column that numbers a copy's set.
    pub id: String,
    /// Each one's keys.
    pub members: Vec<Vec<df::Expr>>,
}

impl Grouping {
    pub fn by(keys: Vec<Typed>) -> Self {
        Self { keys, sets: None }
    }
}

impl Sets {
    /// `value` in the copies whose set has `key`, and NULL in the others.
    pub fn masked(&self, key: &df::Expr, value: df::Expr) -> Result<df::Expr> {
        let having =
            self.members.iter().positions(|set| set.contains(key)).map(|set| lit(set as i32)).collect_vec();
        Ok(df::when(
            if having.is_empty() { lit(false) } else { ident(&self.id).in_list(having, false) },
            value,
        )
        .end()?)
    }

    /// A bit for each of `keys`, which is 1 where the row's set lacks it.
    pub fn absent_bits(&self, keys: &[&df::Expr]) -> df::Expr {
        let bits = |set: &Vec<df::Expr>| {
            keys.iter().fold(0_i64, |bits, key| bits << 1 | i64::from(!set.contains(key)))
        };
        let branches =
            self.members.iter().zip(0_i32..).map(|(set, at)| (Box::new(lit(at)), Box::new(lit(bits(set)))));
        df::Expr::Case(Case::new(Some(Box::new(ident(&self.id))), branches.collect(), None))
    }
}

pub fn is_grouping_function(function: &AggregateFunction) -> bool {
    function.func == grouping_udaf()
}

impl Resolver<'_> {
    pub(super) fn grouping(&self, items: &[Expr], outputs: &[Column], scope: &Scope) -> Result<Grouping> {
        let scope = scope.clone().falling_back_on(outputs);
        let resolve = |keys: &[Expr]| -> Result<Vec<Typed>> {
            keys.iter().map(|key| self.keys(key, outputs, &scope)).flatten_ok().collect()
        };
        // The plain keys are in every set.
        let (mut all, mut plain, mut members) = (Vec::new(), Vec::new(), None::<Vec<Vec<df::Expr>>>);
        let exprs = |keys: &[Typed]| keys.iter().map(|key| key.expr.clone()).collect_vec();
        for item in items {
            let Expr::GroupingSets { keys, sets } = item else {
                let keys = resolve(std::slice::from_ref(item))?;
                plain.extend(exprs(&keys));
                all.extend(keys);
                continue;
            };
            let before = members.unwrap_or_else(|| vec![Vec::new()]);
            check_grouping_sets(before.len().saturating_mul(sets.len()))?;
            let choices: Vec<_> = sets.iter().map(|set| resolve(set)).try_collect()?;
            let pairs = before.iter().cartesian_product(&choices);
            members = Some(pairs.map(|(set, more)| [set.clone(), exprs(more)].concat()).collect());
            all.extend(resolve(keys)?.into_iter().chain(choices.into_iter().flatten()));
        }
        members.iter_mut().flatten().for_each(|set| set.extend(plain.iter().cloned()));
        if let Some(key) = all.iter().find(|key| holds_variant(&key.data_type)) {
            let message = format!("Rows cannot be grouped by \"{}\", which holds a variant.", key.sql);
            return Err(SparkError::analysis("GROUP_EXPRESSION_TYPE_IS_NOT_ORDERABLE", message));
        }
        all.iter().try_for_each(|key| refuse_aggregates(&key.expr, "GROUP_BY_AGGREGATE", "GROUP BY"))?;
        Ok(Grouping {
            keys: all,
            sets: members.map(|members| Sets { id: self.new_id("grouping_set"), members }),
        })
    }

    fn keys(&self, key: &Expr, outputs: &[Column], scope: &Scope) -> Result<Vec<Typed>> {
        match key {
            Expr::Ordinal(position) => {
                let value = scope.value_of(nth(outputs, *position, "GROUP")?);
                refuse_aggregates(&value.expr, "GROUP_BY_POS_AGGREGATE", "GROUP BY")?;
                Ok(vec![value])
            }
            Expr::AllKeys => Ok(outputs
                .iter()
                .map(|column| scope.value_of(column))
                .filter(|value| !has_aggregate(&value.expr))
                .collect()),
            key => self.exprs(std::slice::from_ref(key), scope),
        }
    }

    /// `grouping` or `grouping_id`. DataFusion's function marks the place until the sets are known.
    pub(super) fn grouping_function(&self, call: &Call, scope: &Scope) -> Result<Typed> {
        let (name, keys) = (call.name.to_lowercase(), self.exprs(&call.args, &scope.inside_aggregate())?);
        let sql = format!("{name}({})", keys.iter().map(|key| &key.sql).join(", "));
        if name == "grouping" && keys.len() != 1 {
            return Err(SparkError::analysis(
                "WRONG_NUM_ARGS.WITHOUT_SUGGESTION",
                "`grouping` takes one column.",
            ));
        }
        let expr = grouping_udaf().call(keys.into_iter().map(|key| key.expr).collect());
        let bits = Typed { expr, data_type: DataType::Int64, nullable: false, sql: String::new() };
        let to = if name == "grouping" { DataType::Int8 } else { DataType::Int64 };
        Ok(Typed { sql, ..functions::cast(bits, &to, false, self.settings)? })
    }
}
