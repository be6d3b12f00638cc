//! Strings, and what is computed from them.

use super::Generator;
use crate::semantics::Result;
use lmd_kernel::{Global, Operator, Term, TermView, Type, TypeView};

/// Few and short, so that two often agree, also with one that is put together.
const STRINGS: [&[u8]; 7] = [b"", b"", b"\0", b"\x01", b"\0\x01", b"a\"\\\n", b"\xc3\xa9\xff"];

impl<'a> Generator<'a, '_> {
    pub(super) fn string_literal(&mut self) -> TermView<'a, 'a> {
        TermView::String(self.random.one_of(&STRINGS))
    }

    /// `fromBytes`, of an array that is new or comes from another string.
    pub(super) fn string(&mut self, size: usize) -> Result<Term<'a>> {
        let (byte, nat) = (self.family(Global::BYTE, &[]), self.family(Global::NAT, &[]));
        let (mut length, mut array) = match self.random.chance(50) {
            true => self.taken_apart(size / 2)?,
            false => (self.semantics.nat(0u8), self.instance_call(Global::EMPTY, byte, &[])),
        };
        for _ in 0..self.random.below(3) {
            let number = self.term(nat, size / 3)?;
            let last = self.call(Global::WRAP, &[self.semantics.nat(u8::MAX), number]);
            array = self.instance_call(Global::PUSH, byte, &[length, array, last]);
            length = self.on_nats(Operator::Add, length, self.semantics.nat(1u8));
        }
        Ok(self.call(Global::FROM_BYTES, &[length, array]))
    }

    /// A `Bool` or a `Nat` from strings.
    pub(super) fn measured(&mut self, ty: Type<'a>, size: usize) -> Result<Option<Term<'a>>> {
        let string = self.family(Global::STRING, &[]);
        Ok(Some(match ty.view() {
            TypeView::Const(Global::BOOL) => {
                let both = [self.term(string, size / 2)?, self.term(string, size / 2)?];
                self.call(Global::SAME_STRING, &both)
            }
            TypeView::Const(Global::NAT) => self.taken_apart(size)?.0,
            _ => return Ok(None),
        }))
    }

    /// `byteCount` and `bytes` of one string.
    fn taken_apart(&mut self, size: usize) -> Result<(Term<'a>, Term<'a>)> {
        let string = self.term(self.family(Global::STRING, &[]), size)?;
        Ok((self.call(Global::BYTE_COUNT, &[string]), self.call(Global::BYTES, &[string])))
    }
}
