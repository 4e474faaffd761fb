//! The DataFrame operations that add, rename or drop columns.

use firesteel_types::{Result, SparkError};

use super::Resolver;
use super::expr::has_aggregate;
use super::projection::NewColumns;
use super::relation::{Column, Relation, quote};
use super::scope::Scope;
use crate::plan::Expr;

impl Resolver<'_> {
    pub(super) fn with_columns(
        &self,
        mut input: Relation,
        definitions: &[(String, Expr)],
    ) -> Result<Relation> {
        self.refuse_duplicate_names(definitions.iter().map(|(name, _)| name))?;
        let (mut computed, mut added, mut generations) = (NewColumns::default(), Vec::new(), Vec::new());
        for (name, expr) in definitions {
            let scope = Scope::of(&input.columns).falling_back_on(&added).with_aliases(&computed);
            if let Some((array, generation)) = self.generator(&expr.clone().alias(name), &scope)? {
                generation.compute(array, &mut computed);
                added.extend(generation.columns.clone());
                generations.push(generation);
                continue;
            }
            let value = self.expr(expr, &scope)?;
            if has_aggregate(&value.expr) {
                let message =
                    format!("The column {} aggregates, which needs `groupBy` or a window.", quote([name]));
                return Err(SparkError::analysis("MISSING_GROUP_BY", message));
            }
            let metadata = self.metadata(expr, &scope)?;
            added.push(Column { metadata, ..self.define(&mut computed, name, value) });
        }
        let mut visible = input.columns.visible.clone();
        for new in added {
            let mut replaced =
                visible.iter_mut().filter(|old| self.same_name(&old.name, &new.name)).peekable();
            match replaced.peek() {
                Some(_) => replaced.for_each(|old| *old = new.clone()),
                None => visible.push(new),
            }
        }
        input.plan = self.compute(input.plan, computed)?;
        input.plan = generations.iter().try_fold(input.plan, |plan, each| self.generate(plan, each))?;
        Ok(input.showing(visible))
    }

    pub(super) fn rename(&self, input: Relation, renames: &[(String, String)]) -> Relation {
        let mut visible = input.columns.visible.clone();
        for (old, new) in renames {
            for column in visible.iter_mut().filter(|column| self.same_name(&column.name, old)) {
                (column.name, column.qualifier) = (new.clone(), None);
            }
        }
        input.showing(visible)
    }

    pub(super) fn rename_all(&self, input: Relation, names: &[String]) -> Result<Relation> {
        let columns = &input.columns.visible;
        if columns.len() != names.len() {
            let message = format!("{} names were given for {} columns.", names.len(), columns.len());
            return Err(SparkError::analysis("ASSIGNMENT_ARITY_MISMATCH", message));
        }
        let renamed = |(column, name): (&Column, &String)| Column {
            name: name.clone(),
            qualifier: None,
            ..column.clone()
        };
        let visible = columns.iter().zip(names).map(renamed).collect();
        Ok(input.showing(visible))
    }

    /// As in Spark, dropping a column that does not exist does nothing.
    pub(super) fn drop_columns(
        &self,
        input: Relation,
        names: &[String],
        columns: &[Expr],
    ) -> Result<Relation> {
        let mut visible = input.columns.visible.clone();
        visible.retain(|column| !names.iter().any(|name| self.same_name(&column.name, name)));
        for column in columns {
            if let Expr::Column { name, plan } = column
                && let Some(found) = self.find(name, *plan, &Scope::of(&input.columns))?
                && found.fields.is_empty()
            {
                visible.retain(|column| !self.same_column(column, &found.column));
            }
        }
        Ok(input.showing(visible))
    }

    /// One id can appear under several names.
    pub(super) fn same_column(&self, left: &Column, right: &Column) -> bool {
        left.id == right.id && self.same_name(&left.name, &right.name)
    }

    pub(super) fn set_column(&self, input: Relation, name: &str, value: &Expr) -> Result<Relation> {
        self.expr(&Expr::column(name), &Scope::of(&input.columns))?;
        self.with_columns(input, &[(name.to_owned(), value.clone())])
    }

    pub(super) fn refuse_duplicate_names<'n>(&self, names: impl Iterator<Item = &'n String>) -> Result<()> {
        let mut seen: Vec<&String> = Vec::new();
        for name in names {
            if seen.iter().any(|seen| self.same_name(seen, name)) {
                let message = format!("The column {} already exists.", quote([name]));
                return Err(SparkError::analysis("COLUMN_ALREADY_EXISTS", message));
            }
            seen.push(name);
        }
        Ok(())
    }
}
