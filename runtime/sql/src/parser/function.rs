//! Function calls, and the functions that have syntax of their own.

use datafusion::common::ScalarValue;
use firesteel_types::{Result, SparkError};

use super::{Grammar, refusal};
use crate::plan::{Call, Expr, Name, TableArgument, in_session};

impl Grammar<'_> {
    /// From the opening bracket on.
    pub(super) fn call(&mut self, name: Name) -> Result<Expr> {
        let name = match name.as_slice() {
            [.., schema, own] if schema.eq_ignore_ascii_case("builtin") => own.clone(),
            _ => in_session(&name).map_or_else(|| name.join("."), str::to_owned),
        };
        self.expect("(")?;
        if let Some(special) = self.special_syntax(&name.to_lowercase())? {
            return self.expect(")").map(|()| special);
        }
        let distinct =
            !self.is_one_of(1, &[",", ")"]) && self.eat_one_of(&["DISTINCT", "ALL"]) == Some("DISTINCT");
        let args = if self.at(")") { Vec::new() } else { self.list(Self::argument)? };
        let mut call = Call { name, args, distinct, ..Call::default() };
        name_time_unit(&mut call)?;
        self.null_treatment(&mut call)?;
        self.expect(")")?;
        if self.eat("WITHIN GROUP ( ORDER BY") {
            call.within_group = self.sort_orders()?;
            self.expect(")")?;
        }
        if self.eat("FILTER ( WHERE") {
            call.filter = Some(Box::new(self.expr()?));
            self.expect(")")?;
        }
        self.null_treatment(&mut call)?;
        if (self.is_word(1) && !self.is_ahead(1, "FROM") || self.is_ahead(1, "(")) && self.eat("OVER") {
            return Ok(Expr::Window { function: call, spec: self.window()? });
        }
        Ok(Expr::Function(call))
    }

    pub(super) fn argument(&mut self) -> Result<Expr> {
        if self.is_word(0) && self.is_ahead(1, "=>") {
            let name = self.identifier()?;
            self.advance();
            return Ok(Expr::Named { name, value: Box::new(self.nested(Self::argument)?) });
        }
        if self.at("TABLE") && (self.is_word(1) || self.is_ahead(1, "(")) {
            return self.table_argument().map(|table| Expr::Table(Box::new(table)));
        }
        self.expr()
    }

    fn table_argument(&mut self) -> Result<TableArgument> {
        self.expect("TABLE")?;
        let query = match self.at("(") {
            true if self.at_subquery() => self.bracketed(Self::query)?,
            true => self.bracketed(Self::table_name)?,
            false => self.table_name()?,
        };
        let single_partition = self.eat("WITH SINGLE PARTITION");
        let (mut partition_by, mut order_by) = (Vec::new(), Vec::new());
        if self.eat_any(&["PARTITION BY", "DISTRIBUTE BY"]) {
            partition_by = if self.at("(") { self.bracketed(Self::exprs)? } else { vec![self.expr()?] };
        }
        if self.eat_any(&["ORDER BY", "SORT BY"]) {
            order_by =
                if self.at("(") { self.bracketed(Self::sort_orders)? } else { vec![self.sort_order()?] };
        }
        Ok(TableArgument { query, partition_by, order_by, single_partition })
    }

    /// Reads what is inside the brackets, if it is not a plain list of arguments.
    fn special_syntax(&mut self, function: &str) -> Result<Option<Expr>> {
        Ok(Some(match function {
            "cast" | "try_cast" => {
                let expr = Box::new(self.expr()?);
                self.expect("AS")?;
                Expr::Cast { expr, to: self.data_type()?, or_null: function == "try_cast" }
            }
            "struct" if !self.at(")") => Expr::call("struct", self.list(Self::named_expr)?),
            "extract" if self.is_ahead(1, "FROM") => {
                let field = Expr::string(&self.identifier()?);
                Expr::call("extract", self.after_keywords(field, &["FROM"])?)
            }
            "position" if self.has_keyword("IN") => {
                let part = self.value()?;
                Expr::call("locate", self.after_keywords(part, &["IN"])?)
            }
            "substring" | "substr" if self.has_keyword("FROM") => {
                let text = self.value()?;
                Expr::call("substring", self.after_keywords(text, &["FROM", "FOR"])?)
            }
            "overlay" if self.has_keyword("PLACING") => {
                let text = self.value()?;
                Expr::call("overlay", self.after_keywords(text, &["PLACING", "FROM", "FOR"])?)
            }
            "trim" if self.has_keyword("FROM") => {
                let function = match self.eat_one_of(&["BOTH", "LEADING", "TRAILING"]) {
                    Some("LEADING") => "ltrim",
                    Some("TRAILING") => "rtrim",
                    _ => "trim",
                };
                let characters = (!self.at("FROM")).then(|| self.value()).transpose()?;
                self.expect("FROM")?;
                Expr::call(function, characters.into_iter().chain([self.value()?]).collect())
            }
            _ => return Ok(None),
        }))
    }

    /// Whether the first argument is followed by this word.
    fn has_keyword(&self, keyword: &str) -> bool {
        let ahead = std::iter::successors(Some(0), |&ahead| Some(self.after(ahead)));
        let mut inside =
            ahead.take_while(|&ahead| !self.is_end(ahead) && !self.is_one_of(ahead, &[",", ")"]));
        inside.any(|ahead| self.is_ahead(ahead, keyword))
    }

    /// `first`, and the value after each of those keywords that is present.
    fn after_keywords(&mut self, first: Expr, keywords: &[&str]) -> Result<Vec<Expr>> {
        let mut args = vec![first];
        for keyword in keywords {
            args.extend(self.clause(keyword, Self::value)?);
        }
        Ok(args)
    }

    /// `IGNORE NULLS` is the last argument of the functions that have it.
    fn null_treatment(&mut self, call: &mut Call) -> Result<()> {
        let Some(treatment) = self.eat_one_of(&["IGNORE NULLS", "RESPECT NULLS"]) else { return Ok(()) };
        let ignores = treatment == "IGNORE NULLS";
        match (call.name.to_lowercase().as_str(), call.args.len()) {
            ("collect_list" | "array_agg" | "collect_set", _) if !ignores => {
                return Err(SparkError::unsupported(format_args!("RESPECT NULLS in `{}`", call.name)));
            }
            ("collect_list" | "array_agg" | "collect_set", _) => return Ok(()),
            _ if !ignores => return Ok(()),
            ("first" | "last" | "first_value" | "last_value" | "any_value", 1) | ("nth_value", 2) => {}
            ("lag" | "lead", count @ 1..=3) => {
                let defaults = [1.into(), ScalarValue::Null];
                call.args.extend(defaults.into_iter().skip(count - 1).map(Expr::Literal));
            }
            _ => return Err(crate::unsupported_syntax(&call.name, treatment)),
        }
        call.args.push(Expr::Literal(true.into()));
        Ok(())
    }
}

/// In `timestampadd(DAY, …)` and its kin, the first argument is a keyword.
fn name_time_unit(call: &mut Call) -> Result<()> {
    let name = match call.name.to_lowercase().as_str() {
        "timestampadd" | "dateadd" | "date_add" => "timestampadd",
        "timestampdiff" | "datediff" | "date_diff" | "timediff" => "timestampdiff",
        _ => return Ok(()),
    };
    let [first, _, _] = call.args.as_mut_slice() else { return Ok(()) };
    match first {
        Expr::Column { name: unit, .. } => {
            (*first, call.name) = (Expr::string(&unit.join(".")), name.to_owned())
        }
        Expr::Literal(ScalarValue::Utf8View(_)) => {
            let message = format!("The unit of `{name}` is a word without quotes, such as DAY.");
            return Err(refusal("INVALID_PARAMETER_VALUE.DATETIME_UNIT", message));
        }
        _ => {}
    }
    Ok(())
}
