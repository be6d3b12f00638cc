//! The declarations that every signature starts with.

use crate::limits::Meter;
use crate::signature::{Declaration, Detail};
use crate::syntax::{Expr, Node, Packed, TypeForm};
use crate::{Arena, Binder, Constructor, Global, Index, Limits, Natural, Number, Operator};

pub(crate) fn declarations() -> Vec<Declaration> {
    let (arena, meter) = (&Arena::new(), &mut Meter::new(&Limits::default()));
    let mut pack = |expr| Packed::new(expr, meter).expect("the built-in types are small");
    let byte = Writer(arena).fin(arena.natural(256u64.into()));
    let declare = |(global, name, classifier): (Global, &str, _)| Declaration {
        global,
        name: name.into(),
        classifier: pack(classifier),
        body: (global == Global::BYTE).then(|| pack(byte)),
        primitive: None,
        detail: detail(global),
        slots: None,
    };
    let w = Writer(arena);
    [w.basics(), w.floats(), w.indices(), w.arrays(), w.bits(), w.text()]
        .into_iter()
        .flatten()
        .map(declare)
        .collect()
}

type Row<'a> = (Global, &'static str, Expr<'a>);

/// Writes types with de Bruijn indices, in which an arrow counts as a binder.
#[derive(Clone, Copy)]
struct Writer<'a>(&'a Arena<'a>);

