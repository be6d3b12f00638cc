//! The recipe for one random term, and its shrinking.

use super::library::LIBRARY;
use super::search::{Search, unless_refused};
use super::{Generated, Generator};
use crate::Judgment;
use crate::syntax::Expr;
use lmd_kernel::{Arena, Checked, Context, Error, Limits, Signature, Term, Type};
use quickcheck::{Arbitrary, Gen};
use std::fmt;

/// What kind of terms to generate.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Options {
    pub(super) size: usize,
    pub(super) variables: Variables,
    pub(super) recursion: bool,
    pub(super) data: bool,
    pub(super) numeric: bool,
}

/// Which free variables a generated term may have.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Variables {
    /// None: the term is closed, at stage ε, and can be executed.
    None,
    /// Stage variables, and term variables of stages other than ε, as the theorem of progress allows.
    Later,
    /// Any.
    Any,
}

/// The generator recurses on the ordinary stack, so it takes no size beyond this.
const LARGEST_SIZE: usize = 200;

/// How often a search starts again before it gives up.
const SEARCHES: u64 = 4;

impl Default for Options {
    /// Size 12, with any variables, with `fix`, and without data, floats or arrays.
    fn default() -> Self {
        Options {
            size: 12,
            variables: Variables::Any,
            recursion: true,
            data: false,
            numeric: false,
        }
    }
}

impl Options {
    /// About how many rules to choose freely, up to 200. A term has several nodes for each.
    #[must_use]
    pub fn size(self, size: usize) -> Self {
        Options { size: size.min(LARGEST_SIZE), ..self }
    }

    /// Which free variables to allow.
    #[must_use]
    pub fn variables(self, variables: Variables) -> Self {
        Options { variables, ..self }
    }

    /// Whether to use `fix`, and definitions that do. The recursion always counts down to an end.
    #[must_use]
    pub fn recursion(self, recursion: bool) -> Self {
        Options { recursion, ..self }
    }

    /// Whether to use type parameters, `match` on data, and computed types. Those have no ♮ translation.
    #[must_use]
    pub fn data(self, data: bool) -> Self {
        Options { data, ..self }
    }

    /// Whether half of the terms use floats, indices and arrays. Arrays have no ♮ translation either.
    #[must_use]
    pub fn numeric(self, numeric: bool) -> Self {
        Options { numeric, ..self }
    }
}

/// A random well-typed term, as a recipe that owns no syntax and builds the same term each time.
///
/// Which term a seed gives may change in any release. As an [`Arbitrary`], it has the default
/// [`Options`]. It shrinks by cutting a subterm down to a leaf, by dropping a variable, or by
/// moving to a subterm, and stays well typed and within its options throughout. Its `Debug`
/// shows the term, so a failure does.
///
/// ```
/// use lmd_kernel::{Arena, Limits};
/// use lmd_reference::Sample;
///
/// // Put your own pass in place of `normalize`.
/// fn keeps_the_type(sample: Sample) -> Result<bool, lmd_kernel::Error> {
///     let (arena, limits) = (Arena::new(), Limits::default().steps(1_000_000));
///     let judgment = sample.build(&arena, &limits)?;
///     let Ok(result) = judgment.check(&limits)?.normalize(&limits) else { return Ok(true) };
///     Ok(judgment.with_term(result.syntax(), &limits).is_ok())
/// }
///
/// let random = quickcheck::Gen::from_size_and_seed(100, 1);
/// let mut runner = quickcheck::QuickCheck::new().rng(random);
/// runner.quickcheck(keeps_the_type as fn(Sample) -> _);
/// ```
#[derive(Clone, PartialEq, Eq)]
pub struct Sample {
    seed: u64,
    pub(super) options: Options,
    /// The sites that shrinking has cut down.
    pub(super) pruned: Vec<u64>,
    /// The site of the subterm that shrinking has moved to.
    pub(super) focus: Option<u64>,
}

impl Sample {
    /// Only every other one is, so that floats and arrays do not crowd out the rest.
    pub(super) fn is_numeric(&self) -> bool {
        self.options.numeric && self.seed.count_ones().is_multiple_of(2)
    }

    /// The sample that `seed` gives.
    pub fn new(seed: u64, options: Options) -> Self {
        Sample { seed, options, pruned: Vec::new(), focus: None }
    }

    /// The seed that it came from.
    pub fn seed(&self) -> u64 {
        self.seed
    }

