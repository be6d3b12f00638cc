//! From a value back to a core term.

mod group;
mod lift;

use crate::Result;
use crate::code::budget::Budget;
use crate::code::build::{is_stage, reify};
use crate::code::value::{Form, Node, Staging, Symbol, Syntax, Value};
use crate::text::{BYTES_PER_STEP, bytes_of};
use lmd_ir::heap::{Array, Head, Kind};
use lmd_kernel::internal::{Meter, Metered};
use lmd_kernel::{
    Arena, Arm, Binder, Cases, Global, Index, Natural, Signature, StageIndex, Term, TermView, Type,
    TypeView,
};
use rustc_hash::FxHashMap;

pub(crate) fn raise<'a>(
    budget: Budget,
    signature: &Signature,
    arena: &'a Arena<'a>,
    value: &Value,
) -> Result<Term<'a>> {
    Raising {
        budget,
        signature: signature.clone(),
        arena,
        floor: arena.bytes(),
        levels: FxHashMap::default(),
        depth: 0,
        stages: Vec::new(),
        stage: None,
        is_lifting: false,
    }
    .term(value)
}

struct Raising<'a> {
    budget: Budget,
    signature: Signature,
    arena: &'a Arena<'a>,
    floor: usize,
    /// The level of each variable, and the stage of its binder.
    levels: FxHashMap<Symbol, (u32, lift::Stage)>,
    depth: u32,
    /// Each stage that has been entered, as the one before it and its last variable.
    stages: Vec<(lift::Stage, Symbol)>,
    stage: lift::Stage,
    /// Whether this is inside a type that was put in for a variable.
    is_lifting: bool,
}

impl Metered for Raising<'_> {
    fn meter(&mut self) -> &mut Meter {
        &mut self.budget.meter
    }
}

impl<'a> Raising<'a> {
    fn spend(&mut self) -> Result<()> {
        if self.meter().spend(1) {
            self.budget.poll(self.arena.bytes() - self.floor)
        } else {
            Ok(())
        }
    }

