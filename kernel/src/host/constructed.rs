//! A value of a data type, in Rust. It may be a million deep, so nothing here recurses without bound.

use crate::Datum;
use std::fmt;
use std::sync::Arc;

/// A constructor with its explicit fields. A clone takes constant time.
#[derive(Clone)]
pub struct Constructed(Arc<Parts>);

struct Parts {
    constructor: Arc<str>,
    fields: Vec<Datum>,
}

/// How deep `Debug` goes.
const SHOWN_DEPTH: usize = 32;

impl Constructed {
    #[doc(hidden)]
    pub fn new(constructor: Arc<str>, fields: Vec<Datum>) -> Self {
        Constructed(Arc::new(Parts { constructor, fields }))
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
        for field in self.fields() {
            f.write_str(" ")?;
            match field {
                Datum::Data(_) if depth == SHOWN_DEPTH => f.write_str("…")?,
                Datum::Data(inner) => inner.show(f, depth + 1)?,
                _ => write!(f, "{field:?}")?,
            }
        }
        f.write_str(")")
    }
}

impl fmt::Debug for Constructed {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.show(f, 0)
    }
}

impl PartialEq for Constructed {
    fn eq(&self, other: &Self) -> bool {
        let mut pending = vec![(self, other)];
        while let Some((left, right)) = pending.pop() {
            if (left.constructor(), left.fields().len())
                != (right.constructor(), right.fields().len())
            {
                return false;
            }
            for pair in left.fields().iter().zip(right.fields()) {
                match pair {
                    (Datum::Data(a), Datum::Data(b)) => {
                        pending.extend((!Arc::ptr_eq(&a.0, &b.0)).then_some((a, b)))
                    }
                    (a, b) if a != b => return false,
                    _ => {}
                }
            }
        }
        true
    }
}

impl Drop for Parts {
    fn drop(&mut self) {
        while let Some(field) = self.fields.pop() {
            if let Datum::Data(Constructed(parts)) = field
                && let Some(mut parts) = Arc::into_inner(parts)
            {
                self.fields.append(&mut parts.fields);
            }
        }
    }
}
