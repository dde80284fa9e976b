//! The multipoles that a distant particle has beside the hole.
//!
//! While it comes from afar, its multipole l is at most (r/r₀)ˡ of its field at the radius r, however fast it is.
//! What is next to nothing by that is held at zero. The centrifugal barrier of the highest l at the horizon would
//! otherwise set the step.

use super::element::Element;
use super::mesh::Mesh;

/// The share of the field below which a multipole is held at zero.
const NEGLIGIBLE: f64 = 1e-8;

/// The highest l in each slot of the inner `elements`, for a particle beyond the radius `nearest`.
///
/// Their edges are never further out than evenly spaced ones. Out to about twice the horizon's radius every node has the
/// same, since a mirror in the ergoregion would make waves grow.
pub(super) fn highest_multipoles(mesh: &Mesh, elements: &[Element], nearest: f64) -> Vec<usize> {
    let highest = |index: usize, xi: f64| {
        let share = (index as f64 + 0.5 * (xi + 1.0)) / mesh.inner.len() as f64;
        let ratio = (share + mesh.horizon / nearest).max(2.0 * mesh.horizon / nearest);
        (NEGLIGIBLE.ln() / ratio.min(0.99).ln()) as usize
    };
    let inner = elements.iter().enumerate().take(mesh.inner.len());
    inner
        .flat_map(|(index, element)| element.rule.nodes.iter().map(move |xi| highest(index, *xi)))
        .collect()
}
