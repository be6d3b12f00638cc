//! Groups of functions that count down, each by a call of any of them.

use super::Generator;
use crate::semantics::Result;
use lmd_kernel::{Binder, Global, Guard, Member, Term, TermView, Type, TypeView};

/// The parameter that a member takes before its counter, if any. So the members differ in their guards.
type Leading<'a> = Option<Type<'a>>;

impl<'a> Generator<'a, '_> {
    /// A call of a member, or a `let rec` around a call of one of its variables.
    pub(super) fn group(&mut self, ty: Type<'a>, size: usize) -> Result<Option<Term<'a>>> {
        let [nat, bool] = [Global::NAT, Global::BOOL].map(|it| self.family(it, &[]));
        let (_, result, start) = self.factor(ty, Some(nat), 1)?;
        let pi = self.make_type(TypeView::Pi(Binder::new("n"), nat, result));
        let (count, depth) = (2 + self.random.below(2) as u32, self.locals.len());
        let leading: Vec<_> =
            (0..count).map(|_| [None, None, Some(bool), Some(nat)][self.random.below(4)]).collect();
        let members = self.members(pi, &leading, size);
        self.locals.truncate(depth);
        self.offered.truncate(depth);
        let (group, called) =
            (self.semantics.arena.group(&members?), self.random.below(count as usize));
        let first = leading[called].map(|ty| self.term(ty, 0)).transpose()?;
        let is_let = self.random.chance(50);
        let mut call = match is_let {
            true => self.variable(count - 1 - called as u32),
            false => self.make(TermView::Member(group, called as u32)),
        };
        for argument in first.into_iter().chain([start]) {
            let argument = self.semantics.shift(argument, if is_let { count } else { 0 })?;
            call = self.make(TermView::App(call, argument.term()));
        }
        Ok(Some(if is_let { self.make(TermView::LetGroup(group, call)) } else { call }))
    }

    /// It leaves their variables in scope. `pi` is the type of each after its leading parameter.
    fn members(
        &mut self,
        pi: Type<'a>,
        leading: &[Leading<'a>],
        size: usize,
    ) -> Result<Vec<Member<'a>>> {
        let (nat, mut headings) = (self.family(Global::NAT, &[]), Vec::new());
        for (before, &first) in (0..).zip(leading) {
            let inner = self.shift(pi, 1)?;
            let ty =
                first.map_or(pi, |it| self.make_type(TypeView::Pi(Binder::new("_"), it, inner)));
            let declared = self.shift(ty, before)?;
            let f = self.declare("f", Some(declared));
            self.offered.last_mut().into_iter().for_each(|offered| *offered = false);
            headings.push((
                f.guarded(if first == Some(nat) { Guard::At(1) } else { Guard::FirstNumber }),
                ty,
            ));
        }
        let mut members = Vec::new();
        for (&first, (f, ty)) in leading.iter().zip(headings) {
            let size = size / leading.len();
            let function = match first {
                None => self.handing_on(pi, leading, 0, size)?,
                Some(first) => {
                    let (p, body) =
                        self.under("p", Some(first), |this| this.handing_on(pi, leading, 1, size))?;
                    self.make(TermView::Lam(p, first, body))
                }
            };
            members.push(Member::new(f, ty, function));
        }
        Ok(members)
    }

    /// `λn. match n with 0 => … | m + 1 => let r = g m in …`, under the group and so many `parameters`.
    fn handing_on(
        &mut self,
        pi: Type<'a>,
        leading: &[Leading<'a>],
        parameters: u32,
        size: usize,
    ) -> Result<Term<'a>> {
        let (nat, binders) = (self.family(Global::NAT, &[]), leading.len() as u32 + parameters);
        let result = |this: &mut Self, extra: u32| {
            this.shift(pi, binders + extra).map(|shifted| match shifted.view() {
                TypeView::Pi(_, _, result) => result,
                _ => shifted,
            })
        };
        let (n, body) = self.under("n", Some(nat), |this| {
            let motive = result(this, 1)?;
            this.match_on(this.variable(0), motive, size / 2, |this, ty| {
                let (called, m) = (this.random.below(leading.len()), this.variable(0));
                let first = leading[called].map(|ty| this.term(ty, 0)).transpose()?;
                let call = first
                    .into_iter()
                    .chain([m])
                    .fold(this.variable(binders + 1 - called as u32), |call, argument| {
                        this.make(TermView::App(call, argument))
                    });
                let found = result(this, 2)?;
                let (found, ty) = (this.instance(found, m)?, this.shift(ty, 1)?);
                let (r, body) = this.under("r", Some(found), |this| this.term(ty, size / 2))?;
                Ok(this.make(TermView::Let(r, None, call, body)))
            })
        })?;
        Ok(self.make(TermView::Lam(n, nat, body)))
    }
}
