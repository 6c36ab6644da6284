//! The arithmetic behind the public calls: gf-codes for the two built-in fields, or else
//! [`Generic`]. The shards have been counted and measured before they get here.

use alloc::boxed::Box;

use gf_simd::Mode;
use smallvec::SmallVec;

use crate::field::{Kernel, engine};
use crate::generic::Generic;
use crate::{Error, Field};

/// One item for each of some shards. In GF(2^8) it never allocates.
pub(crate) type List<T> = SmallVec<[T; 256]>;

pub(crate) enum Coder<F: Field> {
    Simd(Box<gf_codes::ReedSolomon>),
    Generic(Generic<F>),
}

impl<F: Field> Clone for Coder<F> {
    fn clone(&self) -> Self {
        match self {
            Self::Simd(coder) => Self::Simd(coder.clone()),
            Self::Generic(coder) => Self::Generic(coder.clone()),
        }
    }
}

/// Only a caller's type that changes its length between two looks at it gets this far.
fn inconsistent(_: gf_codes::Error) -> Error {
    Error::IncorrectShardSize
}

/// Views shards as bytes. The list is the caller's, because moving one would copy all its room.
fn view<'a, E: 'a>(
    list: &mut List<&'a [u8]>,
    kernel: &Kernel<E>,
    shards: impl Iterator<Item = &'a [E]>,
) {
    list.extend(shards.map(|shard| (kernel.bytes)(shard)));
}

fn view_mut<'a, E: 'a>(
    list: &mut List<&'a mut [u8]>,
    kernel: &Kernel<E>,
    shards: &'a mut [impl AsMut<[E]>],
) {
    list.extend(
        shards
            .iter_mut()
            .map(|shard| (kernel.bytes_mut)(shard.as_mut())),
    );
}

impl<F: Field> Coder<F> {
    /// The field has at least n elements, and 0 < k < n.
    pub fn new(n: usize, k: usize) -> Self {
        let simd = |kernel: Kernel<_>| gf_codes::ReedSolomon::new(engine(kernel.field), n, k).ok();
        match F::GF_COMPAT_KERNEL.and_then(simd) {
            Some(coder) => Self::Simd(Box::new(coder)),
            None => Self::Generic(Generic::new(n, k)),
        }
    }

    pub fn encode(
        &self,
        data: &[impl AsRef<[F::Elem]>],
        parity: &mut [impl AsMut<[F::Elem]>],
    ) -> Result<(), Error> {
        match self {
            Self::Simd(coder) => {
                let (kernel, mut sources, mut outputs) = (Self::kernel(), List::new(), List::new());
                view(&mut sources, &kernel, data.iter().map(AsRef::as_ref));
                view_mut(&mut outputs, &kernel, parity);
                coder.encode(&sources, &mut outputs).map_err(inconsistent)
            }
            Self::Generic(coder) => {
                for (index, shard) in data.iter().enumerate() {
                    coder.encode_share(index, shard.as_ref(), parity);
                }
                Ok(())
            }
        }
    }

    /// Data shard 0 overwrites the parity, and any other adds to it.
    pub fn encode_share(
        &self,
        index: usize,
        shard: &[F::Elem],
        parity: &mut [impl AsMut<[F::Elem]>],
    ) -> Result<(), Error> {
        match self {
            Self::Simd(coder) => {
                let (kernel, mut outputs) = (Self::kernel(), List::new());
                view_mut(&mut outputs, &kernel, parity);
                let mode = if index == 0 {
                    Mode::Overwrite
                } else {
                    Mode::Accumulate
                };
                let shard = (kernel.bytes)(shard);
                coder
                    .encode_share(index, shard, &mut outputs, mode)
                    .map_err(inconsistent)
            }
            Self::Generic(coder) => {
                coder.encode_share(index, shard, parity);
                Ok(())
            }
        }
    }

    pub fn verify<T: AsRef<[F::Elem]>>(&self, data: &[T], parity: &[T]) -> Result<bool, Error> {
        match self {
            Self::Simd(coder) => {
                let (kernel, mut shards) = (Self::kernel(), List::new());
                view(
                    &mut shards,
                    &kernel,
                    data.iter().chain(parity).map(AsRef::as_ref),
                );
                let (data, parity) = shards.split_at(data.len());
                coder.verify(data, parity).map_err(inconsistent)
            }
            Self::Generic(_) => {
                let mut computed = alloc::vec![parity[0].as_ref().to_vec(); parity.len()];
                self.encode(data, &mut computed)?;
                Ok(are_equal(&computed, parity))
            }
        }
    }

    /// Overwrites `outputs` with the shards at `wanted`, given the k `shards` at `reads`.
    pub fn rebuild(
        &self,
        (reads, shards): (&[usize], &[&[F::Elem]]),
        (wanted, outputs): (&[usize], &mut [&mut [F::Elem]]),
    ) -> Result<(), Error> {
        match self {
            Self::Simd(coder) => {
                let (kernel, mut sources, mut rebuilt) = (Self::kernel(), List::new(), List::new());
                view(&mut sources, &kernel, shards.iter().copied());
                view_mut(&mut rebuilt, &kernel, outputs);
                coder
                    .rebuild(reads, &sources, wanted, &mut rebuilt)
                    .map_err(inconsistent)
            }
            Self::Generic(_) => {
                Generic::<F>::rebuild(reads, shards, wanted, outputs);
                Ok(())
            }
        }
    }

    /// It is looked up anew, not kept, so that the compiler sees which functions it holds.
    #[inline(always)]
    fn kernel() -> Kernel<F::Elem> {
        F::GF_COMPAT_KERNEL.expect("only a field with a kernel gets a SIMD coder")
    }
}

pub(crate) fn are_equal<E: PartialEq>(one: &[impl AsRef<[E]>], other: &[impl AsRef<[E]>]) -> bool {
    (one.iter().map(AsRef::as_ref)).eq(other.iter().map(AsRef::as_ref))
}
