//! Presents [`Groups`] as each kind of accumulator that DataFusion asks for.

use std::sync::Arc;

use arrow::array::{Array, ArrayRef, BooleanArray, new_empty_array};
use arrow::compute::{concat, not, nullif, prep_null_mask_filter};
use arrow::datatypes::{DataType, Field, FieldRef};
use datafusion::common::{Result, ScalarValue, internal_datafusion_err};
use datafusion::logical_expr::function::{AccumulatorArgs, StateFieldsArgs};
use datafusion::logical_expr::utils::{AggregateOrderSensitivity, format_state_name};
use datafusion::logical_expr::{
    Accumulator, AggregateUDF, AggregateUDFImpl, EmitTo, GroupsAccumulator, Signature,
};

use super::collect::{Collect, compact};
use super::{Groups, Spec};
use crate::kernel::Binding;

#[derive(Debug, PartialEq, Eq, Hash)]
pub struct AggregateKernel {
    name: String,
    pub binding: Binding,
}

impl Binding {
    pub fn aggregate(self) -> AggregateUDF {
        AggregateUDF::new_from_impl(AggregateKernel { name: self.name(), binding: self })
    }
}

impl AggregateKernel {
    fn factory(&self, inputs: &[FieldRef], distinct: bool) -> Factory {
        let inputs = inputs.iter().map(|field| field.data_type().clone()).collect();
        let spec = Spec { inputs, returns: self.binding.returns.clone(), mode: self.binding.mode };
        Factory { binding: self.binding.clone(), spec, distinct }
    }
}

impl AggregateUDFImpl for AggregateKernel {
    fn name(&self) -> &str {
        &self.name
    }

    fn signature(&self) -> &Signature {
        Binding::signature()
    }

    fn coerce_types(&self, types: &[DataType]) -> Result<Vec<DataType>> {
        Ok(types.to_vec())
    }

    fn return_type(&self, _: &[DataType]) -> Result<DataType> {
        Ok(self.binding.returns.clone())
    }

    fn order_sensitivity(&self) -> AggregateOrderSensitivity {
        AggregateOrderSensitivity::Insensitive
    }

    fn default_value(&self, returns: &DataType) -> Result<ScalarValue> {
        match returns {
            DataType::List(element) if self.name.starts_with("collect") => {
                Ok(ScalarValue::List(ScalarValue::new_list_nullable(&[], element.data_type())))
            }
            _ => returns.try_into(),
        }
    }

    fn state_fields(&self, args: StateFieldsArgs) -> Result<Vec<FieldRef>> {
        let state = self.factory(args.input_fields, args.is_distinct).create(0)?.state(0)?;
        let field = |(at, column): (usize, &ArrayRef)| {
            Field::new(format_state_name(args.name, &at.to_string()), column.data_type().clone(), true)
        };
        Ok(state.iter().enumerate().map(field).map(Arc::new).collect())
    }

    fn accumulator(&self, args: AccumulatorArgs) -> Result<Box<dyn Accumulator>> {
        Ok(Box::new(OneGroup(self.factory(args.expr_fields, args.is_distinct).create(1)?)))
    }

    fn create_sliding_accumulator(&self, args: AccumulatorArgs) -> Result<Box<dyn Accumulator>> {
        let factory = self.factory(args.expr_fields, args.is_distinct);
        Ok(Box::new(Frame { rows: factory.spec.inputs.iter().map(new_empty_array).collect(), factory }))
    }

    fn groups_accumulator_supported(&self, _: AccumulatorArgs) -> bool {
        true
    }

    fn create_groups_accumulator(&self, args: AccumulatorArgs) -> Result<Box<dyn GroupsAccumulator>> {
        let factory = self.factory(args.expr_fields, args.is_distinct);
        Ok(Box::new(ManyGroups { groups: factory.create(0)?, count: 0, factory }))
    }
}

#[derive(Clone, Debug)]
pub struct Factory {
    binding: Binding,
    spec: Spec,
    distinct: bool,
}

impl Factory {
    /// Fresh state for `count` groups.
    pub fn create(&self, count: usize) -> Result<Box<dyn Groups>> {
        let mut groups: Box<dyn Groups> = if self.distinct {
            Box::new(Collect::distinct(&self.spec, Some(Self { distinct: false, ..self.clone() }))?)
        } else {
            let function = self.binding.function;
            let aggregator = function
                .aggregator
                .as_ref()
                .ok_or_else(|| internal_datafusion_err!("`{}` has no aggregator", function.name))?;
            aggregator(self.spec.clone())?
        };
        groups.grow(count);
        Ok(groups)
    }
}

fn rows(columns: &[ArrayRef]) -> usize {
    columns.first().map_or(0, |column| column.len())
}

#[derive(Debug)]
struct OneGroup(Box<dyn Groups>);

