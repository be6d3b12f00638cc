//! A function as the machine reads it: the same operations in a row, with registers for its variables.
//!
//! A frame has the closure, its arguments, and then the variables that are in scope. That of a call starts above.

use crate::heap::{Head, Value, acquire, release};
use crate::{Block, End, Op, Operand, Prim, Program, Service, Statement, Test, Type, Var};
use lmd_kernel::internal::{Site, with_stack};
use lmd_kernel::{Global, Operator};
use std::cell::OnceCell;
use std::cmp::Ordering;

pub type Register = u32;

/// In place of the register of a field that nothing reads.
pub const UNUSED: Register = u32::MAX;

#[derive(Clone, Copy)]
pub enum Source {
    Copy(Register),
    Move(Register),
    Constant(u32),
}

/// Some of the sources, registers or targets of the function.
#[derive(Clone, Copy)]
pub struct Span {
    pub start: u32,
    pub end: u32,
}

impl Span {
    #[inline(always)]
    pub fn of<T>(self, all: &[T]) -> &[T] {
        &all[self.start as usize..self.end as usize]
    }
}

/// A comparison, as a bit each for less, equal, greater and unordered. So it takes no jump by the operator.
#[derive(Clone, Copy)]
pub struct Outcomes(u8);

impl Outcomes {
    fn of(operator: Operator) -> Self {
        let holds = |left| u8::from(operator.holds_of_floats(left, 0.0));
        Outcomes(holds(-1.0) | holds(0.0) << 1 | holds(1.0) << 2 | holds(f64::NAN) << 3)
    }

    #[inline(always)]
    pub fn has(self, order: Option<Ordering>) -> bool {
        self.0 >> order.map_or(3, |order| order as i8 + 1) & 1 == 1
    }
}

/// Every jump goes forward.
#[derive(Clone, Copy)]
pub enum Instruction {
    Set {
        to: Register,
        from: Source,
    },
    Drop(Register),
    Binary {
        operator: Operator,
        ty: Type,
        to: Register,
        left: Register,
        right: Register,
    },
    /// The same, with a small `Int` or `Nat`.
    BinaryLiteral {
        operator: Operator,
        ty: Type,
        to: Register,
        left: Register,
        right: i32,
    },
    /// The sum of two `Int`s.
    Add {
        to: Register,
        left: Register,
        right: Register,
    },
    /// Adds a literal to an `Int`, or subtracts one if `by` is negative.
    Offset {
        to: Register,
        left: Register,
        by: i32,
    },
    /// Jumps unless the comparison holds.
    Compare {
        holds: Outcomes,
        ty: Type,
        left: Register,
        right: Register,
        target: u32,
    },
    CompareLiteral {
        holds: Outcomes,
        ty: Type,
        left: Register,
        right: i32,
        target: u32,
    },
    /// Jumps if `test` is `false`.
    Unless {
        test: Register,
        target: u32,
    },
    /// Its targets are in the rising order of their keys, which are heads. The one for the rest has the greatest key.
    Switch {
        test: Register,
        targets: Span,
    },
    Jump(u32),
    Construct {
        to: Register,
        head: Head,
        fields: Span,
    },
    Closure {
        to: Register,
        routine: u32,
        captured: Span,
    },
    Open {
        object: Register,
        is_last: bool,
        head: Head,
        registers: Span,
    },
    Get {
        to: Register,
        array: Register,
        is_last: bool,
        index: Register,
    },
    Global {
        to: Register,
        position: u32,
    },
    /// The frame of the callee starts at `to`, with `count` values. Those after `call` are there already.
    Call {
        to: Register,
        call: Span,
        count: u32,
    },
    /// Likewise. The values then move to the start of the frame, unless they are there, as are those before `to`.
    TailCall {
        to: Register,
        call: Span,
        count: u32,
        is_in_place: bool,
    },
    Feed {
        to: Register,
        call: Span,
    },
    Return(Source),
    /// Any other operation. Its operands go into the registers from `to` on.
    Perform {
        to: Register,
        prim: u32,
        operands: Span,
    },
    Never,
}

#[derive(Default)]
pub struct Bytecode {
    pub instructions: Vec<Instruction>,
    pub sources: Vec<Source>,
    pub fields: Vec<Register>,
    pub targets: Vec<(u32, u32)>,
    pub prims: Vec<Prim>,
    pub constants: Vec<Value>,
    /// The value of each use of a global, once it has been reached.
    pub globals: Vec<(Global, OnceCell<Value>)>,
    /// The instructions that can fail, by their positions.
    sites: Vec<(u32, Site)>,
    pub registers: u32,
    /// The steps that a call takes.
    pub cost: u32,
    bytes: usize,
}

