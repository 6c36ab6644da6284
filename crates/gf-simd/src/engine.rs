//! The operations on rows.

use core::fmt;

use crate::kernel::{FieldKernels, ScaleFn};
use crate::product::Product;
use crate::tables::{Form, MAX_TABLE_WORDS, Tables};
use crate::{Backend, Coefficients, Error, Field, Prepared, Rows, RowsMut};

/// What a product does with the bytes already in its outputs.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Mode {
    /// `outputs = matrix · sources`
    Overwrite,
    /// `outputs += matrix · sources`
    Accumulate,
}

/// One field on one back end.
///
/// Rows are plain byte buffers of any length and alignment; in GF(2^16) the length is even. Only
/// [`prepare`](Self::prepare) and the threaded products allocate.
#[derive(Clone)]
pub struct Engine {
    field: Field,
    backend: Backend,
    /// The back end's kernels for the field's width.
    kernels: &'static FieldKernels,
    /// The field's tables, in the back end's form.
    tables: Tables,
}

impl Engine {
    /// An engine on the back end of [`Backend::from_env`], which is its only way to fail.
    ///
    /// For [`Field::GF8`] and [`Field::GF16`] this costs next to nothing. Other fields build up to
    /// 8 KiB of tables, so keep their engine.
    pub fn new(field: Field) -> Result<Self, Error> {
        Ok(Self::with_backend(field, Backend::from_env()?))
    }

    /// An engine pinned to a back end.
    pub fn with_backend(field: Field, backend: Backend) -> Self {
        let all = backend.kernels();
        let kernels = if field.bits() == 8 {
            &all.narrow
        } else {
            &all.wide
        };
        Self {
            field,
            backend,
            kernels,
            tables: Tables::new(field, all.form),
        }
    }

    /// The field that it computes in.
    #[inline]
    pub fn field(&self) -> Field {
        self.field
    }

    /// The back end that it runs on.
    #[inline]
    pub fn backend(&self) -> Backend {
        self.backend
    }

    /// `out = coefficient · source`
    #[inline]
    pub fn mul(&self, coefficient: u16, source: &[u8], out: &mut [u8]) -> Result<(), Error> {
        self.check_lengths(source.len(), out.len())?;
        // SAFETY: the slices are equally long, hold whole elements and cannot overlap.
        unsafe {
            self.scale(
                self.kernels.mul,
                coefficient,
                source.as_ptr(),
                out.as_mut_ptr(),
                out.len(),
            )
        }
    }

    /// `row = coefficient · row`
    #[inline]
    pub fn mul_in_place(&self, coefficient: u16, row: &mut [u8]) -> Result<(), Error> {
        self.check_lengths(row.len(), row.len())?;
        let (start, len) = (row.as_mut_ptr(), row.len());
        // SAFETY: source and output are the same slice of whole elements.
        unsafe { self.scale(self.kernels.mul, coefficient, start, start, len) }
    }

    /// `out += coefficient · source`
    #[inline]
    pub fn mul_add(&self, coefficient: u16, source: &[u8], out: &mut [u8]) -> Result<(), Error> {
        self.check_lengths(source.len(), out.len())?;
        // SAFETY: the slices are equally long, hold whole elements and cannot overlap.
        unsafe {
            self.scale(
                self.kernels.mul_add,
                coefficient,
                source.as_ptr(),
                out.as_mut_ptr(),
                out.len(),
            )
        }
    }

    /// `out += source`
    #[inline]
    pub fn xor(&self, source: &[u8], out: &mut [u8]) -> Result<(), Error> {
        self.check_lengths(source.len(), out.len())?;
        // SAFETY: the `Backend` proves the CPU's instructions, the table is the one that this
        // kernel asks for, and the slices are equally long and cannot overlap.
        unsafe {
            (self.backend.kernels().xor)(&u64::MAX, source.as_ptr(), out.as_mut_ptr(), out.len())
        };
        Ok(())
    }

