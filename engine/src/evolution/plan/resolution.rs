//! From a wanted number of digits to a resolution.
//!
//! The first guess is fitted to convergence studies. It does not have to be right, because
//! every run measures its errors against a [`coarser`] companion.

use super::blend::Turnings;
use super::checked::CheckedProblem;
use super::companion::coarser;
use super::elements::{Demand, MIN_DEGREE};
use super::first_guess::FirstGuess;
use super::free_waves::FreeWaves;
use super::level::Level;
use super::light;
use super::scales::{Layer, OrbitScales};
use crate::error::{Error, Result};
use crate::evolution::tuning::mesh::LAST_REGRID;
use crate::evolution::tuning::settling::EARLY_DIGITS;
use crate::evolution::tuning::timing::{COURANT, KNOT_SLACK, RENEWAL};
use backreact_math::simd::LANES;
use backreact_solver::coupled::Resolutions;
use backreact_solver::field::{HORIZON_SHARE, Mesh, Shape, Tube};
use backreact_solver::resolution::Resolution;
use backreact_solver::source::{EVOLVED_ORDER, SphereGrid};
use backreact_solver::tail::TailFit;

/// The longest settling that is begun, in M. It takes hours.
const LONGEST_SETTLING: f64 = 1e7;

/// `main`, and its companion.
pub fn with_companion(checked: &CheckedProblem, main: Resolution) -> Resolutions {
    Resolutions { companion: coarser(&main, checked), main }
}

/// What to go on with, now that the orbit has become that of `scales`; `None` for no change.
///
/// The layer and the tube stay, and so do the multipoles in a plunge, which is over before new
/// ones could settle. There the high orders are given up for good once they no longer help.
pub fn adapted(
    present: &Resolution,
    checked: &CheckedProblem,
    scales: &OrbitScales,
    level: Level,
    orders_help: bool,
) -> Result<Option<Resolution>> {
    let (fresh, plunging) = (choose(checked, scales, level)?, scales.plunging);
    let mut next = Resolution { settle: present.settle, blend: present.blend, ..fresh };
    if plunging || next.l_max <= present.l_max {
        next.tail = TailFit { last: present.tail.last, ..next.tail };
        next.l_max = present.l_max;
        next.m_prime_max = next.m_prime_max.min(present.l_max);
    }
    if plunging && !(orders_help && present.order > EVOLVED_ORDER) {
        // The multipoles no longer fall as the fit assumes, and more terms would magnify that.
        next.order = next.order.min(EVOLVED_ORDER);
        next.tail = TailFit { first: next.order / 2, terms: 1, spare: 0, ..next.tail };
    }
    let same = next.tail == present.tail
        && next.m_prime_max <= present.m_prime_max
        && next.sphere.near_bands == present.sphere.near_bands
        && next.courant == present.courant
        && next.longest_step > KNOT_SLACK * present.longest_step
        && next.knot_angle > KNOT_SLACK * present.knot_angle
        && next.mesh.anchor == present.mesh.anchor
        && next.mesh.degrees().eq(present.mesh.degrees());
    Ok((!same).then_some(next))
}

