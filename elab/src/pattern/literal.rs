//! Patterns that are tested and not split, so that their arms learn nothing.
//!
//! Each has a number as its key. Keys that fit the same rows form a class, which has one subtree.

use super::resolve::{Form, Pattern};
use super::search::{Probe, any, intervals};
use super::strings::Strings;
use super::{Branch, Decision, Lets, Matching, Problem, Row, Source, Step};
use crate::elaborator::{Elaborator, Site};
use crate::report::Outcome;
use lmd_kernel::internal::Value;
use lmd_kernel::{Arm, Binder, Cases, Global, Number, Operator, Term, TermView, TypeView};
use rustc_hash::FxHashMap;
use std::collections::BTreeMap;

/// The largest `Nat` whose arm learns what the scrutinee is.
const LARGEST_REFINED: u64 = 256;
/// So many keys are tried one after the other, and more are searched.
const FEW_KEYS: usize = 8;
/// So many large `Nat`s are each tested when their row comes first, between the splits for small ones.
const FEW_LARGE: usize = 64;

/// What a column holds, which says what its keys are.
pub(super) enum Subject {
    Int,
    /// With its size.
    Fin(Value),
    /// Only numbers above [`LARGEST_REFINED`] are keys.
    LargeNat,
    Nat,
    /// A family, and the position of each constructor. No pattern looks at a field.
    Constructors(Global, FxHashMap<Global, usize>),
    /// It is a `String`, or an array of bytes.
    Strings(Strings),
}

/// Keys that fit the same rows.
#[derive(Default)]
struct Class {
    keys: Vec<i128>,
    /// The rows that name them, each with the alternatives that do.
    rows: BTreeMap<usize, Vec<usize>>,
}

impl Subject {
    fn key(&self, form: Form) -> Option<i128> {
        match (self, form) {
            (Subject::Constructors(_, positions), Form::Constructor { constructor, .. }) => {
                positions.get(&constructor).map(|&position| position as i128)
            }
            (Subject::Strings(strings), Form::String(spelling)) => {
                strings.keys.get(&spelling).map(|&key| key as i128)
            }
            (Subject::LargeNat, Form::Number(..=LARGEST_REFINED, _)) => None,
            (_, Form::Number(value, None)) => Some(value.into()),
            (_, Form::Negative(value)) => Some(value.into()),
            _ => None,
        }
    }
}

