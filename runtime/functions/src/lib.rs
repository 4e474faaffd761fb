//! Spark's functions, operators and casts, as DataFusion expressions with every coercion spelled out.
//!
//! A function is one entry in its family's table (see [`function`]): its parameters, its result and a
//! kernel over Arrow arrays. Where DataFusion's own operator means the same, that is emitted instead,
//! because the optimizer can prune, push down and join on it.

mod aggregate;
mod calendar;
mod call;
mod cast;
mod clock;
mod codec;
mod coercion;
mod collation;
pub mod csv;
mod date_patterns;
mod decimal;
mod error;
mod function;
mod generator;
mod interval;
pub mod json;
mod kernel;
pub mod options;
mod registry;
mod scalar;
mod settings;
mod subquery;
#[cfg(test)]
mod tests;
pub mod text;
mod time_of_day;
mod typed;
mod variant;
mod window;
pub mod xml;
mod zone;

pub use call::{call, lambda_parameters};
pub use cast::{cast, display};
pub use clock::set_clock;
pub use codec::FunctionCodec;
pub use coercion::{holds, is_orderable, unify};
pub use collation::check_collation;
pub use function::Kind;
pub use interval::Period;
pub use registry::{function_names, kind, needs_position, schema_position};
pub use scalar::{extract, grouping_key, nth_field, text_in_order, update_field};
pub use settings::{Settings, TimeParser};
pub use subquery::only_value;
pub use typed::Typed;
pub use zone::Zone;
