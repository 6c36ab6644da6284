//! Table look-ups in plain Rust, eight bytes at a time.

use crate::kernel::entry::{Kernels, kernels};
use crate::kernel::vector::{NibbleMap, Shuffle, Vector, load_ends, store_ends};

pub(super) static KERNELS: [Kernels; 1] = [kernels!("portable", NibbleMap<u64>)];

const EVEN_BYTES: u64 = 0x00FF_00FF_00FF_00FF;
const HIGH_BITS: u64 = 0x8080_8080_8080_8080;
const LOW_NIBBLES: u64 = 0x0F0F_0F0F_0F0F_0F0F;

impl Vector for u64 {
    const BYTES: usize = 8;
    // Look-ups need integer registers of their own.
    const REGISTERS: usize = 8;

    operations! {
        fn zero() -> Self { 0 }
        fn load(from: *const u8) -> Self { Self::from_le(from.cast::<Self>().read_unaligned()) }
        fn store(self, to: *mut u8) { to.cast::<Self>().write_unaligned(self.to_le()) }

        fn load_part(from: *const u8, len: usize) -> Self {
            let [first, last] = load_ends(from, len).map(Self::from_le);
            if len == 8 { first } else { first | last << 32 }
        }

        fn store_part(self, to: *mut u8, len: usize) {
            let last = if len == 8 { self } else { self >> 32 };
            store_ends([self.to_le(), last.to_le()], to, len)
        }

        fn splat(word: u64) -> Self { word }
        fn xor(self, other: Self) -> Self { self ^ other }
        fn and(self, other: Self) -> Self { self & other }

        fn double(self, modulus: Self) -> Self {
            let carries = self & HIGH_BITS;
            ((self ^ carries) << 1) ^ (((carries - (carries >> 7)) | carries) & modulus)
        }

        fn unzip([a, b]: [Self; 2]) -> [Self; 2] {
            [a & EVEN_BYTES | (b & EVEN_BYTES) << 8, a >> 8 & EVEN_BYTES | b & !EVEN_BYTES]
        }

        // Swapping the odd bytes of one word with the even bytes of the other undoes itself.
        fn zip(planes: [Self; 2]) -> [Self; 2] { Self::unzip(planes) }
    }
}

impl Shuffle for u64 {
    type Table = *const u8;

    operations! {
        fn table(from: *const u8) -> *const u8 { from }
        fn nibbles(self) -> [Self; 2] { [self & LOW_NIBBLES, self >> 4 & LOW_NIBBLES] }

        fn look_up(self, table: *const u8) -> Self {
            Self::from_le_bytes(self.to_le_bytes().map(|nibble| *table.add(nibble.into())))
        }
    }
}