impl<'a> Elaborator<'a, '_> {
    /// How to test `patterns`, which are refutable, or `None` if they are to be split. If the first row
    /// `is_crowded` with or-patterns, splits would multiply, so all that can be tested is.
    pub(super) fn tested_as(
        &mut self,
        matching: &Matching,
        (ty, family): (Value, Option<Global>),
        patterns: &[Pattern],
        is_crowded: bool,
    ) -> Outcome<Option<Subject>> {
        let is_number = |it: &Pattern| matches!(it.form, Form::Number(_, None));
        if let Some(string) = patterns.iter().find(|it| matches!(it.form, Form::String(_))) {
            if !matches!(family, Some(Global::STRING | Global::ARRAY)) {
                return Err(self.foreign_pattern(string.expr, Global::STRING, ty));
            }
            return Ok(Some(Subject::Strings(self.strings_of(patterns, ty)?)));
        }
        for pattern in patterns {
            match (pattern.form, family) {
                (Form::Number(value, None), Some(Global::INT)) if i64::try_from(value).is_err() => {
                    return Err(self.out_of_range(pattern.expr));
                }
                (Form::Number(_, None) | Form::Negative(_), Some(Global::INT)) => {}
                (Form::Negative(_), _) => {
                    return Err(self.foreign_pattern(pattern.expr, Global::INT, ty));
                }
                (Form::Number(_, None), Some(Global::FIN)) => {}
                (Form::List(_), Some(Global::INT | Global::FIN | Global::NAT)) => {
                    return Err(self.not_a_list(pattern.expr, ty));
                }
                (_, Some(Global::INT | Global::FIN)) => {
                    let written = self.written_family(*pattern, &[*pattern]);
                    return Err(self.foreign_pattern(pattern.expr, written, ty));
                }
                _ => {}
            }
        }
        Ok(match family {
            Some(Global::INT) => Some(Subject::Int),
            Some(Global::FIN) => {
                if let Some(largest) = patterns.iter().max_by_key(|it| Subject::Nat.key(it.form)) {
                    self.check(largest.expr, ty)?;
                }
                let fin = self.outermost(ty)?;
                Some(Subject::Fin(self.checker.nbe.family_indices(fin)?[0]))
            }
            Some(Global::NAT) if is_crowded && patterns.iter().all(is_number) => Some(Subject::Nat),
            Some(Global::NAT) => Some(Subject::LargeNat),
            Some(family) if is_crowded => {
                self.constructors_as_keys(matching, ty, family, patterns)?
            }
            _ => None,
        })
    }

    fn constructors_as_keys(
        &mut self,
        matching: &Matching,
        ty: Value,
        family: Global,
        patterns: &[Pattern],
    ) -> Outcome<Option<Subject>> {
        let (ty, _) = self.instantiate(ty)?;
        let is_plain = self.checker.data_type(ty)?.is_some_and(|ty| ty.indices.is_empty());
        let is_bare = |pattern: &Pattern| {
            let Form::Constructor { constructor, start, .. } = pattern.form else { return false };
            self.signature.constructor(constructor).is_some_and(|own| {
                let fields = &matching.fields[start..start + own.fields];
                own.family == family && fields.iter().all(|it| matches!(it.form, Form::Any))
            })
        };
        let data = self.signature.data(family).filter(|_| is_plain && patterns.iter().all(is_bare));
        let Some(data) = data else { return Ok(None) };
        self.checker.nbe.spend(data.constructors.len())?;
        Ok(Some(Subject::Constructors(
            family,
            data.constructors.iter().copied().zip(0..).collect(),
        )))
    }

    /// `None` if the column is to be split first.
    pub(super) fn test_literals<S: Branch<'a>>(
        &mut self,
        matching: &mut Matching,
        problem: &mut Problem<'a>,
        position: usize,
        subject: &Subject,
    ) -> Outcome<Option<S>> {
        let mut keys = BTreeMap::<i128, Vec<(usize, Option<usize>)>>::new();
        for (index, row) in problem.rows.iter().enumerate() {
            for (alternative, pattern) in matching.alternatives.numbered(row.patterns[position]) {
                let Some(key) = subject.key(pattern.form) else { continue };
                let rows = keys.entry(key).or_default();
                if rows.last().is_none_or(|last| last.0 != index) {
                    rows.push((index, alternative));
                }
            }
        }
        if matches!(subject, Subject::LargeNat) && keys.len() <= FEW_LARGE {
            keys.retain(|_, rows| rows[0].0 == 0);
        }
        if keys.is_empty() {
            return Ok(None);
        }
        let (rows, column) = (std::mem::take(&mut problem.rows), problem.columns[position]);
        let (classes, class_of) = classes(&keys, &rows, position);
        let (least, most) = self.extent(subject)?;
        let unnamed = (0..=most).find(|key| !keys.contains_key(key));
        let intervals = intervals(keys.keys().copied().zip(class_of), (least, most), classes.len());
        let count = classes.len() + usize::from(unnamed.is_some());

        let (depth, mut lets) = (self.depth(), Lets::new());
        let mut source = column.source;
        if let Subject::Constructors(family, _) = subject {
            let position = (self.position_of(self.typed(source).0, *family), Value::INT);
            let level = self.name_value(Binder::new("tag"), Site::default(), position, &mut lets);
            source = Source::Variable(level);
        }
        let is_searched = keys.len() > FEW_KEYS;
        if let Subject::Strings(strings) = subject {
            source = self.as_string(strings, source, &mut lets)?;
            if is_searched && let TermView::Var(string) = self.typed(source).0.view() {
                let key = (self.key_of_string(strings, string)?, Value::INT);
                let level = self.name_value(Binder::new("tag"), Site::default(), key, &mut lets);
                source = Source::Variable(level);
            }
        }
        // A term must not stand twice, so a search finds the number of its class, and a second the term.
        let mut numbered = None;
        if is_searched && intervals.len() > count && problem.expected.is_some() {
            let number = |class| self.arena.term(TermView::Int(class as i64));
            let arena = self.arena;
            let numbers: Vec<_> = (0..count).map(number).collect();
            let class =
                self.probe(matching, subject, source)?.search(&intervals, &|it| numbers[it]);
            let level = self.name_value(
                Binder::new("case"),
                Site::default(),
                (class, Value::INT),
                &mut lets,
            );
            numbered = Some(Probe { arena, term: self.variable_at(level).0, number: Number::Int });
        }
        let probe = self.probe(matching, subject, source)?;

        let fits_many = |form| matches!(form, Form::Any | Form::Name | Form::Number(_, Some(_)));
        let open: Vec<_> =
            (0..rows.len()).filter(|&row| fits_many(rows[row].patterns[position].form)).collect();
        let mut branches = Vec::<S>::new();
        for class in &classes {
            let rows = self.rows_in(matching, &rows, position, class, &open)?;
            let step = self.step_of(subject, class.keys[0]);
            branches.push(self.solve_rows(matching, problem, rows, (column.id, Some(step)))?);
        }
        if let Some(example) = unnamed {
            let is_left = |row: &Row| {
                let first = matching.alternatives.of(row.patterns[position]).next();
                first.and_then(|it| subject.key(it.form)).is_none_or(|key| !keys.contains_key(&key))
            };
            let rows = rows.into_iter().filter(is_left).collect();
            let step = self.step_of(subject, example);
            let step = (!matches!(subject, Subject::LargeNat)).then_some(step);
            branches.push(self.solve_rows(matching, problem, rows, (column.id, step))?);
        }

        let tree = if let Some(class) = numbered {
            class.search(&(0..).zip(0..count).collect::<Vec<_>>(), &|class| branches[class])
        } else if is_searched {
            probe.search(&intervals, &|class| branches[class])
        } else {
            let test = |no, (class, &yes): (&Class, &S)| {
                let is = |key| match subject {
                    Subject::Strings(strings) => self.is_string(strings, probe.term, key as usize),
                    _ => probe.test(Operator::Eq, key),
                };
                S::conditional(
                    self.arena,
                    any(self.arena, class.keys.iter().copied().map(is)),
                    yes,
                    no,
                )
            };
            classes.iter().zip(&branches[..count - 1]).rfold(branches[count - 1], test)
        };
        if lets.is_empty() {
            return Ok(Some(tree));
        }
        S::under_lets(self, depth, &lets, tree).map(Some)
    }

    /// The least and the greatest key that a value may have.
    fn extent(&mut self, subject: &Subject) -> Outcome<(i128, i128)> {
        let size = match subject {
            Subject::Int => return Ok((i64::MIN.into(), i64::MAX.into())),
            Subject::Fin(size) => {
                let (size, _) = self.instantiate(*size)?;
                let size = self.checker.nbe.force(size)?;
                match self.read::<Term>(size).map(Term::view) {
                    Ok(TermView::Nat(size)) => size.to_u64(),
                    _ => None,
                }
            }
            Subject::Strings(strings) => Some(strings.count() as u64 + 1),
            Subject::LargeNat | Subject::Nat => None,
            Subject::Constructors(_, positions) => Some(positions.len() as u64),
        };
        Ok((0, size.map_or(u64::MAX.into(), |size| i128::from(size) - 1)))
    }

    /// The key of the value at `source`.
    fn probe(
        &mut self,
        matching: &Matching,
        subject: &Subject,
        source: Source<'a>,
    ) -> Outcome<Probe<'a>> {
        let (arena, term) = (self.arena, self.typed(source).0);
        let (term, number) = match subject {
            Subject::Int | Subject::Constructors(..) | Subject::Strings(_) => (term, Number::Int),
            Subject::LargeNat | Subject::Nat => (term, Number::Nat),
            Subject::Fin(size) => {
                let size = self.written(*size, self.tree.span(matching.whole))?;
                (self.builtin_call(Global::TO_NAT, [size, term]), Number::Nat)
            }
        };
        Ok(Probe { arena, term, number })
    }

    /// The position of the constructor of `scrutinee`, as an `Int`.
    fn position_of(&self, scrutinee: Term<'a>, family: Global) -> Term<'a> {
        let mut cases = Cases::new(scrutinee, family);
        let constructors = self.signature.data(family).map_or(&[][..], |data| data.constructors);
        for (position, &constructor) in (0..).zip(constructors) {
            let count = self.signature.constructor(constructor).map_or(0, |own| own.fields);
            let fields = vec![(Binder::new("_"), None); count];
            cases.arms.push(Arm::new(
                constructor,
                fields,
                self.arena.term(TermView::Int(position)),
            ));
        }
        cases.motive = Some((vec![Binder::new("z")], self.arena.ty(TypeView::Const(Global::INT))));
        Term::case(self.arena, &cases)
    }

    fn step_of(&self, subject: &Subject, key: i128) -> Step {
        match subject {
            Subject::Constructors(family, _) if let Some(data) = self.signature.data(*family) => {
                Step::Constructor(data.constructors[key as usize])
            }
            Subject::Strings(strings) => strings.step(key as usize),
            _ => Step::Literal(key),
        }
    }

    /// The rows that fit `class`, up to the first that fits all else: its own, and some that are `open`.
    fn rows_in(
        &mut self,
        matching: &mut Matching,
        rows: &[Row],
        position: usize,
        class: &Class,
        open: &[usize],
    ) -> Outcome<Vec<Row>> {
        let (mut own, mut open) = (class.rows.iter().peekable(), open.iter().peekable());
        let mut fitting = Vec::new();
        loop {
            let named = own.next_if(|(own, _)| open.peek().is_none_or(|open| own < open));
            let Some(&index) = named.map(|own| own.0).or_else(|| open.next()) else { break };
            let mut row = rows[index].clone();
            self.checker.nbe.spend(4 + row.patterns.len() + row.bindings.len())?;
            if let Some((_, alternatives)) = named {
                row.patterns[position].form = Form::Any;
                alternatives.iter().for_each(|&it| matching.alternatives.choose(&mut row, it));
            }
            if least_of(row.patterns[position].form).is_some_and(|least| least > class.keys[0]) {
                continue;
            }
            let fits_all = row.patterns.iter().all(|pattern| pattern.is_irrefutable());
            fitting.push(row);
            if fits_all {
                break;
            }
        }
        Ok(fitting)
    }

    /// `problem` with `rows`, where `step` is an example of what the column is.
    fn solve_rows<S: Branch<'a>>(
        &mut self,
        matching: &mut Matching,
        problem: &Problem<'a>,
        rows: Vec<Row>,
        (column, step): (usize, Option<Step>),
    ) -> Outcome<S> {
        let decided = matching.path.len();
        matching.path.extend(step.map(|step| Decision { column, step, fields: 0..0 }));
        let tree = self.solve(matching, Problem { rows, ..problem.clone() })?;
        matching.path.truncate(decided);
        Ok(tree)
    }
}

