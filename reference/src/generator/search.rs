//! Random terms over any signature and context.
//!
//! Nothing says that a user's type has an inhabitant, so this is a search that may fail. It builds with the
//! kernel's rules, and finds the indices of a constant by unification.

use super::Random;
use lmd_kernel::internal::Handle;
use lmd_kernel::{Binder, Builder, Checked, Context, Error, ErrorKind, Global, KindHead, Limits};
use lmd_kernel::{Draft, Number, Operator, StageVar, Term, Type, TypeShape, TypeValue};
use lmd_unify::{Failure, Solver};

type Result<T> = std::result::Result<T, Error>;
type M<'a> = Checked<'a, Term<'a>>;
type T<'a> = Checked<'a, Type<'a>>;

/// How many rules one search may try, for each unit of its size and besides.
const TRIES_PER_UNIT: usize = 40;
const FREE_TRIES: usize = 200;
/// How often one goal is tried before the search backs out of it.
const TRIES_PER_GOAL: usize = 3;
const DEEPEST: usize = 48;

pub(super) struct Search<'a, 'l> {
    random: Random,
    /// Those of the context at hand.
    variables: Vec<Handle<'a>>,
    /// The signature's own, and the built-in constructors.
    constants: Vec<Global>,
    families: Vec<Global>,
    tries: usize,
    depth: usize,
    b: Builder<'a>,
    limits: &'l Limits,
}

