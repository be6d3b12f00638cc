//! Arithmetic on floats in pairs of lanes, after Larsen and Amarasinghe (*Exploiting Superword Level Parallelism*,
//! PLDI 2000), and in an order that needs few registers.
//!
//! It starts from two neighbouring elements that are stored, and goes down their operands for as long as those are
//! computed alike. Each lane gets the bits that the source gives, but for the sign of a NaN: `a - b` is `a + -b`, and
//! `-(k * a)` is `-k * a`.

use cranelift_codegen::ir::Value;
use lmd_ir::{Op, Operand, Prim, Type, Var};
use lmd_kernel::Operator;
use lmd_kernel::internal::with_stack;
use rustc_hash::{FxHashMap, FxHashSet};
use smallvec::SmallVec;

const SIGN: u64 = 1 << 63;

/// An address and an offset.
pub(super) type Place = (Value, i32);
/// An operand, and whether it is negated.
type Signed = (Operand, bool);
type Inputs = SmallVec<[usize; 2]>;

#[derive(Clone, Copy)]
pub(super) enum Step {
    /// A literal, or a variable from before.
    Given(Operand),
    Literals([u64; 2]),
    /// With `true`, of a pair.
    Load(Place, bool),
    Store(Place),
    Binary(Operator),
    Negate,
    /// Negates the lanes of the first input whose sign is set in the second.
    Flip,
    Lane(u8),
    /// A float in both lanes.
    Spread,
    /// Puts the second input into the upper lane of the first; or else what is at this place.
    Insert(Option<Place>),
    Swap,
}

#[derive(Clone, Copy)]
enum Source {
    Load(Place),
    /// Never `-`. In a product, a literal comes first.
    Binary(Operator, [Signed; 2]),
}

#[derive(Default)]
pub(super) struct Pairing {
    sources: FxHashMap<Operand, Source>,
    negations: FxHashMap<Operand, Signed>,
    stores: Vec<(Signed, Place)>,
    /// Each comes after its inputs.
    steps: Vec<(Step, Inputs)>,
    pairs: FxHashMap<[Signed; 2], usize>,
    singles: FxHashMap<Signed, usize>,
    /// No variable is computed in more than one pair, which keeps this linear.
    paired: FxHashSet<Operand>,
    lanes: FxHashMap<Operand, (usize, u8)>,
}

fn literal((operand, is_negated): Signed) -> Option<u64> {
    if let Operand::Number(_, bits) = operand {
        Some(bits ^ (SIGN * u64::from(is_negated)))
    } else {
        None
    }
}

fn negated((operand, is_negated): Signed) -> Signed {
    (operand, !is_negated)
}

fn follows(first: Place, second: Place) -> bool {
    (first.0, first.1 + 8) == second
}

impl Pairing {
    fn signed(&self, operand: Operand) -> Signed {
        self.negations.get(&operand).copied().unwrap_or((operand, false))
    }

    pub(super) fn load(&mut self, var: Var, place: Place) {
        self.sources.insert(Operand::Var(var), Source::Load(place));
    }

    pub(super) fn store(&mut self, operand: Operand, place: Place) {
        self.stores.push((self.signed(operand), place));
    }

    pub(super) fn compute(&mut self, var: Var, op: &Op) -> Option<()> {
        let (var, a) = (Operand::Var(var), self.signed(*op.operands.first()?));
        let Prim::Binary(operator, _) = op.prim else {
            self.negations.insert(var, negated(a));
            return Some(());
        };
        let source = match (operator, self.signed(*op.operands.get(1)?)) {
            (Operator::Sub, b) => Source::Binary(Operator::Add, [a, negated(b)]),
            (Operator::Mul, b) if literal(b).is_some() => Source::Binary(operator, [b, a]),
            (_, b) => Source::Binary(operator, [a, b]),
        };
        self.sources.insert(var, source);
        Some(())
    }

    fn add(&mut self, step: Step, inputs: &[usize]) -> usize {
        self.steps.push((step, inputs.into()));
        self.steps.len() - 1
    }

    /// The literal and the other factor, if `operand` is such a product.
    fn scaled(&self, operand: Operand) -> Option<[Signed; 2]> {
        let &Source::Binary(Operator::Mul, factors) = self.sources.get(&operand)? else {
            return None;
        };
        literal(factors[0]).map(|_| factors)
    }

    /// Whether to compute it again is cheaper than to keep it.
    fn is_cheap(&self, operand: Operand) -> bool {
        let read = self.scaled(operand).map_or(operand, |factors| factors[1].0);
        matches!(self.sources.get(&read), Some(Source::Load(_)))
    }

    fn single(&mut self, own @ (operand, is_negated): Signed) -> usize {
        let is_cheap = self.is_cheap(operand);
        if let Some(&known) = self.singles.get(&own).filter(|_| !is_cheap) {
            return known;
        }
        let made = with_stack(|| match self.sources.get(&operand).copied() {
            _ if let Some(bits) = literal(own) => {
                self.add(Step::Given(Operand::Number(Type::Float, bits)), &[])
            }
            _ if is_negated => {
                let value = self.single((operand, false));
                self.add(Step::Negate, &[value])
            }
            _ if let Some(&(pair, lane)) = self.lanes.get(&operand).filter(|_| !is_cheap) => {
                self.add(Step::Lane(lane), &[pair])
            }
            Some(Source::Load(place)) => self.add(Step::Load(place, false), &[]),
            Some(Source::Binary(Operator::Add, [a, (b, true)])) => {
                let inputs = [self.single(a), self.single((b, false))];
                self.add(Step::Binary(Operator::Sub), &inputs)
            }
            Some(Source::Binary(operator, operands)) => {
                let inputs = operands.map(|it| self.single(it));
                self.add(Step::Binary(operator), &inputs)
            }
            None => self.add(Step::Given(operand), &[]),
        });
        self.singles.insert(own, made);
        made
    }

