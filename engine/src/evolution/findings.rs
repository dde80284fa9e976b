//! The means, the error estimates and the warnings of a run.

use super::journal::Journal;
use super::setting::Setting;
use super::solver::State;
use crate::analysis::{Budget, Motion};
use crate::problem::Method;
use crate::records::{Ending, Errors, Findings, Grid};

/// The resolution that a solver is at.
pub fn grid(setting: &Setting, state: &State) -> Grid {
    let (resolution, mesh) = (state.full_resolution(), &state.resolution.mesh);
    let charge = setting.launch.as_ref().map(|launch| &launch.charge);
    Grid {
        l_max: resolution.l_max,
        degree: mesh.tube.map_or_else(|| mesh.degrees().max().unwrap_or(0), |tube| tube.degree),
        order: charge
            .filter(|charge| charge.method == Method::EffectiveSource)
            .map(|_| resolution.order),
        elements: mesh.degrees().count(),
        nodes: mesh.nodes(),
        layer_radius: mesh.layer_radius,
        step: state.stable_step,
        source_step: state.interval.unwrap_or(0.0),
        settle: resolution.settle,
    }
}

impl Journal {
    /// Adds what the run proper has found.
    pub(super) fn report(&self, setting: &Setting, findings: &mut Findings) {
        let (tolerance, verdict) = (setting.problem.tolerance, self.verdict);
        (findings.initial, findings.last) = (self.first, self.last);
        findings.grid = self.last_grid.clone().unwrap_or(findings.grid.clone());
        let Some(launch) = &setting.launch else {
            findings.errors.flux = Some(verdict.flux);
            return self.flag("flux", verdict.flux, setting, findings);
        };
        let scale = self.largest_force.max(verdict.scale);
        findings.force_modes = self.force_modes.iter().map(|size| size / scale).collect();
        findings.resonances = self.crossings.list();
        findings.deflection = self.departure.and_then(|departure| departure.deflection);

        // The trial saw the first orbit. Later ones are as much worse as their tails are.
        let [tail, forecast] = self.doubts();
        let growth = if setting.is_self_consistent() {
            (tail / verdict.tail_doubt.max(verdict.force)).max(1.0)
        } else {
            1.0
        };
        let force = verdict.force * growth + forecast;
        findings.errors = Errors { force: Some(force), rates: None, flux: None };
        if force > tolerance && forecast > 0.5 * force {
            findings.warnings.push(format!(
                "The force is good only to {force:.1e} of |F|, short of the tolerance {tolerance:.0e}: \
                 the puncture's forecast of the acceleration limits it. A smaller particle.coupling helps."
            ));
        } else {
            self.flag("force", force, setting, findings);
        }

        let motion = match (
            launch.free.is_held(),
            setting.is_self_consistent() || launch.free.is_pushed(),
        ) {
            (true, _) => Motion::Held,
            (false, true) => Motion::Pushed,
            (false, false) => Motion::Geodesic,
        };
        let (rates, flux) = (verdict.rates * growth + forecast, verdict.flux * growth);
        if setting.survey.has_means()
            && let Some(means) = self.history.means(
                &setting.background,
                setting.metric.geometry(),
                motion,
                Budget { tolerance, spent: [rates, flux] },
            )
        {
            (findings.rates, findings.flux) = (Some(means.rates), Some(means.flux));
            findings.errors.rates = Some(means.rates_error);
            findings.errors.flux = Some(means.flux_error);
            if force <= tolerance {
                self.flag("rates", rates, setting, findings);
            }
            self.flag("flux", flux, setting, findings);
            findings.warnings.extend(means.warning);
        }
        self.add_caveats(setting, findings);
    }

    /// Warns if the resolution leaves an `error` above the tolerance.
    fn flag(&self, quantity: &str, error: f64, setting: &Setting, findings: &mut Findings) {
        let tolerance = setting.problem.tolerance;
        if error > tolerance {
            let cause =
                match setting.is_resolution_fixed() || setting.problem.overrides.order.is_some() {
                    true => {
                        "the config fixes part of the resolution; \
                     leave out [grid] and source.order to let the tolerance choose"
                    }
                    false => "a finer resolution was out of reach, or did not help",
                };
            findings.warnings.push(format!(
                "The error of the {quantity}, {error:.1e}, misses the tolerance {tolerance:.0e}: \
                 {cause}."
            ));
        }
    }

    fn add_caveats(&self, setting: &Setting, findings: &mut Findings) {
        let mut warn =
            |applies: bool, text: String| findings.warnings.extend(applies.then_some(text));
        warn(
            self.verdict.vanishing,
            format!(
                "The force all but vanishes, so its errors are relative to {:.1e}.",
                self.verdict.scale
            ),
        );
        if let Some(launch) = &setting.launch
            && let Some(text) = launch.charge.puncture.acceleration_warning()
        {
            warn(
                launch.coupling > 0.0 || launch.free.is_held() || launch.free.is_pushed(),
                text.into(),
            );
        }
        warn(
            self.plunging,
            "The error estimates hold up to the separatrix; \
             in the plunge the force is less accurate."
                .into(),
        );
        if let Some(departure) = self.departure {
            let what = if departure.ending == Ending::Plunged { "ringdown" } else { "signal" };
            warn(
                departure.quiet > setting.problem.duration,
                format!(
                    "The {what} is cut short; run.duration = {:.0} would hold it all.",
                    departure.quiet.ceil()
                ),
            );
        }
    }
}
