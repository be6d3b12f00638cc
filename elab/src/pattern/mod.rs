//! `match` with patterns, which becomes a tree of the kernel's one-level `match`es.
//!
//! An arm that several paths reach stands once, as a function that they call, or a splice in it would
//! run twice. It is copied only if it does not check without their refinements.

mod alternatives;
mod branch;
mod catch_all;
mod column;
mod explicit;
mod indices;
mod join;
mod list;
mod literal;
mod motive;
mod resolve;
mod search;
mod split;
mod strings;

pub(crate) use branch::Branch;
pub(crate) use indices::{Obstacle, Target};
pub(crate) use motive::{Refinement, Scrutinee};
pub(crate) use split::{Decision, Step};

use crate::binding::Parameter;
use crate::elaborator::{Elaborator, Resolved, Site};
use crate::report::Outcome;
use crate::term::Typed;
use crate::unify::Mark;
use alternatives::Alternatives;
use lmd_kernel::internal::{Level, Origin, TypeShape, Value};
use lmd_kernel::{Binder, Global, Term, TermView, Type, TypeView};
use lmd_surface::{Case, Expr, ExprId};
use resolve::{Form, Pattern, Table};
use std::ops::RangeInclusive;

/// A value that patterns are matched against.
#[derive(Clone, Copy)]
struct Column<'a> {
    source: Source<'a>,
    /// Its number, for the message about a missing case.
    id: usize,
}

#[derive(Clone, Copy)]
enum Source<'a> {
    Variable(Level),
    /// A `let` by which an earlier split has said what the value is.
    Known(Level),
    /// The only scrutinee, before its split.
    Term(Term<'a>, Value),
}

/// What is left of an arm.
#[derive(Clone)]
struct Row {
    /// One for each column.
    patterns: Vec<Pattern>,
    /// Its names so far, each with its variable.
    bindings: Vec<(ExprId, Level)>,
    arm: usize,
    /// The function that stands for its body, if it has one.
    shared: Option<Level>,
    /// The last alternative that it has taken.
    choice: Option<usize>,
}

#[derive(Clone)]
struct Problem<'a> {
    columns: Vec<Column<'a>>,
    rows: Vec<Row>,
    /// `None` if the arms are types.
    expected: Option<Value>,
}

/// What holds for a whole `match`.
struct Matching<'c> {
    whole: ExprId,
    case: &'c Case,
    /// The fields of all its constructor patterns.
    fields: Vec<Pattern>,
    alternatives: Alternatives,
    /// Whether this pass only counts the paths to each arm.
    is_survey: bool,
    /// The size of the context in which the tree starts, and the unknowns there.
    depth: u32,
    start: Mark,
    arms: Vec<Reached>,
    /// What the path so far has decided, and how many columns there have been.
    path: Vec<Decision>,
    roots: usize,
    columns: usize,
}

#[derive(Clone, Default)]
struct Reached {
    paths: usize,
    /// Its names with their types, if those are the same on each path and can be written outside.
    variables: Option<Vec<(ExprId, Value)>>,
}

type Lets<'a> = Vec<(Binder<'a>, Term<'a>)>;

impl Matching<'_> {
    fn text_of(&self, arm: usize) -> RangeInclusive<ExprId> {
        // In `let (x, y) = M in N`, the scrutinee lies between the two.
        self.case.arms[arm].pattern.max(self.case.scrutinee)..=self.case.arms[arm].body
    }
}

