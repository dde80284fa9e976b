//! The parts of the report that come from `summary.json`.

use super::page::{Page, Table};
use crate::plot::{Axis, Plot};
use crate::records::{Findings, TrajectoryRow};
use crate::run::{Status, Summary};
use serde_json::{Value, json};

/// What stands for a value that does not exist.
const NONE: &str = "–";

/// Adds how the run ended, and its warnings.
pub(super) fn status(page: &mut Page, summary: &Summary) {
    let style = match summary.status {
        Status::Failed => "bad",
        Status::Interrupted => "warning",
        _ => "good",
    };
    page.paragraph(style, &format!("{}: {}", summary.status, summary.reason));
    for warning in &summary.findings.warnings {
        page.paragraph("warning", warning);
    }
}

/// Adds the means, their errors, the ends of the orbit and the resolution.
pub(super) fn tables(page: &mut Page, findings: &Findings) {
    let errors = findings.errors;
    let errors = [
        ("force, against |F|", errors.force),
        ("mean losses", errors.rates),
        (if findings.flux.is_some() { "mean fluxes" } else { "fluxes" }, errors.flux),
        ("waveform, against its largest mode", errors.waveform),
        ("phase, in radians", errors.phase),
    ];
    let errors = errors.into_iter().filter(|(_, error)| error.is_some());
    let errors = errors.map(|(name, error)| vec![name.into(), scientific(error, 1)]);
    let crossings = findings.resonances.iter().map(|crossing| {
        vec![crossing.ratio.clone(), format!("{:.1}", crossing.t), format!("{:.3}", crossing.phase)]
    });
    let deflection =
        findings.deflection.map(|angle| vec!["deflection".into(), format!("{angle:.8}")]);
    let grid = json!(findings.grid);
    let grid = grid.as_object().into_iter().flatten();
    let grid = grid.map(|(name, value)| vec![name.clone(), short(value)]);
    let table = |caption, columns, rows| Table { caption, columns, rows };
    page.section("Results");
    page.tables(&[
        table(
            "Means per unit time, per q²",
            &["energy", "angular momentum", "Carter constant × m"],
            means(findings),
        ),
        table("Error estimates", &["size"], errors.collect()),
        table("Resonances crossed", &["t", "phase"], crossings.collect()),
        table("Scattering", &["radians"], deflection.into_iter().collect()),
        table("Orbit", &["start", "end"], ends(findings)),
        table("Resolution", &[""], grid.collect()),
    ]);
}

/// Adds the fall of the force's multipoles.
pub(super) fn convergence(page: &mut Page, findings: &Findings) {
    let sizes = || (0..).zip(&findings.force_modes).filter(|(_, size)| **size > 0.0);
    let modes = || sizes().map(|(l, size)| [f64::from(l), *size]);
    let ends = modes().take(1).chain(modes().last());
    let error = ends.filter_map(|[l, _]| Some([l, findings.errors.force?]));
    let plot =
        Plot::new("Multipoles of the force", Axis::linear("l"), Axis::log("largest size / |F|"))
            .line("", modes())
            .markers("mode l", modes())
            .same_colour()
            .dashed("estimated error of the force", error);
    let note = "The l-modes of the regular force should fall as a power of l. Those beyond the \
                last one shown are summed from a fit.";
    page.plots("Convergence", note, [plot].into_iter());
}

fn means(findings: &Findings) -> Vec<Vec<String>> {
    let row = |name: &str, values: [Option<f64>; 3], digits| {
        [name.into()].into_iter().chain(values.map(|value| scientific(value, digits))).collect()
    };
    let mut rows = Vec::new();
    let Findings { rates, flux, .. } = *findings;
    if let Some(rates) = rates {
        let losses = [Some(rates.energy), Some(rates.angular_momentum), rates.carter];
        rows.push(row("loss, from the local force", losses, 7));
    }
    if let Some(flux) = flux {
        let infinity = [flux.energy_infinity, flux.angular_momentum_infinity];
        let horizon = [flux.energy_horizon, flux.angular_momentum_horizon];
        let total = [0, 1].map(|i| infinity[i] + horizon[i]);
        for (name, [energy, momentum]) in [
            ("flux, total", total),
            ("flux to infinity", infinity),
            ("flux into the horizon", horizon),
        ] {
            rows.push(row(name, [Some(energy), Some(momentum), None], 7));
        }
        if let Some(rates) = rates {
            let excess = [rates.energy - total[0], rates.angular_momentum - total[1]];
            rows.push(row("loss − total flux", [Some(excess[0]), Some(excess[1]), None], 1));
        }
    }
    rows
}

fn ends(findings: &Findings) -> Vec<Vec<String>> {
    let (Some(first), Some(last)) = (findings.initial, findings.last) else { return Vec::new() };
    let values = |row: TrajectoryRow| {
        let TrajectoryRow { t, r, p, e, x, energy, angular_momentum, carter, mass, .. } = row;
        [Some(t), Some(r), p, e, x, Some(energy), Some(angular_momentum), carter, Some(mass)]
            .map(|value| value.map_or(NONE.into(), |value| format!("{value:.8}")))
    };
    let names = ["t", "r", "p", "e", "x", "energy", "angular momentum", "Carter constant", "mass"];
    let pairs = values(first).into_iter().zip(values(last));
    names
        .into_iter()
        .zip(pairs)
        .map(|(name, (first, last))| vec![name.into(), first, last])
        .collect()
}

fn scientific(value: Option<f64>, digits: usize) -> String {
    value.map_or(NONE.into(), |value| format!("{value:.digits$e}"))
}

fn short(value: &Value) -> String {
    value.as_f64().map_or(NONE.into(), |number| ((number * 1e5).round() / 1e5).to_string())
}
