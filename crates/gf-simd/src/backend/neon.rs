//! AArch64's NEON.

use core::arch::aarch64::*;
use core::mem::transmute;

use crate::kernel::entry::{Kernels, kernels};
use crate::kernel::vector::{NibbleMap, Shuffle, Vector, load_ends, store_ends};

pub(super) static KERNELS: [Kernels; 1] = [kernels!("neon", NibbleMap<uint8x16_t>)];

impl Vector for uint8x16_t {
    const BYTES: usize = 16;
    // One of the 32 holds the nibble mask.
    const REGISTERS: usize = 30;

    operations! {
        fn zero() -> Self { vdupq_n_u8(0) }
        fn load(from: *const u8) -> Self { vld1q_u8(from) }
        fn store(self, to: *mut u8) { vst1q_u8(to, self) }

        fn load_part(from: *const u8, len: usize) -> Self {
            transmute::<[u64; 2], Self>(load_ends(from, len))
        }

        fn store_part(self, to: *mut u8, len: usize) {
            store_ends(transmute::<Self, [u64; 2]>(self), to, len)
        }

        fn splat(word: u64) -> Self { vreinterpretq_u8_u64(vdupq_n_u64(word)) }
        fn xor(self, other: Self) -> Self { veorq_u8(self, other) }
        fn and(self, other: Self) -> Self { vandq_u8(self, other) }

        fn double(self, modulus: Self) -> Self {
            vshlq_n_u8::<1>(self).xor(vcltzq_s8(vreinterpretq_s8_u8(self)).and(modulus))
        }

        fn unzip([a, b]: [Self; 2]) -> [Self; 2] { [vuzp1q_u8(a, b), vuzp2q_u8(a, b)] }
        fn zip([a, b]: [Self; 2]) -> [Self; 2] { [vzip1q_u8(a, b), vzip2q_u8(a, b)] }
    }
}

impl Shuffle for uint8x16_t {
    type Table = Self;

    operations! {
        fn table(from: *const u8) -> Self { vld1q_u8(from) }
        fn nibbles(self) -> [Self; 2] { [vandq_u8(self, vdupq_n_u8(15)), vshrq_n_u8::<4>(self)] }
        fn look_up(self, table: Self) -> Self { vqtbl1q_u8(table, self) }
    }
}
