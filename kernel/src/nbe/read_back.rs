//! Read-back: from a value to syntax in normal form, with each `%` that a variable needs.

use super::Evaluator;
use super::nat::Terms;
use super::shortcut::Shortcut;
use super::shortcut::sharing::Met;
use super::stage::StageId;
use super::value::{Env, FIRST_UNKNOWN, Inferred, Object, Suspension, Tag, Value};
use crate::error::{Error, ErrorKind, Result};
use crate::limits::{Meter, Metered};
use crate::syntax::{
    self, BinderForm, Children, Expr, Label, Node, PlainForm, StagedForm, TypeForm,
};
use crate::{Global, Guard, Index, Level, Natural, Number, Operator, StageIndex, StageLevel};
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

    pub(crate) fn unstaged(self) -> Self {
        Reading { staged: false, ..self }
    }

    /// Unfolds the `let` variables from `level` on.
    pub fn unfolding_from(self, level: Level) -> Self {
        Reading { folded_below: level.0, ..self }
    }
}

/// Where a value is to be written: all that read-back knows of a context.
#[derive(Clone, Copy)]
pub(crate) struct Site<'c> {
    pub(crate) depth: u32,
    pub(crate) env: Env,
    pub(crate) stage: StageId,
    /// The stage at which the variable at a level was declared.
    pub(crate) declared: &'c dyn Fn(u32) -> StageId,
}

struct Reader<'a, 'm> {
    nbe: &'m mut Evaluator<'a>,
    reading: Reading,
    site: Site<'m>,
    /// The level and stage, in the result, of each variable bound on the way here.
    bound: FxHashMap<u32, (u32, StageId)>,
    place: Place,
    /// Applications whose argument is being read.
    waiting: Vec<Value>,
    /// The results of what has been met twice, by its place, so that a shared value becomes
    /// [shared](super::shortcut::sharing) syntax. That starts after `short` more nodes.
    shared: FxHashMap<(Value, u32), Expr<'a>>,
    met: Met,
    short: u64,
    places: u32,
    /// If these are asked for, a variable out of scope is no error.
    strangers: Option<Vec<Value>>,
}

#[derive(Clone, Copy)]
struct Place {
    depth: u32,
    stage: StageId,
    /// Different wherever the same value could read differently.
    id: u32,
}

impl<'a> Evaluator<'a> {
    pub(crate) fn read(&mut self, value: Value, reading: Reading, site: Site) -> Result<Expr<'a>> {
        self.guesses.renew();
        self.with_eagerness(!reading.folded, |this| {
            this.with_scratch(|this| this.reader(reading, site).value(value))
        })
    }

    /// Evaluates syntax of `site` and reads back its normal form.
    pub(crate) fn normalize(&mut self, expr: Expr<'a>, site: Site) -> Result<Expr<'a>> {
        let value = self.with_eagerness(true, |this| this.eval(expr, site.env))?;
        self.read(value, Reading::NORMAL, site)
    }

    /// The variables of `value` that `site` lacks, each once: probes, and later levels.
    pub(crate) fn strangers(
        &mut self,
        value: Value,
        reading: Reading,
        site: Site,
    ) -> Result<Vec<Value>> {
        let mut strangers = self.with_scratch(|this| {
            let mut reader = this.reader(reading, site);
            (reader.strangers, reader.place.depth) = (Some(Vec::new()), site.depth + 1);
            reader.value(value).map(|_| reader.strangers.unwrap_or_default())
        })?;
        strangers.sort_unstable();
        strangers.dedup();
        Ok(strangers)
    }

    /// Reads a value back as if `probes`, of terms or stages, were further variables of `site`.
    pub(crate) fn read_with_probes(
        &mut self,
        value: Value,
        probes: &[Value],
        reading: Reading,
        site: Site,
    ) -> Result<Expr<'a>> {
        self.with_scratch(|this| {
            let mut reader = this.reader(reading, site);
            for &probe in probes {
                let stage =
                    probe.is(Tag::Stage).then(|| reader.nbe.pop_stage(probe.as_stage())).flatten();
                let number = stage.map_or(probe.payload() as u32, |(_, variable)| variable.0);
                reader.bound.insert(number, (reader.place.depth, StageId::EMPTY));
                reader.place.depth += 1;
            }
            reader.value(value)
        })
    }

    /// The Π or ∀ that the lazy `value` stands for.
    pub(crate) fn inferred_value(&mut self, value: Value, inferred: Inferred<'a>) -> Result<Value> {
        // A reading without `%` looks at no stages.
        let site = Site {
            depth: inferred.level.0,
            env: inferred.env,
            stage: StageId::EMPTY,
            declared: &|_| StageId::EMPTY,
        };
        match self
            .with_eagerness(false, |this| this.reader(Reading::UNSTAGED, site).inferred(inferred))
        {
            // It holds unknowns of an elaborator.
            Err(error) if error.kind() == ErrorKind::Scope => {
                let probes = self.strangers(value, Reading::UNSTAGED, site)?;
                let pairs: Vec<_> = probes.into_iter().map(|probe| (probe, probe)).collect();
                self.substitute(value, &pairs, Reading::UNSTAGED, site)
            }
            syntax => self.eval(syntax?, inferred.env),
        }
    }

    fn reader<'m>(&'m mut self, reading: Reading, site: Site<'m>) -> Reader<'a, 'm> {
        Reader {
            place: Place { depth: site.depth, stage: site.stage, id: 0 },
            short: self.shortcuts.of(Shortcut::Sharing).threshold(256, 0),
            nbe: self,
            reading,
            site,
            bound: FxHashMap::default(),
            waiting: Vec::new(),
            shared: FxHashMap::default(),
            met: Met::default(),
            places: 0,
            strangers: None,
        }
    }
}

