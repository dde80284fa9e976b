//! How many radial elements there are, and of what degree.
//!
//! On an edge, the error that an element of degree p and half-width J causes is about p²/J times
//! the square of the solution's first missing Legendre coefficient. Each element gets the least
//! degree at which that is small for model solutions: static multipoles, which fall off from the
//! particle as powers, and outgoing waves at harmonics of the orbital frequency. Of all the ways to
//! cut each region, the cheapest is taken.

use super::free_waves::FreeWaves;
use super::scales::OrbitScales;
use crate::evolution::tuning::mesh::{
    BARRIER_DEGREES, FORCE_RANGE, INGOING_REACH, LAYER_DEGREE, LONGEST_TAIL_DEGREE, TAIL_DEGREE,
    TAIL_GAIN,
};
use backreact_math::quadrature::{Rule, legendre};
use backreact_plugin::host::Geometry;
use backreact_solver::field::{Exterior, MAX_DEGREE, Mesh};
use ndarray::{Array1, Array2};

/// The lowest degree of an element.
pub const MIN_DEGREE: usize = 3;
/// The most elements in one region.
const MOST_ELEMENTS: usize = 40;

/// Legendre coefficients on [−1, 1], beyond any degree that an element can have.
pub struct Spectrum {
    pub nodes: Vec<f64>,
    /// From the values at the nodes to the coefficients.
    transform: Array2<f64>,
    /// The quadrature of an element, for each degree from [`MIN_DEGREE`].
    rules: Vec<Rule>,
}

impl Spectrum {
    pub fn new() -> Self {
        let Rule { nodes, weights } = Rule::gauss(2 * MAX_DEGREE);
        let entry =
            |(p, i): (usize, usize)| (p as f64 + 0.5) * weights[i] * legendre(p, nodes[i]).0;
        let transform = Array2::from_shape_fn((MAX_DEGREE + 2, nodes.len()), entry);
        Self { transform, nodes, rules: (MIN_DEGREE..=MAX_DEGREE).map(Rule::lobatto).collect() }
    }

    /// The least degree from which on `small`(degree, coefficient) holds for these values.
    pub fn degree(
        &self,
        values: impl Iterator<Item = f64>,
        small: impl Fn(f64, f64) -> bool,
    ) -> usize {
        let coefficients = self.transform.dot(&Array1::from_iter(values));
        (MIN_DEGREE..MAX_DEGREE + 2)
            .rev()
            .find(|p| !small(*p as f64, coefficients[*p]))
            .map_or(MIN_DEGREE, |p| p + 1)
    }
}

/// What the elements must resolve.
pub struct Demand<'a> {
    pub geometry: Geometry<'a>,
    pub scales: &'a OrbitScales,
    /// The error that one element may cause, relative to the force.
    pub error: f64,
    /// The highest multipole that counts towards the force.
    pub l_max: usize,
    /// The share of its power that each harmonic of the radiation passes on to the next.
    pub harmonic_ratio: f64,
    /// The same for what the harmonics add to the force if an element reflects them.
    pub echo_ratio: f64,
    /// By how much that addition is magnified.
    pub echo_gain: f64,
    /// The waves of a deep orbit, which those figures do not describe.
    pub free_waves: Option<FreeWaves>,
    /// The inner horizon, or where Δ would vanish again. The field is singular there.
    pub inner_horizon: f64,
    /// What the element beside it needs beyond the models, unless the metric is separable.
    pub horizon_degrees: usize,
    pub is_separable: bool,
    /// Until when a tail must be followed.
    pub latest: f64,
    /// The least degree of a single element from the particle to a wall.
    pub tube_degree: usize,
    /// Whether that degree is the user's.
    pub tube_is_fixed: bool,
    /// The degree that the window alone needs there.
    pub window_degree: usize,
}

/// One way to cut a region.
#[derive(Clone)]
struct Cut {
    degrees: Vec<usize>,
    /// About the largest eigenvalue that it causes, with the particle at each of [`Demand::radii`].
    rates: [f64; 3],
}

/// About dt/dr of outgoing light at the radius `r`.
fn slowness(mesh: &Mesh, r: f64) -> f64 {
    (r + mesh.horizon) / (r - mesh.horizon).max(0.5 * mesh.horizon)
}

