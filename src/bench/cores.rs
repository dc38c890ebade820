//! Shares out the machine's cores, so that no two runs are pinned to the same one.
//!
//! A claim is a lock on a file in the temporary folder. It therefore holds between campaigns too,
//! such as the shards that GNU parallel starts side by side, and ends with its process.

use std::fs::File;

use super::{at, system};

pub(super) struct Claim {
    pub cores: Vec<usize>,
    _locks: Vec<File>,
}

/// Takes `count` of the allowed cores, or none if too few are free.
pub(super) fn claim(allowed: &[usize], count: usize) -> Result<Option<Claim>, String> {
    let (mut cores, mut locks) = (Vec::new(), Vec::new());
    // From the last, since the first core tends to serve the machine's interrupts.
    for &core in allowed.iter().rev() {
        let path = std::env::temp_dir().join(format!("t2p-bench-core-{core}.lock"));
        // Another user's file cannot be written, but it can be locked.
        let file = File::create_new(&path).or_else(|_| File::open(&path)).map_err(at(&path))?;
        if system::try_lock(&file) {
            cores.push(core);
            locks.push(file);
        }
        if cores.len() == count {
            return Ok(Some(Claim { cores, _locks: locks }));
        }
    }
    Ok(None)
}
