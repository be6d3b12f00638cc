//! The variables that change with a size, and binding them again.
//!
//! A variable of a later stage is passed quoted and used spliced. One of an earlier stage is left
//! alone, because a splice in a quoted branch runs whichever branch is taken.

use super::Lets;
use crate::binding::Parameter;
use crate::elaborator::{Elaborator, Site};
use crate::report::Outcome;
use lmd_kernel::internal::{Level, LocalKind, Origin, Reading, StageLevel, Value};
use lmd_kernel::{Binder, Number, Term, TermView};
use lmd_surface::ExprId;
use rustc_hash::{FxHashMap, FxHashSet};
use std::ops::RangeInclusive;

pub(crate) struct Dependence {
    /// The variables that are refined, outermost first.
    pub(crate) roots: Vec<Level>,
    /// No earlier variable changes.
    pub(crate) n: Level,
    pub(crate) variables: Vec<Dependent>,
    /// The `let`s to define again.
    definitions: Vec<Dependent>,
}

impl Dependence {
    /// Nothing is refined in a context of this size.
    pub(crate) fn none(depth: u32) -> Self {
        Dependence {
            roots: Vec::new(),
            n: Level(depth),
            variables: Vec::new(),
            definitions: Vec::new(),
        }
    }

    pub(crate) fn has_definitions(&self) -> bool {
        !self.definitions.is_empty()
    }
}

/// What the branches can refer to. Nothing else is bound again.
pub(crate) struct Needs<'n> {
    /// They are the expressions after the first of these, up to the last.
    pub(crate) text: RangeInclusive<ExprId>,
    pub(crate) live: &'n FxHashSet<Level>,
    pub(crate) expected: Value,
}

/// A variable as its name stands for it: under the splices of any earlier refinement.
pub(crate) struct Dependent {
    pub(crate) level: Level,
    ty: Value,
    /// The stages between the `if` and the variable.
    quotes: Vec<StageLevel>,
    definition: Option<Value>,
    /// Whether its type has unknowns, whose solutions could yet make it depend.
    is_open: bool,
}

type Definitions<'a> = Vec<(Binder<'a>, Term<'a>)>;

/// What variables of the `if`'s context stand for in one case, and terms that are generalized.
#[derive(Default)]
pub(crate) struct Replacements {
    pub(crate) variables: FxHashMap<Value, Value>,
    pub(crate) terms: Vec<(Value, Value)>,
}

impl Replacements {
    pub(super) fn of(variable: Value, value: Value) -> Self {
        Replacements { variables: FxHashMap::from_iter([(variable, value)]), terms: Vec::new() }
    }
}

/// For each size that has been tested, by its serial number, the variables that may depend on it and
/// the serial number up to which that is known. So a variable is looked at once for many `if`s.
pub(super) type Scans = FxHashMap<(u32, Lets), (Vec<Level>, u32)>;

