//! `SHOW` and `DESCRIBE`, from the word after those on. `None` is a form that we lack.

use firesteel_types::Result;

use super::Grammar;
use super::storage::DATABASE;
use crate::plan::{Command, Inspection, Listing, Node};

const LISTINGS: &[(&str, Listing)] = &[
    ("CATALOGS", Listing::Catalogs),
    ("CURRENT NAMESPACE", Listing::CurrentSchema),
    ("CURRENT DATABASE", Listing::CurrentSchema),
    ("CURRENT SCHEMA", Listing::CurrentSchema),
    ("NAMESPACES", Listing::Schemas),
    ("DATABASES", Listing::Schemas),
    ("SCHEMAS", Listing::Schemas),
    ("TABLES", Listing::Tables),
    ("VIEWS", Listing::Views),
    ("FUNCTIONS", Listing::Functions { user: true, system: true }),
    ("ALL FUNCTIONS", Listing::Functions { user: true, system: true }),
    ("USER FUNCTIONS", Listing::Functions { user: true, system: false }),
    ("SYSTEM FUNCTIONS", Listing::Functions { user: false, system: true }),
];

const INSPECTIONS: &[(&str, Inspection)] = &[
    ("PARTITIONS", Inspection::Partitions),
    ("TBLPROPERTIES", Inspection::Properties),
    ("CREATE TABLE", Inspection::Definition),
];

impl Grammar<'_> {
    pub(super) fn show(&mut self) -> Result<Option<Command>> {
        if self.eat_any(&["COLUMNS FROM", "COLUMNS IN"]) {
            let table = self.name()?;
            let schema = if self.eat_any(&["FROM", "IN"]) { self.name()? } else { Vec::new() };
            return Ok(Some(Command::ShowColumns(Node::Table([schema, table].concat()).into())));
        }
        if let Some((_, inspection)) = INSPECTIONS.iter().find(|(phrase, _)| self.eat(phrase)) {
            let command = Command::Inspect { name: self.name()?, inspection: inspection.clone() };
            return Ok(self.is_end(0).then_some(command));
        }
        let Some(&(_, listing)) = LISTINGS.iter().find(|(phrase, _)| self.eat(phrase)) else {
            return Ok(None);
        };
        let schema = self.eat_any(&["FROM", "IN"]).then(|| self.name()).transpose()?;
        let pattern = match self.eat("LIKE") || !self.is_end(0) {
            true if self.is_word(0) => Some(self.identifier()?),
            true => Some(self.string()?),
            false => None,
        };
        Ok(Some(Command::Show { listing, schema, pattern }))
    }

    pub(super) fn describe(&mut self) -> Result<Option<Command>> {
        let is_keyword = !self.is_end(1) && !self.is_ahead(1, ".");
        if is_keyword && self.at("PROCEDURE") {
            return Ok(None);
        }
        if is_keyword && self.eat_any(DATABASE) {
            let inspection = Inspection::Database { extended: !self.is_end(1) && self.eat("EXTENDED") };
            return Ok(Some(Command::Inspect { name: self.name()?, inspection }));
        }
        if is_keyword && self.eat("FUNCTION") {
            let _ = !self.is_end(1) && self.eat("EXTENDED");
            return Ok(Some(Command::DescribeFunction(self.name()?)));
        }
        if is_keyword && self.eat("QUERY") || self.at_query(0) && !self.at("TABLE") && is_keyword {
            return Ok(Some(Command::Describe { query: self.whole_query()?, extended: false }));
        }
        let _ = is_keyword && self.eat("TABLE");
        let extended = !self.is_end(1) && self.eat_any(&["EXTENDED", "FORMATTED"]);
        let table = self.table_name()?;
        Ok(match self.is_end(0) {
            true => Some(Command::Describe { query: table, extended }),
            false if extended || self.is_one_of(0, &["AS JSON", "PARTITION ("]) => None,
            false => Some(Command::DescribeColumn { table, column: self.name()? }),
        })
    }
}
