//! Runs query plans in one process or across executors.
