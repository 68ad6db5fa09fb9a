//! The screen beside exact scores.

use super::*;
use crate::testing::awkward;

proptest! {
    #![proptest_config(seeded(120))]

    #[test]
    fn the_screen_gives_the_exact_labels(n in 700usize..2 * CHUNK, p in 3usize..15, k in 3usize..7, share in 0.0..0.5f64, seed in 0u64..10_000) {
        let (data, unit, offset) = awkward(n, p, seed);
        let mut clusters = random_clusters(Density::Largest, k, p, seed);
        // The first two clusters differ by less than single precision can tell, in some rows or in all.
        if seed % 4 == 0 {
            clusters = clusters.select(&[0].into_iter().chain(0..k - 1).collect::<Vec<_>>());
            clusters.means[0] += 10f64.powi(-(seed as i32 / 4 % 5));
        }
        clusters.means.iter_mut().for_each(|mean| *mean = (*mean + offset) * unit);
        clusters.whitening.iter_mut().for_each(|entry| *entry /= unit);
        clusters.offsets.iter_mut().for_each(|offset| *offset -= p as f64 * unit.ln());
        let (mass, trimmed) = (data.mass(), (data.mass() * (share - 0.05).max(0.0)).floor());
        on_every_isa(|cpu| {
            let (mut scores, mut exact, mut labels) = (Lines::zeros(data.padded()), vec![0; data.padded()], vec![0; data.padded()]);
            score(cpu, &data, &clusters, &mut scores, &mut exact);
            let (wanted, sum) = trim_rows(cpu.isa, &data, (&scores, &mut exact), (mass, trimmed), clusters.ceiling(), &mut Vec::new());

            let (screen, mut costs) = (Screen::new(cpu.isa, &data, (seed % 3 > 0).then_some(&exact)), Default::default());
            let (bounds, [best, _, lengths]) = screen.costs(cpu, &clusters, &mut costs).unwrap();
            for row in (0..n).filter(|&row| scores[row] > -1e20) {
                let at = screen.places.as_ref().map_or(row, |places| row - row % CHUNK + usize::from(places[row]));
                let error = f64::from(best[at]) - 2.0 * (bounds.ceiling - scores[row]);
                assert!(error.abs() <= f64::from(bounds.error(best[at], lengths[at])), "{error} {} {}", best[at], lengths[at]);
            }
            for guess in [f64::NEG_INFINITY, wanted.threshold, wanted.threshold - 3.0] {
                let mut sieve = Sieve::default();
                match screen.assign(cpu, (&data, &clusters), (mass, trimmed, guess), &mut labels, &mut sieve) {
                    Some(cut) => {
                        assert!(labels == exact && (cut == wanted || trimmed == 0.0));
                        match screen.rough_sum(cpu, (mass, trimmed, wanted.threshold), &sieve) {
                            Some((rough, bound)) => assert!(sum <= bound && (rough - sum).abs() <= bound - rough),
                            None => assert!(scores[..n].iter().any(|&score| score < -1e3), "no sum of plain rows"),
                        }
                    }
                    None => assert!(seed % 4 == 0 || wanted.threshold < -1e9, "the screen gave up on plain clusters"),
                }
            }
        });
    }
}
