//! `describe`, `summary` and `DataFrame.stat`, as aggregations.

use arrow::datatypes::DataType::{self, Float64};
use firesteel_sql::parser;
use firesteel_sql::plan::{Call, Expr, Node, Query, SortOrder};
use firesteel_types::data_type::{self, STRING};
use firesteel_types::{ErrorKind, Result, SparkError};

use super::literal::literal;
use super::{Input, Lowering};
use crate::error::required;
use crate::proto;

const DESCRIBE: [&str; 5] = ["count", "mean", "stddev", "min", "max"];
const SUMMARY: [&str; 8] = ["count", "mean", "stddev", "min", "25%", "50%", "75%", "max"];

fn column(name: &str) -> Result<Expr> {
    Ok(Expr::Column { name: parser::name(name)?, plan: None })
}

fn number(value: f64) -> Expr {
    Expr::Literal(value.into())
}

fn coalesce(value: Expr, otherwise: Expr) -> Expr {
    Expr::call("coalesce", vec![value, otherwise])
}

impl Lowering<'_> {
    pub(super) async fn describe(&mut self, describe: &proto::StatDescribe) -> Result<Node> {
        let mut input = self.input(&describe.input).await?;
        if !describe.cols.is_empty() {
            let exprs = describe.cols.iter().map(|name| column(name)).collect::<Result<_>>()?;
            input = Node::Project { input, exprs }.into();
        }
        self.summarize(input, &DESCRIBE).await
    }

    pub(super) async fn summary(&mut self, summary: &proto::StatSummary) -> Result<Node> {
        let (input, chosen) = (
            self.input(&summary.input).await?,
            Vec::from_iter(summary.statistics.iter().map(String::as_str)),
        );
        self.summarize(input, if chosen.is_empty() { &SUMMARY } else { &chosen }).await
    }

    /// A row for each statistic, of every column that holds numbers or text.
    async fn summarize(&self, input: Query, statistics: &[&str]) -> Result<Node> {
        let fields = self.session.sql.resolve(input.clone()).await?.schema().fields().clone();
        // By position, because names may repeat.
        let input = Node::ToDf { input, names: (0..fields.len()).map(|at| at.to_string()).collect() }.into();
        let chosen = || {
            fields
                .iter()
                .enumerate()
                .filter(|(_, field)| field.data_type().is_numeric() || *field.data_type() == STRING)
        };
        let mut rows = Vec::new();
        for name in statistics {
            let mut cells = vec![Expr::string(name)];
            for (at, field) in chosen() {
                cells.push(statistic(name, Expr::column(&at.to_string()), field.data_type())?.cast(&STRING));
            }
            rows.push(Expr::call("struct", cells));
        }
        let names = ["summary".to_owned()]
            .into_iter()
            .chain(chosen().map(|(_, field)| field.name().clone()))
            .collect();
        let expr = Box::new(Expr::call("inline", vec![Expr::call("array", rows)]));
        Ok(Node::Project { input, exprs: vec![Expr::Aliases { expr, names }] })
    }

    pub(super) async fn covariance(&mut self, cov: &proto::StatCov) -> Result<Node> {
        self.of_two_columns(&cov.input, [&cov.col1, &cov.col2], ("covar_samp", 0.0), "cov").await
    }

    pub(super) async fn correlation(&mut self, corr: &proto::StatCorr) -> Result<Node> {
        if corr.method.as_ref().is_some_and(|method| method != "pearson") {
            return Err(SparkError::unsupported("correlations other than Pearson's"));
        }
        self.of_two_columns(&corr.input, [&corr.col1, &corr.col2], ("corr", f64::NAN), "corr").await
    }

    /// Here Spark counts NULL as zero.
    async fn of_two_columns(
        &mut self,
        input: &Input,
        names: [&str; 2],
        (function, of_too_few): (&str, f64),
        name: &str,
    ) -> Result<Node> {
        let args = names.iter().map(|name| Ok(coalesce(column(name)?.cast(&Float64), number(0.0))));
        let value = coalesce(Expr::call(function, args.collect::<Result<_>>()?), number(of_too_few));
        Ok(Node::Project { input: self.input(input).await?, exprs: vec![value.alias(name)] })
    }

    pub(super) async fn quantiles(&mut self, quantile: &proto::StatApproxQuantile) -> Result<Node> {
        let fractions = Expr::call("array", quantile.probabilities.iter().copied().map(number).collect());
        let accuracy = Expr::Literal(((1.0 / quantile.relative_error).ceil() as i32).into());
        let of = |name: &String| {
            let known = Expr::call("nullif", vec![column(name)?.cast(&Float64), number(f64::NAN)]);
            let quantiles = Expr::call("percentile_approx", vec![known, fractions.clone(), accuracy.clone()]);
            Ok(coalesce(quantiles, Expr::call("array", vec![]).cast(&data_type::array(Float64))))
        };
        let all = Expr::call("array", quantile.cols.iter().map(of).collect::<Result<_>>()?);
        Ok(Node::Project {
            input: self.input(&quantile.input).await?,
            exprs: vec![all.alias("approx_quantiles")],
        })
    }

    pub(super) async fn crosstab(&mut self, crosstab: &proto::StatCrosstab) -> Result<Node> {
        let input = self.input(&crosstab.input).await?;
        let label = |name| Ok::<_, SparkError>(coalesce(column(name)?.cast(&STRING), Expr::string("null")));
        let (down, across) =
            (label(&crosstab.col1)?, Expr::call("replace", vec![label(&crosstab.col2)?, Expr::string("`")]));
        let mut exprs = vec![down.clone().alias(&format!("{}_{}", crosstab.col1, crosstab.col2))];
        for value in self.pivot_values(&input, &across).await? {
            let name = if let Expr::Literal(text) = &value { text.to_string() } else { String::new() };
            exprs.push(
                Expr::call("count_if", vec![Expr::call("=", vec![across.clone(), value])]).alias(&name),
            );
        }
        Ok(Node::Aggregate { input, grouping: vec![down], exprs, having: None })
    }

    /// Spark may add values that are rarer than `support`. So do we: these are the `1 / support` most frequent.
    pub(super) async fn frequent_items(&mut self, items: &proto::StatFreqItems) -> Result<Node> {
        let (input, support) = (self.input(&items.input).await?, items.support.unwrap_or(0.01));
        if !(1e-4..=1.0).contains(&support) {
            let message = format!("The support must be from 0.0001 to 1, not {support}.");
            return Err(SparkError::new(ErrorKind::IllegalArgument, "INVALID_PARAMETER_VALUE", message));
        }
        let of = |name: &String| {
            // In a struct, NULL is collected too.
            let (value, row) = (column(name)?, Expr::column("row"));
            let exprs = vec![Expr::call("struct", vec![value.clone().alias("value")]).alias("row")];
            let input =
                Node::Aggregate { input: input.clone(), grouping: vec![value], exprs, having: None }.into();
            let by_count = SortOrder {
                expr: Expr::call("count", vec![Expr::star()]),
                ascending: false,
                nulls_first: false,
            };
            let input = Node::Sort { input, order: vec![by_count] }.into();
            let input = Node::Limit {
                input,
                skip: None,
                fetch: Some(Expr::Literal((support.recip() as i32).into())),
            }
            .into();
            let rows = Box::new(Expr::call("collect_list", vec![row]));
            let exprs = vec![Expr::Extract { expr: rows, key: Box::new(Expr::string("value")) }];
            Ok(Expr::ScalarSubquery(Node::Project { input, exprs }.into())
                .alias(&format!("{name}_freqItems")))
        };
        Ok(Node::Project {
            input: Node::OneRow.into(),
            exprs: items.cols.iter().map(of).collect::<Result<_>>()?,
        })
    }

    pub(super) async fn sample_by(&mut self, sample: &proto::StatSampleBy) -> Result<Node> {
        let stratum = self.expr(required(&sample.col, "the column of strata")?)?;
        let mut branches = Vec::new();
        for given in &sample.fractions {
            if !(0.0..=1.0).contains(&given.fraction) {
                let message = format!("A stratum's fraction must be from 0 to 1, not {}.", given.fraction);
                return Err(SparkError::new(ErrorKind::IllegalArgument, "INVALID_PARAMETER_VALUE", message));
            }
            let value = literal(required(&given.stratum, "a stratum")?)?;
            branches.extend([Expr::call("<=>", vec![stratum.clone(), value]), number(given.fraction)]);
        }
        let fraction = if branches.is_empty() { number(0.0) } else { Expr::call("when", branches) };
        let random =
            Expr::call("rand", sample.seed.map(|seed| Expr::Literal(seed.into())).into_iter().collect());
        Ok(Node::Filter {
            input: self.input(&sample.input).await?,
            condition: Expr::call("<", vec![random, fraction]),
        })
    }
}

fn statistic(name: &str, value: Expr, of: &DataType) -> Result<Expr> {
    let as_number = match *of == STRING {
        true => Expr::Cast { expr: Box::new(value.clone()), to: Float64, or_null: true },
        false => value.clone(),
    };
    let percent = name.strip_suffix('%').and_then(|percent| percent.parse::<f64>().ok());
    Ok(match (name.to_lowercase().as_str(), percent) {
        (_, Some(percent)) => Expr::call("percentile_approx", vec![as_number, number(percent / 100.0)]),
        (name @ ("count" | "min" | "max" | "approx_count_distinct"), _) => Expr::call(name, vec![value]),
        (name @ ("mean" | "stddev"), _) => Expr::call(name, vec![as_number]),
        ("count_distinct", _) => Expr::Function(Call {
            name: "count".into(),
            args: vec![value],
            distinct: true,
            ..Call::default()
        }),
        _ => {
            let message = format!("{name} is not a statistic that `summary` has.");
            return Err(SparkError::new(ErrorKind::IllegalArgument, "UNRECOGNIZED_STATISTIC", message));
        }
    })
}