/// The resolution for `level` on the orbit of `scales`, with the config's overrides.
pub fn choose(checked: &CheckedProblem, scales: &OrbitScales, level: Level) -> Result<Resolution> {
    let plunging = scales.plunging;
    let overrides = checked.problem.overrides;
    let charge = checked.problem.charge.as_ref();
    let guess = FirstGuess::new(checked, scales, level)?;
    let pulse = checked.pulse();
    // No multipoles can be added in a fall, so those of its end are there from the start.
    let wanted = if plunging {
        FirstGuess::new(checked, &checked.scales, level)?.l_max()
    } else {
        guess.l_max()
    };
    let l_max = overrides.l_max.unwrap_or(wanted).max(pulse.map_or(0, |pulse| pulse.l));
    let tail = guess.tail(l_max);

    let (Layer { radius: layer_radius, lapse }, exterior) = checked.slicing().choose()?;
    let mut mesh = Mesh {
        horizon: checked.metric().horizon,
        inner: vec![MIN_DEGREE; usize::from(charge.is_some())],
        tube: charge.map(|charge| Tube {
            width: charge.window_width,
            closing: HORIZON_SHARE,
            elements: 1,
            degree: MIN_DEGREE,
        }),
        outer: vec![MIN_DEGREE],
        wavelength: 1.0 / scales.frequency.max(1e-3 / scales.r_max),
        layer_radius,
        lapse,
        anchor: (plunging && exterior.is_none()).then_some(scales.r_min),
        layer: Vec::new(),
        exterior,
        nearest: None,
    };
    // The tube stays as it is for the whole run, so the first orbit decides.
    light::narrow_tube(checked.metric(), &checked.scales, checked.plunge().as_ref(), &mut mesh)?;
    let detour = match (exterior, scales.longest_settling) {
        (None, None) => checked.slicing().detour(Layer { radius: layer_radius, lapse }),
        _ => 0.0,
    };
    let settle = charge.map_or(0.0, |_| overrides.settle.unwrap_or(guess.settle() + detour));
    let times = [settle, settle * guess.blend(settle)];
    let [settle, blend] = Turnings::of(checked).map_or(times, |turnings| turnings.fit(times));
    let demand = Demand {
        geometry: checked.metric().geometry(),
        scales,
        error: guess.element_error(),
        latest: if charge.is_some() { settle } else { (3.0 * checked.problem.duration).min(1e5) },
        inner_horizon: guess.inner_horizon(),
        horizon_degrees: guess.horizon_degrees(),
        is_separable: checked.metric().shape == Shape::Separable,
        l_max: tail.last,
        harmonic_ratio: guess.harmonic_ratio(),
        echo_ratio: guess.echo_ratio(),
        echo_gain: guess.echo_gain(layer_radius),
        free_waves: FreeWaves::of(checked.metric(), scales, &mesh, tail)?,
        tube_degree: overrides.degree.unwrap_or(guess.degree()),
        tube_is_fixed: overrides.degree.is_some(),
        window_degree: guess.window_degree(),
    };
    demand.plan(&mut mesh);
    if !plunging
        && exterior.is_none()
        && !light::is_slower_than_light(checked.metric(), scales, &mesh)?
    {
        mesh.anchor = Some(scales.r_min);
        demand.plan(&mut mesh);
    }

    let m_prime_max = if guess.point_source { 1 } else { guess.m_prime_max() };
    // The last mesh of a plunge lasts until the tube is dropped.
    let is_last = plunging && scales.r_min < LAST_REGRID * mesh.horizon;
    let radius = if is_last {
        (1.0 + guess.sliver()) * mesh.horizon
    } else {
        0.9 * scales.r_min.max(1.15 * mesh.horizon)
    };
    let wall = mesh.half_width(radius).map_or(1.0, |width| width / radius);

    Ok(Resolution {
        mesh,
        l_max,
        m_prime_max: m_prime_max.min(l_max),
        order: guess.order,
        sphere: SphereGrid {
            angles: LANES * guess.bands(l_max),
            near_bands: SphereGrid::near_bands_for(wall / scales.lorentz_factor()),
            azimuths: 2 * m_prime_max + 6,
        },
        tail,
        knot_angle: guess.knot_angle(),
        source_step: overrides.source_step,
        renewal: RENEWAL,
        longest_step: guess.longest_step(),
        ringdown_step: guess.ringdown_step(),
        courant: overrides.courant.unwrap_or(COURANT / level.steps),
        settle,
        blend,
        high_settle: guess.high_settle() + detour,
        caution: 1.0,
        doubt: 1.0,
        sliver: guess.sliver(),
        early: None,
        calms: scales.escape.is_none(),
    })
}

/// The resolution with which a field begins. For most of the time that it settles, a coarser mesh will do.
pub fn first(checked: &CheckedProblem, level: Level) -> Result<Resolution> {
    let (plan, scales) = (&checked.first_plan, &checked.scales);
    let whole = choose(checked, plan, level)?;
    let Some(setup) = checked.particle().filter(|_| !checked.is_resolution_fixed()) else {
        return Ok(whole);
    };
    if scales.is_fall() {
        return Ok(Resolution { high_settle: whole.settle, ..whole });
    }
    let Some(escape) = scales.escape else {
        let digits = (level.digits - EARLY_DIGITS[0]).max(EARLY_DIGITS[1]);
        let rough = Level { digits, first_digits: digits, multipoles: 1.0, ..level };
        let early = Box::new(choose(checked, plan, rough)?);
        return Ok(Resolution { early: Some((early, whole.high_settle)), ..whole });
    };
    // Until the particle has come near, no element need carry the waves of its periapsis.
    let far =
        OrbitScales { r_min: escape, frequency: plan.frequency * plan.r_min / escape, ..*plan };
    let Resolution { mesh, longest_step, .. } =
        choose(checked, &far, Level { multipoles: 1.0, ..level })?;
    let particle = setup.prescribed.clone().propagate(0.0, &setup.particle, -escape)?;
    let is_coming = setup.free.velocity(&particle)?.radial < 0.0;
    let mesh = Mesh { nearest: is_coming.then_some(escape.min(particle.r)), ..mesh };
    let early = Box::new(Resolution { mesh, longest_step, ..whole.clone() });
    Ok(Resolution { early: Some((early, escape)), ..whole })
}

/// Refuses an orbit so wide that its run would never get to t = 0.
pub fn check_settling(checked: &CheckedProblem) -> Result<()> {
    let settle = FirstGuess::new(checked, &checked.scales, checked.level())?.settle();
    if settle <= LONGEST_SETTLING {
        return Ok(());
    }
    let message = format!(
        "this orbit reaches r = {:.3e}, where the field takes {settle:.1e} M to settle; the limit is \
         {LONGEST_SETTLING:.0e} M, so choose a smaller orbit or a looser run.tolerance; for one passage of an orbit that is \
         all but parabolic, use orbit.name = \"state\" with an energy of one",
        checked.scales.r_max
    );
    Err(Error::refused("orbit", message))
}
