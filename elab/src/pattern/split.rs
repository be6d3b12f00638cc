//! One node of the tree: the first row either fits, or has a constructor on whose column to split.

use super::indices::Lesson;
use super::motive::Refinement;
use super::resolve::{Form, Pattern};
use super::{Branch, Column, Lets, Matching, Problem, Row, Source};
use crate::elaborator::{Elaborator, Site};
use crate::refine::{Dependence, Needs, Way};
use crate::report::Outcome;
use crate::unify::Role;
use lmd_kernel::internal::{DataType, Level, Metered, TypeShape, Value};
use lmd_kernel::{Arm, Binder, Cases, Global, Term};
use lmd_surface::ExprId;
use lmd_unify::internal::Engine;
use rustc_hash::{FxHashMap, FxHashSet};

/// One way for a column to be.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) enum Step {
    Constructor(Global),
    Zero,
    Successor,
    /// A number that a test has found. No split has this step, or the later ones.
    Literal(i128),
    /// An array, whose fields are its elements.
    Elements,
    /// A string that a pattern spells.
    String(lmd_surface::Name),
    /// A string that none does: so many times `a`.
    OtherString(usize),
}

/// A column, how it is, and the columns of its fields.
pub(crate) struct Decision {
    pub(crate) column: usize,
    pub(crate) step: Step,
    pub(crate) fields: std::ops::Range<usize>,
}

/// A column that has been taken out of its problem, with each row's pattern for it.
struct Split<'a> {
    column: Column<'a>,
    patterns: Vec<Pattern>,
    ty: DataType,
    /// The rows that name each step, and those that fit any.
    by_step: FxHashMap<Step, Vec<usize>>,
    by_any: Vec<usize>,
}

/// What a split refines, the steps that get an arm of their own, and those that the default stands for.
struct Plan<'a> {
    refinement: Refinement<'a>,
    steps: Vec<Step>,
    others: Vec<Step>,
}

type Fields<'a> = Vec<(Binder<'a>, Option<Term<'a>>)>;

impl Form {
    fn step(self) -> Option<Step> {
        match self {
            Form::Any | Form::Name | Form::Or(_) | Form::List(_) | Form::String(_) => None,
            Form::Constructor { constructor, .. } => Some(Step::Constructor(constructor)),
            Form::Number(0, _) => Some(Step::Zero),
            Form::Number(..) | Form::Negative(_) => Some(Step::Successor),
        }
    }
}

impl Problem<'_> {
    /// The variables that it still needs, whatever their names.
    pub(super) fn live(&self) -> FxHashSet<Level> {
        let columns = self.columns.iter().filter_map(|column| column.level());
        let of_row = |row: &Row| {
            row.bindings.iter().map(|binding| binding.1).chain(row.shared).collect::<Vec<_>>()
        };
        columns.chain(self.rows.iter().flat_map(of_row)).collect()
    }

    /// Follows variables that have been bound again, or have been defined.
    fn follow(&mut self, moved: &FxHashMap<Level, Level>, refined: &[Level]) {
        let follow = |level: &mut Level| *level = *moved.get(level).unwrap_or(level);
        for column in &mut self.columns {
            column.source = match column.source {
                Source::Variable(level) if refined.contains(&level) => Source::Known(level),
                source => source,
            };
            if let Source::Variable(level) | Source::Known(level) = &mut column.source {
                follow(level);
            }
        }
        for row in &mut self.rows {
            row.bindings
                .iter_mut()
                .map(|binding| &mut binding.1)
                .chain(&mut row.shared)
                .for_each(follow);
        }
    }
}

impl Column<'_> {
    fn level(self) -> Option<Level> {
        if let Source::Variable(level) | Source::Known(level) = self.source {
            Some(level)
        } else {
            None
        }
    }
}

impl Row {
    pub(super) fn bind(&mut self, pattern: Pattern, column: Column) {
        self.bindings.extend(
            column
                .level()
                .filter(|_| matches!(pattern.form, Form::Name))
                .map(|level| (pattern.expr, level)),
        );
    }
}

