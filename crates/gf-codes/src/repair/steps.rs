//! Runs a peeling recipe, all of it over one cache-sized strip of the shards before the next.

use alloc::{vec, vec::Vec};
use core::mem;

use gf_simd::{Coefficients, Engine, Mode, Prepared};
use smallvec::SmallVec;

use super::peel::Recipe;
use crate::shards::List;

/// Longer sums are split, so that a step's operands fit in an array on the stack.
const MAX_OPERANDS: usize = 16;

/// Bytes of all shards together in one strip: what one core can count on in its outer caches.
const STRIP_BUDGET: usize = 1536 << 10;

/// Below this width, starting on each row costs more than a nearer cache saves.
const MIN_STRIP: usize = 4 << 10;

/// The bytes of scratch rows that are kept on the stack, and the narrowest strips that are worth
/// running to stay within that.
const STACK_SCRATCH: usize = 32 << 10;
const MIN_STACK_STRIP: usize = 1 << 10;

/// Rows are numbered: the shards read, then the outputs, then scratch rows for unwanted unknowns.
#[derive(Clone)]
pub(super) struct Steps {
    steps: Vec<Step>,
    scratch_rows: usize,
    /// The widest strip that the scratch rows have room for.
    widest: usize,
}

#[derive(Clone)]
struct Step {
    target: usize,
    operands: Vec<usize>,
    /// `None` for the empty sum.
    factors: Option<Prepared>,
    mode: Mode,
}

impl Steps {
    /// `None` if the recipe has too many scratch rows to run without allocating, and must.
    pub(super) fn new(
        engine: &Engine,
        recipe: &Recipe,
        may_allocate: bool,
    ) -> Result<Option<Self>, gf_simd::Error> {
        let mut row_of = vec![usize::MAX; recipe.positions];
        let mut rows = 0;
        let targets = recipe.sums.iter().map(|sum| &sum.target);
        for &position in recipe.reads.iter().chain(recipe.wanted).chain(targets) {
            if row_of[position] == usize::MAX {
                row_of[position] = rows;
                rows += 1;
            }
        }
        let scratch_rows = rows - recipe.reads.len() - recipe.wanted.len();
        let widest = match STACK_SCRATCH
            .checked_div(scratch_rows)
            .filter(|_| !may_allocate)
        {
            Some(..MIN_STACK_STRIP) => return Ok(None),
            Some(widest) => widest / 128 * 128,
            None => usize::MAX,
        };
        let mut steps = Vec::new();
        for sum in &recipe.sums {
            let target = row_of[sum.target];
            let mut mode = if sum.accumulate {
                Mode::Accumulate
            } else {
                Mode::Overwrite
            };
            if sum.terms.is_empty() {
                steps.push(Step {
                    target,
                    operands: Vec::new(),
                    factors: None,
                    mode,
                });
            }
            for terms in sum.terms.chunks(MAX_OPERANDS) {
                let (operands, factors): (Vec<usize>, Vec<u16>) = terms
                    .iter()
                    .map(|&(position, factor)| (row_of[position], factor))
                    .unzip();
                let factors =
                    Some(engine.prepare(Coefficients::from_u16(1, factors.len(), &factors)?)?);
                steps.push(Step {
                    target,
                    operands,
                    factors,
                    mode,
                });
                mode = Mode::Accumulate;
            }
        }
        Ok(Some(Self {
            steps,
            scratch_rows,
            widest,
        }))
    }

    pub(super) fn len(&self) -> usize {
        self.steps.len()
    }

    pub(super) fn run(
        &self,
        sources: &[&[u8]],
        outputs: &mut [&mut [u8]],
        length: usize,
    ) -> Result<(), gf_simd::Error> {
        let rows = sources.len() + outputs.len() + self.scratch_rows;
        let widest = (STRIP_BUDGET / rows).max(MIN_STRIP).min(self.widest);
        // Equal strips, so that the last is no sliver.
        let strip = length
            .div_ceil(length.div_ceil(widest))
            .next_multiple_of(128)
            .min(length);
        let mut scratch = SmallVec::<[u8; STACK_SCRATCH]>::new();
        scratch.resize(self.scratch_rows * strip, 0);
        for start in (0..length).step_by(strip) {
            let width = strip.min(length - start);
            let outputs = outputs
                .iter_mut()
                .map(|output| &mut output[start..][..width]);
            let scratch = scratch.chunks_exact_mut(strip).map(|row| &mut row[..width]);
            let mut unknowns: List<&mut [u8]> = List::new();
            unknowns.extend(outputs.chain(scratch));
            for step in &self.steps {
                let target = mem::take(&mut unknowns[step.target - sources.len()]);
                let mut operands: [&[u8]; MAX_OPERANDS] = [&[]; MAX_OPERANDS];
                for (operand, &row) in operands.iter_mut().zip(&step.operands) {
                    *operand = match sources.get(row) {
                        Some(source) => &source[start..][..width],
                        None => unknowns[row - sources.len()],
                    };
                }
                let operands = &operands[..step.operands.len()];
                match &step.factors {
                    Some(factors) => {
                        factors.product(operands, &mut [&mut *target][..], step.mode)?
                    }
                    None => target.fill(0),
                }
                unknowns[step.target - sources.len()] = target;
            }
        }
        Ok(())
    }
}
