//! `GROUP BY`, with `ROLLUP`, `CUBE` and `GROUPING SETS`.

use firesteel_types::Result;

use super::query::ordinal;
use super::{Grammar, invalid};
use crate::plan::{Expr, check_grouping_sets};

const ANALYTICS: &[&str] = &["ROLLUP (", "CUBE (", "GROUPING SETS ("];

impl Grammar<'_> {
    pub(super) fn grouping(&mut self) -> Result<Vec<Expr>> {
        let is_all = self.at("ALL");
        let keys = self.list(|own| if own.is_one_of(0, ANALYTICS) { own.analytics() } else { own.key() })?;
        let parts = || keys.iter().map(|key| vec![key.clone()]).collect::<Vec<_>>();
        Ok(vec![match self.eat_one_of(&["WITH ROLLUP", "WITH CUBE", "GROUPING SETS"]) {
            None if is_all && matches!(keys[..], [Expr::Column { .. }]) => Expr::AllKeys,
            None => return Ok(keys),
            Some("WITH ROLLUP") => Expr::rollup(&parts())?,
            Some("WITH CUBE") => Expr::cube(&parts())?,
            Some(_) => Expr::GroupingSets { sets: self.sets()?, keys },
        }])
    }

    fn key(&mut self) -> Result<Expr> {
        self.expr().map(ordinal)
    }

    fn analytics(&mut self) -> Result<Expr> {
        let kind = self.eat_one_of(&["ROLLUP", "CUBE", "GROUPING SETS"]);
        if kind == Some("GROUPING SETS") {
            return Ok(Expr::GroupingSets { keys: Vec::new(), sets: self.sets()? });
        }
        let parts = self.bracketed_list(Self::set)?;
        if parts.iter().any(Vec::is_empty) {
            return Err(invalid("ROLLUP and CUBE cannot have an empty set"));
        }
        if kind == Some("ROLLUP") { Expr::rollup(&parts) } else { Expr::cube(&parts) }
    }

    /// The list after `GROUPING SETS`. A rollup or a cube in it stands for all its sets.
    fn sets(&mut self) -> Result<Vec<Vec<Expr>>> {
        let mut all = Vec::new();
        self.bracketed_list(|own| {
            match own.is_one_of(0, ANALYTICS).then(|| own.analytics()).transpose()? {
                Some(Expr::GroupingSets { sets, .. }) => all.extend(sets),
                _ => all.push(own.set()?),
            }
            check_grouping_sets(all.len())
        })?;
        Ok(all)
    }

    fn set(&mut self) -> Result<Vec<Expr>> {
        match self.at("(") && self.is_one_of(self.after(0), &[",", ")"]) && !self.at_subquery() {
            true => self.bracketed_items(Self::key),
            false => Ok(vec![self.key()?]),
        }
    }
}
