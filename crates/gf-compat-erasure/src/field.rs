//! The field that a coder computes in.

use core::fmt::Debug;

use gf_simd::{Backend, Engine};

/// A finite field. [`galois_8`](crate::galois_8) and [`galois_16`](crate::galois_16) run on the SIMD
/// kernels, and any other one through its own methods.
pub trait Field: Sized {
    /// The number of elements, which is also the most shards that a coder can have.
    const ORDER: usize;

    /// An element.
    type Elem: Default + Clone + Copy + PartialEq + Debug;

    /// How the kernels take this field's shards. It cannot be set outside this crate.
    #[doc(hidden)]
    const GF_COMPAT_KERNEL: Option<Kernel<Self::Elem>> = None;

    /// `a + b`
    fn add(a: Self::Elem, b: Self::Elem) -> Self::Elem;

    /// `a · b`
    fn mul(a: Self::Elem, b: Self::Elem) -> Self::Elem;

    /// `a / b`, which may panic if `b` is zero.
    fn div(a: Self::Elem, b: Self::Elem) -> Self::Elem;

    /// `a` to the power `n`.
    fn exp(a: Self::Elem, n: usize) -> Self::Elem;

    /// The element that adding changes nothing by.
    fn zero() -> Self::Elem;

    /// The element that multiplying changes nothing by.
    fn one() -> Self::Elem;

    /// [`Self::nth`] without its check. Different `n` must give different elements.
    fn nth_internal(n: usize) -> Self::Elem;

    /// The element that stands for shard `n`.
    ///
    /// # Panics
    /// If `n` is not below [`Self::ORDER`].
    fn nth(n: usize) -> Self::Elem {
        assert!(
            n < Self::ORDER,
            "a field of {} elements has no element {n}",
            Self::ORDER
        );
        Self::nth_internal(n)
    }

    /// `out = elem · input`
    ///
    /// # Panics
    /// If the lengths differ.
    fn mul_slice(elem: Self::Elem, input: &[Self::Elem], out: &mut [Self::Elem]) {
        combine(input, out, |source, _| Self::mul(elem, source));
    }

    /// `out += elem · input`
    ///
    /// # Panics
    /// If the lengths differ.
    fn mul_slice_add(elem: Self::Elem, input: &[Self::Elem], out: &mut [Self::Elem]) {
        combine(input, out, |source, sum| {
            Self::add(sum, Self::mul(elem, source))
        });
    }
}

pub(crate) const UNEQUAL_SLICES: &str = "the two slices must have one length";

fn combine<T: Copy>(input: &[T], out: &mut [T], combine: impl Fn(T, T) -> T) {
    assert_eq!(input.len(), out.len(), "{UNEQUAL_SLICES}");
    (out.iter_mut().zip(input)).for_each(|(out, &source)| *out = combine(source, *out));
}

/// A field of the kernels, and the view of its elements as bytes.
pub struct Kernel<T> {
    pub(crate) field: gf_simd::Field,
    pub(crate) bytes: fn(&[T]) -> &[u8],
    pub(crate) bytes_mut: fn(&mut [T]) -> &mut [u8],
}

/// The original's errors have no place for a bad `GF_SIMD_BACKEND`, so that gives the best back end.
pub(crate) fn engine(field: gf_simd::Field) -> Engine {
    Engine::new(field).unwrap_or_else(|_| Engine::with_backend(field, Backend::best()))
}
