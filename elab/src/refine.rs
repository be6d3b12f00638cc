//! Refinement: in `if n == 0`, the parameter `n` is `0` in one branch and `m + 1` in the other.
//!
//! The kernel knows only `match`. So the variables whose types mention `n` are bound again:
//!
//! ```text
//! (match n as k return (v : Vector k) -> T with 0 => \v. let n = 0 in … | m + 1 => \v. let n = m + 1 in …) v
//! ```
//!
//! A variable of a later stage is passed quoted and used spliced. One of an earlier stage is left
//! alone, because a splice in a quoted branch runs whichever branch is taken.

use crate::binding::Parameter;
use crate::elaborator::{Elaborator, Resolved, Site};
use crate::report::Outcome;
use lmd_kernel::internal::{
    Env, Level, LocalKind, Metered, Reading, StageLevel, Value, free_variables,
};
use lmd_kernel::{Binder, Error, Number, Sort, Term, TermView, Type};
use lmd_surface::{BinaryOp, Expr, ExprId};
use rustc_hash::FxHashSet;

/// How much to refine. The outermost `if` tries each in turn, and those inside it follow, so no
/// branch is elaborated more than three times.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Refinement {
    Undecided,
    /// An `if` that checks as it stands stays an `if`.
    Off,
    /// A `let` that is cheap to compute is defined again. Any other is passed like a parameter.
    On,
    /// Every `let` of a `Nat` is defined again, although it is then computed again.
    Sizes,
}

/// What changes with `n`. All syntax is in the context of the `if`.
struct Dependence<'a> {
    n: Level,
    /// The size of that context.
    depth: u32,
    variables: Vec<Dependent<'a>>,
    /// The `let`s to define again, with their values.
    definitions: Vec<(Dependent<'a>, Term<'a>)>,
    expected: Type<'a>,
}

/// A variable as its name stands for it: under the splices of any earlier refinement.
struct Dependent<'a> {
    level: Level,
    ty: Type<'a>,
    /// The stages between the `if` and the variable.
    quotes: Vec<StageLevel>,
}

