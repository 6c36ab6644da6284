/// Why a node cannot be made, or will not answer a query. No variant holds a coefficient.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
#[allow(missing_docs, reason = "the messages describe the variants")]
pub enum Error {
    #[error("{found} bytes are not {records} chunks of {chunk_bytes} bytes")]
    ChunkBytes {
        found: u64,
        records: u64,
        chunk_bytes: u64,
    },
    #[error("the query is for another catalog than this node's; fetch the catalog again")]
    OtherCatalog,
    #[error("the query is over another field than this node's chunks")]
    OtherField,
    #[error(
        "the query is for a store of another size: this node has {records} chunks of \
         {chunk_bytes} bytes"
    )]
    OtherSize { records: u64, chunk_bytes: u64 },
    #[error("the node's chunks have changed since they were checked")]
    Rotten,
    #[error(
        "the node's chunks cannot be read: the disk has a bad sector, or the file was cut short"
    )]
    Unreadable,
    #[error(transparent)]
    Store(#[from] pir_store::Error),
    #[error(transparent)]
    Kernel(#[from] gf_simd::Error),
}
