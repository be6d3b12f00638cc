//! Random well-typed terms.
//!
//! A type is chosen first, and then a rule that can conclude it, so no term is ever thrown away and
//! the kernel is never asked. Each subterm draws on a seed of its own, which is what lets shrinking
//! cut one down and leave the others as they are.

mod abstraction;
mod data;
mod eliminations;
mod groups;
mod library;
mod loops;
mod numeric;
mod random;
mod sample;
mod search;
mod sizes;
mod terms;
mod text;
mod types;

pub use random::Random;
pub use sample::{Options, Sample, Variables};

use crate::judgment::Local;
use crate::place::{Place, Stage};
use crate::semantics::{Result, Semantics};
use crate::syntax::{Argument, Expr};
use library::LIBRARY;
use lmd_kernel::{Arena, Binder, ErrorKind, Global, Index, Limits, StageIndex};
use lmd_kernel::{Term, TermView, Type, TypeView};

/// What an index may take to normalize, before the generator does without its normal form.
const INDEX_STEPS: u64 = 4000;

struct Generator<'a, 's> {
    semantics: Semantics<'a>,
    sample: &'s Sample,
    random: Random,
    locals: Vec<Local<'a>>,
    /// Of each of `locals`, whether a term may choose it.
    offered: Vec<bool>,
    stage: Stage,
    /// The percentage of recursive calls that do not count down.
    slips: usize,
    /// The seed of each choice that shrinking could cut down.
    sites: Vec<u64>,
    /// The subterm that the sample has shrunk to, once it has been made.
    focused: Option<Generated<'a>>,
}

struct Generated<'a> {
    locals: Vec<Local<'a>>,
    stage: Stage,
    term: Term<'a>,
    ty: Type<'a>,
}

impl<'a, 's> Generator<'a, 's> {
    fn new(arena: &'a Arena<'a>, sample: &'s Sample, seed: u64) -> Self {
        Generator {
            semantics: Semantics::new(arena, &LIBRARY.signature, &Limits::default()),
            sample,
            random: Random(seed),
            locals: Vec::new(),
            offered: Vec::new(),
            stage: Stage::new(),
            slips: 0,
            sites: Vec::new(),
            focused: None,
        }
    }

