//! The state of elaborating one item: the kernel's context, and the user's names for it.

use crate::observe::Observations;
use crate::refine::{Refiner, Retries};
use crate::report::{Failure, Outcome};
use crate::unify::{Frame, Mark, Patience, Results, Unknowns};
use crate::{Meaning, Names, Resolver};
use lmd_kernel::internal::{
    Checker, Level, LocalKind, Meter, Metered, ScopeId, StageId, StageLevel, Value,
};
use lmd_kernel::{Arena, Binder, Guard, Limits, Signature, Sort, Term};
use lmd_surface::{self as surface, Expr, ExprId, Name, Span, Tree};
use rustc_hash::FxHashSet;

/// Elaborates one item or expression.
pub struct Elaborator<'a, 's> {
    pub(crate) checker: Checker<'a>,
    pub(crate) arena: &'a Arena<'a>,
    pub(crate) signature: &'s Signature,
    pub(crate) limits: &'s Limits,
    pub(crate) tree: &'s Tree,
    pub(crate) names: &'s Names,
    resolver: &'s mut Resolver,
    /// One for each variable of the checker's context.
    pub(crate) sites: Vec<Site>,
    /// How many variables have been bound so far.
    serial: u32,
    pub(crate) unknowns: Unknowns<'a>,
    pub(crate) frames: Vec<Frame<'a>>,
    /// What must not wait again.
    pub(crate) impatient: Option<ExprId>,
    pub(crate) results: Results,
    /// The unknowns whose solutions an editor has been told.
    pub(crate) observed: FxHashSet<Value>,
    pub(crate) refiner: Refiner,
    pub(crate) retries: Retries,
    /// Each variable that a `match` has inspected, with where.
    pub(crate) inspected: Vec<(ExprId, Binder<'a>)>,
    pub(crate) literal_lets: LiteralLets,
    pub(crate) patience: Patience,
    /// What has been tried as an `Int`, or as closed code under `run`, and is none. To try it again would
    /// take exponential time where such forms nest.
    pub(crate) misfits: FxHashSet<ExprId>,
    pub(crate) observations: Option<Observations>,
    /// The first place at which a missing annotation may have led to a wrong size, or to a wrong verdict
    /// on the arms of a `match`.
    pub(crate) doubt: Option<Span>,
    /// The place of the last unknown that was still unsolved when all had been read.
    pub(crate) undetermined_at: Option<u32>,
    /// Whether it may also have kept a type from being code.
    pub(crate) doubts_stages: bool,
    /// The expressions after this one are data from Rust.
    pub(crate) last_written: Option<ExprId>,
}

/// What the source says of a variable.
#[derive(Clone, Default)]
pub(crate) struct Site {
    /// `None` for a variable that the elaborator made up.
    pub(crate) name: Option<Name>,
    pub(crate) span: Span,
    /// The level of the variable that this one hides.
    pub(crate) hides: Option<u32>,
    /// The name stands for the variable under these splices. Refinement makes such names.
    pub(crate) splices: Vec<StageLevel>,
    /// The mark of the branch that it stands for, if a test reaches that in several ways.
    pub(crate) outlet: Option<usize>,
    /// Whether refinement has bound it again.
    pub(crate) superseded: bool,
    /// Whether it is a `let` that is cheap to compute again.
    pub(crate) is_cheap: bool,
    /// Greater than that of every variable that was bound earlier in the item.
    pub(crate) serial: u32,
    /// Its record, once an unknown or an equation has needed one.
    pub(crate) frame: ScopeId,
}

/// What `let x = 1` is. An `Int` is tried first, so that most items need no unknown for it.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum LiteralLets {
    Unseen,
    Ints,
    Unknown,
}

/// A state to go back to.
#[derive(Clone, Copy)]
pub(crate) struct Checkpoint {
    depth: u32,
    stage: StageId,
    hints: usize,
    unknowns: Mark,
}

impl Site {
    pub(crate) fn of(binder: &surface::Binder) -> Self {
        Site { name: Some(binder.name), span: binder.span, ..Site::default() }
    }
}

/// What a name resolves to.
#[derive(Clone, Copy)]
pub(crate) enum Resolved {
    Variable(Level),
    Stage(StageLevel),
    Type(Level),
    Global(lmd_kernel::Global),
}

