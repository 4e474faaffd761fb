//! What SQL data files cannot see: the shape of expressions, partial aggregation, and laws over many values.

use std::sync::Arc;

use arrow::array::{ArrayRef, Decimal128Array, Int64Array};
use arrow::datatypes::DataType::{self, *};
use datafusion::common::ScalarValue;
use datafusion::logical_expr::{Expr, col};
use datafusion_proto::physical_plan::PhysicalExtensionCodec;
use firesteel_types::data_type::{self, STRING};
use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed};

use crate::aggregate::Spec;
use crate::kernel::{Input, Mode, natives};
use crate::scalar::{Op, exactly};
use crate::{FunctionCodec, Settings, Typed, Zone, calendar, call, cast, decimal, display, registry, text};

pub fn seeded() -> Config {
    Config { rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Config::default() }
}

fn settings() -> Settings {
    Settings { time_zone: "America/Denver".parse().unwrap(), ..Settings::default() }
}

fn column(name: &str, data_type: DataType) -> Typed {
    Typed { expr: col(name), data_type, nullable: true, sql: name.to_owned() }
}

fn apply<const N: usize>(name: &str, args: [Typed; N]) -> Typed {
    call(name, args.into(), false, &settings()).unwrap()
}

#[test]
fn equality_stays_visible_to_joins_and_pruning() {
    for data_type in [Int64, STRING, Date32, Decimal128(15, 2)] {
        assert_eq!(
            apply("=", [column("a", data_type.clone()), column("b", data_type)]).expr,
            col("a").eq(col("b"))
        );
    }
    for (data_type, literal) in
        [(Date32, Typed::string("2020-01-01")), (Decimal128(15, 2), Typed::literal(24.into()))]
    {
        let Expr::BinaryExpr(comparison) = apply("<", [column("a", data_type), literal]).expr else {
            panic!()
        };
        assert_eq!(*comparison.left, col("a"));
    }
}

#[test]
fn nesting_that_doubles_an_expression_is_refused() {
    let nested = (0..64).try_fold(column("a", Int32), |value, n| {
        call("nullif", vec![value, Typed::literal(n.into())], false, &settings())
    });
    assert_eq!(nested.unwrap_err().condition, "NOT_IMPLEMENTED");
}

#[test]
fn a_function_travels_with_its_type_mode_and_zone() {
    let to = data_type::structure([("a b`".to_owned(), data_type::map(STRING, data_type::timestamp()))]);
    let from = data_type::structure([("x".to_owned(), data_type::map(STRING, STRING))]);
    let functions = [false, true].map(|or_null| {
        let Expr::ScalarFunction(sent) =
            cast(column("a", from.clone()), &to, or_null, &settings()).unwrap().expr
        else {
            panic!()
        };
        let mut bytes = Vec::new();
        FunctionCodec.try_encode_udf(&sent.func, &mut bytes).unwrap();
        assert_eq!(FunctionCodec.try_decode_udf("", &bytes).unwrap(), sent.func);
        sent.func
    });
    assert_ne!(functions[0], functions[1]);
}

#[test]
fn show_prints_nulls_and_binaries_unlike_a_cast() {
    let value = apply(
        "array",
        [Typed::literal(ScalarValue::Binary(Some(vec![1, 0xAB]))), Typed::literal(ScalarValue::Null)],
    );
    let array = value.constant().unwrap().unwrap().to_array().unwrap();
    assert_eq!(display(&array, &settings()).unwrap(), ["[[01 AB], NULL]"]);
}

fn decimals() -> impl Strategy<Value = (i128, decimal::Shape)> {
    (1..=38, 0..=38, 0..=38, any::<i128>()).prop_map(
        |(precision, scale, digits, value): (i32, i32, i32, i128)| {
            (value % decimal::power(digits.min(precision)), (precision, scale.min(precision)))
        },
    )
}

