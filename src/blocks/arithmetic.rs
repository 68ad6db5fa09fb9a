//! The random numbers and the sums of a fit in blocks.
//!
//! A seed fixes such a fit bit for bit, in every release. That makes the generator and the order of each sum part of
//! the fit's definition. Both are those of NumPy, so that a sample can also be drawn and checked there.

use rand::Rng;
use rand_pcg::Pcg64;

/// Uniform numbers from 0 up to but not including 1: those of `numpy.random.default_rng(key).random`.
pub fn uniforms(key: &[u64]) -> impl Iterator<Item = f64> + use<> {
    let words = seed_words(key);
    let number = |order: [usize; 4]| order.into_iter().fold(0, |high, at| high << 32 | u128::from(words[at]));
    let mut generator = Pcg64::new(number([1, 0, 3, 2]), number([5, 4, 7, 6]));
    std::iter::repeat_with(move || (generator.next_u64() >> 11) as f64 / (1u64 << 53) as f64)
}

/// Spreads a key of one or two numbers over the generator's state, by O'Neill's seed sequence with a pool of four
/// words.
fn seed_words(key: &[u64]) -> [u32; 8] {
    /// Each use of a hash changes its multiplier.
    fn hash(mut multiplier: u32, factor: u32) -> impl FnMut(u32) -> u32 {
        move |word| {
            let mixed = word ^ multiplier;
            multiplier = multiplier.wrapping_mul(factor);
            fold(mixed.wrapping_mul(multiplier))
        }
    }
    fn fold(word: u32) -> u32 {
        word ^ (word >> 16)
    }
    let mut words = key
        .iter()
        .flat_map(|&number| [Some(number as u32), Some((number >> 32) as u32).filter(|&high| high > 0)])
        .flatten();
    let (mut going_in, mut coming_out) = (hash(0x43b0_d7e5, 0x931e_8875), hash(0x8b51_f9dd, 0x58f3_8ded));
    let mut pool = [(); 4].map(|()| going_in(words.next().unwrap_or(0)));
    for (from, to) in (0..4).flat_map(|from| (0..4).map(move |to| (from, to))).filter(|(from, to)| from != to) {
        pool[to] =
            fold(pool[to].wrapping_mul(0xca01_f9dd).wrapping_sub(going_in(pool[from]).wrapping_mul(0x4973_f715)));
    }
    std::array::from_fn(|at| coming_out(pool[at % 4]))
}

/// A pairwise sum, whose rounding error grows only with the log of the number of terms.
pub fn sum(terms: impl IntoIterator<Item = f64>) -> f64 {
    pairwise(&terms.into_iter().collect::<Vec<_>>())
}

fn pairwise(terms: &[f64]) -> f64 {
    /// Up to this many terms are summed directly, in eight running sums.
    const DIRECT: usize = 128;
    if terms.len() > DIRECT {
        let (first, second) = terms.split_at(terms.len() / 16 * 8);
        return pairwise(first) + pairwise(second);
    }
    let ((eights, rest), mut sums) = (terms.as_chunks::<8>(), [0.0; 8]);
    eights.iter().for_each(|eight| add_to(&mut sums, eight));
    let [a, b, c, d, e, f, g, h] = sums;
    rest.iter().fold(((a + b) + (c + d)) + ((e + f) + (g + h)), |sum, term| sum + term)
}

pub fn add_to(sums: &mut [f64], terms: &[f64]) {
    sums.iter_mut().zip(terms).for_each(|(sum, term)| *sum += term);
}

/// `first`, and then its sum with each further term.
pub fn running_sums(first: f64, terms: impl IntoIterator<Item = f64>) -> Vec<f64> {
    let later = terms.into_iter().scan(first, |sum, term| {
        *sum += term;
        Some(*sum)
    });
    std::iter::once(first).chain(later).collect()
}
