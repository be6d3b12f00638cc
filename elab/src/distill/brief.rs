//! Leaving out the implicit arguments that reading the text back would find again.
//!
//! The elaborator is the judge: the tree is elaborated without them, and those that it misses go back in.

use super::{Printer, Result};
use crate::{Classified, Elaborator, Names, Resolver};
use lmd_kernel::internal::Value;
use lmd_kernel::{Limits, Term, TermView, Type};
use lmd_surface::{Expr, ExprId};
use rustc_hash::FxHashMap;

/// How often to put back just one argument, and how often to try in all.
const CAREFUL_TRIES: usize = 8;
const TRIES: usize = 16;
/// The steps that a try may take, for each byte of the text and besides.
const STEPS_PER_BYTE: u64 = 1 << 8;
const FREE_STEPS: u64 = 1 << 18;

pub(super) struct Brevity<'s> {
    names: &'s Names,
    is_brief: bool,
    /// Each run of implicit arguments, by its last application.
    runs: FxHashMap<ExprId, Run>,
}

/// Braces fill parameters in order, so only the end of a run can be left out.
struct Run {
    /// What stands when none of it is kept.
    short: Short,
    /// The application to each argument.
    forms: Vec<Expr>,
    kept: usize,
    /// Whether another argument follows.
    is_applied: bool,
}

#[derive(Clone, Copy)]
enum Short {
    Function(ExprId),
    /// A `match` in the plain form. Its run is the explicit one.
    Plain(Expr),
}

enum Reading {
    Same,
    /// An argument after each of these is not determined.
    Lacks(Vec<ExprId>),
    Differs,
}

impl<'s> Brevity<'s> {
    pub(super) fn new(names: &'s Names, is_brief: bool) -> Self {
        Brevity { names, is_brief, runs: FxHashMap::default() }
    }
}

