//! Eight directions on the unit sphere about the particle, and the angular basis there.
//!
//! Tangent vectors and derivatives have orthonormal components, along α and β.

use backreact_math::simd::{LANES, Simd, Vector};
use backreact_plugin::abi::BR_MAX_PUNCTURE_TERMS;
use backreact_plugin::{Motion, taylor_count, taylor_index};

/// Eight doubles in memory.
pub type Line = [f64; LANES];

/// A vector that is tangent to the sphere.
pub type Tangent<S> = [Vector<S>; 2];

/// a·b.
#[inline(always)]
pub fn dot<S: Simd>(a: Tangent<S>, b: Tangent<S>) -> Vector<S> {
    a[0].mul_add(b[0], a[1] * b[1])
}

/// Block `block` of the four rows of a request: sin α, 1 − cos α, cos β and sin β.
#[inline(always)]
pub fn direction_lines(rows: &[f64], block: usize) -> [Line; 4] {
    let (lines, _) = rows.as_chunks::<LANES>();
    std::array::from_fn(|row| lines[row * lines.len() / 4 + block])
}

/// Eight directions ν = (sin α cos β, sin α sin β, cos α).
#[derive(Clone, Copy)]
pub struct Directions<S: Simd> {
    pub sin: Vector<S>,
    /// 1 − cos α.
    pub versine: Vector<S>,
    pub cos_beta: Vector<S>,
    pub sin_beta: Vector<S>,
}

impl<S: Simd> Directions<S> {
    #[inline(always)]
    pub fn load(simd: S, [sin, versine, cos_beta, sin_beta]: &[Line; 4]) -> Self {
        Self {
            sin: simd.load_array(sin),
            versine: simd.load_array(versine),
            cos_beta: simd.load_array(cos_beta),
            sin_beta: simd.load_array(sin_beta),
        }
    }

    #[inline(always)]
    pub fn cos(&self) -> Vector<S> {
        -self.versine + 1.0
    }

    /// The rotation about the vector `w`.
    #[inline(always)]
    pub fn rotation(&self, w: [f64; 3]) -> Rotation<S> {
        let level = self.cos_beta.scale_add(w[0], self.sin_beta * w[1]);
        Rotation {
            flow: [
                self.cos_beta.scale_add(w[1], self.sin_beta * -w[0]),
                level.neg_mul_add(self.cos(), self.sin * w[2]),
            ],
            normal: level.mul_add(self.sin, self.cos() * w[2]),
        }
    }
}

/// The vector field w × ν.
#[derive(Clone, Copy)]
pub struct Rotation<S: Simd> {
    pub flow: Tangent<S>,
    /// w·ν.
    pub normal: Vector<S>,
}

impl<S: Simd> Rotation<S> {
    /// The gradient of (w × ν)·∇f, from the gradient and the Hessian (αα, αβ, ββ) of f.
    #[inline(always)]
    pub fn gradient_after(&self, gradient: Tangent<S>, hessian: [Vector<S>; 3]) -> Tangent<S> {
        [
            self.normal.mul_add(gradient[1], dot(self.flow, [hessian[0], hessian[1]])),
            self.normal.neg_mul_add(gradient[0], dot(self.flow, [hessian[1], hessian[2]])),
        ]
    }
}

/// The vector fields of the spacetime and of the moving frame, at eight directions.
#[derive(Clone, Copy)]
pub struct Block<S: Simd> {
    pub simd: S,
    pub directions: Directions<S>,
    /// ∂_φ. Its `normal` is z = cos θ.
    pub phi: Rotation<S>,
    /// Z = (1 − z²) ∂_z.
    pub polar: Tangent<S>,
    /// ω × ν.
    pub spin: Rotation<S>,
    /// ω̇ × ν.
    pub spin_rate: Tangent<S>,
    /// r₀ and its first two derivatives by t.
    pub radius: [f64; 3],
    /// The part of tt that depends on z, if the metric is to be taken in Kerr's form.
    pub tt_z2: Option<Vector<S>>,
}

impl<S: Simd> Block<S> {
    #[inline(always)]
    pub fn new(
        simd: S,
        directions: Directions<S>,
        motion: &Motion,
        kerr_form: Option<f64>,
    ) -> Self {
        let phi = directions.rotation(motion.axis);
        let z2 = phi.normal * phi.normal * kerr_form.unwrap_or(0.0);
        Self {
            simd,
            radius: motion.radius,
            tt_z2: kerr_form.and(Some(z2)),
            directions,
            phi,
            polar: [-phi.flow[1], phi.flow[0]],
            spin: directions.rotation(motion.spin),
            spin_rate: directions.rotation(motion.spin_rate).flow,
        }
    }
}