impl<'a, 's> Elaborator<'a, 's> {
    /// An elaborator for expressions of `tree`, in the empty context.
    pub fn new(
        arena: &'a Arena<'a>,
        signature: &'s Signature,
        limits: &'s Limits,
        tree: &'s Tree,
        names: &'s Names,
        resolver: &'s mut Resolver,
    ) -> Self {
        Elaborator {
            checker: Checker::new(arena, signature, limits),
            arena,
            signature,
            limits,
            tree,
            names,
            resolver,
            sites: Vec::with_capacity(32),
            serial: 0,
            unknowns: Unknowns::default(),
            frames: Vec::new(),
            impatient: None,
            results: Results::Unseen,
            observed: FxHashSet::default(),
            refiner: Refiner::default(),
            retries: Retries::default(),
            inspected: Vec::new(),
            literal_lets: LiteralLets::Unseen,
            patience: Patience::Needless,
            misfits: FxHashSet::default(),
            observations: None,
            doubt: None,
            undetermined_at: None,
            doubts_stages: false,
            last_written: None,
        }
    }

    /// Says that the expressions after `last` are data from Rust, where a `Nat` may also be a `Fin`.
    pub fn set_last_written(&mut self, last: ExprId) {
        self.last_written = Some(last);
    }

    #[inline]
    pub(crate) fn lookup(&mut self, name: Name) -> Option<Result<Resolved, Failure>> {
        if let Some(level) = *self.resolver.local(name) {
            return Some(Ok(match self.checker.locals()[level as usize].kind {
                LocalKind::Stage => Resolved::Stage(StageLevel(level)),
                LocalKind::Type(_) => Resolved::Type(Level(level)),
                _ => Resolved::Variable(Level(level)),
            }));
        }
        Some(match self.resolver.global(name, self.tree, self.names)? {
            Meaning::Global(global) | Meaning::Explicit(global) => Ok(Resolved::Global(global)),
            Meaning::Broken => Err(Failure::Inherited),
        })
    }

    /// What `expr` stands for, if it is a name that is in scope.
    #[inline]
    pub(crate) fn peek(&mut self, expr: ExprId) -> Option<Resolved> {
        let Expr::Name(name) = self.tree[expr] else { return None };
        self.lookup(name)?.ok()
    }

    #[inline]
    pub(crate) fn resolve(&mut self, name: Name, expr: ExprId) -> Outcome<Resolved> {
        if self.observations.is_some() {
            self.observe_name(name, self.tree.span(expr));
        }
        self.lookup(name).unwrap_or_else(|| Err(self.unbound(name, expr)))
    }

    /// The level of the variable that `name` refers to.
    pub(crate) fn nearest(&self, name: Name) -> Option<u32> {
        self.resolver.nearest(name)
    }

    /// Whether its name still refers to the variable at `level`.
    pub(crate) fn is_visible(&mut self, level: u32) -> bool {
        self.sites[level as usize]
            .name
            .is_some_and(|name| *self.resolver.local(name) == Some(level))
    }

