//! Calls: inlined, of a function that is written for their shapes, or left to the machine.

use super::expr::Frame;
use super::shape::{Head, Known, Shape};
use super::{Flow, Refusal, Site, Stop, Target, Translator, Want, ended, refuse};
use crate::code::array::Scalar;
use crate::code::instruction::Builtin;
use crate::code::unit::Unit;
use lmd_kernel::Global;
use lmd_native::End;
use std::rc::Rc;

/// Once so much work has gone into inlining a function, it is written once more, and called from then on.
const MAX_INLINED_WORK: usize = 2000;
const MAX_INSTANCES: usize = 256;

/// A function of the program.
pub(super) struct Instance {
    /// A closure with all its arguments.
    call: Shape,
    id: u32,
    /// `None` if it never returns, or if that is assumed while its other branches are looked at.
    result: Option<Shape>,
    is_assumed: bool,
}

impl Translator<'_, '_> {
    /// How many arguments `function` needs before it is entered, if that is known.
    pub(super) fn missing(&self, function: &Known) -> Option<usize> {
        let Shape::Compound(compound) = &function.shape else { return None };
        self.full_size(&compound.head)?.checked_sub(compound.parts.len())
    }

    /// How many parts it has when it is entered.
    fn full_size(&self, head: &Head) -> Option<usize> {
        let signature = self.machine.signature;
        match head {
            Head::Closure(unit, function) => {
                let function = &unit.0.upgrade()?.functions[*function as usize];
                Some(function.captures.len() + function.arity as usize)
            }
            &Head::Global(global) => (Builtin::of(global).map(|builtin| builtin.1))
                .or_else(|| signature.constructor(global).map(|it| it.parameters + it.fields))
                .or_else(|| signature.primitive(global).map(|primitive| primitive.arity())),
        }
    }

    pub(super) fn apply(&mut self, function: Known, mut arguments: Vec<Known>, want: Want) -> Flow {
        let (Some(missing), Some((head, mut parts))) = (self.missing(&function), function.open())
        else {
            if arguments.is_empty() {
                return Ok(function);
            }
            let refusal = self.unusable(&function, "a function that is not known");
            return self.or_foreign(
                refusal,
                [function].into_iter().chain(arguments).collect(),
                want,
            );
        };
        let later = arguments.split_off(missing.min(arguments.len()));
        let own = if later.is_empty() { want } else { Want::default() };
        parts.extend(arguments.iter().cloned());
        let result = match head {
            _ if arguments.len() < missing => self.compound(head, parts)?,
            Head::Global(global) => self.apply_global(global, parts)?,
            Head::Closure(..) => {
                let (mark, sites) = (self.builder.mark(), self.sites.len());
                let (current, calls) = (self.current, self.calls);
                match self.deeper(|this| this.enter(head, parts, own)) {
                    refusal @ Err(Stop::Refused(Refusal::Construct(_) | Refusal::Pending(_))) => {
                        self.rewind(mark, sites);
                        (self.current, self.calls) = (current, calls);
                        self.or_foreign(
                            refusal,
                            [function].into_iter().chain(arguments).collect(),
                            own,
                        )?
                    }
                    outcome => outcome?,
                }
            }
        };
        if later.is_empty() { Ok(result) } else { self.apply(result, later, want) }
    }

    fn rewind(&mut self, mark: lmd_native::Mark, sites: usize) {
        let functions = self.builder.rewind(mark);
        self.instances.retain(|instance| instance.id < functions);
        self.sites.truncate(sites);
    }

    pub(super) fn apply_global(&mut self, global: Global, parts: Vec<Known>) -> Flow {
        let head = Head::Global(global);
        match (Builtin::of(global), self.machine.signature.primitive(global)) {
            _ if self.full_size(&head) != Some(parts.len()) => self.compound(head, parts),
            (Some((builtin, _)), _) => self.builtin(builtin, parts),
            (_, Some(primitive)) if !parts.is_empty() => {
                let want =
                    Want { is_tail: false, scalar: Scalar::of_family(primitive.result().family) };
                let call = [self.compound(head, [])?].into_iter().chain(parts).collect();
                self.or_foreign(
                    refuse(format!("the primitive `{}`", self.name(global))),
                    call,
                    want,
                )
            }
            (_, Some(_)) => refuse(format!("the primitive `{}`", self.name(global))),
            _ => self.compound(head, parts),
        }
    }

    /// Has the machine make a `call` that has been refused, if its result is a number. A tail call is not made
    /// so, since a loop through the machine would then take stack.
    fn or_foreign(&mut self, refusal: Flow, call: Vec<Known>, want: Want) -> Flow {
        let is_possible = self.target == Target::Process
            && !want.is_tail
            && call.iter().all(|it| it.shape.is_whole());
        let (result, construct) =
            match (want.scalar.filter(|&it| is_possible && it != Scalar::Index), refusal) {
                (Some(result), Err(Stop::Refused(Refusal::Construct(construct)))) => {
                    (result, construct)
                }
                (_, refusal) => return refusal,
            };
        let words = call.iter().flat_map(|known| known.words.iter().copied()).collect();
        self.sites.push(Site {
            call: call.into_iter().map(|known| known.shape).collect(),
            result,
            construct,
        });
        Ok(Known::scalar(
            result,
            self.builder.foreign(self.sites.len() as u32 - 1, words, result.element()),
        ))
    }

