//! Type names and column lists.

use arrow::datatypes::{DataType, Field, Fields};
use firesteel_types::data_type::{
    self as types, DEFAULT_TIME_PRECISION, MAX_DECIMAL_PRECISION, MAX_TIME_PRECISION,
};
use firesteel_types::interval::{Span, Unit};
use firesteel_types::{ErrorKind, Result, SparkError};
use sqlparser::keywords::Keyword;
use sqlparser::parser::Parser;
use sqlparser::tokenizer::Token;

use super::{MAX_NESTING, invalid, syntax, too_nested};

/// Consumes one type.
pub fn read(parser: &mut Parser) -> Result<DataType> {
    Reader::run(parser, |reader| reader.data_type(0))
}

/// Reads `a INT NOT NULL, b: STRING`.
pub fn columns(parser: &mut Parser) -> Result<Fields> {
    Reader::run(parser, |reader| reader.fields(0)).map(Fields::from)
}

pub fn precision_exceeded(precision: u64) -> SparkError {
    let message = format!("Decimal precision {precision} exceeds max precision {MAX_DECIMAL_PRECISION}.");
    SparkError::new(ErrorKind::Arithmetic, "DECIMAL_PRECISION_EXCEEDS_MAX_PRECISION", message)
}

struct Reader<'p, 'a> {
    parser: &'p mut Parser<'a>,
    /// The token `>>` has been consumed, and has closed only one type so far.
    has_spare_bracket: bool,
}

impl<'p, 'a> Reader<'p, 'a> {
    fn run<T>(parser: &'p mut Parser<'a>, read: impl FnOnce(&mut Self) -> Result<T>) -> Result<T> {
        let mut reader = Self { parser, has_spare_bracket: false };
        let parsed = read(&mut reader)?;
        if reader.has_spare_bracket { Err(invalid("a type has one `>` too many")) } else { Ok(parsed) }
    }

    fn data_type(&mut self, depth: usize) -> Result<DataType> {
        if depth > MAX_NESTING {
            return Err(too_nested());
        }
        let token = self.parser.next_token();
        let Token::Word(word) = &token.token else {
            return self.parser.expected("a type", token).map_err(syntax);
        };
        let name = word.value.to_uppercase();
        match name.as_str() {
            "ARRAY" | "MAP" | "STRUCT" => self.complex(&name, depth + 1),
            "INTERVAL" => self.interval(),
            "GEOMETRY" | "GEOGRAPHY" => Err(SparkError::unsupported(format_args!("the type {name}"))),
            _ => self.simple(&name),
        }
    }

    fn simple(&mut self, name: &str) -> Result<DataType> {
        let mut sizes = Vec::new();
        if self.parser.consume_token(&Token::LParen) {
            sizes = self.parser.parse_comma_separated(Parser::parse_literal_uint).map_err(syntax)?;
            self.parser.expect_token(&Token::RParen).map_err(syntax)?;
        }
        Ok(match (name, sizes.as_slice()) {
            ("VOID", []) => DataType::Null,
            ("BOOLEAN", []) => DataType::Boolean,
            ("TINYINT" | "BYTE", []) => DataType::Int8,
            ("SMALLINT" | "SHORT", []) => DataType::Int16,
            ("INT" | "INTEGER", []) => DataType::Int32,
            ("BIGINT" | "LONG", []) => DataType::Int64,
            ("FLOAT" | "REAL", []) => DataType::Float32,
            ("DOUBLE", []) => DataType::Float64,
            ("DECIMAL" | "DEC" | "NUMERIC", [] | [_] | [_, _]) => {
                decimal(*sizes.first().unwrap_or(&10), *sizes.get(1).unwrap_or(&0))?
            }
            // Outside a stored table, Spark treats CHAR and VARCHAR as strings.
            ("STRING", []) | ("CHAR" | "CHARACTER" | "VARCHAR", [_]) => self.string()?,
            ("CHAR" | "CHARACTER" | "VARCHAR", []) => {
                return Err(refusal(
                    "DATATYPE_MISSING_SIZE",
                    format!("The type {name} needs a length, as in {name}(10)."),
                ));
            }
            ("BINARY", []) => types::BINARY,
            ("DATE", []) => DataType::Date32,
            ("TIME", [] | [_]) => self.time(sizes.first().copied())?,
            ("TIMESTAMP", [] | [6]) if self.has_no_zone() => types::TIMESTAMP_NTZ,
            ("TIMESTAMP", [] | [6]) => {
                let _ = self.parser.parse_keywords(&[
                    Keyword::WITH,
                    Keyword::LOCAL,
                    Keyword::TIME,
                    Keyword::ZONE,
                ]);
                types::timestamp()
            }
            ("TIMESTAMP_LTZ", [] | [6]) => types::timestamp(),
            ("TIMESTAMP_NTZ", [] | [6]) => types::TIMESTAMP_NTZ,
            ("TIMESTAMP" | "TIMESTAMP_LTZ" | "TIMESTAMP_NTZ", [digits]) => {
                return Err(SparkError::unsupported(format_args!("the type {name}({digits})")));
            }
            ("VARIANT", []) => types::variant(),
            _ => return Err(refusal("UNSUPPORTED_DATATYPE", format!("Unsupported data type \"{name}\"."))),
        })
    }

