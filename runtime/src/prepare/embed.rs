//! From a checked core term to code, so that source and generated code are prepared alike.

use crate::Result;
use crate::code::budget::Budget;
use crate::code::value::{Form, Items, Name, Node, Staging, Symbol, Value, stage};
use crate::text::{BYTES_PER_STEP, string};
use lmd_kernel::internal::{Fallible, Meter, Metered, Site, Sketch};
use lmd_kernel::{
    Arena, Binder, Cases, Error, ErrorKind, Global, Group, Number, Signature, StageIndex, Term,
    TermView, Type, TypeView,
};
use smallvec::smallvec;

/// `term` is the body of `definition`, if that is given.
pub(crate) fn embed(
    budget: &mut Budget,
    signature: &Signature,
    term: Term,
    definition: Option<Global>,
) -> Result<Value> {
    let arena = &Arena::new();
    Embedding { budget, arena, signature, definition, scope: Vec::new() }.term(term)
}

struct Embedding<'a, 'm> {
    arena: &'a Arena<'a>,
    signature: &'m Signature,
    budget: &'m mut Budget,
    definition: Option<Global>,
    scope: Vec<(Symbol, Sketch)>,
}

impl Metered for Embedding<'_, '_> {
    fn meter(&mut self) -> &mut Meter {
        &mut self.budget.meter
    }
}

