//! Strings. `fromBytes` of an array that is known in full reduces to a literal, and is a value otherwise.

use crate::semantics::{Result, Semantics};
use lmd_kernel::{Global, Term, TermView, TypeView};

impl<'a> Semantics<'a> {
    /// The result of `fromBytes`, `byteCount`, `bytes` or `sameString` with all its arguments.
    pub(crate) fn call_on_strings(
        &mut self,
        primitive: Global,
        arguments: &[Term<'a>],
    ) -> Result<Option<Term<'a>>> {
        let last = arguments[arguments.len() - 1];
        Ok(match (primitive, arguments[0].view(), last.view()) {
            (Global::FROM_BYTES, ..) => {
                self.as_bytes(last)?.map(|bytes| self.term(TermView::String(&bytes)))
            }
            (Global::SAME_STRING, TermView::String(a), TermView::String(b)) => {
                self.spend(a.len() / 16)?;
                Some(self.term(TermView::Bool(a == b)))
            }
            (Global::BYTE_COUNT, TermView::String(bytes), _) => Some(self.nat(bytes.len())),
            (Global::BYTES, TermView::String(bytes), _) => Some(self.byte_array(bytes)?),
            _ => match (primitive, self.global_call(last)?) {
                (Global::BYTE_COUNT, Some((Global::FROM_BYTES, parts))) => parts.first().copied(),
                (Global::BYTES, Some((Global::FROM_BYTES, parts))) => parts.get(1).copied(),
                _ => None,
            },
        })
    }

    pub(crate) fn byte_array(&mut self, bytes: &[u8]) -> Result<Term<'a>> {
        let fin = self.arena.ty(TypeView::Const(Global::FIN));
        let byte = self.arena.ty(TypeView::App(fin, self.nat(256u32)));
        let element = |this: &Self, at| this.index(bytes[at as usize].into(), 255u8.into());
        self.array(byte, bytes.len() as u64, element)
    }

    /// The elements of an array of bytes, if all are known.
    pub(crate) fn as_bytes(&mut self, mut array: Term<'a>) -> Result<Option<Vec<u8>>> {
        let mut bytes = Vec::new();
        while let Some((rest, last)) = self.as_push(array)? {
            let Some(Ok(byte)) = self.as_index(last)?.map(u8::try_from) else { return Ok(None) };
            bytes.push(byte);
            array = rest;
        }
        bytes.reverse();
        Ok(matches!(self.global_call(array)?, Some((Global::EMPTY, _))).then_some(bytes))
    }
}
