//! Objects that have a Rust value after their fields. Code is made of these.

use super::layout::FIELDS;
use super::{Head, Kind, Value};
use std::any::TypeId;

/// The word before a payload has the address of this.
struct PayloadType {
    id: TypeId,
    drop: unsafe fn(*mut u64),
}

/// # Safety
/// `place` must hold a `T` that is not used again.
unsafe fn drop_as<T>(place: *mut u64) {
    // SAFETY: the caller says so.
    unsafe { place.cast::<T>().drop_in_place() }
}

impl Value {
    /// `mentions` has the bits of the symbols in `payload`.
    #[inline]
    pub fn node<T: 'static>(
        payload: T,
        mentions: u32,
        fields: impl ExactSizeIterator<Item = Value>,
    ) -> Self {
        Value::with_payload(Kind::Node, payload, mentions, fields)
    }

    #[inline]
    pub(super) fn with_payload<T: 'static>(
        kind: Kind,
        payload: T,
        mentions: u32,
        fields: impl ExactSizeIterator<Item = Value>,
    ) -> Self {
        const { assert!(align_of::<T>() <= 8 && size_of::<T>() < 1 << 20) };
        let ty: &'static _ = &const { PayloadType { id: TypeId::of::<T>(), drop: drop_as::<T> } };
        let object = Value::allocate(
            Head::new(kind, 1 + size_of::<T>().div_ceil(8) as u32),
            fields.len(),
            fields,
        );
        // SAFETY: the tag has asked for these words, and they are aligned for `T`.
        unsafe {
            *object.start() |= u64::from(mentions) % super::layout::SURVEYED;
            object.addition().cast::<&PayloadType>().write(ty);
            object.addition().add(1).cast::<T>().write(payload);
        }
        object
    }

    #[inline(always)]
    fn addition(&self) -> *mut u64 {
        self.start().wrapping_add(FIELDS + self.fields().len())
    }

    #[inline]
    pub fn payload<T: 'static>(&self) -> Option<&T> {
        // SAFETY: `with_payload` has written both, and neither changes.
        unsafe {
            let is_one = matches!(self.kind(), Some(Kind::Node | Kind::Unit))
                && self.addition().cast::<&PayloadType>().read().id == TypeId::of::<T>();
            is_one.then(|| &*self.addition().add(1).cast())
        }
    }

    /// # Safety
    /// It must have a payload, and be dying.
    pub(super) unsafe fn drop_payload(&self) {
        // SAFETY: as in `payload`.
        unsafe { (self.addition().cast::<&PayloadType>().read().drop)(self.addition().add(1)) }
    }
}