impl Accumulator for OneGroup {
    fn update_batch(&mut self, args: &[ArrayRef]) -> Result<()> {
        Ok(self.0.update(args, &vec![0; rows(args)])?)
    }

    fn merge_batch(&mut self, state: &[ArrayRef]) -> Result<()> {
        Ok(self.0.merge(state, &vec![0; rows(state)])?)
    }

    fn state(&mut self) -> Result<Vec<ScalarValue>> {
        self.0.state(1)?.iter().map(|column| ScalarValue::try_from_array(column, 0)).collect()
    }

    fn evaluate(&mut self) -> Result<ScalarValue> {
        ScalarValue::try_from_array(&self.0.finish(1)?, 0)
    }

    fn size(&self) -> usize {
        self.0.size()
    }
}

/// The rows of a sliding frame. It aggregates them afresh each time, as Spark does: taking a row back
/// out of a sum would leave rounding errors, infinities and overflows behind.
#[derive(Debug)]
struct Frame {
    factory: Factory,
    rows: Vec<ArrayRef>,
}

impl Accumulator for Frame {
    fn update_batch(&mut self, args: &[ArrayRef]) -> Result<()> {
        for (held, new) in self.rows.iter_mut().zip(args) {
            *held = compact(concat(&[held, new])?);
        }
        Ok(())
    }

    fn supports_retract_batch(&self) -> bool {
        true
    }

    fn retract_batch(&mut self, args: &[ArrayRef]) -> Result<()> {
        let gone = rows(args).min(rows(&self.rows));
        self.rows.iter_mut().for_each(|held| *held = held.slice(gone, held.len() - gone));
        Ok(())
    }

    fn evaluate(&mut self) -> Result<ScalarValue> {
        let mut group = OneGroup(self.factory.create(1)?);
        group.update_batch(&self.rows)?;
        group.evaluate()
    }

    fn merge_batch(&mut self, _: &[ArrayRef]) -> Result<()> {
        Err(internal_datafusion_err!("a window frame has no partial state"))
    }

    fn state(&mut self) -> Result<Vec<ScalarValue>> {
        Err(internal_datafusion_err!("a window frame has no partial state"))
    }

    fn size(&self) -> usize {
        self.rows.iter().map(|held| held.get_array_memory_size()).sum()
    }
}

struct ManyGroups {
    factory: Factory,
    groups: Box<dyn Groups>,
    count: usize,
}

impl ManyGroups {
    fn grow(&mut self, count: usize) {
        self.count = count;
        self.groups.grow(count);
    }

    fn emit<T>(
        &mut self,
        emit_to: EmitTo,
        read: impl Fn(&dyn Groups, usize) -> firesteel_types::Result<T>,
    ) -> Result<T> {
        let count = if let EmitTo::First(count) = emit_to { count } else { self.count };
        let result = read(self.groups.as_ref(), count)?;
        self.count -= count;
        match self.count {
            0 => self.groups = self.factory.create(0)?,
            _ => self.groups.discard(count)?,
        }
        Ok(result)
    }
}

/// Hides the rows that a `FILTER` rejects, by making their last argument NULL.
fn filtered(args: &[ArrayRef], filter: Option<&BooleanArray>) -> Result<Vec<ArrayRef>> {
    let mut args = args.to_vec();
    if let Some((filter, last)) = filter.zip(args.last_mut()) {
        let rejected =
            if filter.null_count() == 0 { not(filter)? } else { not(&prep_null_mask_filter(filter))? };
        *last = nullif(last, &rejected)?;
    }
    Ok(args)
}

impl GroupsAccumulator for ManyGroups {
    fn update_batch(
        &mut self,
        args: &[ArrayRef],
        groups: &[usize],
        filter: Option<&BooleanArray>,
        count: usize,
    ) -> Result<()> {
        self.grow(count);
        Ok(self.groups.update(&filtered(args, filter)?, groups)?)
    }

    fn merge_batch(&mut self, state: &[ArrayRef], groups: &[usize], count: usize) -> Result<()> {
        self.grow(count);
        Ok(self.groups.merge(state, groups)?)
    }

    fn state(&mut self, emit_to: EmitTo) -> Result<Vec<ArrayRef>> {
        self.emit(emit_to, |groups, count| groups.state(count))
    }

    fn evaluate(&mut self, emit_to: EmitTo) -> Result<ArrayRef> {
        self.emit(emit_to, |groups, count| groups.finish(count))
    }

    fn convert_to_state(&self, args: &[ArrayRef], filter: Option<&BooleanArray>) -> Result<Vec<ArrayRef>> {
        let mut singletons = self.factory.create(rows(args))?;
        singletons.update(&filtered(args, filter)?, &Vec::from_iter(0..rows(args)))?;
        Ok(singletons.state(rows(args))?)
    }

    fn size(&self) -> usize {
        self.groups.size()
    }
}
