//! A term with its context, stage and type: what the theorems are about.

use crate::checker::Checker;
use crate::place::{Place, Stage};
use crate::semantics::Semantics;
use crate::syntax::Expr;
use crate::{Redex, Rule};
use lmd_kernel::{Arena, Binder, Checked, Context, Error, ErrorKind, Limits, Signature};
use lmd_kernel::{Global, StageIndex, Term, TermView, Type, TypeView};
use std::fmt;
use std::rc::Rc;

/// The claim `Γ ⊢ M : τ @ A`.
///
/// Reduction changes `M` and keeps the rest, without asking the kernel. [`check`](Self::check)
/// asks it.
#[derive(Clone)]
pub struct Judgment<'a> {
    pub(crate) context: Context<'a>,
    /// What `context` holds, outermost first.
    pub(crate) locals: Rc<[Local<'a>]>,
    pub(crate) stage: Stage,
    pub(crate) term: Term<'a>,
    pub(crate) ty: Type<'a>,
}

#[derive(Clone)]
pub(crate) struct Local<'a> {
    pub(crate) name: &'a str,
    /// `None` for a stage variable.
    pub(crate) ty: Option<Type<'a>>,
    pub(crate) stage: Stage,
}

impl<'a> Judgment<'a> {
    /// The judgment of a closed term. It is an error if its context has variables.
    pub fn new(term: &Checked<'a, Term<'a>>, limits: &Limits) -> Result<Self, Error> {
        if !term.context().is_empty() {
            return Err(Error::new(ErrorKind::Scope, "the term is not closed"));
        }
        Self::open(term, limits)
    }

    /// The judgment of a term of any context and stage. Where the term or its type uses a local definition
    /// of the context, that is written out.
    pub fn open(term: &Checked<'a, Term<'a>>, limits: &Limits) -> Result<Self, Error> {
        let context = term.context().clone();
        context.require_final()?;
        let semantics = &mut Semantics::new(context.arena(), context.signature(), limits);
        let ((entries, stage), mut locals, mut definitions) =
            (context.entries(), Vec::new(), Vec::new());
        for (entry, name) in entries.into_iter().zip(context.names()) {
            let depth = definitions.len();
            let mut unfolded = |expr| semantics.unfolded(expr, &definitions, depth);
            let definition = entry.definition.map(|term| unfolded(term.into())).transpose()?;
            // Nothing mentions a definition any more, so any type will do for its place.
            let unused = definition.map(|_| context.arena().ty(TypeView::Const(Global::UNIT)));
            let ty = entry.ty.map(|ty| unfolded(ty.into()).map(Expr::ty)).transpose()?.or(unused);
            locals.push(Local { name, ty, stage: entry.stage.into() });
            definitions.push(definition);
        }
        let ty =
            semantics.unfolded(term.ty(limits)?.syntax().into(), &definitions, locals.len())?.ty();
        let term = semantics.unfolded(term.syntax().into(), &definitions, locals.len())?.term();
        Ok(Judgment { context, locals: locals.into(), stage: stage.into(), term, ty })
    }

    /// It is an error if the kernel finds `locals` ill formed.
    pub(crate) fn assemble(
        (arena, signature): (&'a Arena<'a>, &Signature),
        (locals, stage): (Vec<Local<'a>>, Stage),
        (term, ty): (Term<'a>, Type<'a>),
        limits: &Limits,
    ) -> Result<Self, Error> {
        let (mut context, mut variables) = (Context::new(arena, signature), Vec::new());
        let named = |stage: &Stage, variables: &[Option<_>]| -> Vec<_> {
            stage.iter().filter_map(|&level| variables[level as usize]).collect()
        };
        for local in &locals {
            variables.push(match local.ty {
                None => Some(context.assume_stage(local.name)),
                Some(ty) => {
                    context.assume(local.name, ty, &named(&local.stage, &variables), limits)?;
                    None
                }
            });
        }
        let context = context.at(&named(&stage, &variables))?;
        Ok(Judgment { context, locals: locals.into(), stage, term, ty })
    }

    /// `Γ` and `A`, with the signature.
    pub fn context(&self) -> &Context<'a> {
        &self.context
    }

