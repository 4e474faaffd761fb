//! Functions of a row's position. With a seed, random ones give the numbers that Spark gives in the same
//! partition and place.

use std::any::Any;
use std::collections::VecDeque;

use arrow::array::ArrayRef;
use arrow::datatypes::DataType::{self, Float64, Int32, Int64};
use datafusion::common::ScalarValue;
use firesteel_types::data_type::STRING;
use firesteel_types::{Result, SparkError};
use itertools::Itertools;
use parking_lot::Mutex;
use rand_mt::Mt;
use uuid::Builder;

use super::hash::murmur3;
use crate::call::Call;
use crate::coercion::{self, Param};
use crate::function::{Function, Nulls};
use crate::kernel::{Input, Output, check_length};
use crate::{Typed, cast};

const ROW_BITS: u32 = 33;

pub fn functions() -> Vec<Function> {
    let of_position = |name| Function::scalar(name).positional().nulls(Nulls::Never);
    let seeded = |name, returns: DataType| {
        of_position(name)
            .takes([Param::Any])
            .optional(1)
            .resolve(move |call| with_seed(call, 0)?.run(returns.clone()))
    };
    vec![
        of_position("monotonically_increasing_id").returns(Int64).kernel(|input| input.column(0)),
        of_position("spark_partition_id")
            .upper_case()
            .returns(Int32)
            .kernel(|input| input.map(|position: i64| (position >> ROW_BITS) as i32)),
        seeded("rand", Float64)
            .aliases(&["random"])
            .named_as("rand")
            .kernel(|input| draw(input, ("rand", 0), XorShift::new, XorShift::double)),
        seeded("randn", Float64).kernel(|input| draw(input, ("randn", 0), XorShift::new, XorShift::gaussian)),
        seeded("uuid", STRING).named(|_| "uuid()".to_owned()).kernel(|input| {
            draw(input, ("uuid", 0), |seed| Mt::new_with_key([(seed >> 32) as u32, seed as u32]), uuid)
        }),
        of_position("randstr").takes([Param::Int, Param::Any]).optional(1).kernel(random_strings).resolve(
            |call| match call.constant(0)? {
                ScalarValue::Int32(Some(0..)) => with_seed(call, 1)?.run(STRING),
                _ => Err(call.mismatch("VALUE_OUT_OF_RANGE", "the length must be a number from 0")),
            },
        ),
        of_position("uniform").takes([Param::Number, Param::Number, Param::Any]).optional(1).resolve(uniform),
        of_position("shuffle")
            .takes([Param::Array, Param::Any])
            .optional(1)
            .nulls(Nulls::FromArguments)
            .named(|call| format!("shuffle({})", call.arg_name(0)))
            .resolve(|call| with_seed(call, 1)?.run_keeping_type())
            .kernel(shuffle),
    ]
}

/// Makes the argument `at`, which only the position follows, a `BIGINT`. Without one a seed is picked.
fn with_seed(mut call: Call, at: usize) -> Result<Call> {
    if call.args.len() == at + 1 {
        call.args.insert(at, Typed::literal(fastrand::i64(..).into()));
    }
    let varies = || {
        SparkError::analysis(
            "SEED_EXPRESSION_IS_UNFOLDABLE",
            format!("The seed of {} must be a constant.", call.sql),
        )
    };
    let seed = match call.args[at].constant()?.ok_or_else(varies)? {
        ScalarValue::Int32(seed) => seed.map(i64::from),
        ScalarValue::Int64(seed) => seed,
        ScalarValue::Null => None,
        _ => return Err(call.wrong_type(at, "INT or BIGINT")),
    };
    call.args[at] = Typed::literal(seed.unwrap_or(0).into());
    Ok(call)
}

fn uniform(mut call: Call) -> Result<Typed> {
    (0..2).try_for_each(|at| call.constant(at).map(drop))?;
    let returns =
        coercion::wider_type(&call.arg_type(0), &call.arg_type(1), call.settings).unwrap_or(Float64);
    (0..2).try_for_each(|at| call.cast(at, &Float64))?;
    let fraction = call.args.split_off(2);
    let (fraction, [low, high]) = (call.apply("rand", fraction)?, call.take()?);
    let above = call.apply("*", [call.apply("-", [high, low.clone()])?, fraction])?;
    call.becomes(cast::implicit(call.apply("+", [low, above])?, &returns, call.mode, call.settings)?)
}

#[derive(Clone)]
struct XorShift {
    state: u64,
    /// Normal numbers come in pairs.
    spare: Option<f64>,
}

