//! Runs a property on many terms, counts what it discards, and shrinks a failure.

use lmd_kernel::internal::Shortcuts;
use lmd_kernel::{Arena, Checked, Error, ErrorKind, Limits, Term, TermView};
use lmd_reference::internal::{Expr, Random};
use lmd_reference::{Judgment, Options, Sample};
use quickcheck::Arbitrary;
use std::collections::{BTreeMap, BTreeSet};
use std::panic::{AssertUnwindSafe, Location, catch_unwind};

/// For each call into the kernel, the runtime or the reference.
const STEPS: u64 = 400_000;
const LONGEST_EXECUTION: u64 = 500;
/// A term without `fix` must end, so it gets this many times the budget before that is a failure.
const AMPLE: u64 = 100;
pub const OUT_OF_BUDGET: &str = "out of budget";
const MOST_DISCARDED_PERCENT: f64 = 5.0;
/// A run shorter than this, such as the replay of one seed, says nothing about shares.
const FEWEST_CASES_FOR_SHARES: u64 = 200;

/// Why a case did not simply pass.
pub enum Stop {
    /// It lies outside the scope of the property.
    Discard(&'static str),
    Fail(String),
}

pub type Outcome<T = ()> = Result<T, Stop>;

impl From<Error> for Stop {
    #[track_caller]
    fn from(error: Error) -> Self {
        if error.is_interruption() {
            return Stop::Discard(OUT_OF_BUDGET);
        }
        Stop::Fail(format!("{:?} error at {}: {error}", error.kind(), Location::caller()))
    }
}

macro_rules! ensure {
    ($condition:expr, $($message:tt)+) => {
        if !$condition {
            return Err($crate::harness::Stop::Fail(format!($($message)+)));
        }
    };
}
pub(crate) use ensure;

/// For results that move a type to a later stage, where it may have no way to be written.
#[track_caller]
pub fn unless_corner<T>(result: Result<T, Error>) -> Outcome<T> {
    match result {
        Err(error) if error.kind() == ErrorKind::Stage => Err(Stop::Discard("read-back corner")),
        Err(error) => Err(Stop::from(error)),
        Ok(value) => Ok(value),
    }
}

/// One generated term, with what a property needs to go on from it.
pub struct Case<'a> {
    pub sample: Sample,
    pub arena: &'a Arena<'a>,
    pub judgment: Judgment<'a>,
    pub limits: Limits,
    /// As in `limits`. Native code is taken for one.
    pub shortcuts: Shortcuts,
    pub longest_execution: u64,
    /// What the budgets have been multiplied by, for a second attempt.
    pub scale: u64,
    pub random: Random,
    notes: BTreeSet<&'static str>,
}

impl<'a> Case<'a> {
    /// Counts this case under `label`.
    pub fn note(&mut self, label: &'static str) {
        self.notes.insert(label);
    }

    /// Has the kernel check a judgment that must hold.
    pub fn check(&self, judgment: &Judgment<'a>) -> Outcome<Checked<'a, Term<'a>>> {
        judgment.check(&self.limits).map_err(|error| match Stop::from(error) {
            Stop::Fail(why) => Stop::Fail(format!("the kernel refuses {judgment:?}\n{why}")),
            discard => discard,
        })
    }

