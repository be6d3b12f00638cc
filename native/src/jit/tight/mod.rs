//! Loops with branches whose rounds only compute numbers: a function that ends in calls of itself, a `fold` or a `build`.
//!
//! Such a round changes nothing until it ends, so it can be begun again. It gets a tight version before the general
//! one. That computes once what does not change, keeps its fuel in a register, and computes both arms of a short `if`.
//! Whatever is unusual there, such as a failed check, the end of the fuel or the end of the loop, hands the whole round to
//! the general version. So only that one fails or returns, and the steps are the same.

mod plan;

pub(super) use plan::Tight;

use super::Result;
use super::lower::{FUEL, ILL_TYPED, Lowering, arguments};
use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::types::I64;
use cranelift_codegen::ir::{self, InstBuilder, Value};
use lmd_ir::{Block, Element, End, Operand, Prim, Statement, Type, Var};
use plan::{Choice, Guess};

/// A register, less the steps that have yet to be taken from it.
#[derive(Clone, Copy)]
struct Fuel(Value, i64);

/// Where a block of the tight version ends.
struct Goal<'g> {
    vars: &'g [Var],
    is_join: bool,
    /// It takes the values of those.
    arrive: &'g dyn Fn(&mut Lowering, Vec<Value>, Fuel),
}

/// It makes the next state of the last one and the results of its round.
pub(super) type Advance<'a> = &'a dyn Fn(&mut Lowering, &[Value], Vec<Value>) -> Vec<Value>;

impl Lowering<'_, '_> {
    /// The tight version, from the state `start`. Whatever of that does not change has been defined. `general` does one
    /// round from such a state. If there is a `count`, the first of the state is an index that stays below it.
    pub(super) fn tight_loop(
        &mut self,
        tight: &Tight,
        (start, count): (&[Value], Option<Value>),
        general: ir::Block,
        advance: Advance,
    ) -> Result<()> {
        let [unfit, unusual, leave] = [(); 3].map(|()| self.cold_block());
        let head = self.b.create_block();
        // The register keeps the steps of one round in reserve, so a round that has begun can be paid for.
        let go_on = |this: &mut Lowering, mut state: Vec<Value>, fuel: Fuel| {
            let fuel = this.fuel(fuel);
            state.push(fuel);
            if let Some(count) = count {
                let next = this.b.create_block();
                let is_within = this.b.ins().icmp(IntCC::UnsignedLessThan, state[0], count);
                this.b.ins().brif(is_within, next, &[], leave, &arguments(&state));
                this.b.switch_to_block(next);
            }
            let has_fuel = this.b.ins().icmp_imm_s(IntCC::SignedGreaterThanOrEqual, fuel, 0);
            this.b.ins().brif(has_fuel, head, &arguments(&state), leave, &arguments(&state));
        };
        self.fallback = Some(unfit);
        tight.once.iter().try_for_each(|&(vars, op)| self.compute(vars, op))?;
        tight
            .arrays
            .iter()
            .try_for_each(|&(array, element)| self.view(array, element).map(drop))?;
        let fuel = self.heap_word(FUEL);
        go_on(self, start.to_vec(), Fuel(fuel, tight.steps));
        self.b.switch_to_block(unfit);
        self.b.ins().jump(general, &arguments(start));

        let (state, fuel) = (self.enter(head, &tight.state), self.b.append_block_param(head, I64));
        for (var, value) in tight.state.iter().zip(&state) {
            if tight.changing.contains(var) {
                self.define_all(&[*var], &[*value])?;
            }
        }
        self.fallback = Some(unusual);
        let arrive = &|this: &mut Lowering, results, fuel| {
            let next = advance(this, &state, results);
            go_on(this, next, fuel)
        };
        let goal = Goal { vars: tight.results, is_join: false, arrive };
        self.tight_block(tight, tight.body, Fuel(fuel, 0), &goal)?;
        self.fallback = None;
        self.b.switch_to_block(unusual);
        self.b.ins().jump(leave, &arguments(&[&state[..], &[fuel]].concat()));

        let (state, fuel) =
            (self.enter(leave, &tight.state), self.b.append_block_param(leave, I64));
        let fuel = self.fuel(Fuel(fuel, -tight.steps));
        self.set_heap_word(FUEL, fuel);
        self.b.ins().jump(general, &arguments(&state));
        Ok(())
    }

    fn fuel(&mut self, Fuel(register, steps): Fuel) -> Value {
        if steps == 0 { register } else { self.b.ins().iadd_imm_s(register, -steps) }
    }

    fn tight_block(
        &mut self,
        tight: &Tight,
        block: &Block,
        mut fuel: Fuel,
        goal: &Goal,
    ) -> Result<()> {
        for statement in &block.statements {
            match statement {
                &Statement::Charge(steps) => fuel.1 += steps as i64,
                Statement::Let(vars, _) if !tight.changing.contains(&vars[0]) => {}
                Statement::Let(vars, op) => self.compute(vars, op)?,
                Statement::Join(vars, body) => fuel = self.tight_join(tight, vars, body, fuel)?,
                _ => return Err(ILL_TYPED.into()),
            }
        }
        let End::Switch(_, test, arms) = &block.end else {
            let given = tight.given(&block.end, goal.is_join).ok_or(ILL_TYPED)?;
            return self.read_all(given, goal.vars).map(|values| (goal.arrive)(self, values, fuel));
        };
        let [(_, yes), (_, no)] = &arms[..] else { return Err(ILL_TYPED.into()) };
        let (holds, unusual) = (self.read(*test, Type::Bool)?, self.fallback.ok_or(ILL_TYPED)?);
        if let Some(choice) = tight.choice([yes, no], goal.is_join) {
            return self.choose(holds, &choice, fuel, goal);
        }
        let starts = [yes, no].map(|arm| {
            if goal.is_join || tight.goes_on(arm) { self.b.create_block() } else { unusual }
        });
        self.b.ins().brif(holds, starts[0], &[], starts[1], &[]);
        for (arm, start) in [yes, no].into_iter().zip(starts).filter(|it| it.1 != unusual) {
            self.b.switch_to_block(start);
            self.scoped(|this| this.tight_block(tight, arm, fuel, goal))?;
        }
        Ok(())
    }

