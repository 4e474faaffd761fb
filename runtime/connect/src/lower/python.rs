//! Python functions: in expressions, over partitions and over groups.

use std::sync::Arc;

use arrow::datatypes::DataType;
use bytes::Bytes;
use firesteel_sql::plan::{ColumnMatching, Expr, Node, Query, SetOperator, Udf};
use firesteel_types::{Result, SparkError};
use firesteel_workers::{Environment, PythonFunction};
use twox_hash::XxHash64;

use super::{Input, Lowering};
use crate::error::{invalid, required};
use crate::proto::common_inline_user_defined_function::Function;
use crate::proto::common_inline_user_defined_table_function::Function as TableFunction;
use crate::proto::expression::ExprType;
use crate::proto::{self, CommonInlineUserDefinedFunction};
use crate::types;

/// The columns in which a worker expects groups. The keys follow them.
const SIDES: [&str; 2] = ["left", "right"];

impl Lowering<'_> {
    pub fn udf(&self, function: &CommonInlineUserDefinedFunction) -> Result<Udf> {
        let name = &function.function_name;
        let Some(Function::PythonUdf(python)) = &function.function else {
            return Err(SparkError::unsupported(format_args!("JVM UDFs (here `{name}`)")));
        };
        if function.is_distinct {
            return Err(SparkError::unsupported("DISTINCT in the call of a Python function"));
        }
        Ok(Udf {
            code: self.code(name, python.eval_type, &python.command, &python.python_ver)?,
            returns: types::from_proto(required(&python.output_type, "a return type")?)?,
        })
    }

    pub fn udtf(&self, function: &proto::CommonInlineUserDefinedTableFunction) -> Result<Udf> {
        let TableFunction::PythonUdtf(python) = required(&function.function, "a table function")?;
        Ok(Udf {
            code: self.code(
                &function.function_name,
                python.eval_type,
                &python.command,
                &python.python_ver,
            )?,
            returns: python.return_type.as_ref().map_or(Ok(DataType::Null), types::from_proto)?,
        })
    }

    fn code(
        &self,
        name: &str,
        kind: i32,
        pickle: &Bytes,
        python_version: &str,
    ) -> Result<Arc<PythonFunction>> {
        let (sql, files) = (&self.session.sql, self.session.shipment.environment()?);
        let time_zone = sql.settings().time_zone.to_string();
        let code = PythonFunction {
            id: format!("{:x}/{kind}/{time_zone}", XxHash64::oneshot(0, pickle)),
            name: name.to_owned(),
            kind,
            pickle: pickle.clone(),
            python_version: python_version.to_owned(),
            time_zone,
            environment: Environment { interpreter: sql.get("spark.pyspark.python"), ..files },
        };
        match code.shape() {
            Some(_) => Ok(Arc::new(code)),
            None => {
                Err(SparkError::unsupported(format_args!("this kind of Python function (here `{name}`)")))
            }
        }
    }

    pub(super) fn python_table(&self, call: &proto::CommonInlineUserDefinedTableFunction) -> Result<Node> {
        Ok(Node::PythonTable { function: self.udtf(call)?, args: self.exprs(&call.arguments)? })
    }

    pub(super) fn python_call(&self, function: &CommonInlineUserDefinedFunction) -> Result<Expr> {
        let argument = |arg: &proto::Expression| match &arg.expr_type {
            Some(ExprType::NamedArgumentExpression(named)) => {
                Ok((named.key.clone(), self.expr(required(&named.value, "an argument")?)?))
            }
            _ => Ok((String::new(), self.expr(arg)?)),
        };
        Ok(Expr::Python {
            function: self.udf(function)?,
            args: function.arguments.iter().map(argument).collect::<Result<_>>()?,
            over: None,
        })
    }

    pub(super) async fn map_partitions(&mut self, map: &proto::MapPartitions) -> Result<Node> {
        if map.is_barrier() || map.profile_id.is_some() {
            return Err(SparkError::unsupported("barrier mode and resource profiles"));
        }
        Ok(Node::MapInPython {
            input: self.input(&map.input).await?,
            function: self.udf(required(&map.func, "a function")?)?,
        })
    }

    pub(super) async fn map_groups(&mut self, map: &proto::GroupMap) -> Result<Node> {
        let function = self.udf(required(&map.func, "a function")?)?;
        let input = self.keyed(&map.input, SIDES[0], &map.grouping_expressions).await?;
        Ok(Node::MapInPython { input: grouped(input, &SIDES[..1], map.grouping_expressions.len()), function })
    }

    pub(super) async fn map_cogroups(&mut self, map: &proto::CoGroupMap) -> Result<Node> {
        let (function, keys) =
            (self.udf(required(&map.func, "a function")?)?, map.input_grouping_expressions.len());
        if keys != map.other_grouping_expressions.len() {
            return Err(invalid("Both sides of a cogroup need as many keys."));
        }
        let both = Node::SetOperation {
            left: self.keyed(&map.input, SIDES[0], &map.input_grouping_expressions).await?,
            right: self.keyed(&map.other, SIDES[1], &map.other_grouping_expressions).await?,
            operator: SetOperator::Union,
            all: true,
            matching: ColumnMatching::ByName { allow_missing: true },
        };
        Ok(Node::MapInPython { input: grouped(both.into(), &SIDES, keys), function })
    }

    /// Each whole row as a struct named `side`, and its keys, named by their positions.
    async fn keyed(&mut self, input: &Input, side: &str, keys: &[proto::Expression]) -> Result<Query> {
        let mut exprs =
            vec![Expr::call("struct", vec![Expr::Star { qualifier: Vec::new(), plan: None }]).alias(side)];
        exprs.extend(self.exprs(keys)?.into_iter().zip(0..).map(|(key, at)| key.alias(&format!("{at}"))));
        Ok(Node::Project { input: self.input(input).await?, exprs }.into())
    }
}

/// A row for each group, with each side's rows in an array.
fn grouped(input: Query, sides: &[&str], keys: usize) -> Query {
    let grouping: Vec<_> = (0..keys).map(|at| Expr::column(&at.to_string())).collect();
    let rows = sides.iter().map(|side| Expr::call("collect_list", vec![Expr::column(side)]).alias(side));
    Node::Aggregate { input, exprs: rows.chain(grouping.clone()).collect(), grouping, having: None }.into()
}
