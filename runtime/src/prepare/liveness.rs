//! Finds the last use of each variable, where its value can be moved and need not be copied.

use crate::Result;
use crate::code::budget::Budget;
use crate::code::instruction::{Instruction, Register};
use crate::code::unit::{Expr, ExprId, Function, Place, Table, Unit};
use rustc_hash::FxHashMap;
use smallvec::{SmallVec, smallvec};

/// The slots that are read later. Temporaries lie past its end.
#[derive(Clone)]
pub(super) struct Slots {
    bits: SmallVec<[u64; 2]>,
    count: u32,
}

impl Slots {
    fn none(count: u32) -> Self {
        // The closure holds what was captured, so it stays to the end.
        let mut slots = Slots { bits: smallvec![0; count.div_ceil(64) as usize], count };
        slots.set(0, true);
        slots
    }

    pub(super) fn has(&self, slot: Register) -> bool {
        slot < self.count && self.bits[slot as usize / 64] >> (slot % 64) & 1 == 1
    }

    fn set(&mut self, slot: Register, is_read: bool) {
        if slot < self.count {
            let word = &mut self.bits[slot as usize / 64];
            *word = *word & !(1 << (slot % 64)) | u64::from(is_read) << (slot % 64);
        }
    }

    fn add(&mut self, other: &Slots) {
        self.bits.iter_mut().zip(&other.bits).for_each(|(own, other)| *own |= other);
    }

    fn add_captures(&mut self, function: &Function, except: Register) {
        for place in &function.captures {
            if let &Place::Local(slot) = place
                && slot != except
            {
                self.set(slot, true);
            }
        }
    }

    /// Adds every slot that the template `root` mentions.
    fn add_template(&mut self, unit: &Unit, root: ExprId) {
        let mut pending: SmallVec<[ExprId; 16]> = smallvec![root];
        while let Some(id) = pending.pop() {
            match &unit.exprs[id as usize] {
                &Expr::Var(Place::Local(slot)) => self.set(slot, true),
                Expr::Var(Place::Captured(_)) | Expr::Constant(_) => {}
                Expr::Node(_, parts) | Expr::Stage(parts) | Expr::Shared(_, parts) => {
                    pending.extend_from_slice(parts)
                }
                &Expr::Staged { stage, body, .. } => pending.extend([stage, body]),
                &Expr::Bind { body, .. } => pending.push(body),
                &Expr::Function(function) => {
                    self.add_captures(&unit.functions[function as usize], 0)
                }
            }
        }
    }
}

/// For each place that is jumped to: how many jumps have yet to be met, and what is read from there on.
#[derive(Default)]
struct Landings(FxHashMap<u32, (u32, Option<Slots>)>);

impl Landings {
    fn take(&mut self, target: u32, count: u32) -> Slots {
        let (jumps, slots) = self.0.entry(target).or_default();
        *jumps -= 1;
        if *jumps == 0 { slots.take() } else { slots.clone() }.unwrap_or_else(|| Slots::none(count))
    }
}

/// Goes backward through the code of `function`, from the end to `entry`. Returns what is read from there on.
pub(super) fn mark_last_uses(
    budget: &mut Budget,
    unit: &Unit,
    function: &Function,
    (code, entry): (&mut [Instruction], usize),
    tables: &mut [Table],
) -> Result<Slots> {
    let (count, mut landings) = (function.frame_size, Landings::default());
    for instruction in &mut code[entry..] {
        let mut expect = |target: u32| landings.0.entry(target).or_default().0 += 1;
        instruction.target().into_iter().for_each(|target| expect(*target));
        if let &mut Instruction::Case { table, .. } = instruction {
            let Table { arms, default } = &tables[table as usize];
            arms.iter().map(|arm| arm.entry).chain(*default).for_each(expect);
        }
    }
    let mut live = Slots::none(count);
    for position in (entry..code.len()).rev() {
        let instruction = &mut code[position];
        if let Instruction::Return(_) | Instruction::Jump(_) | Instruction::Case { .. } =
            instruction
        {
            budget.spend(live.bits.len() / 256)?;
            live = Slots::none(count);
        }
        if let Some(&mut target) = instruction.target() {
            let mut there = landings.take(target, count);
            if let Instruction::Match { to, .. } = *instruction {
                there.set(to, false);
            }
            live.add(&there);
        }
        if let Instruction::Case { table, .. } = *instruction {
            let table = &mut tables[table as usize];
            table.default.into_iter().for_each(|entry| live.add(&landings.take(entry, count)));
            for arm in &mut table.arms {
                let mut there = landings.take(arm.entry, count);
                for field in 0..arm.fields {
                    let is_unused = u32::from(!there.has(arm.first + field));
                    arm.unused |= is_unused.checked_shl(field).unwrap_or(0);
                    there.set(arm.first + field, false);
                }
                live.add(&there);
            }
        }
        step_back(unit, instruction, &mut live);
        if let Some((_, slots)) = landings.0.get_mut(&(position as u32)) {
            *slots = Some(live.clone());
        }
    }
    Ok(live)
}

/// From what is read after `instruction` to what is read from it on.
fn step_back(unit: &Unit, instruction: &mut Instruction, live: &mut Slots) {
    use Instruction::*;
    let (written, read) = match *instruction {
        Copy { to, from } | Move { to, from } | PassType { to, from, .. } => (Some(to), [from, 0]),
        Negate { to, operand } | Offset { to, left: operand, .. } => (Some(to), [operand, 0]),
        Add { to, left, right } | Binary { to, left, right, .. } => (Some(to), [left, right]),
        Captured { to, .. } | Constant { to, .. } | Global { to, .. } | Closure { to, .. } => {
            (Some(to), [0, 0])
        }
        Type { to, .. } | Stage { to, .. } | Staged { to, .. } | Fresh(to) => (Some(to), [0, 0]),
        Return(only) | Unless { test: only, .. } | CompareLiteral { left: only, .. } => {
            (None, [only, 0])
        }
        Match { size: only, .. } | Case { scrutinee: only, .. } => (None, [only, 0]),
        Compare { left, right, .. } => (None, [left, right]),
        Abstract { binder, .. } if let Expr::Bind { slot, .. } = unit.exprs[binder as usize] => {
            (None, [slot, 0])
        }
        _ => (None, [0, 0]),
    };
    written.into_iter().for_each(|slot| live.set(slot, false));
    match instruction {
        &mut Copy { to, from } if !live.has(from) => *instruction = Move { to, from },
        Case { scrutinee, is_last_use, .. } => *is_last_use = !live.has(*scrutinee),
        Closure { function, itself, .. } => {
            live.add_captures(&unit.functions[*function as usize], *itself)
        }
        Type { expr, .. } | Stage { expr, .. } | Staged { expr, .. } => {
            live.add_template(unit, *expr)
        }
        _ => {}
    }
    read.into_iter().for_each(|slot| live.set(slot, true));
}
