//! A slow, literal semantics of λMD, and a generator of well-typed terms.