impl<'a> Elaborator<'a, '_> {
    #[inline(never)]
    pub(crate) fn case(
        &mut self,
        whole: ExprId,
        case: &Case,
        expected: Option<Value>,
    ) -> Outcome<Typed<'a>> {
        self.note_inspected(case.scrutinee);
        if let Some(motive) = case.motive {
            return self.explicit_case(whole, case, motive);
        }
        let expected = expected.unwrap_or_else(|| self.unknown_type(whole));
        let term = match self.postpone_match(whole, self.parts_of(case.scrutinee), expected)? {
            Some(hole) => hole,
            None => self.unifying_or_not(whole, expected, |this| {
                this.decision_tree(whole, case, Some(expected))
            })?,
        };
        Ok((term, expected))
    }

    #[inline(never)]
    pub(crate) fn type_case(&mut self, whole: ExprId, case: &Case) -> Outcome<Type<'a>> {
        self.note_inspected(case.scrutinee);
        match case.motive {
            Some(_) => Err(self.wrong_sort(whole, crate::types::SortOf::Type)),
            None => self.decision_tree(whole, case, None),
        }
    }

    fn parts_of(&self, expr: ExprId) -> Vec<ExprId> {
        if let Expr::Tuple(parts) = self.tree[expr] {
            self.tree[parts].to_vec()
        } else {
            vec![expr]
        }
    }

    /// For the guard of a recursive function around it.
    fn note_inspected(&mut self, scrutinee: ExprId) {
        for part in self.parts_of(scrutinee) {
            if let Some(Resolved::Variable(level)) = self.peek(part) {
                self.inspected.push((part, self.checker.locals()[level.0 as usize].binder));
            }
        }
    }

    fn decision_tree<S: Branch<'a>>(
        &mut self,
        whole: ExprId,
        case: &Case,
        expected: Option<Value>,
    ) -> Outcome<S> {
        let (outside, mut table, mut lets) = (self.depth(), Table::default(), Lets::new());
        self.require_constructor_after_let(case)?;
        // The parts of a written tuple are matched one by one, unless a pattern wants the whole.
        let parts = self.parts_of(case.scrutinee);
        let fits = |&pattern: &ExprId| {
            self.is_wildcard(pattern) || self.parts_of(pattern).len() == parts.len()
        };
        let is_split = parts.len() > 1
            && case.arms.iter().all(|arm| self.written_alternatives(arm.pattern).iter().all(fits));
        let parts = if is_split { parts } else { vec![case.scrutinee] };
        let mut rows = Vec::new();
        for (arm, written) in case.arms.iter().enumerate() {
            self.rows_of((arm, written.pattern), parts.len(), &mut table, &mut rows)?;
        }
        let Table { fields, alternatives } = table;
        let (mut columns, has_or) = (Vec::new(), alternatives.count() > 0);
        for (id, &part) in parts.iter().enumerate() {
            let patterns = rows.iter().flat_map(|row| alternatives.of(row.patterns[id]));
            let forms: Vec<_> = patterns.map(|pattern| pattern.form).collect();
            columns.push(Column {
                source: self.scrutinee(part, &forms, parts.len() == 1 && !has_or, &mut lets)?,
                id,
            });
        }
        let is_deep = |row: &Row| match row.patterns[0].form {
            Form::Number(..) | Form::Negative(_) | Form::String(_) => true,
            Form::List(elements) => !elements.range().is_empty(),
            _ => false,
        };
        let is_nested = parts.len() > 1
            || rows.iter().any(is_deep)
            || !fields.iter().all(|field| field.is_irrefutable());
        let may_share = expected.is_some() && (has_or || (rows.len() > 1 && is_nested));
        let (arms, depth, roots) =
            (vec![Reached::default(); case.arms.len()], self.depth(), parts.len());
        let mut matching = Matching {
            whole,
            case,
            fields,
            alternatives,
            is_survey: may_share,
            depth,
            arms,
            path: Vec::new(),
            roots,
            columns: roots,
            start: self.unknowns.mark(),
        };
        let mut problem = Problem { columns, rows, expected };
        if may_share {
            let start = self.checkpoint();
            self.solve::<S>(&mut matching, problem.clone())?;
            self.require_reached(&matching)?;
            self.restore(start);
            matching.is_survey = false;
            self.share_arms(&matching, &mut problem, &mut lets)?;
        }
        let tree = self.solve(&mut matching, problem)?;
        self.require_reached(&matching)?;
        S::under_lets(self, outside, &lets, tree)
    }

    fn require_reached(&mut self, matching: &Matching) -> Outcome<()> {
        if let Some(arm) = matching.arms.iter().position(|arm| arm.paths == 0) {
            return Err(self.never_reached(matching.case, arm));
        }
        // An alternative is greater than those inside it, which are not to blame.
        let unreached = matching.alternatives.unreached().max();
        unreached.map_or(Ok(()), |expr| Err(self.alternative_never_reached(expr)))
    }

    /// The parser cannot tell `let C x = M` from a function whose parameter lacks its type.
    fn require_constructor_after_let(&mut self, case: &Case) -> Outcome<()> {
        let [arm] = case.arms[..] else { return Ok(()) };
        let head = self.head_of(arm.pattern);
        if arm.pattern > case.scrutinee || head == arm.pattern {
            return Ok(());
        }
        let Expr::Name(name) = self.tree[head] else { return Ok(()) };
        match self.lookup(name).transpose()? {
            Some(Resolved::Global(global)) if self.signature.constructor(global).is_some() => {
                Ok(())
            }
            _ => Err(self.untyped_parameter(arm.pattern)),
        }
    }

    /// It is computed once, before all the arms.
    fn scrutinee(
        &mut self,
        expr: ExprId,
        forms: &[Form],
        is_alone: bool,
        lets: &mut Lets<'a>,
    ) -> Outcome<Source<'a>> {
        let is_size = self.tree.is_numeral(expr)
            && forms.iter().any(|form| matches!(form, Form::Number(..)))
            && !forms.iter().any(|form| matches!(form, Form::Negative(_)));
        let (term, ty) = self.elaborate(expr, is_size.then_some(Value::NAT))?;
        let (term, ty) = self.with_implicits(expr, (term, ty))?;
        if let TermView::Var(index) = term.view() {
            return Ok(Source::Variable(Level(self.depth() - 1 - index.0)));
        }
        let is_split_first =
            forms.first().is_none_or(|form| !matches!(form, Form::Any | Form::Name));
        let is_named =
            forms.iter().any(|form| matches!(form, Form::Name | Form::Number(0, Some(_))));
        // A function for an arm would come between the scrutinee and its context.
        let has_own_tree = forms.iter().all(|form| match form {
            Form::Any => true,
            Form::Constructor { is_flat, .. } => *is_flat || forms.len() < 2,
            Form::List(elements) => elements.range().is_empty(),
            _ => false,
        });
        if is_alone && is_split_first && !is_named && has_own_tree {
            return Ok(Source::Term(term, ty));
        }
        Ok(Source::Variable(self.name_value(Binder::new("s"), Site::default(), (term, ty), lets)))
    }

    /// Adds a `let`, and returns its level.
    fn name_value(
        &mut self,
        binder: Binder<'a>,
        site: Site,
        (term, ty): Typed<'a>,
        lets: &mut Lets<'a>,
    ) -> Level {
        if self.unknowns.are_about() && !matches!(term.view(), TermView::Var(_)) {
            self.open_let();
        }
        self.define(binder, site, ty, term);
        lets.push((binder.with_origin(Origin::Names), term));
        Level(self.depth() - 1)
    }

    fn variable_at(&self, level: Level) -> Typed<'a> {
        (
            self.arena.term(TermView::Var(self.checker.index(level))),
            self.checker.locals()[level.0 as usize].ty,
        )
    }

    fn share_arms(
        &mut self,
        matching: &Matching,
        problem: &mut Problem<'a>,
        lets: &mut Lets<'a>,
    ) -> Outcome<()> {
        let Some(expected) = problem.expected else { return Ok(()) };
        for rows in problem.rows.chunk_by_mut(|one, next| one.arm == next.arm) {
            let row = &rows[0];
            let Reached { paths: 2.., variables: Some(variables) } = &matching.arms[row.arm] else {
                continue;
            };
            let function = |this: &mut Self| this.arm_function(matching, row, variables, expected);
            if let Ok(typed) = self.attempt(function)? {
                let function = self.name_value(Binder::new("arm"), Site::default(), typed, lets);
                rows.iter_mut().for_each(|row| row.shared = Some(function));
            }
        }
        Ok(())
    }

    /// The body of `row`, as a function of the `variables` that it has not bound yet.
    fn arm_function(
        &mut self,
        matching: &Matching,
        row: &Row,
        variables: &[(ExprId, Value)],
        expected: Value,
    ) -> Outcome<Typed<'a>> {
        let (depth, mut lets) = (self.depth(), Lets::new());
        let parameters = self.bind_parameters(variables, true)?;
        let inside = self.depth();
        self.name_bindings(row, &mut lets);
        self.observe_alternatives(matching, row.arm);
        let body = self.check(matching.case.arms[row.arm].body, expected)?;
        let body = Term::under_lets(self, inside, &lets, body)?;
        Ok((self.lambda(&parameters, body), self.generalize(depth, expected)?))
    }

    /// The parameters of a function that several paths call. It has one even if there are no `variables`.
    fn bind_parameters(
        &mut self,
        variables: &[(ExprId, Value)],
        in_scope: bool,
    ) -> Outcome<Vec<Parameter<'a>>> {
        let mut parameters = Vec::new();
        for &(name, ty) in variables {
            let ((binder, site), ty) =
                (self.pattern_variable(name), self.written(ty, self.tree.span(name))?);
            parameters.push(Parameter { binder, ty: Some(ty) });
            self.bind(
                parameters[parameters.len() - 1],
                if in_scope { site } else { Site::default() },
            );
        }
        if variables.is_empty() {
            parameters.push(Parameter {
                binder: Binder::new("_"),
                ty: Some(self.arena.ty(TypeView::Const(Global::BOOL))),
            });
            self.bind(parameters[0], Site::default());
        }
        Ok(parameters)
    }

    /// Brings the names that `row` has bound into scope.
    fn name_bindings(&mut self, row: &Row, lets: &mut Lets<'a>) {
        for &(name, level) in &row.bindings {
            let (binder, site) = self.pattern_variable(name);
            if site.name.and_then(|name| self.nearest(name)) != Some(level.0) {
                self.name_value(binder, site, self.variable_at(level), lets);
            }
        }
    }

    /// The first row fits.
    fn leaf<S: Branch<'a>>(
        &mut self,
        matching: &mut Matching,
        mut row: Row,
        expected: Option<Value>,
    ) -> Outcome<S> {
        let (depth, body, mut lets) = (self.depth(), matching.case.arms[row.arm].body, Lets::new());
        row.bindings.sort_by_key(|binding| binding.0);
        matching.arms[row.arm].paths += 1;
        matching.alternatives.reach(&row);
        if matching.is_survey {
            return self.survey(matching, &row).map(|()| S::placeholder(self.arena));
        }
        if let (Some(function), Some(expected)) = (row.shared, expected) {
            return self
                .call_arm(function, &row, body, expected)
                .map(|call| S::placeholder(self.arena).map_term(|_| call));
        }
        self.name_bindings(&row, &mut lets);
        self.observe_alternatives(matching, row.arm);
        let body = S::elaborate(self, body, expected)?;
        S::under_lets(self, depth, &lets, body)
    }

    fn survey(&mut self, matching: &mut Matching, row: &Row) -> Outcome<()> {
        let reached = &mut matching.arms[row.arm];
        let (mut variables, mut is_alike) =
            (Vec::new(), reached.paths == 1 || reached.variables.is_some());
        for (position, &(name, level)) in row.bindings.iter().enumerate() {
            let (ty, open) = self.instantiate(self.variable_at(level).1)?;
            // The survey is undone, and with it any unknown that it has made.
            is_alike &= self.mentions(ty, Level(matching.depth))?.len() == open.len()
                && self.unknowns.are_older(&open, matching.start);
            if let Some(before) = reached.variables.as_ref().filter(|_| is_alike) {
                is_alike = self.checker.nbe.equal(before[position].1, ty)?;
            }
            variables.push((name, ty));
        }
        reached.variables = is_alike.then_some(variables);
        Ok(())
    }

    fn call_arm(
        &mut self,
        function: Level,
        row: &Row,
        body: ExprId,
        expected: Value,
    ) -> Outcome<Term<'a>> {
        let mut arguments: Vec<_> =
            row.bindings.iter().map(|binding| self.variable_at(binding.1)).collect();
        if arguments.is_empty() {
            arguments.push((self.arena.term(TermView::Bool(true)), Value::BOOL));
        }
        let (mut call, mut ty) = self.variable_at(function);
        for (argument, found) in arguments {
            let TypeShape::Pi(_, domain, rest) = self.shape(ty)? else { break };
            self.require(body, domain, found)?;
            let value = self.checker.delay(argument);
            (call, ty) = (
                self.arena.term(TermView::App(call, argument)),
                self.checker.nbe.instantiate(rest, value)?,
            );
        }
        self.require(body, expected, ty).map(|()| call)
    }
}
