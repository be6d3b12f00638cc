//! Groups of functions: as drafts, and rule by rule.

use super::binding::Binding;
use super::builder::{TermDraft, TypeDraft};
use super::checked::Facts;
use super::context::out_of_scope;
use crate::error::{Error, ErrorKind, Result};
use crate::limits::Meter;
use crate::syntax::{BinderForm, Node, Piece};
use crate::typing::{Declared, require_several};
use crate::{Binder, Builder, Checked, Context, Draft, Group, Guard, Limits, Member};
use crate::{Term, TermView, Type};

impl<'a> Builder<'a> {
    /// The members of a group, given the name, type and guard of each. `functions` is handed their variables.
    pub fn group(
        self,
        headings: &[(&str, TypeDraft<'a>, Guard)],
        functions: impl FnOnce(&[TermDraft<'a>]) -> Vec<TermDraft<'a>>,
    ) -> Vec<TermDraft<'a>> {
        let group = self.open_group(headings, functions).0;
        (0..headings.len() as u32).map(|at| self.term(TermView::Member(group, at))).collect()
    }

    /// `let rec … with rec … in body`, for a group as in [`group`](Self::group).
    pub fn let_group(
        self,
        headings: &[(&str, TypeDraft<'a>, Guard)],
        functions: impl FnOnce(&[TermDraft<'a>]) -> Vec<TermDraft<'a>>,
        body: impl FnOnce(&[TermDraft<'a>]) -> TermDraft<'a>,
    ) -> TermDraft<'a> {
        let (group, variables) = self.open_group(headings, functions);
        self.term(TermView::LetGroup(group, body(&variables).0))
    }

    fn open_group(
        self,
        headings: &[(&str, TypeDraft<'a>, Guard)],
        functions: impl FnOnce(&[TermDraft<'a>]) -> Vec<TermDraft<'a>>,
    ) -> (Group<'a>, Vec<TermDraft<'a>>) {
        let binders: Vec<_> = headings.iter().map(|it| self.binder(it.0).guarded(it.2)).collect();
        let variables: Vec<_> = binders.iter().map(|&f| self.variable(f)).collect();
        let functions = functions(&variables);
        // With a function too many or too few it is an empty group, which no judgment accepts.
        let count = if functions.len() == headings.len() { headings.len() } else { 0 };
        let member = |at: usize| Member::new(binders[at], headings[at].1.0, functions[at].0);
        (self.arena.group(&(0..count).map(member).collect::<Vec<_>>()), variables)
    }
}

impl<'a> Context<'a> {
    /// The members of a group, given the binder and the type of each. `functions` is handed this context with a
    /// variable for each, and those variables. It gives a function for each, of that type.
    pub fn group(
        &self,
        headings: &[(Binder<'a>, Checked<'a, Type<'a>>)],
        functions: impl FnOnce(&Self, &[TermDraft<'a>]) -> Result<Vec<Checked<'a, Term<'a>>>>,
        limits: &Limits,
    ) -> Result<Vec<Checked<'a, Term<'a>>>> {
        require_several(headings.len())?;
        let (arena, mut outside, mut types) = (self.arena(), self.clone(), Vec::new());
        for (_, ty) in headings {
            ty.require_proper(limits)?;
            types.push(outside.admit(ty)?);
        }
        let (mut inside, mut variables) = (outside.clone(), Vec::new());
        for (&(f, _), ty) in headings.iter().zip(&types) {
            variables.push(inside.bind(f, ty, limits)?);
        }
        let functions = functions(&inside, &variables)?;
        if functions.len() != headings.len() {
            return Err(Error::new(ErrorKind::Type, "a group needs a function for each heading"));
        }
        let (mut members, mut parts) = (Vec::new(), Vec::new());
        for ((&(f, _), ty), function) in headings.iter().zip(&types).zip(&functions) {
            let function = inside.admit(function)?;
            let pieces = [ty.piece_in(&outside, limits)?, function.piece_in(&inside, limits)?];
            if !pieces[1].expr.is_function() {
                let message = "a member of a group must be a λ, perhaps under Λ";
                return Err(Error::new(ErrorKind::Type, message));
            }
            let (expected, found) = (ty.evaluated(), function.classifier(limits)?);
            inside.call(limits, |checker| checker.require_equal(expected, found))?;
            members.push(Member::new(f.with_id(0), Type(pieces[0].expr), Term(pieces[1].expr)));
            parts.extend(pieces);
        }
        let (group, outside) = (arena.group(&members), inside.with_scope(self.scope));
        let whole = Piece::around(group.functions, &parts, &mut Meter::new(limits))?;
        let member = |(position, ty): (u32, &Checked<'a, Type<'a>>)| {
            let piece = Piece { expr: arena.term(TermView::Member(group, position)).0, ..whole };
            Checked::new(outside.clone(), piece, Facts::classified(ty.evaluated()))
        };
        Ok((0..).zip(&types).map(member).collect())
    }

    /// `premise`, which must be of this stage and need no more variables. Its declarations are taken in.
    fn admit<S: crate::Sort<'a>>(&mut self, premise: &Checked<'a, S>) -> Result<Checked<'a, S>> {
        let premise = premise.beside(self)?;
        let joined = self.common(premise.context(), ErrorKind::Stage)?;
        if joined.scope != self.scope {
            return Err(out_of_scope("a part of a group has variables that the group lacks"));
        }
        *self = joined;
        Ok(premise)
    }
}

impl<'a> Checked<'a, Term<'a>> {
    /// `let rec … with rec … in self`, for variables that [`Context::define`] gave for all the members of one
    /// [group](Context::group), in order, and right after the variables of its context. The group then stands
    /// once in the result.
    pub fn let_group(&self, variables: &[Draft<Term<'a>>], limits: &Limits) -> Result<Self> {
        require_several(variables.len())?;
        let foreign = || out_of_scope("these variables are not the members of one group, in order");
        let (facts, mut body) = (Facts::classified(self.classifier(limits)?), self.clone());
        let mut last: Option<(Group, u32, Piece, u32)> = None;
        for (position, f) in variables.iter().enumerate().rev() {
            let binding = Binding::new(f.identity(), &body, limits)?;
            let Declared::Definition(definition) = binding.variable.declared else {
                return Err(foreign());
            };
            let (mut member, mut distance) = (definition.expr, 0);
            while let Node::Weaken(count, inner) = *member {
                (member, distance) = (inner, distance + count);
            }
            let TermView::Member(group, own) = Term(member).view() else { return Err(foreign()) };
            let depth = binding.outside.depth();
            let is_like = |(next, next_distance, _, next_depth): (Group, u32, Piece, u32)| {
                next.headings.address() == group.headings.address()
                    && next.functions.address() == group.functions.address()
                    && (next_distance, next_depth) == (distance + 1, depth + 1)
            };
            if own as usize != position || !last.is_none_or(is_like) {
                return Err(foreign());
            }
            last = Some((group, distance, definition, depth));
            let scope = binding.node(BinderForm::Bind, limits)?;
            body = Checked::new(binding.outside, scope, facts);
        }
        let is_whole =
            |it: &(Group, u32, _, _)| it.1 == 0 && it.0.pairs().count() == variables.len();
        let (group, _, definition, _) = last.filter(is_whole).ok_or_else(foreign)?;
        let (context, arena) = (body.context(), body.context().arena());
        let scope = body.piece_in(context, limits)?;
        let expr =
            arena.node(Node::LetGroup(arena.array(&[group.headings, group.functions, scope.expr])));
        let piece = Piece::around(expr, &[definition, scope], &mut Meter::new(limits))?;
        Ok(Checked::new(context.clone(), piece, facts))
    }
}
