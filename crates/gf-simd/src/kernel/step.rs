//! One step of a register tile: a few lanes of every output, summed over all the sources.
//!
//! Everything here runs under the contract of [`super::Tile`].
#![allow(
    clippy::needless_range_loop,
    reason = "indices keep the arrays in registers"
)]

use core::sync::atomic::{Ordering, compiler_fence};

use super::Write;
use super::ahead::Prefetch;
use super::lane::{Factor, Lane};
use super::vector::{ByteMap, Vector};

/// Whether a map's terms are added two sources at a time, because one source has no two.
const fn pairs_sources<M: ByteMap>(planes: usize) -> bool {
    M::PAIRS && planes * M::TERMS == 1
}

/// Whether a step of this size fits in the registers.
pub(super) const fn fits<M: ByteMap>(planes: usize, outputs: usize, lanes: usize) -> bool {
    let at_once = 1 + M::PAIRS as usize;
    // Planes wait for their turn, unless they are all that one turn takes.
    let waiting = if planes == 2 && planes * M::TERMS > at_once {
        planes + M::PAIRS as usize
    } else {
        0
    };
    // Splitting takes a mask, and unzipping an order.
    let constants = (M::TERMS - 1) + (planes - 1);
    // Each term on its way has a table and a product.
    (outputs * planes + at_once + waiting) * lanes + 2 * at_once + constants <= M::Vector::REGISTERS
}

pub(super) struct Step<M: ByteMap, const PLANES: usize, const OUTPUTS: usize, const LANES: usize> {
    sums: [[Lane<M::Vector, PLANES>; LANES]; OUTPUTS],
    /// Those of the next source.
    tables: *const u64,
    column: usize,
    prefetch: Prefetch,
}

