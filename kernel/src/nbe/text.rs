//! Strings. Each is `fromBytes {n} xs`, and a literal is that with an array that is made on demand.

use super::Evaluator;
use super::value::{Env, Suspension, Tag, Value};
use crate::Global;
use crate::error::Result;
use crate::syntax::{Expr, Node};

impl<'a> Evaluator<'a> {
    /// A literal, given its [`Node::Bytes`].
    pub(super) fn string(&mut self, bytes: Expr<'a>) -> Value {
        let size = self.nat((bytes.literal_bytes().len() as u64).into(), None);
        let array = self.thunk(bytes, Env::EMPTY);
        self.heap.new_cell(Value::global(Global::FROM_BYTES), &[size, array])
    }

    /// The chain of `push` for `bytes`.
    pub(super) fn byte_array(&mut self, bytes: &[u8]) -> Result<Value> {
        let size = self.nat(256u64.into(), None);
        let byte = self.applied(Global::FIN, &[size]);
        let ty = self.type_argument(byte, false);
        let (mut array, mut indices) = (self.applied(Global::EMPTY, &[ty]), [None; 256]);
        for (size, &byte) in (0u64..).zip(bytes) {
            self.spend(2)?;
            let element = *indices[usize::from(byte)]
                .get_or_insert_with(|| self.literal_index(u64::from(byte).into(), 255u64.into()));
            let arguments = [ty, self.nat(size.into(), None), array, element];
            array = self.heap.new_cell(Value::PUSH, &arguments);
        }
        Ok(array)
    }

    /// `byteCount`, `bytes` or `sameString`, if it computes.
    pub(super) fn run_on_strings(
        &mut self,
        global: Global,
        arguments: &[Value],
    ) -> Result<Option<Value>> {
        if let &[left, right] = arguments {
            let Some(left) = self.as_string(left)? else { return Ok(None) };
            return Ok(self.as_string(right)?.map(|right| Value::bool(left == right)));
        }
        let parts = self.arguments_of(Global::FROM_BYTES, arguments[0])?;
        Ok(parts.map(|[size, array]| if global == Global::BYTES { array } else { size }))
    }

    /// The bytes of a string that is known in full.
    pub(super) fn as_string(&mut self, string: Value) -> Result<Option<Vec<u8>>> {
        let string = self.force(string)?;
        self.known_bytes(string, true)
    }

    /// The same for a forced value. Unless it `unfolds`, what is behind a definition is not known.
    pub(super) fn known_bytes(&mut self, string: Value, unfolds: bool) -> Result<Option<Vec<u8>>> {
        let Some([_, mut array]) = self.arguments_of(Global::FROM_BYTES, string)? else {
            return Ok(None);
        };
        let is_hidden = |value: Value| !unfolds && value.is(Tag::Lazy);
        let mut bytes = Vec::new();
        loop {
            if let Some(Suspension::Thunk(&Node::Bytes(first), _)) = self.heap.suspension(array) {
                self.spend(first.len() / 16)?;
                return Ok(Some(first.iter().chain(bytes.iter().rev()).copied().collect()));
            }
            self.spend(1)?;
            if is_hidden(array) {
                return Ok(None);
            }
            array = self.force(array)?;
            let Some([_, _, rest, last]) = self.arguments_of(Global::PUSH, array)? else { break };
            let index = if is_hidden(last) { None } else { self.as_index(last)? };
            let Some(byte) = index.and_then(|it| it.to_u64()?.try_into().ok()) else {
                return Ok(None);
            };
            bytes.push(byte);
            array = rest;
        }
        bytes.reverse();
        Ok((self.spine(array).0 == Value::global(Global::EMPTY)).then_some(bytes))
    }
}
