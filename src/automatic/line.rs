//! Rows seen along the line between two parts: is there a valley, and do two bumps beat one?

const BINS: usize = 64;
/// The histogram reaches this many deviations beyond each part's mean.
const REACH: f64 = 3.5;
/// The half widths of the windows that look for a valley, in the narrower part's deviations.
const WINDOWS: [f64; 3] = [0.35, 0.7, 1.4];
/// A dip is no valley unless it falls below this share of the lower peak, however sure it is.
const SHALLOWEST: f64 = 0.8;
/// Each density is mixed with this much of a flat one, so that a stray row decides nothing.
const STRAYS: f64 = 0.002;
/// The fit of one bump halves its steps this often.
const HALVINGS: usize = 6;

/// A part along the line, on which the first has its mean at 0 and the second at 1.
#[derive(Clone, Copy)]
pub struct Bump {
    pub mass: f64,
    pub deviation: f64,
}

pub struct Line {
    counts: [f64; BINS],
    start: f64,
    width: f64,
    bumps: [Bump; 2],
}

impl Line {
    /// From each row's place and weight.
    pub fn new(bumps: [Bump; 2], rows: impl Iterator<Item = (f64, f64)>) -> Self {
        let [a, b] = bumps.map(|bump| REACH * bump.deviation);
        let start = (-a).min(1.0 - b);
        let (mut counts, width) = ([0.0; BINS], ((1.0 + b).max(a) - start) / BINS as f64);
        for (place, weight) in rows.filter(|(place, _)| *place >= start) {
            if let Some(count) = counts.get_mut(((place - start) / width) as usize) {
                *count += weight;
            }
        }
        Self { counts, start, width, bumps }
    }

    /// The log of the ratio of the wider part's deviation to the narrower's.
    pub fn imbalance(&self) -> f64 {
        (self.bumps[0].deviation / self.bumps[1].deviation).ln().abs()
    }

    fn place(&self, bin: usize) -> f64 {
        self.start + (bin as f64 + 0.5) * self.width
    }

    /// By how many standard errors the emptiest window between the means lies below the fullest ones
    /// on both sides of it.
    pub fn valley(&self) -> f64 {
        let mut deepest = 0.0f64;
        for half in WINDOWS.map(|half| half * self.bumps[0].deviation.min(self.bumps[1].deviation)) {
            let bins = ((2.0 * half / self.width).round() as usize).clamp(1, BINS / 3);
            let sums: Vec<f64> = self.counts.windows(bins).map(|window| window.iter().sum()).collect();
            let most = |sums: &[f64]| sums.iter().copied().fold(0.0, f64::max);
            for at in (bins..sums.len() - bins).filter(|at| (0.0..=1.0).contains(&self.place(at + bins / 2))) {
                let peak = most(&sums[..=at - bins]).min(most(&sums[at + bins..]));
                if sums[at] < SHALLOWEST * peak {
                    // The root of a count has the variance 1/4.
                    deepest = deepest.max(std::f64::consts::SQRT_2 * (peak.sqrt() - sums[at].sqrt()));
                }
            }
        }
        deepest
    }

    /// The log likelihood of the two parts, less that of the best single bump with two logistic
    /// flanks. Such a bump can be flat, skewed or nearly normal, but never has a valley.
    pub fn advantage(&self, freedom: f64) -> f64 {
        let student = |bump: Bump, x: f64| {
            bump.mass / bump.deviation * (1.0 + (x / bump.deviation).powi(2) / freedom).powf(-(freedom + 1.0) / 2.0)
        };
        let two = self.likelihood(|x| student(self.bumps[0], x) + student(self.bumps[1], x - 1.0));
        let one = |[left, right, rise, fall]: [f64; 4]| {
            let (rise, fall) = (rise.exp(), fall.exp());
            self.likelihood(|x| 1.0 / ((1.0 + ((left - x) / rise).exp()) * (1.0 + ((x - right) / fall).exp())))
        };
        let [a, b] = self.bumps.map(|bump| bump.deviation);
        let (mut shape, mut steps) = ([-a, 1.0 + b, (a / 2.0).ln(), (b / 2.0).ln()], [a, b, 1.0, 1.0]);
        let mut best = one(shape);
        for _ in 0..HALVINGS {
            for index in (0..shape.len()).cycle().take(2 * shape.len()) {
                for sign in [1.0, -1.0] {
                    let mut other = shape;
                    other[index] += sign * steps[index];
                    let value = one(other);
                    if value > best {
                        (shape, best) = (other, value);
                        break;
                    }
                }
            }
            steps = steps.map(|step| step / 2.0);
        }
        two - best
    }

    /// Of the counts, under a density that need not be normalised.
    fn likelihood(&self, density: impl Fn(f64) -> f64) -> f64 {
        let heights: [f64; BINS] = std::array::from_fn(|bin| density(self.place(bin)));
        let total: f64 = heights.iter().sum();
        self.counts
            .iter()
            .zip(heights)
            .map(|(count, height)| count * (height / total + STRAYS / BINS as f64).ln())
            .sum()
    }
}
