//! Groups of functions that call each other.

use crate::elaborator::{Elaborator, Site};
use crate::report::{Outcome, Report};
use crate::term::Typed;
use lmd_kernel::internal::Value;
use lmd_kernel::{Group, Member, Term, TermView};
use lmd_surface::{Definition, ExprId};
use rustc_hash::FxHashMap;

fn group_of(member: Term<'_>) -> Group<'_> {
    let TermView::Member(group, _) = member.view() else {
        unreachable!("filling holes keeps the outermost form")
    };
    group
}

impl<'a> Elaborator<'a, '_> {
    /// All the headings come first, outside the names.
    pub(crate) fn group(&mut self, definitions: &[Definition]) -> Outcome<Group<'a>> {
        self.require_distinct(definitions)?;
        let (depth, mut headings) = (self.depth(), Vec::new());
        for Definition { binder, parameters: binders, .. } in definitions {
            let result = binder.ty.ok_or_else(|| self.needs_result_type(binder))?;
            let mut parameters = Vec::new();
            self.bind_all(&self.tree[*binders], &mut parameters)?;
            let result = self.ty(result)?;
            self.truncate(depth);
            let ty = self.pi(&parameters, result);
            headings.push((
                self.core_binder(binder),
                (ty, self.checker.delay(ty)),
                parameters,
                result,
            ));
        }
        for (definition, &(name, (_, ty), ..)) in definitions.iter().zip(&headings) {
            self.assume(name, Site::of(&definition.binder), ty);
        }
        let (count, mut members) = (definitions.len() as u32, Vec::new());
        for (definition, (name, (ty, _), mut parameters, result)) in
            definitions.iter().zip(headings)
        {
            let inspected = self.inspected.len();
            let function = self.function_under(count, definition, (&mut parameters, result))?;
            self.truncate(depth + count);
            let name =
                self.guarded((&definition.binder, name), (definition.body, function), inspected)?;
            members.push(Member::new(name, ty, function));
        }
        self.truncate(depth);
        Ok(self.arena.group(&members))
    }

    fn require_distinct(&self, definitions: &[Definition]) -> Outcome<()> {
        let mut seen = FxHashMap::default();
        for Definition { binder, .. } in definitions {
            if let Some(first) = seen.insert(binder.name, binder.span) {
                let report = Report::declared_twice(&self.tree[binder.name], Some(binder.span));
                return Err(report.label(first, "first declared here").into());
            }
        }
        Ok(())
    }

    /// Holes are treated as in [`let_in`](Self::let_in).
    pub(crate) fn let_group(
        &mut self,
        definitions: &[Definition],
        body: ExprId,
        expected: Option<Value>,
    ) -> Outcome<Typed<'a>> {
        let (mark, depth) = (self.unknowns.mark(), self.depth());
        let mut group = self.group(definitions)?;
        let (mut typed, mut evaluated) = (group, group);
        if self.unknowns.are_about() {
            let (fillings, is_all) = self.fillings(mark)?;
            let filled = self.fill(self.arena.term(TermView::Member(group, 0)), &fillings)?;
            group = group_of(filled);
            if is_all {
                (typed, evaluated) = (group, group);
            } else {
                evaluated = group_of(self.with_holes_lifted(filled, depth)?);
                self.wake()?;
                self.open_let();
            }
        }
        let members = typed.members();
        let types: Vec<_> = members.iter().map(|member| self.checker.delay(member.ty)).collect();
        let values = self.checker.members(evaluated)?;
        for (at, definition) in definitions.iter().enumerate() {
            self.checker.define_as(members[at].binder, types[at], values[at]);
            self.push_site(Site::of(&definition.binder));
        }
        let (body, ty) = self.elaborate(body, expected)?;
        self.truncate(depth);
        // A member is printed as `let rec … in f`, which must read back as that member.
        let view = match (body.view(), definitions.len() as u32) {
            (TermView::Var(f), count) if f.0 < count => TermView::Member(group, count - 1 - f.0),
            _ => TermView::LetGroup(group, body),
        };
        Ok((self.arena.term(view), ty))
    }
}
