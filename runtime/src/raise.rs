//! From a value back to a core term.

use crate::Result;
use crate::code::budget::Budget;
use crate::code::build::reify;
use crate::code::value::{Form, Kind, Staging, Symbol, Value};
use lmd_kernel::internal::{Meter, Metered};
use lmd_kernel::{
    Arena, Binder, Global, Index, Natural, StageIndex, Term, TermView, Type, TypeView,
};
use rustc_hash::FxHashMap;

pub(crate) fn raise<'a>(budget: Budget, arena: &'a Arena<'a>, value: &Value) -> Result<Term<'a>> {
    Raising { budget, arena, floor: arena.bytes(), levels: FxHashMap::default(), depth: 0 }
        .term(value)
}

struct Raising<'a> {
    budget: Budget,
    arena: &'a Arena<'a>,
    floor: usize,
    levels: FxHashMap<Symbol, u32>,
    depth: u32,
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
        Ok(arena.term(match value {
            Value::Int(value) => TermView::Int(*value),
            Value::Nat(value) => return Ok(self.nat(*value as u64)),
            Value::True => TermView::Bool(true),
            Value::False => TermView::Bool(false),
            Value::Nil | Value::Epsilon => TermView::Const(Global::NIL),
            Value::Symbol(symbol) => TermView::Var(Index(self.index(*symbol))),
            Value::Cons(first) => return self.vector(first.elements().collect()),
            Value::Object(object) => match &object.kind {
                Kind::Host(value) => TermView::Host(value),
                Kind::Code(form) => return self.deeper(|this| this.form(form, &object.items)),
                _ => {
                    let code = reify(&mut self.budget, value)?;
                    return self.deeper(|this| this.term(&code));
                }
            },
        }))
    }

    fn nat(&self, value: u64) -> Term<'a> {
        self.arena.term(TermView::Nat(&Natural::from(value)))
    }

    fn vector(&mut self, elements: Vec<i64>) -> Result<Term<'a>> {
        let arena = self.arena;
        let (cons, mut vector) =
            (arena.term(TermView::Const(Global::CONS)), arena.term(TermView::Const(Global::NIL)));
        for (size, element) in (0..).zip(elements.into_iter().rev()) {
            self.spend()?;
            let arguments = [self.nat(size), arena.term(TermView::Int(element)), vector];
            vector = arguments
                .into_iter()
                .fold(cons, |function, argument| arena.term(TermView::App(function, argument)));
        }
        Ok(vector)
    }

    fn form(&mut self, form: &Form, children: &[Value]) -> Result<Term<'a>> {
        let arena = self.arena;
        Ok(arena.term(match form {
            Form::Global(global) => TermView::Const(*global),
            Form::HugeNat(value) => TermView::Nat(value),
            Form::App => TermView::App(self.term(&children[0])?, self.term(&children[1])?),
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
            Form::Staged(Staging::Quote) => {
                TermView::Quote(self.stage(&children[0])[0], self.term(&children[1])?)
            }
            Form::Staged(Staging::Splice) => {
                TermView::Splice(self.stage(&children[0])[0], self.term(&children[1])?)
            }
            Form::Staged(Staging::Csp) => {
                TermView::Csp(self.stage(&children[0])[0], self.term(&children[1])?)
            }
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
            Form::Binary(operator, number) => TermView::Binary(
                *operator,
                *number,
                self.term(&children[0])?,
                self.term(&children[1])?,
            ),
            Form::Negate => TermView::Negate(self.term(&children[0])?),
            Form::Pi | Form::Forall | Form::Staged(Staging::Code) => {
                unreachable!("types occur only in annotations")
            }
        }))
    }

    fn ty(&mut self, code: &Value) -> Result<Type<'a>> {
        self.spend()?;
        let (form, children) = code.as_code().expect("no value is a type");
        let arena = self.arena;
        self.deeper(|this| {
            Ok(arena.ty(match form {
                Form::Global(global) => TypeView::Const(*global),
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
                _ => TypeView::Code(this.stage(&children[0])[0], this.ty(&children[1])?),
            }))
        })
    }

    fn index(&self, symbol: Symbol) -> u32 {
        self.depth - 1 - self.levels[&symbol]
    }

    fn stage(&self, stage: &Value) -> Vec<StageIndex> {
        stage.symbols().map(|symbol| StageIndex(self.index(symbol))).collect()
    }

    fn bind<S>(
        &mut self,
        binder: &Value,
        raise: fn(&mut Self, &Value) -> Result<S>,
    ) -> Result<(Binder<'a>, S)> {
        let (symbol, name, body) = binder.binder();
        let hidden = self.levels.insert(symbol, self.depth);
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