impl<'a> Elaborator<'a, '_> {
    #[inline(never)]
    pub(crate) fn check_if(&mut self, parts: [ExprId; 3], expected: Value) -> Outcome<Term<'a>> {
        let Some(n) = self.tested_parameter(parts[0])? else {
            return Ok(self.plain_if(parts, Some(expected))?.0);
        };
        let elaborate = |this: &mut Self| {
            let refined = match this.refinement {
                Refinement::Off => None,
                _ => this.refined_if(n, parts, expected)?,
            };
            refined.map_or_else(|| Ok(this.plain_if(parts, Some(expected))?.0), Ok)
        };
        if self.refinement != Refinement::Undecided {
            return elaborate(self);
        }
        let mut attempt = |refinement| {
            self.refinement = refinement;
            let outcome = self.attempt(elaborate);
            self.refinement = Refinement::Undecided;
            outcome
        };
        attempt(Refinement::Off)?
            .or_else(|_| attempt(Refinement::On)?.or_else(|_| attempt(Refinement::Sizes)?))
    }

    /// `n`, if the test is `n == 0` for a `Nat` parameter of the current stage.
    fn tested_parameter(&mut self, test: ExprId) -> Outcome<Option<Level>> {
        let Expr::Binary(BinaryOp::Eq, left, right) = self.tree[test] else { return Ok(None) };
        let (Some(Resolved::Variable(n)), Expr::Number(digits)) =
            (self.peek(left), self.tree[right])
        else {
            return Ok(None);
        };
        let local = self.checker.locals()[n.0 as usize];
        let qualifies = self.tree[digits].bytes().all(|digit| digit == b'0')
            && (local.kind, local.stage) == (LocalKind::Parameter, self.checker.stage())
            && self.checker.nbe.force(local.ty)? == Value::NAT;
        Ok(qualifies.then_some(n))
    }

    /// `None` if `n` cannot be abstracted from the types that mention it.
    fn refined_if(
        &mut self,
        n: Level,
        [test, yes, no]: [ExprId; 3],
        expected: Value,
    ) -> Outcome<Option<Term<'a>>> {
        let (depth, stage) = (self.depth(), self.checker.stage());
        let (dependence, motive) = match self.motive(n, expected) {
            Ok(found) => found,
            Err(error) if error.is_interruption() => return Err(error.into()),
            Err(_) => {
                self.truncate(depth);
                self.checker.set_stage(stage);
                return Ok(None);
            }
        };
        self.check(test, Value::BOOL)?;
        let name = self.checker.locals()[n.0 as usize].binder.name();
        let zero = self
            .branch(&dependence, Value::ZERO, yes)
            .map_err(|failure| failure.refined(name, "0"))?;

        let m = Binder::new(self.arena.name(&format!("{name}'")));
        let smaller = self.assume(m, Site::default(), Value::NAT);
        let size = self.checker.nbe.successor(smaller);
        let successor = self.branch(&dependence, size, no);
        let successor =
            successor.map_err(|failure| failure.refined(name, &format!("{name}' + 1")))?;
        self.truncate(depth);

        let variable = |level| self.arena.term(TermView::Var(self.checker.index(level)));
        let index = |stage| self.checker.stage_index(stage);
        let splice = |term, &stage| self.arena.term(TermView::Splice(index(stage), term));
        let quote = |term, &stage| self.arena.term(TermView::Quote(index(stage), term));
        let cases = self.arena.term(TermView::Match(variable(n), motive, zero, (m, successor)));
        Ok(Some(dependence.variables.iter().fold(
            cases,
            |function, Dependent { level, quotes, .. }| {
                let named =
                    self.sites[level.0 as usize].splices.iter().fold(variable(*level), splice);
                self.arena.term(TermView::App(function, quotes.iter().rfold(named, quote)))
            },
        )))
    }

    fn motive(
        &mut self,
        n: Level,
        expected: Value,
    ) -> Result<(Dependence<'a>, (Binder<'a>, Type<'a>)), Error> {
        let dependence = self.dependence(n, expected)?;
        let k = Binder::new("k");
        let size = self.assume(k, Site::default(), Value::NAT);
        let (parameters, env) = self.rebind(&dependence, size)?;
        let result = self.checker.delay_in(dependence.expected, env);
        let result = self.read(result)?;
        self.truncate(dependence.depth + 1);
        let motive = self.pi(&parameters, result);
        // It is ill formed if a variable that keeps the old `n` meets one that has the new.
        self.checker.check_type(motive)?;
        self.truncate(dependence.depth);
        Ok((dependence, (k, motive)))
    }

    fn dependence(&mut self, n: Level, expected: Value) -> Result<Dependence<'a>, Error> {
        // A `let` after `n` may hide it.
        let reading = Reading::FOLDED.unfolding_from(n);
        let (depth, stage) = (self.depth(), self.checker.stage());
        let (mut variables, mut definitions) = (Vec::new(), Vec::new());
        let mut changing = FxHashSet::from_iter([self.checker.index(n).0]);
        for level in (n.0 + 1..depth).map(Level) {
            self.checker.nbe.spend(16)?;
            let (local, site) =
                (self.checker.locals()[level.0 as usize], self.sites[level.0 as usize].clone());
            let (ty, declared) = self.declaration(level)?;
            let Some(quotes) = self.checker.nbe.stage_after(stage, declared) else { continue };
            if local.kind == LocalKind::Stage || site.superseded {
                continue;
            }
            let is_size =
                self.refinement == Refinement::Sizes && self.checker.nbe.force(ty)? == Value::NAT;
            let ty = self.at_stage(declared, |this| this.checker.read_back(ty, reading))?;
            let dependent = Dependent { level, ty, quotes: quotes.to_vec() };
            if local.kind == LocalKind::Definition && (site.is_cheap || is_size) {
                let value = self.spliced(&site.splices, local.value)?;
                let value =
                    self.at_stage(declared, |this| this.checker.read_back(value, reading))?;
                definitions.extend(self.mentions(value, &changing)?.then_some((dependent, value)));
            } else if self.mentions(ty, &changing)? {
                changing.insert(self.checker.index(level).0);
                variables.push(dependent);
            }
        }
        Ok(Dependence {
            n,
            depth,
            variables,
            definitions,
            expected: self.checker.read_back(expected, reading)?,
        })
    }

    fn mentions(&mut self, syntax: impl Sort<'a>, indices: &FxHashSet<u32>) -> Result<bool, Error> {
        Ok(free_variables(self.arena, self.checker.meter(), syntax)?
            .iter()
            .any(|index| indices.contains(index)))
    }

    /// Binds the dependent variables again, with `size` for `n`. Returns them, and the values that
    /// the variables of the `if`'s context now have.
    fn rebind(
        &mut self,
        dependence: &Dependence<'a>,
        size: Value,
    ) -> Result<(Vec<Parameter<'a>>, Env), Error> {
        let start = self.depth();
        let mut env =
            self.checker.extend(self.checker.locals()[dependence.n.0 as usize].outside, size);
        let mut dependents = dependence.variables.iter().peekable();
        for level in dependence.n.0 + 1..dependence.depth {
            let local = self.checker.locals()[level as usize];
            let mut value = local.value;
            if let Some(dependent) = dependents.next_if(|dependent| dependent.level.0 == level) {
                // Only the variable's level matters here. Its type needs the finished environment.
                value = self.checker.assume(local.binder, Value::STAR);
                value = self.spliced(&dependent.quotes, value)?;
                value = self.quoted(&self.sites[level as usize].splices.clone(), value);
            }
            env = self.checker.extend(env, value);
        }
        self.checker.truncate(start);

        let mut parameters = Vec::new();
        for dependent in &dependence.variables {
            let ty = self.type_again(dependent, env);
            let (binder, site) = self.name_again(dependent.level, &dependent.quotes);
            parameters.push(Parameter { binder, ty: Some(self.read(ty)?) });
            self.assume(binder, site, ty);
        }
        Ok((parameters, env))
    }

    fn spliced(&mut self, stages: &[StageLevel], code: Value) -> Result<Value, Error> {
        stages.iter().try_fold(code, |code, &stage| self.checker.nbe.splice(stage, code))
    }

    fn quoted(&mut self, stages: &[StageLevel], body: Value) -> Value {
        stages.iter().rfold(body, |body, &stage| self.checker.nbe.quote(stage, body))
    }

    /// The type of a dependent in `env`, as seen from the stage of the `if`.
    fn type_again(&mut self, dependent: &Dependent<'a>, env: Env) -> Value {
        let ty = self.checker.delay_in(dependent.ty, env);
        dependent.quotes.iter().rfold(ty, |ty, &stage| self.checker.nbe.code(stage, ty))
    }

    /// A new variable that takes over the name of the one at `level`, and is used spliced.
    fn name_again(&mut self, level: Level, splices: &[StageLevel]) -> (Binder<'a>, Site) {
        let Site { name, span, .. } = self.sites[level.0 as usize];
        let name = name.filter(|_| self.is_visible(level.0));
        let binder = self.checker.locals()[level.0 as usize].binder.implicit(false);
        (binder, Site { name, span, splices: splices.to_vec(), ..Site::default() })
    }

    fn branch(
        &mut self,
        dependence: &Dependence<'a>,
        size: Value,
        body: ExprId,
    ) -> Outcome<Term<'a>> {
        let depth = self.depth();
        let (parameters, env) = self.rebind(dependence, size)?;
        let mut again = vec![(dependence.n, &[][..], Value::NAT, size)];
        for (dependent, value) in &dependence.definitions {
            let value = self.checker.delay_in(*value, env);
            let (ty, value) =
                (self.type_again(dependent, env), self.quoted(&dependent.quotes, value));
            again.push((dependent.level, &dependent.quotes, ty, value));
        }
        let mut lets = Vec::new();
        for (level, quotes, ty, value) in again {
            let ((binder, site), value) = (self.name_again(level, quotes), self.read(value)?);
            self.define(binder, site, ty, value);
            lets.push((binder, value));
        }
        let expected = self.checker.delay_in(dependence.expected, env);
        self.supersede(dependence, true);
        let body = self.check(body, expected);
        self.supersede(dependence, false);

        let body = lets
            .iter()
            .rfold(body?, |body, &(x, value)| self.arena.term(TermView::Let(x, None, value, body)));
        self.truncate(depth);
        Ok(self.lambda(&parameters, body))
    }

    fn supersede(&mut self, dependence: &Dependence<'a>, superseded: bool) {
        let variables = dependence.variables.iter().map(|dependent| dependent.level);
        for level in
            variables.chain(dependence.definitions.iter().map(|(dependent, _)| dependent.level))
        {
            self.sites[level.0 as usize].superseded = superseded;
        }
    }

    /// Whether `term` is a parameter or a little arithmetic on `Nat` ones, or on `let`s like it.
    pub(crate) fn is_cheap(&self, term: Term<'a>) -> bool {
        const MAX_NODES: usize = 64;
        let mut pending: smallvec::SmallVec<[Term<'a>; 4]> = smallvec::smallvec![term];
        for _ in 0..MAX_NODES {
            match pending.pop().map(Term::view) {
                None => return true,
                Some(TermView::Nat(_)) => {}
                Some(
                    TermView::Csp(_, body) | TermView::Quote(_, body) | TermView::Splice(_, body),
                ) => pending.push(body),
                Some(TermView::Binary(_, Number::Nat, left, right)) => {
                    pending.extend([left, right])
                }
                Some(TermView::Var(index)) => {
                    let level = (self.depth() - 1 - index.0) as usize;
                    if self.checker.locals()[level].kind == LocalKind::Definition
                        && !self.sites[level].is_cheap
                    {
                        return false;
                    }
                }
                Some(_) => return false,
            }
        }
        false
    }
}
