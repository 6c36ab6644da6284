//! How fast one thread can multiply and add in GF(2^8) when memory is no object: sources come from
//! the level-1 cache, and the tables and sums of four outputs never leave their registers.
#![allow(unsafe_code)]

use gf_reference::Reference;

/// The outputs to which each source byte is added.
pub const OUTPUTS: usize = 4;
/// The bytes of the widest vector.
const WIDEST: usize = 64;
/// The bytes that one turn of a loop takes.
const STRIDE: usize = 2 * WIDEST;

const FIELD: Reference = Reference::Gf8(0x11D);

/// Each output's coefficient in the forms that the instructions take, repeated to fill a vector.
pub struct Tables {
    low: [[u8; WIDEST]; OUTPUTS],
    high: [[u8; WIDEST]; OUTPUTS],
    #[cfg_attr(not(target_arch = "x86_64"), expect(dead_code))]
    affine: [[u8; WIDEST]; OUTPUTS],
}

impl Tables {
    pub fn new(coefficients: [u16; OUTPUTS]) -> Self {
        let table = |entry: fn(u16, u16) -> u16| {
            coefficients.map(|c| std::array::from_fn(|i| entry(c, i as u16) as u8))
        };
        Self {
            low: table(|c, i| FIELD.mul(c, i % 16)),
            high: table(|c, i| FIELD.mul(c, (i % 16) << 4)),
            // Byte 7 - r of the matrix selects the input bits that make output bit r.
            affine: table(|c, i| {
                let bit = |input: u16| (FIELD.mul(c, 1 << input) >> (7 - i % 8) & 1) << input;
                (0..8).map(bit).sum()
            }),
        }
    }
}

/// A loop that this CPU can run: only [`kernel`] makes one.
#[derive(Clone, Copy)]
pub struct Kernel(unsafe fn(&[u8], &Tables, usize) -> [u8; OUTPUTS]);

impl Kernel {
    /// For each output, the sum of its coefficient times every byte of `block`, `passes` times
    /// over. The block's length must be a multiple of [`STRIDE`].
    pub fn run(self, block: &[u8], tables: &Tables, passes: usize) -> [u8; OUTPUTS] {
        // SAFETY: `kernel` detected the features that the function needs.
        unsafe { self.0(block, tables, passes) }
    }
}

/// The loop in the instruction set of the named back end, if there is one and the CPU has it.
pub fn kernel(backend: &str) -> Option<Kernel> {
    #[cfg(target_arch = "x86_64")]
    use std::is_x86_feature_detected as has;
    match backend {
        #[cfg(target_arch = "x86_64")]
        "avx512-gfni" if has!("avx512bw") && has!("gfni") => Some(Kernel(x86::avx512_gfni)),
        #[cfg(target_arch = "x86_64")]
        "avx2-gfni" if has!("avx2") && has!("gfni") => Some(Kernel(x86::avx2_gfni)),
        #[cfg(target_arch = "x86_64")]
        "avx512bw" if has!("avx512bw") => Some(Kernel(x86::avx512bw)),
        #[cfg(target_arch = "x86_64")]
        "avx2" if has!("avx2") => Some(Kernel(x86::avx2)),
        #[cfg(target_arch = "x86_64")]
        "ssse3" if has!("ssse3") => Some(Kernel(x86::ssse3)),
        #[cfg(target_arch = "aarch64")]
        "neon" if std::arch::is_aarch64_feature_detected!("neon") => Some(Kernel(arm::neon)),
        _ => None,
    }
}

