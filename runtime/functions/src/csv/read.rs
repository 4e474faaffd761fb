//! `from_csv` and `schema_of_csv`.

use arrow::array::{Array, ArrayRef};
use arrow::datatypes::DataType::{Null, Struct, Utf8View};
use firesteel_types::data_type::{self, STRING, sql_name};
use firesteel_types::{Result, SparkError};
use itertools::Itertools;

use super::{Guess, Notation, OF_FILES, Tokenizer};
use crate::call::Call;
use crate::coercion::Param::Any;
use crate::function::Function;
use crate::json::ddl;
use crate::kernel::Input;
use crate::options::{FromOptions, Options, Tolerance, check_corrupt_column};
use crate::text::values::{Cell, Parser, Spelling};
use crate::{Typed, error};

pub fn functions() -> Vec<Function> {
    vec![
        Function::scalar("from_csv")
            .takes([Any; 3])
            .optional(1)
            .schema_at(1)
            .named_by_first()
            .resolve(resolve)
            .kernel(from_csv),
        Function::scalar("schema_of_csv").takes([Any; 2]).optional(1).named_by_first().resolve(schema_of),
    ]
}

struct Reading {
    notation: Notation,
    tolerance: Tolerance,
}

impl FromOptions for Reading {
    fn new(spelling: Spelling, options: &mut Options) -> Result<Self> {
        options.without_effect(&OF_FILES);
        Ok(Self { notation: Notation::new(spelling, options)?, tolerance: Tolerance::new(options)? })
    }
}

impl Reading {
    /// None for an empty record or a comment.
    fn cells<'a>(&self, record: &'a str) -> Vec<Cell<'a>> {
        let (mut tokenizer, mut cells) =
            (Tokenizer::of_one_record(record, &self.notation.dialect), Vec::new());
        let is_skipped = record.is_empty() || self.notation.is_comment(record);
        while !is_skipped && (cells.is_empty() || tokenizer.next_field()) {
            cells.push(self.notation.cell(tokenizer.field()));
        }
        cells
    }
}

fn resolve(mut call: Call) -> Result<Typed> {
    let returns = call.arg_type(1);
    let Some(fields) = data_type::struct_fields(&returns) else {
        let message = format!("The schema of `from_csv` must be a struct, not \"{}\".", sql_name(&returns));
        return Err(SparkError::analysis("INVALID_SCHEMA.NON_STRUCT_TYPE", message));
    };
    if let Some(field) = fields.iter().find(|field| data_type::is_complex(field.data_type())) {
        let message = format!("CSV has no values of the type \"{}\".", sql_name(field.data_type()));
        return Err(SparkError::analysis("UNSUPPORTED_DATATYPE", message));
    }
    if !matches!(call.arg_type(0), Utf8View | Null) {
        return Err(call.wrong_type(0, "STRING"));
    }
    call.cast(0, &STRING)?;
    call.settings.check_text_format(&returns)?;
    check_corrupt_column(fields, &Reading::of_call(&mut call, 2)?.tolerance.corrupt_field)?;
    call.run(returns)
}

fn from_csv(input: &Input) -> Result<ArrayRef> {
    let Struct(fields) = input.returns else { return Err(error::unexpected(input.returns)) };
    let (reading, texts) = (Reading::of_batch(input)?, input.rows::<&str>()?.collect_vec());
    let (parser, wanted) =
        (Parser::new(&reading.notation.spelling)?, reading.tolerance.fields_to_parse(fields));
    let mut records = texts.iter().map(|text| reading.cells(text.unwrap_or_default())).collect_vec();
    let mut malformed =
        records.iter().map(|cells| !cells.is_empty() && cells.len() != wanted.len()).collect_vec();
    let mut columns = Vec::new();
    for (at, field) in wanted.iter().enumerate() {
        let cells = records.iter_mut().map(|cells| cells.get_mut(at).and_then(Option::take)).collect_vec();
        let column = parser.column(&cells, field.data_type())?;
        cells
            .iter()
            .enumerate()
            .for_each(|(row, cell)| malformed[row] |= cell.is_some() && column.is_null(row));
        columns.push(column);
    }
    reading.tolerance.settle(fields, columns, &texts, &malformed)
}

fn schema_of(mut call: Call) -> Result<Typed> {
    let text = call.constant_text(0)?;
    let text = text.ok_or_else(|| call.mismatch("UNEXPECTED_NULL", "the CSV must not be NULL"))?;
    let reading = Reading::of_call(&mut call, 1)?;
    let guesser = reading.notation.guesser()?;
    let fields = reading.cells(&text).into_iter().enumerate().map(|(at, cell)| {
        (
            format!("_c{at}"),
            cell.map_or(Guess::Unknown, |text| guesser.widen(Guess::Unknown, &text)).data_type(),
        )
    });
    call.becomes(Typed::string(&ddl(&data_type::structure(fields))))
}
