//! The field and its source at one resolution: all that the threads of a crew work on.

use super::crew::Job;
use super::resolution::Resolution;
use super::setting::Setting;
use super::tail::Summation;
use crate::error::Result;
use crate::field::{
    Attitude, Block, Coefficients, Layout, ModeSet, RadialMetric, Reading, Scratch, Stability,
    StepInput,
};
use crate::problem::Method;
use crate::source::{EVOLVED_ORDER, EffectiveSource, STENCIL, Table};
use crate::sync::{Exclusive, Shared};
use backreact_math::simd::Lanes;

/// The field, its source and the working memory of each thread.
pub struct Workshop {
    pub metric: RadialMetric,
    pub layout: Layout,
    pub input: Shared<StepInput>,
    pub blocks: Vec<Exclusive<Block>>,
    pub table: Table,
    pub stability: Exclusive<Stability>,
    /// `None` for a point source and without a particle.
    pub source: Option<EffectiveSource>,
    scratch: Vec<Exclusive<Scratch>>,
}

fn layout(setting: &Setting, resolution: &Resolution) -> Layout {
    let equatorial = setting.launch.as_ref().is_some_and(|launch| launch.equatorial);
    Layout::new(
        resolution.mesh.clone(),
        resolution.harmonics(equatorial),
        setting.metric.oblateness != 0.0,
    )
}

/// The modes that can be excited. Those of a pulse keep its m and the parity of its l.
fn mode_sets(setting: &Setting, layout: &Layout) -> impl Iterator<Item = ModeSet> {
    let pulse = setting.problem.pulse.filter(|_| setting.launch.is_none());
    let all = ModeSet::all(layout.harmonics.l_max, layout.harmonics.equatorial);
    all.into_iter()
        .filter(move |modes| pulse.is_none_or(|pulse| modes.find(pulse.l, pulse.m).is_some()))
}

impl Workshop {
    /// A field of zero, for up to `threads` threads.
    pub fn new(setting: &Setting, resolution: &Resolution, threads: usize) -> Result<Self> {
        let layout = layout(setting, resolution);
        let charge = setting.launch.as_ref().map(|launch| &launch.charge);
        let kinked = charge.is_some_and(|charge| charge.method == Method::ModeSum);
        let source = match (charge, layout.mesh.tube) {
            (Some(charge), Some(tube)) if !kinked => Some(EffectiveSource::new(
                charge,
                resolution.order.min(EVOLVED_ORDER),
                resolution.sphere,
                &layout,
                tube,
            )?),
            _ => None,
        };
        let input = StepInput {
            coefficients: Coefficients::new(&layout),
            attitude: Attitude::new(&layout.harmonics),
            multistep: [0.0; 4],
            weights: Summation::new(resolution.tail, resolution.l_max).weights,
            detailed: false,
            kinked,
        };
        let blocks: Vec<_> = mode_sets(setting, &layout)
            .map(|modes| Exclusive::new(Block::new(modes, &layout, resolution.multistep)))
            .collect();
        Ok(Self {
            metric: setting.metric.clone(),
            input: Shared::new(input),
            table: Table::new(&layout),
            stability: Exclusive::new(Stability::new(&layout)),
            scratch: (0..threads.min(blocks.len()))
                .map(|_| Exclusive::new(Scratch::new(&layout)))
                .collect(),
            blocks,
            source,
            layout,
        })
    }

    /// The number of vectors in one variable of the field, to which the work of a step is
    /// proportional, and about how many bytes a workshop takes.
    pub fn size(setting: &Setting, resolution: &Resolution) -> (usize, usize) {
        let layout = layout(setting, resolution);
        let vectors =
            layout.slots * mode_sets(setting, &layout).map(|modes| modes.rows.len()).sum::<usize>();
        let table =
            (layout.harmonics.total(0) + layout.harmonics.total(1)) * layout.column_vectors();
        (vectors, size_of::<Lanes>() * (2 * resolution.multistep * vectors + (STENCIL + 1) * table))
    }

    /// How many threads it has room for.
    pub fn threads(&self) -> usize {
        self.scratch.len()
    }

    /// Does one task of a round.
    pub fn work(&self, job: Job, task: usize, thread: usize) {
        match job {
            Job::Step(_) => {
                let mut block = self.blocks[task].lock();
                let source = self.table.present(block.modes.parity());
                block.step(
                    &self.layout,
                    &self.input.read(),
                    &source.1,
                    &mut self.scratch[thread].lock(),
                );
            }
            Job::Source(_) => {
                self.source.iter().for_each(|source| source.sample(&self.metric, task))
            }
        }
    }

    /// What the last step read off, summed over the blocks in a fixed order.
    pub fn reading(&self) -> Reading {
        let mut total = Reading::default();
        for block in &self.blocks {
            let Reading { particle, fitted, flux } = block.lock().reading;
            total.particle = std::array::from_fn(|k| total.particle[k] + particle[k]);
            total.fitted = std::array::from_fn(|k| total.fitted[k] + fitted[k]);
            total.flux = std::array::from_fn(|k| total.flux[k] + flux[k]);
        }
        total
    }

    /// [`Reading::particle`] for each l, from the last step that asked for details.
    pub fn multipoles(&self, multipoles: &mut [[f64; 5]]) {
        multipoles.fill([0.0; 5]);
        for block in &self.blocks {
            let block = block.lock();
            for (row, values) in block.modes.rows.iter().zip(&block.multipoles) {
                multipoles[row.l] = std::array::from_fn(|k| multipoles[row.l][k] + values[k]);
            }
        }
    }
}
