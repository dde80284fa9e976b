//! The earlier rates of one block, and the multistep formula as the [`Update`] of its sweep.

use super::formula::Formula;
use crate::field::{Block, Operator, Scratch, SlotUpdate, Update, Variable};
use backreact_math::simd::{Lanes, Simd, Vector};
use std::ops::Range;

/// (ψ̇, Ṗ) in every slot of a block at the last step and at the one before, and the [`Formula`]'s running mean.
pub struct RateHistory([Vec<[Lanes; 2]>; 3]);

impl RateHistory {
    /// Rates of zero.
    pub fn new(block: &Block) -> Self {
        Self(std::array::from_fn(|_| vec![[Lanes::ZERO; 2]; block.slots()]))
    }

    /// Advances `block` by one step of this `formula`.
    pub fn advance(
        &mut self,
        block: &mut Block,
        formula: Formula,
        operator: Operator,
        scratch: &mut Scratch,
    ) {
        let past = self.0.each_mut().map(Vec::as_mut_slice);
        block.sweep(operator, Multistep { formula: &formula, past }, scratch);
        block.drop_negligible(operator.layout);
        self.0.swap(0, 1);
    }

    /// All its numbers.
    pub fn values_mut(&mut self) -> impl Iterator<Item = &mut Lanes> {
        self.0.iter_mut().flatten().flatten()
    }
}

/// The formula on a range of slots. The older rates make room for the new ones.
struct Multistep<'a, F> {
    formula: F,
    past: [&'a mut [[Lanes; 2]]; 3],
}

impl Update for Multistep<'_, &Formula> {
    #[inline(always)]
    fn on(&mut self, slots: Range<usize>) -> impl SlotUpdate {
        let past = self.past.each_mut().map(|rates| &mut rates[slots.clone()]);
        // A fresh copy stays in registers for the loop that follows.
        Multistep { formula: *self.formula, past }
    }
}

impl SlotUpdate for Multistep<'_, Formula> {
    #[inline(always)]
    fn apply<S: Simd>(
        &mut self,
        simd: S,
        slot: usize,
        variable: Variable,
        value: Vector<S>,
        rate: Vector<S>,
    ) -> Lanes {
        let (mut change, mut mean) = (rate * self.formula.change[0], rate * self.formula.mean[0]);
        for k in 0..3 {
            let earlier = simd.load(&self.past[k][slot][variable as usize]);
            change = earlier.scale_add(self.formula.change[k + 1], change);
            mean = earlier.scale_add(self.formula.mean[k + 1], mean);
        }
        self.past[1][slot][variable as usize] = rate.lanes();
        self.past[2][slot][variable as usize] = mean.lanes();
        (value + change).lanes()
    }
}
