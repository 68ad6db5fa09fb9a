//! Threads, progress and cancellation.

use std::ops::ControlFlow;
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError, mpsc};
use std::time::{Duration, Instant};

use crate::error::Error;
use crate::kernel::{Cpu, Isa};

/// How often the progress callback is called.
const INTERVAL: Duration = Duration::from_millis(40);

/// The part of the work that is under way.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Stage {
    /// Checking and copying the rows.
    #[default]
    Reading,
    /// Short runs from random starts.
    Starts,
    /// Running the best starts to convergence.
    Refining,
    /// Combining the starts' partitions.
    Ensemble,
    /// Moving clusters to leave local optima.
    Relocation,
    /// Drawing and fitting bootstrap replicates.
    Replicates,
    /// Trying ever more components in the automatic fit.
    Components,
    /// Labelling all rows.
    Labelling,
}

/// How far the work has come. A stage may end before `done` reaches `total`, and may come again.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Progress {
    /// The current stage.
    pub stage: Stage,
    /// The rows, starts or moves that this stage has finished.
    pub done: usize,
    /// The most that it will do.
    pub total: usize,
}

/// The name of the instruction set in use: `avx512`, `avx2`, `neon` or `portable`.
/// The environment variable `TCLUST_SIMD` forces one.
pub fn simd() -> Result<&'static str, Error> {
    Isa::chosen().map(Isa::name)
}

/// The names of this machine's instruction sets, fastest first.
pub fn available_simd() -> Vec<&'static str> {
    Isa::available().into_iter().map(Isa::name).collect()
}

/// The workers' view of the caller.
#[derive(Clone)]
pub(crate) struct Context {
    isa: Isa,
    stop: Arc<AtomicBool>,
    progress: Arc<Mutex<Progress>>,
}

impl Context {
    pub fn new(isa: Isa) -> Self {
        Self { isa, stop: Arc::default(), progress: Arc::default() }
    }

    /// The same context, with a progress that nobody sees.
    pub fn muted(&self) -> Self {
        Self { progress: Arc::default(), ..self.clone() }
    }

    pub fn cpu(&self) -> Cpu<'_> {
        Cpu { isa: self.isa, stop: &self.stop }
    }

    pub fn begin(&self, stage: Stage, total: usize) {
        *lock(&self.progress) = Progress { stage, done: 0, total };
    }

    pub fn advance(&self, done: usize) {
        let mut progress = lock(&self.progress);
        progress.done = progress.total.min(progress.done + done);
    }
}

pub(crate) fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

/// The calling thread, which does nothing but report progress while the workers run.
pub(crate) struct Caller<'a> {
    callback: &'a mut dyn FnMut(Progress) -> ControlFlow<()>,
    last: Instant,
}

impl<'a> Caller<'a> {
    pub fn new(callback: &'a mut dyn FnMut(Progress) -> ControlFlow<()>) -> Self {
        Self { callback, last: Instant::now() }
    }

    /// Calls back if it is time to.
    pub fn report(&mut self, progress: Progress) -> Result<(), Error> {
        if self.last.elapsed() < INTERVAL {
            return Ok(());
        }
        self.last = Instant::now();
        if (self.callback)(progress).is_break() { Err(Error::Cancelled) } else { Ok(()) }
    }

    /// Runs `work` on threads of its own. A pool that outlived the call, as rayon's global one does,
    /// would hang in a forked child. On cancellation this returns at once and the workers wind down.
    pub fn run<T: Send + 'static>(
        &mut self,
        threads: usize,
        work: impl FnOnce(&Context) -> Result<T, Error> + Send + 'static,
    ) -> Result<T, Error> {
        let context = Context::new(Isa::chosen()?);
        let pool = pool(threads)?;
        let (sender, receiver) = mpsc::channel();
        let shared = context.clone();
        pool.spawn(move || drop(sender.send(catch_unwind(AssertUnwindSafe(|| work(&shared))))));
        loop {
            if let Ok(outcome) = receiver.recv_timeout(INTERVAL) {
                return outcome.unwrap_or_else(|panic| resume_unwind(panic));
            }
            let progress = *lock(&context.progress);
            self.report(progress).inspect_err(|_| context.stop.store(true, Ordering::Relaxed))?;
        }
    }
}

pub(crate) fn pool(threads: usize) -> Result<rayon::ThreadPool, Error> {
    rayon::ThreadPoolBuilder::new().num_threads(threads).build().map_err(|_| Error::Threads { threads })
}
