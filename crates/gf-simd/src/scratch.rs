//! Long sums, gathered in scratch rows.
//!
//! Rows a multiple of 4 KiB apart share a set of the level-1 cache, and a batch and a tile of them
//! overflow it. The caller's rows lie where they lie, but scratch rows can be put in other sets, and
//! aligned as the sources are.

use alloc::vec::Vec;

use crate::blocking::{Blocking, PAGE};
use crate::caches::Caches;
use crate::product::Product;
use crate::{Error, Mode, Rows, RowsMut};

/// With fewer sources, copying the sums out would cost more than it saves.
const MIN_SOURCES: usize = 64;
/// The most scratch bytes. Products with more outputs than fit go without.
const MAX_BYTES: usize = 4 << 20;
/// Where the first scratch row lies in its page, from the first source: past what is prefetched.
const LEAD: usize = 1024;
/// Where each further row lies in its page, from the one before.
const SKEW: usize = 192;

impl Product<'_> {
    /// As [`Self::run`], with scratch rows where they help and memory can be had.
    #[inline]
    pub fn run_with_scratch(
        &self,
        sources: Rows<'_>,
        outputs: RowsMut<'_, '_>,
        mode: Mode,
    ) -> Result<(), Error> {
        if sources.extent.count >= MIN_SOURCES
            && outputs.extent.len >= PAGE / 2
            && outputs.extent.count > 0
        {
            self.run_long_sum(sources, outputs, mode)
        } else {
            self.run(sources, outputs, mode)
        }
    }

    fn run_long_sum(
        &self,
        sources: Rows<'_>,
        mut outputs: RowsMut<'_, '_>,
        mode: Mode,
    ) -> Result<(), Error> {
        let shape = self.check(&sources, &outputs)?;
        let blocking = Blocking::new(shape, self.method.capacity(shape.outputs), Caches::get());
        let stride = shape
            .len
            .min(blocking.widest_strip())
            .next_multiple_of(PAGE)
            + SKEW;
        let bytes = shape.outputs.saturating_mul(stride).saturating_add(PAGE);
        let mut scratch = Vec::new();
        if bytes > MAX_BYTES || scratch.try_reserve_exact(bytes).is_err() {
            return self.run(sources, outputs, mode);
        }
        scratch.resize(bytes, 0);

        let mut start = 0;
        while start < shape.len {
            let columns = start..blocking.strip_end(start, shape.len);
            let (strip, len) = (sources.columns(columns.clone())?, columns.len());
            let skip = strip
                .pointer(0)
                .addr()
                .wrapping_sub(scratch.as_ptr().addr())
                .wrapping_add(LEAD)
                % PAGE;
            let sums = &mut scratch[skip..];
            self.run(
                strip,
                RowsMut::strided(sums, shape.outputs, len, stride)?,
                Mode::Overwrite,
            )?;
            outputs.for_each(|index, row| {
                self.engine.write(
                    &sums[index * stride..][..len],
                    &mut row[columns.clone()],
                    mode,
                );
            });
            start = columns.end;
        }
        Ok(())
    }
}
