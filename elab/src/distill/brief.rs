//! Leaving out the implicit arguments that reading the text back would find again.
//!
//! The elaborator is the judge: the tree is elaborated without them, and those that it misses go back in.

use super::numeric::Literal;
use super::{Printer, Result};
use crate::unify::Patience;
use crate::{Classified, Elaborator, Names, Resolver};
use lmd_kernel::{Limits, Term, TermView, Type};
use lmd_surface::{Expr, ExprId, Parser, Tree};
use rustc_hash::FxHashMap;
use std::cell::LazyCell;

/// How often to put back just one argument, and how often to try in all.
const CAREFUL_TRIES: usize = 8;
const TRIES: usize = 16;
/// The steps that a try may take, for each byte of the text and besides.
const STEPS_PER_BYTE: u64 = 1 << 8;
const FREE_STEPS: u64 = 1 << 18;

pub(super) struct Brevity<'s> {
    pub(super) names: &'s Names,
    pub(super) is_brief: bool,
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

pub(super) enum Reading {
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

    /// What `distill` makes of `subject`, as short as it reads back.
    pub(super) fn shortened(
        &mut self,
        distill: impl Fn(&mut Self) -> Result<ExprId>,
        subject: Classified<'a>,
        ty: impl FnOnce() -> Option<Type<'a>>,
    ) -> Result<ExprId> {
        let (names, ty) = (self.brevity.as_ref().map(|brevity| brevity.names), LazyCell::new(ty));
        let first = distill(self)?;
        let is_short = self.shorten(first, subject, || *ty)?;
        let Some(names) = names.filter(|_| self.has_lists && !is_short) else { return Ok(first) };
        // A literal says less of its type than constructors do, so those may need fewer arguments.
        (self.brevity, self.writes_lists) = (Some(Brevity::new(names, true)), false);
        let second = distill(self)?;
        self.shorten(second, subject, || *ty)?;
        Ok(if self.text(second).len() < self.text(first).len() { second } else { first })
    }

    /// Shortens the tree at `root`, which stands for `subject`. `false` if all had to be put back.
    fn shorten(
        &mut self,
        root: ExprId,
        subject: Classified<'a>,
        ty: impl FnOnce() -> Option<Type<'a>>,
    ) -> Result<bool> {
        let Some(Brevity { names, mut runs, .. }) =
            self.brevity.take().filter(|brevity| !brevity.runs.is_empty())
        else {
            return Ok(true);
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
            self.spend(self.text_bytes)?;
            let mut reading = self.read_again((&self.tree, root), (subject, ty), names);
            // A `match` refines the variables that its text names, and this tree has one node for each.
            let is_plain = |run: &Run| matches!(run.short, Short::Plain(_)) && run.kept == 0;
            if !matches!(reading, Reading::Lacks(_)) && runs.values().any(is_plain) {
                reading = self.read_text(root, (subject, ty), names);
            }
            let mut has_changed = false;
            let mut keep = |run: &mut Run, count: usize| {
                has_changed |= run.kept < count.min(run.forms.len());
                run.kept = count.min(run.forms.len());
            };
            match reading {
                Reading::Same => return Ok(true),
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
        Ok(false)
    }

    pub(super) fn read_text(
        &self,
        root: ExprId,
        subject: (Classified<'a>, Option<Type<'a>>),
        names: &Names,
    ) -> Reading {
        let text = self.text(root);
        let mut parser = Parser::new(&text);
        match parser.whole_expr().map(|root| self.read_again((parser.tree(), root), subject, names))
        {
            Ok(Reading::Same) => Reading::Same,
            _ => Reading::Differs,
        }
    }

    fn read_again(
        &self,
        (tree, root): (&Tree, ExprId),
        (subject, ty): (Classified<'a>, Option<Type<'a>>),
        names: &Names,
    ) -> Reading {
        let limits: Limits =
            self.limits.clone().steps(FREE_STEPS + STEPS_PER_BYTE * self.text_bytes as u64);
        let resolver = &mut Resolver::default();
        let mut elaborator =
            Elaborator::new(self.arena, self.signature, &limits, tree, names, resolver);
        // Text that only a second reading gets right would mislead a person too.
        elaborator.patience = Patience::Denied;
        let mark = elaborator.unknowns.mark();
        let found = match ty {
            Some(ty) => elaborator.term_of(root, ty).map(Classified::Term),
            None => elaborator.subject(root),
        };
        match found {
            Ok(found) if agree(&mut elaborator, [found, subject], ty.is_none()) => Reading::Same,
            Err(failure) if failure.has_code(crate::Code::Implicit) => {
                Reading::Lacks(elaborator.undetermined_sites(mark))
            }
            _ => Reading::Differs,
        }
    }
}

/// Equal values may have different types, since an annotation is not compared.
fn agree<'a>(
    elaborator: &mut Elaborator<'a, '_>,
    sides: [Classified<'a>; 2],
    by_type: bool,
) -> bool {
    let checker = &mut elaborator.checker;
    let [left, right] = sides.map(|side| match side {
        Classified::Term(term) => checker.delay(term),
        Classified::Type(ty) => checker.delay(ty),
    });
    if let ([Classified::Term(first), Classified::Term(second)], true) = (sides, by_type) {
        let (Ok(first), Ok(second)) = (checker.infer(first), checker.infer(second)) else {
            return false;
        };
        if !checker.nbe.equal(first, second).unwrap_or(false) {
            return false;
        }
    }
    checker.nbe.equal(left, right).unwrap_or(false)
}

/// Whether `term` is a literal, perhaps under `%`. Q-% erases those.
pub(super) fn is_constant(mut term: Term) -> bool {
    const MOST_CSPS: usize = 64;
    for _ in 0..MOST_CSPS {
        match term.view() {
            TermView::Csp(_, body) => term = body,
            TermView::String(_) => return true,
            TermView::Int(_) | TermView::Nat(_) | TermView::Float(_) | TermView::Bool(_) => {
                return true;
            }
            _ if matches!(Literal::of(term), Ok(Literal::Index { .. })) => return true,
            _ => break,
        }
    }
    super::expr::elements(term).is_ok_and(|elements| {
        elements.iter().all(|element| matches!(element.view(), TermView::Int(_)))
    })
}
