//! A string is the data `fromBytes n array`.

use crate::Result;
use crate::code::needs_value;
use crate::code::types::type_argument;
use crate::code::value::Value;
use lmd_ir::Element;
use lmd_ir::heap::{Array, Head};
use lmd_kernel::Global;

/// So many bytes are copied or compared in a step.
pub(crate) const BYTES_PER_STEP: usize = 64;

/// `Fin 256`, as a type argument.
pub(crate) fn byte_type() -> Value {
    type_argument(Global::FIN, [Value::nat(256)])
}

pub(crate) fn byte_array(bytes: Vec<u8>) -> Value {
    let ty = byte_type();
    let mut array = Value::empty(ty.clone(), Element::Index, bytes.len());
    bytes.into_iter().for_each(|byte| _ = array.push(Value::index(byte.into(), 255), &ty));
    array
}

pub(crate) fn string(bytes: Vec<u8>) -> Value {
    Value::data(Global::FROM_BYTES, [Value::nat(bytes.len() as i64), byte_array(bytes)])
}

/// `None` if `value` is no string, or was made of a constant.
fn array_of(value: &Value) -> Option<Array<'_>> {
    value.fields_of(Head::data(Global::FROM_BYTES))?.get(1)?.as_array()
}

/// Likewise.
pub(crate) fn bytes_of(value: &Value) -> Option<Vec<u8>> {
    array_of(value)?.iter().map(|byte| byte.as_index()?.0.try_into().ok()).collect()
}

/// Whether two strings are the same, and the steps that it took to find out.
pub(crate) fn compare(left: &Value, right: &Value) -> Result<(bool, usize)> {
    let (a, b) = bytes_of(left).zip(bytes_of(right)).ok_or_else(|| needs_value("`==`"))?;
    Ok((a == b, a.len().min(b.len()) / BYTES_PER_STEP))
}
