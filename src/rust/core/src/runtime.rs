//! What long computations share: cancellation, progress, a memory guard and random streams.

use crate::{Error, Result};
use rand::SeedableRng;
use rand_chacha::ChaCha8Rng;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::Relaxed};

/// Lets another thread follow and stop a computation.
#[derive(Debug, Default)]
pub struct Watch {
    cancelled: AtomicBool,
    done: AtomicUsize,
}

impl Watch {
    pub fn cancel(&self) {
        self.cancelled.store(true, Relaxed);
    }

    pub fn check(&self) -> Result<()> {
        if self.cancelled.load(Relaxed) {
            return Err(Error::Cancelled);
        }
        Ok(())
    }

    pub fn advance(&self, units: usize) {
        self.done.fetch_add(units, Relaxed);
    }

    pub fn done(&self) -> usize {
        self.done.load(Relaxed)
    }
}

/// No single computation may plan to use more than this.
pub const MEMORY_LIMIT_BYTES: f64 = 8e9;

/// Checks that `copies` blocks of `doubles` numbers fit in memory, since a failed allocation
/// aborts the process.
fn ensure_blocks(doubles: f64, copies: usize) -> Result<()> {
    const ALWAYS_AVAILABLE_BYTES: f64 = 4e6;
    let bytes = 8.0 * doubles * copies as f64;
    if bytes <= ALWAYS_AVAILABLE_BYTES {
        return Ok(());
    }
    let mut probes: Vec<Vec<f64>> = vec![vec![]; copies];
    let refused = |probe: &mut Vec<f64>| probe.try_reserve_exact(doubles as usize).is_err();
    if bytes > MEMORY_LIMIT_BYTES || probes.iter_mut().any(refused) {
        return Err(Error::TooLarge { bytes });
    }
    // The optimiser would otherwise remove the unused allocations.
    std::hint::black_box(&probes);
    Ok(())
}

/// Refuses work that needs `doubles` numbers, unless they fit in memory.
pub fn ensure_memory(doubles: f64) -> Result<()> {
    ensure_blocks(doubles, 1)
}

/// [`ensure_memory`] for a workspace that every thread of the pool may hold at once.
pub fn ensure_memory_per_thread(doubles: f64) -> Result<()> {
    ensure_blocks(
        doubles,
        rayon::current_thread_index().map_or(1, |_| rayon::current_num_threads()),
    )
}

/// One stream per replication keeps results independent of how work is split.
pub fn random_stream(seed: u64, replication: usize) -> ChaCha8Rng {
    let mut stream = ChaCha8Rng::seed_from_u64(seed);
    stream.set_stream(replication as u64);
    stream
}
