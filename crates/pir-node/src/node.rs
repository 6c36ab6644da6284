use std::{fmt, sync::Arc};

use gf_simd::{Backend, Engine};
use pir_store::NodeStore;
use pir_wire::{Header, Query, StoreShape};

use crate::{Answer, Error};

/// One chunk of every record, ready to answer queries. Clones share the chunks.
#[derive(Clone)]
pub struct Node<'a> {
    shape: StoreShape,
    pub(crate) engine: Engine,
    chunks: Arc<dyn AsRef<[u8]> + Send + Sync + 'a>,
}

impl Node<'static> {
    /// A node over the memory-mapped chunks of a node folder.
    pub fn from_store(store: impl Into<Arc<NodeStore>>) -> Result<Self, Error> {
        struct Chunks(Arc<NodeStore>);

        impl AsRef<[u8]> for Chunks {
            fn as_ref(&self) -> &[u8] {
                self.0.chunks()
            }
        }

        let store = store.into();
        let catalog = store.catalog();
        let shape = StoreShape::new(
            *catalog.digest().as_bytes(),
            catalog.code().field(),
            catalog.records(),
            catalog.chunk_bytes(),
        );
        Self::new(shape, Chunks(store))
    }
}

impl<'a> Node<'a> {
    /// A node over any bytes, owned, borrowed or mapped: its chunks, in the order of the records.
    pub fn new(
        shape: StoreShape,
        chunks: impl AsRef<[u8]> + Send + Sync + 'a,
    ) -> Result<Self, Error> {
        let found = chunks.as_ref().len() as u64;
        if shape.records.checked_mul(shape.chunk_bytes) != Some(found) {
            return Err(Error::ChunkBytes {
                found,
                records: shape.records,
                chunk_bytes: shape.chunk_bytes,
            });
        }
        Ok(Self {
            shape,
            engine: Engine::new(shape.field)?,
            chunks: Arc::new(chunks),
        })
    }

    /// The store that queries must name.
    pub fn shape(&self) -> StoreShape {
        self.shape
    }

    /// The kernel back end that computes the answers.
    pub fn backend(&self) -> Backend {
        self.engine.backend()
    }

    /// Checks that the query is for this store, and returns its response, which is computed as
    /// it is read.
    pub fn answer(&self, query: Query) -> Result<Answer<'a>, Error> {
        self.check(&query.header())?;
        Ok(Answer::new(self.clone(), query))
    }

    pub(crate) fn check(&self, header: &Header) -> Result<(), Error> {
        let asked = header.store();
        if asked.catalog != self.shape.catalog {
            Err(Error::OtherCatalog)
        } else if asked.field != self.shape.field {
            Err(Error::OtherField)
        } else if asked != self.shape {
            Err(Error::OtherSize {
                records: self.shape.records,
                chunk_bytes: self.shape.chunk_bytes,
            })
        } else {
            Ok(())
        }
    }

    pub(crate) fn chunks(&self) -> &[u8] {
        (*self.chunks).as_ref()
    }
}

impl fmt::Debug for Node<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Node")
            .field("shape", &self.shape)
            .finish_non_exhaustive()
    }
}