    fn has_no_zone(&mut self) -> bool {
        self.parser.parse_keywords(&[Keyword::WITHOUT, Keyword::TIME, Keyword::ZONE])
    }

    fn string(&mut self) -> Result<DataType> {
        if self.parser.parse_keyword(Keyword::COLLATE) {
            firesteel_functions::check_collation(
                &self.parser.parse_object_name(false).map_err(syntax)?.to_string(),
            )?;
        }
        Ok(types::STRING)
    }

    fn time(&mut self, precision: Option<u64>) -> Result<DataType> {
        self.has_no_zone();
        match precision.map_or(Ok(DEFAULT_TIME_PRECISION), u8::try_from) {
            Ok(precision @ ..=MAX_TIME_PRECISION) => Ok(types::time(precision)),
            _ => Err(refusal(
                "UNSUPPORTED_TIME_PRECISION",
                format!("The precision of a TIME is from 0 to {MAX_TIME_PRECISION}."),
            )),
        }
    }

    fn interval(&mut self) -> Result<DataType> {
        let Some(first) = self.unit() else { return Ok(types::CALENDAR_INTERVAL) };
        if !self.parser.parse_keyword(Keyword::TO) {
            return Ok(Span::only(first).data_type());
        }
        let span = self.unit().filter(|last| *last != first).and_then(|last| Span::new(first, last));
        span.map(Span::data_type)
            .ok_or_else(|| invalid("an interval's last field must be a finer one of the same kind"))
    }

    fn unit(&mut self) -> Option<Unit> {
        Unit::parse(&self.parser.peek_token_ref().to_string()).inspect(|_| self.parser.advance_token())
    }

    fn complex(&mut self, name: &str, depth: usize) -> Result<DataType> {
        if name == "STRUCT"
            && (self.parser.consume_token(&Token::Neq) || self.parser.consume_tokens(&[Token::Lt, Token::Gt]))
        {
            return Ok(types::structure([]));
        }
        if !self.parser.consume_token(&Token::Lt) {
            let message = format!("The type {name} must say what it holds, between `<` and `>`.");
            return Err(refusal(&format!("INCOMPLETE_TYPE_DEFINITION.{name}"), message));
        }
        let data_type = match name {
            "ARRAY" => types::array(self.data_type(depth)?),
            "MAP" => {
                let key = self.data_type(depth)?;
                self.parser.expect_token(&Token::Comma).map_err(syntax)?;
                types::map(key, self.data_type(depth)?)
            }
            _ => types::structure(
                self.fields(depth)?.iter().map(|field| (field.name().clone(), field.data_type().clone())),
            ),
        };
        if !std::mem::take(&mut self.has_spare_bracket) {
            self.has_spare_bracket = self.parser.consume_token(&Token::ShiftRight);
            if !self.has_spare_bracket {
                self.parser.expect_token(&Token::Gt).map_err(syntax)?;
            }
        }
        Ok(data_type)
    }

    fn fields(&mut self, depth: usize) -> Result<Vec<Field>> {
        let mut fields = vec![self.field(depth)?];
        while !self.has_spare_bracket && self.parser.consume_token(&Token::Comma) {
            fields.push(self.field(depth)?);
        }
        Ok(fields)
    }

    fn field(&mut self, depth: usize) -> Result<Field> {
        let name = self.parser.parse_identifier().map_err(syntax)?.value;
        let _ = self.parser.consume_token(&Token::Colon);
        let field = Field::new(name, self.data_type(depth)?, true);
        if self.has_spare_bracket {
            return Ok(field);
        }
        let field = field.with_nullable(!self.parser.parse_keywords(&[Keyword::NOT, Keyword::NULL]));
        if !self.parser.parse_keyword(Keyword::COMMENT) {
            return Ok(field);
        }
        let metadata = serde_json::json!({ "comment": self.parser.parse_literal_string().map_err(syntax)? });
        Ok(field.with_metadata([(types::METADATA_KEY.to_owned(), metadata.to_string())].into()))
    }
}

fn refusal(condition: &str, message: String) -> SparkError {
    SparkError::new(ErrorKind::Parse, condition, message)
}

fn decimal(precision: u64, scale: u64) -> Result<DataType> {
    match (u8::try_from(precision), u8::try_from(scale)) {
        (Ok(precision @ 1..=MAX_DECIMAL_PRECISION), Ok(scale)) if scale <= precision => {
            Ok(DataType::Decimal128(precision, scale.cast_signed()))
        }
        _ if precision > MAX_DECIMAL_PRECISION.into() => Err(precision_exceeded(precision)),
        _ => Err(invalid(format_args!("DECIMAL({precision},{scale}) needs a scale from 0 to its precision"))),
    }
}
