//! Or-patterns. One becomes a row for each alternative, but only when its column is looked at.

use super::resolve::{Form, Pattern, Run, Table};
use super::{Matching, Row};
use crate::elaborator::Elaborator;
use crate::report::Outcome;
use lmd_surface::{Expr, ExprId, Name};
use rustc_hash::{FxHashMap, FxHashSet};

/// How many cases the or-patterns of one arm may multiply to, and still be split one by one.
const MOST_CASES: usize = 64;

/// The alternatives of all the or-patterns of a `match`.
#[derive(Default)]
pub(super) struct Alternatives {
    all: Vec<Alternative>,
    /// An alternative that a row has taken, and the row's choice before that. Gone once it is reached.
    choices: Vec<Option<(usize, Option<usize>)>>,
    /// For each arm, the names in its alternatives but the first.
    repeats: FxHashMap<usize, Vec<ExprId>>,
    /// The arms with more than [`MOST_CASES`].
    crowded: FxHashSet<usize>,
}

struct Alternative {
    written: ExprId,
    pattern: Pattern,
    is_reached: bool,
}

/// What the pattern of one arm has bound so far.
#[derive(Default)]
pub(super) struct Names {
    /// The first place of each name, which stands for it in every alternative, and whether it is bound.
    first: FxHashMap<Name, (ExprId, bool)>,
    bound: Vec<(Name, ExprId)>,
    repeats: Vec<ExprId>,
    /// The product of the numbers of alternatives of the or-patterns, if there is one.
    cases: Option<usize>,
}

impl Names {
    /// The first place of `name`, or `None` if it is bound already.
    pub(super) fn bind(&mut self, name: Name, expr: ExprId) -> Option<ExprId> {
        let (first, is_bound) = self.first.entry(name).or_insert((expr, false));
        self.bound.push((name, expr));
        self.repeats.extend((*first != expr).then_some(expr));
        (!std::mem::replace(is_bound, true)).then_some(*first)
    }

    fn set_bound(&mut self, names: &[(Name, ExprId)], is_bound: bool) {
        for (name, _) in names {
            self.first.entry(*name).and_modify(|own| own.1 = is_bound);
        }
    }
}

impl Alternatives {
    pub(super) fn count(&self) -> usize {
        self.all.len()
    }

    /// The alternatives of `pattern`, or else itself. None of them is an or-pattern.
    pub(super) fn of(&self, pattern: Pattern) -> impl Iterator<Item = Pattern> {
        self.numbered(pattern).map(|(_, pattern)| pattern)
    }

    /// The same, each with its number if it is an alternative.
    pub(super) fn numbered(
        &self,
        pattern: Pattern,
    ) -> impl Iterator<Item = (Option<usize>, Pattern)> {
        let (all, itself) = match pattern.form {
            Form::Or(all) => (all.range(), None),
            _ => (0..0, Some((None, pattern))),
        };
        all.map(|number| (Some(number), self.all[number].pattern)).chain(itself)
    }

    /// The alternatives from `first` on are those of `arm`.
    pub(super) fn end_arm(&mut self, arm: usize, first: usize, names: &mut Names) {
        let Some(cases) = names.cases else { return };
        self.repeats.insert(arm, std::mem::take(&mut names.repeats));
        if cases > MOST_CASES.max(self.all.len() - first) {
            self.crowded.insert(arm);
        }
    }

    pub(super) fn is_crowded(&self, arm: usize) -> bool {
        self.crowded.contains(&arm)
    }

    pub(super) fn choose(&mut self, row: &mut Row, alternative: usize) {
        self.choices.push(Some((alternative, row.choice)));
        row.choice = Some(self.choices.len() - 1);
    }

    /// `row` fits, and so does each alternative that it has taken.
    pub(super) fn reach(&mut self, row: &Row) {
        let mut choice = row.choice;
        while let Some((alternative, before)) = choice.and_then(|it| self.choices[it].take()) {
            (self.all[alternative].is_reached, choice) = (true, before);
        }
    }

