//! The discrete wave equation alone, against exact solutions and known frequencies.

use super::block::Block;
use super::coefficients::Coefficients;
use super::exterior::Exterior;
use super::general::{find_rates, settle};
use super::layout::Layout;
use super::layout::positions;
use super::mesh::{Mesh, Tube};
use super::modes::{Harmonics, ModeSet};
use super::radial::RadialMetric;
use super::rotation::Attitude;
use super::stability::Stability;
use super::sweep::{Operator, Scratch, SweepInput};
use super::transfer::transfer;
use super::update::Rates;
use backreact_math::simd::Lanes;
use nalgebra::{Complex, DMatrix};

#[path = "../../../tests/plugins/warped.rs"]
mod warped;

/// One block of the field in Kerr, without a source.
struct Bench {
    layout: Layout,
    input: SweepInput,
    block: Block,
    /// The block of the other parity, if the metric couples the two.
    partner: Option<Block>,
}

impl Bench {
    /// The modes with this `parity` of l up to `l_max` and m up to 3, on elements of one `degree`.
    fn new(spin: f64, parity: usize, l_max: usize, degree: usize) -> Self {
        Self::warped(spin, None, parity, l_max, degree)
    }

    /// The same, in warped coordinates if it is given how `lopsided` they are.
    fn warped(
        spin: f64,
        lopsided: Option<f64>,
        parity: usize,
        l_max: usize,
        degree: usize,
    ) -> Self {
        let mesh = Mesh {
            horizon: 1.0 + (1.0 - spin * spin).sqrt(),
            inner: Vec::new(),
            tube: None,
            outer: vec![degree; 2],
            wavelength: 20.0,
            anchor: None,
            layer_radius: 8.0,
            lapse: 25.0,
            layer: vec![(degree, 1.0)],
            exterior: None,
            nearest: None,
        };
        Self::on(mesh, (spin, lopsided), parity, l_max, 0.0)
    }

    /// The same on `mesh`, with any particle at its anchor and with dr/dt = `velocity`.
    fn on(
        mesh: Mesh,
        (spin, lopsided): (f64, Option<f64>),
        parity: usize,
        l_max: usize,
        velocity: f64,
    ) -> Self {
        let mut registry = backreact_builtin::registry();
        registry.add(warped::PLUGINS).unwrap();
        let spacetime = match lopsided {
            None => registry.spacetime("kerr", &[("spin", spin)]),
            Some(share) => registry.spacetime("warped", &[("spin", spin), ("lopsided", share)]),
        };
        let separation = lopsided.is_none().then_some(spin * spin);
        let metric = RadialMetric::new(&spacetime.unwrap(), mesh.horizon, separation).unwrap();
        let r0 = mesh.anchor.unwrap_or(0.0);
        let harmonics = Harmonics { l_max, m_prime_max: 0, equatorial: false };
        let layout = Layout::new(mesh, harmonics, &metric);
        let mut input = SweepInput {
            coefficients: Coefficients::new(&layout),
            attitude: Attitude::new(&harmonics),
            weights: vec![[1.0, 0.0, 0.0, 0.0]; l_max + 1],
            detailed: false,
            kinked: false,
        };
        input.coefficients.update(&metric, &layout, r0, velocity).unwrap();
        let is_wanted = |modes: &ModeSet| modes.parity() == parity && modes.m[0] == 0;
        let sets = ModeSet::all(l_max, false);
        let modes = sets.iter().find(|modes| is_wanted(modes)).unwrap();
        let partner =
            layout.latitudes.as_ref().and_then(|latitudes| latitudes.partner(modes, &sets));
        let partner = partner.map(|index| Block::new(sets[index].clone(), &layout));
        Self { block: Block::new(modes.clone(), &layout), partner, layout, input }
    }

    fn blocks(&mut self) -> impl Iterator<Item = &mut Block> {
        [&mut self.block].into_iter().chain(&mut self.partner)
    }

