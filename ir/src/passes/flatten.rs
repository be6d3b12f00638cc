//! Keeps data that does not escape in variables, one for each field and perhaps one for the constructor.
//!
//! Variables between which values flow form a class. It is flattened if all its values are made in this program, and
//! are only matched. So no object is ever made again from its fields. Data in a field is left to the next run.

use super::flow::{Aliases, Classes, Event, each_body, events};
use crate::heap::{Head, Kind, Value};
use crate::{Block, End, Op, Operand, Operands, Prim, Program, Statement, Test, Type, Var, Vars};
use lmd_kernel::Global;
use lmd_kernel::internal::with_stack;
use rustc_hash::FxHashMap;

/// Wider data costs more to pass around than to allocate.
const MAX_FIELDS: usize = 32;

/// A constructor, and the number of its fields.
type Variant = (Head, u32);

fn index() -> Variant {
    (Head::data(Global::FIN), 2)
}

fn made_by(op: &Op) -> Option<Variant> {
    match op.prim {
        Prim::Construct(head) => Some((head, op.operands.len() as u32)),
        Prim::Index => Some(index()),
        _ => None,
    }
}

fn opened_by(op: &Op) -> Option<Variant> {
    match op.prim {
        Prim::Open(head, fields) if head.kind() == Kind::Data => Some((head, fields)),
        Prim::OpenIndex => Some(index()),
        _ => None,
    }
}

fn parts_of(value: &Value) -> Option<(Variant, Vec<Value>)> {
    let both = value.as_index().map(|(at, last)| (index(), vec![Value::nat(at), Value::nat(last)]));
    let head = value.head().filter(|head| head.kind() == Kind::Data);
    both.or_else(|| Some(((head?, value.fields().len() as u32), value.fields().to_vec())))
}

/// Says whether it has changed anything.
pub(super) fn flatten(program: &mut Program) -> bool {
    let mut joined = Classes::new(program);
    // With `None`, the variable escapes or gets what is not known.
    let mut seen: Vec<(Var, Option<Variant>)> = Vec::new();
    events(program, |event| match event {
        Event::Flow(Operand::Var(from), to) => joined.join(from, to),
        Event::Flow(Operand::Undefined, _) | Event::Switch(Test::Constructor, _) => {}
        Event::Flow(from, to) => {
            seen.push((to, program.value(from).and_then(parts_of).map(|it| it.0)))
        }
        Event::Op(results, op) => {
            seen.extend(
                results.iter().filter(|&&var| var != Var::UNUSED).map(|&var| (var, made_by(op))),
            );
            seen.extend(op.operands.iter().filter_map(|it| Some((it.var()?, opened_by(op)))));
        }
        Event::Switch(_, operand) | Event::Use(operand) => {
            seen.extend(operand.var().map(|var| (var, None)))
        }
        Event::Fixed(var) => seen.push((var, None)),
    });
    let mut classes = FxHashMap::<Var, Option<Vec<Variant>>>::default();
    for (var, variant) in seen {
        let class = classes.entry(joined.root(var)).or_insert(Some(Vec::new()));
        *class = class.take().zip(variant).and_then(|(mut all, variant)| {
            all.extend((!all.contains(&variant)).then_some(variant));
            (all.len() + fields(&all) <= MAX_FIELDS).then_some(all)
        });
    }
    let mut class_of = |var| Some((var, classes.get(&joined.root(var))?.clone()?));
    let variants: FxHashMap<_, _> =
        (0..program.variables.len() as u32).map(Var).filter_map(&mut class_of).collect();
    if variants.is_empty() {
        return false;
    }
    let mut pass =
        Flattening { variants, parts: FxHashMap::default(), aliases: Aliases::default() };
    let old: Vec<_> =
        program.functions.iter().map(|it| (it.parameters.clone(), it.results.clone())).collect();
    let new: Vec<_> =
        old.iter().map(|it| (pass.widen(program, &it.0), pass.widen(program, &it.1))).collect();
    each_body(program, |program, body, results| pass.block(program, body, results));
    program.functions.iter_mut().zip(new).for_each(|(it, new)| (it.parameters, it.results) = new);
    true
}

fn fields(variants: &[Variant]) -> usize {
    variants.iter().map(|variant| variant.1 as usize).sum()
}

