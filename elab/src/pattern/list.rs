//! List patterns, which stand for constructors, or for the elements of an array.

use super::resolve::{Form, Pattern, Run, applied};
use super::{Branch, Column, Decision, Lets, Matching, Problem, Source, Step};
use crate::elaborator::{Elaborator, Site};
use crate::report::Outcome;
use lmd_kernel::{Binder, Global, Term, TermView, Type};

impl<'a> Elaborator<'a, '_> {
    /// Makes `[p, q]` into `cons p [q]`, and `[]` into `nil`.
    pub(super) fn unfold_list(
        &self,
        pattern: &mut Pattern,
        (nil, cons): (Global, Global),
        fields: &mut Vec<Pattern>,
    ) {
        let Pattern { expr, form: Form::List(Run { start, end }) } = *pattern else { return };
        let rest = Pattern { expr, form: Form::List(Run { start: start + 1, end }) };
        let (constructor, explicit) =
            if start == end { (nil, &[][..]) } else { (cons, &[fields[start], rest][..]) };
        let mut explicit = explicit.iter().copied();
        let field = |is_implicit: bool| {
            let written = if is_implicit { None } else { explicit.next() };
            written.unwrap_or(Pattern { expr, form: Form::Any })
        };
        let implicit = self.signature.implicit_fields(self.arena, constructor);
        let own: Vec<_> = implicit.into_iter().map(field).collect();
        pattern.form = applied(constructor, &own, fields);
    }

    /// Puts the elements of the array at `position` in its place. Its type must say how many they are.
    pub(super) fn take_elements<S: Branch<'a>>(
        &mut self,
        matching: &mut Matching,
        problem: &mut Problem<'a>,
        position: usize,
    ) -> Outcome<S> {
        let (depth, mut lets, mut length) = (self.depth(), Lets::new(), 0);
        let mut column = problem.columns.remove(position);
        let (array, ty) = self.typed(column.source);
        if let Source::Term(..) = column.source {
            let level = self.name_value(Binder::new("s"), Site::default(), (array, ty), &mut lets);
            column.source = Source::Variable(level);
        }
        let family = self.outermost(ty)?;
        let arguments = self.checker.nbe.family_indices(family)?.to_vec();
        let content = self.checker.nbe.as_type(arguments[0])?;
        for row in &problem.rows {
            let Pattern { expr, form } = row.patterns[position];
            length = match form {
                Form::Any | Form::Name => continue,
                Form::List(elements) => elements.range().len(),
                _ => return Err(self.not_data(expr, ty)),
            };
            let size = self.checker.delay(self.size(length));
            let fitting = self.checker.nbe.applied(Global::ARRAY, &[arguments[0], size]);
            if self.attempt(|this| this.require(expr, ty, fitting))?.is_err() {
                return Err(self.wrong_length(expr, length, ty));
            }
        }
        let mut columns = Vec::new();
        for index in 0..length {
            let element = self.written(content, self.tree.span(matching.whole))?;
            let sizes = [length, length - 1].map(|it| self.size(it));
            let term = self.element_at(element, sizes, self.typed(column.source).0, index);
            let level =
                self.name_value(Binder::new("x"), Site::default(), (term, content), &mut lets);
            columns.push(Column { source: Source::Variable(level), id: matching.columns + index });
        }
        problem.columns.splice(..0, columns);
        for row in &mut problem.rows {
            let pattern = row.patterns.remove(position);
            row.bind(pattern, column);
            let elements = match pattern.form {
                Form::List(elements) => matching.fields[elements.range()].to_vec(),
                _ => vec![Pattern { form: Form::Any, ..pattern }; length],
            };
            row.patterns.splice(..0, elements);
        }
        let fields = matching.columns..matching.columns + length;
        matching.columns = fields.end;
        matching.path.push(Decision { column: column.id, step: Step::Elements, fields });
        let body = self.solve(matching, problem.clone())?;
        matching.path.pop();
        S::under_lets(self, depth, &lets, body)
    }

    /// `get {ty} {size} array (wrap {last} index)`
    pub(super) fn element_at(
        &self,
        ty: Type<'a>,
        [size, last]: [Term<'a>; 2],
        array: Term<'a>,
        index: usize,
    ) -> Term<'a> {
        let get = self.arena.term(TermView::TypeApp(self.builtin_call(Global::GET, []), ty));
        self.applied_to(
            get,
            [size, array, self.builtin_call(Global::WRAP, [last, self.size(index)])],
        )
    }
}
