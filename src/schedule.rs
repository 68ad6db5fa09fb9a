//! Sharing runs and rows among the threads.

use std::iter;
use std::ops::Range;
use std::sync::atomic::{AtomicUsize, Ordering};

use rayon::prelude::*;

use crate::concentration::{Run, concentrate};
use crate::kernel::CHUNK;
use crate::problem::{MANY_ROWS, Problem, Workspace};

/// The cells of a wide table that a thread takes at a time.
const CELLS_A_PIECE: usize = 1 << 19;

/// Returns in order what `work` makes of each index. On few `rows` the threads take whole pieces of
/// work. On many, the pieces take turns and the threads share each one's rows.
pub fn each<T: Send>(rows: usize, indices: Range<usize>, work: impl Fn(usize) -> T + Sync + Send) -> Vec<T> {
    if rows >= MANY_ROWS {
        return indices.map(work).collect();
    }
    // A thread that waits within one piece takes up other tasks. If each piece were a task, they could pile up on its
    // stack until that overflows. So there is one task a thread, which takes piece after piece.
    let next = AtomicUsize::new(indices.start);
    let take = || Some(next.fetch_add(1, Ordering::Relaxed)).filter(|index| indices.contains(index));
    let tasks = (0..rayon::current_num_threads().min(indices.len())).into_par_iter().with_max_len(1);
    let mut done: Vec<_> = tasks.flat_map_iter(|_| iter::from_fn(take).map(|index| (index, work(index)))).collect();
    done.sort_unstable_by_key(|own| own.0);
    done.into_iter().map(|own| own.1).collect()
}

/// Begins `count` runs, concentrates them on all threads, and returns in order what `end` makes of
/// each. How runs are batched changes no bit of them.
pub fn run_all<T: Send>(
    problem: &Problem,
    count: usize,
    max_steps: usize,
    begin: impl Fn(usize, &mut Workspace) -> Run + Sync,
    end: impl Fn(usize, Run) -> T + Sync,
) -> Vec<T> {
    let batch = problem.batch().min(count.div_ceil(rayon::current_num_threads())).max(1);
    let run_batch = |index: usize| {
        if problem.cpu().stopped() {
            return Vec::new();
        }
        let indices = index * batch..count.min((index + 1) * batch);
        problem.with_workspace(|space| {
            let mut runs: Vec<Run> = indices.clone().map(|index| begin(index, space)).collect();
            concentrate(problem, &mut runs, max_steps, space);
            problem.context.advance(runs.len());
            indices.zip(runs).map(|(index, run)| end(index, run)).collect()
        })
    };
    each(problem.data.n(), 0..count.div_ceil(batch), run_batch).into_iter().flatten().collect()
}

/// The rows of a table with so many columns that a thread takes at a time.
pub fn rows_a_piece(columns: usize) -> usize {
    (CELLS_A_PIECE / columns).clamp(32, CHUNK)
}
