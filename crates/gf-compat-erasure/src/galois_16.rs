//! GF(2^16) as an extension of [`galois_8`](crate::galois_8): the element a·x + b is `[a, b]`, and
//! a coder has at most 65,536 shards.

use gf_simd::Engine;
use once_cell::race::OnceBox;

use crate::field::{Kernel, UNEQUAL_SLICES, engine};

const TOWER: gf_simd::Field = gf_simd::Field::GF16_TOWER;

type Elem = [u8; 2];

/// The field.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Field;

/// A coder over this field.
pub type ReedSolomon = crate::ReedSolomon<Field>;

/// An encoder that takes one data shard at a time, over this field.
pub type ShardByShard<'a> = crate::ShardByShard<'a, Field>;

impl crate::Field for Field {
    const ORDER: usize = 1 << 16;

    type Elem = [u8; 2];

    const GF_COMPAT_KERNEL: Option<Kernel<Elem>> = Some(Kernel {
        field: TOWER,
        bytes: <[Elem]>::as_flattened,
        bytes_mut: <[Elem]>::as_flattened_mut,
    });

    #[inline]
    fn add(a: Elem, b: Elem) -> Elem {
        (value(a) ^ value(b)).to_be_bytes()
    }

    #[inline]
    fn mul(a: Elem, b: Elem) -> Elem {
        TOWER.mul(value(a), value(b)).to_be_bytes()
    }

    fn div(a: Elem, b: Elem) -> Elem {
        let quotient = TOWER.div(value(a), value(b));
        quotient.expect("division by zero").to_be_bytes()
    }

    fn exp(a: Elem, n: usize) -> Elem {
        TOWER.pow(value(a), n as u64).to_be_bytes()
    }

    fn zero() -> Elem {
        [0, 0]
    }

    fn one() -> Elem {
        [0, 1]
    }

    fn nth_internal(n: usize) -> Elem {
        (n as u16).to_be_bytes()
    }

    fn mul_slice(elem: Elem, input: &[Elem], out: &mut [Elem]) {
        let outcome = shared().mul(value(elem), input.as_flattened(), out.as_flattened_mut());
        outcome.expect(UNEQUAL_SLICES);
    }

    fn mul_slice_add(elem: Elem, input: &[Elem], out: &mut [Elem]) {
        let outcome = shared().mul_add(value(elem), input.as_flattened(), out.as_flattened_mut());
        outcome.expect(UNEQUAL_SLICES);
    }
}

#[inline]
fn value(elem: Elem) -> u16 {
    u16::from_be_bytes(elem)
}

fn shared() -> &'static Engine {
    static ENGINE: OnceBox<Engine> = OnceBox::new();
    ENGINE.get_or_init(|| engine(TOWER).into())
}
