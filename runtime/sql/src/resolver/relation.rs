//! A resolved query: DataFusion's plan, and the names by which users know its columns.

use std::collections::HashSet;
use std::sync::Arc;

use arrow::datatypes::{DataType, Field, Schema, SchemaRef};
use datafusion::common::tree_node::{Transformed, TreeNode};
use datafusion::logical_expr::expr_rewriter::NamePreserver;
use datafusion::logical_expr::{Expr, LogicalPlan, LogicalPlanBuilder, ident};
use firesteel_functions::Typed;
use firesteel_types::data_type::METADATA_KEY;
use firesteel_types::{Result, SparkError};

use super::Origin;

#[derive(Clone, Debug)]
pub struct Relation {
    pub(super) plan: LogicalPlan,
    pub(super) columns: Columns,
    /// Only a whole query has one.
    pub(crate) origin: Option<Arc<Origin>>,
}

#[derive(Clone, Debug, Default)]
pub(super) struct Columns {
    /// The output, in order.
    pub visible: Vec<Column>,
    /// Join keys that `USING` merged away, which `t.key` still reaches.
    pub hidden: Vec<Column>,
    /// Columns that a projection dropped, which a later filter or sort still reaches.
    pub dropped: Vec<Column>,
    /// The time window that is being grouped by, and the call that made it.
    pub window: Option<Box<(Expr, Column)>>,
}

#[derive(Clone, Debug)]
pub(super) struct Column {
    /// The column's name in the plan.
    pub id: String,
    pub name: String,
    pub qualifier: Option<String>,
    pub data_type: DataType,
    pub nullable: bool,
    /// A JSON object.
    pub metadata: Option<String>,
}

impl Columns {
    pub fn nth(&self, at: usize) -> Result<&Column> {
        self.visible.get(at).ok_or_else(|| SparkError::internal("A column's position is past the last."))
    }
}

impl Column {
    pub fn expr(&self) -> Expr {
        ident(&self.id)
    }

    pub fn typed(&self) -> Typed {
        Typed {
            expr: self.expr(),
            data_type: self.data_type.clone(),
            nullable: self.nullable,
            sql: self.name.clone(),
        }
    }

    pub fn field(&self) -> Field {
        Field::new(&self.name, self.data_type.clone(), self.nullable)
    }

    /// The field as users see it.
    fn described(&self) -> Field {
        self.field()
            .with_metadata(self.metadata.iter().map(|json| (METADATA_KEY.to_owned(), json.clone())).collect())
    }

    /// The name as error messages quote it.
    pub fn quoted(&self) -> String {
        quote(self.qualifier.iter().chain([&self.name]))
    }
}

pub(crate) fn quote<'a>(parts: impl IntoIterator<Item = &'a String>) -> String {
    itertools::join(parts.into_iter().map(|part| format!("`{}`", part.replace('`', "``"))), ".")
}

impl Relation {
    pub(super) fn new(plan: LogicalPlan, visible: Vec<Column>) -> Self {
        Self::of(plan, Columns { visible, ..Columns::default() })
    }

    pub(super) fn of(plan: LogicalPlan, columns: Columns) -> Self {
        Self { plan, columns, origin: None }
    }

    /// The columns as users see them. Names may repeat.
    pub fn schema(&self) -> SchemaRef {
        Arc::new(Schema::new(self.columns.visible.iter().map(Column::described).collect::<Vec<_>>()))
    }

    /// The plan as the resolver built it.
    pub(crate) fn outline(&self) -> String {
        self.plan.display_indent().to_string()
    }

    /// What `printSchema` prints, down to `depth` levels.
    pub fn tree_string(&self, depth: Option<usize>) -> String {
        crate::tree_string::render(&self.schema(), depth)
    }

    /// The plan of one run: exactly the visible columns, in order, cut to the first `limit` rows.
    pub(crate) fn output_plan(&self, limit: Option<usize>, now_micros: i64) -> Result<LogicalPlan> {
        let mut seen = HashSet::new();
        let outputs =
            self.columns.visible.iter().enumerate().map(|(position, column)| match seen.insert(&column.id) {
                true => column.expr(),
                false => column.expr().alias(format!("{}_{position}", column.id)),
            });
        let plan = super::projection::project(self.plan.clone(), outputs.collect())?;
        let plan = set_clock(super::chain::tame(plan)?, now_micros)?;
        match limit {
            Some(_) => Ok(LogicalPlanBuilder::from(plan).limit(0, limit)?.build()?),
            None => Ok(plan),
        }
    }

    pub(super) fn aliased(self, name: &str) -> Self {
        let qualified = |column| Column { qualifier: Some(name.to_owned()), ..column };
        let hidden = self.columns.file_names().cloned().collect();
        let visible = self.columns.visible.into_iter().map(qualified).collect();
        Self::of(self.plan, Columns { visible, hidden, ..Columns::default() })
    }

    pub(super) fn sealed(mut self) -> Self {
        self.columns.dropped.clear();
        self
    }

    /// Shows `visible` in place of the present columns, as a projection does.
    pub(super) fn showing(self, visible: Vec<Column>) -> Self {
        let Columns { visible: before, hidden, mut dropped, .. } = self.columns;
        let kept: HashSet<_> = visible.iter().map(|column| (&column.id, &column.name)).collect();
        dropped.extend(before.iter().filter(|column| !kept.contains(&(&column.id, &column.name))).cloned());
        Self::of(self.plan, Columns { visible, hidden, dropped, window: None })
    }
}

fn set_clock(plan: LogicalPlan, now_micros: i64) -> Result<LogicalPlan> {
    let set = |expr: Expr| {
        Ok(firesteel_functions::set_clock(&expr, now_micros).map_or(Transformed::no(expr), Transformed::yes))
    };
    let plan = plan.transform_up_with_subqueries(|plan| {
        let names = NamePreserver::new(&plan);
        plan.map_expressions(|expr| {
            let name = names.save(&expr);
            Ok(expr.transform_up(set)?.update_data(|expr| name.restore(expr)))
        })
    });
    Ok(plan?.data)
}
