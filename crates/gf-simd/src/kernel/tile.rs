//! The register tile: a few outputs stay in registers while the sources pass by.
//!
//! Its tables go by source, then by output. Everything here runs under the contract of [`Tile`].
#![allow(
    clippy::needless_range_loop,
    reason = "indices keep the arrays in registers"
)]

use super::factor::Factor;
use super::vector::{Lanes, Vector};
use super::{MAX_REGISTER_OUTPUTS, Tile, Write, prefetch};

/// The most lanes of each row that one step covers.
const MAX_UNROLL: usize = 4;

/// The number of sources that has code of its own, with no loop over them, where tiles are short.
/// Looping would be an eighth of the instructions. Six rows that share a set of the level-1 cache
/// also leave room in it for outputs and tables.
pub(crate) const STRAIGHT_SOURCES: usize = 6;

/// Whether tiles are so short that many sources are best taken [`STRAIGHT_SOURCES`] at a time.
pub(crate) const fn is_short<F: Factor>() -> bool {
    F::Vector::REGISTERS == 16 && F::Lanes::BYTES == F::Vector::BYTES
}

/// The registers that `outputs` sums and the operands take, for each lanes' worth of columns.
const fn registers<F: Factor>(outputs: usize) -> usize {
    outputs * F::Lanes::BYTES / F::Vector::BYTES + F::OPERAND_REGISTERS * (1 + F::PAIRS as usize)
}

/// How many lanes of each row fit in the registers, beside a table and a product on their way.
const fn unroll<F: Factor>(outputs: usize) -> usize {
    match (F::Vector::REGISTERS - 2 - 2 * F::PAIRS as usize) / registers::<F>(outputs) {
        MAX_UNROLL.. => MAX_UNROLL,
        3 => 2,
        fit => fit,
    }
}

/// The most outputs in a tile. A step must cover a whole cache line of each row where it can: rows
/// a power of two apart share a cache set, and evict each other before a second step comes back.
pub(crate) const fn max_outputs<F: Factor>() -> usize {
    let least = if F::Lanes::BYTES == 32 && F::Vector::BYTES == 32 {
        2
    } else {
        1
    };
    let mut outputs = MAX_REGISTER_OUTPUTS;
    while outputs > 1 && unroll::<F>(outputs) < least {
        outputs -= 1;
    }
    outputs
}

