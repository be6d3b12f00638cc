//! Copies what the specializer has made into the program for C, where a closure is data.
//!
//! The specializer has one function serve all types that are known only at run time, such as `Array Int n` and
//! `Array Float n`. C needs one for each, so a call that is not recursive can be given a copy of its own.

use lmd_ir::heap::layout::CLOSURE_FIELDS;
use lmd_ir::heap::{Head, Kind, RoutineRef, Value};
use lmd_ir::{
    Block, End, Function, Loop, Op, Operand, Operands, Prim, Program, Statement, Var, Vars,
};
use lmd_kernel::internal::with_stack;
use rustc_hash::FxHashMap;

/// Copies of their own may be exponentially many, so there is a limit to their variables and themselves.
const MAX_SIZE: usize = 1 << 20;
/// The tags of the constructors for functions start here, far above those of any signature.
const FIRST_TAG: u32 = 1 << 27;

/// What a constructor for functions stands for.
#[derive(Clone)]
pub(super) enum Callable {
    Closure(RoutineRef),
    /// A closure and its first arguments.
    Partial,
}

pub(super) fn is_callable(head: Head) -> bool {
    head.kind() == Kind::Data && head.tag() >= FIRST_TAG
}

/// The program for C so far.
#[derive(Default)]
pub(super) struct Target {
    pub(super) program: Program,
    /// Whether all calls of a function have one copy.
    pub(super) is_sharing: bool,
    pub(super) callables: FxHashMap<Head, Callable>,
    /// By the word of a routine or 0, and the number of fields.
    heads: FxHashMap<(u64, usize), Head>,
    /// By the identity of a constant: itself, which keeps that in use, and its copy.
    values: FxHashMap<u64, (Value, Value)>,
}

impl Target {
    pub(super) fn sharing(source: &Program) -> Self {
        let mut target = Target { is_sharing: true, ..Target::default() };
        target.add(source);
        target
    }

    /// `None` if it would be too large.
    pub(super) fn unshared(source: &Program) -> Option<Self> {
        let mut target = Target::default();
        target.add(source).map(|_| target)
    }

    /// The position of the copy of the entry of `source`. `None` if the program would be too large.
    pub(super) fn add(&mut self, source: &Program) -> Option<u32> {
        let (copies, (renamed, fed)) = (vec![None; source.functions.len()], Default::default());
        Copier { source, target: self, copies, renamed, fed }.function(0)
    }

    fn head(&mut self, routine: Option<RoutineRef>, fields: usize) -> Head {
        let key = (routine.as_ref().map_or(0, RoutineRef::word), fields);
        *self.heads.entry(key).or_insert_with(|| {
            let head = Head::new(Kind::Data, FIRST_TAG + self.callables.len() as u32);
            self.callables.insert(head, routine.map_or(Callable::Partial, Callable::Closure));
            head
        })
    }

    fn value(&mut self, value: &Value) -> Value {
        if let Some((_, copy)) = self.values.get(&value.identity()) {
            return copy.clone();
        }
        let copy = with_stack(|| match (value.head(), value.as_array()) {
            (_, Some(array)) if !array.values().is_empty() => {
                let ty = array.type_argument();
                let mut copy = Value::empty(ty.clone(), array.element(), array.len());
                array.values().iter().for_each(|it| drop(copy.push(self.value(it), ty)));
                copy
            }
            (Some(head), _)
                if matches!(head.kind(), Kind::Data | Kind::Closure | Kind::Partial) =>
            {
                let skipped = if head.kind() == Kind::Closure { CLOSURE_FIELDS } else { 0 };
                let mut fields = vec![Value::NOTHING; skipped];
                fields.extend(value.fields()[skipped..].iter().map(|it| self.value(it)));
                match head.kind() {
                    Kind::Data => Value::object(head, fields),
                    _ => Value::object(self.head(value.routine_ref(), fields.len()), fields),
                }
            }
            _ => value.clone(),
        });
        self.values.insert(value.identity(), (value.clone(), copy.clone()));
        copy
    }
}

struct Copier<'c> {
    source: &'c Program,
    target: &'c mut Target,
    /// For each function of the source, the copy that a call of it gets, if not a new one.
    copies: Vec<Option<u32>>,
    /// For the function that is being copied.
    renamed: FxHashMap<Var, Var>,
    /// How many arguments each result of a [`Prim::Feed`] has had. Here it is applied to the others alone.
    fed: FxHashMap<Var, usize>,
}

