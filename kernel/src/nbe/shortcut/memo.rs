//! A compiled function remembers its last costly call, so what is computed twice in a row is shared.
//!
//! Evaluation is pure, so the same closure on the same arguments gives an equal value. Only a call that
//! has returned is remembered, so one that diverges is run again, and diverges again.
//!
//! A result may be a folded call, which can then unfold to itself. So the memo needs of all that walks
//! values that it takes no second meeting for a proof, and that it counts its steps.

use super::Shortcut;
use crate::nbe::Evaluator;
use crate::nbe::compiled::{Instruction, MAX_ARGUMENTS};
use crate::nbe::heap::{Holds, Moves};
use crate::nbe::value::{Tag, Value};
use rustc_hash::FxHashMap;

/// A function and its arguments.
#[derive(Clone, Copy, PartialEq)]
pub(crate) struct Call([Value; 1 + MAX_ARGUMENTS], u8);

impl Call {
    pub(crate) fn new(values: &[Value]) -> Self {
        let mut call = Call([Value::STAR; _], values.len() as u8 - 1);
        call.0[..values.len()].copy_from_slice(values);
        call
    }
}

impl Holds for Call {
    fn each_value(&mut self, visit: &mut impl FnMut(&mut Value)) {
        self.0[..=self.1.into()].each_value(visit);
    }
}

/// By where the function starts. While it has one, its first instruction is replaced by a call for help.
#[derive(Default)]
pub(crate) struct Memos(FxHashMap<usize, Memo>);

struct Memo {
    first: Instruction,
    /// It keeps nothing alive.
    known: Option<(Call, Value)>,
}

impl Memos {
    pub(crate) fn sweep(&mut self, moves: &Moves) {
        self.0
            .values_mut()
            .for_each(|memo| memo.known = memo.known.and_then(|it| moves.follow(it)));
    }

    pub(crate) fn forget(&mut self) {
        self.0.values_mut().for_each(|memo| memo.known = None);
    }
}

impl Evaluator<'_> {
    pub(crate) fn remember(&mut self, call: Call, result: Value, steps: u64) {
        if call.0[0].is(Tag::Flat)
            && steps >= self.shortcuts.of(Shortcut::Memo).threshold(128, 0)
            && let Some(entry) = self.entry(self.heap.layout_of(call.0[0]), call.1.into())
        {
            let first =
                std::mem::replace(&mut self.program.code[entry], Instruction::Enter(call.1));
            self.memos.0.entry(entry).or_insert(Memo { first, known: None }).known =
                Some((call, result));
        }
    }

    /// The result of a `call` of the code at `entry`, if that is remembered. Any other makes it forget.
    pub(crate) fn recall(&mut self, entry: usize, call: Call) -> Option<Value> {
        let memo = self.memos.0.get(&entry)?;
        let result = memo.known.filter(|known| known.0 == call).map(|known| known.1);
        if result.is_none() {
            self.program.code[entry] = memo.first;
            self.memos.0.remove(&entry);
        }
        result
    }
}
