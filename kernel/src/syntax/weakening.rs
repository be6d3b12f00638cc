//! Syntax that is put together from parts of different contexts, without shifting any of them.
//!
//! A part of a shorter context stands under a [`Node::Weaken`]. Evaluation understands that node,
//! and [`Piece::spelled_out`] gets rid of it before anyone else sees the syntax.

use super::{Arena, Children, Expr, Hole, Index, Label, Node, StageIndex};
use crate::Limits;
use crate::error::Result;
use crate::limits::{Meter, Metered};
use rustc_hash::FxHashMap;

#[derive(Clone, Copy)]
pub(crate) struct Piece<'a> {
    pub(crate) expr: Expr<'a>,
    /// Its nodes as a tree, if they have been counted.
    pub(crate) size: Option<u64>,
    /// Whether it has no [`Node::Weaken`].
    pub(crate) is_plain: bool,
}

impl<'a> Piece<'a> {
    pub(crate) fn plain(expr: Expr<'a>) -> Self {
        Piece { expr, size: None, is_plain: true }
    }

    /// The same, with its size.
    pub(crate) fn measured(self, meter: &mut Meter) -> Result<Self> {
        if self.size.is_some() {
            return Ok(self);
        }
        let (mut pending, mut size) = (Children::from_elem(self.expr, 1), 0);
        while let Some(expr) = pending.pop() {
            if meter.spend(1) {
                meter.poll(size_of_val(&*pending))?;
            }
            pending.extend(Label::split(expr).1);
            size += 1;
        }
        Ok(Piece { size: Some(size), ..self })
    }

    /// Its holes, from left to right.
    pub(crate) fn holes(self, meter: &mut Meter) -> Result<Vec<Hole>> {
        let (mut pending, mut holes) = (vec![self.expr], Vec::new());
        while let Some(expr) = pending.pop() {
            if meter.spend(1) {
                meter.poll(size_of_val(&*pending) + size_of_val(&*holes))?;
            }
            match *expr {
                Node::Hole(hole) => holes.push(hole),
                Node::Weaken(_, inner) => pending.push(inner),
                _ => pending.extend(Label::split(expr).1.into_iter().rev()),
            }
        }
        Ok(holes)
    }

    /// The same under `count` more binders.
    pub(crate) fn weakened(self, arena: &'a Arena<'a>, count: u32) -> Self {
        match *self.expr {
            _ if count == 0 => self,
            Node::Var(index) => {
                Piece { expr: arena.node(Node::Var(Index(index.0 + count))), ..self }
            }
            Node::Global(_)
            | Node::Int(_)
            | Node::Float(_)
            | Node::String(_)
            | Node::Nat(_)
            | Node::Bool(_)
            | Node::Star => self,
            _ => {
                let (expr, size) = (
                    arena.node(Node::Weaken(count, self.expr)),
                    self.size.map(|n| n.saturating_add(1)),
                );
                Piece { expr, size, is_plain: false }
            }
        }
    }

    /// `expr`, which is a few nodes around measured `parts`. Spelling it out must fit the budget.
    pub(crate) fn around(expr: Expr<'a>, parts: &[Self], meter: &mut Meter) -> Result<Self> {
        let size = parts
            .iter()
            .fold(1u64, |size, part| size.saturating_add(part.size.unwrap_or(u64::MAX)));
        let is_plain = parts.iter().all(|part| part.is_plain);
        if !is_plain {
            meter.poll(
                usize::try_from(size).unwrap_or(usize::MAX).saturating_mul(size_of::<Node>()),
            )?;
        }
        Ok(Piece { expr, size: Some(size), is_plain })
    }

    /// The same syntax with every weakening carried out, in a context of `depth` variables.
    pub(crate) fn spelled_out(self, arena: &'a Arena<'a>, depth: u32) -> Expr<'a> {
        if self.is_plain {
            return self.expr;
        }
        let meter = Meter::new(&Limits::default().depth(usize::MAX));
        let mut spelling = Spelling { arena, meter, moved: FxHashMap::default() };
        spelling
            .expr(self.expr, depth, depth)
            .expect("no depth is too much, and nothing else counts")
    }
}

struct Spelling<'a> {
    arena: &'a Arena<'a>,
    meter: Meter,
    /// The level in the result of each binder on the way here, by the level that its part gives it.
    moved: FxHashMap<u32, u32>,
}

impl Metered for Spelling<'_> {
    fn meter(&mut self) -> &mut Meter {
        &mut self.meter
    }
}

impl<'a> Spelling<'a> {
    /// `expr` knows of `seen` variables, and lies under `depth`.
    fn expr(&mut self, expr: Expr<'a>, seen: u32, depth: u32) -> Result<Expr<'a>> {
        let index = |index: u32| {
            let level = seen - 1 - index;
            depth - 1 - self.moved.get(&level).unwrap_or(&level)
        };
        let (label, mut children) = match Label::split(expr) {
            (Label::Leaf(&Node::Weaken(count, inner)), _) => {
                return self.deeper(|this| this.expr(inner, seen - count, depth));
            }
            (Label::Leaf(Node::Var(x)), _) => {
                return Ok(self.arena.node(Node::Var(Index(index(x.0)))));
            }
            (Label::Leaf(Node::Stage(stage)), _) => {
                return Ok(self
                    .arena
                    .stage(stage.iter().map(|a| StageIndex(index(a.0))).collect()));
            }
            (Label::Staged(form, a), body) => (Label::Staged(form, StageIndex(index(a.0))), body),
            other => other,
        };
        let outside = children.len() - usize::from(matches!(label, Label::Binder(..)));
        let (outside, body) = children.split_at_mut(outside);
        for child in outside {
            *child = self.deeper(|this| this.expr(child, seen, depth))?;
        }
        if let [body] = body {
            let hidden = self.moved.insert(seen, depth).unwrap_or(seen);
            *body = self.deeper(|this| this.expr(body, seen + 1, depth + 1))?;
            self.moved.insert(seen, hidden);
        }
        Ok(label.join(self.arena, &children))
    }
}
