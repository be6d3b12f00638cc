//! The variables that change with a size, and binding them again.
//!
//! A variable of a later stage is passed quoted and used spliced. One of an earlier stage is left
//! alone, because a splice in a quoted branch runs whichever branch is taken.

use super::Lets;
use crate::binding::Parameter;
use crate::elaborator::{Elaborator, Site};
use crate::report::Outcome;
use lmd_kernel::internal::{Level, LocalKind, Reading, StageLevel, Value};
use lmd_kernel::{Binder, Number, Term, TermView};
use rustc_hash::{FxHashMap, FxHashSet};

pub(super) struct Dependence {
    pub(super) n: Level,
    pub(super) variables: Vec<Dependent>,
    /// The `let`s to define again.
    pub(super) definitions: Vec<Dependent>,
}

/// A variable as its name stands for it: under the splices of any earlier refinement.
pub(super) struct Dependent {
    pub(super) level: Level,
    ty: Value,
    /// The stages between the `if` and the variable.
    pub(super) quotes: Vec<StageLevel>,
    definition: Option<Value>,
}

/// What each variable of the `if`'s context stands for in one case.
pub(super) type Replacements = FxHashMap<Value, Value>;

/// For each size that has been tested, by its serial number, the variables that may depend on it and
/// the serial number up to which that is known. So a variable is looked at once for many `if`s.
pub(super) type Scans = FxHashMap<(u32, Lets), (Vec<Level>, u32)>;

impl<'a> Elaborator<'a, '_> {
    pub(super) fn dependence(&mut self, n: Level, lets: Lets) -> Outcome<Dependence> {
        let key = (self.sites[n.0 as usize].serial, lets);
        let (mut candidates, seen) = self.refiner.scans.remove(&key).unwrap_or_default();
        let first_new = self.sites.partition_point(|site| site.serial <= seen.max(key.0)) as u32;
        candidates.truncate(candidates.partition_point(|level| level.0 < first_new));
        let mut changing: FxHashSet<_> =
            [n].iter().chain(&candidates).map(|&level| self.value_at(level)).collect();
        for level in (first_new..self.depth()).map(Level) {
            if self.dependent(level, n, lets, &changing)?.is_some() {
                candidates.push(level);
                changing.insert(self.value_at(level));
            }
        }
        let mut dependence = Dependence { n, variables: Vec::new(), definitions: Vec::new() };
        let mut changing = FxHashSet::from_iter([self.value_at(n)]);
        for &level in &candidates {
            match self.dependent(level, n, lets, &changing)? {
                _ if self.sites[level.0 as usize].superseded => {}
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
        // A solution can yet make a type mention the size.
        if !self.unknowns.are_about() {
            self.refiner
                .scans
                .insert(key, (candidates, self.sites.last().map_or(0, |site| site.serial)));
        }
        Ok(dependence)
    }

    pub(super) fn value_at(&self, level: Level) -> Value {
        self.checker.locals()[level.0 as usize].value
    }

    fn dependent(
        &mut self,
        level: Level,
        n: Level,
        lets: Lets,
        changing: &FxHashSet<Value>,
    ) -> Outcome<Option<Dependent>> {
        self.checker.nbe.spend(1)?;
        let (local, (ty, declared)) =
            (self.checker.locals()[level.0 as usize], self.declaration(level)?);
        let outermost = self.outermost(ty)?;
        let is_defined = local.kind == LocalKind::Definition
            && (self.sites[level.0 as usize].is_cheap
                || (lets, outermost) == (Lets::Sizes, Value::NAT));
        if !is_defined && matches!(outermost, Value::STAR | Value::INT | Value::NAT | Value::BOOL) {
            return Ok(None);
        }
        let Some(quotes) = self.checker.nbe.stage_after(self.checker.stage(), declared) else {
            return Ok(None);
        };
        let (ty, open) = self.instantiate(ty)?;
        let splices = self.sites[level.0 as usize].splices.clone();
        let definition = is_defined.then(|| self.spliced(&splices, local.value)).transpose()?;
        let depends = open.is_empty()
            && self
                .mentions(definition.unwrap_or(ty), n)?
                .iter()
                .any(|variable| changing.contains(variable));
        Ok(depends.then(|| Dependent { level, ty, quotes: quotes.to_vec(), definition }))
    }

    /// The variables of `value` from `first` on, which a later `let` may hide.
    pub(super) fn mentions(&mut self, value: Value, first: Level) -> Outcome<Vec<Value>> {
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

    /// `value`, with the variables from `first` on replaced.
    pub(super) fn replaced(
        &mut self,
        value: Value,
        first: Level,
        replacements: &Replacements,
    ) -> Outcome<Value> {
        let pair = |variable| (variable, replacements.get(&variable).copied().unwrap_or(variable));
        let pairs: Vec<_> = self.mentions(value, first)?.into_iter().map(pair).collect();
        Ok(self.checker.substitute(value, &pairs, Reading::UNSTAGED.unfolding_from(first))?)
    }

    /// Binds the dependent variables again, with `size` for `n`.
    pub(super) fn rebind(
        &mut self,
        dependence: &Dependence,
        size: Value,
    ) -> Outcome<(Vec<Parameter<'a>>, Replacements)> {
        let mut replacements = Replacements::from_iter([(self.value_at(dependence.n), size)]);
        let mut parameters = Vec::new();
        for dependent in &dependence.variables {
            let ty = self.type_again(dependent, dependence.n, &replacements)?;
            let (binder, site) = self.name_again(dependent.level, &dependent.quotes);
            parameters.push(Parameter { binder, ty: Some(self.read(ty)?) });
            let variable = self.assume(binder, site, ty);
            let variable = self.spliced(&dependent.quotes, variable)?;
            let splices = self.sites[dependent.level.0 as usize].splices.clone();
            replacements.insert(self.value_at(dependent.level), self.quoted(&splices, variable));
        }
        Ok((parameters, replacements))
    }

    /// Defines `n` and the `let`s that depend on it again.
    pub(super) fn redefine(
        &mut self,
        dependence: &Dependence,
        replacements: &Replacements,
    ) -> Outcome<Vec<(Binder<'a>, Term<'a>)>> {
        let n = dependence.n;
        let mut again = vec![(n, &[][..], Value::NAT, replacements[&self.value_at(n)])];
        for dependent in &dependence.definitions {
            let Some(value) = dependent.definition else { continue };
            let (ty, value) = (
                self.type_again(dependent, n, replacements)?,
                self.replaced(value, n, replacements)?,
            );
            again.push((
                dependent.level,
                &dependent.quotes,
                ty,
                self.quoted(&dependent.quotes, value),
            ));
        }
        let mut lets = Vec::new();
        for (level, quotes, ty, value) in again {
            let ((binder, site), value) = (self.name_again(level, quotes), self.read(value)?);
            self.define(binder, site, ty, value);
            lets.push((binder, value));
        }
        Ok(lets)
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
        let Site { name, span, .. } = self.sites[level.0 as usize];
        let name = name.filter(|_| self.is_visible(level.0));
        let binder = self.checker.locals()[level.0 as usize].binder.implicit(false);
        (binder, Site { name, span, splices: splices.to_vec(), ..Site::default() })
    }

    pub(super) fn supersede(&mut self, dependence: &Dependence, superseded: bool) {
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
