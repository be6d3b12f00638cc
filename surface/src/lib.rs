//! The surface syntax of λMD: lexer, parser, syntax tree and printer.
