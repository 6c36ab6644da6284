//! The register tile: a few outputs stay in registers while the sources pass by.
//!
//! Its tables go by source, then by output. Everything here runs under the contract of [`Tile`].

use super::factor::Factor;
use super::vector::{Lanes, Vector};
use super::{MAX_REGISTER_OUTPUTS, Source, Tile, Write};

/// The most lanes of each row that one step covers.
const MAX_UNROLL: usize = 4;

/// The registers that `outputs` sums and the operands take, for each lanes' worth of columns.
const fn registers<F: Factor>(outputs: usize) -> usize {
    outputs * F::Lanes::BYTES / F::Vector::BYTES + F::OPERAND_REGISTERS * (1 + F::PAIRS as usize)
}

/// How many lanes of each row fit in the registers, beside a table and a product on their way.
const fn unroll<F: Factor>(outputs: usize) -> usize {
    let fit = (F::Vector::REGISTERS - 2 - 2 * F::PAIRS as usize) / registers::<F>(outputs);
    if fit >= MAX_UNROLL {
        MAX_UNROLL
    } else if fit == 3 {
        2
    } else {
        fit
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
    let (sources, tables, write, end) = (job.sources, job.tables, job.write, job.end);
    let outputs = *job.outputs.as_ptr().cast::<[*mut u8; OUTPUTS]>();
    let unroll = const { unroll::<F>(OUTPUTS) };
    let mut column = job.body;
    while end - column >= unroll * F::Lanes::BYTES {
        step::<F, OUTPUTS>(sources, &outputs, tables, write, column, unroll);
        column += unroll * F::Lanes::BYTES;
    }
    while unroll > 1 && end - column >= F::Lanes::BYTES {
        step::<F, OUTPUTS>(sources, &outputs, tables, write, column, 1);
        column += F::Lanes::BYTES;
    }
    if write == Write::Stream {
        F::Vector::fence();
    }
    if column < end {
        edge(job, column, end);
    }
}

/// Computes `unroll` lanes of every output. `unroll` is a constant, so the unused sums vanish.
#[inline(always)]
#[allow(
    clippy::needless_range_loop,
    reason = "indices keep the arrays in registers"
)]
unsafe fn step<F: Factor, const OUTPUTS: usize>(
    mut sources: &[Source],
    outputs: &[*mut u8; OUTPUTS],
    mut tables: *const u64,
    write: Write,
    column: usize,
    unroll: usize,
) {
    let place = |output: usize, lane: usize| outputs[output].add(column + lane * F::Lanes::BYTES);
    let mut sums = [[F::Lanes::zero(); MAX_UNROLL]; OUTPUTS];
    if write == Write::Add {
        for output in 0..OUTPUTS {
            for lane in 0..unroll {
                sums[output][lane] = F::Lanes::load(place(output, lane));
            }
        }
    }

    let tables_per_source = OUTPUTS * F::TABLE_WORDS;
    while F::PAIRS
        && let [first, second, rest @ ..] = sources
    {
        let (x, y) = (
            operands::<F>(first, column, unroll),
            operands::<F>(second, column, unroll),
        );
        for output in 0..OUTPUTS {
            let table = tables.add(output * F::TABLE_WORDS);
            let factors = [F::load(table), F::load(table.add(tables_per_source))];
            for lane in 0..unroll {
                sums[output][lane] = F::add_two(factors, sums[output][lane], [x[lane], y[lane]]);
            }
        }
        (sources, tables) = (rest, tables.add(2 * tables_per_source));
    }
    for source in sources {
        let x = operands::<F>(source, column, unroll);
        for output in 0..OUTPUTS {
            let factor = F::load(tables.add(output * F::TABLE_WORDS));
            for lane in 0..unroll {
                sums[output][lane] = factor.add(sums[output][lane], x[lane]);
            }
        }
        tables = tables.add(tables_per_source);
    }

    if write == Write::Stream {
        for output in 0..OUTPUTS {
            for lane in 0..unroll {
                sums[output][lane].stream(place(output, lane));
            }
        }
    } else {
        for output in 0..OUTPUTS {
            for lane in 0..unroll {
                sums[output][lane].store(place(output, lane));
            }
        }
    }
}

/// Loads `unroll` lanes of a source, and prefetches as many.
#[inline(always)]
#[allow(
    clippy::needless_range_loop,
    reason = "indices keep the array in registers"
)]
unsafe fn operands<F: Factor>(
    source: &Source,
    column: usize,
    unroll: usize,
) -> [F::Operand; MAX_UNROLL] {
    for line in 0..(unroll * F::Lanes::BYTES).div_ceil(64) {
        F::Vector::prefetch(source.ahead.wrapping_add(column + 64 * line));
    }
    let mut operands = [F::operand(F::Lanes::zero()); MAX_UNROLL];
    for lane in 0..unroll {
        operands[lane] = F::operand(F::Lanes::load(
            source.row.add(column + lane * F::Lanes::BYTES),
        ));
    }
    operands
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
                let x = F::operand(F::Lanes::load_part(source.row.add(column), len));
                sum = F::load(table).add(sum, x);
                table = table.wrapping_add(job.outputs.len() * F::TABLE_WORDS);
            }
            sum.store_part(output.add(column), len);
        }
    }
}
