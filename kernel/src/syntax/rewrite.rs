//! Renumbering variables. The evaluator never does this: only builders of syntax do.

use super::{Arena, Binder, Children, Expr, Hole, Index, Label, Node, Sort, StageIndex, Term};
use crate::error::{Error, Result};
use crate::limits::{Meter, Metered};

pub(crate) trait Renaming<'a> {
    fn variable(&mut self, number: u32) -> Result<u32>;
    fn enter(&mut self, binder: Binder<'a>) -> Binder<'a>;
    fn leave(&mut self);

    /// What takes the place of a hole, and by how much to shift it.
    fn filling(&mut self, _hole: Hole) -> Option<(Expr<'a>, u32)> {
        None
    }
}

pub(crate) fn rename<'a>(
    arena: &'a Arena<'a>,
    meter: &mut Meter,
    renaming: &mut impl Renaming<'a>,
    expr: Expr<'a>,
) -> Result<Expr<'a>> {
    let floor = arena.bytes();
    Rewrite { arena, floor, meter, renaming }.expr(expr)
}

struct Rewrite<'a, 'r, R> {
    arena: &'a Arena<'a>,
    floor: usize,
    meter: &'r mut Meter,
    renaming: &'r mut R,
}

impl<R> Metered for Rewrite<'_, '_, R> {
    fn meter(&mut self) -> &mut Meter {
        self.meter
    }
}

impl<'a, R: Renaming<'a>> Rewrite<'a, '_, R> {
    fn expr(&mut self, expr: Expr<'a>) -> Result<Expr<'a>> {
        if self.meter.spend(2) {
            self.meter.poll(self.arena.bytes() - self.floor)?;
        }
        let (mut label, children) = Label::split(expr);
        let mut renamed = Children::new();
        for (position, &child) in children.iter().enumerate() {
            if let Label::Binder(_, binder) = &mut label
                && position + 1 == children.len()
            {
                *binder = self.renaming.enter(*binder);
            }
            renamed.push(self.deeper(|this| this.expr(child))?);
        }
        match &mut label {
            Label::Binder(..) => self.renaming.leave(),
            Label::Staged(_, stage) => stage.0 = self.renaming.variable(stage.0)?,
            Label::Leaf(Node::Var(index)) => {
                return Ok(self.arena.node(Node::Var(Index(self.renaming.variable(index.0)?))));
            }
            Label::Leaf(Node::Stage(stage)) => {
                let stage = stage.iter().map(|a| self.renaming.variable(a.0).map(StageIndex));
                return Ok(self.arena.stage(stage.collect::<Result<_>>()?));
            }
            Label::Leaf(Node::Hole(hole))
                if let Some((filling, amount)) = self.renaming.filling(*hole) =>
            {
                return rename(self.arena, self.meter, &mut Shift { keep: 0, amount }, filling);
            }
            _ => {}
        }
        Ok(label.join(self.arena, &renamed))
    }
}

/// Makes room for `amount` new binders outside the nearest `keep`.
pub fn shift<'a, S: Sort<'a>>(
    arena: &'a Arena<'a>,
    meter: &mut Meter,
    syntax: S,
    keep: u32,
    amount: u32,
) -> std::result::Result<S, Error> {
    rename(arena, meter, &mut Shift { keep, amount }, syntax.node()).map(S::wrap)
}

struct Shift {
    keep: u32,
    amount: u32,
}

impl<'a> Renaming<'a> for Shift {
    fn variable(&mut self, index: u32) -> Result<u32> {
        Ok(if index < self.keep { index } else { index.saturating_add(self.amount) })
    }

    fn enter(&mut self, binder: Binder<'a>) -> Binder<'a> {
        self.keep += 1;
        binder
    }

    fn leave(&mut self) {
        self.keep -= 1;
    }
}

/// The indices of the free variables of `syntax`, of terms and of stages, with repeats.
pub fn free_variables<'a>(
    arena: &'a Arena<'a>,
    meter: &mut Meter,
    syntax: impl Sort<'a>,
) -> std::result::Result<Vec<u32>, Error> {
    let mut collector = Collector { bound: 0, free: Vec::new() };
    rename(arena, meter, &mut collector, syntax.node())?;
    Ok(collector.free)
}

struct Collector {
    bound: u32,
    free: Vec<u32>,
}

impl<'a> Renaming<'a> for Collector {
    fn variable(&mut self, index: u32) -> Result<u32> {
        self.free.extend(index.checked_sub(self.bound));
        Ok(index)
    }

    fn enter(&mut self, binder: Binder<'a>) -> Binder<'a> {
        self.bound += 1;
        binder
    }

    fn leave(&mut self) {
        self.bound -= 1;
    }
}

/// Fills the holes of `syntax`, which is in a context of `depth` variables. `filling` gives syntax of
/// any sort, and the size of the context that it was written for.
pub fn fill_holes<'a, S: Sort<'a>>(
    arena: &'a Arena<'a>,
    meter: &mut Meter,
    (syntax, depth): (S, u32),
    filling: &dyn Fn(Hole) -> Option<(Term<'a>, u32)>,
) -> std::result::Result<S, Error> {
    rename(arena, meter, &mut Filler { depth, filling }, syntax.node()).map(S::wrap)
}

struct Filler<'a, 'f> {
    depth: u32,
    filling: &'f dyn Fn(Hole) -> Option<(Term<'a>, u32)>,
}

impl<'a> Renaming<'a> for Filler<'a, '_> {
    fn variable(&mut self, index: u32) -> Result<u32> {
        Ok(index)
    }

    fn enter(&mut self, binder: Binder<'a>) -> Binder<'a> {
        self.depth += 1;
        binder
    }

    fn leave(&mut self) {
        self.depth -= 1;
    }

    fn filling(&mut self, hole: Hole) -> Option<(Expr<'a>, u32)> {
        (self.filling)(hole).map(|(syntax, depth)| (syntax.0, self.depth.saturating_sub(depth)))
    }
}
