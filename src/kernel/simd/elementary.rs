//! Elementary functions without branches, so that loops over them vectorise.

/// `exp(x)` for `x <= 0`. It gives 0 for NaN and below
/// -200, which keeps slow subnormal numbers out of the weighted moments.
#[inline(always)]
pub fn exp_of_negative(x: f64) -> f64 {
    const LOWEST: f64 = -200.0;
    const ROUND: f64 = 1.5 * (1u64 << 52) as f64;
    const LN_2_HIGH: f64 = 0.693_147_180_369_123_8;
    const LN_2_LOW: f64 = 1.908_214_929_270_587_7e-10;
    const TAYLOR: [f64; 14] = {
        let (mut terms, mut i) = ([1.0; 14], 1);
        while i < 14 {
            terms[i] = terms[i - 1] / i as f64;
            i += 1;
        }
        terms
    };
    let clamped = if x > LOWEST { x } else { LOWEST };
    let shifted = clamped * std::f64::consts::LOG2_E + ROUND;
    let halvings = shifted - ROUND;
    let r = clamped - halvings * LN_2_HIGH - halvings * LN_2_LOW;
    let (mut even, mut odd) = (TAYLOR[12], TAYLOR[13]);
    for i in (0..6).rev() {
        even = even * (r * r) + TAYLOR[2 * i];
        odd = odd * (r * r) + TAYLOR[2 * i + 1];
    }
    let power = f64::from_bits(shifted.to_bits().wrapping_add(1023) << 52);
    if x > LOWEST { (even + odd * r) * power } else { 0.0 }
}

/// `log(x)` for finite `x >= 1`, from the series of `atanh` around the nearest power of 2.
#[inline(always)]
pub fn ln_of_large(x: f64) -> f64 {
    const WHOLE: f64 = (1u64 << 52) as f64;
    const TERMS: usize = 10;
    let doublings = x.to_bits().wrapping_sub(std::f64::consts::FRAC_1_SQRT_2.to_bits()) >> 52;
    let mantissa = f64::from_bits(x.to_bits().wrapping_sub(doublings << 52));
    let ratio = (mantissa - 1.0) / (mantissa + 1.0);
    let mut series = 0.0;
    for term in (0..TERMS).rev() {
        series = series * (ratio * ratio) + 2.0 / (2 * term + 1) as f64;
    }
    (f64::from_bits(WHOLE.to_bits() | doublings) - WHOLE) * std::f64::consts::LN_2 + ratio * series
}
