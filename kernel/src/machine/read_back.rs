//! Read-back: from a value to syntax in normal form, with each `%` that a variable needs.

use super::Machine;
use super::polynomial::Polynomial;
use super::stage::StageId;
use super::value::{Env, Inferred, Object, Suspension, Tag, Value};
use crate::error::{Error, ErrorKind, Result};
use crate::limits::{Meter, Metered};
use crate::syntax::{self, BinderForm, Children, Expr, Label, Node, PlainForm, StagedForm};
use crate::{Binder, Index, Level, Natural, Number, Operator, Sort, StageIndex, StageLevel};
use rustc_hash::FxHashMap;

/// How to read a value back.
#[derive(Clone, Copy, Debug)]
pub struct Reading {
    /// Whether definitions of the signature stay folded.
    folded: bool,
    /// `let` variables below this level stay folded.
    folded_below: u32,
    /// Whether to restore `%`. Without it the result is only fit to evaluate or to show.
    staged: bool,
}

impl Reading {
    /// The normal form. Only annotations keep their definitions folded.
    pub const NORMAL: Reading = Reading { folded: false, folded_below: 0, staged: true };
    /// In the user's words.
    pub const FOLDED: Reading = Reading { folded: true, folded_below: u32::MAX, staged: true };
    /// In the user's words, and without `%`.
    pub const UNSTAGED: Reading = Reading { staged: false, ..Reading::FOLDED };

    /// Unfolds the `let` variables from `level` on.
    pub fn unfolding_from(self, level: Level) -> Self {
        Reading { folded_below: level.0, ..self }
    }
}

const SHARED_BITS: u32 = 12;
/// Results are shared once this many nodes have been read.
const SHORT: u32 = 256;

struct Reader<'a, 's, 'm> {
    machine: &'m mut Machine<'a, 's>,
    reading: Reading,
    /// The context that the value lives in.
    outer_depth: u32,
    outer_env: Env,
    /// The level and stage, in the result, of each variable bound on the way here.
    bound: FxHashMap<u32, (u32, StageId)>,
    place: Place,
    /// Applications whose argument is being read.
    waiting: Vec<Value>,
    /// Recent results, so that a shared value becomes shared syntax.
    shared: Vec<Option<(Value, u32, Expr<'a>)>>,
    visits: u32,
    places: u32,
}

#[derive(Clone, Copy)]
struct Place {
    depth: u32,
    stage: StageId,
    /// Different wherever the same value could read differently.
    id: u32,
}

impl<'a, 's> Machine<'a, 's> {
    /// Reads a value back in the current context, at the current stage.
    pub fn read_back<S: Sort<'a>>(&mut self, value: Value, reading: Reading) -> Result<S> {
        self.read(value, reading).map(S::wrap)
    }

    pub(super) fn read(&mut self, value: Value, reading: Reading) -> Result<Expr<'a>> {
        self.folding.renew_patience();
        let (depth, env) = (self.depth(), self.scope.env);
        self.with_eagerness(!reading.folded, |this| this.reader(reading, depth, env).value(value))
    }

    /// Evaluates syntax of the current context and reads back its normal form.
    pub(crate) fn normalize(&mut self, expr: Expr<'a>) -> Result<Expr<'a>> {
        let value = self.with_eagerness(true, |this| this.eval(expr, this.scope.env))?;
        self.read(value, Reading::NORMAL)
    }

    /// Whether `value` mentions a probe, or anything else that the context lacks.
    pub fn holds_probe(&mut self, value: Value) -> Result<bool> {
        match self.read(value, Reading::UNSTAGED) {
            Err(error) if error.kind() == ErrorKind::Scope => Ok(true),
            result => result.map(|_| false),
        }
    }

    /// Reads a value back without `%`, as if `probes` were further variables of the context.
    pub fn read_with_probes<S: Sort<'a>>(&mut self, value: Value, probes: &[Value]) -> Result<S> {
        let mut reader = self.reader(Reading::UNSTAGED, self.depth(), self.scope.env);
        for probe in probes {
            reader.bound.insert(probe.payload() as u32, (reader.place.depth, StageId::EMPTY));
            reader.place.depth += 1;
        }
        reader.value(value).map(S::wrap)
    }

    pub(super) fn read_inferred(&mut self, inferred: Inferred<'a>) -> Result<Expr<'a>> {
        let Inferred { level, env, .. } = inferred;
        self.with_eagerness(false, |this| {
            this.reader(Reading::UNSTAGED, level.0, env).inferred(inferred)
        })
    }

    fn reader(&mut self, reading: Reading, depth: u32, env: Env) -> Reader<'a, 's, '_> {
        Reader {
            place: Place { depth, stage: self.scope.stage, id: 0 },
            machine: self,
            reading,
            outer_depth: depth,
            outer_env: env,
            bound: FxHashMap::default(),
            waiting: Vec::new(),
            shared: Vec::new(),
            visits: 0,
            places: 0,
        }
    }
}