impl<M: ByteMap, const PLANES: usize, const OUTPUTS: usize, const LANES: usize>
    Step<M, PLANES, OUTPUTS, LANES>
{
    const LANE: usize = Lane::<M::Vector, PLANES>::BYTES;
    pub const BYTES: usize = LANES * Self::LANE;
    const WORDS_PER_SOURCE: usize = Factor::<M, PLANES>::source_words(OUTPUTS);

    #[inline(always)]
    pub unsafe fn new(tables: *const u64, column: usize, prefetch: Prefetch) -> Self {
        Self {
            sums: [[Lane::zero(); LANES]; OUTPUTS],
            tables,
            column,
            prefetch,
        }
    }

    /// Starts from what the outputs hold, where that saves an instruction. Planes would have to be
    /// unzipped first, so [`Self::finish`] adds those.
    #[inline(always)]
    pub unsafe fn begin(&mut self, outputs: &[*mut u8; OUTPUTS], write: Write) {
        if const { PLANES == 1 } && write == Write::Add {
            for output in 0..OUTPUTS {
                for lane in 0..LANES {
                    self.sums[output][lane] =
                        Lane::load(outputs[output].wrapping_add(self.offset(lane)));
                }
            }
        }
    }

    #[inline(always)]
    pub unsafe fn add_all(&mut self, mut sources: &[*const u8]) {
        // A few masks are so little work that a loop over single sources would slow the reading.
        if const { pairs_sources::<M>(PLANES) || M::Vector::TERNARY && !M::PAIRS && OUTPUTS <= 3 } {
            while let [first, second, rest @ ..] = sources {
                self.prefetch
                    .issue_step::<true>([*first, *second], Self::BYTES);
                let (x, y) = (self.planes(*first), self.planes(*second));
                let next = self.tables.add(Self::WORDS_PER_SOURCE);
                let (first, second) = (Term::new(self.tables, &x, 0), Term::new(next, &y, 0));
                if const { M::PAIRS } {
                    self.add_pair([first, second]);
                } else {
                    self.add_term(first);
                    self.add_term(second);
                }
                self.tables = next.add(Self::WORDS_PER_SOURCE);
                sources = rest;
            }
            if let [last] = sources {
                self.add(*last);
            }
        } else {
            for &source in sources {
                self.add(source);
            }
        }
    }

    #[inline(always)]
    pub unsafe fn add(&mut self, source: *const u8) {
        self.prefetch.issue_step::<false>([source; 2], Self::BYTES);
        let (tables, x) = (self.tables, self.planes(source));
        if const { M::PAIRS && PLANES * M::TERMS > 1 } {
            self.add_pair([Term::new(tables, &x, 0), Term::new(tables, &x, 1)]);
            if const { PLANES * M::TERMS == 4 } {
                self.add_pair([Term::new(tables, &x, 2), Term::new(tables, &x, 3)]);
            }
        } else {
            self.add_term(Term::new(tables, &x, 0));
            if const { PLANES == 2 } {
                self.add_term(Term::new(tables, &x, 1));
                if const { M::TERMS == 2 } {
                    self.add_term(Term::new(tables, &x, 2));
                    self.add_term(Term::new(tables, &x, 3));
                }
            } else if const { M::TERMS == 2 && fits::<M>(1, OUTPUTS + 1, LANES) } {
                self.add_term(Term::new(tables, &x, 1));
            } else if const { M::TERMS == 2 } {
                // No register can keep the bytes for the second term. The fence makes the
                // optimiser load them again, where it would otherwise move a sum to the stack.
                compiler_fence(Ordering::SeqCst);
                self.add_term(Term::new(tables, &self.planes(source), 1));
            }
        }
        self.tables = tables.add(Self::WORDS_PER_SOURCE);
    }

    #[inline(always)]
    unsafe fn add_term(&mut self, term: Term<M, PLANES, LANES>) {
        for output in 0..OUTPUTS {
            self.add_term_to(&term, output, 0);
            if const { PLANES == 2 } {
                self.add_term_to(&term, output, PLANES - 1);
            }
        }
    }

    #[inline(always)]
    unsafe fn add_term_to(&mut self, term: &Term<M, PLANES, LANES>, output: usize, plane: usize) {
        let map = term.map(output, plane);
        for lane in 0..LANES {
            let sum = &mut self.sums[output][lane].0[plane];
            *sum = sum.add(map.apply(term.parts[lane]));
        }
    }

    #[inline(always)]
    unsafe fn add_pair(&mut self, [a, b]: [Term<M, PLANES, LANES>; 2]) {
        for output in 0..OUTPUTS {
            for plane in 0..PLANES {
                let (first, second) = (a.map(output, plane), b.map(output, plane));
                for lane in 0..LANES {
                    let (x, y) = (first.apply(a.parts[lane]), second.apply(b.parts[lane]));
                    let sum = &mut self.sums[output][lane].0[plane];
                    *sum = sum.add_two(x, y);
                }
            }
        }
    }

    /// Loads the step's lanes of a source.
    #[inline(always)]
    unsafe fn planes(&self, source: *const u8) -> [Lane<M::Vector, PLANES>; LANES] {
        let mut lanes = [Lane::<M::Vector, PLANES>::zero(); LANES];
        for lane in 0..LANES {
            lanes[lane] = Lane::load(source.wrapping_add(self.offset(lane))).unzip();
            if const { PLANES == 2 } {
                lanes[lane] = lanes[lane].settle();
            }
        }
        lanes
    }

    /// Writes the sums of a step that began with [`Self::begin`].
    #[inline(always)]
    pub unsafe fn finish(&self, outputs: &[*mut u8; OUTPUTS], write: Write) {
        if write == Write::Stream {
            self.write::<true, false>(outputs)
        } else if const { PLANES == 2 } && write == Write::Add {
            self.write::<false, true>(outputs)
        } else {
            self.write::<false, false>(outputs)
        }
    }

    #[inline(always)]
    unsafe fn write<const STREAM: bool, const ADD: bool>(&self, outputs: &[*mut u8; OUTPUTS]) {
        for output in 0..OUTPUTS {
            for lane in 0..LANES {
                let place = outputs[output].wrapping_add(self.offset(lane));
                let sum = self.sums[output][lane].zip();
                if STREAM {
                    sum.stream(place)
                } else if ADD {
                    sum.xor(Lane::load(place)).store(place)
                } else {
                    sum.store(place)
                }
            }
        }
    }

    /// Writes the first lane of a step that began at zero, and that overlaps another. Storing a
    /// byte twice does no harm, but adding is done only where the bytes at `mask` are set.
    #[inline(always)]
    pub unsafe fn finish_overlap(
        &self,
        outputs: &[*mut u8; OUTPUTS],
        write: Write,
        mask: *const u8,
    ) {
        for output in 0..OUTPUTS {
            let place = outputs[output].wrapping_add(self.column);
            let mut sum = self.sums[output][0].zip();
            if write == Write::Add {
                sum = sum.and(Lane::load(mask)).xor(Lane::load(place));
            }
            sum.store(place);
        }
    }

    #[inline(always)]
    fn offset(&self, lane: usize) -> usize {
        self.column + lane * Self::LANE
    }
}

/// One term of one source: the part of its bytes that the term looks at, and the maps for it.
struct Term<M: ByteMap, const PLANES: usize, const LANES: usize> {
    parts: [M::Vector; LANES],
    /// The first output's maps from the term's plane.
    tables: *const u64,
    term: usize,
}

impl<M: ByteMap, const PLANES: usize, const LANES: usize> Term<M, PLANES, LANES> {
    /// Terms are numbered through the planes.
    #[inline(always)]
    unsafe fn new(
        tables: *const u64,
        source: &[Lane<M::Vector, PLANES>; LANES],
        number: usize,
    ) -> Self {
        let (plane, term) = (number / M::TERMS, number % M::TERMS);
        let mut parts = [M::Vector::zero(); LANES];
        for lane in 0..LANES {
            parts[lane] = M::part(source[lane].0[plane], term);
        }
        Self {
            parts,
            tables: tables.add(plane * PLANES * M::WORDS),
            term,
        }
    }

    #[inline(always)]
    unsafe fn map(&self, output: usize, plane: usize) -> M {
        let words = output * Factor::<M, PLANES>::OUTPUT_WORDS + plane * M::WORDS;
        M::load(self.tables.add(words), self.term)
    }
}
