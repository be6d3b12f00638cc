//! Reaching into a term: every subterm with its scope, and replacement of one.

use lmd_kernel::{Arena, TermView, TypeView};
use lmd_reference::Judgment;
use lmd_reference::internal::Expr;

/// A term or type inside another.
#[derive(Clone)]
pub struct Site<'a> {
    pub expr: Expr<'a>,
    pub path: Vec<u32>,
    /// Of each variable in scope, outermost first, whether it is a term variable.
    pub scope: Vec<bool>,
    /// Whether it lies in a type.
    pub in_type: bool,
}

impl Site<'_> {
    /// The indices of the term variables in scope, or of the stage variables.
    pub fn indices(&self, of_terms: bool) -> Vec<u32> {
        let sorts = (0..).zip(self.scope.iter().rev());
        sorts.filter(|&(_, &is_term)| is_term == of_terms).map(|(index, _)| index).collect()
    }
}

/// Every site of `root`, which is syntax of the context of `judgment`.
pub fn sites<'a>(judgment: &Judgment<'a>, root: impl Into<Expr<'a>>) -> Vec<Site<'a>> {
    let scope = judgment.term_variables();
    let mut sites = vec![Site { expr: root.into(), path: Vec::new(), scope, in_type: false }];
    let mut next = 0;
    while let Some(site) = sites.get(next).cloned() {
        let (binds_stage, in_type) = match site.expr {
            Expr::Term(term) => (matches!(term.view(), TermView::StageLam(..)), site.in_type),
            Expr::Type(ty) => (matches!(ty.view(), TypeView::Forall(..)), true),
        };
        for (position, part) in (0..).zip(site.expr.parts()) {
            let path = [&site.path[..], &[position]].concat();
            let scope = site.scope.iter().copied().chain((0..part.binds).map(|_| !binds_stage));
            sites.push(Site { expr: part.expr, path, scope: scope.collect(), in_type });
        }
        next += 1;
    }
    sites
}

pub fn replace<'a>(arena: &'a Arena<'a>, root: Expr<'a>, path: &[u32], new: Expr<'a>) -> Expr<'a> {
    let Some((&position, rest)) = path.split_first() else { return new };
    let position = position as usize;
    root.with_part(arena, position, replace(arena, root.parts()[position].expr, rest, new))
}

/// Whether the term or its context has a form that the paper's calculus and its ♮ translation lack.
pub fn has_data(judgment: &Judgment) -> bool {
    sites(judgment, judgment.closure()).iter().any(|site| match site.expr {
        Expr::Term(term) => matches!(term.view(), TermView::TypeApp(..) | TermView::Case(_)),
        Expr::Type(ty) => {
            matches!(ty.view(), TypeView::If(..) | TypeView::Match(..) | TypeView::Case(_))
        }
    })
}
