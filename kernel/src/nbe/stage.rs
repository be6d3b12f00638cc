//! Stages, and implicit CSP between them.

use super::Evaluator;
use super::value::{Env, MAX_HANDLES, Object, Suspension, Tag, Value};
use crate::error::Result;
use crate::syntax::{Expr, Node, StagedForm};
use crate::{StageIndex, StageLevel};
use rustc_hash::FxHashMap;
use smallvec::SmallVec;

/// A sequence of stage variables. Sequences are interned, so `==` takes constant time.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct StageId(pub(crate) u32);

impl StageId {
    /// ε
    pub const EMPTY: StageId = StageId(0);

    /// The stage as an argument.
    pub fn value(self) -> Value {
        Value::new(Tag::Stage, self.0 as usize)
    }
}

pub(crate) type Variables = SmallVec<[StageLevel; 4]>;

pub(crate) struct Stages {
    /// Each stage but ε, at its number less one.
    cells: Vec<Cell>,
    known: FxHashMap<(StageId, StageLevel), StageId>,
}

#[derive(Clone, Copy)]
struct Cell {
    prefix: StageId,
    last: StageLevel,
    length: u32,
    highest: StageLevel,
}

impl Stages {
    pub(crate) fn new() -> Self {
        Stages { cells: Vec::new(), known: FxHashMap::default() }
    }

    pub(crate) fn bytes(&self) -> usize {
        self.cells.len() * 3 * size_of::<Cell>()
    }

    pub(crate) fn is_full(&self) -> bool {
        self.cells.len() > MAX_HANDLES
    }

    fn cell(&self, stage: StageId) -> Option<Cell> {
        stage.0.checked_sub(1).map(|position| self.cells[position as usize])
    }

    fn length(&self, stage: StageId) -> u32 {
        self.cell(stage).map_or(0, |cell| cell.length)
    }
}

impl<'a> Evaluator<'a> {
    /// `Aα`
    pub fn push_stage(&mut self, prefix: StageId, last: StageLevel) -> StageId {
        let length = self.stages.length(prefix) + 1;
        let highest = self.stages.cell(prefix).map_or(last, |cell| cell.highest.max(last));
        let Stages { cells, known } = &mut self.stages;
        *known.entry((prefix, last)).or_insert_with(|| {
            cells.push(Cell { prefix, last, length, highest });
            StageId(cells.len() as u32)
        })
    }

    /// `A` and `α`, given `Aα`.
    pub fn pop_stage(&self, stage: StageId) -> Option<(StageId, StageLevel)> {
        self.stages.cell(stage).map(|cell| (cell.prefix, cell.last))
    }

    /// Whether `stage` has a variable at `level` or after it.
    pub(crate) fn stage_reaches(&self, stage: StageId, level: StageLevel) -> bool {
        self.stages.cell(stage).is_some_and(|cell| cell.highest >= level)
    }

    /// The variables that follow `prefix` in `stage`, if it is a prefix.
    pub fn stage_after(&self, prefix: StageId, mut stage: StageId) -> Option<Variables> {
        let mut variables = Variables::new();
        for _ in self.stages.length(prefix)..self.stages.length(stage) {
            let (shorter, last) = self.pop_stage(stage)?;
            variables.push(last);
            stage = shorter;
        }
        variables.reverse();
        (stage == prefix).then_some(variables)
    }

    /// The variables of `stage`, first to last.
    pub fn stage_variables(&self, stage: StageId) -> Variables {
        self.stage_after(StageId::EMPTY, stage).unwrap_or_default()
    }

    /// Whether `stage` has the variables of `part`, in their order.
    pub fn is_subsequence(&mut self, mut part: StageId, mut stage: StageId) -> Result<bool> {
        while let Some((prefix, last)) = self.pop_stage(part).filter(|_| part != stage) {
            self.spend(1)?;
            let Some((shorter, own)) = self.pop_stage(stage) else { return Ok(false) };
            (part, stage) = (if own == last { prefix } else { part }, shorter);
        }
        Ok(true)
    }

