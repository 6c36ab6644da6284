//! WebAssembly's SIMD128. A module cannot test for it, so the build must enable it.

use core::arch::wasm32::*;

use crate::kernel::entry::{Kernels, kernels};
use crate::kernel::vector::{NibbleMap, Shuffle, Vector, load_ends, store_ends};

pub(super) static KERNELS: [Kernels; 1] = [kernels!("simd128", NibbleMap<v128>)];

impl Vector for v128 {
    const BYTES: usize = 16;
    // The host may be an x86 with 16, of which the engine keeps some.
    const REGISTERS: usize = 12;

    operations! {
        fn zero() -> Self { u8x16_splat(0) }
        fn load(from: *const u8) -> Self { v128_load(from.cast()) }
        fn store(self, to: *mut u8) { v128_store(to.cast(), self) }

        fn load_part(from: *const u8, len: usize) -> Self {
            let [first, last] = load_ends(from, len);
            u64x2(first, last)
        }

        fn store_part(self, to: *mut u8, len: usize) {
            store_ends([u64x2_extract_lane::<0>(self), u64x2_extract_lane::<1>(self)], to, len)
        }

        fn splat(word: u64) -> Self { u64x2_splat(word) }
        fn xor(self, other: Self) -> Self { v128_xor(self, other) }
        fn and(self, other: Self) -> Self { v128_and(self, other) }

        fn double(self, modulus: Self) -> Self {
            u8x16_add(self, self).xor(i8x16_lt(self, Self::zero()).and(modulus))
        }

        fn unzip([a, b]: [Self; 2]) -> [Self; 2] {
            [
                u8x16_shuffle::<0, 2, 4, 6, 8, 10, 12, 14, 16, 18, 20, 22, 24, 26, 28, 30>(a, b),
                u8x16_shuffle::<1, 3, 5, 7, 9, 11, 13, 15, 17, 19, 21, 23, 25, 27, 29, 31>(a, b),
            ]
        }

        fn zip([a, b]: [Self; 2]) -> [Self; 2] {
            [
                u8x16_shuffle::<0, 16, 1, 17, 2, 18, 3, 19, 4, 20, 5, 21, 6, 22, 7, 23>(a, b),
                u8x16_shuffle::<8, 24, 9, 25, 10, 26, 11, 27, 12, 28, 13, 29, 14, 30, 15, 31>(a, b),
            ]
        }
    }
}

impl Shuffle for v128 {
    type Table = Self;

    operations! {
        fn table(from: *const u8) -> Self { v128_load(from.cast()) }
        fn nibbles(self) -> [Self; 2] { [v128_and(self, u8x16_splat(15)), u8x16_shr(self, 4)] }
        fn look_up(self, table: Self) -> Self { u8x16_swizzle(table, self) }
    }
}