impl Drop for Bytecode {
    fn drop(&mut self) {
        release(self.bytes);
    }
}

impl Bytecode {
    /// For a program of one function that has been counted, and not specialized.
    pub fn new(program: &Program) -> Self {
        let function = &program.functions[0];
        let mut code = Bytecode::default();
        code.constants.clone_from(&program.constants);
        let (homes, mut uses) =
            (vec![UNUSED; program.variables.len()], vec![0; program.variables.len()]);
        count_uses(&function.body, &mut uses);
        let mut assembler = Assembler { program, code, homes, uses, free: 0 };
        function.parameters.iter().for_each(|&var| _ = assembler.define(var));
        assembler.block(&function.body, &mut None);
        let mut code = assembler.code;
        code.bytes = size_of_val(&*code.instructions)
            + size_of_val(&*code.sources)
            + size_of_val(&*code.sites)
            + 8 * code.constants.len()
            + 256;
        acquire(code.bytes);
        code
    }

    /// That of the instruction at `position`.
    #[cold]
    pub fn site(&self, position: usize) -> Site {
        self.sites.iter().find(|it| it.0 as usize == position).map(|it| it.1).unwrap_or_default()
    }
}

struct Assembler<'p> {
    program: &'p Program,
    code: Bytecode,
    homes: Vec<Register>,
    uses: Vec<u32>,
    free: Register,
}

/// The register of a join point, and the jumps to it. With `None`, a block returns.
type Goal = Option<(Register, Vec<usize>)>;

fn span<T>(all: &mut Vec<T>, more: impl IntoIterator<Item = T>) -> Span {
    let start = all.len() as u32;
    all.extend(more);
    Span { start, end: all.len() as u32 }
}

fn count_uses(body: &Block, uses: &mut [u32]) {
    let mut see = |operands: &[Operand]| {
        operands.iter().filter_map(|it| it.var()).for_each(|var| uses[var.index()] += 1)
    };
    let mut pending = vec![body];
    while let Some(block) = pending.pop() {
        for statement in &block.statements {
            match statement {
                Statement::Let(_, op) => see(&op.operands),
                Statement::Join(_, inner) => pending.push(inner),
                _ => {}
            }
        }
        match &block.end {
            End::Yield(operands) | End::Tail(Op { operands, .. }) => see(operands),
            End::Switch(_, test, arms) => {
                see(&[*test]);
                pending.extend(arms.iter().map(|arm| &arm.1));
            }
            End::Never => {}
        }
    }
}

fn literal(operand: Operand) -> Option<i32> {
    if let Operand::Number(Type::Int | Type::Nat, bits) = operand {
        (bits as i64).try_into().ok()
    } else {
        None
    }
}