    fn tight_join(
        &mut self,
        tight: &Tight,
        vars: &[Var],
        body: &Block,
        fuel: Fuel,
    ) -> Result<Fuel> {
        let mut statements = body.all(&[]).flat_map(|(block, _)| &block.statements);
        // If not, it needs no parameter for the fuel, and a jump to a test can be threaded.
        let takes_steps = statements.any(|it| matches!(it, Statement::Charge(_)));
        let join = self.b.create_block();
        let arrive = &|this: &mut Lowering, mut values: Vec<Value>, fuel| {
            values.extend(takes_steps.then(|| this.fuel(fuel)));
            this.b.ins().jump(join, &arguments(&values));
        };
        let goal = Goal { vars, is_join: true, arrive };
        self.scoped(|this| this.tight_block(tight, body, fuel, &goal))?;
        let values = self.enter(join, vars);
        self.define_all(vars, &values)?;
        Ok(if takes_steps { Fuel(self.b.append_block_param(join, I64), 0) } else { fuel })
    }

    fn choose(&mut self, holds: Value, choice: &Choice, fuel: Fuel, goal: &Goal) -> Result<()> {
        for ((guesses, ..), side) in choice.arms.iter().zip([true, false]) {
            for &guess in guesses {
                let Some((var, value)) = self.guess(guess, (holds, side))? else { continue };
                let mut twins = choice.shared.iter().filter(|it| it.1 == var);
                twins.try_for_each(|&(twin, _)| self.define_all(&[twin], &[value]))?;
            }
        }
        let [yes, no] = choice.arms.each_ref().map(|arm| arm.2);
        let (mut values, others) = (self.read_all(yes, goal.vars)?, self.read_all(no, goal.vars)?);
        for (at, (value, other)) in values.iter_mut().zip(others).enumerate() {
            if yes[at] != no[at] && *value != other {
                *value = self.b.ins().select(holds, *value, other);
            }
        }
        let fuel = match choice.arms.each_ref().map(|arm| Fuel(fuel.0, fuel.1 + arm.1)) {
            [if_so, if_not] if if_so.1 == if_not.1 => if_so,
            both => {
                let [if_so, if_not] = both.map(|it| self.fuel(it));
                Fuel(self.b.ins().select(holds, if_so, if_not), 0)
            }
        };
        (goal.arrive)(self, values, fuel);
        Ok(())
    }

    /// Does a part of the arm that is the right one if `holds` is `side`. It gives what that defines.
    fn guess(
        &mut self,
        guess: Guess,
        (holds, side): (Value, bool),
    ) -> Result<Option<(Var, Value)>> {
        let order = |[a, b]: [ir::Block; 2], is_first| if is_first { [a, b] } else { [b, a] };
        let (var, op) = match guess {
            Guess::Op(var, op) => (var, op),
            Guess::Exit(test, result) => {
                let (test, unusual) =
                    (self.read(test, Type::Bool)?, self.fallback.ok_or(ILL_TYPED)?);
                let (perhaps, next) = (self.cold_block(), self.b.create_block());
                let [yes, no] = order([perhaps, next], result);
                self.b.ins().brif(test, yes, &[], no, &[]);
                self.b.switch_to_block(perhaps);
                let [yes, no] = order([unusual, next], side);
                self.b.ins().brif(holds, yes, &[], no, &[]);
                self.b.switch_to_block(next);
                return Ok(None);
            }
        };
        if let (Prim::Get(element @ Element::Of(ty)), &[array, index]) = (op.prim, &op.operands[..])
        {
            // In the wrong arm the index may lie outside in every round, so that reads the first element.
            let ((address, length), own, zero) =
                (self.view(array, element)?, self.read(index, Type::Nat)?, self.int(0));
            let [yes, no] = if side { [own, zero] } else { [zero, own] };
            let index = self.b.ins().select(holds, yes, no);
            let is_outside = self.b.ins().icmp(IntCC::UnsignedGreaterThanOrEqual, index, length);
            self.misfit_if(is_outside);
            let place = self.element(address, index, ty);
            let found = self.load(I64, place, 0);
            self.define_all(&[var], &[found])?;
        } else {
            self.compute(&[var], op)?;
        }
        Ok(Some((var, self.read(Operand::Var(var), self.type_of(var))?)))
    }

    /// The registers of `operands`, for `vars`. No count changes hands.
    fn read_all(&mut self, operands: &[Operand], vars: &[Var]) -> Result<Vec<Value>> {
        if operands.len() != vars.len() {
            return Err(ILL_TYPED.into());
        }
        operands.iter().zip(vars).map(|(&it, &var)| self.read(it, self.type_of(var))).collect()
    }
}