    /// (ψ̇, Ṗ) in every slot of the block, and then of its partner.
    fn rates(&mut self) -> Vec<[Lanes; 2]> {
        let Self { layout, input, block, partner } = self;
        let harmonics = layout.harmonics.total(block.modes.parity());
        let source = &vec![Lanes::ZERO; harmonics * layout.column_vectors()];
        let (operator, mut scratch) = (Operator { layout, input, source }, Scratch::new(layout));
        find_rates([Some(block), partner.as_mut()], layout, input, &mut scratch);
        let of_block = |block: &mut Block| {
            let mut rates = vec![[Lanes::ZERO; 2]; block.slots()];
            block.sweep(operator, Rates(&mut rates), &mut scratch);
            rates
        };
        [block].into_iter().chain(partner).flat_map(of_block).collect()
    }

    /// The slots of `row` inside the elements before the layer, each with its radius and its node.
    fn inner_slots(&self, row: usize) -> Vec<(usize, f64, usize)> {
        let (layout, rows) = (&self.layout, self.block.modes.rows.len());
        let of_element = |element: usize| {
            let slots = layout.row(rows, element, row).zip(positions(layout, element, 0.0));
            let all = slots.zip(layout.slots_of(element)).map(|((slot, r), node)| (slot, r, node));
            all.skip(1).take(layout.elements[element].degree - 1)
        };
        (0..layout.mesh.inside()).flat_map(of_element).collect()
    }

    /// For each slot of `block` that holds a mode of this `m`, the slot that holds its unknown. An
    /// edge has two slots, of which that is the owner's.
    fn owners(&self, block: &Block, m: usize) -> Vec<Option<usize>> {
        let (layout, rows) = (&self.layout, &block.modes.rows);
        let mut owners = vec![None; block.slots()];
        for row in (0..rows.len()).filter(|row| rows[*row].l >= m) {
            let slots =
                (0..layout.elements.len()).flat_map(|element| layout.row(rows.len(), element, row));
            let evolved = slots.zip(0..).filter(|(_, node)| rows[row].l <= layout.highest(*node));
            evolved.for_each(|(slot, _)| owners[slot] = Some(slot));
            for joint in &layout.joints {
                let [own, other] = [joint.owner, 1 - joint.owner].map(|side| joint.sides[side]);
                owners[other.index(rows.len(), row)] = owners[own.index(rows.len(), row)];
            }
        }
        owners
    }

    /// The eigenvalues of the operator for one m.
    fn spectrum(&mut self, m: usize) -> Vec<Complex<f64>> {
        let mut owners = self.owners(&self.block, m);
        let of_partner = self.partner.iter().flat_map(|partner| self.owners(partner, m));
        owners.extend(of_partner.map(|owner| Some(owner? + self.block.slots())));
        let unknowns: Vec<(usize, usize)> = (0..owners.len())
            .filter(|slot| owners[*slot] == Some(*slot))
            .flat_map(|slot| [(slot, 0), (slot, 1)])
            .collect();
        let mut matrix = DMatrix::zeros(unknowns.len(), unknowns.len());
        for (column, &(slot, variable)) in unknowns.iter().enumerate() {
            let values =
                self.blocks().flat_map(|block| block.psi.iter_mut().zip(&mut block.momentum));
            for (index, (psi, momentum)) in values.enumerate() {
                psi.0[2 * m] = f64::from(variable == 0 && owners[index] == Some(slot));
                momentum.0[2 * m] = f64::from(variable == 1 && index == slot);
            }
            let rates = self.rates();
            for (row, (slot, variable)) in unknowns.iter().enumerate() {
                let rate = rates[*slot][*variable].0;
                matrix[(row, column)] = Complex::new(rate[2 * m], rate[2 * m + 1]);
            }
        }
        matrix.schur().eigenvalues().unwrap().iter().copied().collect()
    }
}