    /// `out (=|+=) Σ coefficients[i] · sources[i]`: a product with one output.
    pub fn dot<'a>(
        &self,
        coefficients: &[u16],
        sources: impl Into<Rows<'a>>,
        out: &mut [u8],
        mode: Mode,
    ) -> Result<(), Error> {
        let coefficients = Coefficients::from_u16(1, coefficients.len(), coefficients)?;
        self.product(coefficients, sources, &mut [out], mode)
    }

    /// `outputs (=|+=) coefficients · sources`, on the calling thread.
    ///
    /// Pass all the rows in one call, however many: the product blocks itself for the registers and
    /// caches. A matrix of only zeros and ones takes a faster path, of XOR alone.
    pub fn product<'a, 'b, 'row: 'b>(
        &self,
        coefficients: Coefficients<'_>,
        sources: impl Into<Rows<'a>>,
        outputs: impl Into<RowsMut<'b, 'row>>,
        mode: Mode,
    ) -> Result<(), Error> {
        Product::new(self, coefficients)?.run(sources.into(), outputs.into(), mode)
    }

    /// [`product`](Self::product), spread over the current rayon pool if it is large enough to gain.
    #[cfg(feature = "rayon")]
    pub fn par_product<'a, 'b, 'row: 'b>(
        &self,
        coefficients: Coefficients<'_>,
        sources: impl Into<Rows<'a>>,
        outputs: impl Into<RowsMut<'b, 'row>>,
        mode: Mode,
    ) -> Result<(), Error> {
        Product::new(self, coefficients)?.run_parallel(sources.into(), outputs.into(), mode)
    }

    /// Checks a matrix and makes its tables once, for many products.
    pub fn prepare(&self, coefficients: Coefficients<'_>) -> Result<Prepared, Error> {
        Product::new(self, coefficients).map(Prepared::new)
    }

    #[inline]
    pub(crate) fn kernels(&self) -> &'static FieldKernels {
        self.kernels
    }

    #[inline]
    pub(crate) fn tables(&self) -> &Tables {
        &self.tables
    }

    #[inline]
    pub(crate) fn check_lengths(&self, source: usize, out: usize) -> Result<(), Error> {
        if source != out {
            Err(Error::UnequalLengths {
                expected: source,
                found: out,
            })
        } else if self.field.bits() == 16 && out % 2 == 1 {
            Err(Error::OddLength { len: out })
        } else {
            Ok(())
        }
    }

    /// # Safety
    ///
    /// `kernel` is one of `self.kernels`, and the rows meet the contract of [`ScaleFn`].
    #[inline]
    unsafe fn scale(
        &self,
        kernel: ScaleFn,
        coefficient: u16,
        source: *const u8,
        out: *mut u8,
        len: usize,
    ) -> Result<(), Error> {
        let wide;
        let table = if self.field.bits() == 16 {
            wide = self.wide_table(coefficient);
            wide.as_ptr()
        } else if coefficient < 256 {
            let index = usize::from(coefficient) * self.kernels.tiles.table_words;
            self.tables.words().as_ptr().wrapping_add(index)
        } else {
            return Err(Error::NotInField { value: coefficient });
        };
        // SAFETY: the `Backend` proves the CPU's instructions, the table is in its form (all 256
        // narrow ones are listed), and the caller vouches for the rows.
        unsafe { kernel(table, source, out, len) };
        Ok(())
    }

    fn wide_table(&self, coefficient: u16) -> [u64; MAX_TABLE_WORDS] {
        match self.backend.kernels().form {
            Form::Nibbles => self.tables.wide()(coefficient),
            Form::BitMatrix => {
                let mut table = [0; MAX_TABLE_WORDS];
                table[..4].copy_from_slice(&self.tables.wide::<4>()(coefficient));
                table
            }
        }
    }
}

impl fmt::Debug for Engine {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Engine")
            .field("field", &self.field)
            .field("backend", &self.backend)
            .finish()
    }
}
