//! The rules that can conclude any type: variables, applications, `let`, `match` and `fix`.

use super::library::LIBRARY;
use super::{Generator, as_family};
use crate::semantics::Result;
use crate::syntax::Argument;
use lmd_kernel::{
    Binder, Global, Guard, Number, Operator, StageIndex, Term, TermView, Type, TypeView,
};

type Outcome<'a> = Result<Option<Term<'a>>>;

impl<'a> Generator<'a, '_> {
    /// T-Var, under the `%` that it needs.
    pub(super) fn any_variable(&mut self, ty: Type<'a>, _: usize) -> Outcome<'a> {
        let Some((variable, found)) = self.variable_toward(ty)? else { return Ok(None) };
        Ok(self.convertible(found, ty)?.then_some(variable))
    }

    /// A variable whose type ends in the same type constant as `ty`, and that type.
    fn variable_toward(&mut self, ty: Type<'a>) -> Result<Option<(Term<'a>, Type<'a>)>> {
        let (goal, mut fitting) = (self.conclusion(ty)?, Vec::new());
        for level in 0..self.locals.len() {
            if let Some(declared) = self.locals[level].ty.filter(|_| self.offered[level])
                && self.conclusion(declared)? == goal
            {
                fitting.push((self.flip(level as u32), declared));
            }
        }
        let Some((index, declared)) = self.random.pick(&fitting) else { return Ok(None) };
        let Some(variable) = self.restaged(self.variable(index))? else { return Ok(None) };
        let found = self.shift(declared, index + 1)?;
        Ok(self.restaged(found)?.map(|found| (variable.term(), found.ty())))
    }

    fn global_toward(&mut self, ty: Type<'a>) -> Result<Option<(Term<'a>, Type<'a>)>> {
        let globals = match self.random.below(10) {
            0 => &LIBRARY.unknowns,
            1 if self.sample.options.recursion => &LIBRARY.recursive,
            _ => &LIBRARY.functions,
        };
        let (goal, mut fitting) = (self.conclusion(ty)?, Vec::new());
        for &global in globals {
            if let Some(found) = LIBRARY.signature.type_of(self.semantics.arena, global)
                && self.conclusion(found)? == goal
            {
                fitting.push((global, found));
            }
        }
        Ok(self.random.pick(&fitting).map(|(global, found)| (self.call(global, &[]), found)))
    }

    fn conclusion(&mut self, ty: Type<'a>) -> Result<Option<Global>> {
        match ty.view() {
            TypeView::Const(global) if global == LIBRARY.twice => Ok(Some(Global::VECTOR)),
            TypeView::Const(global) if global == LIBRARY.step => Ok(Some(Global::INT)),
            TypeView::Const(global) => Ok(Some(global)),
            TypeView::App(inner, _)
            | TypeView::StageApp(inner, _)
            | TypeView::TypeApp(inner, _) => self.conclusion(inner),
            TypeView::Pi(_, _, inner) | TypeView::Code(_, inner) | TypeView::Forall(_, inner) => {
                self.conclusion(inner)
            }
            _ => Ok(None),
        }
    }

    /// Applies a variable or a global until its type is `ty`. If it never is, `let` names the call.
    pub(super) fn elimination(&mut self, ty: Type<'a>, size: usize) -> Outcome<'a> {
        let head = if self.random.chance(55) {
            self.variable_toward(ty)?
        } else {
            self.global_toward(ty)?
        };
        let Some((mut call, mut found)) = head else { return Ok(None) };
        let mut wanted_size = match as_family(ty) {
            Some((Global::VECTOR, indices)) => Some(indices[0]),
            _ => None,
        };
        while !self.convertible(found, ty)? {
            match self.semantics.unabbreviated(found)?.view() {
                TypeView::Pi(_, domain, codomain) => {
                    let argument = match wanted_size.take() {
                        Some(index) if domain == self.family(Global::NAT, &[]) => index,
                        _ => self.term(domain, size / 2)?,
                    };
                    (call, found) = (
                        self.make(TermView::App(call, argument)),
                        self.instance(codomain, argument)?,
                    );
                }
                TypeView::Forall(_, body) => {
                    let stage = self.stage_toward(ty);
                    found = self.semantics.instantiate(body, Argument::Stage(&stage))?.ty();
                    call = self.make(TermView::StageApp(call, &stage));
                }
                _ if self.random.chance(50) => return Ok(None),
                _ => {
                    let ty = self.shift(ty, 1)?;
                    let (x, body) = self.under("x", Some(found), |this| this.term(ty, size / 2))?;
                    return Ok(Some(self.make(TermView::Let(x, None, call, body))));
                }
            }
        }
        Ok(Some(call))
    }

    /// Mostly the stages of the `▷` that `ty` starts with, or the first few of them.
    fn stage_toward(&mut self, mut ty: Type<'a>) -> Vec<StageIndex> {
        if self.random.chance(25) {
            return self.stage_argument();
        }
        let mut stage = Vec::new();
        while let TypeView::Code(a, inner) = ty.view()
            && stage.len() < 3
            && self.random.chance(85)
        {
            stage.push(a);
            ty = inner;
        }
        stage
    }

    /// T-Ins
    pub(super) fn stage_application(&mut self, ty: Type<'a>, size: usize) -> Outcome<'a> {
        let stage = self.stage_toward(ty);
        let (a, body) = self.under("a", None, |this| this.abstract_stage(ty, &stage))?;
        let function = if self.random.chance(75) {
            let (a, body) = self.under("a", None, |this| this.term(body, size))?;
            self.make(TermView::StageLam(a, body))
        } else {
            self.term(self.make_type(TypeView::Forall(a, body)), size)?
        };
        Ok(Some(self.make(TermView::StageApp(function, &stage))))
    }

    /// T-App
    pub(super) fn application(&mut self, ty: Type<'a>, size: usize) -> Outcome<'a> {
        let (domain, codomain, argument) = self.factor(ty, None, size / 3)?;
        let x = Binder::new("x").implicit(self.random.chance(10));
        let function = if self.random.chance(70) {
            self.lambda(x, domain, codomain, size - size / 3)?
        } else {
            let pi = self.make_type(TypeView::Pi(x, domain, codomain));
            self.term(pi, size - size / 3)?
        };
        Ok(Some(self.make(TermView::App(function, argument))))
    }

    /// `let`. Some bodies are well typed only because the variable unfolds.
    pub(super) fn definition(&mut self, ty: Type<'a>, size: usize) -> Outcome<'a> {
        let (domain, codomain, definition) = self.factor(ty, None, size / 3)?;
        let annotation =
            if self.random.chance(50) { Some(self.disguised_type(domain)?) } else { None };
        let unfolded = self.shift(ty, 1)?;
        let (x, body) = self.under("x", Some(domain), |this| {
            let body = this.term(codomain, size - size / 3)?;
            if codomain == unfolded || this.random.chance(50) {
                return Ok(body);
            }
            let (y, itself) = this.under("x", Some(unfolded), |this| Ok(this.variable(0)))?;
            Ok(this.make(TermView::App(this.make(TermView::Lam(y, unfolded, itself)), body)))
        })?;
        Ok(Some(self.make(TermView::Let(x, annotation, definition, body))))
    }

    /// `let f = λx. M in let y = f L in … f N`, since an evaluator may treat a function differently
    /// once it has been called often.
    pub(super) fn repetition(&mut self, ty: Type<'a>, size: usize) -> Outcome<'a> {
        const CALLS: u32 = 18;
        let (domain, codomain, last) = self.factor(ty, None, size / 3)?;
        let function = self.lambda(Binder::new("x"), domain, codomain, size / 3)?;
        let earlier = self.term(domain, 0)?;
        let call = |this: &mut Self, argument: Term<'a>, calls: u32| -> Result<_> {
            let argument = this.semantics.shift(argument, calls + 1)?.term();
            Ok(this.make(TermView::App(this.variable(calls), argument)))
        };
        let mut body = call(self, last, CALLS)?;
        for calls in (0..CALLS).rev() {
            let definition = call(self, earlier, calls)?;
            body = self.make(TermView::Let(Binder::new("y0"), None, definition, body));
        }
        Ok(Some(self.make(TermView::Let(Binder::new("f0"), None, function, body))))
    }

    /// `match`
    pub(super) fn case(&mut self, ty: Type<'a>, size: usize) -> Outcome<'a> {
        let nat = self.family(Global::NAT, &[]);
        let (_, motive, scrutinee) = self.factor(ty, Some(nat), size / 3)?;
        self.match_on(scrutinee, motive, size / 3, |this, ty| this.term(ty, size / 3)).map(Some)
    }

    pub(super) fn match_on(
        &mut self,
        scrutinee: Term<'a>,
        motive: Type<'a>,
        size: usize,
        successor: impl FnOnce(&mut Self, Type<'a>) -> Result<Term<'a>>,
    ) -> Result<Term<'a>> {
        let nat = self.family(Global::NAT, &[]);
        let zero = self.instance(motive, self.semantics.nat(0u8))?;
        let zero = self.term(zero, size)?;
        let (k, ()) = self.under("k", Some(nat), |_| Ok(()))?;
        let successor = self.under("m", Some(nat), |this| {
            let ty = this.semantics.at_successor(motive)?;
            successor(this, ty)
        })?;
        Ok(self.make(TermView::Match(scrutinee, (k, motive), zero, successor)))
    }

    /// A call of a `fix` that counts down, so that it ends. Before the counter there may be a stage,
    /// a `Bool`, a `Nat`, or code that becomes one for ε, so that the guard has to be found or marked.
    pub(super) fn recursion(&mut self, ty: Type<'a>, size: usize) -> Outcome<'a> {
        let number = if self.random.chance(75) { Global::NAT } else { Global::INT };
        let counter = self.family(number, &[]);
        let (_, result, mut start) = self.factor(ty, Some(counter), 1)?;
        if number == Global::INT {
            if self.mentions(result.into(), 0..1) {
                return Ok(None);
            }
            start = self.make(TermView::Binary(
                Operator::Mod,
                Number::Int,
                start,
                self.make(TermView::Int(4)),
            ));
        }
        let stage = self.stage_argument();
        let (nat, form) = (self.family(Global::NAT, &[]), self.random.below(10));
        let (first, guard) = match (form, stage.first()) {
            (1, _) => (self.family(Global::BOOL, &[]), Guard::FirstNumber),
            (2..=4, Some(&a)) => (self.make_type(TypeView::Code(a, nat)), Guard::FirstNumber),
            _ => (nat, Guard::At(1)),
        };
        let (leading, guard) = match form {
            0 => (Some(Argument::Stage(&stage)), Guard::FirstNumber),
            1..=5 => (Some(Argument::Term(self.term(first, 0)?)), guard),
            _ => (None, Guard::FirstNumber),
        };
        let pi = self.make_type(TypeView::Pi(Binder::new("n"), counter, result));
        let (under_f, inner) = (self.shift(first, 1)?, self.shift(pi, 1)?);
        let whole = match leading {
            Some(Argument::Stage(_)) => self.make_type(TypeView::Forall(Binder::new("a"), inner)),
            Some(_) => self.make_type(TypeView::Pi(Binder::new("_"), first, inner)),
            None => pi,
        };
        let (f, body) = self.under("f", Some(whole), |this| {
            let last = this.offered.len() - 1;
            this.offered[last] = false;
            let Some(leading) = leading else { return this.countdown(pi, None, size) };
            let domain = matches!(leading, Argument::Term(_)).then_some(under_f);
            let (x, body) =
                this.under("p", domain, |this| this.countdown(pi, Some(leading), size))?;
            Ok(this
                .make(domain.map_or(TermView::StageLam(x, body), |ty| TermView::Lam(x, ty, body))))
        })?;
        let arguments: Vec<_> = leading.into_iter().chain([Argument::Term(start)]).collect();
        Ok(Some(
            self.semantics
                .apply(self.make(TermView::Fix(f.guarded(guard), whole, body)), &arguments),
        ))
    }

    /// `λn. … let r = f (n - 1) in …`, under `f` and its `leading` parameter. `pi` is its type,
    /// outside those.
    fn countdown(
        &mut self,
        pi: Type<'a>,
        leading: Option<Argument>,
        size: usize,
    ) -> Result<Term<'a>> {
        let binders = 1 + u32::from(leading.is_some());
        let TypeView::Pi(_, counter, _) = pi.view() else { return self.term(pi, 0) };
        // The type of a call on the nearest variable, `extra` binders further in.
        let result = |this: &mut Self, extra: u32| match this.shift(pi, binders + extra)?.view() {
            TypeView::Pi(_, _, result) => Ok(result),
            _ => Ok(pi),
        };
        let recur = |this: &mut Self, extra: u32, smaller: Term<'a>, ty: Type<'a>| {
            let passed_on = [StageIndex(extra)];
            let slips = this.random.chance(this.slips);
            let smaller = if slips { this.variable(extra - 1) } else { smaller };
            let leading = leading.map(|argument| match argument {
                Argument::Stage(_) => Argument::Stage(&passed_on),
                _ => Argument::Term(this.variable(extra)),
            });
            let arguments: Vec<_> = leading.into_iter().chain([Argument::Term(smaller)]).collect();
            let call = this.semantics.apply(this.variable(extra + binders - 1), &arguments);
            let found = result(this, extra)?;
            let (found, ty) = (this.instance(found, smaller)?, this.shift(ty, 1)?);
            let (r, body) = this.under("r", Some(found), |this| this.term(ty, size / 2))?;
            Ok(this.make(TermView::Let(r, None, call, body)))
        };
        let (n, body) = self.under("n", Some(counter), |this| {
            let (n, motive) = (this.variable(0), result(this, 1)?);
            let is_nat = counter == this.family(Global::NAT, &[]);
            if this.mentions(motive.into(), 0..1) || (is_nat && this.random.chance(50)) {
                return this.match_on(n, motive, size / 3, |this, ty| {
                    recur(this, 2, this.variable(0), ty)
                });
            }
            let (number, [zero, one]) = match is_nat {
                true => (Number::Nat, [0u8, 1].map(|k| this.semantics.nat(k))),
                false => (Number::Int, [0, 1].map(|k| this.make(TermView::Int(k)))),
            };
            let test = this.make(TermView::Binary(Operator::Le, number, n, zero));
            let smaller = this.make(TermView::Binary(Operator::Sub, number, n, one));
            let ty = this.instance(motive, n)?;
            let (base, rest) = (this.term(ty, size / 3)?, recur(this, 1, smaller, ty)?);
            Ok(this.make(TermView::If(test, base, rest)))
        })?;
        Ok(self.make(TermView::Lam(n, counter, body)))
    }
}