    fn pair(&mut self, both: [Signed; 2]) -> usize {
        if let [Some(a), Some(b)] = both.map(literal) {
            return self.add(Step::Literals([a, b]), &[]);
        }
        if let Some(&known) = self.pairs.get(&both) {
            return known;
        }
        let made = with_stack(|| match both {
            [(a, false), (b, false)] => self.unsigned_pair([a, b]),
            _ if let [Some([j, a]), Some([k, b])] = both.map(|it| self.scaled(it.0)) => {
                let factors = [(j.0, j.1 ^ both[0].1), (k.0, k.1 ^ both[1].1)];
                self.binary(Operator::Mul, factors, [a, b])
            }
            _ => {
                let pair = self.pair(both.map(|it| (it.0, false)));
                let signs = self.add(Step::Literals(both.map(|it| SIGN * u64::from(it.1))), &[]);
                self.add(Step::Flip, &[pair, signs])
            }
        });
        if matches!(self.steps[made].0, Step::Load(..))
            || !both.iter().all(|it| self.is_cheap(it.0))
        {
            self.pairs.insert(both, made);
        }
        made
    }

    fn binary(&mut self, operator: Operator, left: [Signed; 2], right: [Signed; 2]) -> usize {
        let (operator, right) = match (operator, right) {
            (Operator::Add, [(_, true), (_, true)]) => (Operator::Sub, right.map(negated)),
            other => other,
        };
        let inputs = [self.pair(left), self.pair(right)];
        self.add(Step::Binary(operator), &inputs)
    }

    fn unsigned_pair(&mut self, both @ [a, b]: [Operand; 2]) -> usize {
        let is_free = |it: &Operand| {
            self.is_cheap(*it)
                || !(self.paired.contains(it) || self.singles.contains_key(&(*it, false)))
        };
        match both.map(|it| self.sources.get(&it).copied()) {
            _ if let [Some(&(pair, 1)), Some(&(same, 0))] = both.map(|it| self.lanes.get(&it))
                && pair == same =>
            {
                self.add(Step::Swap, &[pair])
            }
            [Some(Source::Load(first)), Some(Source::Load(second))] if follows(first, second) => {
                let pair = self.add(Step::Load(first, true), &[]);
                self.lanes.extend([(a, (pair, 0)), (b, (pair, 1))]);
                pair
            }
            [Some(Source::Binary(operator, [p, q])), Some(Source::Binary(same, [r, s]))]
                if operator == same && a != b && both.iter().all(is_free) =>
            {
                self.paired.extend(both);
                let pair = self.binary(operator, [p, r], [q, s]);
                self.lanes.extend([(a, (pair, 0)), (b, (pair, 1))]);
                pair
            }
            [_, second] => {
                let first = self.single((a, false));
                let pair = self.add(Step::Spread, &[first]);
                match second {
                    _ if a == b => pair,
                    Some(Source::Load(place)) => self.add(Step::Insert(Some(place)), &[pair]),
                    _ => {
                        let second = self.single((b, false));
                        self.add(Step::Insert(None), &[pair, second])
                    }
                }
            }
        }
    }

    /// The steps, each with its number and those of its inputs; and the numbers of those that give `wanted`.
    pub(super) fn finish(mut self, wanted: &[Var]) -> (Vec<(usize, Step, Inputs)>, Vec<usize>) {
        let mut stores = std::mem::take(&mut self.stores).into_iter().peekable();
        while let Some((first, place)) = stores.next() {
            let value = match stores.next_if(|next| follows(place, next.1)) {
                Some((second, _)) => self.pair([first, second]),
                None => self.single(first),
            };
            self.add(Step::Store(place), &[value]);
        }
        let wanted =
            wanted.iter().map(|&var| self.single(self.signed(Operand::Var(var)))).collect();
        (
            schedule(&self.steps)
                .into_iter()
                .map(|id| (id, self.steps[id].0, self.steps[id].1.clone()))
                .collect(),
            wanted,
        )
    }
}

/// The given order, except that a step which is the last to read a register comes as soon as it can.
fn schedule(steps: &[(Step, Inputs)]) -> Vec<usize> {
    let is_constant = |id: usize| matches!(steps[id].0, Step::Given(_) | Step::Literals(_));
    let mut readers = vec![Inputs::new(); steps.len()];
    for (id, (_, inputs)) in steps.iter().enumerate() {
        inputs.iter().filter(|&&it| !is_constant(it)).for_each(|&input| readers[input].push(id));
    }
    let mut reads_left: Vec<_> = readers.iter().map(|it| it.len()).collect();
    let (mut is_done, mut order) = (vec![false; steps.len()], Vec::new());
    let mut pending: Vec<_> = (0..steps.len()).rev().map(|id| (id, true)).collect();
    while let Some((id, is_due)) = pending.pop() {
        let inputs = &steps[id].1;
        let is_ready = inputs.iter().all(|&it| is_done[it] || is_constant(it));
        if is_done[id] || !(is_due || (is_ready && inputs.iter().any(|&it| reads_left[it] == 1))) {
            continue;
        }
        for &step in inputs.iter().chain([&id]) {
            order.extend((!std::mem::replace(&mut is_done[step], true)).then_some(step));
        }
        pending.extend(readers[id].iter().rev().map(|&reader| (reader, false)));
        for &input in inputs.iter().filter(|&&it| !is_constant(it)) {
            reads_left[input] -= 1;
            if reads_left[input] == 1 {
                pending.extend(readers[input].iter().map(|&reader| (reader, false)));
            }
        }
    }
    order
}
