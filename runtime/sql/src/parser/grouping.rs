//! Lowers `GROUP BY`, with `ROLLUP`, `CUBE` and `GROUPING SETS`.

use firesteel_types::Result;
use sqlparser::ast::{self, GroupByExpr, GroupByWithModifier};

use super::query::ordinal;
use super::{Lowering, unsupported_sql};
use crate::plan::Expr;

impl Lowering {
    pub(super) fn grouping(&self, group_by: &GroupByExpr) -> Result<Vec<Expr>> {
        let (items, modifiers) = match group_by {
            GroupByExpr::Expressions(items, modifiers) => (items, modifiers.as_slice()),
            GroupByExpr::All(modifiers) if modifiers.is_empty() => return Ok(vec![Expr::AllKeys]),
            other => return Err(unsupported_sql(other)),
        };
        let keys = items.iter().map(|item| self.grouping_item(item)).collect::<Result<Vec<_>>>()?;
        let parts: Vec<_> = keys.iter().map(|key| vec![key.clone()]).collect();
        Ok(match modifiers {
            [] => keys,
            [GroupByWithModifier::Rollup] => vec![Expr::rollup(&parts)?],
            [GroupByWithModifier::Cube] => vec![Expr::cube(&parts)?],
            [GroupByWithModifier::GroupingSets(ast::Expr::GroupingSets(sets))] => {
                vec![Expr::GroupingSets { keys, sets: self.key_lists(sets)? }]
            }
            _ => return Err(unsupported_sql(group_by)),
        })
    }

    fn grouping_item(&self, item: &ast::Expr) -> Result<Expr> {
        match item {
            ast::Expr::Rollup(parts) => Expr::rollup(&self.key_lists(parts)?),
            ast::Expr::Cube(parts) => Expr::cube(&self.key_lists(parts)?),
            ast::Expr::GroupingSets(sets) => {
                Ok(Expr::GroupingSets { keys: Vec::new(), sets: self.key_lists(sets)? })
            }
            key => self.expr(key).map(ordinal),
        }
    }

    fn key_lists(&self, lists: &[Vec<ast::Expr>]) -> Result<Vec<Vec<Expr>>> {
        lists.iter().map(|keys| Ok(self.exprs(keys)?.into_iter().map(ordinal).collect())).collect()
    }
}
