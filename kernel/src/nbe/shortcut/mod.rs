//! Caches, guesses and templates.

pub(crate) mod guess;
pub(crate) mod template;
