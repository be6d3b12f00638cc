//! The kernel's rules as operations: they build every well-typed term, and nothing else.

use crate::harness::{Case, Outcome, Stop, ensure, every_form, for_all, unless_corner};
use lambda_md::unify::{Failure, Solver};
use lmd_kernel::{Argument, Binder, Builder, Checked, Context, Draft, Error, ErrorKind, Limits};
use lmd_kernel::{Cases, Global, Matching, OpenArm, Sort, TypeShape, TypeView};
use lmd_kernel::{
    Number, Operator, StageIndex, StageVar, Term, TermHead, TermView, Type, TypeHead,
};
use lmd_reference::Sample;
use lmd_reference::internal::{Checker, Random};
use lmd_runtime::Runtime;

type M<'a> = Checked<'a, Term<'a>>;
type T<'a> = Checked<'a, Type<'a>>;

#[derive(Clone, Copy)]
enum Variable<'a> {
    Term(Draft<Term<'a>>),
    Stage(StageVar),
}

/// A context, with what its indices stand for and each of its prefixes.
#[derive(Clone)]
struct Place<'a> {
    context: Context<'a>,
    variables: Vec<(Variable<'a>, Context<'a>)>,
}

/// Everything that has been built, of any context and stage.
struct Pool<'a> {
    limits: Limits,
    terms: Vec<M<'a>>,
    types: Vec<T<'a>>,
    variables: Vec<Draft<Term<'a>>>,
    stages: Vec<StageVar>,
    matchings: Vec<Matching<'a>>,
    arms: Vec<OpenArm<'a>>,
    solver: Solver<'a, ()>,
}

impl<'a> Place<'a> {
    fn stage(&self, a: StageIndex) -> StageVar {
        let (Variable::Stage(a), _) = self.variables[self.variables.len() - 1 - a.0 as usize]
        else {
            panic!("no stage")
        };
        a
    }

    fn at(&self, context: Context<'a>) -> Self {
        Place { context, ..self.clone() }
    }

    fn with<V: Copy>(
        &self,
        wrap: fn(V) -> Variable<'a>,
        add: impl FnOnce(&mut Context<'a>) -> Result<V, Error>,
    ) -> Result<(V, Self), Error> {
        let mut inside = self.clone();
        let variable = add(&mut inside.context)?;
        inside.variables.push((wrap(variable), inside.context.clone()));
        Ok((variable, inside))
    }
}

impl<'a> Pool<'a> {
    fn bind(
        &mut self,
        place: &Place<'a>,
        x: Binder<'a>,
        ty: Type<'a>,
    ) -> Result<(Draft<Term<'a>>, Place<'a>), Error> {
        let ty = self.ty(place, ty)?;
        let (x, inside) =
            place.with(Variable::Term, |context| context.bind(x, &ty, &self.limits))?;
        self.variables.push(x);
        Ok((x, inside))
    }

    fn bind_stage(
        &mut self,
        place: &Place<'a>,
        a: Binder<'a>,
    ) -> Result<(StageVar, Place<'a>), Error> {
        let (a, inside) =
            place.with(Variable::Stage, |context| Ok(context.assume_stage(a.name())))?;
        self.stages.push(a);
        Ok((a, inside))
    }

