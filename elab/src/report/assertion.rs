//! A false `#assert`.

use super::{Code, Report, show::cut};
use crate::{Classified, Printer};
use lmd_kernel::internal::{Checker, Equality, Reading, Value};
use lmd_kernel::{Arena, Error, Limits, Signature};
use lmd_surface::Style;

/// The report for two checked sides that were asserted to be `equal`, or not, wrongly.
pub fn false_assertion<'a>(
    arena: &'a Arena<'a>,
    signature: &Signature,
    limits: &Limits,
    (left, equal, right): (Classified<'a>, bool, Classified<'a>),
) -> Report {
    if !equal {
        return Report::new(Code::Assert, None, "the two sides are equivalent");
    }
    let are_terms = matches!(left, Classified::Term(_));
    let equality = if are_terms { Equality::Equivalence } else { Equality::Conversion };
    let checker = &mut Checker::with_equality(arena, signature, limits, equality);
    let show = |checker: &mut Checker<'a>, value: Value, is_term: bool| -> Result<String, Error> {
        let names = checker.locals().iter().map(|local| local.binder.name());
        let printer = Printer::new(arena, signature, limits, Style::default()).under(names);
        Ok(cut(&match is_term {
            true => printer.cut_term(checker.read_back(value, Reading::UNSTAGED)?),
            false => printer.cut_type(checker.read_back(value, Reading::UNSTAGED)?),
        }))
    };
    let mut notes = || -> Result<Vec<String>, Error> {
        let [left, right] = [left, right].map(|side| match side {
            Classified::Term(term) => checker.delay(term),
            Classified::Type(ty) => checker.delay(ty),
        });
        let (left, right) = (checker.nbe.force(left)?, checker.nbe.force(right)?);
        let whole = [show(checker, left, are_terms)?, show(checker, right, are_terms)?];
        let difference = checker.difference(left, right);
        let is_term = are_terms || difference.in_index;
        let parts =
            [show(checker, difference.left, is_term)?, show(checker, difference.right, is_term)?];
        let mut notes =
            vec![format!("the left is `{}`", whole[0]), format!("the right is `{}`", whole[1])];
        notes.extend(
            (parts != whole)
                .then(|| format!("they differ in `{}` against `{}`", parts[0], parts[1])),
        );
        Ok(notes)
    };
    Report {
        notes: notes().unwrap_or_default(),
        ..Report::new(Code::Assert, None, "the two sides are not equivalent")
    }
}
