//! The declarations that every signature starts with.

use crate::limits::Meter;
use crate::signature::Declaration;
use crate::syntax::{Expr, Node, Packed};
use crate::{Arena, Binder, Global, Index, Limits, Natural, Number, Operator};

pub(crate) fn declarations() -> Vec<Declaration> {
    let arena = &Arena::new();
    let global = |global| arena.node(Node::Global(global));
    let (star, int, nat) = (arena.node(Node::Star), global(Global::INT), global(Global::NAT));
    let pi = |binder, from, to| arena.node(Node::Pi(arena.parameter(binder, Some(from)), to));
    let arrow = |from, to| pi(Binder::new("_"), from, to);
    let sized = |rest| pi(Binder::new("n").implicit(true), nat, rest);
    let vector = |size| arena.node(Node::App(global(Global::VECTOR), size));
    let n = |index| arena.node(Node::Var(Index(index)));
    let one = arena.natural(Natural::ONE);
    let longer = |n| vector(arena.node(Node::Binary(Operator::Add, Number::Nat, n, one)));
    let table: [(Global, &str, Expr); 10] = [
        (Global::INT, "Int", star),
        (Global::NAT, "Nat", star),
        (Global::BOOL, "Bool", star),
        (Global::VECTOR, "Vector", arrow(nat, star)),
        (Global::NIL, "nil", vector(arena.natural(Natural::ZERO))),
        (Global::CONS, "cons", sized(arrow(int, arrow(vector(n(1)), longer(n(2)))))),
        (Global::HEAD, "head", sized(arrow(longer(n(0)), int))),
        (Global::TAIL, "tail", sized(arrow(longer(n(0)), vector(n(1))))),
        (Global::NOT, "not", arrow(global(Global::BOOL), global(Global::BOOL))),
        (Global::TO_INT, "toInt", arrow(nat, int)),
    ];
    let meter = &mut Meter::new(&Limits::default());
    let declare = |(global, name, classifier): (Global, &str, Expr)| Declaration {
        global,
        name: name.into(),
        classifier: Packed::new(classifier, meter).expect("the built-in types are small"),
        body: None,
        primitive: None,
    };
    table.into_iter().map(declare).collect()
}