impl<'a> Elaborator<'a, '_> {
    /// For a split of a `match`, which may also generalize `terms`.
    pub(crate) fn dependence_on(
        &mut self,
        roots: Vec<Level>,
        terms: &[Value],
        needs: &Needs,
    ) -> Outcome<Dependence> {
        self.dependence(roots, terms, Lets::Cheap, Some(needs))
    }

    /// Whether `term` occurs in the expected type, or in that of a variable which `needs` has and which can be bound again.
    pub(crate) fn matters(&mut self, term: Value, needs: &Needs) -> Outcome<bool> {
        Ok(self.occurs(term, needs.expected)?
            || !self.dependence_on(Vec::new(), &[term], needs)?.variables.is_empty())
    }

    pub(crate) fn occurs(&mut self, term: Value, value: Value) -> Outcome<bool> {
        let ((value, _), probe) = (self.instantiate(value)?, self.checker.nbe.probe());
        Ok(self.checker.abstracted(value, term, probe)?.is_some())
    }

    /// The variable of the context that `value` computes to, if it does so at little cost.
    pub(crate) fn as_variable(&mut self, value: Value) -> Option<Level> {
        self.checker.variable_within(value, 1 << 12)
    }

    pub(super) fn dependence(
        &mut self,
        mut roots: Vec<Level>,
        terms: &[Value],
        lets: Lets,
        needs: Option<&Needs>,
    ) -> Outcome<Dependence> {
        roots.sort_unstable();
        let mut first = self.depth();
        for &term in terms {
            let variables =
                self.mentions(term, Level(0))?.into_iter().filter_map(|it| self.as_variable(it));
            first = first.min(variables.max().map_or(0, |last| last.0 + 1));
        }
        if roots.is_empty() && terms.is_empty() {
            return Ok(Dependence::none(first));
        }
        let n = roots.first().map_or(Level(first), |&root| root.min(Level(first)));
        let mut candidates: Vec<_> = (first..self.depth()).map(Level).collect();
        self.checker.nbe.spend(candidates.len() / 4)?;
        for &root in &roots {
            self.scan(root, lets, &mut candidates)?;
        }
        candidates.sort_unstable();
        candidates.dedup();
        candidates
            .retain(|level| !(self.sites[level.0 as usize].superseded || roots.contains(level)));
        if let Some(needs) = needs {
            candidates = self.needed(candidates, n, needs)?;
        }
        let mut changing = roots.iter().map(|&root| self.value_at(root)).collect();
        let mut dependence = Dependence { n, roots, ..Dependence::none(0) };
        for level in candidates {
            match self
                .dependent(level, n, lets, (&changing, terms))?
                .filter(|dependent| !dependent.is_open)
            {
                Some(dependent) if dependent.definition.is_some() => {
                    dependence.definitions.push(dependent)
                }
                Some(dependent) => {
                    changing.insert(self.value_at(level));
                    dependence.variables.push(dependent);
                }
                None => {}
            }
        }
        Ok(dependence)
    }

    /// Adds the variables that may depend on `n` to `found`.
    fn scan(&mut self, n: Level, lets: Lets, found: &mut Vec<Level>) -> Outcome<()> {
        let key = (self.sites[n.0 as usize].serial, lets);
        let (mut candidates, seen) = self.refiner.scans.remove(&key).unwrap_or_default();
        let first_new = self.sites.partition_point(|site| site.serial <= seen.max(key.0)) as u32;
        candidates.truncate(candidates.partition_point(|level| level.0 < first_new));
        // Types are read with their `let`s unfolded, so they mention only parameters.
        let parameters = candidates
            .iter()
            .filter(|level| self.checker.locals()[level.0 as usize].kind == LocalKind::Parameter);
        let mut changing = parameters.chain([&n]).map(|&level| self.value_at(level)).collect();
        for level in (first_new..self.depth()).map(Level) {
            if self.dependent(level, n, lets, (&changing, &[]))?.is_some() {
                candidates.push(level);
                changing.insert(self.value_at(level));
            }
        }
        self.checker.nbe.spend(candidates.len() / 16)?;
        found.extend(&candidates);
        self.refiner
            .scans
            .insert(key, (candidates, self.sites.last().map_or(0, |site| site.serial)));
        Ok(())
    }

    /// Those of `candidates` that `needs` has, and those that their types mention.
    fn needed(
        &mut self,
        candidates: Vec<Level>,
        first: Level,
        needs: &Needs,
    ) -> Outcome<Vec<Level>> {
        let (mut mentioned, mut needed) = (FxHashSet::default(), Vec::new());
        if !candidates.is_empty() {
            mentioned.extend(self.mentions(needs.expected, first)?);
        }
        for level in candidates.into_iter().rev() {
            let local = self.checker.locals()[level.0 as usize];
            if self.is_named_in(level, &needs.text)
                || needs.live.contains(&level)
                || self.sites[level.0 as usize].outlet.is_some()
                || mentioned.contains(&local.value)
            {
                let (ty, _) = self.instantiate(local.ty)?;
                mentioned.extend(self.mentions(ty, first)?);
                if self.sites[level.0 as usize].is_cheap {
                    mentioned.extend(self.mentions(local.value, first)?);
                }
                needed.push(level);
            }
        }
        needed.reverse();
        Ok(needed)
    }

    /// Whether an expression of `text`, after its first, may refer to the variable at `level`.
    pub(crate) fn is_named_in(&mut self, level: Level, text: &RangeInclusive<ExprId>) -> bool {
        let Some(name) =
            self.sites[level.0 as usize].name.filter(|&name| self.nearest(name) == Some(level.0))
        else {
            return false;
        };
        let uses = self.refiner.uses.get_or_insert_with(|| {
            let mut uses = FxHashMap::<_, Vec<_>>::default();
            self.tree.uses().for_each(|(name, expr)| uses.entry(name).or_default().push(expr));
            uses
        });
        uses.get(&name)
            .and_then(|uses| uses.get(uses.partition_point(|expr| expr <= text.start())))
            .is_some_and(|expr| expr <= text.end())
    }

    /// The dependent variables, as the arguments of the `match` that binds them again.
    pub(super) fn dependent_arguments(&self, dependence: &Dependence) -> Vec<Term<'a>> {
        let splice = |term, stage: &StageLevel| {
            self.arena.term(TermView::Splice(self.checker.stage_index(*stage), term))
        };
        let quote = |term, stage: &StageLevel| {
            self.arena.term(TermView::Quote(self.checker.stage_index(*stage), term))
        };
        let argument = |Dependent { level, quotes, .. }: &Dependent| {
            let variable = self.arena.term(TermView::Var(self.checker.index(*level)));
            quotes
                .iter()
                .rfold(self.sites[level.0 as usize].splices.iter().fold(variable, splice), quote)
        };
        dependence.variables.iter().map(argument).collect()
    }

    /// `whole` applied to those.
    pub(crate) fn with_dependents(&self, whole: Term<'a>, dependence: &Dependence) -> Term<'a> {
        let arguments = self.dependent_arguments(dependence).into_iter();
        arguments
            .fold(whole, |function, argument| self.arena.term(TermView::App(function, argument)))
    }

    pub(crate) fn value_at(&self, level: Level) -> Value {
        self.checker.locals()[level.0 as usize].value
    }

    fn dependent(
        &mut self,
        level: Level,
        n: Level,
        lets: Lets,
        (changing, terms): (&FxHashSet<Value>, &[Value]),
    ) -> Outcome<Option<Dependent>> {
        self.checker.nbe.spend(1)?;
        let (local, (ty, declared)) =
            (self.checker.locals()[level.0 as usize], self.declaration(level)?);
        let outermost = self.outermost(ty)?;
        let is_defined = local.kind == LocalKind::Definition
            && (self.sites[level.0 as usize].is_cheap
                || (lets, outermost) == (Lets::Sizes, Value::NAT));
        if !is_defined
            && matches!(
                outermost,
                Value::STAR | Value::INT | Value::NAT | Value::FLOAT | Value::BOOL | Value::STRING
            )
        {
            return Ok(None);
        }
        let Some(quotes) = self.checker.nbe.stage_after(self.checker.stage(), declared) else {
            return Ok(None);
        };
        let (ty, open) = self.instantiate(ty)?;
        let splices = self.sites[level.0 as usize].splices.clone();
        let definition = is_defined.then(|| self.spliced(&splices, local.value)).transpose()?;
        let mut depends = !open.is_empty()
            || self
                .mentions(definition.unwrap_or(ty), n)?
                .iter()
                .any(|variable| changing.contains(variable));
        for &term in terms {
            depends = depends || self.occurs(term, definition.unwrap_or(ty))?;
        }
        Ok(depends.then(|| Dependent {
            level,
            ty,
            quotes: quotes.to_vec(),
            definition,
            is_open: !open.is_empty(),
        }))
    }

    /// The variables of `value` from `first` on, which a later `let` may hide.
    pub(crate) fn mentions(&mut self, value: Value, first: Level) -> Outcome<Vec<Value>> {
        Ok(self.checker.strangers(value, Reading::UNSTAGED, first.0)?)
    }

    /// A variable that is not refined for its stage, although its type mentions `n`.
    pub(super) fn left_alone(&mut self, n: Level) -> Outcome<Option<Level>> {
        const NEAREST: usize = 64;
        for level in (n.0 + 1..self.depth()).map(Level).rev().take(NEAREST) {
            let (ty, declared) = self.declaration(level)?;
            if self.checker.nbe.stage_after(self.checker.stage(), declared).is_none()
                && self.mentions(ty, n)?.contains(&self.value_at(n))
            {
                return Ok(Some(level));
            }
        }
        Ok(None)
    }

    /// `value`, with the terms and the variables from `first` on replaced.
    pub(crate) fn replaced(
        &mut self,
        value: Value,
        first: Level,
        replacements: &Replacements,
    ) -> Outcome<Value> {
        let ((mut value, _), mut probes) = (self.instantiate(value)?, FxHashMap::default());
        for &(term, new) in &replacements.terms {
            let probe = self.checker.nbe.probe();
            value = self.checker.abstracted(value, term, probe)?.unwrap_or(value);
            probes.insert(probe, new);
        }
        let pair = |old| {
            (old, replacements.variables.get(&old).or(probes.get(&old)).copied().unwrap_or(old))
        };
        let pairs: Vec<_> = self.mentions(value, first)?.into_iter().map(pair).collect();
        Ok(self.checker.substitute(value, &pairs, Reading::UNSTAGED.unfolding_from(first))?)
    }

    /// Binds the dependent variables again, given `replacements` for the roots, and adds them to those.
    pub(crate) fn rebind(
        &mut self,
        dependence: &Dependence,
        replacements: &mut Replacements,
    ) -> Outcome<Vec<Parameter<'a>>> {
        let mut parameters = Vec::new();
        for dependent in &dependence.variables {
            let ty = self.type_again(dependent, dependence.n, replacements)?;
            let (binder, site) = self.name_again(dependent.level, &dependent.quotes);
            parameters.push(Parameter { binder, ty: Some(self.read(ty)?) });
            let variable = self.assume(binder, site, ty);
            let variable = self.spliced(&dependent.quotes, variable)?;
            let splices = self.sites[dependent.level.0 as usize].splices.clone();
            replacements
                .variables
                .insert(self.value_at(dependent.level), self.quoted(&splices, variable));
        }
        Ok(parameters)
    }

    /// Defines `roots` and the `let`s that depend on them again. Returns those, and their old levels.
    pub(crate) fn redefine(
        &mut self,
        dependence: &Dependence,
        roots: &[Level],
        replacements: &Replacements,
    ) -> Outcome<(Definitions<'a>, Vec<Level>)> {
        let (n, mut again) = (dependence.n, Vec::new());
        for &root in roots {
            let (ty, _) = self.instantiate(self.checker.locals()[root.0 as usize].ty)?;
            again.push((
                root,
                &[][..],
                self.replaced(ty, n, replacements)?,
                replacements.variables[&self.value_at(root)],
            ));
        }
        for dependent in &dependence.definitions {
            if let Some((ty, value)) = self.definition_again(dependent, n, replacements)? {
                again.push((dependent.level, &dependent.quotes, ty, value));
            }
        }
        let (mut lets, levels) =
            (Vec::new(), again.iter().map(|definition| definition.0).collect());
        for (level, quotes, ty, value) in again {
            let (binder, site) = self.name_again(level, quotes);
            let value: Term = self.written(value, site.span)?;
            if let TermView::Hole(_) = value.view() {
                self.open_let();
            }
            self.define(binder, site, ty, value);
            lets.push((binder.with_origin(Origin::Rebuilds), value));
        }
        Ok((lets, levels))
    }

    /// Whether each `let` would still have its type. A term may have been computed away in that, and not in its value's.
    pub(crate) fn lets_survive(
        &mut self,
        dependence: &Dependence,
        replacements: &Replacements,
    ) -> Outcome<bool> {
        if replacements.terms.is_empty() {
            return Ok(true);
        }
        for dependent in &dependence.definitions {
            if let Some((ty, value)) =
                self.definition_again(dependent, dependence.n, replacements)?
                && let [(ty, of_type), (value, of_value)] =
                    [self.instantiate(ty)?, self.instantiate(value)?]
                && of_type.is_empty()
                && of_value.is_empty()
                && self.declarable(value, ty)?.is_none()
            {
                return Ok(false);
            }
        }
        Ok(true)
    }

    /// The new type and value of a `let`.
    fn definition_again(
        &mut self,
        dependent: &Dependent,
        n: Level,
        replacements: &Replacements,
    ) -> Outcome<Option<(Value, Value)>> {
        let Some(value) = dependent.definition else { return Ok(None) };
        let (ty, value) =
            (self.type_again(dependent, n, replacements)?, self.replaced(value, n, replacements)?);
        Ok(Some((ty, self.quoted(&dependent.quotes, value))))
    }

    fn spliced(&mut self, stages: &[StageLevel], code: Value) -> Outcome<Value> {
        Ok(stages.iter().try_fold(code, |code, &stage| self.checker.nbe.splice(stage, code))?)
    }

    fn quoted(&mut self, stages: &[StageLevel], body: Value) -> Value {
        stages.iter().rfold(body, |body, &stage| self.checker.nbe.quote(stage, body))
    }

    /// The new type of a dependent, as seen from the stage of the `if`.
    fn type_again(
        &mut self,
        dependent: &Dependent,
        n: Level,
        replacements: &Replacements,
    ) -> Outcome<Value> {
        let ty = self.replaced(dependent.ty, n, replacements)?;
        Ok(dependent.quotes.iter().rfold(ty, |ty, &stage| self.checker.nbe.code(stage, ty)))
    }

    /// A new variable that takes over the name of the one at `level`, and is used spliced.
    fn name_again(&mut self, level: Level, splices: &[StageLevel]) -> (Binder<'a>, Site) {
        let Site { name, span, outlet, .. } = self.sites[level.0 as usize];
        let name = name.filter(|_| self.is_visible(level.0));
        let binder = self.checker.locals()[level.0 as usize].binder.implicit(false);
        (binder, Site { name, span, outlet, splices: splices.to_vec(), ..Site::default() })
    }

    pub(crate) fn supersede(&mut self, dependence: &Dependence, superseded: bool) {
        for dependent in dependence.variables.iter().chain(&dependence.definitions) {
            self.sites[dependent.level.0 as usize].superseded = superseded;
        }
    }

    /// Whether `term` is a parameter or a little arithmetic on `Nat` ones, or on `let`s like it.
    pub(crate) fn is_cheap(&self, term: Term<'a>) -> bool {
        const MAX_NODES: usize = 64;
        let mut pending: smallvec::SmallVec<[Term<'a>; 4]> = smallvec::smallvec![term];
        for _ in 0..MAX_NODES {
            match pending.pop().map(Term::view) {
                None => return true,
                Some(TermView::Nat(_)) => {}
                Some(
                    TermView::Csp(_, body) | TermView::Quote(_, body) | TermView::Splice(_, body),
                ) => pending.push(body),
                Some(TermView::Binary(_, Number::Nat, left, right)) => {
                    pending.extend([left, right])
                }
                Some(TermView::Var(index)) => {
                    let level = (self.depth() - 1 - index.0) as usize;
                    if self.checker.locals()[level].kind == LocalKind::Definition
                        && !self.sites[level].is_cheap
                    {
                        return false;
                    }
                }
                Some(_) => return false,
            }
        }
        false
    }
}