impl<'a> Printer<'a, '_> {
    pub(super) fn is_brief(&self) -> bool {
        self.brevity.as_ref().is_some_and(|brevity| brevity.is_brief)
    }

    /// Adds the application `expr` of `function`.
    pub(super) fn push_application(
        &mut self,
        function: ExprId,
        expr: Expr,
        is_implicit: bool,
    ) -> ExprId {
        self.push_optional(function, expr, is_implicit && self.is_brief())
    }

    pub(super) fn push_alternatives(&mut self, explicit: Expr, plain: Option<Expr>) -> ExprId {
        let id = self.tree.push(explicit);
        if let (Some(brevity), Some(plain)) = (&mut self.brevity, plain) {
            brevity.runs.insert(
                id,
                Run {
                    short: Short::Plain(plain),
                    forms: vec![explicit],
                    kept: 0,
                    is_applied: false,
                },
            );
        }
        id
    }

    /// Adds an application whose argument may be left out if it `is_implicit`.
    pub(super) fn push_optional(
        &mut self,
        function: ExprId,
        expr: Expr,
        is_implicit: bool,
    ) -> ExprId {
        let id = self.tree.push(expr);
        let Some(Brevity { runs, .. }) = &mut self.brevity else { return id };
        if is_implicit {
            let is_application =
                runs.get(&function).is_some_and(|run| matches!(run.short, Short::Function(_)));
            let mut run = is_application.then(|| runs.remove(&function)).flatten().unwrap_or(Run {
                short: Short::Function(function),
                forms: Vec::new(),
                kept: 0,
                is_applied: false,
            });
            run.forms.push(expr);
            runs.insert(id, run);
        } else if let Some(run) = runs.get_mut(&function) {
            run.is_applied = matches!(run.short, Short::Function(_));
        }
        id
    }

    /// Shortens the tree at `root`, which stands for `subject`.
    pub(super) fn shorten(
        &mut self,
        root: ExprId,
        subject: Classified<'a>,
        ty: impl FnOnce() -> Option<Type<'a>>,
    ) -> Result<()> {
        let Some(Brevity { names, mut runs, .. }) =
            self.brevity.take().filter(|brevity| !brevity.runs.is_empty())
        else {
            return Ok(());
        };
        let mut order: Vec<_> = runs.keys().copied().collect();
        order.sort_unstable();
        let ty = ty();
        for tries in 1..=TRIES + 1 {
            // A run may start with another, which is then an earlier expression.
            for &id in &order {
                let shown = match (&runs[&id], runs[&id].kept.checked_sub(1)) {
                    (run, Some(last)) => run.forms[last],
                    (&Run { short: Short::Function(function), .. }, None) => self.tree[function],
                    (&Run { short: Short::Plain(plain), .. }, None) => plain,
                };
                self.tree.replace(id, shown);
            }
            if runs.values().all(|run| run.kept == run.forms.len()) {
                break;
            }
            let (reading, mut has_changed) = (self.read_again(root, (subject, ty), names)?, false);
            let mut keep = |run: &mut Run, count: usize| {
                has_changed |= run.kept < count.min(run.forms.len());
                run.kept = count.min(run.forms.len());
            };
            match reading {
                Reading::Same => break,
                Reading::Lacks(mut sites) => {
                    sites.truncate(if tries <= CAREFUL_TRIES { 1 } else { usize::MAX });
                    sites.dedup();
                    sites.iter().for_each(|site| {
                        runs.get_mut(site).into_iter().for_each(|run| keep(run, run.kept + 1))
                    });
                }
                // Without a later argument, the function may have been read as it stands.
                Reading::Differs => runs
                    .values_mut()
                    .filter(|run| !run.is_applied)
                    .for_each(|run| keep(run, usize::MAX)),
            }
            if !has_changed || tries == TRIES {
                runs.values_mut().for_each(|run| run.kept = run.forms.len());
            }
        }
        Ok(())
    }

    fn read_again(
        &mut self,
        root: ExprId,
        (subject, ty): (Classified<'a>, Option<Type<'a>>),
        names: &Names,
    ) -> Result<Reading> {
        self.spend(self.text_bytes)?;
        let limits: Limits =
            self.limits.clone().steps(FREE_STEPS + STEPS_PER_BYTE * self.text_bytes as u64);
        let resolver = &mut Resolver::default();
        let mut elaborator =
            Elaborator::new(self.arena, self.signature, &limits, &self.tree, names, resolver);
        let mark = elaborator.unknowns.mark();
        let value = |elaborator: &mut Elaborator<'a, '_>, subject| -> Value {
            match subject {
                Classified::Term(term) => elaborator.checker.delay(term),
                Classified::Type(ty) => elaborator.checker.delay(ty),
            }
        };
        let found = match ty {
            Some(ty) => elaborator.term_of(root, ty).map(Classified::Term),
            None => elaborator.subject(root),
        };
        Ok(match found {
            Ok(found) => {
                let (found, subject) =
                    (value(&mut elaborator, found), value(&mut elaborator, subject));
                if elaborator.checker.nbe.equal(found, subject).unwrap_or(false) {
                    Reading::Same
                } else {
                    Reading::Differs
                }
            }
            Err(failure) if failure.has_code(crate::Code::Implicit) => {
                Reading::Lacks(elaborator.undetermined_sites(mark))
            }
            Err(_) => Reading::Differs,
        })
    }
}

/// Whether `term` is a literal, perhaps under `%`. Q-% erases those.
pub(super) fn is_constant(mut term: Term) -> bool {
    const MOST_CSPS: usize = 64;
    for _ in 0..MOST_CSPS {
        match term.view() {
            TermView::Csp(_, body) => term = body,
            TermView::Int(_) | TermView::Nat(_) | TermView::Bool(_) => return true,
            _ => break,
        }
    }
    super::expr::elements(term).is_ok_and(|elements| {
        elements.iter().all(|element| matches!(element.view(), TermView::Int(_)))
    })
}