    #[inline]
    pub(crate) fn core_binder(&self, binder: &surface::Binder) -> Binder<'a> {
        let guard = match binder.mark {
            None => Guard::FirstNumber,
            // It stays on the parameter until the `fix` around it has counted those before.
            Some(surface::Mark::This) => Guard::At(0),
            Some(surface::Mark::Position(position)) => Guard::At(position - 1),
            Some(surface::Mark::Never) => Guard::Never,
        };
        let name =
            if self.tree.is_pattern_name(binder.name) { "p" } else { &self.tree[binder.name] };
        Binder::new(self.arena.name(name)).implicit(binder.mode.is_implicit()).guarded(guard)
    }

    /// Binds a term variable at the current stage.
    #[inline]
    pub(crate) fn assume(&mut self, binder: Binder<'a>, site: Site, ty: Value) -> Value {
        let variable = self.checker.assume(binder, ty);
        self.push_site(site);
        variable
    }

    /// The same, but for `*` it binds a type variable.
    pub(crate) fn assume_parameter(
        &mut self,
        binder: Binder<'a>,
        site: Site,
        domain: Value,
    ) -> Value {
        // It can fail only for a budget, which the next step finds used up too.
        let variable = self
            .checker
            .assume_parameter(binder, domain)
            .unwrap_or_else(|_| self.checker.assume(binder, domain));
        self.push_site(site);
        variable
    }

    pub(crate) fn assume_stage(&mut self, binder: Binder<'a>, site: Site) -> Value {
        let variable = self.checker.assume_stage(binder);
        self.push_site(site);
        variable
    }

    pub(crate) fn define(
        &mut self,
        binder: Binder<'a>,
        site: Site,
        ty: Value,
        definition: Term<'a>,
    ) {
        let is_cheap = self.is_cheap(definition);
        self.checker.define(binder, ty, definition);
        self.push_site(Site { is_cheap, ..site });
    }

    #[inline]
    pub(crate) fn push_site(&mut self, site: Site) {
        let (name, span) = (site.name, site.span);
        self.serial += 1;
        self.restore_site(Site { serial: self.serial, ..site });
        if let Some(name) = name.filter(|_| self.observations.is_some()) {
            self.observe_name(name, span);
        }
    }

    #[inline]
    pub(crate) fn restore_site(&mut self, mut site: Site) {
        let level = self.depth();
        site.hides = site.name.and_then(|name| self.resolver.local(name).replace(level));
        self.sites.push(site);
    }

    pub(crate) fn depth(&self) -> u32 {
        self.sites.len() as u32
    }

    /// Drops the variables from `depth` on.
    #[inline]
    pub(crate) fn truncate(&mut self, depth: u32) {
        self.forget_sites(depth);
        self.checker.truncate(depth);
    }

    /// Drops the variables from `depth` on, and binds each in `ty` with a Π or ∀.
    pub(crate) fn generalize(&mut self, depth: u32, ty: Value) -> Outcome<Value> {
        let mut ty = self.leaving(ty, depth)?;
        for level in (depth..self.depth()).rev() {
            self.forget_sites(level);
            if self.unknowns.are_about() {
                let mut local = self.checker.locals()[level as usize];
                self.checker.truncate(level);
                local.ty = self.leaving(local.ty, depth)?;
                self.checker.reenter(local);
            }
            ty = self.checker.generalize(ty);
        }
        Ok(ty)
    }

    #[inline]
    fn forget_sites(&mut self, depth: u32) {
        for site in self.sites.drain(depth as usize..).rev() {
            if let Some(name) = site.name {
                *self.resolver.local(name) = site.hides;
            }
        }
    }

    pub(crate) fn checkpoint(&self) -> Checkpoint {
        let hints = self.observations.as_ref().map_or(0, |seen| seen.hints.len());
        Checkpoint {
            depth: self.depth(),
            stage: self.checker.stage(),
            hints,
            unknowns: self.unknowns.mark(),
        }
    }

    pub(crate) fn restore(&mut self, checkpoint: Checkpoint) {
        self.truncate(checkpoint.depth);
        self.checker.set_stage(checkpoint.stage);
        self.observations.iter_mut().for_each(|seen| seen.hints.truncate(checkpoint.hints));
        self.unknowns.rewind(checkpoint.unknowns);
    }

    /// Runs `work`. If it fails in a way that another reading of the same text might mend, the
    /// state is as before and the failure is returned inside `Ok`.
    pub(crate) fn attempt<T>(
        &mut self,
        work: impl FnOnce(&mut Self) -> Outcome<T>,
    ) -> Outcome<Outcome<T>> {
        let start = self.checkpoint();
        match work(self) {
            Err(failure) if failure.may_be_mended() => {
                self.restore(start);
                // Writing the report was work too, and attempts can nest.
                self.checker.nbe.spend(256)?;
                Ok(Err(failure))
            }
            outcome => outcome.map(Ok),
        }
    }

    /// Reads a value back at the current stage, as folded as that stage allows.
    pub(crate) fn read<S: Sort<'a>>(&mut self, value: Value) -> Result<S, lmd_kernel::Error> {
        self.checker.written(value)
    }
}

impl Metered for Elaborator<'_, '_> {
    #[inline]
    fn meter(&mut self) -> &mut Meter {
        self.checker.meter()
    }
}

/// The resolver outlives the item, and must not keep its variables after a failure.
impl Drop for Elaborator<'_, '_> {
    fn drop(&mut self) {
        self.forget_sites(0);
    }
}
