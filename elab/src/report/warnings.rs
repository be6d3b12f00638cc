//! A pattern variable that looks like a constructor. It fits anything, so the program checks and is wrong.

use super::{Code, Report, show::cut};
use crate::{Meaning, Names};
use lmd_kernel::{Global, Signature};
use lmd_surface::{Binding, Case, Expr, ExprId, Item, Name, Tree, occurrences};
use rustc_hash::{FxHashMap, FxHashSet};

/// So many warnings of one item say enough, and each looks through many names.
const MOST: usize = 32;

/// Those of `item`, whose top-level names are `names`. It need not check.
pub fn warnings(tree: &Tree, item: &Item, names: &Names, signature: &Signature) -> Vec<Report> {
    let (search, mut unused, mut reports) = (Search { tree, names, signature }, None, Vec::new());
    for case in tree.cases() {
        let (mut positions, variables) = search.names_in(case);
        for (name, expr, position) in variables {
            let (text, span) = (&tree[name], tree.span(expr));
            let is_capital = text.starts_with(char::is_uppercase);
            let missing = positions[position].missing(signature);
            // A small name is often that of a constructor with fields, as in `| Leaf => 0 | node => 1`.
            let starts_alike =
                |other: &str| other.to_lowercase().chars().next() == text.chars().next();
            let fitting = missing
                .iter()
                .filter(|it| is_capital || (it.1 && text.len() > 2 && starts_alike(it.0)));
            let meant = nearest(text, fitting.map(|it| it.0));
            if reports.len() == MOST || (!is_capital && meant.is_none()) {
                continue;
            }
            // A name that is used may well be meant as a variable, as a matrix `M` is.
            let is_unused = unused.get_or_insert_with(|| search.unused(item)).contains(&span.start);
            let meant = match meant {
                Some(_) if is_capital || is_unused => meant,
                None if is_unused => nearest(text, search.constructors())
                    .or(missing.first().filter(|_| missing.len() == 1).map(|it| it.0)),
                _ => continue,
            };
            if meant.is_none() && case.arms.len() == 1 && position > 0 {
                continue;
            }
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
    let small = name.to_lowercase();
    let distance = |other: &str| strsim::osa_distance(&small, &other.to_lowercase());
    let (distance, other) = near.map(|other| (distance(other), other)).min()?;
    (distance <= (length + 1) / 3).then_some(other)
}

/// The same place in each arm of a `match`.
#[derive(Default)]
struct Position<'s> {
    written: FxHashSet<Global>,
    missing: Option<Vec<(&'s str, bool)>>,
}

impl<'s> Position<'s> {
    /// The constructors of its type that no arm has there, each with whether it has no fields.
    fn missing(&mut self, signature: &'s Signature) -> &[(&'s str, bool)] {
        self.missing.get_or_insert_with(|| {
            let family = self.written.iter().find_map(|&it| signature.constructor(it));
            let all = family
                .and_then(|it| signature.data(it.family))
                .map_or(&[][..], |it| it.constructors);
            let describe =
                |&it| Some((signature.name(it)?, signature.constructor(it)?.fields == 0));
            all.iter().filter(|it| !self.written.contains(it)).filter_map(describe).collect()
        })
    }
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

    /// The positions in the patterns of `case`, of which the first is the whole; and each variable with its position.
    fn names_in(&self, case: &Case) -> (Vec<Position<'s>>, Vec<(Name, ExprId, usize)>) {
        let (tree, mut positions, mut variables) =
            (self.tree, vec![Position::default()], Vec::new());
        let mut numbers = FxHashMap::default();
        let mut pending: Vec<_> = case.arms.iter().map(|arm| (arm.pattern, 0)).collect();
        while let Some((whole, at)) = pending.pop() {
            let (mut head, mut fields) = (whole, Vec::new());
            while let Expr::App(inner, field) | Expr::ImplicitApp(inner, field) = tree[head] {
                fields.extend(matches!(tree[head], Expr::App(..)).then_some(field));
                head = inner;
            }
            let mut constructor = None;
            match tree[head] {
                Expr::Name(name) if self.names.meaning(&tree[name]) != Some(Meaning::Broken) => {
                    constructor = self.constructor(&tree[name]);
                    positions[at].written.extend(constructor);
                    variables.extend(
                        (constructor.is_none() && head == whole).then_some((name, whole, at)),
                    );
                }
                Expr::Tuple(parts) | Expr::Vector(parts) => fields.extend(&tree[parts]),
                Expr::Alternatives(all) => pending.extend(tree[all].iter().map(|&it| (it, at))),
                _ => {}
            }
            for (number, field) in fields.into_iter().enumerate() {
                let inner = *numbers.entry((at, constructor, number)).or_insert(positions.len());
                positions.resize_with(positions.len().max(inner + 1), Position::default);
                pending.push((field, inner));
            }
        }
        (positions, variables)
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
