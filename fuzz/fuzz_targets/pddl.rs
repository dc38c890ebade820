//! Fuzzes the PDDL reader.

#![no_main]

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| t2p_fuzz::check_reading("input.pddl", bytes));
