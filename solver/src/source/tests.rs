//! The projection of the source, against known multipoles and Gauss's law.

use super::effective::EffectiveSource;
use super::sphere::{Sphere, SphereGrid};
use crate::field::{Harmonics, Layout, Mesh, RadialMetric, Tube, WALL_COLUMNS, Wall};
use crate::particle::{LawOfMotion, Particle};
use crate::puncture::{PunctureBuilder, PunctureKind};
use backreact_math::series::{MAX_TERMS, Series};
use backreact_math::simd::{LANES, Lanes, Portable};
use std::f64::consts::PI;

const HARMONICS: Harmonics = Harmonics { l_max: 12, m_prime_max: 3, equatorial: false };

/// The projection of `f`(α, β) on harmonic `k` of multipole `l`.
fn projection(grid: SphereGrid, f: impl Fn(f64, f64) -> f64) -> impl Fn(usize, usize) -> f64 {
    let sphere = Sphere::new(grid, HARMONICS);
    let mut table = vec![Lanes::ZERO; HARMONICS.total(0) + HARMONICS.total(1)];
    let mut fourier = vec![Lanes::ZERO; sphere.fourier_length(1)];
    for band in 0..grid.all_bands() {
        let pack = |angles: &[[f64; 2]; LANES]| Lanes(angles.map(|[alpha, beta]| f(alpha, beta)));
        let values: Vec<Lanes> = sphere.directions(band).as_chunks().0.iter().map(pack).collect();
        sphere.sum_over_beta(Portable, &values, 0, 1, &mut fourier);
        sphere.sum_over_alpha(Portable, band, &fourier, 1, &mut table);
    }
    move |l, k| table[l % 2 * HARMONICS.total(0) + HARMONICS.offset(l) + k].0[0]
}

#[test]
fn a_coulomb_field_just_off_the_sphere_has_its_multipoles() {
    for h in [0.7, 0.95, 0.998] {
        let near_bands = SphereGrid::near_bands_for(1.0 - h);
        let coulomb = |alpha: f64, _| (1.0 + h * h - 2.0 * h * alpha.cos()).powf(-0.5);
        let found = projection(SphereGrid { angles: 48, near_bands, azimuths: 12 }, coulomb);
        for l in 0..=HARMONICS.l_max {
            let exact = h.powi(l as i32) * (4.0 * PI / (2 * l + 1) as f64).sqrt();
            assert!(
                (found(l, 0) - exact).abs() < 1e-8,
                "h = {h}, l = {l}: {}",
                found(l, 0) - exact
            );
        }
    }
}

#[test]
fn one_harmonic_is_found_in_its_own_place_alone() {
    // This is −√(8π/15) Y₂₁(α, 0) sin β, whose square integrates to half of that of Y₂₁.
    let harmonic = |alpha: f64, beta: f64| alpha.sin() * alpha.cos() * beta.sin();
    let found = projection(SphereGrid { angles: 48, near_bands: 0, azimuths: 12 }, harmonic);
    for l in 0..=HARMONICS.l_max {
        for k in 0..HARMONICS.count(l) {
            let is_own = l == 2 && HARMONICS.describe(k) == (1, true);
            let exact = if is_own { -0.5 * (8.0 * PI / 15.0).sqrt() } else { 0.0 };
            assert!((found(l, k) - exact).abs() < 1e-12, "l = {l}, k = {k}");
        }
    }
}

/// What the puncture sends through the walls, less its source between them, is its charge dτ/dt.
#[test]
fn the_source_and_the_walls_of_a_static_puncture_obey_gauss_law() {
    let (registry, r0) = (backreact_builtin::registry(), 8.0);
    let spacetime = registry.spacetime("schwarzschild", &[]).unwrap();
    let orbit = registry.orbit("static", &[("r", r0)], &spacetime).unwrap();
    let (particle, no_force) =
        (Particle::from_start(&orbit.start().unwrap(), 0.0), [Series::constant(0.0, 1); 4]);
    let mut motion = LawOfMotion::new(&spacetime, &orbit).unwrap();
    let worldline = motion.expand(0.0, &particle, &no_force, MAX_TERMS).unwrap().worldline;

    let tube = Tube { width: 0.35, closing: 0.6, elements: 1, degree: 12 };
    let mesh = Mesh {
        horizon: 2.0,
        inner: vec![4],
        tube: Some(tube),
        outer: vec![4],
        wavelength: 100.0,
        anchor: None,
        layer_radius: 16.0,
        exterior: None,
        nearest: None,
        lapse: 100.0,
        layer: vec![(4, 1.0)],
    };
    let width = mesh.half_width(r0).unwrap();
    let metric = RadialMetric::new(&spacetime, 2.0, Some(0.0)).unwrap();
    let layout = Layout::new(mesh, HARMONICS, &metric);
    let strategy = registry.strategy("analytic", &[]).unwrap();
    let window = registry.window("top-hat", &[]).unwrap();
    let builder = PunctureBuilder::new(PunctureKind::Series, 4, &strategy).unwrap();
    let grid = SphereGrid { angles: 48, near_bands: 0, azimuths: 12 };
    let source = EffectiveSource::new(builder, &strategy, &window, grid, &layout, tube).unwrap();
    source.prepare(&metric, &worldline).unwrap();
    (0..source.bands()).for_each(|band| source.sample(&metric, band));
    let harmonics = HARMONICS.total(0) + HARMONICS.total(1);
    let mut table = vec![Lanes::ZERO; harmonics * layout.column_vectors()];
    source.gather(&mut table).unwrap();

    let monopole = |column: usize| table[column / LANES].0[column % LANES];
    let nodes = &layout.elements[layout.tube.start].rule.nodes;
    let radius = |i: usize| match i.checked_sub(tube.degree) {
        None => r0 + 0.5 * width * (nodes[i] - 1.0),
        Some(i) => r0 + 0.5 * width * (nodes[i] + 1.0),
    };
    let inside: f64 = (0..tube.nodes()).map(|i| radius(i) * monopole(i)).sum();
    // Δ ∂_r Φ, from ψ = rΦ and its flux Δ ∂_r ψ/r².
    let through = |wall: usize, r: f64| {
        let column = |what: Wall| monopole(tube.nodes() + wall * WALL_COLUMNS + what as usize);
        r * column(Wall::Flux) - (1.0 - 2.0 / r) * column(Wall::Value)
    };
    let charge = (inside - through(1, r0 + width) + through(0, r0 - width)) / (4.0 * PI).sqrt();
    assert!((charge - (1.0 - 2.0 / r0).sqrt()).abs() < 1e-8, "{charge}");
}