    pub(super) fn unreached(&self) -> impl Iterator<Item = ExprId> {
        self.all.iter().filter(|it| !it.is_reached).map(|it| it.written)
    }
}

impl Elaborator<'_, '_> {
    /// Those of `p | (q | r)` are three, and any other pattern is its own.
    pub(super) fn written_alternatives(&self, expr: ExprId) -> Vec<ExprId> {
        let (mut pending, mut found) = (vec![expr], Vec::new());
        while let Some(expr) = pending.pop() {
            match self.tree[expr] {
                Expr::Alternatives(all) => pending.extend(self.tree[all].iter().rev()),
                _ => found.push(expr),
            }
        }
        found
    }

    /// Adds the alternatives of `expr` to the table, as `read` resolves them.
    pub(super) fn alternatives(
        &mut self,
        expr: ExprId,
        table: &mut Table,
        names: &mut Names,
        mut read: impl FnMut(&mut Self, ExprId, &mut Table, &mut Names) -> Outcome<Pattern>,
    ) -> Outcome<Run> {
        let (outside, before) = (names.bound.len(), names.cases.unwrap_or(1));
        let (mut own, mut first, mut cases) = (Vec::<Alternative>::new(), Vec::new(), 0usize);
        for written in self.written_alternatives(expr) {
            names.cases = None;
            let pattern = read(self, written, table, names)?;
            cases = cases.saturating_add(names.cases.unwrap_or(1));
            let bound = names.bound.split_off(outside);
            self.checker.nbe.spend(bound.len())?;
            names.set_bound(&bound, false);
            match own.first() {
                None => first = bound,
                Some(model) => {
                    self.require_names(&first, (written, &bound))?;
                    self.require_names(&bound, (model.written, &first))?;
                }
            }
            own.push(Alternative { written, pattern, is_reached: false });
        }
        names.set_bound(&first, true);
        names.bound.extend(first);
        names.cases = Some(before.saturating_mul(cases));
        let start = table.alternatives.count();
        table.alternatives.all.extend(own);
        Ok(Run { start, end: table.alternatives.count() })
    }

    fn require_names(
        &self,
        wanted: &[(Name, ExprId)],
        (alternative, bound): (ExprId, &[(Name, ExprId)]),
    ) -> Outcome<()> {
        let bound: FxHashSet<_> = bound.iter().map(|own| own.0).collect();
        let lacking = wanted.iter().find(|own| !bound.contains(&own.0));
        lacking.map_or(Ok(()), |own| Err(self.uneven_alternatives(own.1, alternative)))
    }

    /// Makes a row of each alternative at `position`, unless all of an or-pattern's can `stay`.
    pub(super) fn expand(
        &mut self,
        matching: &mut Matching,
        rows: &mut Vec<Row>,
        position: usize,
        stay: impl Fn(Pattern) -> bool,
    ) -> Outcome<()> {
        for row in std::mem::take(rows) {
            let pattern = row.patterns[position];
            let all = match pattern.form {
                Form::Or(all) if !matching.alternatives.of(pattern).all(&stay) => all,
                _ => {
                    rows.push(row);
                    continue;
                }
            };
            for alternative in all.range() {
                self.checker.nbe.spend(4 + row.patterns.len() + row.bindings.len())?;
                let mut own = row.clone();
                own.patterns[position] = matching.alternatives.all[alternative].pattern;
                matching.alternatives.choose(&mut own, alternative);
                rows.push(own);
            }
        }
        Ok(())
    }

    /// Tells an editor of the names in the later alternatives of `arm`, whose variables are in scope.
    pub(super) fn observe_alternatives(&mut self, matching: &Matching, arm: usize) {
        if self.observations.is_none() {
            return;
        }
        for &expr in matching.alternatives.repeats.get(&arm).into_iter().flatten() {
            if let Expr::Name(name) = self.tree[expr] {
                self.observe_name(name, self.tree.span(expr));
            }
        }
    }
}
