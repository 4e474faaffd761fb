//! Python table functions. One is a call on each row that gives an array of rows, which are then inlined.
//!
//! The worker knows an argument by its name, `KEYWORD:ROLE`.

use std::sync::Arc;

use arrow::datatypes::DataType;
use datafusion::common::ScalarValue;
use firesteel_functions::{self as functions, Typed};
use firesteel_types::{Result, SparkError, data_type};
use firesteel_workers::Analysis;
use itertools::Itertools;
use tokio::runtime::Handle;

use super::projection::NewColumns;
use super::relation::Relation;
use super::scope::Scope;
use super::{Resolver, leaf, python, routine};
use crate::parser;
use crate::plan::{Expr, Placement, SortOrder, TableArgument, Udf};

impl Resolver<'_> {
    /// A function whose class has an `analyze` method returns `VOID` until it is asked.
    pub(super) fn python_table(&self, function: &Udf, args: &[Expr]) -> Result<Relation> {
        let args = routine::with_keywords(args);
        let tables =
            args.iter().filter_map(|(_, arg)| if let Expr::Table(table) = arg { Some(table) } else { None });
        let mut table = tables.cloned().at_most_one().map_err(|_| {
            let message = format!("`{}` can have only one table argument.", function.code.name);
            SparkError::analysis("TABLE_VALUED_FUNCTION_TOO_MANY_TABLE_ARGUMENTS", message)
        })?;
        let mut input = table.as_ref().map_or_else(leaf::one_row, |table| self.query(&table.query))?;
        let (mut function, mut columns) =
            (function.clone(), vec![Expr::Star { qualifier: Vec::new(), plan: None }]);
        if function.returns == DataType::Null {
            let analysis = self.analyze(&mut function, self.table_arguments(&args, &columns, &input)?)?;
            if let Some(table) = &mut table {
                arrange(table, &analysis)?;
            }
            if !analysis.select.is_empty() {
                columns = analysis.select.iter().map(selected).try_collect()?;
            }
        }
        let keys = table.as_ref().map_or(&[][..], |table| &table.partition_by);
        if let Some(table) = table.as_ref().filter(|table| table.single_partition || !keys.is_empty()) {
            let placement =
                if keys.is_empty() { Placement::Coalesce } else { Placement::Hash(keys.to_vec()) };
            input = self.repartition(input, keys.is_empty().then_some(1), &placement)?;
            let order =
                keys.iter().cloned().map(SortOrder::ascending).chain(table.order_by.clone()).collect_vec();
            if !order.is_empty() {
                input = self.sort_within_partitions(input, &order)?;
            }
        }
        let mut arguments = self.table_arguments(&args, &columns, &input)?;
        for key in self.exprs(keys, &Scope::of(&input.columns))? {
            arguments.push((":key".to_owned(), functions::grouping_key(key)?));
        }
        self.rows_of(input, function, arguments)
    }

    /// The table argument is each row of `input`, as a struct of its `columns`.
    fn table_arguments(
        &self,
        args: &[(String, Expr)],
        columns: &[Expr],
        input: &Relation,
    ) -> Result<Vec<(String, Typed)>> {
        let argument = |(keyword, arg): &(String, Expr)| {
            let (value, role) = match arg {
                Expr::Table(_) => {
                    (self.expr(&Expr::call("struct", columns.to_vec()), &Scope::of(&input.columns))?, "table")
                }
                other => (self.expr(other, &Scope::of(&Default::default()))?, "value"),
            };
            Ok((format!("{keyword}:{role}"), value))
        };
        args.iter().map(argument).collect()
    }

    /// Blocks until a worker has answered, and gives the function its return type.
    fn analyze(&self, function: &mut Udf, arguments: Vec<(String, Typed)>) -> Result<Analysis> {
        let (mut names, mut values) = (Vec::new(), Vec::new());
        for (name, value) in arguments {
            let constant = value.constant()?;
            names.push(if constant.is_some() { name.replace(":value", ":constant") } else { name });
            values.push(constant.map_or_else(|| ScalarValue::try_from(&value.data_type), Ok)?.to_array()?);
        }
        let (analysis, code) =
            Handle::current().block_on(function.code.analyze(&names, &values)).map_err(|error| {
                SparkError::analysis("TABLE_VALUED_FUNCTION_FAILED_TO_ANALYZE_IN_PYTHON", error.message)
            })?;
        *function = Udf { code: Arc::new(code), returns: parser::json_or_ddl(&analysis.schema)? };
        Ok(analysis)
    }

    fn rows_of(&self, input: Relation, function: Udf, arguments: Vec<(String, Typed)>) -> Result<Relation> {
        let (names, values) = arguments.into_iter().unzip();
        let function = Udf { returns: data_type::array(function.returns), ..function };
        let mut new = NewColumns::default();
        let rows =
            self.define(&mut new, "rows", python::marker(function, names, values, None, String::new()));
        let made = Relation::new(self.compute(input.plan, new)?, vec![rows]);
        let inlined =
            self.lateral_view(made, &Expr::call("inline", vec![Expr::column("rows")]), false, None)?;
        Ok(Relation::new(inlined.plan, inlined.columns.visible.into_iter().skip(1).collect()))
    }
}

/// Has the table argument partitioned and sorted as `analyze` asks.
fn arrange(table: &mut TableArgument, analysis: &Analysis) -> Result<()> {
    if !analysis.single_partition && analysis.partition_by.is_empty() {
        return Ok(());
    }
    if table.single_partition || !table.partition_by.is_empty() {
        let message = "Both the call and the function's `analyze` say how the table is partitioned.";
        return Err(SparkError::analysis(
            "TABLE_VALUED_FUNCTION_REQUIRED_METADATA_INCOMPATIBLE_WITH_CALL",
            message,
        ));
    }
    let order = |(key, ascending, nulls_first): &(String, bool, Option<bool>)| {
        let (ascending, nulls_first) = (*ascending, nulls_first.unwrap_or(*ascending));
        parser::expression(key).map(|expr| SortOrder { expr, ascending, nulls_first })
    };
    table.single_partition = analysis.single_partition;
    table.partition_by = analysis.partition_by.iter().map(|key| parser::expression(key)).try_collect()?;
    table.order_by = analysis.order_by.iter().map(order).try_collect()?;
    Ok(())
}

fn selected((column, alias): &(String, String)) -> Result<Expr> {
    parser::expression(column).map(|expr| if alias.is_empty() { expr } else { expr.alias(alias) })
}
