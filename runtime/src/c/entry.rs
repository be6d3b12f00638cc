//! The entry of a program for C. It makes arguments of what C passes, and takes the result apart.

use crate::Result;
use lmd_ir::heap::{Head, Value};
use lmd_ir::passes::specialize::{Specializer, World};
use lmd_ir::{End, Op, Operand, Operands, Prim, Program, Type};
use lmd_kernel::internal::{Interface, Port};
use lmd_kernel::{Global, Operator};
use lmd_native::c::MOST_WORK;

/// How a variable holds a number or an index of this family. C passes an index without its bound.
pub(super) fn number(family: Global) -> Option<Type> {
    match family {
        Global::INT => Some(Type::Int),
        Global::NAT | Global::FIN => Some(Type::Nat),
        Global::FLOAT => Some(Type::Float),
        Global::BOOL => Some(Type::Bool),
        _ => None,
    }
}

pub(super) fn program(
    world: &mut dyn World,
    name: &str,
    function: &Value,
    interface: &Interface,
) -> Result<Program> {
    let source = function.routine_ref().map(|routine| world.source(&routine)).transpose()?;
    let mut specializer = Specializer::new(world, name, MOST_WORK);
    let (mut call, mut firsts) = (vec![specializer.program.operand(function)], Vec::new());
    for port in &interface.parameters {
        firsts.push(specializer.program.functions[0].parameters.len());
        call.push(argument(&mut specializer, port, &call[1..]));
    }
    let result = match call[..] {
        [constant] => constant,
        _ => specializer.apply(&call, false).map(|end| specializer.join(end))?,
    };
    let (mut results, mut types) = (Operands::new(), Vec::new());
    spread(&mut specializer, &interface.result, result, &mut results, &mut types);
    let (mut program, _) = specializer.finish(End::Yield(results), &types);

    // Inlining names the arguments, but not the parameters that they are made of, and a call names neither.
    for (at, (argument, first)) in call[1..].iter().zip(firsts).enumerate() {
        let written = source.as_ref().and_then(|source| {
            source.variables[source.functions[0].parameters.get(1 + at)?.index()].name.clone()
        });
        let given = argument.var().and_then(|var| program.variables[var.index()].name.clone());
        let parameter = program.functions[0].parameters[first];
        let name = &mut program.variables[parameter.index()].name;
        *name = name.take().or(given).or(written);
    }
    Ok(program)
}

/// A value of the type `port`, made of new parameters.
fn argument(specializer: &mut Specializer, port: &Port, earlier: &[Operand]) -> Operand {
    if port.family == Global::PAIR {
        let mut operands = Operands::from_elem(Operand::Undefined, 2);
        operands.extend(port.parts.iter().map(|part| argument(specializer, part, earlier)));
        return specializer.op(Prim::Construct(Head::data(Global::MAKE_PAIR)), &operands);
    }
    let parameter = specializer.parameter(number(port.family).unwrap_or(Type::Any));
    let leaf = port.parts.first().unwrap_or(port);
    let Some(size) = leaf.sizes.first() else { return parameter };
    // The bound is computed for an array too, so that one that is too large is an overflow.
    let mut sum = Operand::nat(0);
    for (coefficient, factors) in size {
        let mut product = Operand::nat(*coefficient as i64);
        for &factor in factors {
            product = specializer.op(Prim::Size(Operator::Mul), &[product, earlier[factor]]);
        }
        sum = specializer.op(Prim::Size(Operator::Add), &[sum, product]);
    }
    if port.family == Global::ARRAY {
        return parameter;
    }
    let last = specializer.last_of(sum);
    specializer.op(Prim::Index, &[parameter, last])
}

/// Adds the numbers and arrays in `value`, and their types.
fn spread(
    specializer: &mut Specializer,
    port: &Port,
    value: Operand,
    results: &mut Operands,
    types: &mut Vec<Type>,
) {
    if port.family == Global::PAIR {
        let fields =
            specializer.emit(Op::new(Prim::Open(Head::data(Global::MAKE_PAIR), 4), &[value]));
        for (part, &field) in port.parts.iter().zip(&fields[2..]) {
            spread(specializer, part, field, results, types);
        }
        return;
    }
    results.push(if port.family == Global::FIN { specializer.open_index(value).0 } else { value });
    types.push(number(port.family).unwrap_or(Type::Any));
}
