//! How much arithmetic the `analytic` strategy does, for benchmarks.

use crate::rays::row_count;
use crate::sphere::basis_count;
use backreact_plugin::puncture_count;

/// The floating-point operations for each point of a request with `radii` radii, for S^(−1/2) of
/// this order in a metric of Kerr's form. A fused multiply-add counts as two, and a division or a
/// root as one. Small items and operations whose results go unused are left out.
pub fn analytic_flops(order: usize, radii: usize) -> f64 {
    // Seven polynomials in ρ with their slopes, and the wave operator on them.
    let polynomials: usize = (2..order + 2).map(|degree| 22 * degree - 3).sum();
    // The series of S^(−5/2), S □S, and h(dS, dS).
    let power = 3 * order * (order - 1) / 2 + order + 3;
    let linear = order * order + 2 * order - 1;
    let square: usize = (0..order.div_ceil(2)).map(|i| 16 + 9 * (order - 2 * i)).sum();
    // Once for each direction: the basis, its sums with the coefficients, and the rows.
    let coefficients = puncture_count(order) - puncture_count(0);
    let per_direction = 18 * basis_count(order) + 20 * coefficients + 39 * row_count(order);
    (polynomials + power + linear + square) as f64 + per_direction as f64 / radii as f64
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::analytic::Analytic;
    use crate::sweep::Sweep;
    use backreact_math::simd::{Kernel, LANES, Simd};
    use backreact_plugin::host::Registry;
    use backreact_plugin::{Motion, Puncture, Sampling, Strategy};
    use std::cell::Cell;

    /// An instruction set that computes nothing and counts what it is asked for.
    #[derive(Clone, Copy)]
    struct Counter<'a>(&'a Cell<usize>);

    macro_rules! counted {
        ($($method:ident($($argument:ident),+) = $flops:literal;)+) => {$(
            fn $method(self, $($argument: ()),+) {
                self.0.set(self.0.get() + $flops);
            }
        )+};
    }

    impl Simd for Counter<'_> {
        const NAME: &'static str = "counter";
        const ACCUMULATORS: usize = 28;
        type Raw = ();
        fn call<K: Kernel>(self, kernel: K) -> K::Output {
            kernel.run(self)
        }
        fn pack(self, _: [f64; LANES]) {}
        fn unpack(self, _: ()) -> [f64; LANES] {
            [0.0; LANES]
        }
        counted! {
            add(_a, _b) = 1;
            sub(_a, _b) = 1;
            mul(_a, _b) = 1;
            div(_a, _b) = 1;
            sqrt(_a) = 1;
            swap_pairs(_a) = 0;
            mul_add(_a, _b, _c) = 2;
            neg_mul_add(_a, _b, _c) = 2;
        }
    }

    #[test]
    fn the_count_is_a_little_below_what_the_kernel_asks_for() {
        let mut registry = Registry::default();
        registry.add(backreact_minkowski::PLUGINS).unwrap();
        let flat = registry.spacetime("minkowski", &[]).unwrap();
        let (rho, polynomial) = ([1.0; 21], [[0.0; 3]; puncture_count(4)]);
        let plan = Analytic.plan(4).unwrap();
        let mut scratch = vec![0.0; plan.scratch + rho.len() * plan.scratch_per_radius];
        let (directions, mut wave) = ([0.0; 4 * LANES], [0.0; 21 * LANES]);
        let puncture = Puncture::new(4, &polynomial, Motion::default());
        let mut request =
            Sampling::new(flat.geometry(), puncture, &rho, &directions, &mut scratch, &mut wave);
        let count = Cell::new(0);
        Sweep::<_, 4>(Analytic, &mut request).run(Counter(&count)).unwrap();
        let share = analytic_flops(4, rho.len()) / (count.get() as f64 / rho.len() as f64);
        assert!((0.9..=1.0).contains(&share), "{share}");
    }
}
