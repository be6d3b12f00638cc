//! Which variables a closure has to hold: those that are free in it, annotations included.

use crate::limits::with_stack;
use crate::nbe::Evaluator;
use crate::syntax::{Expr, Label, Node};

/// Syntax beyond these bounds is not compiled, so compiling takes little time and stack.
const MAX_CAPTURES: usize = 128;
pub(super) const MAX_DEPTH: u32 = 200;
const MAX_NODES: u32 = 1 << 16;

/// The free variables found so far, by rising index.
struct Found {
    indices: Vec<u32>,
    nodes: u32,
}

impl Found {
    fn add(&mut self, index: u32, bound: u32) -> Option<()> {
        if let Some(index) = index.checked_sub(bound)
            && let Err(position) = self.indices.binary_search(&index)
        {
            self.indices.insert(position, index);
        }
        (self.indices.len() <= MAX_CAPTURES).then_some(())
    }
}

impl<'a> Evaluator<'a> {
    /// The layout of the flat closures of `expr`, unless it is too large.
    pub(super) fn layout(&mut self, expr: Expr<'a>) -> Option<usize> {
        let known = self.program.layouts.get(&expr.address()).copied();
        known.unwrap_or_else(|| with_stack(|| self.layout_within(expr, 0)))
    }

    fn layout_within(&mut self, expr: Expr<'a>, depth: u32) -> Option<usize> {
        if let Some(&known) = self.program.layouts.get(&expr.address()) {
            return known;
        }
        let mut found = Found { indices: Vec::new(), nodes: 0 };
        let layout = self
            .find(expr, 0, depth, &mut found)
            .map(|()| self.add_layout(expr, found.indices.into()));
        self.program.layouts.insert(expr.address(), layout);
        layout
    }

    /// A loop along last parts, so that a chain of arms or of `let`s takes no depth.
    fn find(
        &mut self,
        mut expr: Expr<'a>,
        mut bound: u32,
        depth: u32,
        found: &mut Found,
    ) -> Option<()> {
        loop {
            found.nodes += 1;
            (depth < MAX_DEPTH && found.nodes < MAX_NODES).then_some(())?;
            // These get a layout of their own, so each node is walked once.
            let has_layout = matches!(
                expr,
                Node::Lam(..)
                    | Node::StageLam(..)
                    | Node::Fix(..)
                    | Node::If(_)
                    | Node::Match(_)
                    | Node::Case(_)
            );
            if has_layout && found.nodes > 1 {
                let layout = self.layout_within(expr, depth + 1)?;
                let captures = &self.heap.layouts[layout].captures;
                return captures.iter().try_for_each(|&index| found.add(index, bound));
            }
            // The λ of a `let` makes no closure.
            if let Node::Let(definition, rest) = *expr {
                self.find(definition, bound, depth + 1, found)?;
                rest.binding()
                    .0
                    .ty
                    .map_or(Some(()), |ty| self.find(ty, bound, depth + 1, found))?;
                (expr, bound) = (rest.binding().1, bound + 1);
                continue;
            }
            let (label, mut children) = Label::split(expr);
            match label {
                Label::Leaf(Node::Var(index)) => found.add(index.0, bound)?,
                Label::Leaf(Node::Stage(stage)) => {
                    stage.iter().try_for_each(|a| found.add(a.0, bound))?
                }
                Label::Leaf(Node::Weaken(..)) => return None,
                Label::Staged(_, a) => found.add(a.0, bound)?,
                _ => {}
            }
            let Some(last) = children.pop() else { return Some(()) };
            children.iter().try_for_each(|child| self.find(child, bound, depth + 1, found))?;
            (expr, bound) = (last, bound + u32::from(matches!(label, Label::Binder(..))));
        }
    }
}
