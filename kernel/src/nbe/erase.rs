//! Q-%: `%α M` is `M` when the normal form of `M`, annotations aside, has no free term variable
//! and no `◀` or `%` that leaves the stage of `M`.

use super::fold::Spine;
use super::heap::{Cache, Holds, Moves};
use super::value::{Object, Suspension, Tag, Value};
use super::{Evaluator, Shortcuts};
use crate::StageLevel;
use crate::error::Result;
use crate::limits::Metered;
use crate::syntax::{Node, PlainForm, StagedForm};

/// All that Q-% needs to know of a normal form.
#[derive(Clone, Copy, PartialEq)]
struct Summary {
    /// The outermost free term variable, or `u32::MAX`.
    outermost: u32,
    /// How many stages its splices and `%` reach outside it.
    escapes: u32,
}

impl Summary {
    const CLOSED: Summary = Summary { outermost: u32::MAX, escapes: 0 };

    fn and(self, other: Summary) -> Summary {
        Summary {
            outermost: self.outermost.min(other.outermost),
            escapes: self.escapes.max(other.escapes),
        }
    }
}

impl Holds for Summary {}

/// Kept so that nested `%` walk each value once. A summary depends on its value alone.
pub(crate) struct Summaries {
    known: Cache<Value, Summary>,
    /// The closures that were opened for a summary, with the probe's number and the body.
    opened: Cache<Value, (u32, Value)>,
}

impl Summaries {
    pub(super) fn new(shortcuts: Shortcuts) -> Self {
        Summaries { known: Cache::new(shortcuts), opened: Cache::new(shortcuts) }
    }

    pub(super) fn sweep(&mut self, moves: &Moves) {
        self.known.sweep(moves);
        self.opened.sweep(moves);
    }

    pub(super) fn bytes(&self) -> usize {
        self.known.bytes() + self.opened.bytes()
    }
}

impl Evaluator<'_> {
    pub(crate) fn erase_or_persist(&mut self, stage: StageLevel, body: Value) -> Result<Value> {
        if self.summary(body)? == Summary::CLOSED {
            return Ok(body);
        }
        Ok(self.heap.new_object(Object::Staged(StagedForm::Csp, stage, body)))
    }

    /// The number of a probe, and the body of `closure` at it. If Q-% has looked under this binder,
    /// its work is used again, and so each `%` inside is decided once.
    pub(crate) fn open_once(&mut self, closure: Value) -> Result<(u32, Value)> {
        if let Some(opened) = self.summaries.opened.get(&closure) {
            return Ok(opened);
        }
        let variable = self.probe_for(closure);
        Ok((self.next_probe, self.open(closure, variable)?))
    }

    fn summary(&mut self, value: Value) -> Result<Summary> {
        match value.tag() {
            Tag::Variable => return Ok(Summary { outermost: value.payload() as u32, escapes: 0 }),
            _ if value.table().is_none() || self.heap.is_flat_annotation(value) => {
                return Ok(Summary::CLOSED);
            }
            _ => {}
        }
        if let Some(known) = self.summaries.known.get(&value) {
            return Ok(known);
        }
        self.spend(8)?;
        let summary = self.deeper(|this| this.summarize(value))?;
        self.summaries.known.insert(&self.heap, value, summary);
        Ok(summary)
    }

    fn summarize(&mut self, mut value: Value) -> Result<Summary> {
        match value.tag() {
            Tag::App | Tag::Block | Tag::Partial => {
                // A loop over last arguments, which is where numerals and lists are deep.
                let mut summary = Summary::CLOSED;
                while value.is_application() && self.summaries.known.get(&value).is_none() {
                    self.spend(1)?;
                    let mut parts = Spine::from_slice(self.heap.parts(value));
                    value = parts.pop().unwrap_or(value);
                    summary = summary.and(self.summarize_all(&parts)?);
                }
                Ok(summary.and(self.summary(value)?))
            }
            Tag::Closure | Tag::Flat => {
                let (bound, body) = self.open_once(value)?;
                self.summaries.opened.insert(&self.heap, value, (bound, body));
                let body = self.summary(body)?;
                Ok(if body.outermost < bound {
                    body
                } else {
                    Summary { outermost: u32::MAX, ..body }
                })
            }
            Tag::Lazy => {
                // A definition is closed, and reducing closed arguments cannot open them.
                match self.heap.suspension(value) {
                    Some(Suspension::Global(_) | Suspension::Thunk(Node::Bytes(_), _)) => {
                        return Ok(Summary::CLOSED);
                    }
                    Some(Suspension::Call(f, a))
                        if self.summarize_all(&[f, a])? == Summary::CLOSED =>
                    {
                        return Ok(Summary::CLOSED);
                    }
                    _ => {}
                }
                let next = self.unfold(value)?;
                self.summary(next)
            }
            _ => self.summarize_object(value),
        }
    }

    fn summarize_object(&mut self, value: Value) -> Result<Summary> {
        let parts: Spine = match self.heap.object(value) {
            Some(&Object::Staged(form, _, body)) => {
                let body = self.summary(body)?;
                let escapes = match form {
                    StagedForm::Quote | StagedForm::Code => body.escapes.saturating_sub(1),
                    StagedForm::Splice | StagedForm::Csp => body.escapes + 1,
                };
                return Ok(Summary { escapes, ..body });
            }
            Some(Object::Stuck(PlainForm::Typing(_), _)) => Spine::new(),
            // The fourth part is the motive of a `match`, an annotation.
            Some(Object::Stuck(_, parts)) => parts[..3].into(),
            Some(&Object::Nat(_, Some(part))) => [part][..].into(),
            Some(&(Object::Sum(left, right) | Object::Product(left, right))) => {
                [left, right][..].into()
            }
            Some(Object::Polynomial(polynomial)) => polynomial.atoms[..].into(),
            _ => Spine::new(),
        };
        self.summarize_all(&parts)
    }

    fn summarize_all(&mut self, parts: &[Value]) -> Result<Summary> {
        parts.iter().try_fold(Summary::CLOSED, |all, &part| Ok(all.and(self.summary(part)?)))
    }
}