impl Assembler<'_> {
    fn emit(&mut self, instruction: Instruction) -> usize {
        self.code.instructions.push(instruction);
        self.code.instructions.len() - 1
    }

    fn need(&mut self, more: usize) {
        self.code.registers = self.code.registers.max(self.free + more as u32);
    }

    fn define(&mut self, var: Var) -> Register {
        self.need(1);
        self.homes.get_mut(var.index()).into_iter().for_each(|home| *home = self.free);
        self.free += 1;
        self.free - 1
    }

    fn source(&mut self, operand: Operand) -> Source {
        let value = match operand {
            Operand::Var(var) => return Source::Copy(self.homes[var.index()]),
            Operand::Last(var) => return Source::Move(self.homes[var.index()]),
            Operand::Constant(position) => return Source::Constant(position),
            Operand::Number(ty, bits) => Value::number(ty, bits),
            Operand::Undefined => Value::NOTHING,
        };
        self.code.constants.push(value);
        Source::Constant(self.code.constants.len() as u32 - 1)
    }

    fn sources(&mut self, operands: &[Operand]) -> Span {
        self.need(operands.len());
        let mut sources: smallvec::SmallVec<[_; 8]> =
            operands.iter().map(|&operand| self.source(operand)).collect();
        // They are fetched in order, and the use that counts as the last may stand before another.
        let mut moves = rustc_hash::FxHashMap::default();
        for position in 0..sources.len() {
            match sources[position] {
                Source::Move(register) => _ = moves.insert(register, position),
                Source::Copy(register) if let Some(earlier) = moves.get_mut(&register) => {
                    sources.swap(std::mem::replace(earlier, position), position)
                }
                _ => {}
            }
        }
        span(&mut self.code.sources, sources)
    }

    /// A constant is put into the free register at `spare`.
    fn register(&mut self, operand: Operand, spare: u32) -> Register {
        self.home(&operand).unwrap_or_else(|| {
            let (to, from) = (self.free + spare, self.source(operand));
            self.need(spare as usize + 1);
            self.emit(Instruction::Set { to, from });
            to
        })
    }

    fn home(&self, operand: &Operand) -> Option<Register> {
        operand.var().map(|var| self.homes[var.index()])
    }

    /// Whether the `previous` statement has made `operand` for this one use.
    fn is_own(&self, operand: Operand, previous: Option<&Statement>) -> bool {
        matches!((previous, operand.var()), (Some(Statement::Let(results, _)), Some(var))
            if results[..] == [var] && self.uses[var.index()] == 1)
    }

    /// The sources of a call that goes into the registers from `first` on. Its last argument is made there, if it can be.
    fn call(
        &mut self,
        mut call: &[Operand],
        first: Register,
        previous: Option<&Statement>,
    ) -> Span {
        use Instruction::{Add, Binary, BinaryLiteral, Closure, Construct, Get, Offset};
        self.need(call.len());
        if let [others @ .., last] = call
            && let place = first + others.len() as u32
            && self.is_own(*last, previous)
            && others.iter().all(|other| self.home(other) != Some(place))
            && let Some(
                Add { to, .. }
                | Binary { to, .. }
                | BinaryLiteral { to, .. }
                | Closure { to, .. }
                | Construct { to, .. }
                | Get { to, .. }
                | Offset { to, .. },
            ) = self.code.instructions.last_mut()
        {
            (*to, call) = (place, others);
        }
        self.sources(call)
    }

    fn op(&mut self, results: &[Var], op: &Op, previous: Option<&Statement>) {
        let (to, is_last) = (self.free, |operand| !matches!(operand, Operand::Var(_)));
        let instruction = match (op.prim, &op.operands[..]) {
            (Prim::Open(head, _), &[operand]) => {
                let object = self.register(operand, results.len() as u32);
                let home = |&var: &Var| if var == Var::UNUSED { UNUSED } else { self.define(var) };
                let homes: smallvec::SmallVec<[_; 8]> = results.iter().map(home).collect();
                let registers = span(&mut self.code.fields, homes);
                self.emit(Instruction::Open { object, is_last: is_last(operand), head, registers });
                return;
            }
            (Prim::Binary(operator, ty), &[left, right]) => {
                match (self.register(left, 0), literal(right)) {
                    (left, Some(by @ 1..)) if (operator, ty) == (Operator::Add, Type::Int) => {
                        Instruction::Offset { to, left, by }
                    }
                    (left, Some(by @ 1..)) if (operator, ty) == (Operator::Sub, Type::Int) => {
                        Instruction::Offset { to, left, by: -by }
                    }
                    (left, None) if (operator, ty) == (Operator::Add, Type::Int) => {
                        Instruction::Add { to, left, right: self.register(right, 1) }
                    }
                    (left, Some(right)) => {
                        Instruction::BinaryLiteral { operator, ty, to, left, right }
                    }
                    (left, None) => Instruction::Binary {
                        operator,
                        ty,
                        to,
                        left,
                        right: self.register(right, 1),
                    },
                }
            }
            (Prim::Get(_), &[_, array, index]) => Instruction::Get {
                to,
                array: self.register(array, 0),
                is_last: is_last(array),
                index: self.register(index, 1),
            },
            (Prim::Construct(head), fields) => {
                Instruction::Construct { to, head, fields: self.sources(fields) }
            }
            (Prim::Closure(at), captured) => Instruction::Closure {
                to,
                routine: self.program.routines[at as usize].position,
                captured: self.sources(captured),
            },
            (Prim::Service(Service::Global(global)), _) => {
                self.code.globals.push((global, OnceCell::new()));
                Instruction::Global { to, position: self.code.globals.len() as u32 - 1 }
            }
            (Prim::Apply, call) => Instruction::Call {
                to,
                call: self.call(call, to, previous),
                count: call.len() as u32,
            },
            (Prim::Feed, call) => Instruction::Feed { to, call: self.sources(call) },
            (prim, operands) => {
                self.code.prims.push(prim);
                Instruction::Perform {
                    to,
                    prim: self.code.prims.len() as u32 - 1,
                    operands: self.sources(operands),
                }
            }
        };
        let (position, site) = (self.emit(instruction), self.program.site(results));
        self.code.sites.extend(site.is_some().then_some((position as u32, site)));
        self.define(results[0]);
    }

    /// Has the jump at `position` go to the next instruction.
    fn land(&mut self, position: usize) {
        use Instruction::{Compare, CompareLiteral, Jump, Unless};
        let here = self.code.instructions.len() as u32;
        if let Jump(target)
        | Unless { target, .. }
        | Compare { target, .. }
        | CompareLiteral { target, .. } = &mut self.code.instructions[position]
        {
            *target = here;
        }
    }

    /// The instruction that jumps unless `test` holds. A comparison that was made for it alone becomes a part of it.
    fn fork(&mut self, test: Operand, previous: Option<&Statement>) -> usize {
        let (is_own, target) = (self.is_own(test, previous), 0);
        let instruction = match self.code.instructions.last() {
            Some(&Instruction::Binary { operator, ty, left, right, .. }) if is_own => {
                Instruction::Compare { holds: Outcomes::of(operator), ty, left, right, target }
            }
            Some(&Instruction::BinaryLiteral { operator, ty, left, right, .. }) if is_own => {
                Instruction::CompareLiteral {
                    holds: Outcomes::of(operator),
                    ty,
                    left,
                    right,
                    target,
                }
            }
            _ => {
                let test = self.register(test, 0);
                return self.emit(Instruction::Unless { test, target });
            }
        };
        self.code.instructions.pop();
        self.free -= 1;
        self.emit(instruction)
    }

    fn block(&mut self, block: &Block, goal: &mut Goal) {
        let (free, mut previous) = (self.free, None);
        for statement in &block.statements {
            match statement {
                Statement::Let(results, op) => self.op(results, op, previous),
                Statement::Join(results, body) => {
                    let mut own = Some((self.free, Vec::new()));
                    with_stack(|| self.block(body, &mut own));
                    own.into_iter().flat_map(|own| own.1).for_each(|jump| self.land(jump));
                    self.define(results[0]);
                }
                &Statement::Charge(steps) => self.code.cost += steps as u32,
                &Statement::Drop(var) => _ = self.emit(Instruction::Drop(self.homes[var.index()])),
                Statement::Loop(_) => unreachable!("only specializing makes loops"),
            }
            previous = Some(statement);
        }
        with_stack(|| self.end(block, goal));
        self.free = free;
    }

    fn end(&mut self, block: &Block, goal: &mut Goal) {
        let instruction = match &block.end {
            End::Yield(results) => {
                let from = self.source(results[0]);
                let Some((to, jumps)) = goal else {
                    return self.code.instructions.push(Instruction::Return(from));
                };
                if !matches!(from, Source::Move(own) if own == *to) {
                    self.emit(Instruction::Set { to: *to, from });
                }
                return jumps.push(self.emit(Instruction::Jump(0)));
            }
            End::Tail(Op { operands, .. }) => {
                let homes = || (0..).zip(operands.iter().map(|operand| self.home(operand)));
                // Then no register is read after it has been written.
                let is_in_place = homes().all(|(to, home)| home.is_none_or(|home| home >= to));
                let kept =
                    homes().take_while(|&(to, home)| is_in_place && home == Some(to)).count();
                let to = if is_in_place { kept as u32 } else { self.free };
                self.need(operands.len());
                let call = self.call(&operands[kept..], to, block.statements.last());
                Instruction::TailCall { to, call, count: operands.len() as u32, is_in_place }
            }
            End::Switch(Test::Bool, test, arms) => {
                let fork = self.fork(*test, block.statements.last());
                self.block(&arms[0].1, goal);
                self.land(fork);
                return self.block(&arms[1].1, goal);
            }
            End::Switch(_, test, arms) => {
                let (test, fork, mut targets) =
                    (self.register(*test, 0), self.emit(Instruction::Never), Vec::new());
                for (key, arm) in arms {
                    targets.push((key.unwrap_or(u32::MAX), self.code.instructions.len() as u32));
                    self.block(arm, goal);
                }
                targets.sort_unstable();
                return self.code.instructions[fork] =
                    Instruction::Switch { test, targets: span(&mut self.code.targets, targets) };
            }
            End::Never => Instruction::Never,
        };
        self.emit(instruction);
    }
}
