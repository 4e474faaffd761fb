//! The description of one function, which is all that adding one takes:
//!
//! ```text
//! Function::scalar("repeat").takes([Text, Int]).returns(STRING).kernel(|input| {
//!     input.map(|(text, times): (&str, i32)| …)
//! })
//! ```
//!
//! A function whose types depend on its arguments has `resolve` in place of `returns`.

use arrow::array::ArrayRef;
use arrow::datatypes::DataType;
use datafusion::common::ScalarValue;
use firesteel_types::Result;

use crate::Typed;
use crate::aggregate::{Groups, Spec};
use crate::call::Call;
use crate::coercion::Param;
use crate::kernel::{Input, Lambda};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    Scalar,
    Aggregate,
    Window,
    /// Gives an array of structs, each of which becomes a row.
    Generator,
}

/// When Spark calls a function's result nullable.
#[derive(Clone, Copy)]
pub enum Nulls {
    FromArguments,
    /// Also outside ANSI mode, where a failure gives NULL.
    OnFailure,
    Always,
    Never,
}

type Namer = Box<dyn Fn(&Call) -> String + Send + Sync>;
type Resolver = Box<dyn Fn(Call) -> Result<Typed> + Send + Sync>;
type Kernel = Box<dyn Fn(&Input) -> Result<ArrayRef> + Send + Sync>;
type LambdaKernel = fn(&Input, &[Lambda]) -> Result<ArrayRef>;
/// From the types of a call's values, those of each lambda's parameters.
type LambdaParameters = fn(&[DataType]) -> Option<Vec<Vec<DataType>>>;
type Aggregator = Box<dyn Fn(Spec) -> Result<Box<dyn Groups>> + Send + Sync>;

pub struct Function {
    pub name: &'static str,
    /// One that starts with `try_` gives NULL where the function would fail.
    pub aliases: &'static [&'static str],
    /// `None` for a kernel that only other functions use.
    pub kind: Option<Kind>,
    pub params: Vec<Param>,
    /// How many of the last parameters may be left out.
    pub optional: usize,
    /// Values for the last parameters. They appear in the column name.
    pub defaults: Vec<ScalarValue>,
    /// The type of any further arguments.
    pub rest: Option<Param>,
    pub nulls: Nulls,
    /// Ordinary values make it fail, so users guard it with a condition.
    pub partial: bool,
    /// Its last argument is the row's position, which the caller adds. See [`crate::needs_position`].
    pub positional: bool,
    /// Which argument describes the result's type. The caller turns it into a NULL of that type.
    pub schema_at: Option<usize>,
    pub lambdas: Option<(LambdaParameters, LambdaKernel)>,
    pub namer: Option<Namer>,
    pub resolver: Option<Resolver>,
    pub kernel: Option<Kernel>,
    pub aggregator: Option<Aggregator>,
}

impl Function {
    pub fn internal(name: &'static str) -> Self {
        Self {
            name,
            aliases: &[],
            kind: None,
            params: Vec::new(),
            optional: 0,
            defaults: Vec::new(),
            rest: None,
            nulls: Nulls::FromArguments,
            partial: false,
            positional: false,
            schema_at: None,
            lambdas: None,
            namer: None,
            resolver: None,
            kernel: None,
            aggregator: None,
        }
    }

    pub fn scalar(name: &'static str) -> Self {
        Self { kind: Some(Kind::Scalar), ..Self::internal(name) }
    }

    pub fn aggregate(name: &'static str) -> Self {
        Self { kind: Some(Kind::Aggregate), nulls: Nulls::Always, ..Self::internal(name) }
    }

    pub fn window(name: &'static str) -> Self {
        Self { kind: Some(Kind::Window), nulls: Nulls::Never, ..Self::internal(name) }
    }

    pub fn generator(name: &'static str) -> Self {
        Self { kind: Some(Kind::Generator), ..Self::internal(name) }
    }

    pub fn positional(self) -> Self {
        Self { positional: true, ..self }
    }

    pub fn schema_at(self, at: usize) -> Self {
        Self { schema_at: Some(at), ..self }
    }

    /// Lambdas follow the parameters.
    pub fn lambdas(self, parameters: LambdaParameters, kernel: LambdaKernel) -> Self {
        Self { lambdas: Some((parameters, kernel)), rest: Some(Param::Any), ..self }
    }

    pub fn aliases(self, aliases: &'static [&'static str]) -> Self {
        Self { aliases, ..self }
    }

    pub fn takes(self, params: impl Into<Vec<Param>>) -> Self {
        Self { params: params.into(), ..self }
    }

    pub fn optional(self, optional: usize) -> Self {
        Self { optional, ..self }
    }

    /// Gives the next of the last parameters a default.
    pub fn or_default(mut self, value: impl Into<ScalarValue>) -> Self {
        self.defaults.push(match value.into() {
            ScalarValue::Utf8(text) => ScalarValue::Utf8View(text),
            value => value,
        });
        self.optional += 1;
        self
    }

    pub fn rest(self, param: Param) -> Self {
        Self { rest: Some(param), ..self }
    }

    pub fn nulls(self, nulls: Nulls) -> Self {
        Self { nulls, ..self }
    }

    pub fn partial(self) -> Self {
        Self { partial: true, ..self }
    }

    /// Replaces the default column name, which is the call as written, in lower case.
    pub fn named(self, namer: impl Fn(&Call) -> String + Send + Sync + 'static) -> Self {
        Self { namer: Some(Box::new(namer)), ..self }
    }

    pub fn named_as(self, name: &'static str) -> Self {
        self.named(move |call| call.written_as(name))
    }

    /// Named by its first argument alone, without a schema or options.
    pub fn named_by_first(self) -> Self {
        self.named(|call| format!("{}({})", call.name, call.arg_name(0)))
    }

    /// Named in capitals, unless it is called by an alias.
    pub fn upper_case(self) -> Self {
        self.named(|call| match call.function.name {
            name if name == call.name => call.written_as(&name.to_uppercase()),
            _ => call.written_as(call.name),
        })
    }

    /// Named `(a + b)`, unless it is called by an alias that is a word.
    pub fn infix(self) -> Self {
        self.named(|call| match call.args.as_slice() {
            _ if call.name != call.function.name && call.name.starts_with(char::is_alphabetic) => {
                call.written_as(call.name)
            }
            [left, right] => format!("({} {} {})", left.sql, call.function.name, right.sql),
            _ => format!("({} {})", call.function.name, call.arg_name(0)),
        })
    }

    pub fn returns(self, data_type: DataType) -> Self {
        self.resolve(move |call| call.run(data_type.clone()))
    }

    /// Builds the expression from arguments that already have their parameters' types.
    pub fn resolve(self, resolver: impl Fn(Call) -> Result<Typed> + Send + Sync + 'static) -> Self {
        Self { resolver: Some(Box::new(resolver)), ..self }
    }

    pub fn kernel(self, kernel: impl Fn(&Input) -> Result<ArrayRef> + Send + Sync + 'static) -> Self {
        Self { kernel: Some(Box::new(kernel)), ..self }
    }

    pub fn aggregator(
        self,
        aggregator: impl Fn(Spec) -> Result<Box<dyn Groups>> + Send + Sync + 'static,
    ) -> Self {
        Self { aggregator: Some(Box::new(aggregator)), ..self }
    }
}
