//! A value of a data type, in Rust. It may be a million deep, so nothing here recurses without bound.

use crate::{Datum, Global};
use std::fmt;
use std::sync::Arc;

/// A constructor with its explicit fields. A clone takes constant time.
#[derive(Clone)]
pub struct Constructed(Arc<Parts>);

struct Parts {
    constructor: Arc<str>,
    fields: Vec<Datum>,
    global: Option<Global>,
}

/// How deep `Debug` goes.
const SHOWN_DEPTH: usize = 32;

impl Constructed {
    #[doc(hidden)]
    pub fn new(constructor: Arc<str>, fields: Vec<Datum>, global: Option<Global>) -> Self {
        Constructed(Arc::new(Parts { constructor, fields, global }))
    }

    /// The constructor itself, if this is the result of an execution. Several may have one name.
    #[doc(hidden)]
    pub fn global(&self) -> Option<Global> {
        self.0.global
    }

    /// The name of the constructor.
    pub fn constructor(&self) -> &str {
        &self.0.constructor
    }

    /// Its fields, without those in braces.
    pub fn fields(&self) -> &[Datum] {
        &self.0.fields
    }

    fn show(&self, f: &mut fmt::Formatter<'_>, depth: usize) -> fmt::Result {
        write!(f, "({}", self.constructor())?;
        show_all(self.fields(), f, depth)?;
        f.write_str(")")
    }
}

fn show_all(parts: &[Datum], f: &mut fmt::Formatter<'_>, depth: usize) -> fmt::Result {
    for part in parts {
        f.write_str(" ")?;
        match part {
            Datum::Data(_) | Datum::Array(_) if depth == SHOWN_DEPTH => f.write_str("…")?,
            Datum::Data(inner) => inner.show(f, depth + 1)?,
            Datum::Array(elements) => {
                f.write_str("[")?;
                show_all(elements, f, depth + 1)?;
                f.write_str(" ]")?;
            }
            _ => write!(f, "{part:?}")?,
        }
    }
    Ok(())
}

impl fmt::Debug for Constructed {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.show(f, 0)
    }
}

impl PartialEq for Constructed {
    fn eq(&self, other: &Self) -> bool {
        let mut pending = vec![(self.fields(), other.fields())];
        while let Some((left, right)) = pending.pop() {
            if left.len() != right.len() {
                return false;
            }
            for pair in left.iter().zip(right) {
                match pair {
                    (Datum::Data(a), Datum::Data(b)) if Arc::ptr_eq(&a.0, &b.0) => {}
                    (Datum::Data(a), Datum::Data(b)) if a.constructor() != b.constructor() => {
                        return false;
                    }
                    (Datum::Data(a), Datum::Data(b)) => pending.push((a.fields(), b.fields())),
                    (Datum::Array(a), Datum::Array(b)) => pending.push((a, b)),
                    (a, b) if a != b => return false,
                    _ => {}
                }
            }
        }
        self.constructor() == other.constructor()
    }
}

impl Drop for Parts {
    fn drop(&mut self) {
        while let Some(field) = self.fields.pop() {
            match field {
                Datum::Data(Constructed(parts)) => {
                    if let Some(mut parts) = Arc::into_inner(parts) {
                        self.fields.append(&mut parts.fields);
                    }
                }
                Datum::Array(mut elements) => self.fields.append(&mut elements),
                _ => {}
            }
        }
    }
}
