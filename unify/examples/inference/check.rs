//! The checker. Each form is one call of a rule, and the solver fills in what the text leaves out.

use crate::read::{Expr, Fault};
use lmd_kernel::{
    Arena, Binder, Builder, Checked, Context, Draft, Error, KindHead, Limits, Number,
};
use lmd_kernel::{Operator, Signature, StageVar, Term, Type, TypeShape, TypeValue};
use lmd_unify::{Failure, Solver};
use std::collections::HashMap;

type Outcome<T> = Result<T, Fault>;
type Tm<'a> = Checked<'a, Term<'a>>;
type Ty<'a> = Checked<'a, Type<'a>>;

/// An error of the kernel gets its column from the nearest expression around it: see [`placed`].
impl From<Error> for Fault {
    fn from(error: Error) -> Self {
        Fault { column: 0, message: error.to_string() }
    }
}

/// The solver's labels are columns.
impl From<Failure<'_, usize>> for Fault {
    fn from(failure: Failure<usize>) -> Self {
        let column = match &failure {
            Failure::Clash(clash) => clash.label,
            Failure::Unsolved(unsolved) => unsolved.label,
            _ => 0,
        };
        Fault { column, message: failure.to_string() }
    }
}

fn placed<T>(expr: &Expr, outcome: Outcome<T>) -> Outcome<T> {
    outcome.map_err(|fault| if fault.column == 0 { expr.fault(fault.message) } else { fault })
}

/// Checks one item, and adds it to `signature`.
pub fn declare(signature: &mut Signature, item: &Expr, limits: &Limits) -> Outcome<()> {
    let arena = &Arena::new();
    let (mut checker, context) = Checker::new(arena, signature, limits);
    let mut declare = || match item.form() {
        (keyword @ ("def" | "rec"), [name, ty, body]) => {
            let ty = checker.ty(&context, ty)?;
            let (mut inside, expected) = (context.clone(), ty.value(limits)?);
            let body = if keyword == "rec" {
                let f = checker.bind(&mut inside, Binder::new(arena.name(name.text)), &ty)?;
                checker.check(&inside, body, &expected)?.fix(f, limits)?
            } else {
                checker.check(&inside, body, &expected)?
            };
            let (ty, body) =
                (checker.solver.finish(&ty, limits)?, checker.solver.finish(&body, limits)?);
            Ok(signature.define(arena, name.text, &ty, &body, limits)?)
        }
        ("data", [name, parameters, indices, constructors @ ..]) => {
            let b = Builder::new(arena);
            let mut kind = b.star();
            for index in indices.parts.iter().rev() {
                kind = b.kind_pi("_", checker.ty(&context, index)?.draft(limits)?, |_| kind);
            }
            kind =
                parameters.parts.iter().rfold(kind, |rest, it| b.type_kind_pi(it.text, |_| rest));
            let each = |open: &Signature, _| -> Outcome<Vec<_>> {
                constructors
                    .iter()
                    .map(|own| constructor(arena, open, parameters, own, limits))
                    .collect()
            };
            signature.try_declare_data(
                arena,
                name.text,
                (kind, parameters.parts.len()),
                each,
                limits,
            )
        }
        _ => Err(item.fault("expected `def`, `rec` or `data`")),
    };
    placed(item, declare()).map(drop)
}

/// `(name type)`. The parameters of the data type become implicit ones of the constructor.
fn constructor<'a>(
    arena: &'a Arena<'a>,
    signature: &Signature,
    parameters: &Expr,
    own: &Expr,
    limits: &Limits,
) -> Outcome<(String, Type<'a>)> {
    let (name, [ty]) = own.form() else { return Err(own.fault("expected a name and a type")) };
    let (mut checker, mut context) = Checker::new(arena, signature, limits);
    let binder = |name: &Expr| Binder::new(arena.name(name.text)).implicit(true);
    let bind = |name| checker.bind_type(&mut context, binder(name));
    let variables = parameters.parts.iter().map(bind).collect::<Outcome<Vec<_>>>()?;
    let ty = variables
        .into_iter()
        .try_rfold(checker.ty(&context, ty)?, |ty, t| ty.type_pi(t, limits))?;
    Ok((name.into(), checker.solver.finish(&ty, limits)?.syntax()))
}

