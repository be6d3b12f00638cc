//! Which registers a function will read again, so that a call keeps nothing else alive.

use super::Program;
use super::instruction::{Call, Instruction, Made, Operands, RETURN, Register};
use smallvec::SmallVec;

/// What a frame holds when an instruction is about to run.
#[derive(Clone, Copy)]
pub(super) struct Frame {
    /// How many arguments its function was entered with.
    pub(super) count: u8,
    /// A bit for each register.
    live: [u64; 4],
}

impl Frame {
    pub(super) const FULL: Frame = Frame { count: 0, live: [u64::MAX; 4] };

    #[inline(always)]
    pub(super) fn is_live(&self, register: usize) -> bool {
        self.live[register / 64 % 4] >> (register % 64) & 1 == 1
    }
}

type Registers = SmallVec<[Register; 16]>;

impl Program {
    /// Adds the frames of the function that the code now ends in. Jumps lead forwards, so one pass
    /// backwards finds them. (A `Force` goes back to its test, but no call returns in between.)
    pub(super) fn add_frames(&mut self, count: u8) {
        let start = self.frames.len();
        self.frames.resize(self.code.len(), Frame { count, live: [0; 4] });
        for at in (start..self.code.len()).rev() {
            let (to, reads) = self.operands(self.code[at]);
            let mut live = [0; 4];
            for next in
                self.successors(at).into_iter().filter_map(|at| self.frames.get(at as usize))
            {
                live = std::array::from_fn(|word| live[word] | next.live[word]);
            }
            // Registers are taken like a stack, so a result ends the use of those above it too.
            for (word, bits) in live.iter_mut().enumerate() {
                let kept = to.map_or(64, |to| usize::from(to).saturating_sub(64 * word));
                *bits &= !u64::MAX.unbounded_shl(kept as u32);
            }
            reads.iter().for_each(|&read| live[usize::from(read / 64)] |= 1 << (read % 64));
            self.frames[at].live = live;
        }
    }

    fn successors(&self, at: usize) -> SmallVec<[u32; 4]> {
        let mut successors = match self.code[at] {
            Instruction::Jump(target) => return [target][..].into(),
            Instruction::If { yes: a, no: b, .. }
            | Instruction::Match { zero: a, successor: b, .. } => [a, b][..].into(),
            Instruction::Case { count, table, .. } => {
                self.arms[table as usize..][..count as usize].into()
            }
            _ => SmallVec::new(),
        };
        successors.push(at as u32 + 1);
        successors
    }

    /// Where an instruction puts its result, and what it reads.
    pub(super) fn operands(&self, instruction: Instruction) -> (Option<Register>, Registers) {
        use Instruction::*;
        fn call<const N: usize>(call: Call<N>) -> (Option<Register>, Registers) {
            (Some(call.address[3]), call.arguments.into_iter().chain([call.function]).collect())
        }
        let uses = |to, reads: &[Register]| (Some(to), reads.into());
        match instruction {
            Call1(it) | Tail1(it) | Recur1(it, _) | Loop1(it, _) => call(it),
            Call2(it) | Tail2(it) | Recur2(it, _) | Loop2(it, _) => call(it),
            Call3(it) | Tail3(it) | Recur3(it, _) | Loop3(it, _) => call(it),
            Call4(it) | Tail4(it) | Recur4(it, _) | Loop4(it, _) => call(it),
            Call8(it) | Tail8(it) => call(it),
            Return(result) => uses(RETURN, &[result]),
            Constant { to, .. } | Global { to, .. } => uses(to, &[]),
            Make2(Made { to, .. }, _, parts) => uses(to, &parts),
            Make4(Made { to, .. }, _, parts) | Primitive { to, arguments: parts, .. } => {
                uses(to, &parts)
            }
            Make8(Made { to, .. }, _, parts) => uses(to, &parts),
            MakeMany { to, first, count, .. } => {
                uses(to, &self.parts[first as usize..][..count.into()])
            }
            Move { to, from: only }
            | Unpack { to, cell: only, .. }
            | WithLiteral(Operands { to, left: only, .. })
            | Negate { to, operand: only }
            | Match { to, test: only, .. }
            | Case { to, test: only, .. }
            | Force { to, test: only }
            | Await { to, test: only, .. } => uses(to, &[only]),
            Binary(Operands { to, left: a, right: b, .. })
            | Staged { to, stage: a, body: b, .. } => uses(to, &[a, b]),
            Stuck { to, test, .. } => uses(to, &[to, test]),
            Eval { to } => uses(to, &[to]),
            Annotate { variable: only, .. } | If { test: only, .. } => (None, [only][..].into()),
            // No call returns to the start of a function.
            Guard { .. } | Jump(_) | Enter(_) | Leave | Watched => (None, Registers::new()),
        }
    }
}
