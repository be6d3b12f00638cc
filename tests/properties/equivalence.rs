//! Normalization by evaluation and the two equivalences, against normal forms by reduction.

use crate::damage::Damage;
use crate::harness::{Case, Outcome, ensure, every_form, for_all, unless_corner};
use crate::lemmas::Substitution;
use lmd_kernel::{ErrorKind, Term};
use lmd_reference::Judgment;

#[test]
fn nbe_gives_the_normal_form_of_the_reference() {
    for_all(every_form(), |case| {
        let Case { judgment, limits, .. } = &*case;
        let expected = unless_corner(judgment.normalize(limits))?;
        let found = unless_corner(case.check(judgment)?.normalize(limits))?;
        ensure!(expected.matches(found.syntax(), limits)?, "NbE gives {found}\nfor {expected:?}");
        let rechecked = judgment.context().check(found.syntax(), judgment.ty(), limits)?;
        let again = unless_corner(rechecked.normalize(limits))?;
        ensure!(again.syntax() == found.syntax(), "{found} normalizes further, to {again}");
        Ok(())
    });
}

impl<'a> Case<'a> {
    /// A term of the same type: a reduct, a near miss, or one that has nothing to do with it.
    pub fn rival(&mut self) -> Outcome<Judgment<'a>> {
        let (judgment, limits) = (self.judgment.clone(), self.limits.clone());
        let near = match self.random.below(8) {
            0 => return Ok(judgment.with_term(self.sample.inhabit(&judgment, None, 3)?, &limits)?),
            1 | 2 => return self.any_reduct(&judgment, 12),
            3 | 4 => judgment.clone(),
            _ => unless_corner(judgment.normalize(&limits))?,
        };
        for damage in [Damage::Distribute, Damage::Tweak, Damage::Tweak, Damage::Scramble] {
            if let Some(changed) = self.damaged(near.term(), damage)
                && let Ok(rival) = judgment.with_term(changed.term(), &limits)
            {
                return Ok(rival);
            }
        }
        Ok(judgment.with_term(self.sample.inhabit(&judgment, None, 3)?, &limits)?)
    }

    /// What the kernel says of `M ≡ other`, in the context and at the type of `judgment`.
    fn is_equivalent(&self, judgment: &Judgment<'a>, other: Term<'a>) -> Outcome<bool> {
        let other = judgment.context().check(other, judgment.ty(), &self.limits)?;
        Ok(self.check(judgment)?.equivalent(&other, &self.limits)?.holds())
    }
}

/// The same holds of conversion and the normal forms without `%`. Equivalent implies convertible.
#[test]
fn terms_are_equivalent_exactly_when_their_normal_forms_agree() {
    let tally = for_all(every_form(), |case| {
        let (left, right, limits) = (case.judgment.clone(), case.rival()?, &case.limits);
        let normal = |judgment| unless_corner(Judgment::normalize(judgment, limits));
        let agree = normal(&left)?.matches(normal(&right)?.term(), limits)?;
        let (ours, theirs) = (case.check(&left)?, case.check(&right)?);
        let equivalent = ours.equivalent(&theirs, limits)?.holds();
        ensure!(equivalent == agree, "the kernel says {equivalent} of ≡ with {theirs}");

        let read_back = |term| unless_corner(lmd_kernel::Checked::<Term>::normalize(term, limits));
        let same_syntax = read_back(&ours)?.syntax() == read_back(&theirs)?.syntax();
        ensure!(same_syntax == agree, "NbE's normal forms are not canonical for {theirs}");

        let agree = left.convertible(left.term().into(), right.term().into(), limits)?;
        let convertible = theirs.convertible(&ours, limits)?.holds();
        ensure!(convertible == agree, "the kernel says {convertible} of conversion with {theirs}");
        ensure!(convertible || !equivalent, "it is equivalent, not convertible, to {theirs}");
        case.note(match (equivalent, convertible) {
            (true, _) => "equivalent",
            (false, true) => "only convertible",
            (false, false) => "different",
        });
        Ok(())
    });
    tally.require(&[("equivalent", 25.0), ("only convertible", 0.5), ("different", 25.0)]);
}

/// T-Conv accepts a term at another type exactly when the types are convertible.
#[test]
fn types_are_convertible_exactly_when_their_normal_forms_agree() {
    let tally = for_all(every_form(), |case| {
        let (judgment, limits) = (case.judgment.clone(), case.limits.clone());
        let (context, ty) = (judgment.context(), judgment.ty());
        for damage in [Damage::Distribute, Damage::Tweak, Damage::Tweak, Damage::Scramble] {
            let Some(other) = case.damaged(ty, damage) else { continue };
            let Ok(other) = context.check_type(other.ty(), &limits) else { continue };
            let agree = judgment.convertible(ty.into(), other.syntax().into(), &limits)?;
            let equal = context.check_type(ty, &limits)?.equivalent(&other, &limits)?.holds();
            ensure!(equal == agree, "the kernel says {equal} of {other}");
            let accepted = match context.check(judgment.term(), other.syntax(), &limits) {
                Err(error) if error.kind() == ErrorKind::Type => false,
                outcome => outcome.map(|_| true)?,
            };
            ensure!(accepted == agree, "the checker says {accepted} of the type {other}");
            case.note(if agree { "convertible" } else { "different" });
        }
        Ok(())
    });
    tally.require(&[("convertible", 15.0), ("different", 40.0)]);
}

/// If `N ≡ N'` then `M[x ↦ N] ≡ M[x ↦ N']`, where `M` stands for any surroundings.
#[test]
fn equivalence_is_a_congruence() {
    let tally = for_all(every_form(), |case| {
        let judgment = case.judgment.clone();
        for substitution in case.term_substitutions()? {
            let Substitution::Term(level, term) = substitution else { continue };
            let argument = judgment.of_variable(level, term, &case.limits)?;
            let reduct = case.any_reduct(&argument, 8)?.term();
            ensure!(case.is_equivalent(&argument, reduct)?, "a reduct of {argument:?} differs");
            let left = substitution.apply(&judgment, case)?;
            let right = Substitution::Term(level, reduct).apply(&judgment, case)?;
            ensure!(case.is_equivalent(&left, right.term())?, "{left:?}\ndiffers from {right:?}");
            if left.term() != right.term() {
                case.note("distinct instances");
            }
        }
        Ok(())
    });
    tally.require(&[("distinct instances", 15.0)]);
}

#[test]
fn equivalence_is_stable_under_both_substitutions() {
    let tally = for_all(every_form(), |case| {
        let (left, right) = (case.judgment.clone(), case.rival()?);
        let right = match case.is_equivalent(&left, right.term())? {
            true => right,
            false => unless_corner(left.normalize(&case.limits))?,
        };
        let (terms, stages) = (case.term_substitutions()?, case.stage_substitutions());
        for (substitutions, label) in [(terms, "a term"), (stages, "a stage")] {
            if substitutions.is_empty() {
                continue;
            }
            let substitution = &substitutions[case.random.below(substitutions.len())];
            let (left, right) =
                (substitution.apply(&left, case)?, substitution.apply(&right, case)?);
            ensure!(case.is_equivalent(&left, right.term())?, "{left:?}\ndiffers from {right:?}");
            case.note(label);
        }
        Ok(())
    });
    tally.require(&[("a term", 70.0), ("a stage", 90.0)]);
}
