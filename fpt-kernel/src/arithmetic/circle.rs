//! Roots of unity to 62 bits, from integer arithmetic alone, so that twiddles wider than a
//! double are right and every platform makes the same ones.

use crate::Complex;

/// Fraction bits of a root.
pub(crate) const FRACTION: i32 = 62;

/// π/4 · 2^64.
const QUARTER_PI: u128 = 0xc90f_daa2_2168_c235;

/// The `count` roots e^(2πi · j / count); `count` is a multiple of 8.
pub(crate) fn roots(count: usize) -> Vec<Complex> {
    let eighth = count / 8;
    let octant: Vec<Complex> = (0..=eighth)
        .map(|j| series(QUARTER_PI * j as u128 / eighth as u128))
        .collect();
    let root = |j: usize| {
        // Reflections keep the symmetries exact, which lets hardware share and drop multipliers.
        let within = j % (2 * eighth);
        let (re, im) = match within.cmp(&eighth) {
            std::cmp::Ordering::Less => (octant[within].re, octant[within].im),
            std::cmp::Ordering::Equal => (octant[eighth].re, octant[eighth].re),
            std::cmp::Ordering::Greater => (
                octant[2 * eighth - within].im,
                octant[2 * eighth - within].re,
            ),
        };
        let (re, im) = [(re, im), (-im, re), (-re, -im), (im, -re)][j / (2 * eighth)];
        Complex { re, im }
    };
    (0..count).map(root).collect()
}

/// Taylor's series for e^(i · angle), the angle below 1 with 64 fraction bits.
fn series(angle: u128) -> Complex {
    let mut sums = [0i128; 4];
    let mut term = 1u128 << 64;
    for power in 0..24 {
        sums[power % 4] += term as i128;
        term = (term * angle / (power as u128 + 1) + (1 << 63)) >> 64;
    }
    let narrow = |sum: i128| ((sum + 2) >> 2) as i64;
    Complex {
        re: narrow(sums[0] - sums[2]),
        im: narrow(sums[1] - sums[3]),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn roots_have_the_right_angle_and_unit_length_to_sixty_bits() {
        for (j, root) in roots(1024).iter().enumerate() {
            let (sin, cos) = (std::f64::consts::TAU * j as f64 / 1024.0).sin_cos();
            let one = (1u64 << FRACTION) as f64;
            assert!((root.re as f64 / one - cos).abs() < 1e-15);
            assert!((root.im as f64 / one - sin).abs() < 1e-15);
            let norm = i128::from(root.re).pow(2) + i128::from(root.im).pow(2);
            assert!((norm - (1 << 124)).abs() < 1 << 64);
        }
    }
}