/// The largest departure from the rates of an exact solution, for one `degree`.
///
/// Φ = t − 2 ln(r − r₋) is the harmonic time of Kerr (Cook and Scheel 1997). So ψ̇ = r and Ṗ is
/// −shift ψ̇_ξ, and the mass's cos²θ puts a part of P into l = 2.
fn harmonic_time_error(spin: f64, degree: usize) -> f64 {
    let (mut bench, inner_horizon) =
        (Bench::new(spin, 0, 4, degree), 1.0 - (1.0 - spin * spin).sqrt());
    let (layout, monopole) = (&bench.layout, bench.block.modes.rows[0].clone());
    let at_start = |r: f64| Ok::<_, ()>(-2.0 * r.min(1e3) * (r.min(1e3) - inner_horizon).ln());
    bench.block.set_at_rest(layout, &bench.input, 0.0, (0, 0), at_start).unwrap();
    let rows = bench.block.modes.rows.len();
    for element in 0..layout.mesh.inside() {
        let nodes =
            bench.input.coefficients.of(layout, element).zip(positions(layout, element, 0.0));
        for (i, (node, r)) in nodes.enumerate() {
            // An edge keeps its P in the slot of the element above it.
            let slot = |row: usize| match i == degree {
                true => layout.row(rows, element + 1, row).start,
                false => layout.row(rows, element, row).start + i,
            };
            bench.block.momentum[slot(0)].0[0] +=
                (node.mass + node.oblate * monopole.diagonal.0[0]) * r;
            bench.block.momentum[slot(1)].0[0] += node.oblate * monopole.upward.0[0] * r;
        }
    }
    let rates = bench.rates();
    let error = |row: usize| {
        let (bench, rates, share) = (&bench, &rates, f64::from(row == 0));
        // The outer element meets the layer, whose slices this solution is not given on.
        bench.inner_slots(row).into_iter().take(degree - 1).map(move |(slot, r, node)| {
            let (node, [rate, force]) = (bench.input.coefficients.node(node), rates[slot]);
            let unbalanced = force.0[0] + share * node.shift * node.jacobian;
            (rate.0[0] - share * r).abs().max(unbalanced.abs() / node.mass)
        })
    };
    (0..rows).flat_map(error).fold(0.0, f64::max)
}

#[test]
fn the_rates_converge_to_those_of_an_exact_solution() {
    for spin in [0.0, 0.9] {
        let errors = [6, 10, 14, 18].map(|degree| harmonic_time_error(spin, degree));
        assert!(errors.windows(2).all(|pair| pair[1] < 0.05 * pair[0]), "{errors:?}");
        assert!(errors[3] < 1e-7, "{errors:?}");
    }
}

#[test]
fn a_harmonic_coordinate_stays_at_rest() {
    // Φ = (r − 1 + ia) sin θ e^(iφ) is x + iy in the same coordinates.
    let mut bench = Bench::new(0.9, 1, 3, 16);
    let (layout, rows) = (&bench.layout, bench.block.modes.rows.len());
    let real = |r: f64| Ok::<_, ()>(r.min(1e3) * (r.min(1e3) - 1.0));
    bench.block.set_at_rest(layout, &bench.input, 0.0, (1, 1), real).unwrap();
    for element in 0..layout.mesh.inside() {
        let nodes =
            bench.input.coefficients.of(layout, element).zip(positions(layout, element, 0.0));
        for (i, (node, r)) in nodes.enumerate() {
            let slot = layout.row(rows, element, 0).start + i;
            bench.block.psi[slot].0[3] = 0.9 * r;
            let owner = if i == 16 { layout.row(rows, element + 1, 0).start } else { slot };
            bench.block.momentum[owner].0[3] -= 0.9 * node.shift * node.jacobian;
        }
    }
    let rates = bench.rates();
    for (slot, r, _) in bench.inner_slots(0).into_iter().take(15) {
        let largest = rates[slot].iter().flat_map(|lanes| lanes.0).fold(0.0, |a, b| b.abs().max(a));
        assert!(largest < 1e-9, "{largest} at r = {r}");
    }
}

#[test]
fn no_eigenvalue_grows() {
    for (spin, parity, m) in [(0.0, 0, 0), (0.6, 1, 1), (0.9, 0, 2), (0.998, 1, 3), (0.998, 0, 2)] {
        let spectrum = Bench::new(spin, parity, 5, 9).spectrum(m);
        let fastest = spectrum.iter().map(|rate| rate.re).fold(f64::MIN, f64::max);
        assert!(fastest < 0.0, "spin {spin}, m = {m}: {fastest}");
    }
}