    /// The signature of every sample: the built-in declarations, and some type families,
    /// abbreviations, constants, definitions and primitives.
    pub fn signature() -> &'static Signature {
        &LIBRARY.signature
    }

    /// Makes the term, with its context, stage and type. `limits` is for the kernel's check of the
    /// context.
    pub fn build<'a>(&self, arena: &'a Arena<'a>, limits: &Limits) -> Result<Judgment<'a>, Error> {
        let Generated { locals, stage, term, ty } =
            Generator::new(arena, self, self.seed).judgment()?;
        Judgment::assemble((arena, Self::signature()), (locals, stage), (term, ty), limits)
    }

    /// A term of the type `ty`, over the signature and context of that, and not those of the sample. `None` if
    /// the search finds none: it uses the variables, constants and constructors, and makes no `fix`.
    ///
    /// Of the options only the size counts, and it falls as the sample shrinks. The sample's `Debug` does not
    /// show this term, so put the judgment into the message of your assertion.
    pub fn term_of<'a>(
        &self,
        ty: &Checked<'a, Type<'a>>,
        limits: &Limits,
    ) -> Result<Option<Judgment<'a>>, Error> {
        ty.context().require_final()?;
        let (context, size, goal) = (ty.context(), self.shrunk_size(), ty.value(limits)?);
        let search = |seed| Search::new(context, seed, size, limits).term(context, &goal, size);
        let found = (0..SEARCHES)
            .find_map(|turn| unless_refused(search(self.seed ^ turn << 56)).transpose());
        found.map(|term| Judgment::open(&term?, limits)).transpose()
    }

    /// The same for a random type of `context`.
    pub fn term_in<'a>(
        &self,
        context: &Context<'a>,
        limits: &Limits,
    ) -> Result<Option<Judgment<'a>>, Error> {
        let size = self.shrunk_size();
        let mut types = Search::new(context, !self.seed, size, limits);
        (0..SEARCHES)
            .find_map(|_| {
                types.ty(context, 1 + size / 3).and_then(|ty| self.term_of(&ty, limits)).transpose()
            })
            .transpose()
    }

    fn shrunk_size(&self) -> usize {
        self.options.size >> (self.pruned.len() + usize::from(self.focus.is_some())).min(8)
    }

    /// Another term for a judgment that this sample built: one that can stand for the variable at
    /// `level`, or else for the judgment's own term.
    #[doc(hidden)]
    pub fn inhabit<'a>(
        &self,
        judgment: &Judgment<'a>,
        level: Option<usize>,
        size: usize,
    ) -> Result<Term<'a>, Error> {
        let ty = level.and_then(|level| judgment.locals[level].ty);
        self.within(judgment, level).term(ty.unwrap_or(judgment.ty), size)
    }

    /// A term of type `ty` in the context of `judgment`, in which some recursive calls do not count
    /// down. If it `is_endless`, it has no head normal form.
    #[doc(hidden)]
    pub fn slipped<'a>(
        &self,
        judgment: &Judgment<'a>,
        ty: Type<'a>,
        is_endless: bool,
    ) -> Result<Term<'a>, Error> {
        let mut generator = self.within(judgment, None);
        if is_endless {
            return generator.relay_that(true, ty, self.options.size);
        }
        generator.slips = 75;
        generator.term(ty, self.options.size)
    }

    /// A term that reduces to `term`, with loops that run some of its subterms many times.
    #[doc(hidden)]
    pub fn heated<'a>(&self, judgment: &Judgment<'a>, term: Term<'a>) -> Result<Term<'a>, Error> {
        self.within(judgment, None).heated(term, &[])
    }

    /// A generator at the variable at `level`, or else at the term of `judgment`.
    fn within<'a>(&self, judgment: &Judgment<'a>, level: Option<usize>) -> Generator<'a, '_> {
        let mut generator = Generator::new(judgment.context.arena(), self, !self.seed);
        let local = level.map(|level| &judgment.locals[level]);
        generator.locals = judgment.locals[..level.unwrap_or(judgment.locals.len())].to_vec();
        generator.offered = vec![true; generator.locals.len()];
        generator.stage = local.map_or(&judgment.stage, |local| &local.stage).clone();
        generator
    }

    /// Its number of nodes and its sites, unless it has left its options.
    fn measure(&self) -> Option<(usize, Vec<u64>)> {
        let arena = Arena::new();
        let mut generator = Generator::new(&arena, self, self.seed);
        let Generated { locals, term, .. } = generator.judgment().ok()?;
        let allowed = locals.iter().all(|local| match self.options.variables {
            Variables::None => false,
            Variables::Later => local.ty.is_none() || !local.stage.is_empty(),
            Variables::Any => true,
        });
        let context: usize = locals.iter().map(|local| 1 + local.ty.map_or(0, nodes)).sum();
        allowed.then_some((context + nodes(term), generator.sites))
    }
}

fn nodes<'a>(expr: impl Into<Expr<'a>>) -> usize {
    1 + expr.into().parts().iter().map(|part| nodes(part.expr)).sum::<usize>()
}

impl fmt::Debug for Sample {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.build(&Arena::new(), &Limits::default()) {
            Ok(judgment) => write!(f, "Sample(seed {}: {judgment:?})", self.seed),
            Err(error) => write!(f, "Sample(seed {}: {error})", self.seed),
        }
    }
}

impl Arbitrary for Sample {
    fn arbitrary(random: &mut Gen) -> Self {
        // An arbitrary `u64` is too often 0, 1 or the largest.
        let seed = u64::from_le_bytes([(); 8].map(|()| u8::arbitrary(random)));
        Sample::new(seed, Options::default())
    }

    fn shrink(&self) -> Box<dyn Iterator<Item = Self>> {
        let (whole, (size, sites)) = (self.clone(), self.measure().unwrap_or_default());
        let candidates = sites.into_iter().flat_map(move |site| {
            let pruned = whole.pruned.iter().copied().chain([site]).collect();
            [Sample { focus: Some(site), ..whole.clone() }, Sample { pruned, ..whole.clone() }]
        });
        Box::new(candidates.filter(move |other| other.measure().is_some_and(|(own, _)| own < size)))
    }
}
