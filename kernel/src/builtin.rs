//! The declarations that every signature starts with.

use crate::limits::Meter;
use crate::signature::{Declaration, Detail};
use crate::syntax::{Expr, Node, Packed, TypeForm};
use crate::{Arena, Binder, Constructor, Global, Index, Limits, Natural, Number, Operator};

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
    let typing = |form, inner| arena.node(Node::Typing(form, inner));
    let variable = |index| typing(TypeForm::Variable, n(index));
    let applied =
        |family, index| arena.node(Node::App(family, typing(TypeForm::Index, variable(index))));
    let over = |name, rest| pi(Binder::new(name).implicit(true), star, rest);
    let pair = arrow(variable(1), arrow(variable(1), applied(applied(global(Global::PAIR), 3), 2)));
    let table: [(Global, &str, Expr); 16] = [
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
        (Global::TRUE, "true", global(Global::BOOL)),
        (Global::FALSE, "false", global(Global::BOOL)),
        (Global::UNIT, "Unit", star),
        (Global::MAKE_UNIT, "unit", global(Global::UNIT)),
        (Global::PAIR, "Pair", arrow(star, arrow(star, star))),
        (Global::MAKE_PAIR, "pair", over("A", over("B", pair))),
    ];
    let meter = &mut Meter::new(&Limits::default());
    let declare = |(global, name, classifier): (Global, &str, Expr)| Declaration {
        global,
        name: name.into(),
        classifier: Packed::new(classifier, meter).expect("the built-in types are small"),
        body: None,
        primitive: None,
        detail: detail(global),
    };
    table.into_iter().map(declare).collect()
}

fn detail(global: Global) -> Detail {
    let constructor = |family, parameters, fields| {
        Detail::Constructor(Constructor { family, parameters, fields })
    };
    match global {
        Global::BOOL => Detail::Data(0, vec![Global::TRUE, Global::FALSE]),
        Global::TRUE | Global::FALSE => constructor(Global::BOOL, 0, 0),
        Global::VECTOR => Detail::Data(0, vec![Global::NIL, Global::CONS]),
        Global::NIL => constructor(Global::VECTOR, 0, 0),
        Global::CONS => constructor(Global::VECTOR, 0, 3),
        Global::UNIT => Detail::Data(0, vec![Global::MAKE_UNIT]),
        Global::MAKE_UNIT => constructor(Global::UNIT, 0, 0),
        Global::PAIR => Detail::Data(2, vec![Global::MAKE_PAIR]),
        Global::MAKE_PAIR => constructor(Global::PAIR, 2, 2),
        _ => Detail::None,
    }
}