#[test]
fn an_eigenvalue_converges_to_the_quasinormal_frequency() {
    // The fundamental mode with l = m = 1, from Dolan, Phys. Rev. D 76, 084001 (2007).
    for (spin, l_max, frequency) in [(0.0, 1, [0.292936, 0.097660]), (0.9, 5, [0.437234, 0.071848])]
    {
        let rate = Complex::new(-frequency[1], -frequency[0]);
        let [coarse, fine] = [6, 12].map(|degree| {
            let spectrum = Bench::new(spin, 1, l_max, degree).spectrum(1);
            spectrum.iter().map(|found| (found - rate).norm_sqr().sqrt()).fold(f64::MAX, f64::min)
        });
        assert!(fine < 2e-6 && fine < 0.1 * coarse, "spin {spin}: {coarse}, {fine}");
    }
}

#[test]
fn the_fastest_rate_bounds_the_spectrum_of_a_moving_mesh() {
    let outside = [(8, -0.9), (28, -0.9), (28, -0.6), (20, 0.0), (20, 0.8)];
    let in_tube = [(16, -0.9), (16, -0.75), (24, 0.75)];
    let cases = (outside.map(|(degree, velocity)| ([3, degree], velocity)).into_iter())
        .chain(in_tube.map(|(degree, velocity)| ([degree, 4], velocity)));
    for (degrees @ [tube_degree, degree], velocity) in cases {
        let mesh = Mesh {
            horizon: 2.0,
            inner: vec![4],
            tube: Some(Tube { width: 0.05, closing: 0.6, elements: 1, degree: tube_degree }),
            outer: vec![degree; 5],
            wavelength: 1e4,
            anchor: Some(100.0),
            layer_radius: 220.0,
            lapse: 2e4,
            layer: vec![(4, 1.0)],
            exterior: None,
            nearest: None,
        };
        let mut bench = Bench::on(mesh, (0.0, None), 1, 1, velocity);
        let bound =
            Stability::new(&bench.layout).fastest_rate(&bench.layout, &bench.input.coefficients);
        let largest =
            bench.spectrum(0).iter().map(|rate| rate.norm_sqr().sqrt()).fold(0.0, f64::max);
        let share = largest / bound;
        assert!((0.7..1.0).contains(&share), "degrees {degrees:?}, dr/dt = {velocity}: {share}");
    }
}

/// How near `spectrum` comes to the mode l = m = 1 at spin 0.9, and its largest rate of growth.
fn ringing_and_growth(spectrum: &[Complex<f64>]) -> [f64; 2] {
    let distance =
        |found: &Complex<f64>| (found + Complex::new(0.071848, 0.437234)).norm_sqr().sqrt();
    let nearest = spectrum.iter().map(distance).fold(f64::MAX, f64::min);
    let fastest = spectrum.iter().map(|rate| rate.re).fold(f64::MIN, f64::max);
    [nearest, fastest]
}

/// A mesh whose slices bend from the wall of a tube at r = 6, in Kerr with spin 0.9.
fn following(degree: usize) -> Mesh {
    Mesh {
        horizon: 1.0 + 0.19f64.sqrt(),
        inner: vec![degree],
        tube: Some(Tube { width: 0.3, closing: 0.6, elements: 1, degree: degree / 2 }),
        outer: vec![degree],
        wavelength: 20.0,
        anchor: Some(6.0),
        layer_radius: 30.0,
        lapse: 400.0,
        layer: vec![(degree, 1.0)],
        exterior: Some(Exterior { scale: 4.0, span: 12.0, last_wall: None }),
        nearest: None,
    }
}

#[test]
fn slices_that_follow_the_particle_keep_the_quasinormal_frequency() {
    let spectrum = Bench::on(following(13), (0.9, None), 1, 5, 0.0).spectrum(1);
    let [nearest, fastest] = ringing_and_growth(&spectrum);
    assert!(nearest < 5e-6 && fastest < 0.0, "{nearest:e}, {fastest:e}");
}

