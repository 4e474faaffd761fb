//! The statements that make, change and drop temporary views, functions and variables, from their second word on.
//! `None` is a form that we lack.

use arrow::datatypes::Schema;
use firesteel_types::{Result, SparkError};
use serde_json::json;
use sqlparser::tokenizer::Token;

use super::query::rename_columns;
use super::storage::DATABASE;
use super::{Grammar, data_type, invalid, refusal};
use crate::plan::{
    Command, Expr, FunctionBody, Node, Parameter, Query, Read, SqlFunction, ViewName, in_session,
};

/// What a function may say of itself, none of which changes its results.
const CHARACTERISTICS: &[&str] =
    &["LANGUAGE SQL", "DETERMINISTIC", "NOT DETERMINISTIC", "CONTAINS SQL", "READS SQL DATA"];

impl Grammar<'_> {
    pub(super) fn create(&mut self) -> Result<Option<Command>> {
        let (replace, global) = (self.eat("OR REPLACE"), self.eat("GLOBAL"));
        if !self.eat_any(&["TEMP", "TEMPORARY"]) {
            return Ok(if global { None } else { self.create_stored(replace)?.map(Command::from) });
        }
        let Some(kind) = self.eat_one_of(&["VIEW", "FUNCTION"]) else { return Ok(None) };
        if self.at("IF NOT EXISTS") {
            return Err(invalid(format_args!(
                "a temporary {} cannot have IF NOT EXISTS",
                kind.to_lowercase()
            )));
        }
        let name = self.name()?;
        let name = in_session(&name).map(str::to_owned).ok_or_else(|| {
            let message = format!("The name of a temporary object has one part, unlike {}.", name.join("."));
            refusal("INVALID_TEMP_OBJ_QUALIFIER", message)
        })?;
        Ok(Some(match kind {
            "VIEW" => self.view(ViewName { name, global }, replace)?,
            _ => Command::CreateFunction { function: Box::new(self.function(name)?), replace },
        }))
    }

    pub(super) fn drop(&mut self) -> Result<Option<Command>> {
        if self.at("TABLE") || self.is_one_of(0, DATABASE) {
            return Ok(Some(self.drop_stored()?.into()));
        }
        let _ = self.eat_any(&["TEMP", "TEMPORARY"]);
        let Some(kind) = self.eat_one_of(&["VIEW", "FUNCTION", "VARIABLE", "VAR"]) else {
            return Ok(None);
        };
        let (if_exists, name) = (self.eat("IF EXISTS"), self.name()?);
        Ok(Some(match kind {
            "VIEW" => Command::DropView { name, if_exists },
            "FUNCTION" => Command::DropFunction { name, if_exists },
            _ => Command::DropVariable { name, if_exists },
        }))
    }

    pub(super) fn cache(&mut self) -> Result<Option<Command>> {
        let lazy = self.eat("LAZY");
        if !self.eat("TABLE") {
            return Ok(None);
        }
        let (name, mut level) = (self.name()?, None);
        for (key, value) in self.options()? {
            if !key.eq_ignore_ascii_case("storageLevel") {
                return Err(SparkError::unsupported(format_args!("the option `{key}` of CACHE TABLE")));
            }
            level = Some(value.to_uppercase());
        }
        let query = (self.eat("AS") || !self.is_end(0)).then(|| self.query()).transpose()?;
        Ok(Some(Command::Cache { name, query, level, lazy }))
    }

    fn view(&mut self, name: ViewName, replace: bool) -> Result<Command> {
        if self.is_ahead(if self.at("(") { self.after(0) } else { 0 }, "USING") {
            return Ok(Command::CreateView { name, query: Node::Read(self.files()?).into(), replace });
        }
        let columns = self.view_columns()?;
        self.clause("COMMENT", Self::string)?;
        Ok(Command::DefineView { name, query: self.view_body(columns)?, replace })
    }

    /// Each with its comment.
    pub(super) fn view_columns(&mut self) -> Result<Vec<(String, Option<String>)>> {
        let column = |own: &mut Self| Ok((own.identifier()?, own.clause("COMMENT", Self::string)?));
        if self.at("(") { self.bracketed_list(column) } else { Ok(Vec::new()) }
    }

    pub(super) fn view_body(&mut self, columns: Vec<(String, Option<String>)>) -> Result<Query> {
        self.expect("AS")?;
        let names = columns.iter().map(|(name, _)| name.clone()).collect();
        Ok(with_comments(rename_columns(self.whole_query()?, names), columns))
    }

    /// `[(columns)] USING format [OPTIONS (…)]`.
    fn files(&mut self) -> Result<Read> {
        let mut read = Read::default();
        if self.at("(") {
            read.schema = Some(Schema::new(self.bracketed(|own| data_type::columns(&mut own.tokens))?));
        }
        self.expect("USING")?;
        read.format = Some(self.name()?.join("."));
        for (key, value) in self.options()? {
            match key.eq_ignore_ascii_case("path") {
                true => read.paths.push(value),
                false => read.options.push((key, value)),
            }
        }
        Ok(read)
    }

    pub(super) fn options(&mut self) -> Result<Vec<(String, String)>> {
        Ok(self.clause("OPTIONS", |own| own.bracketed_list(Self::option))?.unwrap_or_default())
    }

    pub(super) fn option(&mut self) -> Result<(String, String)> {
        let key = self.option_text()?;
        self.eat("=");
        Ok((
            key,
            self.eat_one_of(&["true", "false"])
                .map_or_else(|| self.option_text(), |truth| Ok(truth.to_owned()))?,
        ))
    }

    pub(super) fn option_text(&mut self) -> Result<String> {
        match self.peek(0).clone() {
            Token::SingleQuotedString(text) | Token::Number(text, _) => {
                self.advance();
                Ok(text)
            }
            _ => Ok(self.name()?.join(".")),
        }
    }

    fn function(&mut self, name: String) -> Result<SqlFunction> {
        if self.at("AS") {
            return Err(SparkError::unsupported("a function that is a JVM class"));
        }
        let parameters = self.bracketed_items(Self::parameter)?;
        let is_table = self.eat("RETURNS TABLE");
        let columns =
            if is_table && self.at("(") { self.bracketed_list(Self::parameter)? } else { Vec::new() };
        let returns = self.clause("RETURNS", Self::data_type)?;
        while self.eat_any(CHARACTERISTICS) || self.clause("COMMENT", Self::string)?.is_some() {}
        self.expect("RETURN")?;
        if !is_table {
            let value = if self.at_query(0) && !self.at("(") {
                Expr::ScalarSubquery(self.query()?)
            } else {
                self.expr()?
            };
            return Ok(SqlFunction {
                name,
                parameters,
                body: FunctionBody::Scalar(returns.iter().fold(value, Expr::cast)),
            });
        }
        let mut query =
            rename_columns(self.query()?, columns.iter().map(|column| column.name.clone()).collect());
        if !columns.is_empty() {
            let exprs =
                columns.iter().map(|column| Expr::column(&column.name).cast(&column.data_type)).collect();
            query = Node::Project { input: query, exprs }.into();
        }
        Ok(SqlFunction { name, parameters, body: FunctionBody::Table(query) })
    }

    fn parameter(&mut self) -> Result<Parameter> {
        let (name, data_type) = (self.identifier()?, self.data_type()?);
        let default = self.clause("DEFAULT", Self::expr)?;
        self.clause("COMMENT", Self::string)?;
        Ok(Parameter { name, data_type, default })
    }

    pub(super) fn declare(&mut self) -> Result<Command> {
        let replace = self.eat("OR REPLACE");
        let _ = self.is_word(1) && self.eat_any(&["VARIABLE", "VAR"]);
        let names = self.list(Self::name)?;
        let data_type = (self.is_word(0) && !self.at("DEFAULT")).then(|| self.data_type()).transpose()?;
        let default = self.eat_any(&["DEFAULT", "="]).then(|| self.expr()).transpose()?;
        if data_type.is_none() && default.is_none() {
            let message = "A variable needs a type or a default.";
            return Err(refusal("INVALID_SQL_SYNTAX.VARIABLE_TYPE_OR_DEFAULT_REQUIRED", message));
        }
        Ok(Command::Declare { names, data_type, default: default.map(Box::new), replace })
    }

    /// From the word after `SET VARIABLE` on.
    pub(super) fn assign(&mut self) -> Result<Command> {
        if self.at("(") {
            let names = self.bracketed_list(Self::name)?;
            self.expect("=")?;
            return Ok(Command::Assign { names, query: self.bracketed(Self::query)? });
        }
        let assignments = self.list(|own| {
            let name = own.name()?;
            own.expect("=")?;
            let value = if own.eat("DEFAULT") { Expr::Default(name.clone()) } else { own.expr()? };
            Ok((name, value))
        })?;
        let (names, exprs) = assignments.into_iter().unzip();
        Ok(Command::Assign { names, query: Node::Project { input: Node::OneRow.into(), exprs }.into() })
    }

    pub(super) fn execute_immediate(&mut self) -> Result<Command> {
        self.expect("IMMEDIATE")?;
        let sql = Box::new(self.expr()?);
        let into = self.clause("INTO", |own| own.list(Self::name))?.unwrap_or_default();
        let args = match self.eat("USING") {
            true if self.at("(") && self.is_end(self.after(0)) => self.bracketed_list(Self::named_expr)?,
            true => self.list(Self::named_expr)?,
            false => Vec::new(),
        };
        Ok(Command::ExecuteImmediate { sql, args, into })
    }
}

fn with_comments(input: Query, columns: Vec<(String, Option<String>)>) -> Query {
    let commented = |(name, comment): (String, Option<String>)| {
        let json = json!({ "comment": comment? }).to_string();
        let expr = Box::new(Expr::column(&name));
        Some((name, Expr::Metadata { expr, json }))
    };
    let columns: Vec<_> = columns.into_iter().filter_map(commented).collect();
    if columns.is_empty() { input } else { Node::WithColumns { input, columns }.into() }
}
