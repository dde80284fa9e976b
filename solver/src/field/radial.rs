//! The metric as functions of r, inside and in the hyperboloidal layer.

use super::general::Shape;
use crate::error::Result;
use backreact_math::quadrature::Rule;
use backreact_plugin::host::{Geometry, Gradient, Spacetime};
use std::sync::LazyLock;

/// Stands in for r = ∞, which a plugin cannot be asked for. The error is 1/r.
pub(super) const FAR: f64 = 1e16;

/// A spacetime along the radius.
///
/// A separable metric is made of functions of r, with h_tt = T(r) − c z². For any other, c is zero
/// and the [`Terms`] are those on the northern axis, whose light defines the slices.
#[derive(Clone)]
pub struct RadialMetric {
    /// The plugin.
    pub spacetime: Spacetime,
    /// c, which is a² in Kerr.
    pub oblateness: f64,
    /// r₊.
    pub horizon: f64,
    /// How it depends on z.
    pub shape: Shape,
}

/// The terms of the wave equation for ψ = rΦ at one radius, in the time τ of the slices.
#[derive(Clone, Copy, Debug)]
pub struct Terms {
    /// −h_ττ on the equator.
    pub inertia: f64,
    /// u² h_τr.
    pub shift: f64,
    /// u² h_rr.
    pub stiffness: f64,
    /// h_τφ.
    pub drag: f64,
    /// u² h_rφ.
    pub twist: f64,
    /// h_sphere.
    pub sphere: f64,
    /// h_φφ.
    pub axial: f64,
    /// u h_rr′ − 2u² h_rr.
    pub potential: f64,
}

impl RadialMetric {
    /// The metric of a `spacetime` with this `horizon`, and with the c of its `separation` if it has one.
    pub fn new(spacetime: &Spacetime, horizon: f64, separation: Option<f64>) -> Result<Self> {
        let shape = match separation {
            Some(_) => Shape::Separable,
            None => Shape::of(spacetime.geometry(), horizon)?,
        };
        Ok(Self {
            spacetime: spacetime.clone(),
            oblateness: separation.unwrap_or(0.0),
            horizon,
            shape,
        })
    }

    /// Whether it couples different multipoles.
    pub fn couples(&self) -> bool {
        self.oblateness != 0.0 || self.shape != Shape::Separable
    }

