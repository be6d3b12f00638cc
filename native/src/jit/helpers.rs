//! What machine code calls for all that it does not do itself. The numbers are those of [`call`](super::call).
//!
//! # Safety
//! Each is called only as (2) says.

use super::call::{Context, entry_of, hand_over};
use super::{Applied, Fault, Host, Values};
use lmd_ir::heap::{Heap, Kind, Value, layout};
use lmd_ir::{Prim, Type};
use lmd_kernel::Operator;
use lmd_kernel::internal::{Math, Site, with_stack};
use std::mem::ManuallyDrop;
use std::panic::{AssertUnwindSafe, catch_unwind};

pub(super) type Helper = unsafe extern "C" fn(&Heap, u64, u64) -> u64;

pub(super) const MATHS: [Math; 5] = [Math::Sqrt, Math::Sin, Math::Cos, Math::Exp, Math::Log];
const TYPES: [Type; 5] = [Type::Any, Type::Int, Type::Nat, Type::Float, Type::Bool];

/// What [`fail`] is told by a position here. Its operands go in place of the zeros.
pub(super) const FAULTS: [Fault; 8] = [
    Fault::Arithmetic(Operator::Add, 0, 0, Site(0)),
    Fault::Arithmetic(Operator::Sub, 0, 0, Site(0)),
    Fault::Arithmetic(Operator::Mul, 0, 0, Site(0)),
    Fault::Arithmetic(Operator::Div, 0, 0, Site(0)),
    Fault::Arithmetic(Operator::Mod, 0, 0, Site(0)),
    Fault::Floor(0.0, Site(0)),
    Fault::TooLarge,
    Fault::Deep,
];

fn context<'c>(heap: &Heap) -> &'c mut Context<'c> {
    // SAFETY: by (2). `run` leaves it alone until the entry returns, and a helper that is under way has it to itself,
    // since a call from within the host sets another.
    unsafe { &mut *heap.host.get().cast() }
}

/// Runs `work` on the host, whose meter has the fuel meanwhile. If that fails or panics, the code is to stop.
#[inline(always)]
fn hosted(heap: &Heap, work: impl FnOnce(&mut dyn Host) -> Option<u64>) -> u64 {
    let context = context(heap);
    let stack = std::ptr::from_ref(context).addr().abs_diff((&raw const context).addr());
    *context.host.meter().fuel() = heap.fuel.get();
    context.host.note_stack(stack);
    let outcome = catch_unwind(AssertUnwindSafe(|| with_stack(|| work(context.host))));
    let Some(word) = outcome.unwrap_or_else(|panic| context.panic.replace(panic).and(None)) else {
        context.fault = Some(Fault::Stopped);
        heap.fuel.set(-1);
        return layout::NOTHING;
    };
    heap.fuel.set((*context.host.meter().fuel()).max(0));
    context.set_limit(heap);
    word
}

/// # Safety
/// So many of the arguments of the heap, from the second on, must be values that the caller gives up.
unsafe fn given(heap: &Heap, count: u64) -> impl Iterator<Item = Value> {
    // SAFETY: the caller says so.
    heap.arguments[1..][..count as usize].iter().map(|word| unsafe { Value::from_word(word.get()) })
}

pub(super) extern "C" fn poll(heap: &Heap, _: u64, _: u64) -> u64 {
    hosted(heap, |host| host.poll(0).map(|()| 0))
}

/// The position of the fault is the first of the arguments of the heap, and its site the second.
pub(super) extern "C" fn fail(heap: &Heap, a: u64, b: u64) -> u64 {
    let site = Site(heap.arguments[1].get());
    context(heap).fault = FAULTS.get(heap.arguments[0].get() as usize).map(|&fault| match fault {
        Fault::Arithmetic(operator, ..) => Fault::Arithmetic(operator, a as i64, b as i64, site),
        Fault::Floor(..) => Fault::Floor(f64::from_bits(a), site),
        other => other,
    });
    0
}

/// The address of an operation, and the number of the operands that it is given.
pub(super) unsafe extern "C" fn perform(heap: &Heap, prim: u64, count: u64) -> u64 {
    // SAFETY: by (2). The code keeps its operations.
    let (prim, mut operands): (_, Values) = unsafe {
        (
            *std::ptr::with_exposed_provenance::<(Prim, Site)>(prim as usize),
            given(heap, count).collect(),
        )
    };
    hosted(heap, |host| host.perform(prim, &mut operands).map(Value::into_word))
}

