//! From a value of a data type to a [`Datum`], without recursion.

use crate::code::value::{Kind, Object, Value};
use lmd_kernel::{Arena, Constructed, Datum, Global, Signature};
use rustc_hash::FxHashMap;
use std::sync::Arc;

/// The name of a constructor, and the positions of its explicit fields among its arguments.
fn describe(signature: &Signature, constructor: Global) -> Option<(Arc<str>, Vec<usize>)> {
    let (arena, own) = (Box::new(Arena::new()), signature.constructor(constructor)?);
    let fields = (own.parameters..).zip(signature.implicit_fields(&arena, constructor));
    let explicit = fields.filter(|&(_, is_implicit)| !is_implicit).map(|(position, _)| position);
    Some((signature.name(constructor)?.into(), explicit.collect()))
}

/// `None` if it holds a function, code or a constant. What is shared stays shared.
pub(crate) fn export(signature: &Signature, root: &Value) -> Option<Datum> {
    let (mut constructors, mut shared) = (FxHashMap::default(), FxHashMap::default());
    let (mut pending, mut ready) = (vec![(root, false)], Vec::new());
    while let Some((value, has_fields)) = pending.pop() {
        let Some(Object { kind: Kind::Data(constructor, arity), items, .. }) = value.as_object()
        else {
            ready.push(value.to_datum()?);
            continue;
        };
        let described =
            constructors.entry(*constructor).or_insert_with(|| describe(signature, *constructor));
        let (name, explicit) = described.as_ref().filter(|_| items.len() == *arity as usize)?;
        if has_fields {
            let datum = Datum::Data(Constructed::new(
                name.clone(),
                ready.split_off(ready.len() - explicit.len()),
            ));
            shared.extend(value.is_shared().then(|| (value.identity(), datum.clone())));
            ready.push(datum);
        } else if let Some(known) = shared.get(&value.identity()) {
            ready.push(Datum::clone(known));
        } else {
            pending.push((value, true));
            pending.extend(explicit.iter().rev().map(|&at| (&items[at], false)));
        }
    }
    ready.pop()
}