impl Metered for Reader<'_, '_, '_> {
    fn meter(&mut self) -> &mut Meter {
        &mut self.machine.meter
    }
}

impl<'a> Reader<'a, '_, '_> {
    /// A loop down the last arguments and back up, since that is where terms are deep.
    fn value(&mut self, mut value: Value) -> Result<Expr<'a>> {
        let base = self.waiting.len();
        let mut expr = loop {
            self.machine.spend(1)?;
            if let Some(known) = self.recall(value) {
                break known;
            }
            if value.tag() != Tag::App {
                match self.advance(value)? {
                    Some(next) => value = next,
                    None => break self.other(value)?,
                }
                continue;
            }
            self.waiting.push(value);
            value = self.machine.heap.app(value)[1];
        };
        while self.waiting.len() > base {
            self.machine.spend(1)?;
            let app = self.waiting.pop().unwrap_or(value);
            let function = self.machine.heap.app(app)[0];
            let known = self.recall(function);
            let function = known.map_or_else(|| self.deeper(|this| this.value(function)), Ok)?;
            expr = self.machine.arena.node(Node::App(function, expr));
            self.remember(app, expr);
        }
        Ok(expr)
    }

    #[inline]
    fn recall(&self, value: Value) -> Option<Expr<'a>> {
        let (known, place, expr) = (*self.shared.get(value.slot(value, SHARED_BITS))?)?;
        (known == value && place == self.place.id).then_some(expr)
    }

    #[inline]
    fn remember(&mut self, value: Value, expr: Expr<'a>) {
        if self.visits < SHORT {
            self.visits += 1;
            return;
        }
        self.shared.resize(1 << SHARED_BITS, None);
        self.shared[value.slot(value, SHARED_BITS)] = Some((value, self.place.id, expr));
    }

    /// What to read in place of `value`, if it is not to be read as it stands.
    fn advance(&mut self, value: Value) -> Result<Option<Value>> {
        let Some(suspension) = self.machine.heap.suspension(value) else {
            return Ok(Some(self.machine.without_wait(value)).filter(|&call| call != value));
        };
        let stays = match suspension {
            Suspension::Inferred(_) => true,
            Suspension::Thunk(..) | Suspension::Persist(..) => false,
            _ => self.reading.folded && self.can_name(self.machine.folded_spine(value).0),
        };
        if stays { Ok(None) } else { self.machine.unfold(value).map(Some) }
    }

    /// A `let` variable can be named only while its binding is in the context.
    fn can_name(&mut self, head: Value) -> bool {
        let Some(Suspension::Local(Level(level), _)) = self.machine.heap.suspension(head) else {
            return true;
        };
        level < self.outer_depth.min(self.reading.folded_below)
            && self.machine.heap.lookup(self.outer_env, self.outer_depth - 1 - level) == head
    }

    fn other(&mut self, value: Value) -> Result<Expr<'a>> {
        let arena = self.machine.arena;
        let expr = match value.tag() {
            Tag::Variable => self.variable(value.payload() as u32)?,
            Tag::Global => {
                arena.node(Node::Global(self.machine.signature.at(value.payload() as u32).global))
            }
            Tag::Symbol if value == Value::STAR => arena.node(Node::Star),
            Tag::Symbol => arena.node(Node::Bool(value == Value::TRUE)),
            Tag::Stage => {
                let variables = self.machine.stage_variables(value.as_stage());
                self.machine.spend(variables.len())?;
                self.machine.heap.other_bytes += size_of_val(&*variables);
                let indices =
                    variables.iter().map(|&a| self.stage_level(a).map(|a| self.stage_index(a)));
                arena.stage(indices.collect::<Result<_>>()?)
            }
            Tag::Closure => self.deeper(|this| this.closure(value))?,
            Tag::Lazy => self.deeper(|this| this.folded(value))?,
            Tag::Object | Tag::App => self.deeper(|this| this.object(value))?,
        };
        self.remember(value, expr);
        Ok(expr)
    }

    fn folded(&mut self, value: Value) -> Result<Expr<'a>> {
        match self.machine.heap.lazy(value).suspension {
            Suspension::Global(global) => Ok(self.machine.arena.node(Node::Global(global))),
            Suspension::Local(level, _) => self.variable_at(level.0, self.declared_stage(level.0)),
            Suspension::Call(function, argument) => {
                self.plain(PlainForm::App, &[function, argument])
            }
            Suspension::Binary(op, number, a, b) => {
                self.plain(PlainForm::Binary(op, number), &[a, b])
            }
            Suspension::Inferred(position) => {
                self.inferred(self.machine.heap.inferred[position as usize])
            }
            Suspension::Thunk(..) | Suspension::Persist(..) => self.value(value),
        }
    }

    fn object(&mut self, value: Value) -> Result<Expr<'a>> {
        let arena = self.machine.arena;
        match self.machine.heap.object(value).cloned() {
            Some(Object::Staged(form, stage, body)) => self.staged(form, stage, body),
            Some(Object::Stuck(PlainForm::Match, [scrutinee, zero, successor, motive])) => {
                let (scrutinee, motive) = (self.value(scrutinee)?, self.annotation(motive)?);
                let parts = [scrutinee, motive, self.value(zero)?, self.value(successor)?];
                Ok(Label::Plain(PlainForm::Match).join(arena, &parts))
            }
            Some(Object::Stuck(form, parts)) => self.plain(form, &parts[..form.arity()]),
            Some(Object::Fix(closure, _)) => {
                let address = std::ptr::from_ref(self.machine.heap.closure(closure).0).addr();
                match self.machine.folding.recursive.get(&address) {
                    Some(&global) if self.reading.folded => Ok(arena.node(Node::Global(global))),
                    _ => self.closure(closure),
                }
            }
            Some(Object::Int(int)) => Ok(arena.node(Node::Int(int))),
            Some(Object::Host(host)) => Ok(arena.node(Node::Host(host))),
            Some(Object::Nat(literal, None)) => Ok(arena.natural(literal)),
            _ => {
                let terms = self.machine.polynomial(value)?;
                self.polynomial(terms)
            }
        }
    }

    fn plain(&mut self, form: PlainForm, parts: &[Value]) -> Result<Expr<'a>> {
        let children: Children =
            parts.iter().map(|&part| self.value(part)).collect::<Result<_>>()?;
        Ok(Label::Plain(form).join(self.machine.arena, &children))
    }

    /// Higher degrees first, and otherwise in the order of syntax.
    fn polynomial(&mut self, terms: Polynomial) -> Result<Expr<'a>> {
        let mut products = Vec::new();
        for (monomial, coefficient) in terms {
            let mut factors: Vec<Expr> = Vec::new();
            for power in monomial {
                self.machine.spend((power.exponent as usize).saturating_mul(8))?;
                factors
                    .extend(std::iter::repeat_n(self.value(power.atom)?, power.exponent as usize));
            }
            factors.sort_by(|a, b| syntax::compare(a, b));
            products.push((factors, coefficient));
        }
        products.sort_by(|(xs, _), (ys, _)| {
            let differing = || {
                xs.iter().zip(ys).map(|(x, y)| syntax::compare(x, y)).find(|order| order.is_ne())
            };
            ys.len().cmp(&xs.len()).then_with(|| differing().unwrap_or(std::cmp::Ordering::Equal))
        });
        let arena = self.machine.arena;
        let join = |op| move |a, b| arena.node(Node::Binary(op, Number::Nat, a, b));
        let product = |(factors, coefficient): (Vec<Expr<'a>>, Natural)| {
            let written = factors.is_empty() || coefficient != Natural::ONE;
            written
                .then(|| arena.natural(coefficient))
                .into_iter()
                .chain(factors)
                .reduce(join(Operator::Mul))
        };
        let sum = products.into_iter().filter_map(product).reduce(join(Operator::Add));
        Ok(sum.unwrap_or_else(|| arena.natural(Natural::ZERO)))
    }

    fn closure(&mut self, closure: Value) -> Result<Expr<'a>> {
        let (expr, env) = self.machine.heap.closure(closure);
        let (label, _) = Label::split(expr);
        let mut children = Children::new();
        if let Some(ty) = expr.binding().0.ty {
            let ty = self.machine.thunk(ty, env);
            children.push(if let Node::Pi(..) = expr {
                self.value(ty)?
            } else {
                self.annotation(ty)?
            });
        }
        self.machine.spend(8)?;
        let (number, body) = self.machine.open_once(closure)?;
        children.push(self.under(number, body)?);
        Ok(label.join(self.machine.arena, &children))
    }

    fn inferred(&mut self, inferred: Inferred<'a>) -> Result<Expr<'a>> {
        let mut children: Children =
            inferred.domain.iter().map(|&ty| self.value(ty)).collect::<Result<_>>()?;
        let form = if children.is_empty() { BinderForm::Forall } else { BinderForm::Pi };
        children.push(self.under(inferred.level.0, inferred.body)?);
        Ok(Label::Binder(form, Binder { id: 0, ..inferred.binder })
            .join(self.machine.arena, &children))
    }

    fn annotation(&mut self, ty: Value) -> Result<Expr<'a>> {
        let (reading, eager) = (self.reading, self.machine.folding.eager);
        (self.reading.folded, self.machine.folding.eager) = (true, false);
        let syntax = self.at(self.place.depth, self.place.stage, ty);
        (self.reading, self.machine.folding.eager) = (reading, eager);
        syntax
    }

    /// Reads `body` under a binder for the variable `number`, at the current stage.
    fn under(&mut self, number: u32, body: Value) -> Result<Expr<'a>> {
        let Place { depth, stage, .. } = self.place;
        let shadowed = self.bound.insert(number, (depth, stage));
        let body = self.at(depth + 1, stage, body);
        match shadowed {
            Some(outer) => self.bound.insert(number, outer),
            None => self.bound.remove(&number),
        };
        body
    }

    fn at(&mut self, depth: u32, stage: StageId, value: Value) -> Result<Expr<'a>> {
        self.places += 1;
        let outside = std::mem::replace(&mut self.place, Place { depth, stage, id: self.places });
        let expr = self.value(value);
        self.place = outside;
        expr
    }

    fn staged(&mut self, form: StagedForm, stage: StageLevel, body: Value) -> Result<Expr<'a>> {
        let (variable, Place { depth, stage: here, .. }) = (self.stage_level(stage)?, self.place);
        let (inside, later) = match form {
            _ if !self.reading.staged => (here, Default::default()),
            StagedForm::Quote | StagedForm::Code => {
                (self.machine.push_stage(here, variable), Default::default())
            }
            // It refers to the last `variable` of the stage, and is persisted through what follows.
            StagedForm::Splice | StagedForm::Csp => {
                self.machine.split_stage(here, variable).ok_or_else(unstageable)?
            }
        };
        self.machine.spend(4 + later.len())?;
        let (arena, body) = (self.machine.arena, self.at(depth, inside, body)?);
        let expr = Label::Staged(form, self.stage_index(variable)).join(arena, &[body]);
        Ok(later.iter().fold(expr, |expr, &a| arena.node(Node::Csp(self.stage_index(a), expr))))
    }

    fn variable(&mut self, number: u32) -> Result<Expr<'a>> {
        let (level, stage) = self.locate(number)?;
        self.variable_at(level, stage)
    }

    fn variable_at(&mut self, level: u32, declared: StageId) -> Result<Expr<'a>> {
        let Place { depth, stage, .. } = self.place;
        let variable = self.machine.arena.node(Node::Var(Index(depth - 1 - level)));
        if !self.reading.staged || declared == stage {
            return Ok(variable);
        }
        self.machine.persist_under(depth, variable, declared, stage)?.ok_or_else(unstageable)
    }

    fn locate(&self, number: u32) -> Result<(u32, StageId)> {
        let outer = || (number < self.outer_depth).then(|| (number, self.declared_stage(number)));
        let found = self.bound.get(&number).copied().or_else(outer);
        found.ok_or_else(|| Error::new(ErrorKind::Scope, "a variable would escape its scope"))
    }

    /// Only a staged reading needs it, and that is always of the machine's own context.
    fn declared_stage(&self, level: u32) -> StageId {
        self.machine.locals().get(level as usize).map_or(StageId::EMPTY, |local| local.stage)
    }

    fn stage_level(&self, variable: StageLevel) -> Result<StageLevel> {
        Ok(StageLevel(self.locate(variable.0)?.0))
    }

    fn stage_index(&self, level: StageLevel) -> StageIndex {
        StageIndex(self.place.depth - 1 - level.0)
    }
}

fn unstageable() -> Error {
    let message =
        "the result cannot be written at this stage: it needs a variable or splice of another";
    Error::new(ErrorKind::Stage, message)
}