    fn term(&mut self, value: &Value) -> Result<Term<'a>> {
        self.spend()?;
        let arena = self.arena;
        if let Some(symbol) = value.as_symbol() {
            let variable = arena.term(TermView::Var(Index(self.index(symbol))));
            return if self.is_lifting {
                self.persisted(variable, self.levels[&symbol].1)
            } else {
                Ok(variable)
            };
        }
        Ok(arena.term(match (value.as_node(), value.as_number()) {
            (Some(Node::Code(form)), _) => {
                return self.deeper(|this| this.form(form, value.fields()));
            }
            (Some(Node::Host(value)), _) => TermView::Host(value),
            (_, Some((lmd_ir::Type::Nat, bits))) => return Ok(self.nat(bits)),
            (_, Some((lmd_ir::Type::Float, bits))) => TermView::Float(f64::from_bits(bits)),
            (_, Some((lmd_ir::Type::Bool, bits))) => TermView::Bool(bits != 0),
            (_, Some((_, bits))) => TermView::Int(bits as i64),
            _ if value.head().is_none() => return Ok(self.index_term(value)),
            _ if let Some(bytes) = bytes_of(value) => {
                self.budget.spend(bytes.len() / BYTES_PER_STEP)?;
                return Ok(arena.term(TermView::String(&bytes)));
            }
            _ if value.kind() == Some(Kind::Data) => return self.deeper(|this| this.data(value)),
            _ if let Some(array) = value.as_array() => {
                return self.deeper(|this| this.array(array));
            }
            _ => {
                let code = reify(&mut self.budget, &self.signature, value)?;
                return self.deeper(|this| this.term(&code));
            }
        }))
    }

    fn nat(&self, value: u64) -> Term<'a> {
        self.arena.term(TermView::Nat(&Natural::from(value)))
    }

    fn call(&self, function: Term<'a>, arguments: &[Term<'a>]) -> Term<'a> {
        arguments.iter().fold(function, |call, &next| self.arena.term(TermView::App(call, next)))
    }

    fn index_term(&self, value: &Value) -> Term<'a> {
        let (index, last) = value.as_index().unwrap_or_default();
        let wrap = self.arena.term(TermView::Const(Global::WRAP));
        self.call(wrap, &[self.nat(last as u64), self.nat(index as u64)])
    }

    fn array(&mut self, elements: Array) -> Result<Term<'a>> {
        let ty = elements.type_argument();
        let [empty, push] =
            [Global::EMPTY, Global::PUSH].map(|it| self.arena.term(TermView::Const(it)));
        let (mut array, push) = (self.applied(empty, ty)?, self.applied(push, ty)?);
        for (size, element) in (0..).zip(elements.iter()) {
            let element = self.term(&element)?;
            array = self.call(push, &[self.nat(size), array, element]);
        }
        Ok(array)
    }

    fn form(&mut self, form: &Form, children: &[Value]) -> Result<Term<'a>> {
        let arena = self.arena;
        Ok(arena.term(match form {
            Form::Global(global) | Form::Constructor(global, _) => TermView::Const(*global),
            Form::Case(family) => {
                TermView::Case(arena.case(&self.case(*family, children, Self::term)?))
            }
            Form::Staged(Staging::Csp) if self.is_lifting => return self.term(&children[1]),
            Form::Staged(Staging::Splice) if self.is_lifting => {
                return self.lifted_splice(&children[0], &children[1]);
            }
            Form::HugeNat(value) => TermView::Nat(value),
            Form::App => {
                return self
                    .term(&children[0])
                    .and_then(|function| self.applied(function, &children[1]));
            }
            Form::StageApp => {
                return Ok(arena.term(TermView::StageApp(
                    self.term(&children[0])?,
                    &self.stage(&children[1]),
                )));
            }
            Form::Lam | Form::Fix => {
                let (ty, (x, body)) =
                    (self.ty(&children[0])?, self.bind(&children[1], Self::term)?);
                if let Form::Lam = form {
                    TermView::Lam(x, ty, body)
                } else {
                    TermView::Fix(x, ty, body)
                }
            }
            Form::StageLam => {
                self.bind(&children[0], Self::term).map(|(a, body)| TermView::StageLam(a, body))?
            }
            Form::Staged(Staging::Quote) => TermView::Quote(
                self.stage(&children[0])[0],
                self.later(&children[0], |this| this.term(&children[1]))?,
            ),
            Form::Staged(Staging::Splice) => TermView::Splice(
                self.stage(&children[0])[0],
                self.at(self.before(self.stage), |this| this.term(&children[1]))?,
            ),
            Form::Staged(Staging::Csp) => TermView::Csp(
                self.stage(&children[0])[0],
                self.at(self.before(self.stage), |this| this.term(&children[1]))?,
            ),
            Form::Let => {
                let (definition, (x, body)) =
                    (self.term(&children[0])?, self.bind(&children[1], Self::term)?);
                TermView::Let(
                    x,
                    children.get(2).map(|ty| self.ty(ty)).transpose()?,
                    definition,
                    body,
                )
            }
            Form::If => TermView::If(
                self.term(&children[0])?,
                self.term(&children[1])?,
                self.term(&children[2])?,
            ),
            Form::Match => {
                let (scrutinee, motive) =
                    (self.term(&children[0])?, self.bind(&children[1], Self::ty)?);
                TermView::Match(
                    scrutinee,
                    motive,
                    self.term(&children[2])?,
                    self.bind(&children[3], Self::term)?,
                )
            }
            Form::Binary(operator, number, _) => TermView::Binary(
                *operator,
                *number,
                self.term(&children[0])?,
                self.term(&children[1])?,
            ),
            &Form::Member(position) => TermView::Member(self.group(&children[0])?, position),
            Form::LetGroup => {
                let group = self.group(&children[0])?;
                TermView::LetGroup(group, self.bind_all(&children[1], Self::term)?.1)
            }
            Form::Negate(_) => TermView::Negate(self.term(&children[0])?),
            Form::Floor(_) => TermView::App(
                self.arena.term(TermView::Const(Global::FLOOR)),
                self.term(&children[0])?,
            ),
            _ => unreachable!("types occur only in annotations, and arms in a `match`"),
        }))
    }

    fn applied(&mut self, function: Term<'a>, argument: &Value) -> Result<Term<'a>> {
        let view = match argument.as_code() {
            Some((Form::TypeArgument, [ty])) => TermView::TypeApp(function, self.ty(ty)?),
            _ => TermView::App(function, self.term(argument)?),
        };
        Ok(self.arena.term(view))
    }

    /// A loop down the last fields, where a list is deep.
    fn data(&mut self, mut value: &Value) -> Result<Term<'a>> {
        let mut functions = Vec::new();
        let innermost = loop {
            self.spend()?;
            let head = value.head().filter(|head| head.kind() == Kind::Data);
            let Some(head) = head else { break self.term(value)? };
            let constructor = &self
                .signature
                .global_at(head.tag())
                .ok_or_else(|| crate::code::needs_value("the result"))?;
            let items = value.fields();
            let is_deeper = items.last().is_some_and(|last| {
                last.kind() == Some(Kind::Data)
                    && last.head() != Some(Head::data(Global::FROM_BYTES))
            });
            let (arguments, last) = items.split_at(items.len() - usize::from(is_deeper));
            let head = self.arena.term(TermView::Const(*constructor));
            let function =
                arguments.iter().try_fold(head, |function, argument| match is_stage(argument) {
                    true => {
                        Ok(self.arena.term(TermView::StageApp(function, &self.stage(argument))))
                    }
                    false => self.applied(function, argument),
                })?;
            let [last] = last else { break function };
            functions.push(function);
            value = last;
        };
        Ok(functions.into_iter().rfold(innermost, |argument, function| {
            self.arena.term(TermView::App(function, argument))
        }))
    }

    #[inline(never)]
    fn case<S>(
        &mut self,
        family: Global,
        children: &[Value],
        raise: fn(&mut Self, &Value) -> Result<S>,
    ) -> Result<Cases<'a, S>> {
        let mut cases = Cases::new(self.term(&children[0])?, family);
        if !matches!(children[1].as_code(), Some((Form::Star, _))) {
            cases.motive = Some(self.bind_all(&children[1], Self::ty)?);
        }
        for arm in &children[2..] {
            let Some((&Form::Arm(constructor, _), [body])) = arm.as_code() else {
                cases.default = Some(raise(self, arm)?);
                continue;
            };
            let mut fields = Vec::new();
            let body = self.fields(body, &mut fields, raise)?;
            cases.arms.push(Arm::new(constructor, fields.into_iter().rev().collect(), body));
        }
        Ok(cases)
    }

    /// The binders that `code` starts with, and what is under them.
    fn bind_all<S>(
        &mut self,
        code: &Value,
        raise: fn(&mut Self, &Value) -> Result<S>,
    ) -> Result<(Vec<Binder<'a>>, S)> {
        let (mut binders, body) = self.bind_reversed(code, raise)?;
        binders.reverse();
        Ok((binders, body))
    }

    fn bind_reversed<S>(
        &mut self,
        code: &Value,
        raise: fn(&mut Self, &Value) -> Result<S>,
    ) -> Result<(Vec<Binder<'a>>, S)> {
        if !matches!(code.as_node(), Some(Node::Bind(..))) {
            return Ok((Vec::new(), raise(self, code)?));
        }
        let (binder, (mut binders, body)) =
            self.deeper(|this| this.bind(code, |this, rest| this.bind_reversed(rest, raise)))?;
        binders.push(binder);
        Ok((binders, body))
    }

    /// It adds the fields, the last first.
    fn fields<S>(
        &mut self,
        code: &Value,
        fields: &mut Vec<(Binder<'a>, Option<Term<'a>>)>,
        raise: fn(&mut Self, &Value) -> Result<S>,
    ) -> Result<S> {
        let Some((Form::Field, [declared, binder])) = code.as_code() else {
            return raise(self, code);
        };
        let declared = (!matches!(declared.as_code(), Some((Form::Star, _))))
            .then(|| self.term(declared))
            .transpose()?;
        let (binder, body) =
            self.deeper(|this| this.bind(binder, |this, rest| this.fields(rest, fields, raise)))?;
        fields.push((binder, declared));
        Ok(body)
    }

    fn ty(&mut self, code: &Value) -> Result<Type<'a>> {
        self.spend()?;
        let (form, children) = code.as_code().expect("no value is a type");
        let arena = self.arena;
        self.deeper(|this| {
            Ok(arena.ty(match form {
                Form::Global(global) => TypeView::Const(*global),
                Form::Star => TypeView::Star,
                Form::TypeVariable if let Some(symbol) = children[0].as_symbol() => {
                    TypeView::Var(Index(this.index(symbol)))
                }
                Form::TypeVariable => {
                    let outer = std::mem::replace(&mut this.is_lifting, true);
                    let ty = this.ty(&children[0]);
                    this.is_lifting = outer;
                    return ty;
                }
                Form::App if let Some((Form::TypeArgument, [ty])) = children[1].as_code() => {
                    TypeView::TypeApp(this.ty(&children[0])?, this.ty(ty)?)
                }
                Form::If => TypeView::If(
                    this.term(&children[0])?,
                    this.ty(&children[1])?,
                    this.ty(&children[2])?,
                ),
                Form::Match => TypeView::Match(
                    this.term(&children[0])?,
                    this.ty(&children[2])?,
                    this.bind(&children[3], Self::ty)?,
                ),
                Form::Case(family) => {
                    TypeView::Case(arena.case(&this.case(*family, children, Self::ty)?))
                }
                Form::App => TypeView::App(this.ty(&children[0])?, this.term(&children[1])?),
                Form::StageApp => {
                    return Ok(arena.ty(TypeView::StageApp(
                        this.ty(&children[0])?,
                        &this.stage(&children[1]),
                    )));
                }
                Form::Pi => {
                    let (domain, (x, body)) =
                        (this.ty(&children[0])?, this.bind(&children[1], Self::ty)?);
                    TypeView::Pi(x, domain, body)
                }
                Form::Forall => {
                    this.bind(&children[0], Self::ty).map(|(a, body)| TypeView::Forall(a, body))?
                }
                _ => {
                    let (a, body) = (
                        this.stage(&children[0])[0],
                        this.later(&children[0], |this| this.ty(&children[1]))?,
                    );
                    if let Form::Staged(Staging::Quote) = form {
                        TypeView::Quote(a, body)
                    } else {
                        TypeView::Code(a, body)
                    }
                }
            }))
        })
    }

    fn index(&self, symbol: Symbol) -> u32 {
        self.depth - 1 - self.levels[&symbol].0
    }

    fn stage(&self, stage: &Value) -> Vec<StageIndex> {
        stage.symbols().map(|symbol| StageIndex(self.index(symbol))).collect()
    }

    fn bind<S>(
        &mut self,
        binder: &Value,
        raise: impl FnOnce(&mut Self, &Value) -> Result<S>,
    ) -> Result<(Binder<'a>, S)> {
        let (symbol, name, body) = binder.binder();
        let hidden = self.levels.insert(symbol, (self.depth, self.stage));
        self.depth += 1;
        let body = raise(self, body)?;
        self.depth -= 1;
        self.levels.extend(hidden.map(|level| (symbol, level)));
        Ok((
            Binder::new(self.arena.name(&name.text)).implicit(name.implicit).guarded(name.guard),
            body,
        ))
    }
}
