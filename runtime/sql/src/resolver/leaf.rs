//! Where rows come from: views, files, ranges and literal rows.

use std::sync::Arc;

use arrow::array::{ArrayRef, RecordBatch, RecordBatchOptions};
use arrow::datatypes::{DataType, Field, FieldRef, Schema, SchemaRef};
use datafusion::catalog::TableProvider;
use datafusion::common::{ScalarValue, TableReference};
use datafusion::datasource::{MemTable, provider_as_source};
use datafusion::logical_expr::LogicalPlanBuilder;
use firesteel_functions::{self as functions, Kind, Settings, Typed};
use firesteel_types::data_type::METADATA_KEY;
use firesteel_types::{Result, SparkError, data_type, wire};
use firesteel_workers::Shape;
use itertools::Itertools;

use super::expr::constant;
use super::projection;
use super::relation::{Column, Columns, Relation, quote};
use super::scope::Scope;
use super::{Resolver, Subject};
use crate::catalog::{Key, TableName, View, not_found};
use crate::plan::{Expr, PlanId, Read, ViewName};

pub fn one_row() -> Result<Relation> {
    Ok(Relation::new(LogicalPlanBuilder::empty(true).build()?, Vec::new()))
}

impl Resolver<'_> {
    pub(super) fn table(&self, name: &[String]) -> Result<Relation> {
        if let [name] = name
            && let Some((_, table)) = self.tables.iter().rfind(|(own, _)| self.same_name(own, name))
        {
            return Ok(self.copy_of(table)?.aliased(name));
        }
        let temporary = ViewName::of(name)
            .filter(|_| !self.is_in_stored_view)
            .map(|own| (own.to_string(), Key::Temporary(own)));
        let stored = TableName::of(name, self.settings).map(|own| (own.to_string(), Key::Stored(own)));
        for (full_name, key) in temporary.into_iter().chain(stored) {
            if self.views.iter().any(|view| self.same_name(view, &full_name)) {
                return Err(SparkError::analysis(
                    "RECURSIVE_VIEW",
                    format!("The view {} depends on itself.", quote(name)),
                ));
            }
            if let (Some(view), Some(own)) = (self.find_view(&key), name.last()) {
                let relation = Resolver { is_in_stored_view: matches!(key, Key::Stored(_)), ..*self }
                    .view(&full_name, &view)?;
                return Ok(self.or_cached(&Subject::View(view), relation)?.aliased(own));
            }
        }
        match name {
            [format, path] if firesteel_sources::is_format(format) => self.read(
                &Read { format: Some(format.clone()), paths: vec![path.clone()], ..Read::default() },
                None,
            ),
            _ => Err(not_found(name)),
        }
    }

    fn view(&self, name: &str, view: &View) -> Result<Relation> {
        match view {
            View::Resolved(relation) => self.recall(relation),
            View::Defined { query, settings } => {
                let settings = &Settings { now_micros: self.settings.now_micros, ..settings.clone() };
                let views = &[self.views, &[name]].concat();
                Resolver { settings, views, outer: None, tables: &[], ..*self }.query(query)
            }
            View::Files(files) => {
                self.scan_files(&files.fields, files.table(self.session.context(self.settings)))
            }
        }
    }

    pub(super) fn read(&self, read: &Read, id: Option<PlanId>) -> Result<Relation> {
        let table = self.session.open(read, id, self.settings)?;
        self.scan_files(table.schema().fields(), table)
    }

    pub(super) fn range(
        &self,
        start: i64,
        end: i64,
        step: i64,
        partitions: Option<usize>,
    ) -> Result<Relation> {
        let table = firesteel_sources::range(start, end, step, self.partition_count(partitions)?)?;
        self.scan("range", table.schema().fields(), table)
    }

    pub(super) fn table_function(&self, name: &str, args: &[Expr]) -> Result<Relation> {
        if let Some(function) = self.session.catalog.sql_function(name) {
            return self.sql_table(&function, args);
        }
        if let Some(function) =
            self.session.catalog.function(name).filter(|own| own.code.shape() == Some(Shape::Table))
        {
            return self.python_table(&function, args);
        }
        if matches!(functions::kind(name), Ok(Kind::Generator)) {
            return self.lateral_view(one_row()?, &Expr::call(name, args.to_vec()), false, None);
        }
        if !name.eq_ignore_ascii_case("range") {
            return Err(super::routine::no_table_function(name));
        }
        let number =
            |value: Typed| match constant(functions::cast(value, &DataType::Int64, false, self.settings)?)? {
                ScalarValue::Int64(Some(number)) => Ok(number),
                _ => Err(SparkError::analysis(
                    "UNEXPECTED_INPUT_TYPE",
                    "The arguments of `range` cannot be null.",
                )),
            };
        let args: Vec<_> =
            self.exprs(args, &Scope::of(&Columns::default()))?.into_iter().map(number).try_collect()?;
        match args[..] {
            [end] => self.range(0, end, 1, None),
            [start, end] => self.range(start, end, 1, None),
            [start, end, step] => self.range(start, end, step, None),
            [start, end, step, partitions] => {
                self.range(start, end, step, Some(partitions.try_into().unwrap_or(0)))
            }
            _ => Err(SparkError::analysis(
                "WRONG_NUM_ARGS.WITHOUT_SUGGESTION",
                "`range` takes from 1 to 4 arguments.",
            )),
        }
    }

    pub(super) fn values(&self, rows: &[Vec<Expr>]) -> Result<Relation> {
        let width = rows.iter().map(Vec::len).all_equal_value().map_err(|_| {
            SparkError::analysis(
                "INVALID_INLINE_TABLE.NUM_COLUMNS_MISMATCH",
                "The rows of VALUES differ in length.",
            )
        })?;
        let nothing = Columns::default();
        let (mut fields, mut arrays) = (Vec::new(), Vec::new());
        for position in 0..width {
            let name = format!("col{}", position + 1);
            let cells =
                rows.iter().map(|row| self.expr(&row[position], &Scope::of(&nothing))).try_collect()?;
            let cells = self.unify_strictly(cells).ok_or_else(|| {
                let message = format!("The rows of VALUES have incompatible types in {name}.");
                SparkError::analysis("INVALID_INLINE_TABLE.INCOMPATIBLE_TYPES_IN_INLINE_TABLE", message)
            })?;
            let nullable = cells.iter().any(|cell| cell.nullable);
            let evaluate = |cell: &Typed| {
                cell.constant()?.ok_or_else(|| {
                    let message = format!("VALUES takes constants, unlike \"{}\".", cell.sql);
                    SparkError::analysis(
                        "INVALID_INLINE_TABLE.CANNOT_EVALUATE_EXPRESSION_IN_INLINE_TABLE",
                        message,
                    )
                })
            };
            let cells: Vec<_> = cells.iter().map(evaluate).try_collect()?;
            let array = ScalarValue::iter_to_array(cells)?;
            fields.push(Field::new(name, array.data_type().clone(), nullable));
            arrays.push(array);
        }
        let schema = Arc::new(Schema::new(fields));
        self.local(&[RecordBatch::try_new(schema.clone(), arrays)?], &schema)
    }

    pub(super) fn local(&self, batches: &[RecordBatch], schema: &Schema) -> Result<Relation> {
        let canonical = |field: &FieldRef| match data_type::canonical(field.data_type()) {
            Some(data_type) => Ok(Arc::new(Field::clone(field).with_data_type(data_type))),
            None => Err(SparkError::unsupported(format_args!(
                "the type {} of column `{}`",
                field.data_type(),
                field.name()
            ))),
        };
        let fields: Vec<_> = schema.fields().iter().map(canonical).try_collect()?;
        // DataFusion refuses repeated names, so the table has positions for names.
        let by_position = fields.iter().enumerate().map(|(position, field)| {
            Field::new(format!("_{position}"), field.data_type().clone(), field.is_nullable())
        });
        let stored = Arc::new(Schema::new(by_position.collect_vec()));
        let batches = batches.iter().map(|batch| conform(batch, &stored)).try_collect()?;
        self.scan("rows", &fields, Arc::new(MemTable::try_new(stored, vec![batches])?))
    }

    pub(super) fn scan(
        &self,
        label: &str,
        fields: &[FieldRef],
        table: Arc<dyn TableProvider>,
    ) -> Result<Relation> {
        let column = |field: &FieldRef| Column {
            metadata: field.metadata().get(METADATA_KEY).cloned(),
            ..self.new_column(field.name(), field.data_type(), field.is_nullable())
        };
        let columns = fields.iter().map(column).collect_vec();
        // DataFusion tells scans apart by their names alone.
        let name = TableReference::bare(self.new_id(label));
        let plan = LogicalPlanBuilder::scan(name, provider_as_source(table), None)?.build()?;
        Ok(Relation::new(projection::rename(plan, columns.iter().map(|column| &column.id))?, columns))
    }
}

pub fn conform(batch: &RecordBatch, schema: &SchemaRef) -> Result<RecordBatch> {
    let misfit = |error| {
        SparkError::analysis("INVALID_LOCAL_RELATION", format!("The rows do not fit their schema: {error}"))
    };
    let cast = |(array, field): (&ArrayRef, &FieldRef)| wire::convert(array, field.data_type());
    let arrays = batch.columns().iter().zip(schema.fields()).map(cast).try_collect().map_err(misfit)?;
    let options = RecordBatchOptions::new().with_row_count(Some(batch.num_rows()));
    RecordBatch::try_new_with_options(schema.clone(), arrays, &options).map_err(misfit)
}
