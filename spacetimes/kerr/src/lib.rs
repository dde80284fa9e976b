//! The Schwarzschild, Kerr and Kerr–Newman black holes, of unit mass, in ingoing coordinates.

use backreact_plugin::{Error, Metric, Parameter, Plugin, Real, Setup, Spacetime, Table};
use std::ffi::CStr;

/// The plugins of this crate.
pub const PLUGINS: &[Table] = &[
    Table::spacetime::<Kerr>(),
    Table::spacetime::<Schwarzschild>(),
    Table::spacetime::<KerrNewman>(),
];

const SPIN: Parameter = Parameter::new(c"spin", c"angular momentum over mass squared, a/M")
    .alias(c"a")
    .above(-1.0)
    .below(1.0);

/// Kerr–Newman with t = v − r. For Σ = r² + a²z², μ = 2r − Q² and Δ = r² + a² − μ,
///
/// ```text
/// Σ g⁻¹ = −(Σ + μ) ∂_t² + 2μ ∂_t ∂_r + Δ ∂_r² + 2a ∂_r ∂_φ + (unit sphere)
/// ```
fn kerr_newman<T: Real>(spin: f64, charge: f64, r: T, z: T) -> Metric<T> {
    let (r_squared, mu) = (r * r, r * 2.0 - charge * charge);
    let sigma = r_squared + z * z * (spin * spin);
    let mut metric = Metric::diagonal(-(sigma + mu), r_squared - mu + spin * spin, sigma);
    metric.tr = mu;
    metric.r_phi = T::constant(spin);
    metric
}

struct Schwarzschild;

impl Plugin for Schwarzschild {
    const NAME: &'static CStr = c"schwarzschild";
    const SUMMARY: &'static CStr = c"A black hole without spin";
    fn new(_: &Setup) -> Result<Self, Error> {
        Ok(Self)
    }
}

impl Spacetime for Schwarzschild {
    fn metric<T: Real>(&self, r: T, z: T) -> Metric<T> {
        kerr_newman(0.0, 0.0, r, z)
    }
}

struct Kerr {
    spin: f64,
}

impl Plugin for Kerr {
    const NAME: &'static CStr = c"kerr";
    const SUMMARY: &'static CStr = c"A spinning black hole";
    const PARAMETERS: &'static [Parameter] = &[SPIN.or(0.0)];
    fn new(setup: &Setup) -> Result<Self, Error> {
        let [spin] = setup.values()?;
        Ok(Self { spin })
    }
}

impl Spacetime for Kerr {
    fn metric<T: Real>(&self, r: T, z: T) -> Metric<T> {
        kerr_newman(self.spin, 0.0, r, z)
    }
}

struct KerrNewman {
    spin: f64,
    charge: f64,
}

impl Plugin for KerrNewman {
    const NAME: &'static CStr = c"kerr-newman";
    const SUMMARY: &'static CStr =
        c"A spinning black hole with electric charge; the particle has none";
    const PARAMETERS: &'static [Parameter] = &[
        SPIN.or(0.0),
        Parameter::new(c"charge", c"electric charge over mass, Q/M").or(0.0).above(-1.0).below(1.0),
    ];
    fn new(setup: &Setup) -> Result<Self, Error> {
        let [spin, charge] = setup.values()?;
        let largest = (1.0 - spin * spin).sqrt();
        if charge.abs() >= largest {
            let message = format!(
                "a horizon needs spin^2 + charge^2 < 1, so with spin {spin} keep |charge| below {largest:.6}"
            );
            return Err(Error::in_parameter("charge", message));
        }
        Ok(Self { spin, charge })
    }
}

impl Spacetime for KerrNewman {
    fn metric<T: Real>(&self, r: T, z: T) -> Metric<T> {
        kerr_newman(self.spin, self.charge, r, z)
    }
}
