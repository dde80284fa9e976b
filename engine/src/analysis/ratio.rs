//! A resonance between the radial and the polar motion.

use crate::error::Error;
use backreact_geodesics::{Background, BoundOrbit, Elements, Frequencies, Phases, bisect};
use serde::{Deserialize, Serialize};
use std::f64::consts::TAU;
use std::fmt;
use std::str::FromStr;

/// The largest number in a ratio.
const MAX_TERM: u32 = 20;

/// Ω_r : Ω_θ, in lowest terms.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Ratio {
    radial: u32,
    polar: u32,
}

impl Ratio {
    /// The low-order resonances, in the order in which an inspiral meets them.
    pub const LOW_ORDER: [Self; 7] = [
        Self { radial: 4, polar: 5 },
        Self { radial: 3, polar: 4 },
        Self { radial: 2, polar: 3 },
        Self { radial: 3, polar: 5 },
        Self { radial: 1, polar: 2 },
        Self { radial: 2, polar: 5 },
        Self { radial: 1, polar: 3 },
    ];

    /// n and k of the resonant phase χ = n q_r − k q_θ. They are the smallest for which k is even,
    /// since reflection in the equator leaves the force no odd polar harmonics.
    pub fn harmonics(self) -> [f64; 2] {
        let factor = 1 + self.radial % 2;
        [self.polar, self.radial].map(|term| f64::from(factor * term))
    }

    /// χ, in [0, 2π).
    pub fn phase(self, phases: Phases) -> f64 {
        let [n, k] = self.harmonics();
        // A tiny negative angle rounds to 2π the first time.
        (n * phases.radial - k * phases.polar).rem_euclid(TAU) % TAU
    }

    /// The mean of dχ/dt, which is positive before the crossing.
    pub fn detuning(self, frequencies: Frequencies) -> f64 {
        let [n, k] = self.harmonics();
        n * frequencies.radial - k * frequencies.polar
    }

    /// The key at fault and the reason, if orbits of this e and x have no resonances at all.
    pub fn obstacle(
        background: &Background,
        e: f64,
        x: f64,
    ) -> Option<(&'static str, &'static str)> {
        if !background.is_integrable() {
            Some((
                "spacetime.name",
                "geodesics do not separate here, so they have no angle variables and no Carter constant",
            ))
        } else if !background.rotates() {
            Some((
                "spacetime.spin",
                "without spin the force does not depend on the polar phase, so nothing resonates; give the hole a spin",
            ))
        } else if e == 0.0 {
            Some((
                "orbit.e",
                "a circular orbit has no radial motion to resonate; give it an eccentricity",
            ))
        } else if x.abs() == 1.0 {
            Some((
                "orbit.x",
                "an equatorial orbit has no polar motion to resonate; give it an x between -1 and 1",
            ))
        } else {
            None
        }
    }

    /// The p at which orbits of this e and x are resonant; `None` if there is none.
    pub fn locate(self, background: &Background, e: f64, x: f64) -> Option<f64> {
        let separatrix = background.separatrix(e, x)?;
        let before = |p| {
            let orbit = BoundOrbit::reference(background, Elements { p, e, x });
            orbit.is_ok_and(|orbit| self.detuning(orbit.frequencies) > 0.0)
        };
        let (near, far) = (separatrix * (1.0 + 1e-9), separatrix * 1e3);
        (before(far) && !before(near)).then(|| bisect(far, near, before))
    }
}

impl fmt::Display for Ratio {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.pad(&format!("{}:{}", self.radial, self.polar))
    }
}

impl FromStr for Ratio {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self, Error> {
        let term = |part: &str| part.trim().parse().ok().filter(|n| (1..=MAX_TERM).contains(n));
        let terms = text.split_once([':', '/']).and_then(|(a, b)| term(a).zip(term(b)));
        let Some((radial, polar)) = terms else {
            return Err(Error::bad_input(format!(
                "a ratio is two whole numbers from 1 to {MAX_TERM}, radial frequency first, as in 2:3"
            )));
        };
        let common = (1..=radial).rfind(|d| radial % d == 0 && polar % d == 0).unwrap_or(1);
        Ok(Self { radial: radial / common, polar: polar / common })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_ratio_is_read_in_lowest_terms() {
        assert_eq!(" 4 : 6".parse::<Ratio>().unwrap().to_string(), "2:3");
        assert_eq!("1/2".parse::<Ratio>().unwrap().harmonics(), [4.0, 2.0]);
        assert!(["2", "0:3", "-2:3", "2:3:4", "2.5:3"].iter().all(|t| t.parse::<Ratio>().is_err()));
    }

    #[test]
    fn the_resonance_lies_where_the_reference_has_it() {
        let kerr = backreact_builtin::registry().spacetime("kerr", &[("spin", 0.9)]).unwrap();
        let background = Background::new(kerr.geometry()).unwrap();
        let locate = |ratio: &str| ratio.parse::<Ratio>().unwrap().locate(&background, 0.5, 0.5);
        assert!((locate("2:3").unwrap() - 7.849871381337).abs() < 1e-10);
        assert_eq!(locate("3:2"), None);
    }
}
