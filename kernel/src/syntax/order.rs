//! A total order on syntax, which makes the order of a polynomial's terms canonical.

use super::{BinderForm, Children, Expr, Label, Node, PlainForm, Sort, TypeForm};
use rustc_hash::FxHashSet;
use std::cmp::Ordering;
use std::ptr;

/// Compares up to the names and guards of binders and the annotations on terms.
pub(crate) fn compare<'a>(left: Expr<'a>, right: Expr<'a>) -> Ordering {
    order(left, right, false)
}

/// `==`, and with the same guard written on each `fix`.
pub fn identical<'a, S: Sort<'a>>(left: S, right: S) -> bool {
    order(left.node(), right.node(), true).is_eq()
}

fn order<'a>(left: Expr<'a>, right: Expr<'a>, with_guards: bool) -> Ordering {
    /// Pairs are remembered only in comparisons long enough for sharing to matter.
    const SHORT: usize = 64;
    let mut pending = smallvec::SmallVec::<[_; 8]>::from_elem((left, right), 1);
    let (mut visits, mut seen) = (0, FxHashSet::default());
    while let Some((left, right)) = pending.pop() {
        visits += 1;
        let addresses = (ptr::from_ref(left), ptr::from_ref(right));
        if ptr::eq(left, right) || (visits > SHORT && !seen.insert(addresses)) {
            continue;
        }
        let ((left, lefts), (right, rights)) = (unannotated(left), unannotated(right));
        let order = match (left, right) {
            (Label::Leaf(a), Label::Leaf(b)) => compare_leaves(a, b),
            (Label::Binder(BinderForm::Fix, f), Label::Binder(BinderForm::Fix, g))
                if with_guards =>
            {
                f.guard().cmp(&g.guard())
            }
            (Label::Binder(a, _), Label::Binder(b, _)) => a.cmp(&b),
            (Label::Staged(a, i), Label::Staged(b, j)) => (a, i).cmp(&(b, j)),
            (Label::Plain(a), Label::Plain(b)) => a.cmp(&b),
            _ => label_rank(left).cmp(&label_rank(right)),
        };
        if order.is_ne() {
            return order;
        }
        pending.extend(lefts.into_iter().zip(rights).rev());
    }
    Ordering::Equal
}

fn unannotated<'a>(expr: Expr<'a>) -> (Label<'a>, Children<'a>) {
    let (label, mut children) = Label::split(expr);
    match label {
        Label::Binder(BinderForm::Lam | BinderForm::Fix | BinderForm::Field, _) => {
            children.remove(0);
        }
        Label::Plain(PlainForm::Match | PlainForm::Case) => drop(children.remove(1)),
        Label::Plain(PlainForm::Typing(TypeForm::Annotation)) => children.clear(),
        Label::Plain(PlainForm::Let) => children[1] = children[1].binding().1,
        _ => {}
    }
    (label, children)
}

fn label_rank(label: Label) -> u8 {
    match label {
        Label::Leaf(_) => 0,
        Label::Staged(..) => 1,
        Label::Plain(_) => 2,
        Label::Binder(..) => 3,
    }
}

fn compare_leaves(left: Expr, right: Expr) -> Ordering {
    let rank = |leaf: Expr| match leaf {
        Node::Var(_) => 0,
        Node::Global(_) => 1,
        Node::Stage(_) => 2,
        Node::Int(_) => 3,
        Node::Nat(_) => 4,
        Node::Bool(_) => 5,
        Node::Host(_) => 6,
        Node::Hole(_) => 7,
        Node::Float(_) => 8,
        Node::String(_) => 9,
        _ => 10,
    };
    match (left, right) {
        // Outer variables come first, as they were declared.
        (Node::Var(a), Node::Var(b)) => b.cmp(a),
        (Node::Global(a), Node::Global(b)) => a.stamp.cmp(&b.stamp),
        (Node::Stage(a), Node::Stage(b)) => a.cmp(b),
        (Node::Int(a), Node::Int(b)) => a.cmp(b),
        (Node::Float(a), Node::Float(b)) => a.total_cmp(b),
        (Node::Nat(a), Node::Nat(b)) => a.cmp(b),
        (Node::Bool(a), Node::Bool(b)) => a.cmp(b),
        (Node::Host(a), Node::Host(b)) => a.order(b),
        (Node::String(a), Node::String(b)) => a.literal_bytes().cmp(b.literal_bytes()),
        (Node::Hole(a), Node::Hole(b)) => a.cmp(b),
        _ => rank(left).cmp(&rank(right)),
    }
}
