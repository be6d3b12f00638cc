//! Moves a `get` ahead of a `set` or `update` of the same array, if its operands are at hand there. The change is then
//! the last use of the array, and need not copy it. A `get` fails only on a `const`, so nothing else can tell.

use crate::{Block, End, Op, Operand, Prim, Program, Statement, Var};
use lmd_kernel::Global;
use lmd_kernel::internal::with_stack;
use rustc_hash::FxHashMap;
use smallvec::smallvec;

/// For a function as it comes from the source.
pub fn hoist_reads(program: &mut Program) {
    let (mut body, mut pass) =
        (std::mem::take(&mut program.functions[0].body), Hoisting::default());
    pass.search(program, &mut body);
    pass.now = 0;
    pass.insert(&mut body);
    program.functions[0].body = body;
}

/// Statements are numbered from 1, in the order of the text.
#[derive(Default)]
struct Hoisting {
    now: usize,
    /// The first statement at which each variable is at hand, but for the parameters.
    since: FxHashMap<Var, usize>,
    /// The indices that `wrap` has made. That cannot fail either.
    wraps: FxHashMap<Var, Op>,
    /// The arrays that have been changed on the way here, each with the statement that did so first.
    changed: FxHashMap<Var, usize>,
    /// What goes before each statement.
    early: FxHashMap<usize, Vec<Statement>>,
}

impl Hoisting {
    fn is_at_hand(&self, operands: &[Operand], at: usize) -> bool {
        operands.iter().all(|it| {
            it.var().and_then(|var| self.since.get(&var)).is_none_or(|&since| since <= at)
        })
    }

    /// Says whether it has been moved.
    fn hoist(&mut self, program: &mut Program, result: Var, get: &Op) -> Option<()> {
        let (mut get, at) = (get.clone(), *self.changed.get(&get.operands[1].var()?)?);
        let mut moved = Vec::new();
        if !self.is_at_hand(&get.operands[2..], at) {
            let wrap = self
                .wraps
                .get(&get.operands[2].var()?)
                .filter(|it| self.is_at_hand(&it.operands, at))?;
            let index = program.variable(crate::Type::Any, None);
            moved.push(Statement::Let(smallvec![index], wrap.clone()));
            get.operands[2] = Operand::Var(index);
        }
        // The type argument is only a hint.
        if !self.is_at_hand(&get.operands[..1], at) {
            get.operands[0] = Operand::Undefined;
        }
        moved.push(Statement::Let(smallvec![result], get));
        self.early.entry(at).or_default().extend(moved);
        self.since.insert(result, at);
        Some(())
    }

    /// It gives the arrays that `block` is the first to change, on any path.
    fn search(&mut self, program: &mut Program, block: &mut Block) -> Vec<Var> {
        let mut own = Vec::new();
        for statement in &mut block.statements {
            self.now += 1;
            let at = self.now;
            let (results, changed) = match statement {
                Statement::Let(results, op @ Op { prim: Prim::Get(_), .. })
                    if self.hoist(program, results[0], op).is_some() =>
                {
                    *statement = Statement::Charge(0);
                    continue;
                }
                Statement::Let(results, op) => {
                    self.wraps.extend(
                        (op.prim == Prim::OnIndices(Global::WRAP))
                            .then(|| (results[0], op.clone())),
                    );
                    let is_change = matches!(op.prim, Prim::Set(_) | Prim::Update(_));
                    (results, Vec::from_iter(is_change.then(|| op.operands[2].var()).flatten()))
                }
                Statement::Join(results, body) => {
                    (results, with_stack(|| self.search(program, body)))
                }
                _ => continue,
            };
            self.since.extend(results.iter().map(|&var| (var, self.now + 1)));
            for array in changed {
                if self.is_at_hand(&[Operand::Var(array)], at) && !self.changed.contains_key(&array)
                {
                    self.changed.insert(array, at);
                    own.push(array);
                }
            }
        }
        let settled = own.len();
        if let End::Switch(.., arms) = &mut block.end {
            arms.iter_mut()
                .for_each(|(_, arm)| own.extend(with_stack(|| self.search(program, arm))));
        }
        own[..settled].iter().for_each(|array| _ = self.changed.remove(array));
        own
    }

    fn insert(&mut self, block: &mut Block) {
        for mut statement in std::mem::take(&mut block.statements) {
            self.now += 1;
            block.statements.extend(self.early.remove(&self.now).unwrap_or_default());
            statement.block_mut().into_iter().for_each(|body| with_stack(|| self.insert(body)));
            block
                .statements
                .extend((!matches!(statement, Statement::Charge(0))).then_some(statement));
        }
        if let End::Switch(.., arms) = &mut block.end {
            arms.iter_mut().for_each(|(_, arm)| with_stack(|| self.insert(arm)));
        }
    }
}