/// Where the fields of `variant` are among the parts, which start with the tag.
fn place(variants: &[Variant], variant: Variant) -> std::ops::Range<usize> {
    let start = 1 + fields(&variants[..variants.iter().position(|&it| it == variant).unwrap_or(0)]);
    start..start + variant.1 as usize
}

fn spread(variants: &[Variant], variant: Variant, own: &[Operand]) -> Vec<Operand> {
    let mut parts = vec![Operand::Undefined; 1 + fields(variants)];
    parts[0] = Operand::nat(variant.0.bits().into());
    parts[place(variants, variant)].copy_from_slice(own);
    parts
}

struct Flattening {
    variants: FxHashMap<Var, Vec<Variant>>,
    parts: FxHashMap<Var, Vec<Operand>>,
    aliases: Aliases,
}

impl Flattening {
    /// The variables that take the place of `vars`.
    fn widen(&mut self, program: &mut Program, vars: &[Var]) -> Vars {
        let mut all = Vars::new();
        for &var in vars {
            let Some(variants) = self.variants.get(&var) else {
                all.push(var);
                continue;
            };
            let (first, name) = (all.len(), program.variables[var.index()].name.clone());
            all.extend((0..=fields(variants)).map(|_| program.variable(Type::Any, name.clone())));
            self.parts.insert(var, all[first..].iter().copied().map(Operand::Var).collect());
        }
        all
    }

    /// The operands for what takes the place of `targets`.
    fn pass(&self, program: &mut Program, operands: &mut Operands, targets: &[Var]) {
        for (operand, target) in std::mem::take(operands).into_iter().zip(targets) {
            let Some(variants) = self.variants.get(target) else {
                operands.push(operand);
                continue;
            };
            operands.extend(match (operand.var(), program.value(operand).and_then(parts_of)) {
                (Some(var), _) => self.parts[&var].clone(),
                (_, Some((variant, own))) => spread(
                    variants,
                    variant,
                    &own.iter().map(|it| program.operand(it)).collect::<Vec<_>>(),
                ),
                _ => vec![Operand::Undefined; 1 + fields(variants)],
            });
        }
    }

    fn call(&self, program: &mut Program, op: &mut Op) {
        if let Prim::Call(callee) = op.prim {
            let parameters = program.functions[callee as usize].parameters.clone();
            self.pass(program, &mut op.operands, &parameters);
        }
    }

    /// Says whether the statement stays.
    fn statement(&mut self, program: &mut Program, statement: &mut Statement) -> bool {
        self.aliases.apply(statement.operands_mut());
        match statement {
            Statement::Let(results, op) => {
                let flat = |var: Option<Var>, variant: Option<Variant>| {
                    Some((var?, self.variants.get(&var?)?, variant?))
                };
                if let Some((var, variants, variant)) = flat(results.first().copied(), made_by(op))
                {
                    self.parts.insert(var, spread(variants, variant, &op.operands));
                    return false;
                }
                if let Some((var, variants, variant)) =
                    flat(op.operands.first().and_then(|it| it.var()), opened_by(op))
                {
                    let own = results.iter().zip(&self.parts[&var][place(variants, variant)]);
                    own.for_each(|(&result, &part)| self.aliases.insert(result, part));
                    return false;
                }
                self.call(program, op);
                *results = self.widen(program, results);
            }
            Statement::Join(results, body) => {
                with_stack(|| self.block(program, body, results));
                *results = self.widen(program, results);
            }
            Statement::Loop(it) => {
                self.pass(program, &mut it.start, &it.totals);
                let totals = self.widen(program, &it.totals);
                with_stack(|| self.block(program, &mut it.body, &it.totals));
                it.totals = totals;
            }
            _ => {}
        }
        true
    }

    fn block(&mut self, program: &mut Program, block: &mut Block, targets: &[Var]) {
        block.statements.retain_mut(|statement| self.statement(program, statement));
        self.aliases.apply(block.end.operands_mut());
        match &mut block.end {
            End::Yield(operands) => self.pass(program, operands, targets),
            End::Tail(op) => self.call(program, op),
            End::Switch(test, operand, arms) => {
                if let Some(parts) = operand.var().and_then(|var| self.parts.get(&var)) {
                    (*test, *operand) = (Test::Tag, parts[0]);
                }
                arms.iter_mut()
                    .for_each(|(_, arm)| with_stack(|| self.block(program, arm, targets)));
            }
            End::Never => {}
        }
    }
}
