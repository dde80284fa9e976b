//! `report.html`: one page with a run's results and plots, which needs no other file.
//!
//! The tables are streamed, so neither memory nor the page grows with the run. The page shows
//! nothing that depends on where or how fast the run went.

mod field;
mod graphs;
mod page;
mod particle;
mod results;

use crate::error::{Error, Result};
use crate::run::{CONFIG, REPORT, Summary, write_atomically};
use page::Page;
use std::path::Path;

/// Writes the report of the run in `folder`, whatever its status.
pub fn write(folder: &Path) -> Result<()> {
    let summary = Summary::read(folder)?;
    let path = folder.join(CONFIG);
    let text = std::fs::read_to_string(&path).map_err(|cause| Error::io("read", &path, cause))?;
    // As plain TOML, so that no plugin's code is loaded for a report.
    let config: toml::Table = text.parse().map_err(|cause| Error::io("read", &path, cause))?;
    let coupling = config.get("particle").and_then(|section| section.get("coupling")?.as_float());

    let findings = &summary.findings;
    let mut page = Page::new(&title(&config));
    page.paragraph("note", &parameters(&config));
    results::status(&mut page, &summary);
    results::tables(&mut page, findings);
    let energy_lost = particle::plots(&mut page, folder, findings, coupling.unwrap_or(0.0))?;
    field::plots(&mut page, folder, findings, energy_lost)?;
    results::convergence(&mut page, findings);
    page.section("Config");
    page.listing(&text);
    write_atomically(&folder.join(REPORT), page.finish(&summary.version))
}

/// Such as "bound orbit in kerr".
fn title(config: &toml::Table) -> String {
    let name = |section| config.get(section)?.get("name")?.as_str();
    let subject = name("orbit").map_or("pulse".into(), |orbit| format!("{orbit} orbit"));
    format!("backreact: {subject} in {}", name("spacetime").unwrap_or_default())
}

/// The numbers that set the physics, such as "spin = 0.5, p = 9.0, e = 0.2".
fn parameters(config: &toml::Table) -> String {
    let sections = ["spacetime", "orbit", "pulse", "particle"];
    let keys = sections.into_iter().filter_map(|name| config.get(name)?.as_table()).flatten();
    let numbers = keys.filter(|(_, value)| value.is_float() || value.is_integer());
    numbers.map(|(key, value)| format!("{key} = {value}")).collect::<Vec<_>>().join(", ")
}
