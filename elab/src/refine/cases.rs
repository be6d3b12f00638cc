//! A refined `if` in the core, which knows only `match`. The variables whose types mention `n` are
//! bound again:
//!
//! ```text
//! (match n as k return (v : Vector k) -> T with 0 => \v. let n = 0 in … | m + 1 => \v. let n = m + 1 in …) v
//! ```
//!
//! A larger literal takes a `match` for each unit. A branch that learns nothing then belongs to several
//! arms. A splice in it must not run twice, so it stands once, as a function that is passed to them.

use super::dependence::{Dependence, Needs, Replacements};
use super::{Conditional, Knowledge, Lets, Outlet, Policy, Test};
use crate::binding::Parameter;
use crate::elaborator::{Elaborator, Site};
use crate::report::Outcome;
use crate::term::Typed;
use lmd_kernel::internal::{Level, Value};
use lmd_kernel::{
    Binder, Global, Index, Natural, Number, Operator, Term, TermView, Type, TypeView,
};
use lmd_surface::ExprId;

pub(super) struct Cases<'a> {
    pub(super) dependence: Dependence,
    whole: ExprId,
    /// The size of the `if`'s context.
    pub(super) depth: u32,
    /// The name of each predecessor.
    smaller: Binder<'a>,
    /// Whether a branch learns nothing.
    has_fallback: bool,
}