    /// `M`
    pub fn term(&self) -> Term<'a> {
        self.term
    }

    /// `τ`
    pub fn ty(&self) -> Type<'a> {
        self.ty
    }

    /// Has the kernel check the claim.
    pub fn check(&self, limits: &Limits) -> Result<Checked<'a, Term<'a>>, Error> {
        self.context.check(self.term, self.ty, limits)
    }

    /// Has the reference's own checker check the context and the claim. It shares no code with the kernel's.
    pub fn recheck(&self, limits: &Limits) -> Result<(), Error> {
        let mut checker = Checker::within(&self.context, limits)?;
        checker.check_type(self.ty)?;
        checker.check(self.term, self.ty)
    }

    /// The same judgment of another term, such as the result of your own pass. It is an error if
    /// the kernel refuses it.
    pub fn with_term(&self, term: Term<'a>, limits: &Limits) -> Result<Self, Error> {
        self.context.check(term, self.ty, limits).map(|_| self.claiming(term))
    }

    /// Every redex of full reduction, those in annotations too: outer before inner, left before
    /// right.
    pub fn redexes(&self, limits: &Limits) -> Result<Vec<Redex>, Error> {
        let mut found = Vec::new();
        self.semantics(limits).find_redexes(self.term.into(), &mut Vec::new(), &mut found)?;
        Ok(found)
    }

    /// `M ⟶ N`, by one of its [`redexes`](Self::redexes).
    ///
    /// Erasing a `%` moves annotations to a later stage. It is a `Stage` error if one of them
    /// cannot be written there.
    pub fn contract(&self, redex: &Redex, limits: &Limits) -> Result<Self, Error> {
        let (term, place) = (self.term.into(), &mut self.place());
        Ok(self.claiming(self.semantics(limits).contract(term, redex.path(), place)?.term()))
    }

    /// Contracts redexes until there are none outside annotations.
    pub fn normalize(&self, limits: &Limits) -> Result<Self, Error> {
        let normal = self.semantics(limits).normalize(self.term.into(), &mut self.place())?;
        Ok(self.claiming(normal.term()))
    }

    /// Whether `term` is `M`, up to the names of binders, annotations, and the order of summands
    /// and factors of `Nat`. This is how to compare normal forms.
    pub fn matches(&self, term: Term<'a>, limits: &Limits) -> Result<bool, Error> {
        self.semantics(limits).alike(self.term.into(), term.into())
    }

    /// `M ⟶s N`, one step of execution at stage `A`, or `None` for a value.
    ///
    /// A failed execution is a `Runtime` error. Needing a variable of stage ε is a `Type` error.
    pub fn step(&self, limits: &Limits) -> Result<Option<(Rule, Self)>, Error> {
        let step = self.semantics(limits).whole_step(self.term, &mut self.place())?;
        Ok(step.map(|(rule, reduct)| (rule, self.claiming(reduct))))
    }

    /// `M` under a λ or Λ for each variable of `Γ`, with `▶` and `%` to go from stage to stage.
    /// It is well typed in the empty context if the claim holds.
    pub fn closure(&self) -> Term<'a> {
        let arena = self.context.arena();
        let (mut term, mut inner) = (self.term, &self.stage[..]);
        let travel = |term, outer: &[u32], inner: &[u32], depth: usize| {
            let shared = outer.iter().zip(inner).take_while(|(a, b)| a == b).count();
            let index = |&level: &u32| StageIndex(depth as u32 - 1 - level);
            let quote = |term, a| arena.term(TermView::Quote(index(a), term));
            let persist = |term, a| arena.term(TermView::Csp(index(a), term));
            outer[shared..].iter().fold(inner[shared..].iter().rfold(term, quote), persist)
        };
        for (level, local) in self.locals.iter().enumerate().rev() {
            let (binder, body) =
                (Binder::new(local.name), travel(term, &local.stage, inner, level + 1));
            term = arena.term(match local.ty {
                Some(ty) => TermView::Lam(binder, ty, body),
                None => TermView::StageLam(binder, body),
            });
            inner = &local.stage;
        }
        term
    }

    fn claiming(&self, term: Term<'a>) -> Self {
        Judgment { term, ..self.clone() }
    }

    pub(crate) fn semantics(&self, limits: &Limits) -> Semantics<'a> {
        Semantics::new(self.context.arena(), self.context.signature(), limits)
    }

    pub(crate) fn place(&self) -> Place {
        let declared = |(depth, local): (u32, &Local)| {
            // A type variable of the sort `▷α *` is declared at the later stage.
            let (mut later, mut sort) = (local.stage.clone(), local.ty.map(Type::view));
            while let Some(TypeView::Code(a, inner)) = sort {
                later.push(depth - 1 - a.0);
                sort = Some(inner.view());
            }
            if let Some(TypeView::Star) = sort { later } else { local.stage.clone() }
        };
        Place {
            declared: (0..).zip(&*self.locals).map(declared).collect(),
            stage: self.stage.clone(),
        }
    }
}

impl fmt::Debug for Judgment<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (term, ty) = (self.context.display(self.term), self.context.display(self.ty));
        write!(f, "{:?} ⊢ {term} : {ty}", self.context)
    }
}
