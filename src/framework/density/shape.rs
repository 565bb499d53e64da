//! The equation ln a − ψ(a) = s, whose root is the likeliest Gamma shape and, doubled, the next
//! Student-t degrees of freedom.

/// ln a − ψ(a) and its derivative 1/a − ψ′(a).
///
/// The series is written for the difference, which ψ alone would lose to cancellation at large a.
fn gap_and_slope(a: f64) -> (f64, f64) {
    /// From here on, five terms of the series are exact to rounding.
    const ASYMPTOTIC: f64 = 15.0;
    let (mut x, mut gap, mut slope) = (a, 0.0, 0.0);
    while x < ASYMPTOTIC {
        gap += 1.0 / x - (1.0 / x).ln_1p();
        slope -= 1.0 / (x * x * (x + 1.0));
        x += 1.0;
    }
    // B₂ₙ/2n, the coefficients of x⁻²ⁿ.
    let series = [1.0 / 12.0, -1.0 / 120.0, 1.0 / 252.0, -1.0 / 240.0, 1.0 / 132.0];
    gap += 0.5 / x;
    slope -= 0.5 / (x * x);
    for (power, coefficient) in (2..).step_by(2).zip(series) {
        let term = coefficient / x.powi(power);
        gap += term;
        slope -= f64::from(power) * term / x;
    }
    (gap, slope)
}

/// The a in `low..=high` that maximises a ln a − ln Γ(a) − a(1 + s), which is concave in a.
pub(super) fn solve_shape(s: f64, low: f64, high: f64) -> f64 {
    if s.is_nan() || s <= gap_and_slope(high).0 {
        return high;
    }
    if s >= gap_and_slope(low).0 {
        return low;
    }
    // Newton's method in 1/a, where the equation is nearly linear; 1/2a < ln a − ψ(a) < 1/a.
    let mut a = 0.5 / s;
    for _ in 0..50 {
        let (gap, slope) = gap_and_slope(a);
        let next = 1.0 / (1.0 / a + (gap - s) / (a * a * slope));
        let settled = (next - a).abs() <= 1e-14 * a;
        a = next;
        if settled {
            break;
        }
    }
    a.clamp(low, high)
}

#[cfg(test)]
mod tests {
    use approx::assert_relative_eq;
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;
    use statrs::function::gamma::{digamma, ln_gamma};

    use super::*;

    proptest! {
        #![proptest_config(ProptestConfig {
            rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..ProptestConfig::default()
        })]

        #[test]
        fn newtons_derivatives_match_finite_differences(ln_a in -6.0..6.0f64) {
            let (a, h) = (ln_a.exp(), ln_a.exp() * 1e-4);
            let (gap, slope) = gap_and_slope(a);
            let objective = |a: f64| a * a.ln() - ln_gamma(a) - a;
            assert_relative_eq!(gap, (objective(a + h) - objective(a - h)) / (2.0 * h), max_relative = 1e-5);
            let numeric = (gap_and_slope(a + h).0 - gap_and_slope(a - h).0) / (2.0 * h);
            assert_relative_eq!(slope, numeric, max_relative = 1e-6);
        }

        #[test]
        fn the_root_inverts_digamma(ln_a in -6.0..8.0f64) {
            let a = ln_a.exp();
            assert_relative_eq!(solve_shape(a.ln() - digamma(a), 1e-3, 1e7), a, max_relative = 1e-8);
        }
    }
}
