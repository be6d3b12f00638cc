//! Finds a C type for each variable. Those between which values flow have the same.

use super::Ports;
use super::prepare::LITERAL;
use super::refusal::{Construct, Refusal};
use super::types::{CType, Types};
use super::unify::Unifier;
use lmd_ir::heap::{Head, Kind};
use lmd_ir::{Element, End, Op, Operand, Prim, Program, Statement, Test, Type, Var};
use lmd_kernel::internal::Layout;

type Result<T = ()> = std::result::Result<T, Construct>;

/// The type of a variable is at its own position in the unifier.
struct Inference<'p> {
    program: &'p Program,
    unifier: Unifier,
}

/// What flows where in a program that has not been optimized, and so may mix types in what it never uses.
pub(super) fn flows(program: &Program) -> Option<Unifier> {
    let mut this = Inference::new(program, Unifier::lenient());
    this.functions().ok().map(|_| this.unifier)
}

fn at(function: usize, var: Option<Var>) -> impl Fn(Construct) -> Refusal {
    move |construct| Refusal { construct, function, var }
}

pub(super) fn infer(program: &Program, ports: &Ports) -> std::result::Result<Types, Refusal> {
    let (mut this, entry) = (Inference::new(program, Unifier::default()), &program.functions[0]);
    let results = entry.results.iter().zip(&ports.results);
    for (&var, layout) in entry.parameters.iter().zip(&ports.parameters).chain(results) {
        // An index by itself is passed as a number.
        if !matches!(layout, Layout::Index(_)) {
            this.port(var.index(), layout).map_err(at(0, Some(var)))?;
        }
    }
    let mut vars = this.functions()?;
    // A refusal should name a variable that the source has.
    vars.sort_by_key(|(_, var)| program.variables[var.index()].name.is_none());
    let mut types = Types::new(program.variables.len());
    for (id, var) in vars {
        let ty = this.unifier.resolve(var.index(), &mut types, 0).map_err(at(id, Some(var)))?;
        types.variables[var.index()] = ty;
    }
    Ok(types)
}

impl<'p> Inference<'p> {
    fn new(program: &'p Program, mut unifier: Unifier) -> Self {
        for variable in &program.variables {
            unifier.of(variable.ty);
        }
        Inference { program, unifier }
    }

    /// Gives the variables that are still there, each with its function.
    fn functions(&mut self) -> std::result::Result<Vec<(usize, Var)>, Refusal> {
        let mut vars = Vec::new();
        for (id, function) in self.program.functions.iter().enumerate() {
            vars.extend(function.parameters.iter().chain(&function.results).map(|&var| (id, var)));
            for (block, targets) in function.body.all(&function.results) {
                for statement in &block.statements {
                    let own = match statement {
                        Statement::Let(own, _) | Statement::Join(own, _) => own.to_vec(),
                        Statement::Loop(it) => {
                            [&it.totals, it.array.as_slice(), &[it.index]].concat()
                        }
                        _ => continue,
                    };
                    self.statement(statement).map_err(at(id, own.first().copied()))?;
                    vars.extend(
                        own.into_iter().filter(|&var| var != Var::UNUSED).map(|var| (id, var)),
                    );
                }
                self.end(&block.end, targets).map_err(at(id, targets.first().copied()))?;
            }
        }
        Ok(vars)
    }

    fn port(&mut self, ty: usize, layout: &Layout) -> Result {
        match layout {
            &Layout::Number(family) => self.unifier.is(ty, Type::of_family(family)),
            Layout::Index(_) => self.unifier.is_index(ty),
            Layout::Array(element, _) => {
                self.unifier.element(ty).and_then(|ty| self.port(ty, element))
            }
            Layout::Data(_, variants) => variants.iter().try_for_each(|it| {
                let (head, count) = (Head::data(it.constructor), it.parameters + it.fields.len());
                let types = self.unifier.fields(ty, head, count)?;
                let mut fields = types[it.parameters..].iter().zip(&it.fields);
                fields.try_for_each(|(&ty, field)| self.port(ty, &field.1))
            }),
        }
    }

