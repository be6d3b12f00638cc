//! Character and string literals.

use crate::elaborator::Elaborator;
use crate::report::Outcome;
use crate::term::Typed;
use lmd_kernel::internal::Value;
use lmd_kernel::{Global, Term, TermView, TypeView};
use lmd_surface::{ExprId, Name, literal_bytes};

impl<'a> Elaborator<'a, '_> {
    #[inline(never)]
    pub(crate) fn character(&mut self, byte: u8) -> Typed<'a> {
        let index = [self.size(u8::MAX.into()), self.size(byte.into())];
        let ty = self.checker.delay(self.arena.ty(TypeView::Const(Global::BYTE)));
        (self.builtin_call(Global::WRAP, index), ty)
    }

    /// A `String`, or its `bytes` where an array is expected.
    #[inline(never)]
    pub(crate) fn string(
        &mut self,
        expr: ExprId,
        spelling: Name,
        expected: Option<Value>,
    ) -> Outcome<Typed<'a>> {
        if expected.is_some()
            && let Some(hole) = self.await_type(expr, expected)?
        {
            return Ok(hole);
        }
        let (arena, bytes) = (self.arena, self.bytes_of(spelling)?);
        let string = arena.term(TermView::String(&bytes));
        if self.expected_family(expected)? != Some(Global::ARRAY) {
            return Ok((string, Value::STRING));
        }
        let [array, byte] = [Global::ARRAY, Global::BYTE].map(|it| arena.ty(TypeView::Const(it)));
        let ty = TypeView::App(arena.ty(TypeView::TypeApp(array, byte)), self.size(bytes.len()));
        Ok((self.builtin_call(Global::BYTES, [string]), self.checker.delay(arena.ty(ty))))
    }

    pub(crate) fn bytes_of(&mut self, spelling: Name) -> Outcome<Vec<u8>> {
        self.checker.nbe.spend(self.tree[spelling].len() / 16)?;
        Ok(literal_bytes(&self.tree[spelling]))
    }

    pub(crate) fn builtin_call<const N: usize>(
        &self,
        global: Global,
        arguments: [Term<'a>; N],
    ) -> Term<'a> {
        self.applied_to(self.arena.term(TermView::Const(global)), arguments)
    }
}