#[test]
fn a_move_to_the_same_mesh_leaves_even_a_rough_field_as_it_is() {
    let mesh = Mesh { anchor: Some(10.0), inner: vec![5, 6], outer: vec![6, 5], ..following(6) };
    let mut bench = Bench::on(mesh, (0.9, None), 0, 4, -0.5);
    for (slot, owner) in bench.owners(&bench.block, 0).into_iter().enumerate() {
        let rough = |phase: f64| (owner.unwrap() as f64 * phase).sin();
        bench.block.psi[slot].0[0] = rough(1.7);
        bench.block.momentum[slot].0[0] = if owner == Some(slot) { rough(2.9) } else { 0.0 };
    }
    let Bench { layout, input, block, .. } = &bench;
    let source = &vec![Lanes::ZERO; layout.harmonics.total(0) * layout.column_vectors()];
    let mut moved = Block::new(block.modes.clone(), layout);
    transfer(block, Operator { layout, input, source }, 10.0, 4, (&mut moved, layout));
    for (before, after) in bench.block.values_mut().zip(moved.values_mut()) {
        assert!((before.0[0] - after.0[0]).abs() < 1e-9, "{before:?} became {after:?}");
    }
}

#[test]
fn a_distant_particle_gets_a_longer_step_that_is_stable() {
    let bench = |nearest: Option<f64>| {
        let exterior = Some(Exterior { scale: 20.0, span: 200.0, last_wall: None });
        let mesh = Mesh { anchor: Some(400.0), exterior, nearest, ..following(6) };
        Bench::on(mesh, (0.9, None), 1, 15, -0.5)
    };
    let [whole, distant] = [None, Some(400.0)].map(|nearest| {
        let Bench { layout, input, .. } = bench(nearest);
        Stability::new(&layout).fastest_rate(&layout, &input.coefficients)
    });
    assert!(distant < 0.4 * whole, "{distant} against {whole}");
    for rate in bench(Some(400.0)).spectrum(3) {
        assert!(rate.re < 0.0 && rate.norm_sqr().sqrt() < distant, "{rate} against {distant}");
    }
}

#[test]
fn the_pace_at_null_infinity_is_the_rate_of_its_retarded_time() {
    // The two come from different integrals, one along the nodes and one in closed panels.
    let lead = |r0: f64| {
        let mesh = Mesh { anchor: Some(r0), ..following(10) };
        let bench = Bench::on(mesh, (0.9, None), 1, 1, -0.3);
        bench.input.coefficients.lead(&bench.layout).unwrap()
    };
    for r0 in [1.6, 6.0, 40.0] {
        let slope = (lead(r0 + 1e-4).time - lead(r0 - 1e-4).time) / 2e-4;
        assert!((lead(r0).pace - (1.0 - 0.3 * slope)).abs() < 1e-7, "r0 = {r0}");
    }
}

#[test]
fn warped_coordinates_keep_the_quasinormal_frequency_and_let_nothing_grow() {
    let spectrum = Bench::warped(0.9, Some(0.0), 1, 7, 11).spectrum(1);
    let [nearest, fastest] = ringing_and_growth(&spectrum);
    assert!(nearest < 2e-5 && fastest < 0.0, "{nearest:e}, {fastest:e}");
}

#[test]
fn a_pulse_starts_at_rest_in_warped_coordinates() {
    let mut bench = Bench::warped(0.9, Some(0.5), 0, 14, 16);
    let Bench { layout, input, block, .. } = &mut bench;
    block.set_at_rest(layout, input, 0.0, (2, 1), |r| Ok::<_, ()>((-0.1 * r * r).exp())).unwrap();
    let nominal = bench.rates().iter().flat_map(|rates| rates[0].0).fold(0.0, f64::max);
    let Bench { layout, input, block, partner } = &mut bench;
    settle([Some(block), partner.as_mut()], layout, input, &mut Scratch::new(layout));
    let settled = bench.rates().iter().flat_map(|rates| rates[0].0).fold(0.0, f64::max);
    assert!(nominal > 1e-3 && settled < 1e-6, "{nominal:e}, {settled:e}");
}
