//! Every choice that the accuracy of a solver depends on.

use crate::field::{Exterior, Harmonics, Mesh};
use crate::source::SphereGrid;
use crate::tail::TailFit;
use crate::tuning::start::CALMING;
use serde::{Deserialize, Serialize};

/// The start leaves a tail that falls as t^−(2l + 2) in the force, so only the multipoles up to this
/// one settle for long. Three would do for that, but four are in the usual waveform, whose first row is early.
pub const LOW_L: usize = 4;

/// Every choice that the accuracy depends on.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Resolution {
    /// The radial elements.
    pub mesh: Mesh,
    /// The highest multipole.
    pub l_max: usize,
    /// The highest m′ of the source about the particle.
    pub m_prime_max: usize,
    /// The order of the puncture.
    pub order: usize,
    /// The quadrature of the source.
    pub sphere: SphereGrid,
    /// How the multipoles are summed.
    pub tail: TailFit,
    /// The angle through which the particle moves between knots.
    pub knot_angle: f64,
    /// A fixed time between knots, which overrides `knot_angle`.
    pub source_step: Option<f64>,
    /// The γ of the field's multistep formula. A smaller one has a larger error, and a longer stable step.
    pub renewal: f64,
    /// The longest time step that is accurate enough where the orbit turns fastest.
    pub longest_step: f64,
    /// The same once the particle is gone, when no force needs the high harmonics.
    pub ringdown_step: f64,
    /// The time step as a share of the longest stable one.
    pub courant: f64,
    /// How long the field settles before t = 0.
    pub settle: f64,
    /// The first part of that time, over which the shell turns into the particle.
    pub blend: f64,
    /// How long the multipoles above [`LOW_L`] need to settle.
    pub high_settle: f64,
    /// The factor by which the forecast is smoother than its stability demands.
    pub caution: f64,
    /// The same, where it is a force that does not converge that makes it smooth.
    pub doubt: f64,
    /// The tube is dropped when the particle is this share of the horizon's radius from it.
    pub sliver: f64,
    /// A coarser one with the same walls and the same layer, for the early part of the settling, and how long the
    /// field must settle once it has left that.
    pub early: Option<(Box<Self>, f64)>,
    /// Whether the kick of leaving it is damped. That distorts the field for a while, and an unbound particle would
    /// keep up with the waves of that.
    pub calms: bool,
}

/// One part of the settling.
#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct Stage {
    /// How long before the field has settled it begins.
    pub lead: f64,
    pub resolution: Resolution,
    /// Whether only the multipoles up to [`LOW_L`] have a source.
    pub is_low: bool,
}

impl Resolution {
    pub(crate) fn harmonics(&self, equatorial: bool) -> Harmonics {
        Harmonics { l_max: self.l_max, m_prime_max: self.m_prime_max, equatorial }
    }

    /// The parts of the settling, in their order. The last has this resolution.
    ///
    /// With spin the low multipoles drive the next two, which are therefore evolved too, though without a source.
    /// To couple them later is a kick, whose short waves must be damped.
    pub(crate) fn stages(&self) -> Vec<Stage> {
        let is_staged = self.l_max > 2 * LOW_L && self.high_settle < 0.6 * self.settle;
        let joining = if is_staged { self.high_settle } else { self.settle };
        let early = self.early.as_ref().map(|(early, time)| (early, time + 2.0 * CALMING[1]));
        let early = early.filter(|(_, time)| {
            *time < 0.8 * self.settle && (is_staged || *time < self.high_settle)
        });
        let refining = early.map_or(self.settle, |(_, time)| time);
        let stage = |lead: f64| {
            let (own, is_low) = (
                early.filter(|_| lead > refining).map_or(self, |(early, _)| early),
                lead > joining,
            );
            let own = Self { settle: self.settle, blend: self.blend, early: None, ..own.clone() };
            // The damping after the early mesh takes care of that kick.
            let driven = if lead > refining && refining > joining {
                0
            } else {
                (self.l_max - self.tail.last).min(2)
            };
            Stage { lead, resolution: if is_low { own.up_to(LOW_L + driven) } else { own }, is_low }
        };
        let mut leads = vec![self.settle, joining.max(refining), joining.min(refining)];
        leads.dedup();
        leads.into_iter().map(stage).collect()
    }

    /// The same with a cheaper source, and no multipoles above `l_max`.
    fn up_to(&self, l_max: usize) -> Self {
        // Fewer azimuths than the source has harmonics will do, as long as none aliases to a kept one.
        let azimuths = 2 * (self.sphere.azimuths / 4 + 3);
        Self {
            l_max,
            m_prime_max: LOW_L.min(self.m_prime_max),
            sphere: SphereGrid { azimuths, ..self.sphere },
            tail: TailFit { last: LOW_L, terms: 0, ..self.tail },
            knot_angle: 1.5 * self.knot_angle,
            ..self.clone()
        }
    }

    /// About the work of one M. The vectors are padded by about two values of m, and fewer nodes allow longer steps.
    pub(crate) fn cost(&self) -> f64 {
        ((self.l_max + 2) * self.mesh.nodes()).pow(2) as f64
    }

    /// The same, for the field alone, once the particle has reached `r0`.
    pub(crate) fn without_tube(&self, r0: f64) -> Self {
        let last_wall = Some(self.mesh.wall(r0).at);
        let exterior = self.mesh.exterior.map(|exterior| Exterior { last_wall, ..exterior });
        let mesh = Mesh { inner: Vec::new(), tube: None, exterior, ..self.mesh.clone() };
        Self { mesh, longest_step: self.ringdown_step, ..self.clone() }
    }
}
