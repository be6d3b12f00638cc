//! Floats, indices and arrays.

use super::Generator;
use super::terms::COMPARISONS;
use crate::semantics::Result;
use crate::syntax::Argument;
use lmd_kernel::{Binder, Global, Number, Operator, Term, TermView, Type, TypeView};

type Outcome<'a> = Result<Option<Term<'a>>>;

const FLOATS: [f64; 10] =
    [0.0, -0.0, 1.0, 0.1, -2.5, 3.0, 1.0e300, 5.0e-324, f64::NEG_INFINITY, f64::NAN];

impl<'a> Generator<'a, '_> {
    pub(super) fn float_literal(&mut self) -> TermView<'a, 'a> {
        TermView::Float(self.random.one_of(&FLOATS))
    }

    pub(super) fn float(&mut self, size: usize) -> Result<Term<'a>> {
        let [int, float] = [Global::INT, Global::FLOAT].map(|global| self.family(global, &[]));
        let maths = [Global::SQRT, Global::SIN, Global::COS, Global::EXP, Global::LOG];
        let operators = [Operator::Add, Operator::Sub, Operator::Mul, Operator::Div];
        let (math, operator) = (self.random.one_of(&maths), self.random.one_of(&operators));
        match self.random.below(7) {
            0 => self.term(int, size).map(|int| self.call(Global::TO_FLOAT, &[int])),
            1 => self.term(float, size).map(|x| self.call(math, &[x])),
            2 => self.term(float, size).map(|x| self.make(TermView::Negate(x))),
            _ => self.binary(operator, Number::Float, size).map(|view| self.make(view)),
        }
    }

    /// An `Int` or a `Bool` from floats, or a `Nat` from an index.
    pub(super) fn converted(&mut self, ty: Type<'a>, size: usize) -> Outcome<'a> {
        Ok(Some(match ty.view() {
            TypeView::Const(Global::INT) if self.random.chance(50) => {
                let binary = [
                    Global::BIT_AND,
                    Global::BIT_OR,
                    Global::BIT_XOR,
                    Global::WRAPPING_ADD,
                    Global::WRAPPING_MUL,
                ];
                let (primitive, second) = match self.random.chance(30) {
                    true => (
                        self.random.one_of(&[Global::SHIFT_LEFT, Global::SHIFT_RIGHT]),
                        Global::NAT,
                    ),
                    false => (self.random.one_of(&binary), Global::INT),
                };
                let operands =
                    [self.term(ty, size / 2)?, self.term(self.family(second, &[]), size / 2)?];
                self.call(primitive, &operands)
            }
            // It stays small, since a `Nat` may be the length of a loop.
            TypeView::Const(Global::NAT) if self.random.chance(25) => {
                let int = self.term(self.family(Global::INT, &[]), size)?;
                self.on_nats(
                    Operator::Mod,
                    self.call(Global::NATURAL, &[int]),
                    self.semantics.nat(4u8),
                )
            }
            TypeView::Const(Global::INT) => {
                let float = self.term(self.family(Global::FLOAT, &[]), size)?;
                self.call(Global::FLOOR, &[float])
            }
            TypeView::Const(Global::BOOL) => {
                let operator = self.random.one_of(&COMPARISONS);
                self.binary(operator, Number::Float, size).map(|view| self.make(view))?
            }
            TypeView::Const(Global::NAT) => {
                let (length, index) = self.index(size)?;
                self.call(Global::TO_NAT, &[length, index])
            }
            _ => return Ok(None),
        }))
    }

    /// A size that keeps a loop short. It is mostly a literal.
    pub(super) fn length(&mut self) -> Result<Term<'a>> {
        if self.random.chance(75) {
            let length = self.random.below(3);
            return Ok(self.semantics.nat(length));
        }
        let any = self.term(self.family(Global::NAT, &[]), 1)?;
        Ok(self.on_nats(Operator::Mod, any, self.semantics.nat(3u8)))
    }

    /// A size, and an index below it.
    fn index(&mut self, size: usize) -> Result<(Term<'a>, Term<'a>)> {
        let (last, any) = (self.length()?, self.term(self.family(Global::NAT, &[]), size / 2)?);
        let length = self.on_nats(Operator::Add, last, self.semantics.nat(1u8));
        let wrapped = self.call(Global::WRAP, &[last, any]);
        let form = self.random.below(6);
        if form > 3 || size == 0 {
            return Ok((length, wrapped));
        }
        let (m, i) = self.index(0)?;
        let cell = self.call(Global::CELL, &[m, length, i, wrapped]);
        Ok(match form {
            0 => {
                let shifted = self.call(Global::SHIFT, &[m, last, i, wrapped]);
                (self.on_nats(Operator::Add, m, last), shifted)
            }
            1 => (self.on_nats(Operator::Mul, m, length), cell),
            2 => (m, self.call(Global::ROW, &[m, length, cell])),
            _ => (length, self.call(Global::COLUMN, &[m, length, cell])),
        })
    }

    pub(super) fn array_type(&self, content: Type<'a>, length: Term<'a>) -> Type<'a> {
        let family = self.make_type(TypeView::TypeApp(self.family(Global::ARRAY, &[]), content));
        self.make_type(TypeView::App(family, length))
    }

    /// `empty` or `push` where the length allows, or else `build`.
    pub(super) fn array(
        &mut self,
        content: Type<'a>,
        length: Term<'a>,
        size: usize,
    ) -> Result<Term<'a>> {
        let normal = self.normal_here(length.into())?.term();
        let normal = self.semantics.polynomial(normal)?;
        if normal.is_zero() && self.random.chance(75) {
            return Ok(self.instance_call(Global::EMPTY, content, &[]));
        }
        if let Some(shorter) = normal.predecessor().filter(|_| self.random.chance(60)) {
            let (shorter, (left, right)) =
                (self.semantics.polynomial_term(shorter), self.split(size));
            let rest = self.term(self.array_type(content, shorter), left)?;
            let last = self.term(content, right)?;
            return Ok(self.instance_call(Global::PUSH, content, &[shorter, rest, last]));
        }
        let element = self.of_an_index(length, content, size)?;
        Ok(self.instance_call(Global::BUILD, content, &[length, element]))
    }

    /// `get`, perhaps after a `set` or an `update`
    pub(super) fn element(&mut self, ty: Type<'a>, size: usize) -> Outcome<'a> {
        let (length, index) = self.index(size / 3)?;
        let mut array = self.term(self.array_type(ty, length), size / 3)?;
        if self.random.chance(35) {
            let (same, is_set) = (self.shift(ty, 1)?, self.random.chance(50));
            let new =
                if is_set { ty } else { self.make_type(TypeView::Pi(Binder::new("x"), ty, same)) };
            let (primitive, new) =
                (if is_set { Global::SET } else { Global::UPDATE }, self.term(new, size / 3)?);
            array = self.instance_call(primitive, ty, &[length, array, index, new]);
        }
        Ok(Some(self.instance_call(Global::GET, ty, &[length, array, index])))
    }

    /// `fold`
    pub(super) fn folded(&mut self, ty: Type<'a>, size: usize) -> Outcome<'a> {
        let (length, start, result) =
            (self.length()?, self.term(ty, size / 3)?, self.shift(ty, 1)?);
        let step = self.make_type(TypeView::Pi(Binder::new("_"), ty, result));
        let step = self.of_an_index(length, step, size / 2)?;
        Ok(Some(self.instance_call(Global::FOLD, ty, &[length, start, step])))
    }

    /// `λi : Fin length. let n = toNat i in M`, since other rules have a use for a `Nat`.
    fn of_an_index(&mut self, length: Term<'a>, ty: Type<'a>, size: usize) -> Result<Term<'a>> {
        let (fin, nat) = (self.family(Global::FIN, &[length]), self.family(Global::NAT, &[]));
        let (inside, ty) = (self.semantics.shift(length, 1)?.term(), self.shift(ty, 2)?);
        let (i, (n, body)) = self
            .under("i", Some(fin), |this| this.under("n", Some(nat), |this| this.term(ty, size)))?;
        let number = self.call(Global::TO_NAT, &[inside, self.variable(0)]);
        Ok(self.make(TermView::Lam(i, fin, self.make(TermView::Let(n, None, number, body)))))
    }

    pub(super) fn instance_call(
        &self,
        global: Global,
        ty: Type<'a>,
        arguments: &[Term<'a>],
    ) -> Term<'a> {
        let terms = arguments.iter().map(|&term| Argument::Term(term));
        let arguments: Vec<_> = [Argument::Type(ty)].into_iter().chain(terms).collect();
        self.semantics.apply(self.call(global, &[]), &arguments)
    }

    pub(super) fn on_nats(&self, operator: Operator, left: Term<'a>, right: Term<'a>) -> Term<'a> {
        self.make(TermView::Binary(operator, Number::Nat, left, right))
    }
}