proptest! {
    #![proptest_config(seeded())]

    #[test]
    fn every_date_has_fields_that_make_it_again(days: i32) {
        let date = calendar::Date::from_days(days);
        prop_assert_eq!(calendar::days(date.year(), date.month(), date.day()), Some(days));
        prop_assert_eq!(text::parse_date(&text::format_date(days)), Some(days));
    }

    #[test]
    fn a_printed_timestamp_reads_back(micros: i64) {
        prop_assert_eq!(text::parse_timestamp(&text::format_timestamp(micros, &Zone::UTC), &Zone::UTC), Some(micros));
    }

    #[test]
    fn a_printed_number_reads_back(double: f64, whole: i64, (unscaled, (precision, scale)) in decimals()) {
        for double in [double, whole as f64] {
            prop_assert_eq!(text::parse_double(&text::format_double(double)), Some(double));
        }
        let printed = text::format_decimal(unscaled, scale as i8);
        prop_assert_eq!(text::parse_decimal(&printed, precision as u8, scale as i8), Some(unscaled));
    }

    /// Any answer or refusal will do. A panic will not.
    #[test]
    fn odd_text_and_patterns_are_survived(
        text in "[-+0-9:. TZxepé]{0,24}",
        pattern in r"[yMdHhSXVGaé'\[\]()?*$%\\.0-9sf-]{0,10}",
        micros: i64,
    ) {
        let instant = Typed::literal(ScalarValue::TimestampMicrosecond(Some(micros), Some("UTC".into())));
        let (text, pattern) = (Typed::string(&text), Typed::string(&pattern));
        let casts = [Int32, Float64, Decimal128(38, 9), Date32, data_type::timestamp()].map(|to| cast(text.clone(), &to, false, &settings()).unwrap());
        let calls = ["to_timestamp", "split", "like", "regexp_extract"].map(|name| apply(name, [text.clone(), pattern.clone()]));
        let formats = [apply("date_format", [instant, pattern.clone()]), apply("format_string", [pattern, text])];
        for value in casts.into_iter().chain(calls).chain(formats) {
            let condition = value.constant().err().map(|error| error.condition);
            prop_assert_ne!(condition.as_deref(), Some("INTERNAL_ERROR"), "{}", value.sql);
        }
    }

    #[test]
    fn the_fast_decimal_loops_agree_with_wide_arithmetic((a, left) in decimals(), (b, right) in decimals()) {
        let types = [left, right].map(decimal::bounded);
        let args = [(a, &types[0]), (b, &types[1])].map(|(value, to)| Arc::new(Decimal128Array::from(vec![value]).with_data_type(to.clone())) as ArrayRef);
        for (name, op) in [("+", Op::Add), ("-", Op::Subtract), ("*", Op::Multiply)] {
            let returns = apply(name, types.clone().map(|data_type| column("a", data_type))).data_type;
            let (precision, scale) = decimal::shape(&returns).unwrap();
            let input = Input { args: &args, rows: 1, returns: &returns, mode: Mode::Try, zone: Zone::UTC };
            let result = registry::get(name).unwrap().kernel.as_ref().unwrap()(&input).unwrap();
            let expected = exactly(op, (a, left.1), (b, right.1), scale).filter(|value| decimal::fits(*value, precision));
            prop_assert_eq!(result.is_valid(0).then(|| natives::<i128>(&result).unwrap()[0]), expected);
        }
    }

    /// DataFusion hands groups on early when its input is sorted or its memory is short.
    #[test]
    fn partial_states_emitted_in_pieces_merge_to_the_same_result(
        rows in prop::collection::vec((0..4usize, prop::option::of(0..5i64)), 0..40),
        batch in 1..10usize,
        early in 0..4usize,
    ) {
        let (groups, values): (Vec<_>, Vec<_>) = rows.into_iter().unzip();
        let values: ArrayRef = Arc::new(Int64Array::from(values));
        let list = data_type::array(Int64);
        for (name, arity, returns) in [("sum", 1, Int64), ("last", 2, Int64), ("min_by", 2, Int64), ("collect_list", 1, list.clone()), ("collect_set", 1, list)] {
            let spec = Spec { inputs: vec![Int64; arity], returns, mode: Mode::Ansi };
            let [mut whole, mut partial, mut merged] = [(); 3].map(|()| {
                let mut state = registry::get(name).unwrap().aggregator.as_ref().unwrap()(spec.clone()).unwrap();
                state.grow(4);
                state
            });
            whole.update(&vec![values.clone(); arity], &groups).unwrap();
            for (at, groups) in groups.chunks(batch).enumerate() {
                partial.update(&vec![values.slice(at * batch, groups.len()); arity], groups).unwrap();
            }
            merged.merge(&partial.state(early).unwrap(), &Vec::from_iter(0..early)).unwrap();
            partial.discard(early).unwrap();
            merged.merge(&partial.state(4 - early).unwrap(), &Vec::from_iter(early..4)).unwrap();
            prop_assert_eq!(&merged.finish(4).unwrap(), &whole.finish(4).unwrap(), "{}", name);
        }
    }
}
