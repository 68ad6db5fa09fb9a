//! Joining separated groups, for a user who asks for fewer clusters.

use crate::automatic::merging::in_order_of_appearance;
use crate::automatic::separation::Groups;
use crate::automatic::view::View;

/// For each number of clusters from 1 on, the cluster of each of the `chosen` groups, by Ward's method.
pub fn joined_groups(view: &View, groups: &Groups, chosen: &[usize]) -> Vec<Vec<usize>> {
    let summary = |&group: &usize| {
        let (core, rows) = (&groups.cores[group], view.coordinates.select(&groups.cores[group]));
        let mean = |(c, deviation): (usize, &f64)| deviation * rows.column(c).sum::<f64>() / core.len() as f64;
        (core.iter().map(|&row| view.counts[row]).sum(), view.deviations.iter().enumerate().map(mean).collect())
    };
    let (summaries, count): (Vec<(f64, Vec<f64>)>, _) = (chosen.iter().map(summary).collect(), chosen.len());
    let cost = |(a, b): (usize, usize)| {
        let distance: f64 = summaries[a].1.iter().zip(&summaries[b].1).map(|(a, b)| (a - b).powi(2)).sum();
        (distance / (summaries[a].0.recip() + summaries[b].0.recip())).sqrt()
    };
    let mut costs: Vec<f64> = (0..count).flat_map(|a| (a + 1..count).map(move |b| (a, b))).map(cost).collect();
    let (mut homes, mut levels): (Vec<usize>, _) = ((0..count).collect(), vec![Vec::from_iter(0..count)]);
    for (at, step) in kodama::linkage(&mut costs, count, kodama::Method::Ward).steps().iter().enumerate() {
        homes
            .iter_mut()
            .filter(|home| [step.cluster1, step.cluster2].contains(home))
            .for_each(|home| *home = count + at);
        levels.push(in_order_of_appearance(homes.iter().copied()));
    }
    levels.into_iter().rev().collect()
}
