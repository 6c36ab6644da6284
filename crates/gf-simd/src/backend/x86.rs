//! x86-64: three widths of vector, and GFNI on the two wider ones.

use core::arch::asm;
use core::arch::x86_64::*;
use core::mem::transmute;

use crate::kernel::entry::{Kernels, kernels, transposing_kernels};
use crate::kernel::vector::{
    ByteMap, NibbleMap, Shuffle, Transpose, Vector, load_ends, store_ends,
};
use crate::tables::Form;

pub(super) static KERNELS: [Kernels; 5] = [
    transposing_kernels!(
        "avx512-gfni",
        AffineMap<__m512i>,
        AVX512,
        "avx512bw",
        "gfni"
    ),
    transposing_kernels!("avx2-gfni", AffineMap<__m256i>, AVX2, "avx2", "gfni"),
    AVX512,
    AVX2,
    kernels!("ssse3", NibbleMap<__m128i>, "ssse3"),
];

const AVX512: Kernels = kernels!("avx512bw", NibbleMap<__m512i>, "avx512bw");
const AVX2: Kernels = kernels!("avx2", NibbleMap<__m256i>, "avx2");

/// Moves the even bytes of a 16-byte lane before the odd ones.
const EVEN_THEN_ODD: [u8; 16] = [0, 2, 4, 6, 8, 10, 12, 14, 1, 3, 5, 7, 9, 11, 13, 15];

/// Swaps the bytes of each 16-bit word.
const NEIGHBOURS: [u8; 16] = [1, 0, 3, 2, 5, 4, 7, 6, 9, 8, 11, 10, 13, 12, 15, 14];

/// Implements `unzip` and `zip` from the intrinsics that interleave bytes and half lanes.
macro_rules! zips {
    ($low_bytes:ident, $high_bytes:ident, $low_half:ident, $high_half:ident) => {
        operations! {
            fn unzip([a, b]: [Self; 2]) -> [Self; 2] {
                let order = Self::table(EVEN_THEN_ODD.as_ptr());
                let (a, b) = (order.look_up(a).settle(), order.look_up(b).settle());
                [$low_half(a, b), $high_half(a, b)]
            }

            fn zip([a, b]: [Self; 2]) -> [Self; 2] { [$low_bytes(a, b), $high_bytes(a, b)] }
        }
    };
}

/// Implements a vector from the names that the intrinsics have at its width.
macro_rules! vector {
    (
        $vector:ty, registers: $registers:literal of $class:ident with $feature:literal,
        zero: $zero:ident, load: $load:ident, store: $store:ident, stream: $stream:ident,
        splat: $splat:ident, xor: $xor:ident, and: $and:ident, shift: $shift:ident,
        add: $add:ident, shuffle: $shuffle:ident, repeat_lane: $repeat:expr,
        $($more:tt)*
    ) => {
        impl Vector for $vector {
            const BYTES: usize = size_of::<Self>();
            const REGISTERS: usize = $registers;

            operations! {
                fn zero() -> Self { $zero() }
                fn load(from: *const u8) -> Self { $load(from.cast()) }
                fn store(self, to: *mut u8) { $store(to.cast(), self) }
                fn stream(self, to: *mut u8) { $stream(to.cast(), self) }

                fn settle(self) -> Self {
                    #[target_feature(enable = $feature)]
                    #[inline]
                    unsafe fn opaque(mut value: $vector) -> $vector {
                        asm!("/* {0} */", inout($class) value, options(nomem, nostack, preserves_flags));
                        value
                    }
                    opaque(self)
                }

                fn splat(word: u64) -> Self { $splat(word as i64) }
                fn xor(self, other: Self) -> Self { $xor(self, other) }
                fn and(self, other: Self) -> Self { $and(self, other) }

                // A shuffle gives zero where the top bit is set, so this adds the modulus in just
                // the bytes where it should not: the double, plus the modulus.
                fn double(self, modulus: Self) -> Self {
                    $add(self, self).xor($shuffle(modulus, self))
                }
            }

            $($more)*
        }

        impl Shuffle for $vector {
            type Table = Self;

            operations! {
                fn table(from: *const u8) -> Self { $repeat(_mm_loadu_si128(from.cast())) }
                fn look_up(self, table: Self) -> Self { $shuffle(table, self) }

                fn nibbles(self) -> [Self; 2] {
                    let low = Self::splat(0x0F0F_0F0F_0F0F_0F0F);
                    [self.and(low), $shift::<4>(self).and(low)]
                }
            }
        }
    };
}

vector! {
    __m128i, registers: 16 of xmm_reg with "sse2",
    zero: _mm_setzero_si128, load: _mm_loadu_si128, store: _mm_storeu_si128,
    stream: _mm_stream_si128,
    splat: _mm_set1_epi64x, xor: _mm_xor_si128, and: _mm_and_si128, shift: _mm_srli_epi16,
    add: _mm_add_epi8, shuffle: _mm_shuffle_epi8, repeat_lane: core::convert::identity,

    zips!(_mm_unpacklo_epi8, _mm_unpackhi_epi8, _mm_unpacklo_epi64, _mm_unpackhi_epi64);

    operations! {
        fn load_part(from: *const u8, len: usize) -> Self {
            transmute::<[u64; 2], Self>(load_ends(from, len))
        }

        fn store_part(self, to: *mut u8, len: usize) {
            store_ends(transmute::<Self, [u64; 2]>(self), to, len)
        }

        // The instruction overwrites an operand. Left the choice, the optimiser takes the term's
        // register, and then needs more registers to move all the sums back.
        fn add(self, term: Self) -> Self {
            let mut sum = self;
            asm!("pxor {}, {}", inout(xmm_reg) sum, in(xmm_reg) term, options(nomem, nostack, preserves_flags));
            sum
        }
    }
}