    /// The whole metric.
    pub fn geometry(&self) -> Geometry<'_> {
        self.spacetime.geometry()
    }

    /// The metric and its derivatives on the equator.
    pub fn at(&self, r: f64) -> Result<Gradient> {
        Ok(self.geometry().gradient(r, 0.0)?)
    }

    /// The horizon's surface gravity, h_rr′/(2 h_tr), which is Δ′/(4r₊) in Kerr.
    pub fn surface_gravity(&self) -> Result<f64> {
        let Gradient { value, by_r, .. } = self.at(self.horizon)?;
        Ok(by_r.rr / (2.0 * value.tr))
    }

    /// Why its slices cannot carry the field from the horizon to null infinity, if they cannot.
    pub fn flaw(&self) -> Result<Option<String>> {
        if self.shape != Shape::Separable {
            return self.angular_flaw();
        }
        let (horizon, far) = (self.inside(self.horizon)?, self.inside(FAR)?);
        let flat = [far.inertia / (FAR * FAR), far.stiffness, far.sphere]
            .iter()
            .all(|value| (value - 1.0).abs() < 1e-9);
        Ok(if horizon.shift <= 0.0 || horizon.inertia <= 0.0 {
            Some(
                "its coordinates do not cross the future horizon, where tt < 0 and tr > 0 are needed",
            )
        } else if !flat || far.shift.abs() > 1e-9 {
            Some("its tt, tr, rr and sphere do not tend to the flat -r^2, 0, r^2 and 1 at infinity")
        } else {
            None
        }.map(String::from))
    }

    /// The terms at radius `r` on slices of constant t.
    pub fn inside(&self, r: f64) -> Result<Terms> {
        let z = f64::from(self.shape != Shape::Separable);
        let (Gradient { value: h, by_r, .. }, u) = (self.geometry().gradient(r, z)?, 1.0 / r);
        Ok(Terms {
            inertia: -h.tt,
            shift: h.tr * u * u,
            stiffness: h.rr * u * u,
            drag: h.t_phi,
            twist: h.r_phi * u * u,
            sphere: h.sphere,
            axial: h.phi_phi,
            potential: u * (by_r.rr - 2.0 * u * h.rr),
        })
    }

    /// The terms at `u` = 1/r on the slices τ = t − h(r) that reach null infinity:
    ///
    /// ```text
    /// h′ = (h_tr + w)/h_rr − C² u²,        w² = h_tr² − h_tt h_rr on the axis
    /// ```
    ///
    /// The first part follows outgoing light along the axis; `lapse` is C².
    pub fn in_layer(&self, u: f64, lapse: f64) -> Result<Terms> {
        let r = (1.0 / u).min(FAR);
        let (terms, u) = (self.inside(r)?, 1.0 / r);
        let (root, f) = (self.null_root(&terms, u), terms.stiffness);
        let height = (terms.shift + root) / f - lapse * u * u;
        Ok(Terms {
            inertia: lapse * (2.0 * root - lapse * f * u * u) - self.oblateness,
            shift: lapse * f * u * u - root,
            drag: terms.drag - height * terms.twist * r * r,
            ..terms
        })
    }

    /// The terms at radius `r` on slices τ = t − h(r) with h′ = `slope`.
    pub(super) fn tilted(&self, r: f64, slope: f64) -> Result<Terms> {
        let terms = self.inside(r)?;
        Ok(Terms {
            inertia: terms.inertia + slope * (2.0 * terms.shift - slope * terms.stiffness) * r * r,
            shift: terms.shift - slope * terms.stiffness,
            drag: terms.drag - slope * terms.twist * r * r,
            ..terms
        })
    }

    /// dt/dr of outgoing light along the axis, times 1 − (1 − f)² for f = u² h_rr.
    pub(super) fn tamed_slowness(&self, r: f64) -> Result<f64> {
        let terms = self.inside(r)?;
        Ok((terms.shift + self.null_root(&terms, 1.0 / r)) * (2.0 - terms.stiffness))
    }

    /// What that lacks of light's dt/dr, times r².
    pub(super) fn taming(&self, r: f64) -> Result<f64> {
        // Further out, 1 − f would be lost in rounding.
        let r = r.min(FAR.sqrt());
        Ok(self.layer_slope(1.0 / r, 0.0)? * (r * (1.0 - self.inside(r)?.stiffness)).powi(2))
    }

    /// The h′ of [`RadialMetric::in_layer`].
    pub(super) fn layer_slope(&self, u: f64, lapse: f64) -> Result<f64> {
        let terms = self.inside(1.0 / u)?;
        Ok((terms.shift + self.null_root(&terms, u)) / terms.stiffness - lapse * u * u)
    }

    /// u² w, for the w of [`RadialMetric::in_layer`].
    fn null_root(&self, terms: &Terms, u: f64) -> f64 {
        (terms.shift.powi(2) + (terms.inertia + self.oblateness) * u * u * terms.stiffness).sqrt()
    }

    /// A radial `velocity` at radius `r`, as a share of that of light which goes the same way where
    /// it is slowest: along the axis, if the metric is separable.
    pub fn share_of_light(&self, r: f64, velocity: f64) -> Result<f64> {
        if self.shape != Shape::Separable {
            return self.largest_share_of_light(r, velocity);
        }
        let (terms, u) = (self.inside(r)?, 1.0 / r);
        let root = self.null_root(&terms, u);
        let inertia = (terms.inertia + self.oblateness) * u * u;
        Ok(velocity * inertia / (root.copysign(velocity) - terms.shift))
    }

    /// The time t that outgoing light takes along the axis from radius `from` to radius `to`.
    pub fn light_time(&self, from: f64, to: f64) -> Result<f64> {
        self.integrate(from, to, |r| {
            let terms = self.inside(r)?;
            Ok((terms.shift + self.null_root(&terms, 1.0 / r)) / terms.stiffness)
        })
    }

    /// ∫ dr/⟨h_rr⟩ from `r` to infinity, with the mean over the sphere: the static monopole of a unit
    /// charge inside that radius.
    pub fn static_field(&self, r: f64) -> Result<f64> {
        if r > 1e-8 * FAR {
            return Ok(1.0 / r);
        }
        let sphere = Rule::gauss(if self.shape == Shape::Separable { 1 } else { 6 });
        Ok(self.integrate(r, FAR, |r| Ok(1.0 / self.mean_stiffness(&sphere, r)?))? + 1.0 / FAR)
    }

    /// ∫ f dr, in panels of equal width in ln(r − r₊).
    pub(super) fn integrate(
        &self,
        from: f64,
        to: f64,
        f: impl Fn(f64) -> Result<f64>,
    ) -> Result<f64> {
        static RULE: LazyLock<Rule> = LazyLock::new(|| Rule::gauss(12));
        let (rule, [low, high]) = (&*RULE, [from, to].map(|r| (r - self.horizon).ln()));
        let panels = (high - low).abs().ceil().max(1.0);
        let (width, mut sum) = ((high - low) / panels, 0.0);
        for panel in 0..panels as usize {
            for (x, weight) in rule.nodes.iter().zip(&rule.weights) {
                let height = (low + width * (panel as f64 + 0.5 * (x + 1.0))).exp();
                sum += 0.5 * width * weight * height * f(self.horizon + height)?;
            }
        }
        Ok(sum)
    }
}