impl Metered for Reader<'_, '_> {
    fn meter(&mut self) -> &mut Meter {
        &mut self.nbe.meter
    }
}

impl<'a> Reader<'a, '_> {
    /// A loop down the last arguments and back up, since that is where terms are deep.
    fn value(&mut self, mut value: Value) -> Result<Expr<'a>> {
        let (base, mut first_shared) = (self.waiting.len(), usize::MAX);
        let mut expr = loop {
            self.nbe.spend(1)?;
            let is_shared = self.is_met_again(value);
            if is_shared && let Some(known) = self.recall(value) {
                break known;
            }
            if value.is(Tag::Block)
                && self.nbe.heap.words[value.payload()] == Value::global(Global::FROM_BYTES)
                && let Some(bytes) = self.nbe.known_bytes(value, !self.reading.folded)?
            {
                self.nbe.heap.scratch_bytes += bytes.len();
                let literal = self.nbe.arena.string(&bytes);
                break if is_shared { self.remember(value, literal) } else { literal };
            } else if value.is_application() {
                first_shared =
                    first_shared.min(if is_shared { self.waiting.len() } else { usize::MAX });
                self.waiting.push(value);
                value = self.nbe.heap.parts(value).last().copied().unwrap_or(value);
            } else if let Some(next) = self.advance(value)? {
                value = next;
            } else {
                let expr = self.other(value)?;
                break if is_shared { self.remember(value, expr) } else { expr };
            }
        };
        let mut last: Option<(Value, Expr)> = None;
        while self.waiting.len() > base {
            self.nbe.spend(1)?;
            let app = self.waiting.pop().unwrap_or(value);
            let function = self.nbe.heap.app(app)[0];
            let mut syntax = match last {
                Some((same, syntax)) if same == function => syntax,
                _ => self.deeper(|this| this.value(function))?,
            };
            last = Some((function, syntax));
            for position in 1..self.nbe.heap.parts(app).len() - 1 {
                let argument =
                    self.deeper(|this| this.value(this.nbe.heap.parts(app)[position]))?;
                syntax = self.nbe.arena.node(Node::App(syntax, argument));
            }
            expr = self.nbe.arena.node(Node::App(syntax, expr));
            if self.waiting.len() >= first_shared {
                self.remember(app, expr);
            }
        }
        Ok(expr)
    }

    #[inline(always)]
    fn is_met_again(&mut self, value: Value) -> bool {
        self.short = self.short.saturating_sub(1);
        self.short == 0 && self.met.again(value)
    }

    fn recall(&self, value: Value) -> Option<Expr<'a>> {
        self.shared.get(&(value, self.place.id)).copied()
    }

    fn remember(&mut self, value: Value, expr: Expr<'a>) -> Expr<'a> {
        self.nbe.heap.scratch_bytes += 32;
        self.shared.insert((value, self.place.id), expr);
        expr
    }

    /// What to read in place of `value`, if it is not to be read as it stands.
    fn advance(&mut self, value: Value) -> Result<Option<Value>> {
        let Some(suspension) = self.nbe.heap.suspension(value) else {
            return Ok(Some(self.nbe.spelled_out(value)).filter(|&argument| argument != value));
        };
        let stays = match suspension {
            Suspension::Inferred(_) => true,
            Suspension::Thunk(..) | Suspension::Persist(..) => false,
            _ => self.reading.folded && self.can_name(self.nbe.folded_head(value)),
        };
        if stays { Ok(None) } else { self.nbe.unfold(value).map(Some) }
    }

    /// A `let` variable can be named only while its binding is in the context.
    fn can_name(&mut self, head: Value) -> bool {
        let Some(Suspension::Local(Level(level), _)) = self.nbe.heap.suspension(head) else {
            return true;
        };
        level < self.site.depth.min(self.reading.folded_below)
            && self.nbe.heap.lookup(self.site.env, self.site.depth - 1 - level) == head
    }

    fn other(&mut self, value: Value) -> Result<Expr<'a>> {
        let arena = self.nbe.arena;
        Ok(match value.tag() {
            Tag::Variable => self.variable(value.payload() as u32)?,
            _ if let Value::TRUE | Value::FALSE = value => {
                arena.node(Node::Bool(value == Value::TRUE))
            }
            Tag::Global | Tag::Operation => arena.node(Node::Global(self.nbe.global_at(value))),
            Tag::Star => arena.node(Node::Star),
            Tag::Stage => {
                let variables = self.nbe.stage_variables(value.as_stage());
                self.nbe.spend(variables.len())?;
                self.nbe.heap.scratch_bytes += size_of_val(&*variables);
                let indices =
                    variables.iter().map(|&a| self.stage_level(a).map(|a| self.stage_index(a)));
                arena.stage(indices.collect::<Result<_>>()?)
            }
            Tag::Closure | Tag::Flat => self.deeper(|this| this.closure(value))?,
            Tag::Lazy => self.deeper(|this| this.folded(value))?,
            Tag::Nat => arena.natural((value.payload() as u64).into()),
            _ if let Some(int) = value.as_small() => arena.node(Node::Int(int)),
            _ => self.deeper(|this| this.object(value))?,
        })
    }

    fn folded(&mut self, value: Value) -> Result<Expr<'a>> {
        match self.nbe.heap.lazy(value).suspension {
            Suspension::Global(global) => Ok(self.nbe.arena.node(Node::Global(global))),
            Suspension::Local(level, _) => self.variable_at(level.0, self.declared_stage(level.0)),
            Suspension::Call(function, argument) => {
                self.plain(PlainForm::App, &[function, argument])
            }
            Suspension::Binary(op, number, a, b) => {
                self.plain(PlainForm::Binary(op, number), &[a, b])
            }
            Suspension::Inferred(position) => {
                self.inferred(self.nbe.heap.inferred[position as usize])
            }
            Suspension::Thunk(..) | Suspension::Persist(..) => self.value(value),
        }
    }

    fn object(&mut self, value: Value) -> Result<Expr<'a>> {
        let arena = self.nbe.arena;
        match self.nbe.heap.object(value).cloned() {
            Some(Object::Staged(form, stage, body)) => self.staged(form, stage, body),
            Some(Object::Stuck(PlainForm::Match, [scrutinee, zero, successor, motive])) => {
                let (scrutinee, motive) = (self.value(scrutinee)?, self.annotation(motive)?);
                let parts = [scrutinee, motive, self.value(zero)?, self.value(successor)?];
                Ok(Label::Plain(PlainForm::Match).join(arena, &parts))
            }
            Some(Object::Stuck(PlainForm::Case, [scrutinee, family, arms, motive])) => {
                let parts = [
                    self.value(scrutinee)?,
                    self.annotation(motive)?,
                    self.value(family)?,
                    self.value(arms)?,
                ];
                Ok(Label::Plain(PlainForm::Case).join(arena, &parts))
            }
            Some(Object::Stuck(PlainForm::Typing(form), [inner, ..])) => {
                let inner = match form {
                    TypeForm::Variable => self.type_variable(inner.payload() as u32)?,
                    TypeForm::Annotation => self.annotation(inner)?,
                    TypeForm::Index => self.value(inner)?,
                };
                Ok(arena.node(Node::Typing(form, inner)))
            }
            Some(Object::Stuck(PlainForm::Member, _))
                if self.reading.folded
                    && let Some(global) = self.nbe.member_name(value) =>
            {
                Ok(arena.node(Node::Global(global)))
            }
            Some(Object::Stuck(form, parts)) => self.plain(form, &parts[..form.arity()]),
            Some(Object::Int(int)) => Ok(arena.node(Node::Int(int))),
            Some(Object::Float(float)) => Ok(arena.node(Node::Float(float))),
            Some(Object::Host(host)) => Ok(arena.node(Node::Host(host))),
            Some(Object::Nat(literal, None)) => Ok(arena.natural(literal)),
            _ => {
                let (atoms, [terms]) = self.nbe.polynomials([value])?;
                self.polynomial(&atoms, terms)
            }
        }
    }

    fn plain(&mut self, form: PlainForm, parts: &[Value]) -> Result<Expr<'a>> {
        let children: Children =
            parts.iter().map(|&part| self.value(part)).collect::<Result<_>>()?;
        Ok(Label::Plain(form).join(self.nbe.arena, &children))
    }

    /// Higher degrees first, and otherwise in the order of syntax.
    fn polynomial(&mut self, atoms: &[Value], terms: Terms) -> Result<Expr<'a>> {
        let mut products = Vec::new();
        for (monomial, coefficient) in terms {
            let mut factors: Vec<Expr> = Vec::new();
            for power in monomial {
                let exponent = power.exponent.try_into().unwrap_or(usize::MAX);
                self.nbe.heap.scratch_bytes += exponent.min(1 << 26) * size_of::<Expr>();
                self.nbe.spend(exponent.saturating_mul(8))?;
                factors.extend(std::iter::repeat_n(self.value(atoms[power.atom])?, exponent));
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
        let arena = self.nbe.arena;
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
        let (expr, env) = self.nbe.heap.closure(closure);
        let (mut label, _) = Label::split(expr);
        if let Label::Binder(BinderForm::Fix, binder) = &mut label {
            if let Some(&global) =
                self.nbe.folding.recursive.get(&expr.address()).filter(|_| self.reading.folded)
            {
                return Ok(self.nbe.arena.node(Node::Global(global)));
            }
            // The type that is read may no longer lead to the guard.
            *binder = binder
                .guarded(self.nbe.guard(expr)?.map_or(Guard::Never, |at| Guard::At(at as u32)));
        }
        let mut children = Children::new();
        if let Some(ty) = expr.binding().0.ty {
            let ty = self.nbe.thunk(ty, env);
            children.push(if let Node::Pi(..) = expr {
                self.value(ty)?
            } else {
                self.annotation(ty)?
            });
        }
        self.nbe.spend(8)?;
        let (number, body) = self.nbe.open_once(closure)?;
        children.push(self.under(number, children.first().copied(), body)?);
        Ok(label.join(self.nbe.arena, &children))
    }

    fn inferred(&mut self, inferred: Inferred<'a>) -> Result<Expr<'a>> {
        let mut children: Children =
            inferred.domain.iter().map(|&ty| self.value(ty)).collect::<Result<_>>()?;
        let form = if children.is_empty() { BinderForm::Forall } else { BinderForm::Pi };
        // A context that still has the bound variable may also have a `let` that was made under it.
        let outer = self.reading.folded_below;
        self.reading.folded_below = outer.min(inferred.level.0);
        let body = self.under(inferred.level.0, children.first().copied(), inferred.body);
        self.reading.folded_below = outer;
        children.push(body?);
        Ok(Label::Binder(form, inferred.binder.with_id(0)).join(self.nbe.arena, &children))
    }

    fn annotation(&mut self, ty: Value) -> Result<Expr<'a>> {
        let (reading, eager) = (self.reading, self.nbe.folding.eager);
        (self.reading.folded, self.nbe.folding.eager) = (true, false);
        let syntax = self.at(self.place.depth, self.place.stage, ty);
        (self.reading, self.nbe.folding.eager) = (reading, eager);
        syntax
    }

    /// Reads `body` under a binder for the variable `number`, at the current stage.
    fn under(&mut self, number: u32, domain: Option<Expr<'a>>, body: Value) -> Result<Expr<'a>> {
        let Place { depth, stage, .. } = self.place;
        let (mut declared, mut sort) = (stage, domain.filter(|domain| domain.is_sort()));
        while let Some(&Node::Code(a, inner)) = sort {
            (declared, sort) =
                (self.nbe.push_stage(declared, StageLevel(depth - 1 - a.0)), Some(inner));
        }
        let shadowed = self.bound.insert(number, (depth, declared));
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
                (self.nbe.push_stage(here, variable), Default::default())
            }
            // It refers to the last `variable` of the stage, and is persisted through what follows.
            StagedForm::Splice | StagedForm::Csp => {
                self.nbe.split_stage(here, variable).ok_or_else(unstageable)?
            }
        };
        self.nbe.spend(4 + later.len())?;
        let (arena, body) = (self.nbe.arena, self.at(depth, inside, body)?);
        let expr = Label::Staged(form, self.stage_index(variable)).join(arena, &[body]);
        Ok(later.iter().fold(expr, |expr, &a| arena.node(Node::Csp(self.stage_index(a), expr))))
    }

    fn variable(&mut self, number: u32) -> Result<Expr<'a>> {
        if number >= FIRST_UNKNOWN && self.strangers.is_none() && !self.bound.contains_key(&number)
        {
            return Ok(self.nbe.arena.node(Node::Hole(Value::variable(number).into())));
        }
        let (level, stage) = self.locate(number, false)?;
        self.variable_at(level, stage)
    }

    /// K-Csp: it takes no `%`.
    fn type_variable(&mut self, number: u32) -> Result<Expr<'a>> {
        let (level, declared) = self.locate(number, false)?;
        if self.reading.staged && !self.nbe.is_subsequence(declared, self.place.stage)? {
            return Err(unstageable());
        }
        Ok(self.nbe.arena.node(Node::Var(Index(self.place.depth - 1 - level))))
    }

    fn variable_at(&mut self, level: u32, declared: StageId) -> Result<Expr<'a>> {
        let Place { depth, stage, .. } = self.place;
        let variable = self.nbe.arena.node(Node::Var(Index(depth - 1 - level)));
        if !self.reading.staged || declared == stage {
            return Ok(variable);
        }
        self.nbe.persist_under(depth, variable, declared, stage)?.ok_or_else(unstageable)
    }

    fn locate(&mut self, number: u32, is_stage: bool) -> Result<(u32, StageId)> {
        // The solution of an unknown may outlive a variable, whose level another sort then takes.
        let is_stale = self.strangers.is_some()
            && number < self.site.depth
            && !self.bound.contains_key(&number)
            && self.nbe.heap.lookup(self.site.env, self.site.depth - 1 - number).is(Tag::Stage)
                != is_stage;
        if is_stale {
            return Err(escaping());
        }
        let outer = || (number < self.site.depth).then(|| (number, self.declared_stage(number)));
        let found = self.bound.get(&number).copied().or_else(outer);
        if let (None, Some(strangers)) = (found, &mut self.strangers) {
            strangers.push(if is_stage {
                self.nbe.stage_variable(number)
            } else {
                Value::variable(number)
            });
            return Ok((self.site.depth, StageId::EMPTY));
        }
        found.ok_or_else(escaping)
    }

    fn declared_stage(&self, level: u32) -> StageId {
        (self.site.declared)(level)
    }

    fn stage_level(&mut self, variable: StageLevel) -> Result<StageLevel> {
        Ok(StageLevel(self.locate(variable.0, true)?.0))
    }

    fn stage_index(&self, level: StageLevel) -> StageIndex {
        StageIndex(self.place.depth - 1 - level.0)
    }
}

fn escaping() -> Error {
    Error::new(ErrorKind::Scope, "a variable would escape its scope")
}

fn unstageable() -> Error {
    let message =
        "the result cannot be written at this stage: it needs a variable or splice of another";
    Error::new(ErrorKind::Stage, message)
}
