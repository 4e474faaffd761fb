//! The statements on databases and stored tables, from their second word on. `None` is a form that we lack.

use arrow::datatypes::{Field, Schema};
use firesteel_types::data_type::METADATA_KEY;
use firesteel_types::{Result, SparkError};
use serde_json::{Map, Value};

use super::{Grammar, invalid, refusal};
use crate::plan::{Buckets, Expr, Insert, NewTable, Properties, SaveMode, Storage, StorageCommand, Targets};

pub const DATABASE: &[&str] = &["DATABASE", "SCHEMA", "NAMESPACE"];
/// Where Spark notes the declared type of a column that it stores as a string.
pub const DECLARED_TYPE: &str = "__CHAR_VARCHAR_TYPE_STRING";

impl Grammar<'_> {
    pub(super) fn create_stored(&mut self, replace: bool) -> Result<Option<StorageCommand>> {
        if self.eat("VIEW") {
            return self.stored_view(replace).map(Some);
        }
        let is_database = self.eat_any(DATABASE);
        let is_external = !is_database && self.eat("EXTERNAL");
        if replace || !is_database && !self.eat("TABLE") {
            return Ok(None);
        }
        let if_not_exists = self.eat("IF NOT EXISTS");
        let mut table = NewTable { name: self.name()?, ..NewTable::default() };
        if is_database {
            while self.description(&mut table, &["WITH DBPROPERTIES", "WITH PROPERTIES"])? {}
            return Ok(Some(StorageCommand::CreateDatabase { database: table, if_not_exists }));
        }
        let mut fields = if self.at("(") && !self.at_query(0) {
            self.bracketed_list(Self::stored_column)?
        } else {
            Vec::new()
        };
        table.storage.format = self.clause("USING", Self::name)?.map(|name| name.join("."));
        while self.description(&mut table, &["TBLPROPERTIES"])?
            || self.storage_clause(&mut table.storage, &mut fields)?
        {}
        if let Some(clause) = self.eat_one_of(&["STORED", "ROW FORMAT", "SKEWED BY", "CLUSTER BY", "LIKE"]) {
            return Err(SparkError::unsupported(format_args!("`{clause}` in CREATE TABLE")));
        }
        if !table.storage.gather_path() {
            return Err(refusal(
                "DUPLICATE_CLAUSES",
                "LOCATION and the option `path` name different places.",
            ));
        }
        if is_external && table.storage.path.is_none() {
            return Err(invalid("an EXTERNAL table needs a LOCATION"));
        }
        if !self.eat("AS") && self.is_end(0) {
            let schema = (!fields.is_empty()).then(|| Schema::new(fields));
            return Ok(Some(StorageCommand::CreateTable { table, schema, if_not_exists }));
        }
        if !fields.is_empty() {
            return Err(invalid("a table that is made of a query cannot be given columns too"));
        }
        let mode = if if_not_exists { SaveMode::Ignore } else { SaveMode::ErrorIfExists };
        Ok(Some(StorageCommand::SaveAsTable { query: self.whole_query()?, table, mode }))
    }

    fn stored_view(&mut self, replace: bool) -> Result<StorageCommand> {
        let mode = match (replace, self.eat("IF NOT EXISTS")) {
            (true, true) => return Err(invalid("a view cannot have both OR REPLACE and IF NOT EXISTS")),
            (true, false) => SaveMode::Overwrite,
            (false, true) => SaveMode::Ignore,
            (false, false) => SaveMode::ErrorIfExists,
        };
        let mut view = NewTable { name: self.name()?, ..NewTable::default() };
        let columns = self.view_columns()?;
        while !self.at("LOCATION") && self.description(&mut view, &["TBLPROPERTIES"])? {}
        Ok(StorageCommand::CreateView { view, query: self.view_body(columns)?, mode })
    }

    /// Reads one clause, if one comes next.
    fn description(&mut self, table: &mut NewTable, properties: &[&'static str]) -> Result<bool> {
        if self.eat("COMMENT") {
            table.comment = Some(self.string()?);
        } else if self.eat("LOCATION") {
            table.storage.path = Some(self.string()?);
        } else if self.eat_any(properties) {
            table.properties = Properties::from_iter(self.bracketed_list(Self::option)?);
        } else {
            return Ok(false);
        }
        Ok(true)
    }

    fn storage_clause(&mut self, storage: &mut Storage, fields: &mut Vec<Field>) -> Result<bool> {
        if self.at("OPTIONS") {
            storage.options = self.options()?;
        } else if self.eat("PARTITIONED BY") {
            storage.arrangement.partition_by = self.bracketed_list(|own| own.partition_column(fields))?;
        } else if self.eat("CLUSTERED BY") {
            let by = self.bracketed_list(Self::identifier)?;
            let ascending = |own: &mut Self| own.identifier().inspect(|_| _ = own.eat("ASC"));
            let sorted_by =
                self.clause("SORTED BY", |own| own.bracketed_list(ascending))?.unwrap_or_default();
            self.expect("INTO")?;
            storage.arrangement.buckets = Some(Buckets { count: self.whole_number()?, by, sorted_by });
            self.expect("BUCKETS")?;
        } else {
            return Ok(false);
        }
        Ok(true)
    }

    /// With a type, it is one more of the `fields`.
    fn partition_column(&mut self, fields: &mut Vec<Field>) -> Result<String> {
        if self.is_ahead(1, "(") {
            return Err(SparkError::unsupported("partitioning by a function of a column"));
        }
        if !self.is_word(1) {
            return self.identifier();
        }
        Ok(fields.push_mut(self.stored_column()?).name().clone())
    }

    fn stored_column(&mut self) -> Result<Field> {
        let (name, mut metadata) = (self.identifier()?, Map::new());
        let start = self.position();
        let data_type = self.data_type()?;
        let end = self.position();
        self.seek(start);
        if self.eat("VARCHAR (") {
            metadata.insert(DECLARED_TYPE.into(), format!("varchar({})", self.whole_number::<i32>()?).into());
        } else if (0..end - start).any(|ahead| self.is_one_of(ahead, &["CHAR (", "CHARACTER (", "VARCHAR ("]))
        {
            return Err(SparkError::unsupported(format_args!(
                "CHAR, or VARCHAR within another type, in a table (`{name}`)"
            )));
        }
        self.seek(end);
        // Files cannot promise it, so Spark passes over it too.
        self.eat("NOT NULL");
        metadata.extend(self.clause("COMMENT", Self::string)?.map(|text| ("comment".into(), text.into())));
        self.eat("NOT NULL");
        if let Some(word) =
            self.eat_one_of(&["DEFAULT", "GENERATED", "PRIMARY KEY", "CHECK", "REFERENCES", "UNIQUE"])
        {
            return Err(SparkError::unsupported(format_args!("`{word}` in the definition of a column")));
        }
        let metadata =
            (!metadata.is_empty()).then(|| (METADATA_KEY.to_owned(), Value::Object(metadata).to_string()));
        Ok(Field::new(name, data_type, true).with_metadata(metadata.into_iter().collect()))
    }

    pub(super) fn drop_stored(&mut self) -> Result<StorageCommand> {
        let is_table = self.eat("TABLE");
        let _ = is_table || self.eat_any(DATABASE);
        let (if_exists, name) = (self.eat("IF EXISTS"), self.name()?);
        if is_table {
            // There is no bin for it to skip.
            self.eat("PURGE");
            return Ok(StorageCommand::DropTable { name, if_exists });
        }
        let cascade = self.eat_one_of(&["CASCADE", "RESTRICT"]) == Some("CASCADE");
        Ok(StorageCommand::DropDatabase { name, if_exists, cascade })
    }

    pub(super) fn insert(&mut self) -> Result<Option<StorageCommand>> {
        let Some(verb) = self.eat_one_of(&["INTO", "OVERWRITE"]) else { return Ok(None) };
        let overwrite = verb == "OVERWRITE";
        if overwrite && !self.is_one_of(1, &["SELECT", "VALUES", "PARTITION"]) && self.eat("DIRECTORY") {
            let path = (!self.at("USING")).then(|| self.string()).transpose()?;
            let Some(format) = self.clause("USING", Self::name)? else { return Ok(None) };
            let storage = Storage {
                format: Some(format.join(".")),
                path,
                options: self.options()?,
                ..Storage::default()
            };
            return Ok(Some(StorageCommand::Save {
                query: self.whole_query()?,
                storage,
                mode: SaveMode::Overwrite,
            }));
        }
        self.eat("TABLE");
        let table = self.name()?;
        let options = if self.at("WITH (") {
            self.clause("WITH", |own| own.bracketed_list(Self::option))?
        } else {
            None
        };
        let partition =
            self.clause("PARTITION", |own| own.bracketed_list(Self::partition_value))?.unwrap_or_default();
        let targets = match self.column_names()? {
            names if !names.is_empty() => Targets::Listed(names),
            _ if self.eat("BY NAME") => Targets::ByName,
            _ => Targets::ByPosition,
        };
        if self.is_one_of(0, &["IF NOT EXISTS", "REPLACE"]) {
            return Ok(None);
        }
        let (query, options) = (self.whole_query()?, options.unwrap_or_default());
        Ok(Some(StorageCommand::Insert(Insert { table, query, overwrite, targets, partition, options })))
    }

    fn partition_value(&mut self) -> Result<(String, Option<Expr>)> {
        Ok((self.identifier()?, self.clause("=", Self::value)?))
    }

    /// `verb` has been read.
    pub(super) fn maintain(&mut self, verb: &str) -> Result<Option<StorageCommand>> {
        let _ = verb == "MSCK" && self.eat("REPAIR");
        if !self.eat("TABLE") {
            return Ok(None);
        }
        let name = self.name()?;
        Ok(Some(match verb {
            "TRUNCATE" if self.is_end(0) => StorageCommand::Truncate(name),
            "MSCK" | "REPAIR" if self.is_end(0) || self.eat("ADD PARTITIONS") => {
                StorageCommand::RecoverPartitions(name)
            }
            "ALTER" if self.eat("RECOVER PARTITIONS") => StorageCommand::RecoverPartitions(name),
            "ALTER" if self.eat("SET TBLPROPERTIES") => {
                let pairs = self.bracketed_list(Self::option)?.into_iter();
                StorageCommand::SetProperties {
                    name,
                    changes: pairs.map(|(key, value)| (key, Some(value))).collect(),
                }
            }
            "ALTER" if self.eat("UNSET TBLPROPERTIES") => {
                self.eat("IF EXISTS");
                let changes = self.bracketed_list(|own| Ok((own.option_text()?, None)))?;
                StorageCommand::SetProperties { name, changes }
            }
            "ANALYZE" if self.eat("COMPUTE STATISTICS") => {
                let _ = self.eat_any(&["NOSCAN", "FOR ALL COLUMNS"])
                    || self.clause("FOR COLUMNS", |own| own.list(Self::name))?.is_some();
                StorageCommand::Analyze(name)
            }
            _ => return Ok(None),
        }))
    }
}
