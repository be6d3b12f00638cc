//! The elaborator of λMD: from surface syntax to core terms and back.
