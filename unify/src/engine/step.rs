//! First-order unification of two values, with `k * ?n + p = q` and `~?c = M`.

use super::{Engine, Host, Nature, Open, Outcome};
use lmd_kernel::internal::{Metered, Outline, Solution, StageId, StageLevel, Value};
use rustc_hash::FxHashSet;
use smallvec::{SmallVec, smallvec};

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Tactic {
    /// Only what follows from the equation.
    Deduce,
    /// Two calls of one function, or two terms that are stuck alike, have equal parts. It stops at
    /// the first solution.
    Guess,
}

pub(super) enum Verdict {
    Holds,
    Clashes,
    Waits(Open),
}

type Pair = (Value, Value);

/// What one pair of values comes down to.
enum Step {
    Parts(SmallVec<[Pair; 3]>),
    Solved,
    Clash,
    Wait(Open),
}

/// An instantiated value.
struct Side {
    value: Value,
    outline: Outline,
    open: Open,
}

impl<'a, H: Host<'a>> Engine<'_, H> {
    pub(super) fn unify(
        &mut self,
        left: Value,
        right: Value,
        tactic: Tactic,
    ) -> Outcome<'a, H, Verdict> {
        let start = self.meter().steps();
        let (mut pending, mut blockers) = (vec![(left, right)], Open::new());
        let (mut seen, mut waits) = (FxHashSet::default(), false);
        while let Some(pair) = pending.pop() {
            let step = self
                .step(pair, tactic, &mut seen)
                .map_err(|failure| self.0.blame(failure, start))?;
            match (step, tactic) {
                (Step::Parts(parts), _) => pending.extend(parts.into_iter().rev()),
                (Step::Solved, Tactic::Guess) => break,
                (Step::Solved, _) | (Step::Clash, Tactic::Guess) => {}
                (Step::Clash, _) => return Ok(Verdict::Clashes),
                (Step::Wait(open), _) => {
                    waits = true;
                    blockers.extend(open);
                }
            }
        }
        Ok(if waits { Verdict::Waits(blockers) } else { Verdict::Holds })
    }

    fn step(
        &mut self,
        (left, right): Pair,
        tactic: Tactic,
        seen: &mut FxHashSet<Pair>,
    ) -> Outcome<'a, H, Step> {
        self.nbe().spend(4)?;
        if left == right {
            return Ok(Step::Parts(SmallVec::new()));
        }
        let (left, right) = (self.nbe().resolve(left)?, self.nbe().resolve(right)?);
        // No solution changes these forms, so a large type is not instantiated as a whole.
        if self.is_rigid(left) && self.is_rigid(right) {
            let is_new = seen.insert((left, right));
            return if is_new {
                self.decompose(left, right, None)
            } else {
                Ok(Step::Parts(SmallVec::new()))
            };
        }
        let (left, right) = (self.side(left)?, self.side(right)?);
        if left.open.is_empty() && right.open.is_empty() {
            let is_equal = self.nbe().equal(left.value, right.value)?;
            return Ok(if is_equal { Step::Parts(SmallVec::new()) } else { Step::Clash });
        }
        self.open_step(left, right, tactic)
    }

    fn side(&mut self, value: Value) -> Outcome<'a, H, Side> {
        let (value, open) = self.instantiate(value)?;
        let value = self.nbe().resolve(value)?;
        Ok(Side { value, outline: self.nbe().outline(value), open })
    }

    fn is_rigid(&mut self, value: Value) -> bool {
        let head = match self.nbe().outline(value) {
            Outline::Constructed => return true,
            Outline::Variable(stage) if stage.is_stage() => {
                let variables = self.nbe().stage_variables(stage.as_stage());
                return variables.into_iter().all(|a| {
                    let variable = self.stage_value(a);
                    self.0.unknowns().find(variable).is_none()
                });
            }
            Outline::Variable(head) => head,
            Outline::Code(stage) | Outline::Quote(stage) => self.stage_value(stage),
            _ => return false,
        };
        self.0.unknowns().find(head).is_none()
    }

    fn is_text(&mut self, probe: Value) -> bool {
        let unknowns = self.0.unknowns();
        unknowns.find(probe).is_some_and(|id| unknowns[id].nature == Nature::Text)
    }

    /// If the forms differ, that is a clash unless there are unknowns to `wait` for.
    fn decompose(&mut self, left: Value, right: Value, wait: Option<Open>) -> Outcome<'a, H, Step> {
        let parts = self.nbe().corresponding(left, right, None)?;
        Ok(parts.map(Step::Parts).or(wait.map(Step::Wait)).unwrap_or(Step::Clash))
    }

    fn open_step(&mut self, left: Side, right: Side, tactic: Tactic) -> Outcome<'a, H, Step> {
        let pair = (left.value, right.value);
        let open: Open = left.open.iter().chain(&right.open).copied().collect();
        let is_arithmetic = [left.outline, right.outline].contains(&Outline::Arithmetic);
        if left.value == right.value {
            return Ok(Step::Parts(SmallVec::new()));
        }
        if !is_arithmetic && self.assign_either(pair)? {
            return Ok(Step::Solved);
        }
        if left.value.is_stage() && right.value.is_stage() {
            return self.sequence_step(pair, open);
        }
        if tactic == Tactic::Guess
            && let Some(parts) = self.nbe().folded_parts(left.value, right.value)
            && !is_arithmetic
            && parts[0].0 == parts[0].1
        {
            return Ok(Step::Parts(parts));
        }
        // The side with the unknowns goes first: it may turn out not to need the other unfolded.
        let has_folded_unknowns =
            |side: &Side| side.outline == Outline::Folded && !side.open.is_empty();
        if has_folded_unknowns(&left) || has_folded_unknowns(&right) {
            return self.unfolding(pair, has_folded_unknowns(&left));
        }
        for (own, other) in [(&left, &right), (&right, &left)] {
            match own.outline {
                Outline::Splice(stage, code)
                    if let Some(id) = self.0.unknowns().unsolved(code)
                        && self.unknown_stage(stage).is_none()
                        && let quoted = self.nbe().quote(stage, other.value)
                        && self.assign(id, quoted)? =>
                {
                    return Ok(Step::Solved);
                }
                Outline::Code(stage) if self.unknown_stage(stage).is_some() => {
                    return self.stage_step(stage, other, pair, open);
                }
                _ => {}
            }
        }
        if is_arithmetic {
            return self.arithmetic_step(pair, open, tactic);
        }
        let is_flexible =
            [&left, &right].iter().any(|side| !side.open.is_empty() && !self.is_rigid(side.value));
        match (left.outline, right.outline) {
            _ if is_flexible && tactic == Tactic::Deduce => Ok(Step::Wait(open)),
            // The host will say what it is, and its arguments need not be those of the other side.
            (Outline::Variable(head), _) | (_, Outline::Variable(head)) if self.is_text(head) => {
                Ok(Step::Wait(open))
            }
            (Outline::Folded, _) | (_, Outline::Folded) => {
                self.unfolding(pair, left.outline == Outline::Folded)
            }
            _ => self.decompose(left.value, right.value, is_flexible.then_some(open)),
        }
    }

    fn unfolding(&mut self, (mut left, mut right): Pair, is_left: bool) -> Outcome<'a, H, Step> {
        let side = if is_left { &mut left } else { &mut right };
        *side = self.nbe().unfold(*side)?;
        Ok(Step::Parts(smallvec![(left, right)]))
    }

    /// Of two unknowns it solves the newer, whose reach is no shorter.
    fn assign_either(&mut self, (left, right): Pair) -> Outcome<'a, H, bool> {
        let mut candidates =
            [(self.0.unknowns().unsolved(left), right), (self.0.unknowns().unsolved(right), left)];
        candidates.sort_by_key(|candidate| std::cmp::Reverse(candidate.0));
        for (id, solution) in candidates {
            if let Some(id) = id
                && self.assign(id, solution)?
            {
                return Ok(true);
            }
        }
        Ok(false)
    }

    /// `Code ?a T` against `other`: `?a` is its outermost stage variable, or ε if it is not code.
    fn stage_step(
        &mut self,
        stage: StageLevel,
        other: &Side,
        pair: Pair,
        open: Open,
    ) -> Outcome<'a, H, Step> {
        let solution = match other.outline {
            Outline::Folded => return self.unfolding(pair, pair.0 == other.value),
            Outline::Code(same) if same == stage => return self.decompose(pair.0, pair.1, None),
            Outline::Code(variable) => self.stage_value(variable),
            // It may yet turn out to be code.
            Outline::Variable(_) | Outline::Stuck if !other.open.is_empty() => {
                return Ok(Step::Wait(open));
            }
            _ => StageId::EMPTY.value(),
        };
        let stage = self.stage_value(stage);
        Ok(if self.assign_either((stage, solution))? {
            Step::Parts(smallvec![pair])
        } else {
            Step::Wait(open)
        })
    }

    /// Two stages, of which one has an unknown among other variables. What they start or end with cancels.
    fn sequence_step(&mut self, (left, right): Pair, open: Open) -> Outcome<'a, H, Step> {
        let [xs, ys] = [left, right].map(|it| self.nbe().stage_variables(it.as_stage()));
        self.nbe().spend(xs.len() + ys.len())?;
        let (mut xs, mut ys) = (&xs[..], &ys[..]);
        while !xs.is_empty() && xs.first() == ys.first() {
            (xs, ys) = (&xs[1..], &ys[1..]);
        }
        while !xs.is_empty() && xs.last() == ys.last() {
            (xs, ys) = (&xs[..xs.len() - 1], &ys[..ys.len() - 1]);
        }
        let mut is_known = |a: &StageLevel| self.unknown_stage(*a).is_none();
        let differ = [(xs.first(), ys.first()), (xs.last(), ys.last())];
        if differ.into_iter().any(|(x, y)| x.into_iter().chain(y).all(&mut is_known)) {
            return Ok(Step::Clash);
        }
        let [left, right] = [xs, ys].map(|rest| {
            rest.iter().fold(StageId::EMPTY, |stage, &a| self.nbe().push_stage(stage, a)).value()
        });
        Ok(if self.assign_either((left, right))? { Step::Solved } else { Step::Wait(open) })
    }

    fn arithmetic_step(
        &mut self,
        (left, right): Pair,
        open: Open,
        tactic: Tactic,
    ) -> Outcome<'a, H, Step> {
        let probes: Vec<_> = open.iter().map(|&id| self.0.unknowns().probe(id)).collect();
        let reading = self.0.unknowns().reading();
        Ok(
            match self.0.checker().solve(
                [left, right],
                &probes,
                reading,
                tactic == Tactic::Guess,
            )? {
                Solution::Found(x, value) if !probes.contains(&x) => {
                    Step::Parts(smallvec![(x, value)])
                }
                Solution::Found(x, value) if self.assign_either((x, value))? => Step::Solved,
                Solution::Any => Step::Parts(SmallVec::new()),
                Solution::Impossible => Step::Clash,
                _ if self.assign_either((left, right))? => Step::Solved,
                _ => Step::Wait(open),
            },
        )
    }
}