impl XorShift {
    fn new(seed: i64) -> Self {
        let low = murmur3(&seed.to_be_bytes(), 0x3c07_4a61);
        Self { state: u64::from(murmur3(&seed.to_be_bytes(), low)) << 32 | u64::from(low), spare: None }
    }

    fn bits(&mut self, count: u32) -> u64 {
        self.state ^= self.state << 21;
        self.state ^= self.state >> 35;
        self.state ^= self.state << 4;
        self.state & ((1 << count) - 1)
    }

    fn double(&mut self) -> f64 {
        ((self.bits(26) << 27) + self.bits(27)) as f64 / (1_u64 << 53) as f64
    }

    /// By the polar method.
    fn gaussian(&mut self) -> f64 {
        loop {
            if let Some(spare) = self.spare.take() {
                return spare;
            }
            let (x, y) = (2.0 * self.double() - 1.0, 2.0 * self.double() - 1.0);
            let square = x * x + y * y;
            if square < 1.0 && square != 0.0 {
                let factor = (-2.0 * libm::log(square) / square).sqrt();
                self.spare = Some(y * factor);
                return x * factor;
            }
        }
    }
}

fn uuid(twister: &mut Mt) -> String {
    let bits = (0..4).fold(0, |bits, _| bits << 32 | u128::from(twister.next_u32()));
    Builder::from_random_bytes(bits.to_be_bytes()).into_uuid().to_string()
}

fn random_strings(input: &Input) -> Result<ArrayRef> {
    const ALPHABET: &[u8] = b"0123456789abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ";
    let length = input.rows::<i32>()?.next().flatten().unwrap_or(0);
    check_length(input.rows.saturating_mul(length as usize))?;
    let letter =
        |random: &mut XorShift| char::from(ALPHABET[(random.bits(32) as i32 % 62).unsigned_abs() as usize]);
    draw(&input.skip(1), ("randstr", length), XorShift::new, |random| {
        (0..length).map(|_| letter(random)).collect::<String>()
    })
}

fn shuffle(input: &Input) -> Result<ArrayRef> {
    let seeds = input.skip(1).rows::<(i64, i64)>()?.flatten().collect_vec();
    let shuffled = input.arrays(0)?.select(|row, range| {
        let ((seed, position), mut order) = (seeds[row], range.collect_vec());
        fastrand::Rng::with_seed(XorShift::new(seed).state ^ position as u64).shuffle(&mut order);
        Ok(Some(order))
    });
    shuffled?.into_column()
}

/// Tells apart the ways in which a row uses up a generator.
type Use = (&'static str, i32);

/// A generator as it is before the row at `position`.
struct Bookmark {
    stream: (Use, i64),
    position: i64,
    generator: Box<dyn Any + Send>,
}

/// Where recent batches ended. Without one, a generator runs from its partition's start to the same result.
static BOOKMARKS: Mutex<VecDeque<Bookmark>> = Mutex::new(VecDeque::new());
const MAX_BOOKMARKS: usize = 1024;

/// Takes a seed and positions. Each partition has a generator of its own, which every row moves on.
fn draw<G: Clone + Send + 'static, T: Output>(
    input: &Input,
    how: Use,
    start: fn(i64) -> G,
    next: impl Fn(&mut G) -> T,
) -> Result<ArrayRef> {
    let reaches = |from: i64, to: i64| from >> ROW_BITS == to >> ROW_BITS && from <= to;
    let resume = |seed: i64, position: i64| {
        let bookmarks = BOOKMARKS.lock();
        let usable =
            bookmarks.iter().filter(|mark| mark.stream == (how, seed) && reaches(mark.position, position));
        let nearest = usable.max_by_key(|mark| mark.position);
        let partition = position >> ROW_BITS;
        nearest
            .and_then(|mark| Some((seed, mark.position, mark.generator.downcast_ref::<G>()?.clone())))
            .unwrap_or_else(|| (seed, partition << ROW_BITS, start(seed.wrapping_add(partition))))
    };
    let mut cursor: Option<(i64, i64, G)> = None;
    let values = input.map(|(seed, position): (i64, i64)| {
        cursor.take_if(|(_, at, _)| !reaches(*at, position));
        let (_, at, generator) = cursor.get_or_insert_with(|| resume(seed, position));
        (*at..position).for_each(|_| drop(next(generator)));
        *at = position + 1;
        next(generator)
    });
    if let Some((seed, position, generator)) = cursor {
        let mut bookmarks = BOOKMARKS.lock();
        bookmarks.truncate(MAX_BOOKMARKS - 1);
        bookmarks.push_front(Bookmark { stream: (how, seed), position, generator: Box::new(generator) });
    }
    values
}
