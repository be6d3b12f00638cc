//! A checker as an elaborator uses it: among its values are unknowns, which are in no context.

use crate::lab::{Lab, M, T};
use lmd_kernel::internal::{Checker, Env, Value};
use lmd_kernel::{Arena, Binder, Operator, Sort, StageVar, Term};

/// The context is `a`, `m n : Nat`, `f : Nat → Nat`. The unknowns are `x y : Nat`.
pub struct Open<'a> {
    pub checker: Checker<'a>,
    /// It has the unknowns as further variables, so that terms with them can be written.
    pub lab: Lab<'a>,
    pub unknowns: [Value; 2],
    env: Env,
}

#[derive(Clone, Copy)]
pub struct Names<'a> {
    pub a: StageVar,
    pub m: M<'a>,
    pub n: M<'a>,
    pub f: M<'a>,
    pub x: M<'a>,
    pub y: M<'a>,
    /// `def double k = k + k`
    pub double: M<'a>,
    /// `def odd k = double k + 1`
    pub odd: M<'a>,
    /// `def slow k = 7`, after a long time.
    pub slow: M<'a>,
}

impl<'a> Open<'a> {
    pub fn new(arena: &'a Arena<'a>) -> (Self, Names<'a>) {
        let mut lab = Lab::new(arena);
        let (b, nat, endo) = (lab.b, lab.nat, lab.b.arrow(lab.nat, lab.nat));
        let double = b.lam("k", nat, |k| lab.on_nats(k, Operator::Add, k));
        let slow = crate::loops::repeated(&lab, nat, |_, x| x, 20_000, b.nat(7));
        let double = lab.define("double", endo, double);
        let odd = lab.define("odd", endo, b.lam("k", nat, |k| lab.plus(b.app(double, [k]), 1)));
        let slow = lab.define("slow", endo, b.lam("k", nat, |_| slow));

        let mut checker = Checker::new(arena, &lab.signature, &lab.limits);
        let function = checker.evaluate(lab.ty(endo).syntax()).unwrap();
        let mut values = vec![checker.assume_stage(Binder::new("a"))];
        for (name, ty) in [("m", Value::NAT), ("n", Value::NAT), ("f", function)] {
            values.push(checker.assume(Binder::new(name), ty));
        }
        let unknowns = [checker.nbe.probe(), checker.nbe.probe()];
        values.extend(unknowns);
        let env = values.into_iter().fold(Env::EMPTY, |env, value| checker.extend(env, value));

        let a = lab.context.assume_stage("a");
        let [m, n, f, x, y] = [("m", nat), ("n", nat), ("f", endo), ("x", nat), ("y", nat)]
            .map(|(name, ty)| lab.assume(name, ty, &[]));
        (Open { checker, lab, unknowns, env }, Names { a, m, n, f, x, y, double, odd, slow })
    }

    pub fn delayed(&mut self, syntax: impl Sort<'a>) -> Value {
        self.checker.delay_in(syntax, self.env)
    }

    fn resolved(&mut self, syntax: impl Sort<'a>) -> Value {
        let value = self.delayed(syntax);
        self.checker.nbe.resolve(value).unwrap()
    }

    pub fn term(&mut self, term: M<'a>) -> Value {
        self.resolved(self.lab.term(term).syntax())
    }

    pub fn ty(&mut self, ty: T<'a>) -> Value {
        self.resolved(self.lab.ty(ty).syntax())
    }

    pub fn show(&mut self, value: Value) -> String {
        let term: Term = self.checker.read_with_probes(value, &self.unknowns).unwrap();
        self.lab.context.display(term)
    }
}