    fn of(&mut self, operand: Operand) -> Result<usize> {
        self.unifier.operand(self.program, operand)
    }

    fn flow(&mut self, from: Operand, to: usize) -> Result {
        let from = self.of(from)?;
        self.unifier.unify(from, to)
    }

    fn flows(&mut self, from: &[Operand], to: &[Var]) -> Result {
        from.iter().zip(to).try_for_each(|(&from, to)| self.flow(from, to.index()))
    }

    fn same(&mut self, types: impl IntoIterator<Item = usize>, vars: &[Var]) -> Result {
        let mut pairs = types.into_iter().zip(vars).filter(|it| *it.1 != Var::UNUSED);
        pairs.try_for_each(|(ty, var)| self.unifier.unify(ty, var.index()))
    }

    fn statement(&mut self, statement: &Statement) -> Result {
        match statement {
            Statement::Let(results, op) => self.op(results, op),
            Statement::Loop(it) => match it.array {
                Some(array) => {
                    let element = self.unifier.element(array.index())?;
                    self.same([element], &it.totals)
                }
                None => self.flows(&it.start, &it.totals),
            },
            _ => Ok(()),
        }
    }

    fn end(&mut self, end: &End, targets: &[Var]) -> Result {
        match *end {
            End::Yield(ref operands) => self.flows(operands, targets),
            End::Tail(ref op) => self.op(targets, op),
            End::Switch(Test::Constructor, operand, _) => {
                self.of(operand).and_then(|ty| self.unifier.is_data(ty))
            }
            End::Switch(test, operand, _) => {
                let number = if test == Test::Bool { Type::Bool } else { Type::Nat };
                self.of(operand).and_then(|ty| self.unifier.is(ty, number))
            }
            End::Never => Ok(()),
        }
    }

    fn op(&mut self, results: &[Var], Op { prim, operands }: &Op) -> Result {
        let types = operands.iter().map(|&it| self.of(it)).collect::<Result<Vec<_>>>()?;
        for (position, &ty) in types.iter().enumerate() {
            prim.wants(position).map_or(Ok(()), |number| self.unifier.is(ty, number))?;
        }
        match *prim {
            Prim::Box | Prim::Expect(_) | Prim::Negate => self.same(types, results),
            Prim::Call(callee) => {
                let callee = &self.program.functions[callee as usize];
                self.same(types, &callee.parameters)?;
                self.same(callee.results.iter().map(|var| var.index()), results)
            }
            LITERAL => {
                let element = self.unifier.element(results[0].index())?;
                types.into_iter().try_for_each(|ty| self.unifier.unify(ty, element))
            }
            Prim::Construct(head) => {
                let fields = self.unifier.fields(results[0].index(), head, types.len())?;
                types.into_iter().zip(fields).try_for_each(|(ty, it)| self.unifier.unify(ty, it))
            }
            // Which closure it opens is yet to be found.
            Prim::Open(head, _) if head.kind() == Kind::Closure => Ok(()),
            Prim::Open(head, count) => {
                let fields = self.unifier.fields(types[0], head, count as usize)?;
                self.same(fields, results)
            }
            Prim::Push(_) | Prim::Set(_) => {
                let element = self.unifier.element(types[2])?;
                self.unifier.unify(types[if let Prim::Push(_) = prim { 3 } else { 4 }], element)?;
                self.same([types[2]], results)
            }
            Prim::Get(sort) => {
                let element = self.unifier.element(types[0])?;
                match sort {
                    Element::Index => self.unifier.is_index(element),
                    _ => self.same([element], results),
                }
            }
            Prim::Index => self.unifier.is_index(results[0].index()),
            Prim::OpenIndex => self.unifier.is_index(types[0]),
            Prim::Service(_) => {
                let erased = self.unifier.simple(CType::Erased);
                self.same([erased], results)
            }
            _ => Ok(()),
        }
    }
}
