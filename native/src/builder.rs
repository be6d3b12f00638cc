//! Makes a [`Program`]. It folds constants, and computes nothing twice within a scope.

use crate::ir::{Block, Element, End, Function, Loop, Op, Operand, Product, Program, Statement};
use crate::ir::{Type, Unary, Var};
use lmd_kernel::internal::floor;
use lmd_kernel::{Number, Operator};
use rustc_hash::FxHashMap;
use std::rc::Rc;

/// Adds statements to the innermost block that is open.
#[derive(Default)]
pub struct Builder {
    program: Program,
    open: Vec<OpenBlock>,
    /// What has been computed, by the function that it is in, and the same in order.
    known: FxHashMap<(u32, Op), Operand>,
    log: Vec<(u32, Op)>,
}

struct OpenBlock {
    function: u32,
    statements: Vec<Statement>,
    /// The last charge, which later ones are added to.
    charge: Option<usize>,
    logged: usize,
}

/// A state of a [`Builder`] to go back to.
#[derive(Clone, Copy)]
pub struct Mark {
    functions: usize,
    open: usize,
    statements: usize,
    charge: Option<(usize, u64)>,
    logged: usize,
}

impl Builder {
    /// A builder in the body of the entry.
    pub fn new(name: &str) -> Self {
        let mut builder = Builder::default();
        builder.open_function(name);
        builder
    }

    /// A variable that has no value yet.
    pub fn variable(&mut self, ty: Type) -> Var {
        self.program.variables.push((ty, None));
        Var(self.program.variables.len() as u32 - 1)
    }

    /// Gives a variable the name that it has in the source, unless it has one.
    pub fn name(&mut self, operand: Operand, name: &str) {
        if let Operand::Var(var) = operand {
            self.program.variables[var.0 as usize].1.get_or_insert_with(|| name.into());
        }
    }

    /// How many variables there are, as a measure of its size.
    pub fn size(&self) -> usize {
        self.program.variables.len()
    }

    /// How many blocks are open.
    pub fn depth(&self) -> usize {
        self.open.len()
    }

    /// A constant array.
    pub fn table(&mut self, element: Element, words: &Rc<Vec<u64>>) -> Operand {
        let tables = &mut self.program.tables;
        let position = tables.iter().rposition(|table| Rc::ptr_eq(&table.1, words));
        Operand::Table(position.unwrap_or_else(|| {
            tables.push((element, words.clone()));
            tables.len() - 1
        }) as u32)
    }

    fn block(&mut self) -> &mut OpenBlock {
        self.open.last_mut().expect("the body of the entry is open to the end")
    }

    fn push(&mut self, statement: Statement) {
        let block = self.block();
        // A charge does not move across what may take long.
        block.charge = block.charge.filter(|_| matches!(statement, Statement::Let(..)));
        block.statements.push(statement);
    }

    /// The result of `op`. `None` if its operands have the wrong types.
    pub fn op(&mut self, op: Op) -> Option<Operand> {
        let (ty, key) = (self.program.result_of(&op)?, (self.block().function, op));
        if let Some(known) = self.fold(&key.1).or_else(|| self.known.get(&key).copied()) {
            return Some(known);
        }
        let var = self.variable(ty);
        if !key.1.allocates() {
            self.known.insert(key.clone(), Operand::Var(var));
            self.log.push(key.clone());
        }
        self.push(Statement::Let(var, key.1));
        Some(Operand::Var(var))
    }

    fn fold(&self, op: &Op) -> Option<Operand> {
        use Operand::{Bool, Float, Int};
        let float = |value: f64| Float(value.to_bits());
        Some(match *op {
            Op::Binary(operator, _, Float(a), Float(b)) => {
                let (a, b) = (f64::from_bits(a), f64::from_bits(b));
                operator.on_floats(a, b).map_or(Bool(operator.holds_of_floats(a, b)), float)
            }
            Op::Binary(operator, _, Int(a), Int(b)) if operator.is_comparison() => {
                Bool(operator.holds(a.cmp(&b))?)
            }
            Op::Binary(operator, Number::Int | Number::Nat, a, b)
                if a == b && operator.is_comparison() =>
            {
                Bool(operator.holds(std::cmp::Ordering::Equal)?)
            }
            Op::Binary(operator, Number::Nat, Int(a), Int(b)) => {
                Int(operator.on_ints(a, b)?.max(0))
            }
            Op::Binary(operator, _, Int(a), Int(b))
            | Op::Size(operator, Int(a), Int(b))
            | Op::Index(operator, Int(a), Int(b)) => Int(operator.on_ints(a, b)?),
            Op::Binary(operator, _, a, b)
            | Op::Size(operator, a, b)
            | Op::Index(operator, a, b) => match (operator, a, b) {
                (Operator::Add | Operator::Sub, same, Int(0)) | (Operator::Add, Int(0), same) => {
                    same
                }
                (Operator::Mul, same, Int(1)) | (Operator::Mul, Int(1), same) => same,
                _ => return None,
            },
            Op::Wrap(Int(k), Int(last)) => {
                Int((k as u64).checked_rem((last as u64).wrapping_add(1))? as i64)
            }
            Op::Unary(Unary::Negate, Float(x)) => float(-f64::from_bits(x)),
            Op::Unary(Unary::Not, Bool(test)) => Bool(!test),
            Op::Unary(Unary::ToFloat, Int(int)) => float(int as f64),
            Op::Unary(Unary::Floor, Float(x)) => Int(floor(f64::from_bits(x))?),
            Op::Unary(Unary::Math(math), Float(x)) => float(math.at(f64::from_bits(x))),
            Op::Get(Operand::Table(table), Int(index)) => {
                let (element, words) = &self.program.tables[table as usize];
                element.constant(*words.get(usize::try_from(index).ok()?)?)
            }
            _ => return None,
        })
    }