/// Puts the closure and the arguments of a partial application in its place, so that the host is seldom needed.
fn gather(call: &mut Values) {
    if let (Some(head), [result]) = (call[0].head(), call[0].fields())
        && head.kind() == Kind::Fed
        && (head.tag() as usize) < call.len()
    {
        call[0] = result.clone();
        call.drain(1..=head.tag() as usize);
    }
    if call[0].kind() == Some(Kind::Partial) {
        let partial = call.remove(0);
        call.insert_many(0, partial.fields().iter().cloned());
    }
}

/// A function, and the number of the arguments that it is given. It leaves 0 as the first argument of the heap, and
/// gives the result; or else it leaves an entry there, and has made ready for the call of that.
pub(super) unsafe extern "C" fn apply(heap: &Heap, function: u64, count: u64) -> u64 {
    // SAFETY: by (2).
    let (function, given) = unsafe { (Value::from_word(function), given(heap, count)) };
    let mut call: Values = given.collect();
    call.insert(0, function);
    gather(&mut call);
    if let Some(entry) = entry_of(&call) {
        let first = hand_over(heap, call.iter_mut().map(Value::take));
        heap.arguments[0].set(entry as u64);
        return first;
    }
    let mut entry = 0;
    let word = hosted(heap, |host| match host.apply(call)? {
        Applied::To(result) => Some(result.into_word()),
        Applied::GoesOn(call) => {
            entry = entry_of(&call)?;
            Some(hand_over(heap, call.into_iter()))
        }
    });
    heap.arguments[0].set(entry as u64);
    word
}

/// An array of zeros: the position of their type, and how many. It is given the type argument.
pub(super) unsafe extern "C" fn numbers(heap: &Heap, number: u64, count: u64) -> u64 {
    // SAFETY: by (2).
    let (ty, count) = (unsafe { given(heap, 1).next().unwrap_or_default() }, count as usize);
    let number = TYPES[number as usize];
    if count <= 1 << 12 {
        return Value::zeros(ty, number, count, |words| Some(vec![0; words]))
            .unwrap_or_default()
            .into_word();
    }
    hosted(heap, |host| {
        let allocate = |words: usize| {
            host.poll(words.saturating_mul(8))?;
            bytemuck::allocation::try_zeroed_vec(words).ok()
        };
        Value::zeros(ty, number, count, allocate).map(Value::into_word)
    })
}

/// An array that is only read, and an index. It gives nothing if either does not fit.
pub(super) unsafe extern "C" fn get(_: &Heap, array: u64, index: u64) -> u64 {
    // SAFETY: by (2), it is a value, and its count stays as it is.
    let array = ManuallyDrop::new(unsafe { Value::from_word(array) });
    array.as_array().and_then(|it| it.get(index as usize)).unwrap_or_default().into_word()
}

/// A value that is given up.
pub(super) unsafe extern "C" fn release(_: &Heap, value: u64, _: u64) -> u64 {
    // SAFETY: by (2).
    drop(unsafe { Value::from_word(value) });
    0
}

/// An object whose count has come to 0.
pub(super) unsafe extern "C" fn destroy(_: &Heap, object: u64, _: u64) -> u64 {
    // SAFETY: by (2).
    unsafe { Heap::destroy(std::ptr::with_exposed_provenance_mut(object as usize)) };
    0
}

pub(super) extern "C" fn allocate(heap: &Heap, words: u64, _: u64) -> u64 {
    heap.allocate(words as usize).expose_provenance() as u64
}

/// The position of a type, and the bits of a number.
pub(super) extern "C" fn boxed(_: &Heap, ty: u64, bits: u64) -> u64 {
    Value::number(TYPES[ty as usize], bits).into_word()
}

pub(super) extern "C" fn index(_: &Heap, index: u64, last: u64) -> u64 {
    Value::index(index as i64, last as i64).into_word()
}

/// An index that is only read. It gives that, or with 1 the last of its type; and -1 if the value is no index.
pub(super) unsafe extern "C" fn open_index(_: &Heap, value: u64, part: u64) -> u64 {
    // SAFETY: by (2), it is a value, and its count stays as it is.
    let both = ManuallyDrop::new(unsafe { Value::from_word(value) }).as_index();
    both.map_or(-1, |(index, last)| if part == 0 { index } else { last }) as u64
}

pub(super) extern "C" fn math(_: &Heap, function: u64, bits: u64) -> u64 {
    MATHS[function as usize].at(f64::from_bits(bits)).to_bits()
}