/// A function on the sphere: its value, its gradient (α, β) and its Hessian (αα, αβ, ββ).
pub type Jet = [Line; 6];

/// How many basis functions `terms` terms in λ need.
pub const fn basis_count(terms: usize) -> usize {
    taylor_count(terms + 1)
}

/// Fills `basis` with (1 − cos α)^k sin^m α (cos mβ, sin mβ) for 2k + m ≤ `terms` + 1, in the order
/// of the puncture's coefficients. Nothing is divided by sin α, so α = 0 is an ordinary direction.
#[inline(always)]
pub fn fill_basis<S: Simd>(simd: S, at: &Directions<S>, terms: usize, basis: &mut [Jet]) {
    let top = terms.min(BR_MAX_PUNCTURE_TERMS) + 1;
    let (sin, cos, zero, one) = (at.sin, at.cos(), simd.zero(), simd.splat(1.0));
    let (mut cos_m, mut sin_m) = (one, zero);
    // p = sin^m α and g = (1 − cos α)^k, each with two derivatives by its own base.
    let mut p = [one, zero, zero];
    for m in 0..=top {
        let mut g = [one, zero, zero];
        let (sin_p0, cos_p0, sin_p1, cos_p1) = (sin * p[0], cos * p[0], sin * p[1], cos * p[1]);
        let cos_p2 = cos * p[2];
        for k in 0..=(top - m) / 2 {
            let value = g[0] * p[0];
            let by_alpha = g[1].mul_add(sin_p0, g[0] * cos_p1);
            let by_beta = g[0] * p[1];
            let shared = g[0].neg_mul_add(sin_p1, g[1] * cos_p0);
            let bend = (g[1] + g[1]).mul_add(cos_p1, g[2] * sin_p0);
            let alpha_alpha = bend.mul_add(sin, (g[0] * cos).mul_add(cos_p2, shared));
            let alpha_beta = g[1].mul_add(sin_p1, g[0] * cos_p2);
            let beta_beta = g[0].neg_mul_add(p[2], shared);
            let first = taylor_index(m, 2 * k);
            for (q, (wave, turned)) in [(cos_m, -sin_m), (sin_m, cos_m)].into_iter().enumerate() {
                if q == 0 || m > 0 {
                    basis[first + q] = [
                        (value * wave).lanes().0,
                        (by_alpha * wave).lanes().0,
                        (by_beta * turned).lanes().0,
                        (alpha_alpha * wave).lanes().0,
                        (alpha_beta * turned).lanes().0,
                        (beta_beta * wave).lanes().0,
                    ];
                }
            }
            g = next_power(g, at.versine);
        }
        p = next_power(p, sin);
        (cos_m, sin_m) = (
            sin_m.neg_mul_add(at.sin_beta, cos_m * at.cos_beta),
            cos_m.mul_add(at.sin_beta, sin_m * at.cos_beta),
        );
    }
}

/// x^(n + 1) and its two derivatives, from those of x^n.
#[inline(always)]
fn next_power<S: Simd>(power: [Vector<S>; 3], x: Vector<S>) -> [Vector<S>; 3] {
    [power[0] * x, power[1].mul_add(x, power[0]), power[2].mul_add(x, power[1] + power[1])]
}

/// Fills only the values of `basis`, at the unit vectors `nu`.
#[inline(always)]
pub fn fill_values<S: Simd>(simd: S, [x, y, z]: [Vector<S>; 3], terms: usize, basis: &mut [Jet]) {
    let top = terms + 1;
    // 1 − cos α = |ν − n|²/2, which keeps its digits near the particle.
    let versine = (x * x + y * y + (z - 1.0) * (z - 1.0)) * 0.5;
    let (mut real, mut imaginary) = (simd.splat(1.0), simd.zero());
    for m in 0..=top {
        let mut power = simd.splat(1.0);
        for k in 0..=(top - m) / 2 {
            basis[taylor_index(m, 2 * k)][0] = (power * real).lanes().0;
            if m > 0 {
                basis[taylor_index(m, 2 * k) + 1][0] = (power * imaginary).lanes().0;
            }
            power = power * versine;
        }
        (real, imaginary) = (imaginary.neg_mul_add(y, real * x), real.mul_add(y, imaginary * x));
    }
}
