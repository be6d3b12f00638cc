//! Finds the variables that need no count, after Ullrich and de Moura (*Counting Immutable Beans*, IFL 2019).
//!
//! A parameter is borrowed unless it or a part of it is kept, or its cell may be reused. A
//! part is borrowed if its whole is, or is a constant, or comes from outside the loop.

use super::flow::Graph;
use crate::heap::Kind;
use crate::{Block, Element, End, Op, Operand, Prim, Program, Statement, Type, Var};
use lmd_kernel::internal::with_stack;
use rustc_hash::FxHashSet;

pub fn borrow(program: &mut Program) {
    let count = program.variables.len();
    let (owns, seeds) = (Graph::new(program), program.functions[0].parameters.to_vec());
    let (roots, depths) = (vec![Root::Own; count], vec![0; count]);
    let mut search = Search {
        program,
        owns,
        seeds,
        roots,
        depths,
        opened: Vec::new(),
        made: FxHashSet::default(),
    };
    for function in &program.functions {
        function
            .parameters
            .iter()
            .for_each(|&var| search.roots[var.index()] = Root::Parameter(var));
        search.block(&function.body, 0, true);
        let made = std::mem::take(&mut search.made);
        search
            .seeds
            .extend(search.opened.drain(..).filter(|it| made.contains(&it.1)).map(|it| it.0));
    }
    let (is_owned, roots) = (search.owns.reach(search.seeds), search.roots);
    for (variable, root) in program.variables.iter_mut().zip(roots) {
        variable.is_borrowed = variable.ty == Type::Any
            && match root {
                Root::Own => false,
                Root::Parameter(var) => !is_owned[var.index()],
                Root::Constant | Root::Outer => true,
            };
    }
}

/// What a variable is, or is a part of.
#[derive(Clone, Copy)]
enum Root {
    Own,
    Parameter(Var),
    Constant,
    /// What outlasts the loop. No tail call is made in there.
    Outer,
}

struct Search<'p> {
    program: &'p Program,
    /// If one parameter has a count, so has the next.
    owns: Graph,
    seeds: Vec<Var>,
    roots: Vec<Root>,
    /// How many loops lie around each variable.
    depths: Vec<u32>,
    /// In the function at hand: the parameters whose parts are opened, and the sizes of those and of what it makes.
    opened: Vec<(Var, usize)>,
    made: FxHashSet<usize>,
}

impl Search<'_> {
    fn root(&self, operand: Operand, depth: u32) -> Root {
        match operand.var() {
            None => Root::Constant,
            Some(var) if self.depths[var.index()] < depth => Root::Outer,
            Some(var) => self.roots[var.index()],
        }
    }

    fn keep(&mut self, operand: Operand, depth: u32) {
        if let (Root::Parameter(var), Some(Type::Any)) =
            (self.root(operand, depth), self.program.type_of(operand))
        {
            self.seeds.push(var);
        }
    }

    /// A part that is returned just gets a count of its own.
    fn give_back(&mut self, operands: &[Operand], depth: u32) {
        for &operand in operands {
            if matches!(self.root(operand, depth), Root::Parameter(var) if operand.var() == Some(var))
            {
                self.keep(operand, depth);
            }
        }
    }

    fn op(&mut self, op: &Op, depth: u32, is_tail: bool) {
        match (op.prim, op.operands.first().map(|&it| self.root(it, depth))) {
            (Prim::Open(head, fields), Some(Root::Parameter(var))) if head.kind() == Kind::Data => {
                self.opened.push((var, fields as usize))
            }
            (Prim::Construct(_), _) => _ = self.made.insert(op.operands.len()),
            _ => {}
        }
        let Prim::Call(callee) = op.prim else {
            let kept = op.operands.iter().enumerate().filter(|it| op.prim.keeps(it.0));
            return kept.for_each(|(_, &operand)| self.keep(operand, depth));
        };
        for (&operand, &parameter) in
            op.operands.iter().zip(&self.program.functions[callee as usize].parameters)
        {
            // After a tail call no one is left to give up a count.
            match self.root(operand, depth) {
                _ if self.program.type_of(operand) != Some(Type::Any) => {}
                Root::Parameter(own) => {
                    self.owns.add(parameter, own);
                    is_tail.then(|| self.owns.add(own, parameter));
                }
                Root::Own if is_tail => self.seeds.push(parameter),
                _ => {}
            }
        }
    }

    fn define(&mut self, vars: &[Var], root: Root, depth: u32) {
        for var in vars.iter().filter(|&&var| var != Var::UNUSED) {
            (self.roots[var.index()], self.depths[var.index()]) = (root, depth);
        }
    }

    /// With `is_end`, what it yields is returned.
    fn block(&mut self, block: &Block, depth: u32, is_end: bool) {
        for statement in &block.statements {
            match statement {
                Statement::Let(results, op) => {
                    self.op(op, depth, false);
                    let is_part =
                        matches!(op.prim, Prim::Open(..) | Prim::Get(Element::Of(Type::Any)));
                    self.define(
                        results,
                        if is_part { self.root(op.operands[0], depth) } else { Root::Own },
                        depth,
                    );
                }
                Statement::Join(results, body) => {
                    with_stack(|| self.block(body, depth, false));
                    self.define(results, Root::Own, depth);
                }
                Statement::Loop(it) => {
                    it.start.iter().for_each(|&operand| self.keep(operand, depth));
                    self.define(&it.totals, Root::Own, depth + 1);
                    with_stack(|| self.block(&it.body, depth + 1, false));
                    self.define(&it.totals, Root::Own, depth);
                    self.define(it.array.as_slice(), Root::Own, depth);
                }
                _ => {}
            }
        }
        match &block.end {
            End::Yield(operands) if is_end => self.give_back(operands, depth),
            End::Yield(operands) => operands.iter().for_each(|&operand| self.keep(operand, depth)),
            End::Tail(op) => self.op(op, depth, true),
            end => {
                end.arms().iter().for_each(|(_, arm)| with_stack(|| self.block(arm, depth, is_end)))
            }
        }
    }
}
