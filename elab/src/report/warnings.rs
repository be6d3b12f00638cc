//! A pattern variable that looks like a constructor. It fits anything, so the program checks and is wrong.

use super::{Code, Report, show::cut};
use crate::Names;
use lmd_kernel::{Global, Signature};
use lmd_surface::{Binding, Case, Expr, ExprId, Item, Name, Tree, occurrences};
use rustc_hash::FxHashSet;

/// So many warnings of one item say enough, and each looks through many names.
const MOST: usize = 32;

/// Those of `item`, whose top-level names are `names`. It need not check.
pub fn warnings(tree: &Tree, item: &Item, names: &Names, signature: &Signature) -> Vec<Report> {
    let (search, mut unused, mut reports) = (Search { tree, names, signature }, None, Vec::new());
    for case in tree.cases() {
        let (written, variables) = search.names_in(case);
        let mut missing = None;
        for (name, expr) in variables {
            let (text, span) = (&tree[name], tree.span(expr));
            let is_capital = text.starts_with(char::is_uppercase);
            let missing = missing.get_or_insert_with(|| search.siblings(&written));
            let meant = match is_capital {
                true => nearest(text, missing.iter().copied()),
                false => missing.iter().copied().find(|it| it.eq_ignore_ascii_case(text)),
            };
            if !is_capital && meant.is_none() {
                continue;
            }
            // A name that is used may well be meant as a variable, as a matrix `M` is.
            let is_unused = unused.get_or_insert_with(|| search.unused(item)).contains(&span.start);
            let is_whole = case.arms.len() > 1 || case.arms.iter().any(|arm| arm.pattern == expr);
            let meant = match meant {
                Some(_) if is_capital || is_unused => meant,
                None if is_unused && is_whole => nearest(text, search.constructors())
                    .or(missing.first().copied().filter(|_| missing.len() == 1)),
                _ => continue,
            };
            let message = format!(
                "`{}` is not a constructor, so it is a variable and fits anything",
                cut(text)
            );
            let help = meant.map(|meant| format!("did you mean `{}`?", cut(meant)));
            reports.push(Report {
                help,
                is_warning: true,
                ..Report::new(Code::Match, Some(span), message)
            });
            if reports.len() == MOST {
                break;
            }
        }
        if reports.len() == MOST {
            break;
        }
    }
    reports.sort_by_key(|report| report.span.map(|span| span.start));
    reports
}

/// The one of `others` that `name` is most likely a slip for.
pub(super) fn nearest<'n>(name: &str, others: impl Iterator<Item = &'n str>) -> Option<&'n str> {
    const LONGEST: usize = 64;
    let length = name.chars().count();
    let near = others.filter(|other| length <= LONGEST && other.len().abs_diff(name.len()) <= 3);
    let distance = |other: &str| {
        if other.eq_ignore_ascii_case(name) { 0 } else { strsim::osa_distance(name, other) }
    };
    let (distance, other) = near.map(|other| (distance(other), other)).min()?;
    (distance <= (length + 1) / 3).then_some(other)
}

struct Search<'s> {
    tree: &'s Tree,
    names: &'s Names,
    signature: &'s Signature,
}

impl<'s> Search<'s> {
    fn constructor(&self, name: &str) -> Option<Global> {
        self.names.meaning(name)?.global().filter(|&it| self.signature.constructor(it).is_some())
    }

    fn constructors(&self) -> impl Iterator<Item = &'s str> {
        self.names.iter().map(|it| it.0).filter(|name| self.constructor(name).is_some())
    }

    /// The constructors in the patterns of `case`, and the variables that stand where one could.
    fn names_in(&self, case: &Case) -> (FxHashSet<Global>, Vec<(Name, ExprId)>) {
        let (tree, mut written, mut variables) = (self.tree, FxHashSet::default(), Vec::new());
        let mut pending: Vec<_> = case.arms.iter().map(|arm| (arm.pattern, false)).collect();
        while let Some((expr, is_head)) = pending.pop() {
            match tree[expr] {
                Expr::Name(name) => match self.names.meaning(&tree[name]) {
                    Some(crate::Meaning::Broken) => {}
                    _ if let Some(it) = self.constructor(&tree[name]) => _ = written.insert(it),
                    _ => variables.extend((!is_head).then_some((name, expr))),
                },
                Expr::App(head, field) => pending.extend([(head, true), (field, false)]),
                Expr::ImplicitApp(head, _) => pending.push((head, true)),
                Expr::Tuple(parts) | Expr::Vector(parts) | Expr::Alternatives(parts) => {
                    pending.extend(tree[parts].iter().map(|&part| (part, false)))
                }
                _ => {}
            }
        }
        (written, variables)
    }

    /// The other constructors of the types of `written`.
    fn siblings(&self, written: &FxHashSet<Global>) -> Vec<&'s str> {
        let signature = self.signature;
        let families: FxHashSet<_> =
            written.iter().filter_map(|&it| Some(signature.constructor(it)?.family)).collect();
        let all =
            families.iter().filter_map(|&it| signature.data(it)).flat_map(|it| it.constructors);
        all.filter(|it| !written.contains(it)).filter_map(|&it| signature.name(it)).collect()
    }

    /// Where each variable of `item` is bound that nothing uses.
    fn unused(&self, item: &Item) -> FxHashSet<u32> {
        let found = occurrences(self.tree, item, &|name| self.constructor(name).is_some());
        let binders = found.iter().filter(|it| it.binding == Binding::Variable);
        let mut unused: FxHashSet<_> = binders.map(|it| it.span.start).collect();
        for it in &found {
            if let Binding::Bound(binder) = it.binding {
                unused.remove(&found[binder].span.start);
            }
        }
        unused
    }
}
