//! The entry of a program for C. It makes arguments of what C passes, and takes the result apart.

use crate::Result;
use lmd_ir::heap::{Head, Value};
use lmd_ir::passes::specialize::{Specializer, World};
use lmd_ir::{End, Op, Operand, Operands, Prim, Program, Service, Type};
use lmd_kernel::internal::Layout;
use lmd_kernel::{Global, Operator};
use lmd_native::c::MOST_WORK;

/// How a variable of the entry holds it. C passes an index without its bound.
fn held_as(layout: &Layout) -> Type {
    match *layout {
        Layout::Number(family) => Type::of_family(family),
        Layout::Index(_) => Type::Nat,
        _ => Type::Any,
    }
}

pub(super) fn program(
    world: &mut dyn World,
    name: &str,
    function: &Value,
    parameters: &[Layout],
    result: &Layout,
) -> Result<Program> {
    let source = function.routine_ref().map(|routine| world.source(&routine)).transpose()?;
    let mut specializer = Specializer::new(world, name, MOST_WORK);
    let (mut call, mut firsts) = (vec![specializer.program.operand(function)], Vec::new());
    for layout in parameters {
        firsts.push(specializer.program.functions[0].parameters.len());
        call.push(argument(&mut specializer, layout, &call[1..]));
    }
    let value = match call[..] {
        [constant] => constant,
        _ => specializer.apply(&call, false).map(|end| specializer.join(end))?,
    };
    let (mut results, mut types) = (Operands::new(), Vec::new());
    spread(&mut specializer, result, value, &mut results, &mut types);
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

/// A value of the type `layout`, made of new parameters.
fn argument(specializer: &mut Specializer, layout: &Layout, earlier: &[Operand]) -> Operand {
    if let Layout::Data(Global::PAIR, pair) = layout {
        let mut operands = Operands::from_elem(Operand::Undefined, 2);
        operands.extend(pair[0].fields.iter().map(|it| argument(specializer, &it.1, earlier)));
        return specializer.op(Prim::Construct(Head::data(Global::MAKE_PAIR)), &operands);
    }
    let (parameter, mut pending) = (specializer.parameter(held_as(layout)), vec![layout]);
    // The bounds of the indices within are computed too, so that one that is too large is an overflow.
    while let Some(part) = pending.pop() {
        match part {
            Layout::Number(_) => {}
            Layout::Array(element, _) => pending.push(element),
            Layout::Data(_, all) => {
                pending.extend(all.iter().flat_map(|it| &it.fields).map(|it| &it.1))
            }
            Layout::Index(bound) => {
                let bound = size(specializer, bound, earlier);
                if let Layout::Index(_) = layout {
                    let last = specializer.last_of(bound);
                    return specializer.op(Prim::Index, &[parameter, last]);
                }
            }
        }
    }
    parameter
}

fn size(specializer: &mut Specializer, sum: &[(u64, Vec<usize>)], earlier: &[Operand]) -> Operand {
    sum.iter().fold(Operand::nat(0), |sum, (coefficient, factors)| {
        let mut product = i64::try_from(*coefficient)
            .map_or_else(|_| specializer.op(Prim::Service(Service::HugeNat), &[]), Operand::nat);
        for &factor in factors {
            product = specializer.op(Prim::Size(Operator::Mul), &[product, earlier[factor]]);
        }
        specializer.op(Prim::Size(Operator::Add), &[sum, product])
    })
}

/// Adds the parts of `value`, if it is a tuple, or else itself; and their types.
fn spread(
    specializer: &mut Specializer,
    layout: &Layout,
    value: Operand,
    results: &mut Operands,
    types: &mut Vec<Type>,
) {
    if let Layout::Data(Global::PAIR, pair) = layout {
        let fields =
            specializer.emit(Op::new(Prim::Open(Head::data(Global::MAKE_PAIR), 4), &[value]));
        for ((_, part), &field) in pair[0].fields.iter().zip(&fields[2..]) {
            spread(specializer, part, field, results, types);
        }
        return;
    }
    results.push(if let Layout::Index(_) = layout {
        specializer.open_index(value).0
    } else {
        value
    });
    types.push(held_as(layout));
}