    /// What precedes the last `variable` of `stage`, and what follows it.
    pub fn split_stage(
        &self,
        stage: StageId,
        variable: StageLevel,
    ) -> Option<(StageId, Variables)> {
        let mut prefix = stage;
        loop {
            let (shorter, last) = self.pop_stage(prefix)?;
            if last == variable {
                return Some((shorter, self.stage_after(prefix, stage)?));
            }
            prefix = shorter;
        }
    }

    /// Implicit CSP: moves `term` from the stage `from` to `to`, if it is a subsequence.
    pub(crate) fn persist_under(
        &mut self,
        depth: u32,
        mut term: Expr<'a>,
        mut from: StageId,
        mut to: StageId,
    ) -> Result<Option<Expr<'a>>> {
        self.spend(self.stages.length(to).saturating_sub(self.stages.length(from)) as usize)?;
        let index = |level: StageLevel| StageIndex(depth - 1 - level.0);
        if let Some(suffix) = self.stage_after(from, to) {
            let persist = |term, &level| self.arena.node(Node::Csp(index(level), term));
            return Ok(Some(suffix.iter().fold(term, persist)));
        }
        // Match from the right: quote what both stages end in, and splice it back further out.
        let mut outside: SmallVec<[(bool, StageIndex); 4]> = SmallVec::new();
        while from != to {
            self.spend(1)?;
            let Some((shorter, last)) = self.pop_stage(to) else { return Ok(None) };
            let shared = self.pop_stage(from).filter(|&(_, other)| other == last);
            if let Some((prefix, _)) = shared {
                term = self.arena.node(Node::Quote(index(last), term));
                from = prefix;
            }
            outside.push((shared.is_some(), index(last)));
            to = shorter;
        }
        let wrap = |term, &(shared, stage): &(bool, StageIndex)| {
            self.arena.node(if shared { Node::Splice(stage, term) } else { Node::Csp(stage, term) })
        };
        Ok(Some(outside.iter().rev().fold(term, wrap)))
    }

    /// The stage that consists of one variable, as a value.
    pub(crate) fn stage_variable(&mut self, number: u32) -> Value {
        self.push_stage(StageId::EMPTY, StageLevel(number)).value()
    }

    pub(crate) fn eval_stage(&mut self, stage: &[StageIndex], env: Env) -> Result<Value> {
        let mut result = StageId::EMPTY;
        for index in stage {
            let part = self.heap.lookup(env, index.0).as_stage();
            if result == StageId::EMPTY {
                result = part;
                continue;
            }
            for variable in self.stage_variables(part) {
                self.spend(8)?;
                result = self.push_stage(result, variable);
            }
        }
        Ok(result.value())
    }

    /// Applies a staging form once for each variable of `stage`: `▶` and `▷` nest in the order of
    /// the stage, `◀` and `%` in the reverse order, and for ε nothing remains.
    pub(super) fn staged(
        &mut self,
        form: StagedForm,
        stage: StageId,
        body: Value,
    ) -> Result<Value> {
        let variables = self.stage_variables(stage);
        self.spend(variables.len())?;
        let mut variables = variables.into_iter();
        match form {
            StagedForm::Quote => Ok(variables.rfold(body, |body, a| self.quote(a, body))),
            StagedForm::Code => Ok(variables.rfold(body, |body, a| self.code(a, body))),
            StagedForm::Splice => variables.try_fold(body, |body, a| self.splice(a, body)),
            StagedForm::Csp => {
                Ok(variables.fold(body, |body, a| self.heap.suspend(Suspension::Persist(a, body))))
            }
        }
    }

    /// `▶α v`
    pub fn quote(&mut self, stage: StageLevel, body: Value) -> Value {
        self.heap.new_object(Object::Staged(StagedForm::Quote, stage, body))
    }

    /// `▷α τ`
    pub fn code(&mut self, stage: StageLevel, ty: Value) -> Value {
        self.heap.new_object(Object::Staged(StagedForm::Code, stage, ty))
    }

    /// `◀α v`
    pub fn splice(&mut self, stage: StageLevel, code: Value) -> Result<Value> {
        let code = self.force(code)?;
        Ok(match self.heap.object(code) {
            // Q-◀▶
            Some(&Object::Staged(StagedForm::Quote, _, body)) => body,
            _ => self.heap.new_object(Object::Staged(StagedForm::Splice, stage, code)),
        })
    }
}
