//! The Datalog rules that classify stack allocations for colorstack.