    /// One step of full reduction, at any redex. It leans away from `fix`, which can also unfold
    /// for ever in a branch that is not taken.
    pub fn any_step(&mut self, judgment: &Judgment<'a>) -> Outcome<Option<Judgment<'a>>> {
        let redexes = judgment.redexes(&self.limits)?;
        let Some(mut redex) = self.random.pick(&redexes) else { return Ok(None) };
        if redex.rule() == lmd_reference::Rule::Fix {
            redex = self.random.one_of(&redexes);
        }
        unless_corner(judgment.contract(&redex, &self.limits)).map(Some)
    }

    /// Up to `most` such steps.
    pub fn any_reduct(&mut self, judgment: &Judgment<'a>, most: usize) -> Outcome<Judgment<'a>> {
        let mut current = judgment.clone();
        for _ in 0..=self.random.below(most) {
            let Some(next) = self.any_step(&current)? else { break };
            current = next;
        }
        Ok(current)
    }
}

pub type Property = for<'a> fn(&mut Case<'a>) -> Outcome;

/// How many cases had each label.
pub struct Tally {
    cases: u64,
    notes: BTreeMap<&'static str, u64>,
}

impl Tally {
    /// Fails unless each label occurred in at least its percentage of the cases.
    #[track_caller]
    pub fn require(&self, shares: &[(&str, f64)]) {
        for &(label, least) in shares.iter().filter(|_| self.cases >= FEWEST_CASES_FOR_SHARES) {
            let share = self.percent(self.notes.get(label).copied().unwrap_or(0));
            assert!(share >= least, "`{label}` occurs in {share:.1}% of cases, not {least}%");
        }
    }

    fn percent(&self, count: u64) -> f64 {
        100.0 * count as f64 / self.cases as f64
    }