/// An argument whose parameter the goal may determine.
enum Argument<'a> {
    Term(M<'a>),
    Type(T<'a>),
    Stage(Vec<StageVar>),
}

/// Any error but an interruption means only that a rule does not apply.
fn no_way() -> Error {
    Error::new(ErrorKind::Type, "no term of this type was found")
}

fn plain(failure: Failure<()>) -> Error {
    if let Failure::Kernel(error) = failure { error } else { no_way() }
}

pub(super) fn unless_refused<V>(outcome: Result<V>) -> Result<Option<V>> {
    match outcome {
        Err(error) if error.is_interruption() => Err(error),
        outcome => Ok(outcome.ok()),
    }
}

impl<'a, 'l> Search<'a, 'l> {
    pub(super) fn new(context: &Context<'a>, seed: u64, size: usize, limits: &'l Limits) -> Self {
        let signature = context.signature();
        let is_offered = |&global: &Global| {
            !global.is_builtin()
                || signature.constructor(global).is_some()
                || signature.data(global).is_some()
        };
        let (families, constants) =
            signature.globals().filter(is_offered).partition(|global| global.is_type());
        Search {
            random: Random(seed),
            variables: context.entries().0.into_iter().map(|entry| entry.handle).collect(),
            constants,
            families,
            tries: FREE_TRIES + TRIES_PER_UNIT * size,
            depth: 0,
            b: Builder::new(context.arena()),
            limits,
        }
    }

    pub(super) fn term(
        &mut self,
        context: &Context<'a>,
        goal: &TypeValue<'a>,
        size: usize,
    ) -> Result<M<'a>> {
        // A goal without a small inhabitant is given up at once.
        let leaf = self.by_some_rule(context, goal, 0)?;
        let larger = if size > 0 { self.by_some_rule(context, goal, size) } else { Err(no_way()) };
        Ok(unless_refused(larger)?.unwrap_or(leaf))
    }

    fn by_some_rule(
        &mut self,
        context: &Context<'a>,
        goal: &TypeValue<'a>,
        size: usize,
    ) -> Result<M<'a>> {
        for turn in 0..if self.depth < DEEPEST { TRIES_PER_GOAL } else { 0 } {
            self.tries = self.tries.checked_sub(1).ok_or_else(no_way)?;
            let (before, rest) = ((self.variables.len(), self.depth), size.saturating_sub(1));
            self.depth += 1;
            let term = match self.random.below(if size == 0 { 10 } else { 18 }) {
                _ if turn + 1 == TRIES_PER_GOAL => self.introduction(context, goal, rest),
                0..4 => self.introduction(context, goal, rest),
                4..10 => self.call(context, goal, rest),
                10 | 11 => self.binding(context, goal, rest),
                12 => self.conditional(context, goal, rest),
                13..16 => self.case(context, goal, rest),
                _ => self.staging(context, goal, rest),
            };
            self.variables.truncate(before.0);
            self.depth = before.1;
            if let Some(term) =
                unless_refused(term.and_then(|term| term.convert(goal, self.limits)))?
            {
                return Ok(term);
            }
        }
        Err(no_way())
    }

    pub(super) fn ty(&mut self, context: &Context<'a>, size: usize) -> Result<T<'a>> {
        let (limits, before) = (self.limits, self.variables.len());
        let ty = match self.random.below(if size == 0 { 2 } else { 10 }) {
            0 | 1 => Err(no_way()),
            2 | 3 => self.ty(context, size / 2).and_then(|domain| {
                let (inside, x) = self.bind(context, Binder::new("x"), &domain)?;
                self.ty(&inside, size / 2)?.pi(x, limits)
            }),
            4 if let Some(a) = self.any_stage() => {
                self.ty(&context.later(a)?, size - 1)?.code(limits)
            }
            _ => self.instance(context, size - 1),
        };
        self.variables.truncate(before);
        let base = self.random.one_of(&[Global::INT, Global::NAT, Global::BOOL]);
        unless_refused(ty)?.map_or_else(|| context.check_type(self.b.family(base, []), limits), Ok)
    }

    /// A family of the signature, with all its arguments.
    fn instance(&mut self, context: &Context<'a>, size: usize) -> Result<T<'a>> {
        let (limits, family) = (self.limits, self.random.pick(&self.families).ok_or_else(no_way)?);
        let mut ty = context.infer_kind(self.b.family(family, []), limits)?;
        loop {
            ty = match ty.kind(limits)?.head(limits)? {
                KindHead::Pi(_, domain, _) => {
                    ty.apply(&self.term(context, &domain.value(limits)?, 0)?, limits)?
                }
                KindHead::TypePi(..) => ty.apply_type(&self.ty(context, size / 2)?, limits)?,
                KindHead::Forall(..) => ty.apply_stage(&[], limits)?,
                _ => return Ok(ty),
            };
        }
    }

    fn bind(
        &mut self,
        context: &Context<'a>,
        binder: Binder<'a>,
        ty: &T<'a>,
    ) -> Result<(Context<'a>, Draft<Term<'a>>)> {
        let mut inside = context.clone();
        let x = inside.bind(binder, ty, self.limits)?;
        self.variables.push(Handle::Term(x));
        Ok((inside, x))
    }

    fn any_stage(&mut self) -> Option<StageVar> {
        let stage = |handle: &Handle| if let Handle::Stage(a) = handle { Some(*a) } else { None };
        self.random.pick(&self.variables.iter().filter_map(stage).collect::<Vec<_>>())
    }

    fn introduction(
        &mut self,
        context: &Context<'a>,
        goal: &TypeValue<'a>,
        size: usize,
    ) -> Result<M<'a>> {
        let (limits, b, mut inside) = (self.limits, self.b, context.clone());
        let (literal, number) = match goal.shape(limits)? {
            TypeShape::Pi(binder, domain) => {
                let (inside, x) = self.bind(context, binder, &domain.written(limits)?)?;
                let result = goal.instantiate(&inside.variable(x, limits)?, limits)?;
                return self.term(&inside, &result, size)?.lambda(x, limits);
            }
            TypeShape::TypePi(binder) => {
                let t = inside.bind_type(binder, &[])?;
                let result = goal.instantiate_type(&inside.check_type(t, limits)?, limits)?;
                return self.term(&inside, &result, size)?.type_lambda(t, limits);
            }
            TypeShape::Forall(binder) => {
                let a = inside.assume_stage(binder.name());
                self.variables.push(Handle::Stage(a));
                return self
                    .term(&inside, &goal.instantiate_stage(&[a], limits)?, size)?
                    .stage_lambda(a, limits);
            }
            TypeShape::Code(a, inner) => {
                return self.term(&context.later(a)?, &inner, size)?.quote(limits);
            }
            TypeShape::Family(Global::INT) => (b.int(self.random.below(9) as i64 - 2), Number::Int),
            TypeShape::Family(Global::NAT) => (b.nat(self.random.below(4) as u64), Number::Nat),
            TypeShape::Family(Global::FLOAT) => {
                (b.float(self.random.below(9) as f64 / 4.0), Number::Float)
            }
            _ => return self.call(context, goal, size),
        };
        if size == 0 {
            return context.infer(literal, limits);
        }
        let operator = self.random.one_of(&[Operator::Add, Operator::Sub, Operator::Mul]);
        self.term(context, goal, size / 2)?.binary(
            operator,
            number,
            &self.term(context, goal, size / 2)?,
            limits,
        )
    }

    /// Each variable that can be used here, with the `%` that it needs.
    fn usable(&self, context: &Context<'a>) -> Result<Vec<M<'a>>> {
        let (stage, mut usable) = (context.stage(), Vec::new());
        for &handle in &self.variables {
            let Handle::Term(x) = handle else { continue };
            let variable = context.variable(x, self.limits)?;
            if let Some(quotes) = stage.strip_prefix(&variable.context().stage()[..]) {
                usable.push(quotes.iter().try_fold(variable, |term, &a| term.csp(a, self.limits))?);
            }
        }
        Ok(usable)
    }

    /// A variable or a constant whose result fits, applied. With little size, few arguments are preferred.
    fn call(&mut self, context: &Context<'a>, goal: &TypeValue<'a>, size: usize) -> Result<M<'a>> {
        const LOOKS: usize = 64;
        let (limits, mut heads, mut constants) =
            (self.limits, self.usable(context)?, self.constants.clone());
        let mut fitting = Vec::new();
        for _ in 0..LOOKS.min(heads.len() + constants.len()) {
            let head = match constants.is_empty() || (!heads.is_empty() && self.random.chance(60)) {
                true => heads.swap_remove(self.random.below(heads.len())),
                false => match constants.swap_remove(self.random.below(constants.len())) {
                    truth @ (Global::TRUE | Global::FALSE) => {
                        context.infer(self.b.bool(truth == Global::TRUE), limits)?
                    }
                    global => context.infer(self.b.constant(global), limits)?,
                },
            };
            fitting.extend(
                unless_refused(self.arguments(context, &head, goal))?.map(|known| (head, known)),
            );
            if fitting.len() > usize::from(size == 0) * 2 {
                break;
            }
        }
        let open = |known: &[Option<Argument>]| known.iter().filter(|it| it.is_none()).count();
        let (mut call, known) =
            fitting.into_iter().min_by_key(|it| open(&it.1)).ok_or_else(no_way)?;
        let size = size / open(&known).max(1);
        for argument in known {
            call = match (argument, call.type_value(limits)?.shape(limits)?) {
                (Some(Argument::Term(term)), _) => call.apply(&term, limits)?,
                (Some(Argument::Type(ty)), _) => call.apply_type(&ty, limits)?,
                (Some(Argument::Stage(stage)), _) => call.apply_stage(&stage, limits)?,
                (None, TypeShape::Pi(_, domain)) => {
                    call.apply(&self.term(context, &domain, size)?, limits)?
                }
                (None, _) => call.apply_type(&self.ty(context, size.min(2))?, limits)?,
            };
        }
        Ok(call)
    }

    /// The arguments after which `head` has the type `goal`. One is `None` if the goal leaves it open.
    fn arguments(
        &mut self,
        context: &Context<'a>,
        head: &M<'a>,
        goal: &TypeValue<'a>,
    ) -> Result<Vec<Option<Argument<'a>>>> {
        let (limits, mut solver) = (self.limits, Solver::new(context));
        let (here, mut call, mut arguments) = (solver.context().clone(), head.clone(), Vec::new());
        while unless_refused(solver.convert((), &call, goal, limits).map_err(plain))?.is_none() {
            let (applied, argument) = match call.type_value(limits)?.shape(limits)? {
                TypeShape::Pi(_, domain) => {
                    let term = solver.term((), &here, &domain, limits)?;
                    (call.apply(&term, limits)?, Argument::Term(term))
                }
                TypeShape::TypePi(_) => {
                    let ty = solver.ty((), &here, limits)?;
                    (call.apply_type(&ty, limits)?, Argument::Type(ty))
                }
                TypeShape::Forall(_) => {
                    let stage = Vec::from_iter(self.any_stage().filter(|_| self.random.chance(60)));
                    (call.apply_stage(&stage, limits)?, Argument::Stage(stage))
                }
                _ => return Err(no_way()),
            };
            call = applied;
            arguments.push(argument);
        }
        let finished = |argument| {
            unless_refused(match argument {
                Argument::Term(term) => {
                    solver.finish(&term, limits).map(Argument::Term).map_err(plain)
                }
                Argument::Type(ty) => solver.finish(&ty, limits).map(Argument::Type).map_err(plain),
                stage => Ok(stage),
            })
        };
        arguments.into_iter().map(finished).collect()
    }

    /// A `let`, or a λ that is applied at once.
    fn binding(
        &mut self,
        context: &Context<'a>,
        goal: &TypeValue<'a>,
        size: usize,
    ) -> Result<M<'a>> {
        let (limits, ty) = (self.limits, self.ty(context, size / 2)?);
        let value = self.term(context, &ty.value(limits)?, size / 2)?;
        if self.random.chance(50) {
            let (inside, x) = self.bind(context, Binder::new("x"), &ty)?;
            return self.term(&inside, goal, size / 2)?.lambda(x, limits)?.apply(&value, limits);
        }
        let mut inside = context.clone();
        let x = inside.define("y", &value, limits)?;
        self.variables.push(Handle::Term(x));
        self.term(&inside, goal, size / 2)?.let_in(x, limits)
    }

    fn conditional(
        &mut self,
        context: &Context<'a>,
        goal: &TypeValue<'a>,
        size: usize,
    ) -> Result<M<'a>> {
        let bool = context.infer(self.b.bool(true), self.limits)?.type_value(self.limits)?;
        let (test, yes) =
            (self.term(context, &bool, size / 3)?, self.term(context, goal, size / 3)?);
        test.if_then_else(&yes, &self.term(context, goal, size / 3)?, self.limits)
    }

    fn case(&mut self, context: &Context<'a>, goal: &TypeValue<'a>, size: usize) -> Result<M<'a>> {
        let (limits, usable) = (self.limits, self.usable(context)?);
        let scrutinee = match self.random.pick(&usable).filter(|_| self.random.chance(50)) {
            Some(variable) => variable,
            None => self
                .instance(context, 1)
                .and_then(|ty| self.term(context, &ty.value(limits)?, size / 3))?,
        };
        let (matching, motive, mut arms) =
            (context.matching(&scrutinee, limits)?, goal.written(limits)?, Vec::new());
        let constructors =
            context.signature().data(matching.family()).map_or(&[][..], |it| it.constructors);
        for &constructor in constructors {
            if !matching.needs(constructor, limits)? {
                continue;
            }
            let mut fields = matching.fields(constructor, limits)?;
            fields.iter_mut().for_each(|field| field.declared = field.candidates.first().cloned());
            let (arm, before) =
                (matching.open(constructor, &fields, limits)?, self.variables.len());
            self.variables.extend(arm.variables().into_iter().map(Handle::Term));
            let body = self.term(
                arm.context(),
                &arm.expected(&motive, limits)?,
                size / constructors.len(),
            )?;
            self.variables.truncate(before);
            arms.push((arm, body));
        }
        matching.finish(&motive, &arms, None, limits)
    }

    /// A splice, a `%`, or closed code that is run.
    fn staging(
        &mut self,
        context: &Context<'a>,
        goal: &TypeValue<'a>,
        size: usize,
    ) -> Result<M<'a>> {
        let (limits, ty) = (self.limits, goal.written(self.limits)?);
        match (context.earlier(), self.random.below(4)) {
            (Some((outside, _)), 0 | 1) => {
                self.term(&outside, &ty.code(limits)?.value(limits)?, size)?.splice(limits)
            }
            (Some((outside, a)), 2) => self
                .term(&outside, &outside.check_type(&ty, limits)?.value(limits)?, size)?
                .csp(a, limits),
            _ => {
                let mut outside = context.clone();
                let a = outside.assume_stage("a");
                self.variables.push(Handle::Stage(a));
                let inside = outside.later(a)?;
                let body =
                    self.term(&inside, &inside.check_type(&ty, limits)?.value(limits)?, size)?;
                body.quote(limits)?.stage_lambda(a, limits)?.apply_stage(&[], limits)
            }
        }
    }
}