/// Defines a loop. `add` takes a sum, `count` source vectors, and that output's two nibble tables
/// or its bit matrix. It returns the sum with the products added.
macro_rules! define {
    (
        $name:ident: $features:literal, $count:literal x $vector:ty, $class:ident,
        |$sum:ident, [$($source:ident),+], $($table:ident),+| $add:block
    ) => {
        #[target_feature(enable = $features)]
        pub fn $name(block: &[u8], tables: &Tables, passes: usize) -> [u8; OUTPUTS] {
            const WIDTH: usize = size_of::<$vector>();
            // SAFETY: the slice has a vector's length, and any bytes make a vector.
            let load = |bytes: &[u8]| unsafe {
                bytes[..WIDTH].as_ptr().cast::<$vector>().read_unaligned()
            };
            $(let $table = tables.$table.map(|table| load(&table));)+
            let mut sums = [load(&[0; WIDTH]); OUTPUTS];
            for _ in 0..passes {
                // Several steps a turn, or counting them would take a share of the time.
                for steps in block.as_chunks::<STRIDE>().0 {
                    for step in steps.as_chunks::<{ $count * WIDTH }>().0 {
                        let mut rest = step.chunks(WIDTH);
                        $(let $source = load(rest.next().expect("a step has `count` vectors"));)+
                        for output in 0..OUTPUTS {
                            let $sum = sums[output];
                            $(let $table = $table[output];)+
                            sums[output] = $add;
                            // SAFETY: the assembly is a comment. It keeps the optimiser from
                            // regrouping the sums, which spills registers.
                            unsafe {
                                std::arch::asm!(
                                    "/* {0} */",
                                    inout($class) sums[output],
                                    options(nomem, nostack, preserves_flags),
                                );
                            }
                        }
                    }
                }
            }
            // SAFETY: the sizes are equal, and a vector has no padding.
            let sums: [[u8; WIDTH]; OUTPUTS] = unsafe { std::mem::transmute(sums) };
            sums.map(|sum| sum.iter().fold(0, |total, byte| total ^ byte))
        }
    };
}

#[cfg(target_arch = "x86_64")]
mod x86 {
    use super::{OUTPUTS, STRIDE, Tables};
    use std::arch::x86_64::*;

    /// The truth table of a three-way XOR.
    const XOR3: i32 = 0x96;

    define! { avx512_gfni: "avx512bw,gfni", 2 x __m512i, zmm_reg, |sum, [x, y], affine| {
        let product = |v| _mm512_gf2p8affine_epi64_epi8::<0>(v, affine);
        _mm512_ternarylogic_epi64::<XOR3>(sum, product(x), product(y))
    }}

    define! { avx2_gfni: "avx2,gfni", 1 x __m256i, ymm_reg, |sum, [x], affine| {
        _mm256_xor_si256(sum, _mm256_gf2p8affine_epi64_epi8::<0>(x, affine))
    }}

    define! { avx512bw: "avx512bw", 1 x __m512i, zmm_reg, |sum, [x], low, high| {
        let look = |table, v| _mm512_shuffle_epi8(table, _mm512_and_si512(v, _mm512_set1_epi8(15)));
        _mm512_ternarylogic_epi64::<XOR3>(sum, look(low, x), look(high, _mm512_srli_epi16::<4>(x)))
    }}

    define! { avx2: "avx2", 1 x __m256i, ymm_reg, |sum, [x], low, high| {
        let look = |table, v| _mm256_shuffle_epi8(table, _mm256_and_si256(v, _mm256_set1_epi8(15)));
        _mm256_xor_si256(_mm256_xor_si256(sum, look(low, x)), look(high, _mm256_srli_epi16::<4>(x)))
    }}

    define! { ssse3: "ssse3", 1 x __m128i, xmm_reg, |sum, [x], low, high| {
        let look = |table, v| _mm_shuffle_epi8(table, _mm_and_si128(v, _mm_set1_epi8(15)));
        _mm_xor_si128(_mm_xor_si128(sum, look(low, x)), look(high, _mm_srli_epi16::<4>(x)))
    }}
}

#[cfg(target_arch = "aarch64")]
mod arm {
    use super::{OUTPUTS, STRIDE, Tables};
    use std::arch::aarch64::*;

    define! { neon: "neon", 1 x uint8x16_t, vreg, |sum, [x], low, high| {
        let lower = vqtbl1q_u8(low, vandq_u8(x, vdupq_n_u8(15)));
        veorq_u8(sum, veorq_u8(lower, vqtbl1q_u8(high, vshrq_n_u8::<4>(x))))
    }}
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::data::Buffer;

    #[test]
    fn each_vector_back_end_has_a_loop_that_really_multiplies() {
        let block = Buffer::random(1024, 6);
        let total = block.iter().fold(0, |sum, byte| sum ^ byte);
        assert_ne!(total, 0);
        let coefficients = [2, 0x1D, 0x80, 0xFF];
        let expected = coefficients.map(|c| FIELD.mul(c, total.into()) as u8);
        for backend in gf_simd::Backend::available().filter(|b| b.name() != "portable") {
            let sums = kernel(backend.name()).map(|k| k.run(&block, &Tables::new(coefficients), 3));
            assert_eq!(sums, Some(expected), "{}", backend.name());
        }
    }
}
