//! A bidirectional type checker for a small staged language, with its own names and positions.
//! Each rule is one call into the kernel, so nothing is checked twice and no index is counted.
//!
//! `cargo run -p lmd-kernel --example bidirectional`

use lmd_kernel::{Arena, Binder, Builder, Checked, Context, Difference, Draft, Limits, Number};
use lmd_kernel::{Operator, Signature, StageVar, Term, Type, TypeShape, TypeValue};

/// Terms and types, each with the column at which it starts.
struct Expr(usize, Box<Form>);

enum Form {
    Name(&'static str),
    Number(u64),
    Sum(Expr, Expr),
    Call(Expr, Expr),
    /// `fn x => M`, which needs an expected type.
    Function(&'static str, Expr),
    Annotated(Expr, Expr),
    Let(&'static str, Expr, Expr),
    /// `<M>`, `~M` and `code T`, all of the nearest stage variable.
    Quote(Expr),
    Splice(Expr),
    Code(Expr),
    /// `staged M`, which binds that variable, and `run M`.
    Staged(Expr),
    Run(Expr),
    /// `(x : T) -> U`
    Arrow(&'static str, Expr, Expr),
}

#[derive(Debug, PartialEq)]
struct Fault {
    column: usize,
    message: String,
}

impl Expr {
    fn fault(&self, message: impl ToString) -> Fault {
        Fault { column: self.0, message: message.to_string() }
    }
}

/// A name of the program, and those that were bound before it.
struct Names<'n, 'a>(&'static str, Draft<Term<'a>>, Option<&'n Names<'n, 'a>>);

#[derive(Clone)]
struct Scope<'n, 'a> {
    context: Context<'a>,
    names: Option<&'n Names<'n, 'a>>,
    stage: Option<StageVar>,
    limits: &'n Limits,
}

impl<'a> Scope<'_, 'a> {
    fn infer(&self, expr: &Expr) -> Result<Checked<'a, Term<'a>>, Fault> {
        let (b, limits) = (Builder::new(self.context.arena()), self.limits);
        let conclusion = match &*expr.1 {
            Form::Name(name) => return self.name(name, expr),
            Form::Number(number) => self.context.infer(b.nat(*number), limits),
            Form::Sum(left, right) => {
                self.infer(left)?.binary(Operator::Add, Number::Nat, &self.infer(right)?, limits)
            }
            Form::Call(function, argument) => {
                let callee = self.infer(function)?;
                let shape = callee.type_value(limits).and_then(|ty| ty.shape(limits));
                let Ok(TypeShape::Pi(_, domain)) = shape else {
                    return Err(function.fault("this is not a function"));
                };
                callee.apply(&self.check(argument, &domain)?, limits)
            }
            Form::Annotated(term, ty) => {
                let ty = self.ty(ty)?.value(limits).map_err(|error| ty.fault(error))?;
                return self.check(term, &ty);
            }
            Form::Let(name, definition, body) => {
                let mut context = self.context.clone();
                let x = context.define(name, &self.infer(definition)?, limits);
                let x = x.map_err(|error| expr.fault(error))?;
                self.under(context, name, x, |scope| scope.infer(body))?.let_in(x, limits)
            }
            Form::Quote(body) => self.later(expr)?.infer(body)?.quote(limits),
            Form::Splice(code) => {
                let (context, _) =
                    self.context.earlier().ok_or_else(|| expr.fault("this is in no quote"))?;
                Scope { context, ..*self }.infer(code)?.splice(limits)
            }
            Form::Staged(body) => {
                let mut context = self.context.clone();
                let a = context.assume_stage("a");
                Scope { context, stage: Some(a), ..*self }.infer(body)?.stage_lambda(a, limits)
            }
            Form::Run(program) => self.infer(program)?.apply_stage(&[], limits),
            Form::Function(..) => return Err(expr.fault("this function needs a type")),
            Form::Code(_) | Form::Arrow(..) => return Err(expr.fault("this is a type")),
        };
        conclusion.map_err(|error| expr.fault(error))
    }

    fn check(&self, expr: &Expr, expected: &TypeValue<'a>) -> Result<Checked<'a, Term<'a>>, Fault> {
        let (limits, fault) = (self.limits, |error| expr.fault(error));
        match (&*expr.1, expected.shape(limits).map_err(fault)?) {
            (Form::Function(name, body), TypeShape::Pi(_, domain)) => {
                let (mut context, domain) =
                    (self.context.clone(), domain.written(limits).map_err(fault)?);
                let x = context.bind(Binder::new(name), &domain, limits).map_err(fault)?;
                let result =
                    context.variable(x, limits).and_then(|x| expected.instantiate(&x, limits));
                let result = result.map_err(fault)?;
                self.under(context, name, x, |scope| scope.check(body, &result))?
                    .lambda(x, limits)
                    .map_err(fault)
            }
            (Form::Quote(body), TypeShape::Code(_, inner)) => {
                self.later(expr)?.check(body, &inner)?.quote(limits).map_err(fault)
            }
            _ => {
                let term = self.infer(expr)?;
                term.convert(expected, limits).map_err(|error| {
                    match self.difference(expected, &term) {
                        Some(Difference::Terms(wanted, found)) => {
                            expr.fault(format!("the size is {found}, not {wanted}"))
                        }
                        _ => fault(error),
                    }
                })
            }
        }
    }

    fn difference(
        &self,
        expected: &TypeValue<'a>,
        term: &Checked<'a, Term<'a>>,
    ) -> Option<Difference<'a>> {
        let (expected, found) = (expected.written(self.limits).ok()?, term.ty(self.limits).ok()?);
        expected.difference(&found, self.limits).ok()?
    }

    fn ty(&self, expr: &Expr) -> Result<Checked<'a, Type<'a>>, Fault> {
        let (b, limits, fault) =
            (Builder::new(self.context.arena()), self.limits, |error| expr.fault(error));
        let conclusion = match &*expr.1 {
            Form::Name(name) if let Some(global) = self.context.signature().find(name) => {
                self.context.infer_kind(b.family(global, []), limits)
            }
            Form::Call(family, index) => self.ty(family)?.apply(&self.infer(index)?, limits),
            Form::Code(ty) => self.later(expr)?.ty(ty)?.code(limits),
            Form::Arrow(name, domain, result) => {
                let mut context = self.context.clone();
                let x =
                    context.bind(Binder::new(name), &self.ty(domain)?, limits).map_err(fault)?;
                self.under(context, name, x, |scope| scope.ty(result))?.pi(x, limits)
            }
            _ => return Err(expr.fault("this is not a type")),
        };
        conclusion.map_err(fault)
    }

    /// A variable, with the `%` that brings it to the current stage, or a built-in constant.
    fn name(&self, name: &str, expr: &Expr) -> Result<Checked<'a, Term<'a>>, Fault> {
        let (limits, fault) = (self.limits, |error| expr.fault(error));
        let Some(found) =
            std::iter::successors(self.names, |names| names.2).find(|names| names.0 == name)
        else {
            let global = self
                .context
                .signature()
                .find(name)
                .ok_or_else(|| expr.fault("this name is unbound"))?;
            return self
                .context
                .infer(Builder::new(self.context.arena()).constant(global), limits)
                .map_err(fault);
        };
        let variable = self.context.variable(found.1, limits).map_err(fault)?;
        let stage = self.context.stage();
        let quotes = stage.strip_prefix(&variable.context().stage()[..]);
        let quotes = quotes.ok_or_else(|| expr.fault("this variable is known only later"))?;
        quotes.iter().try_fold(variable, |term, &a| term.csp(a, limits)).map_err(fault)
    }

    fn later(&self, expr: &Expr) -> Result<Self, Fault> {
        let a = self.stage.ok_or_else(|| expr.fault("this needs a `staged` around it"))?;
        Ok(Scope { context: self.context.later(a).map_err(|error| expr.fault(error))?, ..*self })
    }

    fn under<T>(
        &self,
        context: Context<'a>,
        name: &'static str,
        x: Draft<Term<'a>>,
        work: impl FnOnce(Scope<'_, 'a>) -> T,
    ) -> T {
        work(Scope { context, names: Some(&Names(name, x, self.names)), ..*self })
    }
}

fn main() {
    use Form::*;
    let at = |column, form| Expr(column, Box::new(form));
    let (arena, limits) = (Arena::new(), Limits::default());
    let scope = Scope {
        context: Context::new(&arena, &Signature::new()),
        names: None,
        stage: None,
        limits: &limits,
    };

    // let n = 2 in run staged (<fn v => tail SIZE v> : code ((v : Vector (n + 1)) -> Vector n))
    let program = |size| {
        let vector = |column, size| at(column, Call(at(column, Name("Vector")), size));
        let longer = vector(61, at(69, Sum(at(69, Name("n")), at(73, Number(1)))));
        let ty = at(50, Code(at(56, Arrow("v", longer, vector(80, at(87, Name("n")))))));
        let call = at(35, Call(at(35, Call(at(35, Name("tail")), size)), at(45, Name("v"))));
        let code = at(25, Annotated(at(26, Quote(at(27, Function("v", call)))), ty));
        at(1, Let("n", at(9, Number(2)), at(14, Run(at(18, Staged(code))))))
    };
    let term = scope.infer(&program(at(40, Name("n")))).expect("it is well typed");
    let (ty, normal) =
        (term.ty(&limits).expect("it has a type"), term.normalize(&limits).expect("it ends"));
    println!("{term}\n  : {ty}\n  = {normal}");
    assert_eq!(ty.to_string(), "Πv:Vector (2 + 1). Vector 2");
    assert_eq!(normal.to_string(), "λv:Vector 3. tail 2 v");

    for (size, column, message) in [
        (at(40, Number(1)), 45, "the size is (%a n) + 1, not 2"),
        (at(40, Splice(at(41, Name("v")))), 41, "this variable is known only later"),
        (at(40, Name("m")), 40, "this name is unbound"),
    ] {
        let fault = scope.infer(&program(size)).expect_err("it is ill typed");
        println!("column {}: {}", fault.column, fault.message);
        assert_eq!(fault, Fault { column, message: message.into() });
    }
}

#[test]
fn runs() {
    main();
}
