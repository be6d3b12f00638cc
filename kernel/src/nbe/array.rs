//! Arrays, which are chains of `push`, and the loops `build` and `fold`.

use super::value::{Env, Tag, Value};
use super::{Evaluator, Shortcuts};
use crate::error::Result;
use crate::limits::Metered;
use crate::syntax::{Expr, Node};
use crate::{Arena, Binder, Global, Guard, Index, Natural, Number, Operator};

impl<'a> Evaluator<'a> {
    pub(super) fn get(&mut self, size: Value, array: Value, index: Value) -> Result<Option<Value>> {
        let size = self.as_natural(size)?.and_then(|size| size.to_u64());
        let Some((size, index)) = size.zip(self.as_index(index)?.and_then(|at| at.to_u64())) else {
            return Ok(None);
        };
        let Some(prefix) = self.prefix(array, size, index + 1)? else { return Ok(None) };
        Ok(Some(self.heap.parts(prefix)[4]))
    }

    /// The array with `new` at `index`; or if it `is_function`, with what that makes of the element there.
    pub(super) fn set(
        &mut self,
        (size, mut array, index): (Value, Value, Value),
        new: Value,
        is_function: bool,
    ) -> Result<Option<Value>> {
        let size = self.as_natural(size)?.and_then(|size| size.to_u64());
        let Some((size, index)) = size.zip(self.as_index(index)?.and_then(|at| at.to_u64())) else {
            return Ok(None);
        };
        let Some(first) = self.prefix(array, size, 1)? else { return Ok(None) };
        let end = self.force(self.heap.parts(first)[3])?;
        if self.spine(end).0 != Value::global(Global::EMPTY) {
            return Ok(None);
        }
        let mut later = Vec::new();
        for _ in index..size {
            self.spend(4)?;
            let Some(parts @ [_, _, rest, _]) = self.arguments_of(Global::PUSH, array)? else {
                return Ok(None);
            };
            later.push(parts);
            array = rest;
        }
        let Some([.., element]) = later.last_mut() else { return Ok(None) };
        *element = if is_function { self.apply(new, *element)? } else { new };
        let push = |rest, &[ty, size, _, last]: &[Value; 4]| {
            self.heap.new_cell(Value::PUSH, &[ty, size, rest, last])
        };
        Ok(Some(later.iter().rfold(array, push)))
    }

    /// The `push` that ends the first `wanted` of the `size` elements of `array`.
    ///
    /// It takes logarithmic time, since a `push` of size `n` gets a link to that of size `n - skip(n)`.
    /// A link is where walking has led, and is taken only if walking would pass there.
    fn prefix(&mut self, mut array: Value, mut size: u64, wanted: u64) -> Result<Option<Value>> {
        loop {
            self.spend(1)?;
            array = self.force(array)?;
            let Some([_, _, rest, _]) = self.arguments_of(Global::PUSH, array)? else {
                return Ok(None);
            };
            if size <= wanted {
                return Ok(Some(array));
            }
            let (linked, link) = (size - skip(size), self.heap.words[array.payload() - 1]);
            (array, size) =
                if linked < wanted || linked + 1 == size || self.shortcuts == Shortcuts::Never {
                    (rest, size - 1)
                } else if link.is(Tag::Block) {
                    (link, linked)
                } else {
                    let link = self.deeper(|this| this.prefix(rest, size - 1, linked))?;
                    let Some(link) = link else { return Ok(None) };
                    self.heap.set_prefix(array, link);
                    (link, linked)
                };
        }
    }

    /// If `size` is a literal, a function that loops so often, with its arguments waiting. It is
    /// the loop of `build` if it is given the type of the `elements`, and else that of `fold`.
    pub(super) fn count_up(
        &mut self,
        size: Value,
        start: Value,
        step: Value,
        elements: Option<Value>,
    ) -> Result<Option<Value>> {
        let Some(size) = self.as_natural(size)? else { return Ok(None) };
        let last = size.minus(&Natural::ONE).unwrap_or(Natural::ZERO);
        let values =
            [elements.unwrap_or(Value::STAR), step, self.nat(size, None), self.nat(last, None)];
        let env = values.into_iter().fold(Env::EMPTY, |env, value| self.heap.extend(env, value));
        let builds = elements.is_some();
        let syntax =
            *self.loops[usize::from(builds)].get_or_insert_with(|| counting(self.arena, builds));
        let function = self.heap.new_closure(syntax, env);
        self.arguments.extend([start, Value::ZERO]);
        Ok(Some(self.warmed(function)))
    }
}

/// The least term when `size` is written greedily as a sum of numbers `2^k - 1`. Links of that
/// length nest, as in Myers, *An applicative random-access stack*, 1983.
fn skip(mut size: u64) -> u64 {
    loop {
        let ones = u64::MAX >> size.leading_zeros();
        if size == ones {
            return size;
        }
        size -= ones >> 1;
    }
}

/// `fix again. λi. λx. if i == size then x else again (i + 1) M`, under `T`, `step`, `size` and `last`.
/// `M` is `push T i x (step (wrap last i))` if it `builds`, and else `step (wrap last i) x`.
fn counting<'a>(arena: &'a Arena<'a>, builds: bool) -> Expr<'a> {
    let [x, i, again, last, size, step, ty] =
        std::array::from_fn(|index| arena.node(Node::Var(Index(index as u32))));
    let call = |function, arguments: &[_]| {
        arguments.iter().fold(function, |function, &next| arena.node(Node::App(function, next)))
    };
    let [wrap, push] = [Global::WRAP, Global::PUSH].map(|global| arena.node(Node::Global(global)));
    let stepped = call(step, &[call(wrap, &[last, i])]);
    let next = if builds { call(push, &[ty, i, x, stepped]) } else { call(stepped, &[x]) };
    let with_i = |operator, right| arena.node(Node::Binary(operator, Number::Nat, i, right));
    let more = call(again, &[with_i(Operator::Add, arena.natural(Natural::ONE)), next]);
    let body = arena.node(Node::If(arena.array(&[with_i(Operator::Eq, size), x, more])));
    let name = arena.parameter(Binder::new("").guarded(Guard::At(0)), None);
    arena.node(Node::Fix(name, arena.node(Node::Bind(name, arena.node(Node::Bind(name, body))))))
}
