//! Gives the cell of a constructor that is opened at its last use to a later one of its size, after Ullrich and de
//! Moura (*Counting Immutable Beans*, IFL 2019). A list or tree that nothing else holds is then rebuilt where it lies.

use super::flow::each_body;
use crate::heap::{Kind, layout};
use crate::{Block, End, Op, Operand, Prim, Program, Statement, Type, Var, Vars};
use lmd_kernel::internal::with_stack;

/// Only so many cells wait at a time, which keeps this linear.
const MAX_SPARES: usize = 4;

/// Cells that wait, each with its number of fields.
type Spares = smallvec::SmallVec<[(Var, usize); MAX_SPARES]>;

pub(super) fn reuse(program: &mut Program) {
    each_body(program, |program, body, _| drop(block(program, body, Spares::new())));
}

/// It gives those of `spares` that it takes. It takes each of those on every path.
fn block(program: &mut Program, own: &mut Block, mut spares: Spares) -> Vars {
    let (outer, mut taken, mut sources) = (spares.clone(), Vec::new(), Vec::new());
    let inner =
        |program: &mut Program, it: &mut Block, spares| with_stack(|| block(program, it, spares));
    for (position, statement) in own.statements.iter_mut().enumerate() {
        match statement {
            Statement::Let(fields, Op { prim: Prim::Open(head, _), operands })
                if head.kind() == Kind::Data
                    && matches!(operands[0], Operand::Last(_))
                    && !fields.is_empty()
                    && layout::is_pooled(layout::FIELDS + fields.len()) =>
            {
                if spares.len() == MAX_SPARES {
                    spares.remove(0);
                }
                let spare = program.variable(Type::Any, None);
                spares.push((spare, fields.len()));
                sources.push((spare, position));
            }
            Statement::Let(_, op) => {
                if let Prim::Construct(head) = op.prim
                    && let Some(at) = spares.iter().rposition(|it| it.1 == op.operands.len())
                {
                    let (spare, _) = spares.remove(at);
                    op.prim = Prim::Reuse(head);
                    op.operands.insert(0, Operand::Last(spare));
                    taken.push(spare);
                }
            }
            Statement::Join(_, body) => {
                let gone = inner(program, body, spares.clone());
                spares.retain(|it| !gone.contains(&it.0));
                taken.extend(gone);
            }
            Statement::Loop(it) => drop(inner(program, &mut it.body, Spares::new())),
            _ => {}
        }
    }
    if let End::Switch(.., arms) = &mut own.end {
        let takes: Vec<_> =
            arms.iter_mut().map(|arm| inner(program, &mut arm.1, spares.clone())).collect();
        spares.retain(|spare| takes.iter().any(|gone| gone.contains(&spare.0)));
        for ((_, arm), gone) in arms.iter_mut().zip(takes) {
            let idle = spares.iter().filter(|it| !gone.contains(&it.0));
            arm.statements.splice(..0, idle.map(|it| Statement::Drop(it.0)));
        }
        taken.extend(spares.iter().map(|it| it.0));
    }
    taken.sort_unstable();
    let is_taken = |spare: &Var| taken.binary_search(spare).is_ok();
    for (spare, position) in sources.into_iter().filter(|it| is_taken(&it.0)) {
        if let Statement::Let(results, op) = &mut own.statements[position]
            && let Prim::Open(head, _) = op.prim
        {
            op.prim = Prim::Recycle(head);
            results.insert(0, spare);
        }
    }
    outer.iter().map(|it| it.0).filter(is_taken).collect()
}