impl<'a> Elaborator<'a, '_> {
    /// `None` if `n` cannot be abstracted from the types that mention it.
    pub(super) fn refined(
        &mut self,
        conditional: Conditional<'a>,
        test: Test,
        lets: Lets,
        leader: Option<usize>,
    ) -> Outcome<Option<Typed<'a>>> {
        // An `if n == 0` that decides for those inside it binds every dependent variable again.
        let (live, expected) = (&Default::default(), conditional.known.unwrap_or(Value::BOOL));
        let needs = Needs { text: conditional.written_test..=conditional.whole, live, expected };
        let needs = Some(&needs).filter(|_| !matches!(self.refiner.policy, Policy::Zero(_)));
        let (start, name) =
            (self.checkpoint(), self.checker.locals()[test.n.0 as usize].binder.name());
        let cases = &Cases {
            dependence: self.dependence(vec![test.n], &[], lets, needs)?,
            whole: conditional.whole,
            depth: self.depth(),
            smaller: Binder::new(self.arena.name(&format!("{name}'"))),
            has_fallback: test.branches.contains(&Knowledge::Nothing),
        };
        let (mut terms, branches) = ([None; 2], conditional.branches);
        let ty = match conditional.known {
            Some(ty) => ty,
            None => {
                let leader = leader.unwrap_or_else(|| self.leader(test, branches));
                let (term, ty) =
                    self.branch(cases, test.branches[leader], branches[leader], None)?;
                terms[leader] = Some(term);
                ty
            }
        };
        let matches = test.branches.iter().map(|knowledge| match *knowledge {
            Knowledge::Nothing => 0,
            Knowledge::Exactly(c) => c + 1,
            Knowledge::AtLeast(c) => c,
        });
        let motives = (0..matches.max().unwrap_or(0)).map(|c| self.motive(cases, c, ty));
        let motives = match motives.collect::<Outcome<Vec<_>>>() {
            Ok(motives) => motives,
            Err(failure) if failure.is_interruption() => return Err(failure),
            Err(_) => {
                self.restore(start);
                return Ok(None);
            }
        };
        let mut arms = Vec::new();
        for ((term, knowledge), body) in terms.into_iter().zip(test.branches).zip(branches) {
            let term = term.map_or_else(
                || self.branch(cases, knowledge, body, Some(ty)).map(|typed| typed.0),
                Ok,
            )?;
            arms.push((knowledge, term));
        }
        Ok(Some((self.assemble_cases(cases, &motives, &arms, ty)?, ty)))
    }

    /// The branch whose type says most of that of the `if`. A literal's says least.
    pub(super) fn leader(&self, test: Test, branches: [Outlet; 2]) -> usize {
        let rank = |side: usize| match test.branches[side] {
            _ if branches[side].written().is_some_and(|it| self.tree.is_numeral(it)) => 0,
            Knowledge::Exactly(_) => 1,
            Knowledge::AtLeast(_) => 2,
            Knowledge::Nothing => 3,
        };
        usize::from(rank(1) > rank(0))
    }

    /// `term + c`
    pub(super) fn plus(&self, term: Option<Term<'a>>, c: u64) -> Term<'a> {
        let literal = self.arena.term(TermView::Nat(&Natural::from(c)));
        term.map_or(literal, |term| {
            self.arena.term(TermView::Binary(Operator::Add, Number::Nat, term, literal))
        })
    }

    /// Binds the predecessors that are in scope in the arm for `knowledge`, and returns what `n` is there.
    fn enter_case(&mut self, cases: &Cases<'a>, knowledge: Knowledge) -> Outcome<Value> {
        let (Knowledge::Exactly(c) | Knowledge::AtLeast(c)) = knowledge else {
            return Ok(self.value_at(cases.dependence.n));
        };
        for _ in 0..c {
            self.assume(cases.smaller, Site::default(), Value::NAT);
        }
        let rest =
            (knowledge == Knowledge::AtLeast(c)).then(|| self.arena.term(TermView::Var(Index(0))));
        Ok(self.checker.evaluate(self.plus(rest, c))?)
    }

    /// The parameter for the branch that learns nothing, where the `if` has the type `ty`.
    fn fallback_parameter(&mut self, ty: Value) -> Outcome<Parameter<'a>> {
        let (binder, depth) = (Binder::new("_"), self.depth());
        self.assume(binder, Site::default(), Value::BOOL);
        let (ty, _) = self.instantiate(ty)?;
        let result = self.read(ty)?;
        self.truncate(depth);
        let ty = self.arena.ty(TypeView::Pi(
            binder,
            self.arena.ty(TypeView::Const(Global::BOOL)),
            result,
        ));
        Ok(Parameter { binder: Binder::new("otherwise"), ty: Some(ty) })
    }

    /// Binds what an arm takes when `n` is `size`, and returns that with the type of its result.
    fn arm_parameters(
        &mut self,
        cases: &Cases<'a>,
        size: Value,
        ty: Value,
    ) -> Outcome<(Vec<Parameter<'a>>, Value)> {
        let mut replacements = Replacements::of(self.value_at(cases.dependence.n), size);
        let mut parameters = self.rebind(&cases.dependence, &mut replacements)?;
        let ty = self.replaced(ty, cases.dependence.n, &replacements)?;
        if cases.has_fallback {
            parameters.push(self.fallback_parameter(ty)?);
            self.bind(parameters[parameters.len() - 1], Site::default());
        }
        Ok((parameters, ty))
    }

    /// The motive of the `match` that is reached when `n` is at least `c`.
    fn motive(&mut self, cases: &Cases<'a>, c: u64, ty: Value) -> Outcome<Type<'a>> {
        self.enter_case(cases, Knowledge::Exactly(c))?;
        self.assume(Binder::new("k"), Site::default(), Value::NAT);
        let depth = self.depth();
        let size =
            self.checker.evaluate(self.plus(Some(self.arena.term(TermView::Var(Index(0)))), c))?;
        let (parameters, result) = self.arm_parameters(cases, size, ty)?;
        let result = self.read(result)?;
        self.truncate(depth);
        let motive = self.pi(&parameters, result);
        // It is ill formed if a variable that keeps the old `n` meets one that has the new.
        self.checker.check_type(motive)?;
        self.truncate(cases.depth);
        Ok(motive)
    }

    /// A branch as an arm, or as the function that arms call, and the type of the `if`.
    fn branch(
        &mut self,
        cases: &Cases<'a>,
        knowledge: Knowledge,
        body: Outlet,
        ty: Option<Value>,
    ) -> Outcome<Typed<'a>> {
        let (dependence, n) = (&cases.dependence, cases.dependence.n);
        let size = self.enter_case(cases, knowledge)?;
        let note = self.describe_case(n, knowledge);
        if knowledge == Knowledge::Nothing {
            let unused = Parameter {
                binder: Binder::new("_"),
                ty: Some(self.arena.ty(TypeView::Const(Global::BOOL))),
            };
            self.bind(unused, Site::default());
            let (term, ty) = self.outlet(cases.whole, body, ty).map_err(|failure| {
                if failure.is_about_indices() { failure.noting(note) } else { failure }
            })?;
            self.truncate(cases.depth);
            return Ok((self.lambda(&[unused], term), self.instantiate(ty)?.0));
        }
        let smaller = Level(self.depth() - 1);
        let mut replacements = Replacements::of(self.value_at(n), size);
        let mut parameters = self.rebind(dependence, &mut replacements)?;
        let depth = self.depth();
        if cases.has_fallback {
            self.assume(Binder::new("otherwise"), Site::default(), Value::STAR);
        }
        let (lets, _) = self.redefine(dependence, &[n], &replacements)?;
        let expected = ty.map(|ty| self.replaced(ty, n, &replacements)).transpose()?;
        self.supersede(dependence, true);
        let outcome = self.outlet(cases.whole, body, expected);
        self.supersede(dependence, false);
        let (term, found) = outcome.map_err(|failure| failure.noting(note))?;
        self.truncate(depth);
        let ty = match ty {
            Some(ty) => ty,
            None => {
                let body = body.written().unwrap_or(cases.whole);
                let ty = self.widened(cases, found, (smaller, knowledge), body)?;
                let expected = self.replaced(ty, n, &replacements)?;
                self.require(body, expected, found).map(|()| ty)?
            }
        };
        if cases.has_fallback {
            parameters.push(self.fallback_parameter(found)?);
        }
        self.truncate(cases.depth);
        let term = lets
            .iter()
            .rfold(term, |body, &(x, value)| self.arena.term(TermView::Let(x, None, value, body)));
        Ok((self.lambda(&parameters, term), ty))
    }

    /// The arm for `case`: the branch that knows just that, or else a call of the other.
    fn arm(
        &mut self,
        cases: &Cases<'a>,
        case: Knowledge,
        branches: &[(Knowledge, Term<'a>)],
        ty: Value,
    ) -> Outcome<Term<'a>> {
        if let Some(&(_, term)) = branches.iter().find(|branch| branch.0 == case) {
            return Ok(term);
        }
        let size = self.enter_case(cases, case)?;
        let (parameters, _) = self.arm_parameters(cases, size, ty)?;
        self.truncate(cases.depth);
        let call = TermView::App(
            self.arena.term(TermView::Var(Index(0))),
            self.arena.term(TermView::Bool(true)),
        );
        Ok(self.lambda(&parameters, self.arena.term(call)))
    }

    fn assemble_cases(
        &mut self,
        cases: &Cases<'a>,
        motives: &[Type<'a>],
        branches: &[(Knowledge, Term<'a>)],
        ty: Value,
    ) -> Outcome<Term<'a>> {
        let arena = self.arena;
        let mut term = self.arm(cases, Knowledge::AtLeast(motives.len() as u64), branches, ty)?;
        for (c, &motive) in motives.iter().enumerate().rev() {
            let zero = self.arm(cases, Knowledge::Exactly(c as u64), branches, ty)?;
            let scrutinee = arena.term(TermView::Var(if c == 0 {
                self.checker.index(cases.dependence.n)
            } else {
                Index(0)
            }));
            term = arena.term(TermView::Match(
                scrutinee,
                (Binder::new("k"), motive),
                zero,
                (cases.smaller, term),
            ));
        }
        let variables = self.dependent_arguments(&cases.dependence).into_iter();
        let fallback =
            branches.iter().filter(|branch| branch.0 == Knowledge::Nothing).map(|branch| branch.1);
        Ok(variables
            .chain(fallback)
            .fold(term, |function, argument| arena.term(TermView::App(function, argument))))
    }
}
