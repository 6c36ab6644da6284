//! x86-64: three widths of vector, and GFNI on the two wider ones.

use core::arch::asm;
use core::arch::x86_64::*;
use core::mem::transmute;

use crate::kernel::vector::{ByteMap, Lanes, NibbleMap, Shuffle, Vector, load_ends, store_ends};
use crate::kernel::{Kernels, kernels};
use crate::tables::Form;

pub(super) static KERNELS: [Kernels; 5] = [
    kernels!("avx512-gfni", AffineMap<__m512i>, "avx512bw", "gfni"),
    kernels!("avx2-gfni", AffineMap<__m256i>, "avx2", "gfni"),
    kernels!("avx512bw", NibbleMap<__m512i>, "avx512bw"),
    kernels!("avx2", NibbleMap<__m256i>, "avx2"),
    kernels!("ssse3", NibbleMap<__m128i>, "ssse3"),
];

/// Moves the even bytes of a 16-byte lane before the odd ones.
const EVEN_THEN_ODD: [u8; 16] = [0, 2, 4, 6, 8, 10, 12, 14, 1, 3, 5, 7, 9, 11, 13, 15];

/// Implements a vector from the names that the intrinsics have at its width.
macro_rules! vector {
    (
        $vector:ty, registers: $registers:literal of $class:ident with $feature:literal,
        zero: $zero:ident, load: $load:ident, store: $store:ident, stream: $stream:ident,
        splat: $splat:ident, xor: $xor:ident, and: $and:ident, shift: $shift:ident,
        add: $add:ident, shuffle: $shuffle:ident, repeat_lane: $repeat:expr,
        bytes: [$low_bytes:ident, $high_bytes:ident], halves: [$low_half:ident, $high_half:ident],
        parts: { $($parts:tt)* }, more: { $($more:tt)* }
    ) => {
        impl Lanes for $vector {
            const BYTES: usize = size_of::<Self>();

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

                $($parts)*
            }
        }

        impl Vector for $vector {
            const REGISTERS: usize = $registers;

            operations! {
                fn splat(word: u64) -> Self { $splat(word as i64) }
                fn xor(self, other: Self) -> Self { $xor(self, other) }
                fn and(self, other: Self) -> Self { $and(self, other) }
                fn prefetch(line: *const u8) { _mm_prefetch::<_MM_HINT_T0>(line.cast()) }
                fn fence() { _mm_sfence() }

                // A shuffle gives zero where the top bit is set, so this adds the modulus in just
                // the bytes where it should not: the double, plus the modulus.
                fn double(self, modulus: Self) -> Self {
                    $add(self, self).xor($shuffle(modulus, self))
                }

                fn unzip([a, b]: [Self; 2]) -> [Self; 2] {
                    let order = Self::table(EVEN_THEN_ODD.as_ptr());
                    let (a, b) = ($shuffle(a, order).settle(), $shuffle(b, order).settle());
                    [$low_half(a, b), $high_half(a, b)]
                }

                fn zip([a, b]: [Self; 2]) -> [Self; 2] { [$low_bytes(a, b), $high_bytes(a, b)] }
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
    bytes: [_mm_unpacklo_epi8, _mm_unpackhi_epi8], halves: [_mm_unpacklo_epi64, _mm_unpackhi_epi64],
    parts: {
        fn load_part(from: *const u8, len: usize) -> Self {
            transmute::<[u64; 2], Self>(load_ends(from, len))
        }

        fn store_part(self, to: *mut u8, len: usize) {
            store_ends(transmute::<Self, [u64; 2]>(self), to, len)
        }
    },
    more: {}
}

vector! {
    __m256i, registers: 16 of ymm_reg with "avx2",
    zero: _mm256_setzero_si256, load: _mm256_loadu_si256, store: _mm256_storeu_si256,
    stream: _mm256_stream_si256,
    splat: _mm256_set1_epi64x, xor: _mm256_xor_si256, and: _mm256_and_si256,
    shift: _mm256_srli_epi16,
    add: _mm256_add_epi8, shuffle: _mm256_shuffle_epi8, repeat_lane: _mm256_broadcastsi128_si256,
    bytes: [_mm256_unpacklo_epi8, _mm256_unpackhi_epi8],
    halves: [_mm256_unpacklo_epi64, _mm256_unpackhi_epi64],
    parts: {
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
    },
    more: {}
}

vector! {
    __m512i, registers: 32 of zmm_reg with "avx512f",
    zero: _mm512_setzero_si512, load: _mm512_loadu_si512, store: _mm512_storeu_si512,
    stream: _mm512_stream_si512,
    splat: _mm512_set1_epi64, xor: _mm512_xor_si512, and: _mm512_and_si512,
    shift: _mm512_srli_epi16,
    add: _mm512_add_epi8, shuffle: _mm512_shuffle_epi8, repeat_lane: _mm512_broadcast_i32x4,
    bytes: [_mm512_unpacklo_epi8, _mm512_unpackhi_epi8],
    halves: [_mm512_unpacklo_epi64, _mm512_unpackhi_epi64],
    parts: {
        fn load_part(from: *const u8, len: usize) -> Self {
            _mm512_maskz_loadu_epi8(u64::MAX >> (64 - len), from.cast())
        }

        fn store_part(self, to: *mut u8, len: usize) {
            _mm512_mask_storeu_epi8(to.cast(), u64::MAX >> (64 - len), self)
        }
    },
    more: {
        const TERNARY: bool = true;

        operations! {
            fn xor3(self, a: Self, b: Self) -> Self { _mm512_ternarylogic_epi64::<0x96>(self, a, b) }
        }
    }
}

/// A map applied by one GFNI instruction, as a bit matrix.
#[derive(Clone, Copy)]
struct AffineMap<V>(V);

macro_rules! affine_map {
    ($vector:ty, $affine:ident) => {
        impl ByteMap for AffineMap<$vector> {
            type Vector = $vector;
            type Operand = $vector;
            const FORM: Form = Form::BitMatrix;
            const OPERAND_REGISTERS: usize = 1;

            operations! {
                fn load(map: *const u64) -> Self { Self(<$vector>::splat(*map)) }
                fn operand(bytes: $vector) -> $vector { bytes }
                fn add(self, sum: $vector, x: $vector) -> $vector { sum.xor($affine::<0>(x, self.0)) }

                fn add_two([a, b]: [Self; 2], sum: $vector, [x, y]: [$vector; 2]) -> $vector {
                    sum.xor3($affine::<0>(x, a.0), $affine::<0>(y, b.0))
                }
            }
        }
    };
}

affine_map!(__m256i, _mm256_gf2p8affine_epi64_epi8);
affine_map!(__m512i, _mm512_gf2p8affine_epi64_epi8);