/// Runs a tile of `OUTPUTS` outputs. `edge` is [`edge`], compiled once for all sizes of tile.
#[inline(always)]
pub(crate) unsafe fn run<F: Factor, const OUTPUTS: usize>(
    job: &Tile<'_>,
    edge: unsafe fn(&Tile<'_>, usize, usize),
) {
    if job.start < job.body {
        edge(job, job.start, job.body);
    }
    let Tile {
        sources,
        tables,
        write,
        end,
        ahead,
        ..
    } = *job;
    let outputs = *job.outputs.as_ptr().cast::<[*mut u8; OUTPUTS]>();
    let unroll = const { unroll::<F>(OUTPUTS) };
    let stride = unroll * F::Lanes::BYTES;
    let mut column = job.body;

    if const { is_short::<F>() }
        && write == Write::Add
        && let &[a, b, c, d, e, f] = sources
    {
        while end - column >= stride {
            let mut step = Step::<F, OUTPUTS, true>::new(tables, column, ahead);
            step.load(&outputs);
            step.add(a);
            step.add(b);
            step.add(c);
            step.add(d);
            step.add(e);
            step.add(f);
            step.store(&outputs);
            column += stride;
        }
    }
    while end - column >= stride {
        Step::<F, OUTPUTS, true>::new(tables, column, ahead).run(sources, &outputs, write);
        column += stride;
    }
    while unroll > 1 && end - column >= F::Lanes::BYTES {
        Step::<F, OUTPUTS, false>::new(tables, column, ahead).run(sources, &outputs, write);
        column += F::Lanes::BYTES;
    }
    if write == Write::Stream {
        F::Vector::fence();
    }
    if column < end {
        edge(job, column, end);
    }
}

/// As many lanes of every output as fit in the registers, or one. The unused sums vanish.
struct Step<F: Factor, const OUTPUTS: usize, const UNROLLED: bool> {
    sums: [[F::Lanes; MAX_UNROLL]; OUTPUTS],
    /// Those of the next source.
    tables: *const u64,
    column: usize,
    prefetched_column: usize,
}

impl<F: Factor, const OUTPUTS: usize, const UNROLLED: bool> Step<F, OUTPUTS, UNROLLED> {
    const LANES: usize = if UNROLLED { unroll::<F>(OUTPUTS) } else { 1 };
    const WORDS_PER_SOURCE: usize = OUTPUTS * F::TABLE_WORDS;

    #[inline(always)]
    unsafe fn new(tables: *const u64, column: usize, ahead: usize) -> Self {
        let sums = [[F::Lanes::zero(); MAX_UNROLL]; OUTPUTS];
        Self {
            sums,
            tables,
            column,
            prefetched_column: column.wrapping_add(ahead),
        }
    }

    #[inline(always)]
    unsafe fn run(mut self, mut sources: &[*const u8], outputs: &[*mut u8; OUTPUTS], write: Write) {
        if write == Write::Add {
            self.load(outputs);
        }
        while F::PAIRS
            && let [first, second, rest @ ..] = sources
        {
            self.add_two(*first, *second);
            sources = rest;
        }
        for &source in sources {
            self.add(source);
        }
        if write == Write::Stream {
            self.stream(outputs)
        } else {
            self.store(outputs)
        }
    }

    #[inline(always)]
    unsafe fn add(&mut self, source: *const u8) {
        let x = self.operands(source);
        for output in 0..OUTPUTS {
            let factor = F::load(self.tables.add(output * F::TABLE_WORDS));
            // Term by term, so that only one of the factor's tables needs a register at a time.
            for term in 0..F::TERMS {
                for lane in 0..Self::LANES {
                    self.sums[output][lane] = factor
                        .add_term(term, self.sums[output][lane], x[lane])
                        .settle();
                }
            }
        }
        self.tables = self.tables.add(Self::WORDS_PER_SOURCE);
    }

    #[inline(always)]
    unsafe fn add_two(&mut self, first: *const u8, second: *const u8) {
        let (x, y) = (self.operands(first), self.operands(second));
        for output in 0..OUTPUTS {
            let table = self.tables.add(output * F::TABLE_WORDS);
            let factors = [F::load(table), F::load(table.add(Self::WORDS_PER_SOURCE))];
            for lane in 0..Self::LANES {
                self.sums[output][lane] =
                    F::add_two(factors, self.sums[output][lane], [x[lane], y[lane]]);
            }
        }
        self.tables = self.tables.add(2 * Self::WORDS_PER_SOURCE);
    }

    /// Loads the step's lanes of a source, and prefetches as many.
    #[inline(always)]
    unsafe fn operands(&self, source: *const u8) -> [F::Operand; MAX_UNROLL] {
        prefetch::<F::Vector>(
            source.wrapping_add(self.prefetched_column),
            Self::LANES * F::Lanes::BYTES,
        );
        let mut operands = [F::operand(F::Lanes::zero()); MAX_UNROLL];
        for lane in 0..Self::LANES {
            operands[lane] = F::operand(F::Lanes::load(source.add(self.offset(lane))));
        }
        operands
    }

    #[inline(always)]
    unsafe fn load(&mut self, outputs: &[*mut u8; OUTPUTS]) {
        for output in 0..OUTPUTS {
            for lane in 0..Self::LANES {
                self.sums[output][lane] = F::Lanes::load(outputs[output].add(self.offset(lane)));
            }
        }
    }

    #[inline(always)]
    unsafe fn store(&self, outputs: &[*mut u8; OUTPUTS]) {
        for output in 0..OUTPUTS {
            for lane in 0..Self::LANES {
                self.sums[output][lane].store(outputs[output].add(self.offset(lane)));
            }
        }
    }

    #[inline(always)]
    unsafe fn stream(&self, outputs: &[*mut u8; OUTPUTS]) {
        for output in 0..OUTPUTS {
            for lane in 0..Self::LANES {
                self.sums[output][lane].stream(outputs[output].add(self.offset(lane)));
            }
        }
    }

    #[inline(always)]
    fn offset(&self, lane: usize) -> usize {
        self.column + lane * F::Lanes::BYTES
    }
}

/// Computes a few columns that do not fill a step, one output at a time.
#[inline(always)]
pub(crate) unsafe fn edge<F: Factor>(job: &Tile<'_>, start: usize, end: usize) {
    for column in (start..end).step_by(F::Lanes::BYTES) {
        let len = (end - column).min(F::Lanes::BYTES);
        for (index, output) in job.outputs.iter().enumerate() {
            let mut sum = match job.write {
                Write::Add => F::Lanes::load_part(output.add(column), len),
                Write::Store | Write::Stream => F::Lanes::zero(),
            };
            let mut table = job.tables.add(index * F::TABLE_WORDS);
            for source in job.sources {
                let x = F::operand(F::Lanes::load_part(source.add(column), len));
                sum = F::load(table).add(sum, x);
                table = table.wrapping_add(job.outputs.len() * F::TABLE_WORDS);
            }
            sum.store_part(output.add(column), len);
        }
    }
}
