//! The operands of operators: literals, columns, brackets, `CASE`, and what may follow any of them.

use arrow::datatypes::DataType;
use firesteel_types::{Result, SparkError};
use sqlparser::ast::Value;
use sqlparser::tokenizer::Token;

use super::names::literal_name;
use super::tokens::MAX_TOKENS;
use super::{Grammar, data_type, interval, literal, syntax};
use crate::plan::{Expr, Name};

const TYPED_LITERALS: &[&str] = &["DATE", "TIME", "TIMESTAMP", "TIMESTAMP_LTZ", "TIMESTAMP_NTZ"];

impl Grammar<'_> {
    pub(super) fn primary(&mut self) -> Result<Expr> {
        let token = match self.peek(0) {
            Token::Word(_) => return self.after_word(),
            Token::LParen => return self.after_bracket(),
            Token::Mul => return self.star(Name::new()),
            Token::SingleQuotedString(_) => return Ok(Expr::string(&self.adjacent_strings())),
            Token::Number(digits, _) => literal::number(digits),
            Token::HexStringLiteral(digits) => literal::value(&Value::HexStringLiteral(digits.clone())),
            Token::Placeholder(marker) if marker.starts_with('?') => self.parameters.value(marker),
            Token::Colon if let Token::Word(name) = self.peek(1) => {
                let value = self.parameters.value(&format!(":{}", name.value));
                self.advance();
                value
            }
            _ => Err(self.expected("an expression")),
        };
        self.advance();
        token
    }

    fn adjacent_strings(&mut self) -> String {
        let mut text = String::new();
        while let Token::SingleQuotedString(part) = self.peek(0) {
            text += part;
            self.advance();
        }
        text
    }

    fn after_word(&mut self) -> Result<Expr> {
        if matches!(self.peek(1), Token::SingleQuotedString(_))
            && let Some(type_name) = self.eat_one_of(TYPED_LITERALS)
        {
            return literal::typed(&type_name.to_lowercase(), &self.adjacent_strings());
        }
        if self.at("INTERVAL")
            && let Some(text) = self.tokens.maybe_parse(interval::read).map_err(syntax)?
        {
            return literal::typed("interval", &text);
        }
        if let Some(word) = self.eat_one_of(&["NULL", "TRUE", "FALSE"]) {
            return literal::value(&if word == "NULL" {
                Value::Null
            } else {
                Value::Boolean(word == "TRUE")
            });
        }
        if self.is_ahead(1, "->") {
            let parameter = self.identifier()?;
            return self.lambda(vec![parameter]);
        }
        if self.at("CASE") && !self.is_end(1) && !self.is_one_of(1, &[",", ")", ".", "=", "FROM", "AS"]) {
            return self.case();
        }
        if self.at("EXISTS (") && self.at_query(1) {
            self.advance();
            return self.bracketed(Self::query).map(Expr::Exists);
        }
        if self.at("IDENTIFIER (") && !self.is_one_of(self.after(1), &[".", "("]) {
            self.advance();
            let text = self.bracketed(Self::expr)?;
            return Ok(match literal_name(&text) {
                Ok(name) => Expr::Column { name, plan: None },
                Err(_) => Expr::Identifier(Box::new(text)),
            });
        }
        let mut name = self.name_parts()?;
        while self.eat(".") {
            if self.at("*") {
                return self.star(name);
            }
            name.extend(self.name_parts()?);
        }
        if self.at("(") { self.call(name) } else { Ok(Expr::Column { name, plan: None }) }
    }

    fn after_bracket(&mut self) -> Result<Expr> {
        if self.is_ahead(self.after(0), "->") {
            let parameters = self.bracketed_list(Self::identifier)?;
            return self.lambda(parameters);
        }
        if self.at_subquery() {
            return self.bracketed(Self::query).map(Expr::ScalarSubquery);
        }
        match <[Expr; 1]>::try_from(self.bracketed_list(Self::named_expr)?) {
            Ok([Expr::Alias { .. }]) => Err(super::invalid("an expression in brackets cannot have an alias")),
            Ok([only]) => Ok(only),
            Err(fields) => Ok(Expr::call("struct", fields)),
        }
    }

    fn lambda(&mut self, parameters: Vec<String>) -> Result<Expr> {
        self.expect("->")?;
        Ok(Expr::Lambda { parameters, body: Box::new(self.expr()?) })
    }

    fn star(&mut self, qualifier: Name) -> Result<Expr> {
        self.expect("*")?;
        if self.at("EXCEPT (") && !self.at_query(1) {
            self.advance();
            return Ok(Expr::StarExcept { qualifier, names: self.bracketed_list(Self::name)? });
        }
        Ok(Expr::Star { qualifier, plan: None })
    }

    fn case(&mut self) -> Result<Expr> {
        self.expect("CASE")?;
        let before = self.position() + self.copied;
        let operand = (!self.at("WHEN")).then(|| self.expr()).transpose()?;
        let operand_size = self.position() + self.copied - before;
        let mut args = Vec::new();
        while args.is_empty() || self.at("WHEN") {
            self.expect("WHEN")?;
            self.note_copy(operand_size)?;
            let condition = self.expr()?;
            args.push(
                operand
                    .iter()
                    .fold(condition, |value, operand| Expr::call("=", vec![operand.clone(), value])),
            );
            self.expect("THEN")?;
            args.push(self.expr()?);
        }
        args.extend(self.clause("ELSE", Self::expr)?);
        self.expect("END").map(|()| Expr::call("when", args))
    }

    /// Copies of copies would double the plan at each level.
    pub(super) fn note_copy(&mut self, tokens: usize) -> Result<()> {
        self.copied += tokens;
        if self.copied > MAX_TOKENS {
            let message = "The statement is too large once the parts that it repeats are written out.";
            return Err(SparkError::analysis("PLAN_TOO_LARGE", message));
        }
        Ok(())
    }

    pub(super) fn data_type(&mut self) -> Result<DataType> {
        data_type::read(&mut self.tokens)
    }

    /// Subscripts, fields, `::` casts, paths into variants and collations.
    pub(super) fn suffixes(&mut self, mut expr: Expr) -> Result<Expr> {
        let extract = |expr, key| Expr::Extract { expr: Box::new(expr), key: Box::new(key) };
        while let Some(suffix) = self.eat_one_of(&["[", ".", "::", ":", "COLLATE"]) {
            expr = match suffix {
                "[" => {
                    let key = self.value()?;
                    self.expect("]").map(|()| extract(expr, key))?
                }
                "." => extract(expr, Expr::string(&self.identifier()?)),
                "::" => expr.cast(&self.data_type()?),
                ":" => self.variant_path(expr)?,
                _ => Expr::call("collate", vec![expr, Expr::string(&self.name()?.join("."))]),
            };
            self.grow()?;
        }
        Ok(expr)
    }

    /// The part of `v:a.b[0]['c']` after the colon. The result is named after the last field.
    fn variant_path(&mut self, variant: Expr) -> Result<Expr> {
        let (mut path, mut name) = ("$".to_owned(), String::new());
        while path == "$" || self.eat(".") || self.at("[") {
            let is_bracketed = self.eat("[");
            if let Token::Number(index, _) = self.peek(0) {
                path += &format!("[{index}]");
                self.advance();
            } else {
                name = if is_bracketed { self.string()? } else { self.identifier()? };
                path += &format!("['{name}']");
            }
            if is_bracketed {
                self.expect("]")?;
            }
        }
        Ok(Expr::call("variant_get", vec![variant, Expr::string(&path)]).alias(&name))
    }
}