#[derive(Clone, Copy)]
enum Variable<'a> {
    Term(Draft<Term<'a>>),
    Type(Draft<Type<'a>>),
}

struct Checker<'a, 'l> {
    solver: Solver<'a, usize>,
    /// Every variable that has had each name. The kernel knows which of them are in a context.
    names: HashMap<&'a str, Vec<Variable<'a>>>,
    /// The stage variable of the nearest `staged`, to which `quote` and `Code` refer.
    stage: Option<StageVar>,
    b: Builder<'a>,
    limits: &'l Limits,
}

impl<'a, 'l> Checker<'a, 'l> {
    fn new(arena: &'a Arena<'a>, signature: &Signature, limits: &'l Limits) -> (Self, Context<'a>) {
        let solver = Solver::new(&Context::new(arena, signature));
        let (context, b) = (solver.context().clone(), Builder::new(arena));
        (Checker { solver, names: HashMap::new(), stage: None, b, limits }, context)
    }

    fn bind(
        &mut self,
        context: &mut Context<'a>,
        x: Binder<'a>,
        ty: &Ty<'a>,
    ) -> Outcome<Draft<Term<'a>>> {
        let variable = context.bind(x, ty, self.limits)?;
        self.names.entry(x.name()).or_default().push(Variable::Term(variable));
        Ok(variable)
    }

    fn bind_type(&mut self, context: &mut Context<'a>, t: Binder<'a>) -> Outcome<Draft<Type<'a>>> {
        let variable = context.bind_type(t, &[])?;
        self.names.entry(t.name()).or_default().push(Variable::Type(variable));
        Ok(variable)
    }

    /// The latest variable of this name in `context`. Those whose scope has ended are dropped.
    fn lookup(&mut self, context: &Context<'a>, name: &str) -> Option<Variable<'a>> {
        let variables = self.names.get_mut(name)?;
        let is_gone = |variable: &mut Variable<'a>| match *variable {
            Variable::Term(x) => context.position(x).is_none(),
            Variable::Type(t) => context.type_position(t).is_none(),
        };
        while variables.pop_if(is_gone).is_some() {}
        variables.last().copied()
    }

    /// Runs `work` under a new stage variable.
    fn staged<T>(
        &mut self,
        context: &Context<'a>,
        work: impl FnOnce(&mut Self, &Context<'a>, StageVar) -> T,
    ) -> T {
        let mut inside = context.clone();
        let a = inside.assume_stage("a");
        let outer = self.stage.replace(a);
        let result = work(self, &inside, a);
        self.stage = outer;
        result
    }

    fn later(&self, context: &Context<'a>, expr: &Expr) -> Outcome<Context<'a>> {
        Ok(context
            .later(self.stage.ok_or_else(|| expr.fault("this needs a `staged` around it"))?)?)
    }

    fn ty(&mut self, context: &Context<'a>, expr: &Expr) -> Outcome<Ty<'a>> {
        let limits = self.limits;
        let mut ty = || match expr.form() {
            ("_", []) => Ok(self.solver.ty(expr.column, context, limits)?),
            ("->", [parameters @ .., result]) => self.arrow(context, parameters, result),
            ("Code", [ty]) => Ok(self.ty(&self.later(context, expr)?, ty)?.code(limits)?),
            ("Staged", [ty]) => self
                .staged(context, |this, inside, a| Ok(this.ty(inside, ty)?.forall(a, limits)?)),
            (name, []) if let Some(Variable::Type(t)) = self.lookup(context, name) => {
                Ok(context.check_type(t, limits)?)
            }
            (name, arguments) => {
                let family =
                    context.signature().find(name).ok_or_else(|| expr.fault("this is no type"))?;
                let mut ty = context.infer_kind(self.b.family(family, []), limits)?;
                for argument in arguments {
                    ty = match ty.kind(limits)?.head(limits)? {
                        KindHead::TypePi(..) => {
                            ty.apply_type(&self.ty(context, argument)?, limits)?
                        }
                        KindHead::Pi(_, domain, _) => ty.apply(
                            &self.check(context, argument, &domain.value(limits)?)?,
                            limits,
                        )?,
                        _ => return Err(argument.fault("this is one argument too many")),
                    };
                }
                Ok(ty)
            }
        };
        placed(expr, ty())
    }

    /// `(-> {T *} {n Nat} (x : T) U … result)`
    fn arrow(
        &mut self,
        context: &Context<'a>,
        parameters: &[Expr],
        result: &Expr,
    ) -> Outcome<Ty<'a>> {
        let (mut inside, mut bound) = (context.clone(), Vec::new());
        for parameter in parameters {
            let (name, ty) = match (parameter.text, parameter.form()) {
                ("{", (name, [ty])) => (name, ty),
                (_, (name, [colon, ty])) if colon.text == ":" => (name, ty),
                _ => ("_", parameter),
            };
            let binder = Binder::new(context.arena().name(name)).implicit(parameter.text == "{");
            bound.push(if ty.text == "*" {
                Variable::Type(self.bind_type(&mut inside, binder)?)
            } else {
                let ty = self.ty(&inside, ty)?;
                Variable::Term(self.bind(&mut inside, binder, &ty)?)
            });
        }
        Ok(bound.into_iter().try_rfold(
            self.ty(&inside, result)?,
            |ty, variable| match variable {
                Variable::Term(x) => ty.pi(x, self.limits),
                Variable::Type(t) => ty.type_pi(t, self.limits),
            },
        )?)
    }

    /// The result has exactly the type `expected`, unknowns and all, as the kernel's rules want it.
    fn check(
        &mut self,
        context: &Context<'a>,
        expr: &Expr,
        expected: &TypeValue<'a>,
    ) -> Outcome<Tm<'a>> {
        let limits = self.limits;
        let mut check = || {
            let term = match (expr.form(), self.solver.known(expected, limits)?.shape(limits)?) {
                (("_", []), _) => self.solver.term(expr.column, context, expected, limits)?,
                (("fn", [names @ .., body]), _) => self.function(context, names, body, expected)?,
                (("match", [scrutinee, arms @ ..]), _) => {
                    self.case(context, scrutinee, arms, expected)?
                }
                (("quote", [body]), TypeShape::Code(a, inner)) => {
                    self.check(&context.later(a)?, body, &inner)?.quote(limits)?
                }
                (("staged", [body]), TypeShape::Forall(_)) => {
                    self.staged(context, |this, inside, a| {
                        let expected =
                            this.solver.known(expected, limits)?.instantiate_stage(&[a], limits)?;
                        Outcome::Ok(this.check(inside, body, &expected)?.stage_lambda(a, limits)?)
                    })?
                }
                _ => self.infer(context, expr)?,
            };
            Ok(self.solver.convert(expr.column, &term, expected, limits)?)
        };
        placed(expr, check())
    }

    /// `(fn x y … body)`. An implicit parameter is bound unasked, under the name that its type gives it.
    fn function(
        &mut self,
        context: &Context<'a>,
        names: &[Expr],
        body: &Expr,
        expected: &TypeValue<'a>,
    ) -> Outcome<Tm<'a>> {
        let (limits, mut inside, mut rest, mut bound) =
            (self.limits, context.clone(), expected.clone(), Vec::new());
        let mut names = names.iter().peekable();
        while let Some(&name) = names.peek() {
            let mut named = |own: Binder<'a>| match names.next_if(|_| !own.is_implicit()) {
                Some(name) => Binder::new(context.arena().name(name.text)),
                None => own,
            };
            rest = self.solver.known(&rest, limits)?;
            rest = match rest.shape(limits)? {
                TypeShape::TypePi(own) => {
                    let t = self.bind_type(&mut inside, named(own))?;
                    bound.push(Variable::Type(t));
                    rest.instantiate_type(&inside.check_type(t, limits)?, limits)?
                }
                TypeShape::Pi(own, domain) => {
                    let x = self.bind(&mut inside, named(own), &domain.written(limits)?)?;
                    bound.push(Variable::Term(x));
                    rest.instantiate(&inside.variable(x, limits)?, limits)?
                }
                _ => return Err(name.fault("no parameter is expected here")),
            };
        }
        Ok(bound.into_iter().try_rfold(self.check(&inside, body, &rest)?, |body, variable| {
            match variable {
                Variable::Term(x) => body.lambda(x, limits),
                Variable::Type(t) => body.type_lambda(t, limits),
            }
        })?)
    }

    /// `(match scrutinee ((constructor x y …) body) …)`. The arms learn each index that is a variable.
    fn case(
        &mut self,
        context: &Context<'a>,
        scrutinee: &Expr,
        written: &[Expr],
        expected: &TypeValue<'a>,
    ) -> Outcome<Tm<'a>> {
        let (limits, mut arms) = (self.limits, Vec::new());
        let matching = context.matching(&self.infer(context, scrutinee)?, limits)?;
        let mut subjects = matching.subjects(limits)?;
        subjects.retain(|(subject, _)| subject.position().is_some());
        let motive =
            self.solver.known(expected, limits)?.written(limits)?.replace(&subjects, limits)?;
        for arm in written {
            let [pattern, body] = &arm.parts[..] else {
                return Err(arm.fault("expected a pattern and a term"));
            };
            let (name, names) = pattern.form();
            let constructor =
                context.signature().find(name).ok_or_else(|| pattern.fault("this is unbound"))?;
            if !placed(pattern, matching.needs(constructor, limits).map_err(Fault::from))? {
                return Err(pattern.fault("this case cannot happen"));
            }
            let mut fields = matching.fields(constructor, limits)?;
            let explicit = fields.iter_mut().filter(|field| !field.binder.is_implicit());
            explicit.zip(names).for_each(|(field, name)| {
                field.binder = Binder::new(context.arena().name(name.text))
            });
            fields.iter_mut().for_each(|field| field.declared = field.candidates.first().cloned());
            let open = matching.open(constructor, &fields, limits)?;
            for (field, x) in
                fields.iter().zip(open.variables()).filter(|it| !it.0.binder.is_implicit())
            {
                self.names.entry(field.binder.name()).or_default().push(Variable::Term(x));
            }
            let body = self.check(open.context(), body, &open.expected(&motive, limits)?)?;
            arms.push((open, body));
        }
        Ok(matching.finish(&motive, &arms, None, limits)?)
    }

    /// The result has no implicit parameter left, and its type has the solutions so far.
    fn infer(&mut self, context: &Context<'a>, expr: &Expr) -> Outcome<Tm<'a>> {
        let limits = self.limits;
        let mut infer = || {
            let term = match expr.form() {
                (digits, []) if let Ok(number) = digits.parse() => {
                    context.infer(self.b.nat(number), limits)?
                }
                (name, []) => self.name(context, name, expr)?,
                ("the", [ty, term]) => {
                    let ty = self.ty(context, ty)?.value(limits)?;
                    self.check(context, term, &ty)?
                }
                ("+", [left, right]) => {
                    let nat = &context.infer(self.b.nat(0), limits)?.type_value(limits)?;
                    let (left, right) =
                        (self.check(context, left, nat)?, self.check(context, right, nat)?);
                    left.binary(Operator::Add, Number::Nat, &right, limits)?
                }
                ("quote", [body]) => {
                    self.infer(&self.later(context, expr)?, body)?.quote(limits)?
                }
                ("~", [code]) => {
                    let (outside, _) =
                        context.earlier().ok_or_else(|| expr.fault("this is in no quote"))?;
                    self.infer(&outside, code)?.splice(limits)?
                }
                ("run", [code]) => self.infer(context, code)?.apply_stage(&[], limits)?,
                (_, arguments) => {
                    let mut call = self.infer(context, &expr.parts[0])?;
                    for argument in arguments {
                        let TypeShape::Pi(_, domain) = call.type_value(limits)?.shape(limits)?
                        else {
                            return Err(argument.fault("this is one argument too many"));
                        };
                        let applied =
                            call.apply(&self.check(context, argument, &domain)?, limits)?;
                        call = self.with_implicits(context, &applied, argument)?;
                    }
                    call
                }
            };
            self.with_implicits(context, &term, expr)
        };
        placed(expr, infer())
    }

    fn with_implicits(
        &mut self,
        context: &Context<'a>,
        term: &Tm<'a>,
        expr: &Expr,
    ) -> Outcome<Tm<'a>> {
        let term = self.solver.at_known_type(term, self.limits)?;
        match term.type_value(self.limits)?.shape(self.limits)? {
            TypeShape::Pi(x, _) | TypeShape::TypePi(x) if x.is_implicit() => {
                let call =
                    self.solver.apply_to_unknown(expr.column, &term, context, self.limits)?;
                self.with_implicits(context, &call, expr)
            }
            _ => Ok(term),
        }
    }

    /// A constant, or a variable with the `%` that brings it to the current stage.
    fn name(&mut self, context: &Context<'a>, name: &str, expr: &Expr) -> Outcome<Tm<'a>> {
        let Some(Variable::Term(x)) = self.lookup(context, name) else {
            let global =
                context.signature().find(name).ok_or_else(|| expr.fault("this is unbound"))?;
            return Ok(context.infer(self.b.constant(global), self.limits)?);
        };
        let (variable, stage) = (context.variable(x, self.limits)?, context.stage());
        let quotes = stage.strip_prefix(&variable.context().stage()[..]);
        let quotes = quotes.ok_or_else(|| expr.fault("this variable is known only later"))?;
        Ok(quotes.iter().try_fold(variable, |term, &a| term.csp(a, self.limits))?)
    }
}