impl Demand<'_> {
    /// Fills in the elements of `mesh`, whose other fields are set.
    pub fn plan(&self, mesh: &mut Mesh) {
        let spectrum = Spectrum::new();
        let tube_rates = self.plan_tube(mesh, &spectrum);
        let cuts = |inner: bool, mesh: &Mesh| {
            let mut cuts: Vec<Cut> = Vec::new();
            for count in 1..=MOST_ELEMENTS {
                let mut mesh = mesh.clone();
                *if inner { &mut mesh.inner } else { &mut mesh.outer } = vec![MIN_DEGREE; count];
                let first = if inner { 0 } else { mesh.inside() - count };
                let cut = self.cut(&mesh, first..first + count, &spectrum);
                let highest = cut.degrees.iter().copied().max().unwrap_or(0);
                if highest <= MAX_DEGREE || count == MOST_ELEMENTS {
                    cuts.push(Cut {
                        degrees: cut.degrees.iter().map(|p| MAX_DEGREE.min(*p)).collect(),
                        ..cut
                    });
                }
                if highest <= 8 || cuts.len() == 8 {
                    break;
                }
            }
            cuts
        };
        let none = vec![Cut { degrees: Vec::new(), rates: [0.0; 3] }];
        let (inner, outer) =
            (if mesh.tube.is_some() { cuts(true, mesh) } else { none }, cuts(false, mesh));
        // An edge costs about as much as two nodes, and the product with a matrix grows with it.
        let nodes = |degrees: &[usize]| {
            degrees.iter().map(|p| 2.0 + *p as f64 * (0.75 + *p as f64 / 40.0)).sum::<f64>()
        };
        let rest = 12.0 + 2.0 * mesh.tube.map_or(0, |tube| tube.nodes()) as f64;
        let cost = |(inner, outer): &(&Cut, &Cut)| {
            // The particle stays near a radius r for a time of about r^1.5.
            let steps = |i: usize| {
                self.radii()[i].powf(1.5) * tube_rates[i].max(inner.rates[i]).max(outer.rates[i])
            };
            (rest + nodes(&inner.degrees) + nodes(&outer.degrees)) * (0..3).map(steps).sum::<f64>()
        };
        let pairs = inner.iter().flat_map(|inner| outer.iter().map(move |outer| (inner, outer)));
        if let Some((inner, outer)) = pairs.min_by(|a, b| cost(a).total_cmp(&cost(b))) {
            mesh.inner = inner.degrees.clone();
            mesh.outer = outer.degrees.clone();
        }
        self.plan_layer(mesh, &spectrum);
    }

    /// The radius by which the waves sent out at periapsis, and their echoes, have passed the
    /// particle. Further out only the elements beyond it carry them.
    fn overtaken(&self) -> f64 {
        self.scales.r_max.min(3.0 * self.scales.r_min)
    }

    /// The particle's radii for which the elements are chosen.
    fn radii(&self) -> [f64; 3] {
        [self.scales.r_min, self.overtaken(), self.scales.r_max]
    }

    /// Returns the [`Cut::rates`] of the tube.
    fn plan_tube(&self, mesh: &mut Mesh, spectrum: &Spectrum) -> [f64; 3] {
        let Some(tube) = &mut mesh.tube else { return [0.0; 3] };
        let width = |r: f64| tube.width * (r - 0.5 * mesh.horizon);
        let widest = width(self.overtaken());
        let needed = |elements: usize| {
            let share = 1.0 / elements as f64;
            let window = (self.window_degree as f64 * share.powf(0.6)).ceil() as usize;
            let waves = if self.tube_is_fixed {
                0
            } else {
                self.wave_degree(0.5 * widest * share, spectrum)
            };
            self.tube_degree.max(window).max(waves)
        };
        let most = self.tube_degree.max(if self.window_degree > 0 { 28 } else { 14 });
        tube.elements = (1..8).find(|elements| needed(*elements) <= most).unwrap_or(8);
        tube.degree = needed(tube.elements).min(MAX_DEGREE);
        self.radii()
            .map(|r| 0.5 * (tube.degree * (tube.degree + 1) * tube.elements) as f64 / width(r))
    }

    /// The degrees of `elements`, good for the particle's nearest and farthest radius.
    fn cut(&self, mesh: &Mesh, elements: std::ops::Range<usize>, spectrum: &Spectrum) -> Cut {
        let mut cut = Cut { degrees: Vec::new(), rates: [0.0; 3] };
        for index in elements {
            let (mut degree, mut halves) = (MIN_DEGREE, [0.0; 3]);
            for (r0, kept) in self.radii().into_iter().zip(&mut halves) {
                let [low, high] = mesh.edges(index, r0).map(|edge| edge.at);
                let half = 0.5 * (high - low);
                let radius = |xi: f64| mesh.radius(index, r0, low + half * (xi + 1.0));
                // In these coordinates outgoing waves are shorter near the hole, and ingoing ones not.
                let slowness = if low >= r0 { slowness(mesh, radius(0.0)) } else { 1.0 };
                let width = 0.5 * (radius(1.0) - radius(-1.0));
                let multipoles = self.multipole_degree(mesh, r0, width, &radius, spectrum);
                // Ingoing waves are gone sooner than outgoing ones have passed the particle.
                let reach = if low < r0 && !self.scales.ends_in_hole {
                    (INGOING_REACH * self.scales.r_min / r0).min(1.0)
                } else {
                    1.0
                };
                let waves = if r0 > self.overtaken() {
                    0
                } else {
                    self.wave_degree(reach * half * slowness, spectrum)
                };
                let free = self.free_waves.as_ref().filter(|_| low >= r0).map_or(0, |free| {
                    let phase = half * slowness * self.scales.frequency;
                    self.harmonics_degree(phase, free.powers.iter().copied(), spectrum)
                });
                let metric = if low < r0 && !self.is_separable {
                    self.metric_degree([low, high], r0, spectrum)
                } else {
                    0
                };
                degree = degree.max(multipoles).max(waves).max(free).max(metric);
                *kept = half;
            }
            degree += if index == 0 && mesh.tube.is_some() && !self.is_separable {
                self.horizon_degrees
            } else {
                0
            };
            let wavenumber = 0.32 * (degree * (degree + 1)) as f64 * (0.25 + 2.6 / degree as f64);
            cut.rates = std::array::from_fn(|i| cut.rates[i].max(wavenumber / halves[i]));
            cut.degrees.push(degree);
        }
        cut
    }

    /// The layer's elements shrink towards infinity, where a tail gathers at late times.
    fn plan_layer(&self, mesh: &mut Mesh, spectrum: &Spectrum) {
        // In the layer r = offset + radius/q, and light takes the time `crossing` from q = 1 to 0.
        let r0 = self.scales.r_max;
        let (offset, radius, crossing) = match mesh.exterior {
            None => (0.0, mesh.layer_radius, mesh.lapse / mesh.layer_radius),
            Some(Exterior { scale, span, .. }) => {
                let start = mesh.wall(self.scales.r_min).at + span;
                (mesh.wall(r0).at - scale, span + scale, scale * slowness(mesh, 2.0 * start))
            }
        };
        let degree = |mesh: &Mesh, [high, low]: [f64; 2]| {
            let half = 0.5 * (high - low);
            let at = |xi: f64| offset + radius / (0.5 * (high + low) - half * xi);
            let multipoles =
                self.multipole_degree(mesh, r0, half * radius / (high * high), &at, spectrum);
            multipoles.max(self.wave_degree(half * crossing, spectrum))
        };
        let least =
            ((LAYER_DEGREE[1] - LAYER_DEGREE[0] * self.error.log10()) as usize).min(MAX_DEGREE);
        // At time t a tail has structure at u = 1/t, which the last element's last nodes must see.
        let for_tail =
            |share: f64| (TAIL_DEGREE * share * self.latest / radius).sqrt().ceil() as usize;
        for count in 1..=MOST_ELEMENTS {
            let mut edges: Vec<f64> = (0..count).map(|i| 1.0 - i as f64 / count as f64).collect();
            while for_tail(edges[edges.len() - 1]) > least.max(LONGEST_TAIL_DEGREE) {
                edges.push(0.25 * edges[edges.len() - 1]);
            }
            let element = |(high, low): (&f64, &f64)| {
                let modelled = degree(mesh, [*high, *low]).max(least);
                let degree = match *low == 0.0 {
                    true => modelled.max(for_tail(*high)),
                    false => modelled + BARRIER_DEGREES,
                };
                let free = self.free_waves.as_ref().map_or(0, |free| {
                    let phase = free.phase_in_layer([*high, *low]);
                    self.harmonics_degree(phase, free.powers.iter().copied(), spectrum)
                });
                (degree.max(free).min(MAX_DEGREE), *high)
            };
            let layer = edges.iter().zip(edges.iter().skip(1).chain([&0.0])).map(element).collect();
            mesh.layer = layer;
            let most = (least + BARRIER_DEGREES).max(18);
            let is_low =
                |(degree, high): &(usize, f64)| *degree <= most || *degree == for_tail(*high);
            if mesh.layer.iter().all(is_low) {
                return;
            }
        }
    }

    /// The force against which an error counts while the particle is at `r0`.
    fn force(&self, r0: f64) -> f64 {
        // Far out on a bound orbit the force is tiny, but must still be right.
        let local = if self.scales.has_means() { FORCE_RANGE * r0.powf(-3.5) } else { f64::MAX };
        0.3 * self.scales.r_min.powf(-3.5).min(local)
    }

    /// The degree for the metric itself, which may be singular just inside the horizon.
    ///
    /// Inside a particle at `r0`, Φ is about 1/r₀. An element whose quadrature of ∂_r (h_rr/r) is off
    /// by δ then holds a false charge δ/r₀.
    fn metric_degree(&self, [low, high]: [f64; 2], r0: f64, spectrum: &Spectrum) -> usize {
        let on_latitude = |z: f64| {
            // The solver reports a metric that fails here.
            let at = |r: f64| {
                let found = self.geometry.gradient(r, z);
                found.map_or([0.0; 2], |h| [h.value.rr / r, (h.by_r.rr - h.value.rr / r) / r])
            };
            let exact = at(high)[0] - at(low)[0];
            let allowed = (self.error * self.force(r0) * r0.powi(3)).max(1e-13 * exact.abs());
            let resolves =
                |rule: &Rule| (rule.integrate(low, high, |r| at(r)[1]) - exact).abs() < allowed;
            MIN_DEGREE + spectrum.rules.iter().position(resolves).unwrap_or(spectrum.rules.len())
        };
        on_latitude(0.0).max(on_latitude(1.0))
    }

    /// The degree for the static multipoles of a particle at `r0`, on an element of half-width
    /// `half` whose radii are `radius`(ξ).
    fn multipole_degree(
        &self,
        mesh: &Mesh,
        r0: f64,
        half: f64,
        radius: &dyn Fn(f64) -> f64,
        spectrum: &Spectrum,
    ) -> usize {
        let (centre, radii) = (0.5 * mesh.horizon, spectrum.nodes.iter().map(|xi| radius(*xi)));
        let allowed = self.error * self.force(r0) * r0 * half / (2.0 * TAIL_GAIN);
        let small = |p: f64, coefficient: f64| (p * coefficient).powi(2) < allowed;
        // Near the hole the equation's own 1/r must be resolved too, and so must its inner horizon. Where a
        // constant Φ is exact, the dipole is the first to feel it. Far out, its square adds to the means for a time of r^1.5.
        let is_balanced = self.is_separable && radius(0.0) < r0;
        let dipole =
            (mesh.horizon / r0 * (0.5 * r0 / self.scales.r_min).max(1.0).powf(0.75)).min(1.0);
        let felt = mesh.horizon / r0 * if is_balanced { dipole } else { 1.0 };
        let background = spectrum.degree(radii.clone().map(|r| felt * mesh.horizon / r), small);
        let gap = mesh.horizon - self.inner_horizon;
        let singular = radii
            .clone()
            .map(|r| (mesh.horizon / r0).powi(3).min(1.0) * gap / (r - self.inner_horizon));
        let background = background.max(spectrum.degree(singular, small));
        let multipole = |l: usize| {
            let ratio = |r: f64| (r - centre) / (r0 - centre);
            spectrum.degree(
                radii.clone().map(|r| {
                    if r < r0 { ratio(r).powi(l as i32 + 1) } else { ratio(r).powi(-(l as i32)) }
                }),
                small,
            )
        };
        let highest = if mesh.tube.is_some() { self.l_max } else { 0 };
        (1..=highest).rev().step_by(highest / 6 + 1).map(multipole).fold(background, usize::max)
    }

    /// The degree for waves that take a time 2 `half` to cross an element.
    fn wave_degree(&self, half: f64, spectrum: &Spectrum) -> usize {
        // The multipole l radiates at up to about l times the frequency.
        let power = |m: usize| {
            self.echo_gain
                * self.echo_ratio.powi(m.min(self.l_max) as i32 - 1)
                * self.harmonic_ratio.powi(m.saturating_sub(self.l_max) as i32)
        };
        let powers = (1..=2 * self.l_max.max(4)).map(power).take_while(|power| *power > self.error);
        self.harmonics_degree(half * self.scales.frequency, powers, spectrum)
    }

    /// The degree for harmonics with these `powers`, the first of which gains this `phase` over half of
    /// an element.
    fn harmonics_degree(
        &self,
        phase: f64,
        powers: impl Iterator<Item = f64>,
        spectrum: &Spectrum,
    ) -> usize {
        let harmonic = |(power, m): (f64, u32)| {
            let phase = phase * f64::from(m);
            let small = |p: f64, coefficient: f64| {
                power * (p * coefficient / phase.max(1.0)).powi(2) < self.error
            };
            spectrum.degree(
                spectrum.nodes.iter().map(|xi| (phase * xi).cos() + (phase * xi).sin()),
                small,
            )
        };
        let strong = powers.zip(1..).filter(|(power, _)| *power > self.error);
        strong.map(harmonic).fold(MIN_DEGREE, usize::max)
    }
}
