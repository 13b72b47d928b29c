//! The heap, stacks and helpers that code compiled by mljit runs on.