impl<'a> Embedding<'a, '_> {
    fn term(&mut self, term: Term<'a>) -> Result<Value> {
        self.budget.spend(1)?;
        self.deeper(|this| {
            let (form, children): (_, Items) = match term.view() {
                TermView::Var(index) => return Ok(Value::symbol(this.symbol(index.0))),
                TermView::Int(value) => return Ok(Value::int(value)),
                TermView::Float(value) => return Ok(Value::float(value)),
                TermView::Bool(value) => return Ok(Value::bool(value)),
                TermView::String(bytes) => {
                    this.budget.spend(bytes.len() / BYTES_PER_STEP)?;
                    return Ok(string(bytes.to_vec()));
                }
                TermView::Host(value) => {
                    return Ok(Node::Host(Box::new(value.clone())).with([]));
                }
                TermView::Nat(value) => {
                    match value.to_u64().and_then(|small| i64::try_from(small).ok()) {
                        Some(small) => return Ok(Value::nat(small)),
                        None => (Form::HugeNat(value.clone()), smallvec![]),
                    }
                }
                TermView::Const(global) => (Form::of(this.signature, global), smallvec![]),
                TermView::TypeApp(function, ty) => {
                    (Form::App, smallvec![this.term(function)?, this.type_argument(ty)?])
                }
                TermView::Case(case) => return this.case(case.parts(), Self::term),
                TermView::App(function, argument)
                    if matches!(function.view(), TermView::Const(Global::FLOOR)) =>
                {
                    let site = this.site(Fallible::Floor, &[argument]);
                    (Form::Floor(site), smallvec![this.term(argument)?])
                }
                TermView::App(function, argument) => {
                    (Form::App, smallvec![this.term(function)?, this.term(argument)?])
                }
                TermView::StageApp(function, stage) => {
                    (Form::StageApp, smallvec![this.term(function)?, this.stage(stage)])
                }
                TermView::Lam(x, ty, body) => {
                    (Form::Lam, smallvec![this.ty(ty)?, this.bind(x, body, Self::term)?])
                }
                TermView::Fix(f, ty, body) => {
                    // It is fixed now, before any stage is put into the type.
                    let (guard, steps) = this.signature.guard(this.arena, f, ty);
                    this.budget.spend(steps)?;
                    let f = f.guarded(guard);
                    (Form::Fix, smallvec![this.ty(ty)?, this.bind(f, body, Self::term)?])
                }
                TermView::StageLam(a, body) => {
                    (Form::StageLam, smallvec![this.bind(a, body, Self::term)?])
                }
                TermView::Quote(a, body) => {
                    return this.staged(Staging::Quote, a, body, Self::term);
                }
                TermView::Splice(a, body) => {
                    return this.staged(Staging::Splice, a, body, Self::term);
                }
                TermView::Csp(a, body) => return this.staged(Staging::Csp, a, body, Self::term),
                view => return this.compound(view),
            };
            Ok(form.with(children))
        })
    }

    #[inline(never)]
    fn compound(&mut self, view: TermView<'a, 'a>) -> Result<Value> {
        let (form, children): (_, Items) = match view {
            TermView::Let(x, ty, definition, body) => {
                let mut children: Items =
                    smallvec![self.term(definition)?, self.bind(x, body, Self::term)?];
                children.extend(ty.map(|ty| self.ty(ty)).transpose()?);
                (Form::Let, children)
            }
            TermView::LetGroup(group, body) => {
                let binders: Vec<_> = group.members().iter().map(|it| it.binder).collect();
                let group = self.group(group)?;
                (
                    Form::LetGroup,
                    smallvec![group, self.bind_all(&binders, &|this| this.term(body))?],
                )
            }
            TermView::Member(group, position) => {
                (Form::Member(position), smallvec![self.group(group)?])
            }
            TermView::If(test, yes, no) => {
                (Form::If, smallvec![self.term(test)?, self.term(yes)?, self.term(no)?])
            }
            TermView::Match(scrutinee, (k, motive), zero, (m, successor)) => {
                let (scrutinee, motive) = (self.term(scrutinee)?, self.bind(k, motive, Self::ty)?);
                (
                    Form::Match,
                    smallvec![
                        scrutinee,
                        motive,
                        self.term(zero)?,
                        self.bind(m, successor, Self::term)?
                    ],
                )
            }
            TermView::Binary(operator, number, a, b) => {
                let can_fail = number != Number::Float && !operator.is_comparison();
                let site = can_fail.then(|| self.site(Fallible::Binary(operator), &[a, b]));
                let form = Form::Binary(operator, number, site.unwrap_or_default());
                (form, smallvec![self.term(a)?, self.term(b)?])
            }
            TermView::Negate(operand) => (
                Form::Negate(self.site(Fallible::Negate, &[operand])),
                smallvec![self.term(operand)?],
            ),
            _ => return Err(unsupported()),
        };
        Ok(form.with(children))
    }

    fn site(&self, operation: Fallible, operands: &[Term<'a>]) -> Site {
        let sketches = [0, 1].map(|at| operands.get(at).and_then(|&it| self.sketch(it)));
        let definition = self.definition.map(Global::position);
        Site::new(definition, operation, sketches.map(Option::unwrap_or_default))
    }

    fn sketch(&self, mut term: Term<'a>) -> Option<Sketch> {
        // A longer call is told from others by its operator alone.
        for _ in 0..16 {
            term = match term.view() {
                TermView::Var(index) => {
                    return Some(self.scope.iter().nth_back(index.0 as usize)?.1);
                }
                TermView::Const(global) => return self.signature.name(global).map(Sketch::of),
                TermView::Int(value) => return Some(Sketch::of_number(value.unsigned_abs())),
                TermView::Nat(value) => return value.to_u64().map(Sketch::of_number),
                TermView::Binary(operator, ..) => return Some(Sketch::of(operator.symbol())),
                TermView::App(inner, _) | TermView::TypeApp(inner, _) => inner,
                TermView::StageApp(inner, _) | TermView::Negate(inner) => inner,
                TermView::Splice(_, inner) | TermView::Csp(_, inner) => inner,
                _ => return None,
            };
        }
        None
    }

    fn group(&mut self, group: Group<'a>) -> Result<Value> {
        let (members, mut binders, mut children) = (group.members(), Vec::new(), Items::new());
        for member in &members {
            let (guard, steps) = self.signature.guard(self.arena, member.binder, member.ty);
            self.budget.spend(steps)?;
            binders.push(member.binder.guarded(guard));
            children.push(self.ty(member.ty)?);
        }
        children.push(self.bind_all(&binders, &|this| {
            let functions = members.iter().map(|member| this.term(member.function));
            Ok(Form::Functions.with(functions.collect::<Result<Items>>()?))
        })?);
        Ok(Form::Group(members.len() as u32).with(children))
    }

    fn ty(&mut self, ty: Type<'a>) -> Result<Value> {
        self.budget.spend(1)?;
        self.deeper(|this| {
            let (form, children): (_, Items) = match ty.view() {
                TypeView::Const(global) => (Form::Global(global), smallvec![]),
                TypeView::App(family, index) => {
                    (Form::App, smallvec![this.ty(family)?, this.term(index)?])
                }
                TypeView::StageApp(family, stage) => {
                    (Form::StageApp, smallvec![this.ty(family)?, this.stage(stage)])
                }
                TypeView::Pi(x, domain, body) => {
                    (Form::Pi, smallvec![this.ty(domain)?, this.bind(x, body, Self::ty)?])
                }
                TypeView::Forall(a, body) => {
                    (Form::Forall, smallvec![this.bind(a, body, Self::ty)?])
                }
                TypeView::Star => (Form::Star, smallvec![]),
                TypeView::Var(index) => {
                    (Form::TypeVariable, smallvec![Value::symbol(this.symbol(index.0))])
                }
                TypeView::TypeApp(family, ty) => {
                    (Form::App, smallvec![this.ty(family)?, this.type_argument(ty)?])
                }
                TypeView::Quote(a, body) => return this.staged(Staging::Quote, a, body, Self::ty),
                TypeView::If(test, yes, no) => {
                    (Form::If, smallvec![this.term(test)?, this.ty(yes)?, this.ty(no)?])
                }
                TypeView::Match(scrutinee, zero, (m, successor)) => (
                    Form::Match,
                    smallvec![
                        this.term(scrutinee)?,
                        absent(),
                        this.ty(zero)?,
                        this.bind(m, successor, Self::ty)?
                    ],
                ),
                TypeView::Case(case) => return this.case(case.parts(), Self::ty),
                TypeView::Code(a, body) => return this.staged(Staging::Code, a, body, Self::ty),
                _ => return Err(unsupported()),
            };
            Ok(form.with(children))
        })
    }

    fn type_argument(&mut self, ty: Type<'a>) -> Result<Value> {
        Ok(Form::TypeArgument.with([self.ty(ty)?]))
    }

    #[inline(never)]
    fn case<S: Copy>(
        &mut self,
        cases: Cases<'a, S>,
        lower: fn(&mut Self, S) -> Result<Value>,
    ) -> Result<Value> {
        let mut children: Items = smallvec![self.term(cases.scrutinee)?];
        children.push(
            cases.motive.map_or(Ok(absent()), |(binders, ty)| {
                self.bind_all(&binders, &|this| this.ty(ty))
            })?,
        );
        for arm in cases.arms {
            let body = self.fields(&arm.fields, arm.body, lower)?;
            children.push(Form::Arm(arm.constructor, arm.fields.len() as u32).with([body]));
        }
        children.extend(cases.default.map(|default| lower(self, default)).transpose()?);
        Ok(Form::Case(cases.family).with(children))
    }

    fn bind_all(
        &mut self,
        binders: &[Binder],
        body: &dyn Fn(&mut Self) -> Result<Value>,
    ) -> Result<Value> {
        let Some((&first, rest)) = binders.split_first() else { return body(self) };
        self.deeper(|this| this.bind(first, (), |this, ()| this.bind_all(rest, body)))
    }

    fn fields<S>(
        &mut self,
        fields: &[(Binder, Option<Term<'a>>)],
        body: S,
        lower: fn(&mut Self, S) -> Result<Value>,
    ) -> Result<Value> {
        let Some((&(first, declared), rest)) = fields.split_first() else {
            return lower(self, body);
        };
        let declared = declared.map_or(Ok(absent()), |term| self.term(term))?;
        let binder = self
            .deeper(|this| this.bind(first, body, |this, body| this.fields(rest, body, lower)))?;
        Ok(Form::Field.with([declared, binder]))
    }

    fn symbol(&self, index: u32) -> Symbol {
        self.scope[self.scope.len() - 1 - index as usize].0
    }

    fn stage(&self, stage: &[StageIndex]) -> Value {
        self::stage(&stage.iter().map(|index| self.symbol(index.0)).collect::<Vec<_>>())
    }

    fn staged<S>(
        &mut self,
        staging: Staging,
        stage: StageIndex,
        body: S,
        lower: fn(&mut Self, S) -> Result<Value>,
    ) -> Result<Value> {
        Ok(staging.with(self.symbol(stage.0), lower(self, body)?))
    }

    fn bind<S>(
        &mut self,
        binder: Binder,
        body: S,
        lower: impl FnOnce(&mut Self, S) -> Result<Value>,
    ) -> Result<Value> {
        let symbol = Symbol::fresh();
        self.scope.push((symbol, Sketch::of(binder.name())));
        let body = lower(self, body)?;
        self.scope.pop();
        let name = Name {
            text: binder.name().into(),
            implicit: binder.is_implicit(),
            guard: binder.guard(),
        };
        Ok(Node::Bind(symbol, name.into()).with([body]))
    }
}

fn absent() -> Value {
    Form::Star.with([])
}

fn unsupported() -> Error {
    Error::new(ErrorKind::Runtime, "the runtime does not know this form")
}
