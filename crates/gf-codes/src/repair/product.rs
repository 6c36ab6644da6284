//! A repair that multiplies: by the dense solution, or step by step where peeling is cheaper.

use gf_simd::{Engine, Mode, Prepared};

use super::dense::Solution;
use super::peel::Recipe;
use super::steps::Steps;
use crate::Error;

/// The most coefficients whose kernel tables the plan of a long code keeps.
const MAX_PREPARED: usize = 4096;

/// What one more call of the kernel costs, in the units of `Recipe::cost` times bytes.
const CALL_COST: usize = 20_000;

/// From this many bytes in a shard, making tables costs nothing to speak of, and an unprepared
/// product is free to allocate scratch rows for long sums.
const LONG_SHARD: usize = 64 << 10;

#[derive(Clone)]
pub(super) struct Product {
    pub solution: Solution,
    /// The solution's kernel tables, unless they would take too much memory.
    prepared: Option<Prepared>,
    /// Whether the code has so many positions that running the plan may allocate.
    may_allocate: bool,
    /// The sparse recipe, and the shard length from which it beats the solution.
    pub peeling: Option<(Steps, usize)>,
}

impl Product {
    pub fn new(
        engine: &Engine,
        solution: Solution,
        recipe: Option<Recipe<'_>>,
        may_allocate: bool,
    ) -> Result<Self, Error> {
        let mut peeling = None;
        if let Some(recipe) = recipe
            && let saving @ 1.. = solution.cost().saturating_sub(recipe.cost())
            && let Some(steps) = Steps::new(engine, &recipe, may_allocate)?
        {
            let shortest = steps.len().saturating_mul(CALL_COST) / saving;
            peeling = Some((steps, shortest));
        }
        let factors = solution.coefficients();
        let prepared = (!may_allocate || factors.outputs() * factors.sources() <= MAX_PREPARED)
            .then(|| engine.prepare(factors))
            .transpose()?;
        Ok(Self {
            solution,
            prepared,
            may_allocate,
            peeling,
        })
    }

    pub fn run(
        &self,
        engine: &Engine,
        sources: &[&[u8]],
        outputs: &mut [&mut [u8]],
        length: usize,
    ) -> Result<(), Error> {
        Ok(match (&self.peeling, &self.prepared) {
            (Some((steps, shortest)), _) if length >= *shortest => {
                steps.run(sources, outputs, length)
            }
            (_, Some(prepared)) if length < LONG_SHARD || !self.may_allocate => {
                prepared.product(sources, outputs, Mode::Overwrite)
            }
            _ => engine.product(
                self.solution.coefficients(),
                sources,
                outputs,
                Mode::Overwrite,
            ),
        }?)
    }
}
