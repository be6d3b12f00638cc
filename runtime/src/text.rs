//! A string is the data `fromBytes n array`.

use crate::Result;
use crate::code::needs_value;
use crate::code::types::type_argument;
use crate::code::value::Value;
use lmd_ir::heap::{Array, Head};
use lmd_kernel::Global;

/// So many bytes are copied or compared in a step.
pub(crate) const BYTES_PER_STEP: usize = 64;

/// `Fin 256`, as a type argument.
pub(crate) fn byte_type() -> Value {
    type_argument(Global::FIN, [Value::nat(256)])
}

pub(crate) fn byte_array(bytes: Vec<u8>) -> Value {
    Value::bytes(byte_type(), bytes)
}

pub(crate) fn string(bytes: Vec<u8>) -> Value {
    from_bytes(bytes.len(), byte_array(bytes))
}

pub(crate) fn from_bytes(count: usize, array: Value) -> Value {
    Value::data(Global::FROM_BYTES, [Value::nat(count as i64), array])
}

/// `None` if `value` is no string, or was made of a constant.
fn array_of(value: &Value) -> Option<Array<'_>> {
    value.fields_of(Head::data(Global::FROM_BYTES))?.get(1)?.as_array()
}

/// Likewise.
pub(crate) fn bytes_of(value: &Value) -> Option<Vec<u8>> {
    let array = array_of(value)?;
    // An array that once held a constant keeps its elements as values.
    let one_by_one = || array.iter().map(|byte| byte.as_index()?.0.try_into().ok()).collect();
    array.to_bytes().or_else(one_by_one)
}

/// Whether two strings are the same, and the steps that it took to find out.
pub(crate) fn compare(left: &Value, right: &Value) -> Result<(bool, usize)> {
    let compared = array_of(left).zip(array_of(right)).and_then(|(a, b)| {
        let is_same = a.same_bytes(b).or_else(|| Some(bytes_of(left)? == bytes_of(right)?))?;
        Some((is_same, a.len().min(b.len()) / BYTES_PER_STEP))
    });
    compared.ok_or_else(|| needs_value("`==`"))
}
