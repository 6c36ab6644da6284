//! A matrix made ready for many products.

use alloc::vec::Vec;
use core::fmt;

use crate::blocking::Batch;
use crate::method::Method;
use crate::product::Product;
use crate::tables::Line;
use crate::{Coefficients, Engine, Error, Mode, Rows, RowsMut};

/// A matrix that [`Engine::prepare`] has checked and made ready. It owns all that it needs.
///
/// It saves the set-up of each product, which counts for rows of a few KiB and less.
#[derive(Clone)]
pub struct Prepared {
    engine: Engine,
    outputs: usize,
    sources: usize,
    entries: Vec<u16>,
    method: Method,
    tables: Vec<Line>,
}

impl Prepared {
    pub(crate) fn new(product: Product<'_>) -> Self {
        let Product {
            engine,
            coefficients,
            method,
            ..
        } = product;
        let (outputs, sources) = (coefficients.outputs(), coefficients.sources());
        let mut entries = Vec::with_capacity(outputs * sources);
        for output in (0..outputs).take_while(|_| sources > 0) {
            coefficients.for_each(output, Batch::of_run(0..sources), |_, entry| {
                entries.push(entry)
            });
        }
        let tables = product.keep_tables();
        Self {
            engine: engine.clone(),
            outputs,
            sources,
            entries,
            method,
            tables,
        }
    }

    /// The number of output rows that a product takes.
    pub fn outputs(&self) -> usize {
        self.outputs
    }

    /// The number of source rows that a product takes.
    pub fn sources(&self) -> usize {
        self.sources
    }

    /// [`Engine::product`] with this matrix. It does not allocate.
    pub fn product<'a, 'b, 'row: 'b>(
        &self,
        sources: impl Into<Rows<'a>>,
        outputs: impl Into<RowsMut<'b, 'row>>,
        mode: Mode,
    ) -> Result<(), Error> {
        self.borrow()?.run(sources.into(), outputs.into(), mode)
    }

    /// [`Engine::par_product`] with this matrix.
    #[cfg(feature = "rayon")]
    pub fn par_product<'a, 'b, 'row: 'b>(
        &self,
        sources: impl Into<Rows<'a>>,
        outputs: impl Into<RowsMut<'b, 'row>>,
        mode: Mode,
    ) -> Result<(), Error> {
        self.borrow()?
            .run_parallel(sources.into(), outputs.into(), mode)
    }

    #[inline]
    fn borrow(&self) -> Result<Product<'_>, Error> {
        let coefficients = Coefficients::from_u16(self.outputs, self.sources, &self.entries)?;
        Ok(Product {
            engine: &self.engine,
            coefficients,
            method: self.method,
            kept: &self.tables,
        })
    }
}

impl fmt::Debug for Prepared {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Prepared")
            .field("engine", &self.engine)
            .field("outputs", &self.outputs)
            .field("sources", &self.sources)
            .finish_non_exhaustive()
    }
}