    fn group(
        &mut self,
        place: &Place<'a>,
        group: lmd_kernel::Group<'a>,
    ) -> Result<Vec<M<'a>>, Error> {
        let (members, limits) = (group.members(), &self.limits.clone());
        let headings = members.iter().map(|it| Ok((it.binder, self.ty(place, it.ty)?)));
        let headings = headings.collect::<Result<Vec<_>, Error>>()?;
        let functions = |context: &Context<'a>, variables: &[Draft<Term<'a>>]| {
            let mut inside = place.at(context.clone());
            inside
                .variables
                .extend(variables.iter().map(|&f| (Variable::Term(f), context.clone())));
            self.variables.extend(variables);
            members.iter().map(|it| self.term(&inside, it.function)).collect()
        };
        place.context.group(&headings, functions, limits)
    }

    /// Builds `term` rule by rule. A variable starts in the shortest context that has it.
    fn term(&mut self, place: &Place<'a>, term: Term<'a>) -> Result<M<'a>, Error> {
        let (limits, context) = (&self.limits.clone(), &place.context);
        let earlier = || place.at(context.earlier().expect("it is in a quote").0);
        let built = match term.view() {
            TermView::Var(index) => {
                match &place.variables[place.variables.len() - 1 - index.0 as usize] {
                    (Variable::Term(x), own) => own.variable(*x, limits),
                    _ => panic!("no term"),
                }
            }
            TermView::Lam(x, ty, body) => {
                let (x, inside) = self.bind(place, x, ty)?;
                self.term(&inside, body)?.lambda(x, limits)
            }
            TermView::Fix(f, ty, body) => {
                let (f, inside) = self.bind(place, f, ty)?;
                self.term(&inside, body)?.fix(f, limits)
            }
            TermView::Member(group, position) => {
                Ok(self.group(place, group)?.remove(position as usize))
            }
            TermView::LetGroup(group, body) => {
                let (mut inside, mut variables) = (place.clone(), Vec::new());
                for (member, own) in self.group(place, group)?.iter().zip(group.members()) {
                    let f;
                    (f, inside) = inside.with(Variable::Term, |context| {
                        context.define(own.binder.name(), member, limits)
                    })?;
                    variables.push(f);
                }
                self.variables.extend(&variables);
                self.term(&inside, body)?.let_group(&variables, limits)
            }
            TermView::StageLam(a, body) => {
                let (a, inside) = self.bind_stage(place, a)?;
                self.term(&inside, body)?.stage_lambda(a, limits)
            }
            TermView::Let(x, ty, definition, body) => {
                let mut definition = self.term(place, definition)?;
                if let Some(ty) = ty {
                    definition = definition.convert(&self.ty(place, ty)?.value(limits)?, limits)?;
                }
                let (x, inside) = place.with(Variable::Term, |context| {
                    context.define(x.name(), &definition, limits)
                })?;
                self.variables.push(x);
                self.term(&inside, body)?.let_in(x, limits)
            }
            TermView::Match(scrutinee, (k, motive), zero, (m, successor)) => {
                let nat = context.arena().ty(TypeView::Const(Global::NAT));
                let ((k, in_motive), (m, in_case)) =
                    (self.bind(place, k, nat)?, self.bind(place, m, nat)?);
                let (motive, successor) =
                    (self.ty(&in_motive, motive)?, self.term(&in_case, successor)?);
                self.term(place, scrutinee)?.match_nat(
                    (k, &motive),
                    &self.term(place, zero)?,
                    (m, &successor),
                    limits,
                )
            }
            TermView::App(f, x) => self.term(place, f)?.apply(&self.term(place, x)?, limits),
            TermView::StageApp(f, stage) => self
                .term(place, f)?
                .apply_stage(&stage.iter().map(|&a| place.stage(a)).collect::<Vec<_>>(), limits),
            TermView::Quote(a, body) => {
                self.term(&place.at(context.later(place.stage(a))?), body)?.quote(limits)
            }
            TermView::Splice(_, code) => self.term(&earlier(), code)?.splice(limits),
            TermView::Csp(a, body) => self.term(&earlier(), body)?.csp(place.stage(a), limits),
            TermView::If(test, yes, no) => self.term(place, test)?.if_then_else(
                &self.term(place, yes)?,
                &self.term(place, no)?,
                limits,
            ),
            TermView::Binary(op, number, a, b) => {
                self.term(place, a)?.binary(op, number, &self.term(place, b)?, limits)
            }
            TermView::Negate(operand) => self.term(place, operand)?.negate(limits),
            TermView::Case(case) => {
                let cases = case.parts();
                let matching = context.matching(&self.term(place, cases.scrutinee)?, limits)?;
                let mut in_motive = place.clone();
                for (_, variable) in matching.subjects(limits)? {
                    let own = variable.context().clone();
                    in_motive
                        .variables
                        .push((Variable::Term(variable.draft(limits)?), own.clone()));
                    in_motive.context = own;
                }
                let motive = self.ty(&in_motive, cases.motive.as_ref().expect("it is a term").1)?;
                let arms = self.arms(place, &matching, &cases, Self::term)?;
                let others = cases.default.map(|body| self.term(place, body)).transpose()?;
                matching.finish(&motive, &arms, others.as_ref(), limits)
            }
            _ => context.infer(term, limits),
        }?;
        self.terms.push(built.clone());
        Ok(built)
    }

    fn ty(&mut self, place: &Place<'a>, ty: Type<'a>) -> Result<T<'a>, Error> {
        let limits = &self.limits.clone();
        let is_family = |ty: Type| matches!(ty.view(), TypeView::Const(global) if global.role() == lmd_kernel::Role::Type);
        let built = match ty.view() {
            TypeView::Pi(x, domain, body) => {
                let (x, inside) = self.bind(place, x, domain)?;
                self.ty(&inside, body)?.pi(x, limits)
            }
            TypeView::Forall(a, body) => {
                let (a, inside) = self.bind_stage(place, a)?;
                self.ty(&inside, body)?.forall(a, limits)
            }
            TypeView::Code(a, body) => {
                self.ty(&place.at(place.context.later(place.stage(a))?), body)?.code(limits)
            }
            TypeView::App(family, index) if is_family(family) => {
                self.ty(place, family)?.apply(&self.term(place, index)?, limits)
            }
            TypeView::If(test, yes, no) => {
                self.term(place, test)?.type_if(&self.ty(place, yes)?, &self.ty(place, no)?, limits)
            }
            TypeView::Match(scrutinee, zero, (m, successor)) => {
                let (m, inside) =
                    self.bind(place, m, place.context.arena().ty(TypeView::Const(Global::NAT)))?;
                let (zero, successor) = (self.ty(place, zero)?, self.ty(&inside, successor)?);
                self.term(place, scrutinee)?.type_match_nat(&zero, (m, &successor), limits)
            }
            TypeView::Case(case) => {
                let cases = case.parts();
                let matching =
                    place.context.matching(&self.term(place, cases.scrutinee)?, limits)?;
                let arms = self.arms(place, &matching, &cases, Self::ty)?;
                let others = cases.default.map(|body| self.ty(place, body)).transpose()?;
                matching.finish_type(&arms, others.as_ref(), limits)
            }
            _ => place.context.infer_kind(ty, limits),
        }?;
        self.types.push(built.clone());
        Ok(built)
    }

    /// The generator declares only first fields, so a declaration is of the context of the `match`.
    fn arms<S: Sort<'a>>(
        &mut self,
        place: &Place<'a>,
        matching: &Matching<'a>,
        cases: &Cases<'a, S>,
        build: fn(&mut Self, &Place<'a>, S) -> Result<Checked<'a, S>, Error>,
    ) -> Result<Vec<(OpenArm<'a>, Checked<'a, S>)>, Error> {
        self.matchings.push(matching.clone());
        let mut arms = Vec::new();
        for arm in &cases.arms {
            let mut fields = matching.fields(arm.constructor, &self.limits)?;
            for (field, &(binder, declared)) in fields.iter_mut().zip(&arm.fields) {
                (field.binder, field.declared) =
                    (binder, declared.map(|it| self.term(place, it)).transpose()?);
            }
            let open = matching.open(arm.constructor, &fields, &self.limits)?;
            let mut inside = place.at(open.context().clone());
            inside.variables.extend(
                open.variables().into_iter().map(|y| (Variable::Term(y), open.context().clone())),
            );
            self.variables.extend(open.variables());
            self.arms.push(open.clone());
            arms.push((open, build(self, &inside, arm.body)?));
        }
        Ok(arms)
    }

    /// A `match` of any parts, or with a fitting body for most arms.
    fn any_match(
        &mut self,
        random: &mut Random,
        [m, n, l]: [M<'a>; 3],
        t: T<'a>,
    ) -> Result<(), Error> {
        let limits = &self.limits;
        let matching = match random.pick(&self.matchings).filter(|_| random.chance(70)) {
            Some(matching) => matching,
            None => n.context().matching(&m, limits)?,
        };
        let subjects = matching.subjects(limits)?;
        let motive = if random.chance(30) {
            t.clone()
        } else {
            l.ty(limits)?.replace(&subjects[random.below(2)..], limits)?
        };
        let mut arms = Vec::from_iter(random.pick(&self.arms).filter(|_| random.chance(10)));
        for &constructor in
            Sample::signature().data(matching.family()).map_or(&[][..], |it| it.constructors)
        {
            if !random.chance(if matching.needs(constructor, limits)? { 90 } else { 20 }) {
                continue;
            }
            let mut fields = matching.fields(constructor, limits)?;
            for field in &mut fields {
                field.declared =
                    if random.chance(8) { Some(n.clone()) } else { random.pick(&field.candidates) };
            }
            arms.push(matching.open(constructor, &fields, limits)?);
        }
        let has_others = random.chance(20);
        if random.chance(25) {
            let arms: Vec<_> = arms.into_iter().map(|arm| (arm, t.clone())).collect();
            self.types.push(matching.finish_type(&arms, has_others.then_some(&motive), limits)?);
        } else {
            let arms: Vec<_> = arms
                .into_iter()
                .map(|arm| (arm, random.one_of(&[&l, &l, &l, &n]).clone()))
                .collect();
            self.terms.push(matching.finish(&motive, &arms, has_others.then_some(&l), limits)?);
        }
        Ok(())
    }

    /// Anything that the solver does. What it gives is provisional, unless it is finished.
    fn any_solving(
        &mut self,
        random: &mut Random,
        [m, n, l]: [M<'a>; 3],
        t: T<'a>,
    ) -> Result<(), Error> {
        let (limits, solver) = (&self.limits, &mut self.solver);
        let plain = |failure| match failure {
            Failure::Kernel(error) => error,
            failure => Error::new(ErrorKind::Type, failure.to_string()),
        };
        let term = match random.below(9) {
            0 => solver.term((), n.context(), &m.type_value(limits)?, limits)?,
            1 => solver.apply_to_unknown((), &m, n.context(), limits)?,
            2 => solver
                .convert(
                    (),
                    &m,
                    &if random.chance(50) { t.value(limits) } else { n.type_value(limits) }?,
                    limits,
                )
                .map_err(plain)?,
            3 => solver.unify((), &m, &n, limits).map(|_| l).map_err(plain)?,
            4 => solver.at_known_type(&m, limits)?,
            5 => {
                let (attempt, ty) = (solver.attempt(), solver.ty((), m.context(), limits)?);
                let converted =
                    solver.convert((), &m, &ty.value(limits)?, limits).map_err(plain)?;
                solver.unsolved(limits)?;
                if random.chance(30) {
                    solver.undo(attempt)?;
                }
                self.types.push(ty);
                converted
            }
            6 => {
                self.types.push(solver.finish(&t, limits).map_err(plain)?);
                return Ok(());
            }
            7 => {
                // An unknown that stands for `m`, as the argument of `n`.
                let unknown = solver.term((), m.context(), &m.type_value(limits)?, limits)?;
                let _ = solver.unify((), &unknown, &m, limits).map_err(plain)?;
                let whole = n.apply(&unknown, limits).unwrap_or(unknown);
                solver.finish(&whole, limits).map_err(plain)?
            }
            _ => solver.finish(&m, limits).map_err(plain)?,
        };
        self.terms.push(term);
        Ok(())
    }

    /// Any operation on any parts. Most are refused.
    fn any_operation(&mut self, random: &mut Random) -> Result<(), Error> {
        let limits = &self.limits;
        // What was built together is more likely to fit together.
        let near = random.below(self.terms.len());
        let mut any_term = || match random.chance(70) {
            true => self.terms[(near + random.below(4)).min(self.terms.len() - 1)].clone(),
            false => random.one_of(&self.terms),
        };
        let (m, n, l) = (any_term(), any_term(), any_term());
        let (t, x, y) = (
            random.one_of(&self.types),
            random.one_of(&self.variables),
            random.one_of(&self.variables),
        );
        let a = random.one_of(&self.stages);
        let stage = &[a, random.one_of(&self.stages)][..random.below(3)];
        let term = match random.below(38) {
            22..26 => return self.any_match(random, [m, n, l], t),
            26..33 => return self.any_solving(random, [m, n, l], t),
            33 => m.substitute(x, &n, limits)?,
            34 => m.replace(&[(n, l)], limits)?,
            0 => m.apply(&n, limits)?,
            1 => m.apply_stage(stage, limits)?,
            2 => m.lambda(x, limits)?,
            3 => m.stage_lambda(a, limits)?,
            4 => m.quote(limits)?,
            5 => m.splice(limits)?,
            6 => m.csp(a, limits)?,
            7 => m.let_in(x, limits)?,
            8 => m.fix(x, limits)?,
            9 => m.if_then_else(&n, &l, limits)?,
            10 => {
                m.binary(Operator::Add, random.one_of(&[Number::Int, Number::Nat]), &n, limits)?
            }
            11 => m.negate(limits)?,
            12 => m.match_nat((x, &t), &n, (y, &l), limits)?,
            13 => m.convert(
                &if random.chance(50) { t.value(limits)? } else { n.type_value(limits)? },
                limits,
            )?,
            14 => match (m.head(limits)?, m.spine(limits)?.1.pop()) {
                (TermHead::Lam(x, _, body), _) => body.lambda(random.one_of(&[x, x, y]), limits)?,
                (TermHead::StageLam(b, body), _) => {
                    body.stage_lambda(random.one_of(&[a, b, b]), limits)?
                }
                (_, Some(Argument::Term(last))) => last,
                _ => m.predecessor(limits)?.unwrap_or(m),
            },
            15 => {
                let mut context = n.context().clone();
                let z = if random.chance(50) {
                    context.define("z", &m, limits)?
                } else {
                    context.bind(Binder::new("z"), &t, limits)?
                };
                self.variables.push(z);
                context.variable(z, limits)?
            }
            choice => {
                let ty = match (choice, m.type_value(limits)?) {
                    (16, _) => t.pi(x, limits)?,
                    (17, _) => {
                        if random.chance(50) {
                            t.forall(a, limits)?
                        } else {
                            t.code(limits)?
                        }
                    }
                    (35, _) if random.chance(50) => t.substitute(x, &n, limits)?,
                    (35, ty) => ty.written(limits)?.replace(&[(n, l)], limits)?,
                    (36, _) => m.type_if(&t, &n.ty(limits)?, limits)?,
                    (37, _) => m.type_match_nat(&n.ty(limits)?, (x, &t), limits)?,
                    (18, _) => t.apply(&m, limits)?,
                    (19, ty) => ty
                        .instantiate(&n, limits)
                        .or_else(|_| ty.instantiate_stage(stage, limits))?
                        .written(limits)?,
                    (20, ty) => match ty.shape(limits)? {
                        TypeShape::Pi(_, part) | TypeShape::Code(_, part) => {
                            part.written(limits)?
                        }
                        _ => ty.written(limits)?,
                    },
                    _ => match t.head(limits)? {
                        TypeHead::Pi(x, _, body) => body.pi(random.one_of(&[x, y]), limits)?,
                        _ => t,
                    },
                };
                self.types.push(ty);
                return Ok(());
            }
        };
        self.terms.push(term);
        Ok(())
    }
}

/// The pool of all that it takes to build the case's term, closed, and a few things from elsewhere.
fn rebuilt<'a>(case: &Case<'a>) -> Outcome<(Pool<'a>, Term<'a>, M<'a>)> {
    let (b, limits) = (Builder::new(case.arena), case.limits.clone());
    let [root, mut foreign] = [(); 2].map(|()| Context::new(case.arena, Sample::signature()));
    let (nat, one) = (
        foreign.check_type(b.family(Global::NAT, []), &limits)?,
        foreign.infer(b.nat(1), &limits)?,
    );
    let (x, a) = (foreign.bind(Binder::new("u"), &nat, &limits)?, foreign.assume_stage("e"));
    let terms = vec![one, foreign.infer(x, &limits)?];
    let mut pool = Pool {
        limits,
        terms,
        types: vec![nat],
        variables: vec![x],
        stages: vec![a],
        matchings: Vec::new(),
        arms: Vec::new(),
        solver: Solver::new(&root),
    };
    let term = case.judgment.closure();
    let built = pool.term(&Place { context: root, variables: Vec::new() }, term)?;
    Ok((pool, term, built))
}