impl<'a> Elaborator<'a, '_> {
    pub(super) fn solve<S: Branch<'a>>(
        &mut self,
        matching: &mut Matching,
        mut problem: Problem<'a>,
    ) -> Outcome<S> {
        self.checker.nbe.spend(16 + 4 * problem.rows.len() * (1 + problem.columns.len()))?;
        let refutable =
            |row: &Row| row.patterns.iter().position(|pattern| !pattern.is_irrefutable());
        let last = problem.rows.iter().position(|row| refutable(row).is_none());
        problem.rows.truncate(last.map_or(usize::MAX, |last| last + 1));
        let position = match problem.rows.first().map(refutable) {
            Some(Some(position)) => position,
            Some(None) => return self.fitting_row(matching, problem),
            None => self.empty_column(matching, &problem)?,
        };
        self.deeper(|this| {
            if let Some(tree) = this.without_split(matching, &mut problem, position)? {
                return Ok(tree);
            }
            if let Some(tree) = this.preliminary_split(matching, &problem, position)? {
                return Ok(tree);
            }
            let split = this.take_column(&mut problem, position)?;
            match this.known_step(split.column.source)? {
                Some((step, fields)) => this.known_split(matching, &problem, &split, step, &fields),
                None => this.split(matching, &problem, &split, true),
            }
        })
    }

    pub(super) fn take_first_row<S: Branch<'a>>(
        &mut self,
        matching: &mut Matching,
        mut problem: Problem<'a>,
    ) -> Outcome<S> {
        let mut row = problem.rows.swap_remove(0);
        std::mem::take(&mut row.patterns)
            .into_iter()
            .zip(problem.columns)
            .for_each(|(pattern, column)| row.bind(pattern, column));
        self.leaf(matching, row, problem.expected)
    }

    /// Gives each constructor of a column an arm, although no row names any.
    pub(super) fn split_fully<S: Branch<'a>>(
        &mut self,
        matching: &mut Matching,
        mut problem: Problem<'a>,
        position: usize,
    ) -> Outcome<S> {
        let split = self.take_column(&mut problem, position)?;
        self.deeper(|this| this.split(matching, &problem, &split, false))
    }

    pub(super) fn typed(&self, source: Source<'a>) -> (Term<'a>, Value) {
        match source {
            Source::Variable(level) | Source::Known(level) => self.variable_at(level),
            Source::Term(term, ty) => (term, ty),
        }
    }

    pub(super) fn data_type(&mut self, ty: Value) -> Outcome<Option<DataType>> {
        let (ty, _) = self.instantiate(ty)?;
        if self.checker.nbe.force(ty)? == Value::NAT {
            return Ok(Some(DataType {
                family: Global::NAT,
                parameters: Vec::new(),
                indices: Vec::new(),
            }));
        }
        Ok(self.checker.data_type(ty)?)
    }

    /// The constructors that a value of the type `ty` can have.
    pub(super) fn possible(&mut self, ty: &DataType) -> Outcome<Vec<Step>> {
        let Some(data) = self.signature.data(ty.family) else {
            return Ok(vec![Step::Zero, Step::Successor]);
        };
        let mut steps = Vec::new();
        for &constructor in data.constructors {
            self.checker.nbe.spend(1)?;
            steps.extend(
                (!self.checker.oppositions(constructor, ty)?.clash)
                    .then_some(Step::Constructor(constructor)),
            );
        }
        Ok(steps)
    }

    /// No arm fits, so this case must be one that cannot happen.
    fn empty_column(&mut self, matching: &Matching, problem: &Problem<'a>) -> Outcome<usize> {
        for (position, column) in problem.columns.iter().enumerate() {
            if let Some(ty) = self.data_type(self.typed(column.source).1)?
                && self.possible(&ty)?.is_empty()
            {
                return Ok(position);
            }
        }
        Err(self.missing_case(matching.case.scrutinee, matching.roots, &matching.path))
    }

    fn take_column(&mut self, problem: &mut Problem<'a>, position: usize) -> Outcome<Split<'a>> {
        let (column, mut by_step, mut by_any) =
            (problem.columns.remove(position), FxHashMap::<_, Vec<_>>::default(), Vec::new());
        let patterns: Vec<_> =
            problem.rows.iter_mut().map(|row| row.patterns.remove(position)).collect();
        let found = self.typed(column.source).1;
        if let Some(first) = patterns.first() {
            self.learn_family(first.expr, found, self.family_of(first.form))?;
        }
        let ty = self.data_type(found)?;
        for (index, (row, &pattern)) in problem.rows.iter_mut().zip(&patterns).enumerate() {
            row.bind(pattern, column);
            match pattern.form.step() {
                None => by_any.push(index),
                Some(step)
                    if ty.as_ref().is_some_and(|ty| ty.family == self.family_of(pattern.form)) =>
                {
                    by_step.entry(step).or_default().push(index)
                }
                Some(_) => {
                    return Err(self.foreign_pattern(
                        pattern.expr,
                        self.family_of(pattern.form),
                        found,
                    ));
                }
            }
        }
        Ok(Split { column, patterns, ty: ty.ok_or(crate::Failure::Inherited)?, by_step, by_any })
    }

    fn family_of(&self, form: Form) -> Global {
        let Form::Constructor { constructor, .. } = form else { return Global::NAT };
        self.signature.constructor(constructor).map_or(Global::NAT, |own| own.family)
    }

    /// An unknown stage, type or term, for the parameter of the kind `shape`.
    fn unknown_argument(&mut self, pattern: ExprId, shape: TypeShape) -> Outcome<Value> {
        let TypeShape::Pi(_, domain, _) = shape else {
            self.unknowns.loose += 1;
            let id = Engine(self).argument(Role::Type(pattern), shape, true)?;
            return Ok(self.unknowns.value(id));
        };
        let unknown = self.unknown_type(pattern);
        let Some(later) = self.checker.later_stage_of(domain)? else { return Ok(unknown) };
        let (here, nbe) = (self.checker.stage(), &mut self.checker.nbe);
        let quotes = nbe.stage_after(here, later).unwrap_or_default();
        let quoted = quotes.into_iter().rfold(unknown, |ty, a| nbe.quote(a, ty));
        Ok(nbe.type_argument(quoted, true))
    }

    /// If `ty` is not known, a pattern says that it is `family` at some arguments.
    pub(super) fn learn_family(
        &mut self,
        pattern: ExprId,
        ty: Value,
        family: Global,
    ) -> Outcome<()> {
        self.learn_stage(ty, None)?;
        if !self.is_unknown(ty)? {
            return Ok(());
        }
        let (mut kind, mut arguments) = (self.checker.nbe.classifier(family)?, Vec::new());
        while let shape @ (TypeShape::Pi(.., rest) | TypeShape::Forall(_, rest)) =
            self.shape(kind)?
        {
            arguments.push(self.unknown_argument(pattern, shape)?);
            kind = self.checker.nbe.instantiate(rest, arguments[arguments.len() - 1])?;
        }
        let instance = self.checker.nbe.applied(family, &arguments);
        self.require(pattern, ty, instance)
    }

    /// The rows that fit `step`, with the patterns of its fields in front.
    fn rows_for(
        &mut self,
        matching: &Matching,
        problem: &Problem<'a>,
        split: &Split,
        step: Step,
    ) -> Outcome<Vec<Row>> {
        let count = match step {
            Step::Constructor(constructor) => {
                self.signature.constructor(constructor).map_or(0, |own| own.fields)
            }
            Step::Zero | Step::Literal(_) | Step::Elements => 0,
            Step::String(_) | Step::OtherString(_) => 0,
            Step::Successor => 1,
        };
        let (mut indices, mut rows) = (
            [split.by_step.get(&step).map_or(&[][..], Vec::as_slice), &split.by_any].concat(),
            Vec::new(),
        );
        indices.sort_unstable();
        for index in indices {
            let (Pattern { expr, form }, mut row) =
                (split.patterns[index], problem.rows[index].clone());
            let fields = match form {
                Form::Constructor { start, .. } => matching.fields[start..start + count].to_vec(),
                Form::Number(1, Some(name)) if !self.is_wildcard(name) => {
                    vec![Pattern { expr: name, form: Form::Name }]
                }
                Form::Number(1, Some(_)) | Form::Any | Form::Name => {
                    vec![Pattern { expr: matching.whole, form: Form::Any }; count]
                }
                Form::Number(c, name) => Vec::from_iter(
                    c.checked_sub(1).map(|c| Pattern { expr, form: Form::Number(c, name) }),
                ),
                Form::Negative(_) | Form::Or(_) | Form::List(_) | Form::String(_) => Vec::new(),
            };
            row.patterns.splice(..0, fields);
            self.checker.nbe.spend(4 + row.patterns.len() + row.bindings.len())?;
            let fits_all = row.patterns.iter().all(|pattern| pattern.is_irrefutable());
            rows.push(row);
            if fits_all {
                break;
            }
        }
        Ok(rows)
    }

    /// A field is named after a pattern. If only one row is left, that name is in scope at once.
    fn field_binder(&self, rows: &[Row], position: usize, own: Binder<'a>) -> (Binder<'a>, Site) {
        match rows
            .iter()
            .map(|row| row.patterns[position])
            .find(|pattern| matches!(pattern.form, Form::Name))
        {
            Some(pattern) if rows.len() == 1 => self.pattern_variable(pattern.expr),
            Some(pattern) => (self.pattern_variable(pattern.expr).0, Site::default()),
            None => {
                (Binder::new(if own.name() == "_" { "x" } else { own.name() }), Site::default())
            }
        }
    }

    /// Goes on with the variables from `depth` on as the first columns.
    fn with_fields(
        &self,
        matching: &mut Matching,
        problem: &Problem<'a>,
        rows: Vec<Row>,
        depth: u32,
        (column, step): (usize, Step),
    ) -> Problem<'a> {
        let fields = matching.columns..matching.columns + (self.depth() - depth) as usize;
        let columns = (depth..)
            .zip(fields.clone())
            .map(|(level, id)| Column { source: Source::Variable(Level(level)), id });
        matching.columns = fields.end;
        let inner = Problem {
            columns: columns.chain(problem.columns.iter().copied()).collect(),
            rows,
            expected: problem.expected,
        };
        matching.path.push(Decision { column, step, fields });
        inner
    }

    fn known_step(&mut self, source: Source) -> Outcome<Option<(Step, Vec<Value>)>> {
        let Source::Known(level) = source else { return Ok(None) };
        let (value, _) = self.instantiate(self.value_at(level))?;
        let value = self.checker.nbe.force(value)?;
        Ok(match (self.checker.nbe.constructed(value), self.checker.nbe.predecessor(value)) {
            (Some((constructor, fields)), _) => {
                Some((Step::Constructor(constructor), fields.to_vec()))
            }
            (_, Some(smaller)) => Some((Step::Successor, vec![smaller])),
            _ => (value == Value::ZERO).then(|| (Step::Zero, Vec::new())),
        })
    }

    /// An earlier split has decided this one too, so it takes no `match`.
    fn known_split<S: Branch<'a>>(
        &mut self,
        matching: &mut Matching,
        problem: &Problem<'a>,
        split: &Split<'a>,
        step: Step,
        fields: &[Value],
    ) -> Outcome<S> {
        let (depth, rows, mut lets) =
            (self.depth(), self.rows_for(matching, problem, split, step)?, Lets::new());
        let mut rest = match step {
            Step::Constructor(constructor) => {
                self.checker.past_parameters(constructor, &split.ty.parameters)?
            }
            _ => Value::NAT,
        };
        for (position, &field) in fields.iter().enumerate() {
            let mut ty = Value::NAT;
            if let TypeShape::Pi(_, domain, codomain) = self.shape(rest)? {
                (ty, rest) = (domain, self.checker.nbe.instantiate(codomain, field)?);
            }
            let ((binder, site), term) = (
                self.field_binder(&rows, position, Binder::new("_")),
                self.written(field, self.tree.span(matching.whole))?,
            );
            self.name_value(binder, site, (term, ty), &mut lets);
        }
        let mut inner = self.with_fields(matching, problem, rows, depth, (split.column.id, step));
        for (column, &field) in inner.columns.iter_mut().zip(fields) {
            if let (Source::Variable(level), None) =
                (column.source, self.checker.variable_within(field, 1 << 12))
            {
                column.source = Source::Known(level);
            }
        }
        let body = self.solve(matching, inner)?;
        matching.path.pop();
        S::under_lets(self, depth, &lets, body)
    }

    fn plan(
        &mut self,
        matching: &Matching,
        problem: &Problem<'a>,
        split: &Split<'a>,
        may_default: bool,
    ) -> Outcome<Plan<'a>> {
        let (ty, live) = (&split.ty, problem.live());
        let (named, others): (Vec<_>, Vec<_>) =
            self.possible(ty)?.into_iter().partition(|step| split.by_step.contains_key(step));
        let is_settled = |&row: &usize| {
            problem.rows[row].patterns.iter().all(|pattern| pattern.is_irrefutable())
        };
        let expected = problem.expected.map(|ty| self.instantiate(ty)).transpose()?;
        let text = matching.case.scrutinee..=matching.whole;
        let needs = expected.map(|(expected, _)| Needs { text, live: &live, expected });
        let lesson =
            needs.as_ref().map(|needs| self.lesson(matching, split.column.source, ty, needs));
        let (mut lesson, start) = (lesson.transpose()?.unwrap_or_default(), self.checkpoint());
        loop {
            let refinement = match &needs {
                Some(needs) => {
                    self.refinement(lesson.clone(), ty, needs, self.tree.span(matching.whole))?
                }
                None => Refinement {
                    lesson: Lesson::default(),
                    dependence: Dependence::none(self.depth()),
                    motive: None,
                },
            };
            // The default arm learns nothing, so it is not used where further splits may need to.
            let learns = !ty.indices.is_empty() || !refinement.dependence.variables.is_empty();
            let has_default = may_default
                && ty.family != Global::NAT
                && split.by_any.first().is_some_and(|row| !learns || is_settled(row));
            let (mut steps, mut others) = (named.clone(), others.clone());
            (!has_default).then(|| steps.append(&mut others));
            steps.sort_by_key(|step| split.by_step.get(step).map_or(usize::MAX, |rows| rows[0]));
            let plan = Plan { refinement, steps, others };
            let Some(misfit) = self.needed_misfit(matching, problem, split, &plan)? else {
                return Ok(plan);
            };
            lesson
                .targets
                .iter()
                .position(|it| it.variable == Some(misfit))
                .into_iter()
                .for_each(|at| lesson.give_up(at));
            self.restore(start);
        }
    }

    /// A refined variable that an arm needs, and would see at the wrong type.
    fn needed_misfit(
        &mut self,
        matching: &Matching,
        problem: &Problem<'a>,
        split: &Split<'a>,
        Plan { refinement, steps, others }: &Plan<'a>,
    ) -> Outcome<Option<Level>> {
        let Refinement { lesson: Lesson { targets, .. }, dependence, .. } = refinement;
        if !self.retries.unifies && targets.iter().enumerate().all(|(at, it)| it.position == at) {
            return Ok(None);
        }
        for &step in steps.iter().chain(if self.retries.is_on { &others[..] } else { &[] }) {
            let (start, rows) = (self.checkpoint(), self.rows_for(matching, problem, split, step)?);
            let (_, values) = self.bind_fields(step, &rows, &split.ty, refinement)?;
            let misfits = self.misfits(refinement, &split.ty, &values)?;
            let inner = Problem { columns: problem.columns.clone(), rows, expected: None };
            let needed = self.needed_roots(matching, &inner, dependence);
            self.restore(start);
            let is_needed = |level: &Level| needed.contains(level) || dependence.has_definitions();
            if let Some(level) =
                misfits.into_iter().filter_map(|at| targets[at].variable).find(is_needed)
            {
                return Ok(Some(level));
            }
        }
        Ok(None)
    }

    /// The refined variables that the rows of `problem` may refer to.
    fn needed_roots(
        &mut self,
        matching: &Matching,
        problem: &Problem,
        dependence: &Dependence,
    ) -> Vec<Level> {
        let (live, texts): (_, Vec<_>) =
            (problem.live(), problem.rows.iter().map(|row| matching.text_of(row.arm)).collect());
        let is_needed = |&root: &Level| {
            live.contains(&root) || texts.iter().any(|text| self.is_named_in(root, text))
        };
        dependence.roots.iter().copied().filter(is_needed).collect()
    }

    fn split<S: Branch<'a>>(
        &mut self,
        matching: &mut Matching,
        problem: &Problem<'a>,
        split: &Split<'a>,
        may_default: bool,
    ) -> Outcome<S> {
        let ((scrutinee, _), ty) = (self.typed(split.column.source), &split.ty);
        let Plan { refinement, steps, others } =
            self.plan(matching, problem, split, may_default)?;
        let arm = |this: &mut Self, matching: &mut Matching, step| -> Outcome<_> {
            let depth = this.depth();
            let rows = this.rows_for(matching, problem, split, step)?;
            let (fields, values) = this.bind_fields(step, &rows, ty, &refinement)?;
            let inner = this.with_fields(matching, problem, rows, depth, (split.column.id, step));
            let body = this.refined_arm(matching, inner, &refinement, Some(&values))?;
            matching.path.pop();
            this.truncate(depth);
            Ok((step, fields, body))
        };
        let mut arms =
            steps.into_iter().map(|step| arm(self, matching, step)).collect::<Outcome<Vec<_>>>()?;
        let mut cases = Cases::new(scrutinee, ty.family);
        if let Some(&step) = others.first() {
            let (body, decided) =
                (matching.case.arms[problem.rows[split.by_any[0]].arm].body, matching.path.len());
            let key = (matching.whole, (body, Way::Default));
            let mut rest = |this: &mut Self, is_split: bool| -> Outcome<_> {
                matching.path.truncate(decided);
                if is_split {
                    let teaches = this.would_teach(matching, problem, ty, &refinement)?;
                    let arms = teaches
                        .then(|| others.iter().map(|&step| arm(this, matching, step)).collect());
                    return Ok(arms.transpose()?.map(|arms: Vec<_>| (arms, None)));
                }
                let rows = split.by_any.iter().map(|&row| problem.rows[row].clone()).collect();
                let inner = this.with_fields(
                    matching,
                    problem,
                    rows,
                    this.depth(),
                    (split.column.id, step),
                );
                Ok(Some((Vec::new(), Some(this.refined_arm(matching, inner, &refinement, None)?))))
            };
            let (more, default) = match self.retries.is_on {
                true => self.either_way(key, true, rest)?,
                false => rest(self, false)?.unwrap_or((Vec::new(), None)),
            };
            matching.path.truncate(decided);
            arms.extend(more);
            cases.default = default;
        }
        let arm_for = |wanted| arms.iter().find(|arm| arm.0 == wanted);
        let whole = if let (Some(&(.., zero)), Some((_, smaller, successor))) =
            (arm_for(Step::Zero), arm_for(Step::Successor))
        {
            let motive = refinement.motive.as_ref().map(|(binders, ty)| (binders[0], *ty));
            S::match_nat(self.arena, scrutinee, motive, zero, (smaller[0].0, *successor))
        } else {
            let arm = |(step, fields, body)| {
                if let Step::Constructor(constructor) = step {
                    Some(Arm::new(constructor, fields, body))
                } else {
                    None
                }
            };
            (cases.arms, cases.motive) =
                (arms.into_iter().filter_map(arm).collect(), refinement.motive);
            S::case(self.arena, &cases)
        };
        Ok(whole.map_term(|whole| self.with_dependents(whole, &refinement.dependence)))
    }

    /// Binds the fields for `step`. Returns them, and what the indices and the scrutinee then are.
    pub(super) fn bind_fields(
        &mut self,
        step: Step,
        rows: &[Row],
        ty: &DataType,
        refinement: &Refinement,
    ) -> Outcome<(Fields<'a>, Vec<Value>)> {
        let constructor = match step {
            Step::Zero
            | Step::Literal(_)
            | Step::Elements
            | Step::String(_)
            | Step::OtherString(_) => {
                return Ok((Vec::new(), vec![Value::ZERO]));
            }
            Step::Successor => {
                let (binder, site) = self.field_binder(rows, 0, Binder::new("m"));
                let smaller = self.assume(binder, site, Value::NAT);
                return Ok((vec![(binder, None)], vec![self.checker.nbe.successor(smaller)]));
            }
            Step::Constructor(constructor) => constructor,
        };
        let Lesson { targets, declarations, .. } = &refinement.lesson;
        if let Some(opposite) = declarations.as_ref().and_then(|all| all.get(&constructor)) {
            return self.bind_constructor(constructor, rows, ty, opposite);
        }
        let mut opposite = self.checker.oppositions(constructor, ty)?.fields;
        opposite.retain(|pair| {
            !targets
                .iter()
                .any(|it| it.value == pair.1 || ty.indices.get(it.position) == Some(&pair.1))
        });
        self.bind_constructor(constructor, rows, ty, &opposite)
    }

    /// The same for a constructor. Each field is declared to be the first of `opposite` that it can be.
    pub(super) fn bind_constructor(
        &mut self,
        constructor: Global,
        rows: &[Row],
        ty: &DataType,
        opposite: &[(usize, Value)],
    ) -> Outcome<(Fields<'a>, Vec<Value>)> {
        let (mut rest, mut fields, mut values) =
            (self.checker.past_parameters(constructor, &ty.parameters)?, Fields::new(), Vec::new());
        while let TypeShape::Pi(own, domain, codomain) = self.shape(rest)? {
            let ((binder, site), mut declared) = (self.field_binder(rows, fields.len(), own), None);
            for &(_, value) in opposite.iter().filter(|pair| pair.0 == fields.len()) {
                declared =
                    if declared.is_none() { self.declarable(value, domain)? } else { declared };
            }
            match declared {
                Some(term) => self.define(binder, site, domain, term),
                None => _ = self.assume(binder, site, domain),
            }
            fields.push((binder, declared));
            values.push(self.value_at(Level(self.depth() - 1)));
            rest = self.checker.nbe.instantiate(codomain, values[values.len() - 1])?;
        }
        let mut indices = self.checker.nbe.family_indices(rest)?[ty.parameters.len()..].to_vec();
        indices.push(self.checker.nbe.construction(constructor, &ty.parameters, &values)?);
        Ok((fields, indices))
    }

    /// `value` as a term of the type `ty`, if it is one here.
    pub(crate) fn declarable(&mut self, value: Value, ty: Value) -> Outcome<Option<Term<'a>>> {
        let (depth, stage, (ty, _)) = (self.depth(), self.checker.stage(), self.instantiate(ty)?);
        let term = self.read(value).and_then(|term| self.checker.check(term, ty).map(|()| term));
        self.checker.truncate(depth);
        self.checker.set_stage(stage);
        match term {
            Err(error) if error.is_interruption() => Err(error.into()),
            term => Ok(term.ok()),
        }
    }

    /// An arm in which the refined variables have `values`. The default arm has none.
    pub(super) fn refined_arm<S: Branch<'a>>(
        &mut self,
        matching: &mut Matching,
        mut problem: Problem<'a>,
        refinement: &Refinement,
        values: Option<&[Value]>,
    ) -> Outcome<S> {
        let roots = values
            .map_or(Vec::new(), |_| self.needed_roots(matching, &problem, &refinement.dependence));
        self.in_arm(refinement, values, &roots, problem.expected, |this, moved, expected| {
            problem.follow(moved, &roots);
            this.solve(matching, Problem { expected, ..problem })
        })
    }
}
