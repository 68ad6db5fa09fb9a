//! The few good and different solutions that relocation moves start from.

use rayon::prelude::*;

use super::survey::Survey;
use crate::concentration::Run;
use crate::kernel::Label;
use crate::problem::Problem;

/// The fruitless moves after which a solution, unless it is the best, makes way for a newcomer.
const STALE: usize = 8;

/// Two solutions are twins if they differ in under a quarter of an average cluster, and under a
/// 32nd of the rows.
const TWIN_PARTS_A_CLUSTER: usize = 4;
const LEAST_TWIN_PARTS: usize = 32;

pub struct Member {
    pub run: Run,
    survey: Option<Survey>,
    /// The moves that have started from it.
    pub tries: usize,
}

impl From<Run> for Member {
    fn from(run: Run) -> Self {
        Self { run, survey: None, tries: 0 }
    }
}

/// At most `capacity` members, best first.
pub struct Population<'a> {
    problem: &'a Problem<'a>,
    pub members: Vec<Member>,
    capacity: usize,
}

impl<'a> Population<'a> {
    pub fn new(problem: &'a Problem, solutions: Vec<Run>, capacity: usize) -> Self {
        Self { problem, members: solutions.into_iter().take(capacity).map(Member::from).collect(), capacity }
    }

    /// Each member's run and survey.
    pub fn surveyed(&mut self) -> Vec<(&Run, &Survey)> {
        let problem = self.problem;
        let members = self.members.par_iter_mut().map(|Member { run, survey, .. }| {
            let survey = survey.get_or_insert_with(|| {
                problem.with_workspace(|space| run.renumber(problem, space));
                Survey::new(problem, run)
            });
            (&*run, &*survey)
        });
        members.collect()
    }

    /// A child competes with its near twin, if it has one, so that variants of the best solution do
    /// not crowd out the others. A new kind of solution gets its chance to be polished even if worse.
    pub fn admit(&mut self, child: Run) {
        let beats = |member: &Member| self.problem.is_better(child.objective, member.run.objective);
        let yields = |&at: &usize| beats(&self.members[at]) || (at > 0 && self.members[at].tries >= STALE);
        let free = if self.members.len() < self.capacity {
            Some(self.members.len())
        } else {
            (0..self.capacity).rfind(yields)
        };
        let place =
            free.and_then(|free| match self.members.iter().position(|member| self.are_twins(&member.run, &child)) {
                Some(twin) => beats(&self.members[twin]).then_some(twin),
                None => Some(free),
            });
        if let Some(place) = place {
            self.members.splice(place..self.members.len().min(place + 1), [child.into()]);
            self.members.sort_by(|a, b| b.run.objective.total_cmp(&a.run.objective));
        }
    }

    /// Removes the members that have stopped improving next to a better twin.
    pub fn prune(&mut self) {
        for at in (1..self.members.len()).rev() {
            let (better, member) = (&self.members[..at], &self.members[at]);
            if member.tries >= STALE && better.iter().any(|other| self.are_twins(&other.run, &member.run)) {
                self.members.remove(at);
            }
        }
    }

    fn are_twins(&self, a: &Run, b: &Run) -> bool {
        let (n, k) = (self.problem.data.n(), self.problem.k);
        let (a, b, most) = (&a.labels[..n], &b.labels[..n], n / (TWIN_PARTS_A_CLUSTER * k).max(LEAST_TWIN_PARTS));
        // Each row that differs can spoil at most one more.
        let unlike = a.iter().zip(b).fold(0, |count: u32, (a, b)| count + u32::from(a != b));
        2 * unlike as usize <= most || (fewest_strays(a, b, k) <= most && strays(a, b, k).max(strays(b, a, k)) <= most)
    }
}

/// A quick lower bound on the larger of the strays in either direction, from a table of the pairs of labels.
fn fewest_strays(a: &[Label], b: &[Label], k: usize) -> usize {
    let side = k + 1;
    if side * side > a.len() {
        return 0;
    }
    let mut table = vec![0u32; side * side];
    // Neighbouring rows often fall in one cell and would wait for each other, so two halves go side by side.
    let (cell, half) = (|row: usize| usize::from(a[row]).min(k) * side + usize::from(b[row]).min(k), a.len() / 2);
    for row in 0..half {
        table[cell(row)] += 1;
        table[cell(half + row)] += 1;
    }
    let largest = |outer: usize, inner: usize| -> u32 {
        (0..side).map(|i| (0..side).fold(0, |most, j| table[i * outer + j * inner].max(most))).sum()
    };
    2 * half - largest(side, 1).min(largest(1, side)) as usize
}

/// The rows that part from the majority of their cluster in `a` when labelled by `b`.
fn strays(a: &[Label], b: &[Label], k: usize) -> usize {
    let pairs = a.iter().zip(b);
    // Boyer and Moore's vote; the trimmed rows are one more cluster.
    let mut votes = vec![(0, 0usize); k + 1];
    for (&a, &b) in pairs.clone() {
        let (leader, lead) = &mut votes[usize::from(a).min(k)];
        *leader = if *lead == 0 { b } else { *leader };
        *lead = if *leader == b { *lead + 1 } else { *lead - 1 };
    }
    pairs.filter(|&(&a, &b)| votes[usize::from(a).min(k)].0 != b).count()
}