    /// Counts `steps` against the budget.
    pub fn charge(&mut self, steps: u64) {
        let block = self.block();
        match block.charge.map(|position| &mut block.statements[position]) {
            Some(Statement::Charge(total)) => *total += steps,
            _ => {
                block.charge = Some(block.statements.len());
                block.statements.push(Statement::Charge(steps));
            }
        }
    }

    /// Starts an arm of an `if`, or the body of a loop.
    pub fn open(&mut self) {
        let function = self.block().function;
        self.open_in(function);
    }

    fn open_in(&mut self, function: u32) {
        let logged = self.log.len();
        self.open.push(OpenBlock { function, statements: Vec::new(), charge: None, logged });
    }

    /// Ends the innermost block.
    pub fn close(&mut self, end: End) -> Block {
        let block = self.open.pop().expect("each block is opened before it is closed");
        self.forget(block.logged);
        Block { statements: block.statements, end }
    }

    fn forget(&mut self, logged: usize) {
        for key in self.log.drain(logged..) {
            self.known.remove(&key);
        }
    }

    /// `results` get what the arm yields.
    pub fn branch(&mut self, test: Operand, arms: [Block; 2], results: Vec<Var>) {
        self.push(Statement::If { test, arms, results });
    }

    /// The array of what `body` yields for each `index` below `count`.
    pub fn build(&mut self, count: Operand, index: Var, body: Block, element: Element) -> Operand {
        let array = self.variable(Type::Array(element));
        self.push(Statement::Loop(Loop { count, index, body, product: Product::Build(array) }));
        Operand::Var(array)
    }

    /// `totals` begin as `start`, and get what `body` yields for each `index` below `count`.
    pub fn fold_over(
        &mut self,
        count: Operand,
        index: Var,
        body: Block,
        totals: Vec<Var>,
        start: Vec<Operand>,
    ) {
        self.push(Statement::Loop(Loop {
            count,
            index,
            body,
            product: Product::Fold(totals, start),
        }));
    }

    /// A call that returns.
    pub fn call(&mut self, function: u32, arguments: Vec<Operand>, results: Vec<Var>) {
        self.push(Statement::Call { function, arguments, results });
    }

    /// A call of the host, which knows by `site` what to do.
    pub fn foreign(&mut self, site: u32, arguments: Vec<Operand>, element: Element) -> Operand {
        let result = self.variable(Type::Scalar(element));
        self.push(Statement::Foreign { site, arguments, result });
        Operand::Var(result)
    }

    /// Starts the body of another function, and gives its number.
    pub fn open_function(&mut self, name: &str) -> u32 {
        let body = Block { statements: Vec::new(), end: End::Never };
        let function =
            Function { name: name.into(), parameters: Vec::new(), results: Vec::new(), body };
        self.program.functions.push(function);
        self.open_in(self.program.functions.len() as u32 - 1);
        self.block().function
    }

    /// Ends that body.
    pub fn close_function(&mut self, parameters: Vec<Var>, results: Vec<Type>, end: End) {
        let (id, body) = (self.block().function, self.close(end));
        let function = &mut self.program.functions[id as usize];
        (function.parameters, function.results, function.body) = (parameters, results, body);
    }

    /// The state now.
    pub fn mark(&mut self) -> Mark {
        let (functions, open, logged) =
            (self.program.functions.len(), self.open.len(), self.log.len());
        let block = self.block();
        let total =
            |at: usize| if let Statement::Charge(total) = block.statements[at] { total } else { 0 };
        let charge = block.charge.map(|position| (position, total(position)));
        Mark { functions, open, statements: block.statements.len(), charge, logged }
    }

    /// Undoes all since `mark`, whose block must still be open. It gives the number of functions that are left.
    pub fn rewind(&mut self, mark: Mark) -> u32 {
        self.program.functions.truncate(mark.functions);
        self.open.truncate(mark.open);
        self.forget(mark.logged);
        let block = self.block();
        block.statements.truncate(mark.statements);
        block.charge = mark.charge.map(|(position, total)| {
            block.statements[position] = Statement::Charge(total);
            position
        });
        mark.functions as u32
    }

    /// The program, once the entry has been closed.
    pub fn finish(mut self) -> Program {
        crate::prune::prune(&mut self.program);
        self.program
    }
}

impl Element {
    /// The constant that `word` is.
    pub fn constant(self, word: u64) -> Operand {
        match self {
            Element::Int => Operand::Int(word as i64),
            Element::Float => Operand::Float(word),
            Element::Bool => Operand::Bool(word != 0),
        }
    }
}