/// The `c` of `k + c`.
fn least_of(form: Form) -> Option<i128> {
    if let Form::Number(least, Some(_)) = form { Some(least.into()) } else { None }
}

/// The classes of `keys` in the order of their first rows, and the class of each key.
fn classes(
    keys: &BTreeMap<i128, Vec<(usize, Option<usize>)>>,
    rows: &[Row],
    position: usize,
) -> (Vec<Class>, Vec<usize>) {
    let mut bounds: Vec<_> =
        rows.iter().filter_map(|row| least_of(row.patterns[position].form)).collect();
    bounds.sort_unstable();
    let mut in_order: Vec<_> = keys.iter().enumerate().collect();
    in_order.sort_by_key(|(_, (_, named))| named[0]);
    let (mut classes, mut class_of) = (Vec::<Class>::new(), vec![0; keys.len()]);
    let mut numbers = FxHashMap::default();
    for (index, (&key, named)) in in_order {
        let fitting: Vec<_> = named.iter().map(|own| own.0).collect();
        let passed = bounds.partition_point(|&least| least <= key);
        class_of[index] = *numbers.entry((fitting, passed)).or_insert_with(|| {
            classes.push(Class::default());
            classes.len() - 1
        });
        let class = &mut classes[class_of[index]];
        class.keys.push(key);
        for &(row, alternative) in named {
            class.rows.entry(row).or_default().extend(alternative);
        }
    }
    (classes, class_of)
}