    fn describe(&self, counts: &BTreeMap<&'static str, u64>) -> String {
        let line =
            |(label, &count)| format!("\n    {label}: {count} ({:.2}%)", self.percent(count));
        counts.iter().map(line).collect()
    }
}

pub fn setting(name: &str) -> Option<u64> {
    let text = std::env::var(name).ok()?;
    Some(text.parse().unwrap_or_else(|_| panic!("{name} must be a number, not `{text}`")))
}

pub fn every_form() -> Options {
    Options::default().data(true).numeric(true)
}

/// Checks `property` on the terms of successive seeds.
#[track_caller]
pub fn for_all(options: Options, property: Property) -> Tally {
    for_some(1, options, property)
}

/// The same, on one in `share` of that many terms.
#[track_caller]
pub fn for_some(share: u64, options: Options, property: Property) -> Tally {
    let options = setting("LMD_SIZE").map_or(options, |size| options.size(size as usize));
    for_seeds(share, |seed| {
        let sample = Sample::new(seed, options);
        run(&sample, property).map_err(|stop| match stop {
            Stop::Fail(why) if setting("LMD_SHRINK") != Some(0) => {
                Stop::Fail(report(sample, why, property))
            }
            stop => stop,
        })
    })
}

/// Runs `case` on successive seeds, and counts what it notes and discards.
#[track_caller]
pub fn for_seeds(share: u64, case: impl Fn(u64) -> Outcome<Notes>) -> Tally {
    let name = std::thread::current().name().unwrap_or_default().to_owned();
    let own_seed = name.bytes().fold(0, |seed, byte| Random(seed ^ u64::from(byte)).number());
    let first_seed = setting("LMD_SEED").unwrap_or(own_seed);
    let cases = setting("LMD_CASES").unwrap_or(1500).div_ceil(share);
    let mut tally = Tally { cases, notes: BTreeMap::new() };
    let mut discards = BTreeMap::new();
    for offset in 0..tally.cases {
        let seed = first_seed.wrapping_add(offset);
        match case(seed) {
            Ok(notes) => {
                notes.into_iter().for_each(|note| *tally.notes.entry(note).or_default() += 1)
            }
            Err(Stop::Discard(reason)) => *discards.entry(reason).or_default() += 1,
            Err(Stop::Fail(why)) => panic!("seed {seed}: {why}"),
        }
    }
    let discarded = tally.percent(discards.values().sum());
    let (reasons, notes) = (tally.describe(&discards), tally.describe(&tally.notes));
    println!("{name}: {} cases, {discarded:.2}% discarded{reasons}{notes}", tally.cases);
    assert!(
        discarded < MOST_DISCARDED_PERCENT || tally.cases < FEWEST_CASES_FOR_SHARES,
        "{discarded:.1}% of cases were discarded{reasons}"
    );
    tally
}

pub type Notes = BTreeSet<&'static str>;

/// Runs one case with the kernel's shortcuts in each setting. All must pass, and see the same.
pub fn run(sample: &Sample, property: Property) -> Outcome<Notes> {
    let mut seen: Option<Notes> = None;
    for shortcuts in [Shortcuts::Never, Shortcuts::Tuned, Shortcuts::AtOnce] {
        let fail = |why: &str| Stop::Fail(format!("with the shortcuts at {shortcuts:?}:\n{why}"));
        let outcome = match attempt(sample, property, shortcuts, 1) {
            Err(Stop::Discard(OUT_OF_BUDGET)) if !has_fix(sample) => {
                attempt(sample, property, shortcuts, AMPLE).map_err(|stop| match stop {
                    Stop::Discard(OUT_OF_BUDGET) => Stop::Fail("no `fix`, and no end".into()),
                    stop => stop,
                })
            }
            outcome => outcome,
        };
        match (outcome, &seen) {
            (Ok(notes), Some(plain)) if notes != *plain => {
                return Err(fail(&format!("the case is {notes:?}, and without them {plain:?}")));
            }
            (Ok(notes), _) => seen = Some(notes),
            (Err(Stop::Fail(why)), _) => return Err(fail(&why)),
            (Err(discard), _) => return Err(discard),
        }
    }
    Ok(seen.unwrap_or_default())
}

fn attempt(
    sample: &Sample,
    property: Property,
    shortcuts: Shortcuts,
    scale: u64,
) -> Outcome<Notes> {
    let work = || {
        let arena = &Arena::new();
        let limits = Limits::default().steps(scale * STEPS).shortcuts(shortcuts);
        let mut case = Case {
            sample: sample.clone(),
            arena,
            judgment: sample.build(arena, &limits)?,
            limits,
            shortcuts,
            longest_execution: scale * LONGEST_EXECUTION,
            scale,
            random: Random(sample.seed() ^ 1 << 63),
            notes: Notes::new(),
        };
        property(&mut case).map(|()| case.notes)
    };
    catch_unwind(AssertUnwindSafe(work)).unwrap_or_else(|_| Err(Stop::Fail("it panicked".into())))
}

/// Whether the term, its type or its context holds a `fix` or a group, or a definition that does.
fn has_fix(sample: &Sample) -> bool {
    fn within<'a>(arena: &'a Arena<'a>, expr: Expr<'a>) -> bool {
        match expr.term_view() {
            Some(TermView::Fix(..) | TermView::Member(..) | TermView::LetGroup(..)) => true,
            Some(TermView::Const(global)) => {
                let body = Sample::signature().definition(arena, global);
                body.is_some_and(|body| within(arena, body.into()))
            }
            _ => expr.parts().iter().any(|part| within(arena, part.expr)),
        }
    }
    let arena = &Arena::new();
    sample.build(arena, &Limits::default().steps(AMPLE * STEPS)).is_ok_and(|judgment| {
        let types = judgment.variable_types().chain([judgment.ty()]).map(Expr::Type);
        types.chain([judgment.term().into()]).any(|expr| within(arena, expr))
    })
}

/// Shrinks a failing sample as far as it goes, and says how to see it again.
pub fn report(mut sample: Sample, mut why: String, property: Property) -> String {
    let failure = |smaller: Sample| match run(&smaller, property) {
        Err(Stop::Fail(why)) => Some((smaller, why)),
        _ => None,
    };
    while let Some(smaller) = sample.shrink().find_map(failure) {
        (sample, why) = smaller;
    }
    let arena = Arena::new();
    let shrunk = match sample.build(&arena, &Limits::default()) {
        Ok(judgment) => {
            let text = catch_unwind(AssertUnwindSafe(|| crate::surface::describe(&judgment)));
            format!("{}\nin the core: {judgment:?}", text.unwrap_or_default())
        }
        Err(error) => format!("a context that the kernel refuses: {error}"),
    };
    format!("replay with LMD_SEED={} LMD_CASES=1\nshrunk to: {shrunk}\n{why}", sample.seed())
}