    /// Calls a closure whose `parts` are what it captured and all its arguments.
    fn enter(&mut self, head: Head, parts: Vec<Known>, want: Want) -> Flow {
        let Head::Closure(held, id) = &head else { return refuse("a function that is not known") };
        let Some(unit) = held.0.upgrade() else { return refuse("a function that is not known") };
        let (function, id) = (&unit.functions[*id as usize], *id);
        let (address, before) = (std::ptr::from_ref(function).addr(), self.work);
        if function.itself.is_some()
            || self.inlined.get(&address).is_some_and(|&work| work > MAX_INLINED_WORK)
        {
            self.label_arguments(&unit, id, &parts);
            let call = self.compound(head, parts)?;
            return self.call(&unit, id, call, want);
        }
        self.calls += 1;
        self.most_calls = self.most_calls.max(self.calls);
        let result = self.body(&unit, id, parts, want);
        self.calls -= 1;
        *self.inlined.entry(address).or_default() += self.work - before;
        result
    }

    fn label_arguments(&mut self, unit: &Unit, id: u32, parts: &[Known]) {
        let function = &unit.functions[id as usize];
        let names = unit.binders(function).skip(usize::from(function.itself.is_some()));
        parts[function.captures.len()..]
            .iter()
            .zip(names)
            .for_each(|(known, name)| self.label(known, name));
    }

    fn body(&mut self, unit: &Rc<Unit>, id: u32, mut captured: Vec<Known>, want: Want) -> Flow {
        let function = &unit.functions[id as usize];
        self.label_arguments(unit, id, &captured);
        self.builder.charge(function.frame_size.into());
        self.registers = self.registers.max(function.registers as usize);
        self.work += function.frame_size as usize / 16;
        let mut slots = vec![Known::ANY_TYPE];
        slots.extend(captured.drain(function.captures.len()..));
        slots.resize(function.frame_size as usize, Known::ANY_TYPE);
        if let Some(itself) = function.itself {
            let head = Head::Closure(super::shape::Held(Rc::downgrade(unit)), id);
            slots[itself as usize] = self.compound(head, captured.iter().cloned())?;
        }
        self.expr(function.body, &mut Frame { unit, slots, captured }, want)
    }

    fn call(&mut self, unit: &Rc<Unit>, id: u32, call: Known, want: Want) -> Flow {
        let position = match self.instances.iter().position(|instance| instance.call == call.shape)
        {
            Some(position) => position,
            None => self.instance(unit, id, &call.shape, want.scalar)?,
        };
        let (instance, arguments) = (&mut self.instances[position], call.words.into_vec());
        let (callee, result) = (instance.id, instance.result.clone());
        if want.is_tail && (callee == self.current || result.is_some()) {
            return Err(Stop::Ends(End::Tail(callee, arguments), result));
        }
        self.instances[position].is_assumed |= result.is_none();
        let mut results = Vec::new();
        let known = result.map(|shape| self.fresh(&shape, &mut results));
        self.builder.call(callee, arguments, results);
        known.ok_or(Stop::Ends(End::Never, None))
    }

    /// Writes a function for `call`. If it calls itself, the shape of its result comes from the branches that do
    /// not, and it is written again with that.
    fn instance(
        &mut self,
        unit: &Rc<Unit>,
        id: u32,
        call: &Shape,
        scalar: Option<Scalar>,
    ) -> Flow<usize> {
        let (position, function) = (self.instances.len(), &unit.functions[id as usize]);
        if position == MAX_INSTANCES {
            return Err(Refusal::TooLarge.into());
        }
        let own_name = unit.binders(function).next().filter(|_| function.itself.is_some());
        let (outer, mut assumed) = ((self.current, self.calls), None);
        loop {
            let (mark, sites) = (self.builder.mark(), self.sites.len());
            (self.current, self.calls) = (
                self.builder.open_function(own_name.or(unit.origin.as_deref()).unwrap_or("part")),
                0,
            );
            self.instances.push(Instance {
                call: call.clone(),
                id: self.current,
                result: assumed.clone(),
                is_assumed: false,
            });
            let mut parameters = Vec::new();
            let parts =
                self.fresh(call, &mut parameters).open().map_or(Vec::new(), |(_, parts)| parts);
            let (end, result) = ended(self.body(unit, id, parts, Want { is_tail: true, scalar }))?;
            if assumed.is_some() && result != assumed {
                return refuse("a function or constructor that is chosen at run time");
            }
            if self.instances[position].is_assumed && result.is_some() {
                self.rewind(mark, sites);
                assumed = result;
                continue;
            }
            self.builder.close_function(
                parameters,
                result.as_ref().map_or(Vec::new(), Shape::types),
                end,
            );
            ((self.current, self.calls), self.instances[position].result) = (outer, result);
            return Ok(position);
        }
    }
}
