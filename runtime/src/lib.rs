//! Staged execution of checked λMD terms.
