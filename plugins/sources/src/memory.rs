//! The memory of one request: its scratch arrays and its results.

use crate::rays::{Row, row_count};
use crate::sphere::{Jet, Line, basis_count};
use backreact_math::simd::{LANES, Simd, Vector};
use backreact_plugin::{FIELD_COUNT, Plan, Sampling};

/// The scratch memory of a request, cut into its arrays.
pub struct Scratch<'a> {
    pub basis: &'a mut [Jet],
    pub denominator: &'a mut [Row],
    pub numerator: &'a mut [Row],
}

impl<'a> Scratch<'a> {
    /// The plan for a puncture of this order with this many more terms.
    pub fn plan(order: usize, extra_terms: usize) -> Plan {
        let terms = order + extra_terms;
        let bytes = basis_count(terms) * size_of::<Jet>() + 2 * row_count(terms) * size_of::<Row>();
        let mut plan = Plan::default();
        plan.extra_terms = extra_terms;
        plan.scratch = bytes / size_of::<f64>();
        plan.scratch_per_radius = LANES;
        plan
    }

    /// The same memory, for a shorter time.
    pub fn lend(&mut self) -> Scratch<'_> {
        Scratch { basis: self.basis, denominator: self.denominator, numerator: self.numerator }
    }

    /// Cuts up `memory`, which is as large as the plan for `terms` terms asks.
    /// What is left is one line for each radius.
    #[inline(always)]
    fn new(memory: &'a mut [f64], terms: usize) -> (Self, &'a mut [Line]) {
        let (mut lines, _) = memory.as_chunks_mut();
        let scratch = Self {
            basis: take(&mut lines, basis_count(terms)),
            denominator: take(&mut lines, row_count(terms)),
            numerator: take(&mut lines, row_count(terms)),
        };
        (scratch, lines)
    }
}

#[inline(always)]
fn take<'a, const N: usize>(lines: &mut &'a mut [Line], count: usize) -> &'a mut [[Line; N]] {
    let (taken, rest) = std::mem::take(lines).split_at_mut(N * count);
    *lines = rest;
    taken.as_chunks_mut().0
}

/// The results of a request, in lines of eight directions.
pub struct Results<'a> {
    pub blocks: usize,
    wave: &'a mut [Line],
    fields: Option<&'a mut [Line]>,
}

impl<'a> Results<'a> {
    /// The results of `request`, its scratch memory for `terms` terms, and a line for each radius.
    #[inline(always)]
    pub fn of(request: &'a mut Sampling, terms: usize) -> (Self, Scratch<'a>, &'a mut [Line]) {
        let results = Self {
            blocks: request.direction_count() / LANES,
            wave: request.wave.as_chunks_mut().0,
            fields: request.fields.as_mut().map(|fields| fields.as_chunks_mut().0),
        };
        let (scratch, radial) = Scratch::new(request.scratch, terms);
        (results, scratch, radial)
    }

    #[inline(always)]
    pub fn wants_fields(&self) -> bool {
        self.fields.is_some()
    }

    #[inline(always)]
    pub fn wave(&mut self, radius: usize, block: usize) -> &mut Line {
        &mut self.wave[radius * self.blocks + block]
    }

    #[inline(always)]
    pub fn set_fields<S: Simd>(
        &mut self,
        radius: usize,
        block: usize,
        values: [Vector<S>; FIELD_COUNT],
    ) {
        if let Some(fields) = &mut self.fields {
            for (index, value) in values.into_iter().enumerate() {
                fields[index * self.wave.len() + radius * self.blocks + block] = value.lanes().0;
            }
        }
    }
}
