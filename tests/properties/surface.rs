//! From the core to text and back.

use crate::harness::{Case, Outcome, Stop, ensure, every_form, for_all};
use crate::tree::has_data;
use lambda_md::Session;
use lmd_kernel::{Arena, Checked, Context, Error, Limits, Term};
use lmd_reference::{Judgment, Sample};

/// The term with its variables bound, since text has no other way to declare them.
fn closed<'a>(judgment: &Judgment<'a>, limits: &Limits) -> Result<Checked<'a, Term<'a>>, Error> {
    Context::new(judgment.context().arena(), Sample::signature()).infer(judgment.closure(), limits)
}

/// The term in surface syntax, for the report of a failure.
pub fn describe(judgment: &Judgment) -> String {
    let (session, limits) = (Session::with_signature(Sample::signature()), Limits::default());
    let text = closed(judgment, &limits).ok().and_then(|term| session.print(&term, &limits).ok());
    text.unwrap_or_else(|| "a term that does not check or print".into())
}

fn comes_back(case: &mut Case, rewrite: fn(&str) -> String) -> Outcome {
    let session = Session::with_signature(Sample::signature());
    let limits = case.limits.clone().steps(200_000_000);
    // Reduction moves binders under others of the same name, which the generator never does.
    let start = case.judgment.clone();
    let judgment = if case.random.chance(40) { case.any_reduct(&start, 12)? } else { start };
    let term = closed(&judgment, &case.limits)?;
    let printed = session.print(&term, &limits).map_err(|why| Stop::Fail(why.to_string()))?;
    let text = rewrite(&printed);
    let back = session.elaborate(case.arena, &text, &limits);
    let back = back.map_err(|why| Stop::Fail(format!("{text}\ndoes not elaborate: {why}")))?;
    // A plain `match` on data may come back with a `let` for what it refines.
    let is_same = match has_data(&judgment) {
        true => back.equivalent(&term, &case.limits)?.holds(),
        false => back.syntax() == term.syntax(),
    };
    ensure!(is_same, "{text}\nelaborates to {back}\nand not to {term}");
    // `==` does not look at guards, and the text shows each that its type does not give.
    let again = session.print(&back, &limits).map_err(|why| Stop::Fail(why.to_string()))?;
    ensure!(marks(&again) == marks(&printed), "{printed}\nhas other guards than {again}");
    if text != printed {
        case.note("rewritten");
    }
    Ok(())
}

fn marks(text: &str) -> Vec<&str> {
    text.split(' ').filter(|word| word.starts_with('!') && *word != "!=").collect()
}

#[test]
fn brief_text_elaborates_to_a_convertible_term() {
    for_all(every_form(), |case| {
        let (mut session, limits) =
            (Session::with_signature(Sample::signature()), Limits::default());
        let term = closed(&case.judgment, &case.limits)?;
        let full = session.print(&term, &limits).map_err(|why| Stop::Fail(why.to_string()))?;
        session.options().brief = true;
        let text = session.print(&term, &limits).map_err(|why| Stop::Fail(why.to_string()))?;
        let back = session.elaborate(case.arena, &text, &limits);
        let back = back.map_err(|why| Stop::Fail(format!("{text}\ndoes not elaborate: {why}")))?;
        ensure!(back.convertible(&term, &case.limits)?.holds(), "{text}\nelaborates to {back}");
        if text.matches('{').count() < full.matches('{').count() {
            case.note("fewer braces");
        }
        Ok(())
    })
    .require(&[("fewer braces", 10.0)]);
}

/// The elaborator may refuse such a text, but what it accepts the kernel must.
#[test]
fn with_any_implicit_arguments_left_out_the_kernel_refuses_nothing() {
    for_all(every_form(), |case| {
        let (session, limits) = (Session::with_signature(Sample::signature()), Limits::default());
        let term = closed(&case.judgment, &case.limits)?;
        let mut text = session.print(&term, &limits).map_err(|why| Stop::Fail(why.to_string()))?;
        // From the right, so that the positions stay true.
        for (start, _) in text.clone().rmatch_indices(" {") {
            let end = text[start..].find('}').map_or(start, |length| start + length + 1);
            if !text[start + 2..end].contains(['{', ':']) && case.random.chance(80) {
                text.replace_range(start..end, "");
            }
        }
        match session.elaborate(case.arena, &text, &limits) {
            Ok(_) => case.note("accepted"),
            Err(why) => ensure!(!why.message().starts_with("internal error"), "{text}\n{why}"),
        }
        Ok(())
    })
    .require(&[("accepted", 70.0)]);
}

#[test]
fn printing_and_elaborating_gives_the_same_term() {
    for_all(every_form(), |case| comes_back(case, str::to_owned));
}

#[test]
fn so_it_does_without_each_csp_on_a_variable() {
    for_all(every_form(), |case| comes_back(case, without_csp_on_variables))
        .require(&[("rewritten", 25.0)]);
}

/// Too rare among random terms for a short run to meet.
#[test]
fn a_normal_form_comes_back_where_its_type_has_braces_that_it_lacks() {
    let (session, limits) = (Session::with_signature(Sample::signature()), Limits::default());
    for ty in ["{n : Nat} -> Nat -> Nat", "Nat -> {m : Nat} -> Nat"] {
        let (arena, text) = (Arena::new(), format!("\\k : ({ty}) -> Nat. k first"));
        let normal = session.elaborate(&arena, &text, &limits).unwrap().normalize(&limits).unwrap();
        let back = session.elaborate(&arena, &session.print(&normal, &limits).unwrap(), &limits);
        assert_eq!(back.unwrap().syntax(), normal.syntax());
    }
}

/// Rewrites `%a1 x2` to `x2`. A generated variable, unlike a global or keyword, ends in a digit.
fn without_csp_on_variables(text: &str) -> String {
    let is_name = |c: char| c.is_alphanumeric() || c == '\'';
    let mut pieces = text.split('%');
    let mut result = pieces.next().unwrap_or_default().to_owned();
    for piece in pieces {
        let operand = piece.trim_start_matches(is_name).trim_start();
        let name = operand.split(|c| !is_name(c)).next().unwrap_or_default();
        if name.starts_with(char::is_alphabetic) && name.contains(|c: char| c.is_ascii_digit()) {
            result.push_str(operand);
        } else {
            result.extend(["%", piece]);
        }
    }
    result
}
