//! A JIT compiler for the core of OCaml in which any program can be differentiated.
#![allow(dead_code, unused_imports)]

mod ad;
mod codegen;
mod diagnostic;
mod ir;
mod lower;
mod optimise;
mod primitive;
mod source;
mod specialise;
mod typed;
mod types;
mod undefined;
