//! The functions that give a variant with one place changed.

use arrow::array::ArrayRef;
use arrow::datatypes::DataType::Null;
use firesteel_types::{Result, data_type};
use itertools::Itertools;

use super::encoding::{Encoded, Stored};
use super::path::{self, Step};
use super::tree::{Tree, repeated_key, too_deep, too_large};
use super::{can_hold, cannot_cast};
use crate::call::Call;
use crate::coercion::Param::{Any, Bool, Text, Variant};
use crate::function::{Function, Nulls};
use crate::json::syntax::MAX_DEPTH;
use crate::kernel::{Input, Latest, Mode, Output};
use crate::{Typed, error};

/// How far past its end an array may be padded with nulls.
const MAX_PADDING: usize = 100_000;

#[derive(Clone, Copy, PartialEq)]
enum Edit {
    Insert,
    Set,
    /// Sets only what exists.
    Replace,
    Append,
}

pub fn functions() -> Vec<Function> {
    let edit = |name, edit: Edit| {
        let function = Function::scalar(name).takes([Variant, Text, Any]).partial().resolve(resolve);
        function.kernel(move |input| {
            let mut paths = Latest::new();
            let mut change = |stored, path, value, edit: Edit| {
                change(
                    stored,
                    paths.get(path, |path| steps(path, edit == Edit::Append))?,
                    value,
                    edit,
                    input.mode,
                )
            };
            match edit {
                Edit::Set => input.try_map(|(stored, path, value, creates)| {
                    change(stored, path, value, if creates { Edit::Set } else { Edit::Replace })
                }),
                _ => input.try_map(|(stored, path, value)| change(stored, path, value, edit)),
            }
        })
    };
    vec![
        edit("variant_insert", Edit::Insert).aliases(&["try_variant_insert"]),
        edit("variant_set", Edit::Set)
            .aliases(&["try_variant_set"])
            .takes([Variant, Text, Any, Bool])
            .or_default(true),
        edit("variant_array_append", Edit::Append).aliases(&["try_variant_array_append"]),
        Function::scalar("variant_delete")
            .takes([Variant, Text])
            .rest(Text)
            .nulls(Nulls::Always)
            .returns(data_type::variant())
            .kernel(delete),
        Function::scalar("variant_strip_nulls")
            .takes([Variant, Bool])
            .or_default(true)
            .returns(data_type::variant())
            .kernel(|input| {
                input.try_map(|(stored, in_arrays): (Stored, bool)| {
                    let mut tree = Tree::Whole(stored.decode()?);
                    strip_nulls(&mut tree, in_arrays);
                    tree.encode().map(Some)
                })
            }),
    ]
}

fn resolve(mut call: Call) -> Result<Typed> {
    let (value, variant) = (call.arg_type(2), data_type::variant());
    if value != Null && !can_hold(&value, false) {
        return Err(cannot_cast(&call, &value, &variant));
    }
    call.cast(2, &variant)?;
    call.run(variant)
}

fn steps(path: &str, may_be_root: bool) -> Result<Vec<Step<'_>>> {
    match path::parse(path).filter(|steps| may_be_root || !steps.is_empty()) {
        Some(steps) if steps.len() > MAX_DEPTH => Err(too_deep()),
        Some(steps) => Ok(steps),
        None => {
            let message = format!(
                "The path '{path}' is invalid: after `$` come steps such as `[0]`, `.name` and `['name']`."
            );
            Err(error::runtime("INVALID_VARIANT_PATH", message))
        }
    }
}

fn change<'a>(
    stored: Stored<'a>,
    steps: &[Step<'a>],
    value: Stored<'a>,
    edit: Edit,
    mode: Mode,
) -> Result<Option<Encoded>> {
    let mut tree = Tree::Whole(stored.decode()?);
    match apply(&mut tree, steps, Tree::Whole(value.decode()?), edit) {
        Ok(()) => tree.encode().map(Some),
        Err(error) if error.condition == too_large().condition => Err(error),
        Err(error) => mode.strict().fail(|| error),
    }
}

