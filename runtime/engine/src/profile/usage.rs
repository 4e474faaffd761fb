//! This process's processor time and memory.

use std::fs;
use std::time::Duration;

use firesteel_events::Usage;
use nix::sys::resource::{UsageWho, getrusage};
use nix::sys::time::TimeValLike;

pub fn usage() -> Usage {
    let micros = getrusage(UsageWho::RUSAGE_SELF)
        .map_or(0, |usage| (usage.user_time() + usage.system_time()).num_microseconds());
    // Not `getrusage`, whose peak includes that of the process that started this one.
    let status = fs::read_to_string("/proc/self/status").unwrap_or_default();
    let bytes = |field| crate::memory::bytes_in(&status, field).unwrap_or(0);
    Usage {
        cpu: Duration::from_micros(micros.unsigned_abs()),
        memory: bytes("VmRSS:"),
        peak_memory: bytes("VmHWM:"),
    }
}
