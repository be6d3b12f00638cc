//! Substitution, weakening and agreement, by the kernel's checker.

use crate::harness::{Case, Outcome, ensure, every_form, for_all, unless_corner};
use lmd_kernel::{Global, StageIndex, Term, TypeView};
use lmd_reference::Judgment;
use lmd_reference::internal::Argument;

/// A substitution that can be made in the judgments of one context.
pub enum Substitution<'a> {
    /// For the variable at this level.
    Term(usize, Term<'a>),
    /// The same, once there are two more stage variables at the start of the context.
    Stage(usize, Vec<StageIndex>),
}

impl<'a> Substitution<'a> {
    pub fn apply(&self, judgment: &Judgment<'a>, case: &Case<'a>) -> Outcome<Judgment<'a>> {
        let limits = &case.limits;
        Ok(match self {
            Self::Term(level, term) => {
                judgment.substitute(*level, Argument::Term(*term), limits)?
            }
            Self::Stage(level, stage) => {
                let wider = judgment.weaken(0, None, limits)?.weaken(0, None, limits)?;
                wider.substitute(*level, Argument::Stage(stage), limits)?
            }
        })
    }
}

impl<'a> Case<'a> {
    fn levels(&self, of_terms: bool) -> Vec<usize> {
        let sorts = self.judgment.term_variables();
        (0..sorts.len()).filter(|&level| sorts[level] == of_terms).collect()
    }

    /// One for each term variable of the context.
    pub fn term_substitutions(&self) -> Outcome<Vec<Substitution<'a>>> {
        let substitution = |level| {
            Ok(Substitution::Term(level, self.sample.inhabit(&self.judgment, Some(level), 4)?))
        };
        self.levels(true).into_iter().map(substitution).collect()
    }

    /// One for each stage variable of the context, by a stage of length 0 to 3.
    pub fn stage_substitutions(&mut self) -> Vec<Substitution<'a>> {
        let (levels, mut available) = (self.levels(false), vec![0, 1]);
        let substitution = |level: usize| {
            let (level, length) = (level + 2, self.random.below(4));
            let variable = |_| StageIndex((level - 1 - self.random.one_of(&available)) as u32);
            let stage = (0..length).map(variable).collect();
            available.push(level);
            Substitution::Stage(level, stage)
        };
        levels.into_iter().map(substitution).collect()
    }
}

fn keep_the_judgment<'a>(case: &mut Case<'a>, substitutions: Vec<Substitution<'a>>) -> Outcome {
    for substitution in substitutions {
        let instance = substitution.apply(&case.judgment, case)?;
        case.check(&instance)?;
        case.note("substituted");
    }
    Ok(())
}

#[test]
fn term_substitution() {
    for_all(every_form(), |case| keep_the_judgment(case, case.term_substitutions()?))
        .require(&[("substituted", 70.0)]);
}

#[test]
fn stage_substitution() {
    let tally = for_all(every_form(), |case| {
        let substitutions = case.stage_substitutions();
        keep_the_judgment(case, substitutions)
    });
    tally.require(&[("substituted", 95.0)]);
}

#[test]
fn weakening() {
    for_all(every_form(), |case| {
        let level = case.random.below(case.judgment.term_variables().len() + 1);
        let ty = case.random.chance(50).then(|| case.arena.ty(TypeView::Const(Global::NAT)));
        case.check(&case.judgment.weaken(level, ty, &case.limits)?).map(drop)
    });
}

/// The type that the kernel infers is well formed, and is the one that the term was made for.
#[test]
fn agreement() {
    for_all(every_form(), |case| {
        let Case { judgment, limits, .. } = &*case;
        let context = judgment.context();
        let inferred = unless_corner(context.infer(judgment.term(), limits)?.ty(limits))?.syntax();
        let found = context.check_type(inferred, limits)?;
        let expected = context.check_type(judgment.ty(), limits)?;
        ensure!(expected.equivalent(&found, limits)?.holds(), "the kernel infers {found}");
        let agrees = judgment.convertible(inferred.into(), judgment.ty().into(), limits)?;
        ensure!(agrees, "to the reference, {found} is another type");
        let normal = unless_corner(found.normalize(limits))?.syntax();
        context.check(judgment.term(), normal, limits)?;
        Ok(())
    });
}
