//! `==` on strings, as a loop over their bytes.

use lmd_ir::heap::Head;
use lmd_ir::{Block, Element, End, Loop, Op, Operand, Prim, Program, Service, Statement};
use lmd_ir::{Test, Type, Var};
use lmd_kernel::{Global, Operator};

const EQUAL: Prim = Prim::Binary(Operator::Eq, Type::Nat);

pub(super) fn expand_comparisons(program: &mut Program, block: &mut Block) {
    for statement in &mut block.statements {
        if let Statement::Let(results, op) = statement
            && let (Prim::Service(Service::SameString), &[a, b]) = (op.prim, &op.operands[..])
        {
            *statement = Statement::Join(results.clone(), comparison(program, [a, b]));
        }
    }
}

fn comparison(program: &mut Program, strings: [Operand; 2]) -> Block {
    let (mut outer, mut inner) = (Vec::new(), Vec::new());
    let [(m, xs), (n, ys)] = strings.map(|string| {
        let open = Op::new(Prim::Open(Head::data(Global::FROM_BYTES), 2), &[string]);
        let [count, array] = emit(program, &mut outer, open);
        (emit::<1>(program, &mut outer, Op::new(Prim::Expect(Type::Nat), &[count]))[0], array)
    });
    let [is_as_long] = emit(program, &mut outer, Op::new(EQUAL, &[m, n]));

    let [index, total] = [Type::Nat, Type::Bool].map(|ty| program.variable(ty, None));
    let bytes = [xs, ys].map(|array| {
        let get = Op::new(Prim::Get(Element::Index), &[array, Operand::Var(index)]);
        emit::<2>(program, &mut inner, get)[0]
    });
    let [is_same] = emit(program, &mut inner, Op::new(EQUAL, &bytes));
    let repeated = Statement::Loop(Box::new(Loop {
        count: m,
        index,
        totals: [total][..].into(),
        start: [Operand::Number(Type::Bool, 1)][..].into(),
        array: None,
        body: Block::new(inner, both(is_same, Vec::new(), total)),
    }));
    Block::new(outer, both(is_as_long, vec![repeated], total))
}

/// `first && second`, where `statements` compute the second.
fn both(first: Operand, statements: Vec<Statement>, second: Var) -> End {
    let give = |statements, result| Block::new(statements, End::Yield([result][..].into()));
    let (yes, no) = (give(statements, Operand::Var(second)), Operand::Number(Type::Bool, 0));
    End::Switch(Test::Bool, first, vec![(Some(1), yes), (Some(0), give(Vec::new(), no))])
}

fn emit<const N: usize>(program: &mut Program, to: &mut Vec<Statement>, op: Op) -> [Operand; N] {
    let results = [(); N].map(|()| program.variable(op.prim.gives().unwrap_or(Type::Any), None));
    to.push(Statement::Let(results[..].into(), op));
    results.map(Operand::Var)
}