vector! {
    __m256i, registers: 16 of ymm_reg with "avx2",
    zero: _mm256_setzero_si256, load: _mm256_loadu_si256, store: _mm256_storeu_si256,
    stream: _mm256_stream_si256,
    splat: _mm256_set1_epi64x, xor: _mm256_xor_si256, and: _mm256_and_si256,
    shift: _mm256_srli_epi16,
    add: _mm256_add_epi8, shuffle: _mm256_shuffle_epi8, repeat_lane: _mm256_broadcastsi128_si256,

    zips!(_mm256_unpacklo_epi8, _mm256_unpackhi_epi8, _mm256_unpacklo_epi64, _mm256_unpackhi_epi64);

    operations! {
        fn load_part(from: *const u8, len: usize) -> Self {
            if len >= 16 {
                _mm256_loadu2_m128i(from.add(len - 16).cast(), from.cast())
            } else {
                _mm256_zextsi128_si256(__m128i::load_part(from, len))
            }
        }

        fn store_part(self, to: *mut u8, len: usize) {
            if len >= 16 {
                _mm256_storeu2_m128i(to.add(len - 16).cast(), to.cast(), self)
            } else {
                _mm256_castsi256_si128(self).store_part(to, len)
            }
        }
    }
}

vector! {
    __m512i, registers: 32 of zmm_reg with "avx512f",
    zero: _mm512_setzero_si512, load: _mm512_loadu_si512, store: _mm512_storeu_si512,
    stream: _mm512_stream_si512,
    splat: _mm512_set1_epi64, xor: _mm512_xor_si512, and: _mm512_and_si512,
    shift: _mm512_srli_epi16,
    add: _mm512_add_epi8, shuffle: _mm512_shuffle_epi8, repeat_lane: _mm512_broadcast_i32x4,

    const TERNARY: bool = true;

    operations! {
        fn load_part(from: *const u8, len: usize) -> Self {
            _mm512_maskz_loadu_epi8(u64::MAX >> (64 - len), from.cast())
        }

        fn store_part(self, to: *mut u8, len: usize) {
            _mm512_mask_storeu_epi8(to.cast(), u64::MAX >> (64 - len), self)
        }

        // As for the narrowest vector's `add`.
        fn add_two(self, first: Self, second: Self) -> Self {
            #[target_feature(enable = "avx512f")]
            #[inline]
            unsafe fn in_place(mut sum: __m512i, first: __m512i, second: __m512i) -> __m512i {
                asm!(
                    "vpternlogq {}, {}, {}, 0x96",
                    inout(zmm_reg) sum, in(zmm_reg) first, in(zmm_reg) second,
                    options(nomem, nostack, preserves_flags),
                );
                sum
            }
            in_place(self, first, second)
        }

        // Swaps the odd bytes of one vector with the even bytes of the other, which undoes itself.
        fn unzip([a, b]: [Self; 2]) -> [Self; 2] {
            // The optimiser would turn the intrinsic, with its constant order, into three instructions.
            #[target_feature(enable = "avx512bw")]
            #[inline]
            unsafe fn take(mut into: __m512i, places: u64, from: __m512i) -> __m512i {
                asm!(
                    "vpshufb {} {{{}}}, {}, {}",
                    inout(zmm_reg) into, in(kreg) places, in(zmm_reg) from,
                    in(zmm_reg) __m512i::table(NEIGHBOURS.as_ptr()),
                    options(pure, nomem, nostack, preserves_flags),
                );
                into
            }
            const EVEN: u64 = 0x5555_5555_5555_5555;
            [take(a, !EVEN, b), take(b, EVEN, a)]
        }

        fn zip(planes: [Self; 2]) -> [Self; 2] { Self::unzip(planes) }

        fn trade_halves([a, b]: [Self; 2]) -> [Self; 2] {
            [_mm512_shuffle_i64x2::<0x44>(a, b), _mm512_shuffle_i64x2::<0xEE>(a, b)]
        }
    }
}

/// A map applied by one GFNI instruction, as a bit matrix.
#[derive(Clone, Copy)]
struct AffineMap<V>(V);

macro_rules! gfni {
    ($vector:ty, $affine:ident, $low_bytes:ident, $high_bytes:ident) => {
        impl ByteMap for AffineMap<$vector> {
            type Vector = $vector;
            const WORDS: usize = Form::BitMatrix.words();

            operations! {
                fn load(table: *const u64, _term: usize) -> Self { Self(<$vector>::splat(*table)) }
                fn apply(self, bytes: $vector) -> $vector { $affine::<0>(bytes, self.0) }
            }
        }

        impl Transpose for $vector {
            operations! {
                fn interleave([a, b]: [Self; 2]) -> [Self; 2] { [$low_bytes(a, b), $high_bytes(a, b)] }

                // The data serves as the matrix, and is applied to each single bit.
                fn transpose_bits(self) -> Self { $affine::<0>(Self::splat(0x0102_0408_1020_4080), self) }
            }
        }
    };
}

gfni! { __m256i, _mm256_gf2p8affine_epi64_epi8, _mm256_unpacklo_epi8, _mm256_unpackhi_epi8 }
gfni! { __m512i, _mm512_gf2p8affine_epi64_epi8, _mm512_unpacklo_epi8, _mm512_unpackhi_epi8 }