impl<'a> Writer<'a> {
    fn basics(self) -> Vec<Row<'a>> {
        let [int, nat, bool] = [Global::INT, Global::NAT, Global::BOOL].map(|it| self.global(it));
        let (star, n, t) = (self.star(), |index| self.var(index), |index| self.type_var(index));
        let vector = |size| self.app(self.global(Global::VECTOR), size);
        let longer = |size| vector(self.next(size));
        let sized = |parts: &[_]| self.implicit("n", nat, self.arrows(parts));
        let pair = self.instance(self.instance(self.global(Global::PAIR), 3), 2);
        let pair = self.implicit("B", star, self.arrows(&[t(1), t(1), pair]));
        vec![
            (Global::INT, "Int", star),
            (Global::NAT, "Nat", star),
            (Global::BOOL, "Bool", star),
            (Global::VECTOR, "Vector", self.arrows(&[nat, star])),
            (Global::NIL, "nil", vector(self.0.natural(Natural::ZERO))),
            (Global::CONS, "cons", sized(&[int, vector(n(1)), longer(n(2))])),
            (Global::HEAD, "head", sized(&[longer(n(0)), int])),
            (Global::TAIL, "tail", sized(&[longer(n(0)), vector(n(1))])),
            (Global::NOT, "not", self.arrows(&[bool, bool])),
            (Global::TO_INT, "toInt", self.arrows(&[nat, int])),
            (Global::TRUE, "true", bool),
            (Global::FALSE, "false", bool),
            (Global::UNIT, "Unit", star),
            (Global::MAKE_UNIT, "unit", self.global(Global::UNIT)),
            (Global::PAIR, "Pair", self.arrows(&[star, star, star])),
            (Global::MAKE_PAIR, "pair", self.implicit("A", star, pair)),
        ]
    }

    fn floats(self) -> Vec<Row<'a>> {
        let (int, float) = (self.global(Global::INT), self.global(Global::FLOAT));
        let math = self.arrows(&[float, float]);
        vec![
            (Global::FLOAT, "Float", self.star()),
            (Global::INFINITY, "infinity", float),
            (Global::NAN, "nan", float),
            (Global::TO_FLOAT, "toFloat", self.arrows(&[int, float])),
            (Global::FLOOR, "floor", self.arrows(&[float, int])),
            (Global::SQRT, "sqrt", math),
            (Global::SIN, "sin", math),
            (Global::COS, "cos", math),
            (Global::EXP, "exp", math),
            (Global::LOG, "log", math),
        ]
    }

    fn indices(self) -> Vec<Row<'a>> {
        let (nat, n, fin) = (self.global(Global::NAT), |at| self.var(at), |size| self.fin(size));
        let sized = |name, parts: &[_]| self.implicit(name, nat, self.arrows(parts));
        let both = |operator, left, right| fin(self.on_nats(operator, n(left), n(right)));
        let shift = sized("k", &[fin(n(1)), fin(self.next(n(1))), both(Operator::Add, 3, 2)]);
        let cell = sized("n", &[fin(n(1)), fin(n(1)), both(Operator::Mul, 3, 2)]);
        let part = |size| {
            let rest = self.arrows(&[both(Operator::Mul, 1, 0), fin(n(size))]);
            self.explicit("m", nat, self.explicit("n", nat, rest))
        };
        vec![
            (Global::FIN, "Fin", self.arrows(&[nat, self.star()])),
            (Global::TO_NAT, "toNat", sized("n", &[fin(n(0)), nat])),
            (Global::WRAP, "wrap", sized("n", &[nat, fin(self.next(n(1)))])),
            (Global::SHIFT, "shift", self.implicit("m", nat, shift)),
            (Global::CELL, "cell", self.implicit("m", nat, cell)),
            (Global::ROW, "row", part(2)),
            (Global::COLUMN, "column", part(1)),
        ]
    }

    fn arrays(self) -> Vec<Row<'a>> {
        let (nat, star) = (self.global(Global::NAT), self.star());
        let (n, t, fin) = (|at| self.var(at), |at| self.type_var(at), |size| self.fin(size));
        let array = |ty, size| self.app(self.instance(self.global(Global::ARRAY), ty), size);
        let over = |rest| self.implicit("T", star, rest);
        let sized = |parts: &[_]| over(self.implicit("n", nat, self.arrows(parts)));
        let counted = |parts: &[_]| over(self.explicit("n", nat, self.arrows(parts)));
        let (element, step) = (self.arrows(&[fin(n(0)), t(2)]), [fin(n(1)), t(3), t(4)]);
        let changing = |new| sized(&[array(1, n(0)), fin(n(1)), new, array(4, n(3))]);
        vec![
            (Global::ARRAY, "Array", self.arrows(&[star, nat, star])),
            (Global::EMPTY, "empty", over(array(0, self.0.natural(Natural::ZERO)))),
            (Global::PUSH, "push", sized(&[array(1, n(0)), t(2), array(3, self.next(n(2)))])),
            (Global::GET, "get", sized(&[array(1, n(0)), fin(n(1)), t(3)])),
            (Global::BUILD, "build", counted(&[element, array(2, n(1))])),
            (Global::FOLD, "fold", counted(&[t(1), self.arrows(&step), t(3)])),
            (Global::SET, "set", changing(t(3))),
            (Global::UPDATE, "update", changing(self.arrows(&[t(3), t(4)]))),
        ]
    }

    fn bits(self) -> Vec<Row<'a>> {
        let (int, nat) = (self.global(Global::INT), self.global(Global::NAT));
        let (binary, shift) = (self.arrows(&[int, int, int]), self.arrows(&[int, nat, int]));
        vec![
            (Global::NATURAL, "natural", self.arrows(&[int, nat])),
            (Global::BIT_AND, "bitAnd", binary),
            (Global::BIT_OR, "bitOr", binary),
            (Global::BIT_XOR, "bitXor", binary),
            (Global::WRAPPING_ADD, "wrappingAdd", binary),
            (Global::WRAPPING_MUL, "wrappingMul", binary),
            (Global::SHIFT_LEFT, "shiftLeft", shift),
            (Global::SHIFT_RIGHT, "shiftRight", shift),
        ]
    }

    fn text(self) -> Vec<Row<'a>> {
        let [nat, bool, byte, string, count] =
            [Global::NAT, Global::BOOL, Global::BYTE, Global::STRING, Global::BYTE_COUNT]
                .map(|it| self.global(it));
        let byte = self.0.node(Node::Typing(TypeForm::Index, byte));
        let array = |size| self.app(self.app(self.global(Global::ARRAY), byte), size);
        let from_bytes = self.implicit("n", nat, self.arrows(&[array(self.var(0)), string]));
        let bytes = self.explicit("s", string, array(self.app(count, self.var(0))));
        vec![
            (Global::BYTE, "Byte", self.star()),
            (Global::STRING, "String", self.star()),
            (Global::FROM_BYTES, "fromBytes", from_bytes),
            (Global::BYTE_COUNT, "byteCount", self.arrows(&[string, nat])),
            (Global::BYTES, "bytes", bytes),
            (Global::SAME_STRING, "sameString", self.arrows(&[string, string, bool])),
        ]
    }

    fn global(self, global: Global) -> Expr<'a> {
        self.0.node(Node::Global(global))
    }

    fn star(self) -> Expr<'a> {
        self.0.node(Node::Star)
    }

    fn var(self, index: u32) -> Expr<'a> {
        self.0.node(Node::Var(Index(index)))
    }

    fn type_var(self, index: u32) -> Expr<'a> {
        self.0.node(Node::Typing(TypeForm::Variable, self.var(index)))
    }

    fn app(self, family: Expr<'a>, index: Expr<'a>) -> Expr<'a> {
        self.0.node(Node::App(family, index))
    }

    /// `family`, applied to the type variable at `index`.
    fn instance(self, family: Expr<'a>, index: u32) -> Expr<'a> {
        self.app(family, self.0.node(Node::Typing(TypeForm::Index, self.type_var(index))))
    }

    fn fin(self, size: Expr<'a>) -> Expr<'a> {
        self.app(self.global(Global::FIN), size)
    }

    fn on_nats(self, operator: Operator, left: Expr<'a>, right: Expr<'a>) -> Expr<'a> {
        self.0.node(Node::Binary(operator, Number::Nat, left, right))
    }

    fn next(self, size: Expr<'a>) -> Expr<'a> {
        self.on_nats(Operator::Add, size, self.0.natural(Natural::ONE))
    }

    fn pi(self, binder: Binder<'a>, domain: Expr<'a>, rest: Expr<'a>) -> Expr<'a> {
        self.0.node(Node::Pi(self.0.parameter(binder, Some(domain)), rest))
    }

    fn explicit(self, name: &'a str, domain: Expr<'a>, rest: Expr<'a>) -> Expr<'a> {
        self.pi(Binder::new(name), domain, rest)
    }

    fn implicit(self, name: &'a str, domain: Expr<'a>, rest: Expr<'a>) -> Expr<'a> {
        self.pi(Binder::new(name).implicit(true), domain, rest)
    }

    fn arrows(self, parts: &[Expr<'a>]) -> Expr<'a> {
        let arrow = |rest, domain| self.explicit("_", domain, rest);
        parts.iter().copied().rev().reduce(arrow).expect("a function has a result")
    }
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