fn apply<'a>(tree: &mut Tree<'a>, steps: &[Step<'a>], value: Tree<'a>, edit: Edit) -> Result<()> {
    let creates = matches!(edit, Edit::Insert | Edit::Set);
    match (tree.open(), steps) {
        (Tree::Array(elements), []) if edit == Edit::Append => elements.push(value),
        (tree, []) if edit != Edit::Append => *tree = value,
        (Tree::Object(members), [Step::Key(key), rest @ ..]) => match members.get_mut(key) {
            Some(_) if rest.is_empty() && edit == Edit::Insert => return Err(repeated_key(key)),
            Some(member) => apply(member, rest, value, edit)?,
            None if creates => drop(members.insert(key, enclose(value, rest)?)),
            None => {}
        },
        (Tree::Array(elements), [Step::Index(index), rest @ ..]) => match elements.get_mut(*index) {
            Some(_) if rest.is_empty() && edit == Edit::Insert => elements.insert(*index, value),
            Some(element) => apply(element, rest, value, edit)?,
            None if creates => push_at(elements, *index, enclose(value, rest)?)?,
            None => {}
        },
        _ => {
            let message =
                "The path does not fit the variant: only an object has keys, and only an array has elements.";
            return Err(error::runtime("VARIANT_PATH_TYPE_MISMATCH", message));
        }
    }
    Ok(())
}

/// The least variant that has `value` at `steps`.
fn enclose<'a>(value: Tree<'a>, steps: &[Step<'a>]) -> Result<Tree<'a>> {
    steps.iter().try_rfold(value, |inner, step| match *step {
        Step::Key(key) => Ok(Tree::Object([(key, inner)].into())),
        Step::Index(index) => {
            let mut elements = Vec::new();
            push_at(&mut elements, index, inner).map(|()| Tree::Array(elements))
        }
    })
}

fn push_at<'a>(elements: &mut Vec<Tree<'a>>, index: usize, value: Tree<'a>) -> Result<()> {
    if index > elements.len() + MAX_PADDING {
        return Err(too_large());
    }
    elements.resize(index, Tree::NULL);
    elements.push(value);
    Ok(())
}

/// A path that is NULL, or that leads nowhere, changes nothing.
fn delete(input: &Input) -> Result<ArrayRef> {
    let paths: Vec<Vec<Option<&str>>> =
        (1..input.args.len()).map(|at| input.skip(at).rows().map(Iterator::collect)).try_collect()?;
    let rows = input.rows::<Stored>()?.enumerate().map(|(row, stored)| {
        let Some(stored) = stored else { return Ok(None) };
        let mut tree = Tree::Whole(stored.decode()?);
        for path in paths.iter().filter_map(|paths| paths[row]) {
            remove(&mut tree, &steps(path, false)?);
        }
        tree.encode().map(Some)
    });
    Output::collect(rows, input.returns)
}

fn remove<'a>(tree: &mut Tree<'a>, steps: &[Step<'a>]) -> Option<Tree<'a>> {
    match (tree.open(), steps) {
        (Tree::Object(members), [Step::Key(key)]) => members.remove(key),
        (Tree::Object(members), [Step::Key(key), rest @ ..]) => remove(members.get_mut(key)?, rest),
        (Tree::Array(elements), [Step::Index(index)]) => {
            (*index < elements.len()).then(|| elements.remove(*index))
        }
        (Tree::Array(elements), [Step::Index(index), rest @ ..]) => remove(elements.get_mut(*index)?, rest),
        _ => None,
    }
}

fn strip_nulls(tree: &mut Tree, in_arrays: bool) {
    match tree.open() {
        Tree::Object(members) => {
            members.retain(|_, member| !member.is_null());
            members.values_mut().for_each(|member| strip_nulls(member, in_arrays));
        }
        Tree::Array(elements) => {
            elements.retain(|element| !in_arrays || !element.is_null());
            elements.iter_mut().for_each(|element| strip_nulls(element, in_arrays));
        }
        Tree::Whole(_) => {}
    }
}