impl Copier<'_> {
    fn function(&mut self, id: usize) -> Option<u32> {
        if let Some(copy) = self.copies[id] {
            return Some(copy);
        }
        let Target { program, is_sharing, .. } = self.target;
        let (old, copy) = (&self.source.functions[id], program.functions.len());
        if !*is_sharing && copy + program.variables.len() > MAX_SIZE {
            return None;
        }
        program.functions.push(Function::default());
        self.copies[id] = Some(copy as u32);
        let outer = std::mem::take(&mut self.renamed);
        let (parameters, results) = (self.vars(&old.parameters), self.vars(&old.results));
        let body = self.block(&old.body)?;
        self.target.program.functions[copy] =
            Function { name: old.name.clone(), parameters, results, body };
        self.renamed = outer;
        self.copies[id].take_if(|_| !self.target.is_sharing);
        Some(copy as u32)
    }

    fn var(&mut self, var: Var) -> Var {
        let Some(old) = self.source.variables.get(var.index()) else { return var };
        let new = || self.target.program.variable(old.ty, old.name.clone());
        *self.renamed.entry(var).or_insert_with(new)
    }

    fn vars(&mut self, vars: &[Var]) -> Vars {
        vars.iter().map(|&var| self.var(var)).collect()
    }

    fn operand(&mut self, operand: Operand) -> Operand {
        match self.source.value(operand).map(|value| self.target.value(value)) {
            Some(value) => self.target.program.constant(&value),
            None => operand.var().map_or(operand, |var| Operand::Var(self.var(var))),
        }
    }

    fn operands(&mut self, operands: &[Operand]) -> Operands {
        operands.iter().map(|&operand| self.operand(operand)).collect()
    }

    fn op(&mut self, results: &[Var], op: &Op) -> Option<Op> {
        let mut operands = self.operands(&op.operands);
        let prim = match op.prim {
            Prim::Call(callee) => Prim::Call(self.function(callee as usize)?),
            Prim::Closure(routine) => {
                operands.insert_many(0, [Operand::Undefined; CLOSURE_FIELDS]);
                let routine = self.source.routines[routine as usize].clone();
                Prim::Construct(self.target.head(Some(routine), operands.len()))
            }
            Prim::Partial => Prim::Construct(self.target.head(None, operands.len())),
            Prim::Construct(head) if head.kind() == Kind::Fed => {
                self.fed.insert(results[0], head.tag() as usize);
                Prim::Box
            }
            Prim::Apply | Prim::Feed => {
                let had = op.operands[0].var().and_then(|var| self.fed.get(&var).copied());
                self.fed.extend((op.prim == Prim::Feed).then(|| (results[0], operands.len() - 1)));
                operands.drain(1..1 + had.unwrap_or(0));
                Prim::Apply
            }
            prim => prim,
        };
        Some(Op { prim, operands })
    }

    fn statement(&mut self, statement: &Statement) -> Option<Statement> {
        Some(match statement {
            Statement::Let(results, op) => {
                Statement::Let(self.vars(results), self.op(results, op)?)
            }
            Statement::Join(results, body) => {
                Statement::Join(self.vars(results), self.block(body)?)
            }
            Statement::Loop(it) => Statement::Loop(Box::new(Loop {
                count: self.operand(it.count),
                index: self.var(it.index),
                totals: self.vars(&it.totals),
                start: self.operands(&it.start),
                array: it.array.map(|array| self.var(array)),
                body: self.block(&it.body)?,
            })),
            Statement::Charge(_) | Statement::Drop(_) => Statement::Charge(0),
        })
    }

    fn block(&mut self, block: &Block) -> Option<Block> {
        with_stack(|| {
            let statements =
                block.statements.iter().map(|it| self.statement(it)).collect::<Option<_>>()?;
            let end = match &block.end {
                End::Yield(operands) => End::Yield(self.operands(operands)),
                End::Tail(op) => End::Tail(self.op(&[], op)?),
                End::Switch(test, operand, arms) => {
                    let operand = self.operand(*operand);
                    let arms = arms.iter().map(|(key, arm)| Some((*key, self.block(arm)?)));
                    End::Switch(*test, operand, arms.collect::<Option<_>>()?)
                }
                End::Never => End::Never,
            };
            Some(Block::new(statements, end))
        })
    }
}
