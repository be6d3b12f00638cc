//! Which variables a closure has to hold: those that are free in it, annotations included.

use super::address;
use crate::limits::with_stack;
use crate::nbe::Evaluator;
use crate::syntax::{Expr, Label, Node};

/// Syntax beyond these bounds is not prepared, so preparing takes little time and stack.
const MAX_CAPTURES: usize = 128;
pub(super) const MAX_DEPTH: u32 = 200;
const MAX_NODES: u32 = 1 << 14;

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
        let known = self.program.layouts.get(&address(expr)).copied();
        known.unwrap_or_else(|| with_stack(|| self.layout_within(expr, 0)))
    }

    fn layout_within(&mut self, expr: Expr<'a>, depth: u32) -> Option<usize> {
        if let Some(&known) = self.program.layouts.get(&address(expr)) {
            return known;
        }
        let mut found = Found { indices: Vec::new(), nodes: 0 };
        let layout = self
            .find_in_parts(expr, 0, depth, &mut found)
            .map(|()| self.add_layout(expr, found.indices.into()));
        self.program.layouts.insert(address(expr), layout);
        layout
    }

    fn find(&mut self, expr: Expr<'a>, bound: u32, depth: u32, found: &mut Found) -> Option<()> {
        // These get a layout of their own, so each node is walked once.
        if let Node::Lam(..) | Node::StageLam(..) | Node::Fix(..) | Node::If(_) | Node::Match(_) =
            expr
        {
            let layout = self.layout_within(expr, depth)?;
            return self.heap.layouts[layout]
                .captures
                .iter()
                .try_for_each(|&index| found.add(index, bound));
        }
        self.find_in_parts(expr, bound, depth, found)
    }

    fn find_in_parts(
        &mut self,
        expr: Expr<'a>,
        bound: u32,
        depth: u32,
        found: &mut Found,
    ) -> Option<()> {
        found.nodes += 1;
        (depth < MAX_DEPTH && found.nodes < MAX_NODES).then_some(())?;
        let (label, children) = Label::split(expr);
        match label {
            Label::Leaf(Node::Var(index)) => found.add(index.0, bound)?,
            Label::Leaf(Node::Stage(stage)) => {
                stage.iter().try_for_each(|a| found.add(a.0, bound))?
            }
            Label::Leaf(Node::Weaken(..)) => return None,
            Label::Staged(_, a) => found.add(a.0, bound)?,
            _ => {}
        }
        children.iter().enumerate().try_for_each(|(position, child)| {
            let is_body = matches!(label, Label::Binder(..)) && position + 1 == children.len();
            self.find(child, bound + u32::from(is_body), depth + 1, found)
        })
    }
}