    /// A context, a stage, a type, and a term of it.
    fn judgment(&mut self) -> Result<Generated<'a>> {
        let Options { size, variables, .. } = self.sample.options;
        if variables != Variables::None {
            for _ in 0..1 + self.random.below(3) {
                self.site(size, |this, size, _| (size > 0).then(|| this.declare("a", None)));
            }
            let stage = self.site(size, |this, size, _| (size > 0).then(|| this.any_stage()));
            let stage = stage.unwrap_or_default();
            for _ in 0..self.random.below(9) {
                self.site(size, |this, size, _| match size {
                    0 => Ok(()),
                    _ => this.declare_any(&stage, size / 3),
                })?;
            }
            self.stage = stage;
        }
        let ty = self.any_type(size / 3)?;
        let term = self.term(ty, size)?;
        let (locals, stage) = (self.locals.clone(), self.stage.clone());
        Ok(self.focused.take().unwrap_or(Generated { locals, stage, term, ty }))
    }

    /// Most variables are of a prefix of the term's `stage`, so that it can use them, and some are
    /// code that it can splice.
    fn declare_any(&mut self, stage: &[u32], size: usize) -> Result<()> {
        if self.random.chance(6) {
            self.declare("a", None);
            return Ok(());
        }
        let (prefix, rest) = stage.split_at(self.random.below(stage.len() + 1));
        self.stage = if self.random.chance(80) { prefix.into() } else { self.any_stage() };
        if !self.stage.is_empty() || self.sample.options.variables == Variables::Any {
            let size = if self.random.chance(55) { 0 } else { size };
            let ty = match rest.first() {
                Some(&a) if self.random.chance(35) => self.code(StageIndex(self.flip(a)), size)?,
                _ => self.any_type(size)?,
            };
            self.declare("x", Some(ty));
        }
        self.stage.clear();
        Ok(())
    }

    fn any_stage(&mut self) -> Stage {
        let variables = self.stage_variables();
        let length = self.random.weighted(&[(6, 0), (8, 1), (4, 2), (2, 3)]);
        (0..length).filter_map(|_| self.random.pick(&variables)).collect()
    }

    /// Runs `work` on a seed of its own, and with no size if shrinking has cut that seed down.
    fn site<T>(&mut self, size: usize, work: impl FnOnce(&mut Self, usize, u64) -> T) -> T {
        let seed = self.random.number();
        let size = if self.sample.pruned.contains(&seed) { 0 } else { size };
        if size > 0 {
            self.sites.push(seed);
        }
        let outer = std::mem::replace(&mut self.random, Random(seed));
        let result = work(self, size, seed);
        self.random = outer;
        result
    }

    /// Adds a variable at the current stage. Its name ends in its level, so none hides another.
    fn declare(&mut self, stem: &str, ty: Option<Type<'a>>) -> Binder<'a> {
        let name = self.semantics.arena.name(&format!("{stem}{}", self.locals.len()));
        self.locals.push(Local { name, ty, stage: self.stage.clone() });
        self.offered.push(true);
        Binder::new(name)
    }

    /// Runs `work` under a binder for a term of type `ty`, or else for a stage.
    fn under<T>(
        &mut self,
        stem: &str,
        ty: Option<Type<'a>>,
        work: impl FnOnce(&mut Self) -> Result<T>,
    ) -> Result<(Binder<'a>, T)> {
        let binder = self.declare(stem, ty);
        let result = work(self);
        self.locals.pop();
        self.offered.pop();
        Ok((binder, result?))
    }

    fn later<T>(&mut self, a: StageIndex, work: impl FnOnce(&mut Self) -> T) -> T {
        self.stage.push(self.flip(a.0));
        let result = work(self);
        self.stage.pop();
        result
    }

    /// Runs `work` at `A` and gives it `α`, if the stage is `Aα`.
    fn earlier<T>(
        &mut self,
        work: impl FnOnce(&mut Self, StageIndex) -> Result<Option<T>>,
    ) -> Result<Option<T>> {
        let Some(last) = self.stage.pop() else { return Ok(None) };
        let result = work(self, StageIndex(self.flip(last)));
        self.stage.push(last);
        result
    }

    /// Turns an index into a level, or a level into an index.
    fn flip(&self, number: u32) -> u32 {
        self.locals.len() as u32 - 1 - number
    }

    fn stage_variables(&self) -> Vec<u32> {
        (0..).zip(&self.locals).filter(|(_, local)| local.ty.is_none()).map(|(a, _)| a).collect()
    }

    fn any_stage_variable(&mut self) -> Option<StageIndex> {
        let level = self.random.pick(&self.stage_variables())?;
        Some(StageIndex(self.flip(level)))
    }

    fn place(&self) -> Place {
        let declared = self.locals.iter().map(|local| local.stage.clone()).collect();
        Place { declared, stage: self.stage.clone() }
    }

    /// `expr` with the `%` that it needs here, if it can be written here.
    fn restaged(&mut self, expr: impl Into<Expr<'a>>) -> Result<Option<Expr<'a>>> {
        let place = &mut self.place();
        match self.semantics.restage(expr.into(), place) {
            Err(error) if error.kind() == ErrorKind::Stage => Ok(None),
            outcome => outcome.map(Some),
        }
    }

    /// The normal form under conversion, if it comes cheap.
    fn normal(&self, expr: impl Into<Expr<'a>>) -> Option<Expr<'a>> {
        let limits = Limits::default().steps(INDEX_STEPS);
        let mut semantics = Semantics::new(self.semantics.arena, &LIBRARY.signature, &limits);
        semantics.conversion_form(expr.into(), &mut self.place()).ok()
    }

    /// `false` proves nothing.
    fn convertible(&mut self, left: Type<'a>, right: Type<'a>) -> Result<bool> {
        if left == right {
            return Ok(true);
        }
        if self.semantics.natural_type(left)? != self.semantics.natural_type(right)? {
            return Ok(false);
        }
        let forms = self.normal(left).zip(self.normal(right));
        forms.map_or(Ok(false), |(left, right)| self.semantics.alike(left, right))
    }

    fn shift(&mut self, ty: Type<'a>, count: u32) -> Result<Type<'a>> {
        self.semantics.shift(ty, count).map(Expr::ty)
    }

    fn instance(&mut self, body: Type<'a>, term: Term<'a>) -> Result<Type<'a>> {
        self.semantics.instantiate(body, Argument::Term(term)).map(Expr::ty)
    }

    fn make(&self, view: TermView<'a, '_>) -> Term<'a> {
        self.semantics.term(view)
    }

    fn make_type(&self, view: TypeView<'a, '_>) -> Type<'a> {
        self.semantics.arena.ty(view)
    }

    fn variable(&self, index: u32) -> Term<'a> {
        self.make(TermView::Var(Index(index)))
    }

    fn call(&self, global: Global, arguments: &[Term<'a>]) -> Term<'a> {
        let apply = |function, &argument| self.make(TermView::App(function, argument));
        arguments.iter().fold(self.make(TermView::Const(global)), apply)
    }

    fn family(&self, global: Global, indices: &[Term<'a>]) -> Type<'a> {
        let apply = |family, &index| self.make_type(TypeView::App(family, index));
        indices.iter().fold(self.make_type(TypeView::Const(global)), apply)
    }
}

/// The type constant and indices of a type that has that form.
fn as_family(ty: Type) -> Option<(Global, Vec<Term>)> {
    match ty.view() {
        TypeView::Const(global) => Some((global, Vec::new())),
        TypeView::App(family, index) => {
            let (global, mut indices) = as_family(family)?;
            indices.push(index);
            Some((global, indices))
        }
        _ => None,
    }
}