#[test]
fn the_rules_build_every_well_typed_term() {
    for_all(every_form(), |case| {
        let ((_, term, built), limits) = (rebuilt(case)?, &case.limits);
        ensure!(built.context().is_empty() && built.syntax() == term, "the rules build {built}");
        let at_one_go = built.context().infer(term, limits)?;
        ensure!(built.equivalent(&at_one_go, limits)?.holds(), "{built} is not what it was");
        Ok(())
    });
}

#[test]
fn what_the_rules_do_not_refuse_passes_the_second_checker() {
    const OPERATIONS: usize = 70;
    let tally = for_all(every_form().recursion(false), |case| {
        let (mut pool, ..) = rebuilt(case)?;
        let (terms, types, limits) = (pool.terms.len(), pool.types.len(), case.limits.clone());
        for _ in 0..OPERATIONS {
            match pool.any_operation(&mut case.random) {
                Ok(()) => case.note("built"),
                // A `fix` that was put together at random may well diverge.
                Err(error) if error.is_interruption() => return Err(Stop::Discard("no end")),
                Err(error) if error.kind() == ErrorKind::Scope => case.note("wrong context"),
                Err(error) if error.kind() == ErrorKind::Stage => case.note("wrong stage"),
                Err(_) => case.note("wrong type"),
            }
        }
        let refused = |what: String| {
            move |error: Error| match Stop::from(error) {
                Stop::Fail(why) => Stop::Fail(format!("the second checker refuses {what}\n{why}")),
                discard => discard,
            }
        };
        let (terms, provisional): (Vec<_>, Vec<_>) =
            pool.terms[terms..].iter().partition(|term| term.context().require_final().is_ok());
        for term in provisional {
            case.note("provisional");
            ensure!(Runtime::new().execute(term, &limits).is_err(), "{term} was executed");
        }
        for term in terms {
            let ty = unless_corner(term.type_value(&limits)?.written(&limits))?;
            let verdict = Checker::within(term.context(), &limits).and_then(|mut checker| {
                checker
                    .check_type(ty.syntax())
                    .and_then(|()| checker.check(term.syntax(), ty.syntax()))
            });
            verdict.map_err(refused(format!("{:?} ⊢ {term} : {ty}", term.context())))?;
        }
        for ty in pool.types[types..].iter().filter(|ty| ty.context().require_final().is_ok()) {
            let verdict = Checker::within(ty.context(), &limits)
                .and_then(|mut checker| checker.check_family(ty.syntax()));
            verdict.map_err(refused(format!("{:?} ⊢ {ty}", ty.context())))?;
        }
        Ok(())
    });
    tally.require(
        &["built", "wrong context", "wrong stage", "wrong type", "provisional"]
            .map(|label| (label, 80.0)),
    );
}
