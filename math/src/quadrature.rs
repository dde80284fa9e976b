//! Legendre polynomials, Gaussian quadrature on [−1, 1] and Lagrange interpolation.

use std::f64::consts::PI;

/// The Legendre polynomials (P_n(x), P_{n−1}(x)), with P_{−1} = 0.
pub fn legendre(n: usize, x: f64) -> (f64, f64) {
    (0..n).fold((1.0, 0.0), |(p, below), k| {
        let k = k as f64;
        (((2.0 * k + 1.0) * x * p - k * below) / (k + 1.0), p)
    })
}

/// A quadrature rule on [−1, 1], with ascending nodes.
#[derive(Clone, Debug)]
pub struct Rule {
    /// Where the integrand is evaluated.
    pub nodes: Vec<f64>,
    /// The weight of each node.
    pub weights: Vec<f64>,
}

/// Newton's method from a guess that is already close; `correction` is f/f′.
fn polish(mut x: f64, correction: impl Fn(f64) -> f64) -> f64 {
    for _ in 0..50 {
        let dx = correction(x);
        x -= dx;
        if dx.abs() < 1e-15 {
            break;
        }
    }
    x
}

impl Rule {
    /// Gauss–Legendre with `count` nodes: exact to degree 2 `count` − 1.
    pub fn gauss(count: usize) -> Self {
        let n = count as f64;
        let value_and_slope = |x: f64| {
            let (p, below) = legendre(count, x);
            (p, n * (below - x * p) / (1.0 - x * x))
        };
        let (nodes, weights) = (0..count)
            .map(|i| {
                let x = polish(-(PI * (i as f64 + 0.75) / (n + 0.5)).cos(), |x| {
                    let (p, slope) = value_and_slope(x);
                    p / slope
                });
                (x, 2.0 / ((1.0 - x * x) * value_and_slope(x).1.powi(2)))
            })
            .unzip();
        Self { nodes, weights }
    }

    /// Gauss–Lobatto with `degree` + 1 nodes, both ends among them: exact to degree 2 `degree` − 1.
    pub fn lobatto(degree: usize) -> Self {
        let n = degree as f64;
        let (nodes, weights) = (0..=degree)
            .map(|i| {
                let x = polish(-(PI * i as f64 / n).cos(), |x| {
                    let (p, below) = legendre(degree, x);
                    (x * p - below) / ((n + 1.0) * p)
                });
                (x, 2.0 / (n * (n + 1.0) * legendre(degree, x).0.powi(2)))
            })
            .unzip();
        Self { nodes, weights }
    }

    /// ∫ f dx from `from` to `to`.
    pub fn integrate(&self, from: f64, to: f64, mut f: impl FnMut(f64) -> f64) -> f64 {
        let (middle, half) = (0.5 * (from + to), 0.5 * (to - from));
        let terms = self.nodes.iter().zip(&self.weights);
        half * terms.map(|(x, w)| w * f(middle + half * x)).sum::<f64>()
    }
}

/// Fills `weights` so that Σ weights\[i\] f(nodes\[i\]) is the interpolating polynomial at `x`.
pub fn lagrange_weights(nodes: &[f64], x: f64, weights: &mut [f64]) {
    for (i, weight) in weights.iter_mut().enumerate() {
        let (mut above, mut below) = (1.0, 1.0);
        for (j, node) in nodes.iter().enumerate() {
            if j != i {
                above *= x - node;
                below *= nodes[i] - node;
            }
        }
        *weight = above / below;
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn rules_are_exact_to_their_degree() {
        for n in 2..32 {
            let power = 2 * n as i32 - 1;
            let exact = 1.0 / f64::from(power + 1);
            for rule in [Rule::gauss(n), Rule::lobatto(n)] {
                assert!((rule.integrate(0.0, 1.0, |x| x.powi(power)) - exact).abs() < 1e-14);
            }
        }
    }

    #[test]
    fn interpolation_reproduces_a_cubic() {
        let nodes = [-1.0, 0.2, 0.5, 2.0];
        let mut weights = [0.0; 4];
        lagrange_weights(&nodes, 0.9, &mut weights);
        let value: f64 = nodes.iter().zip(weights).map(|(x, w)| w * x * x * x).sum();
        assert!((value - 0.729).abs() < 1e-14);
    }
}
