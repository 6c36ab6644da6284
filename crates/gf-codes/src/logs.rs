//! Logarithms, with which a long product of field elements is a sum.

use alloc::{boxed::Box, sync::Arc, vec};

use gf_simd::Field;
use once_cell::race::OnceBox;

/// An exponent is a number from 0 to the `period` inclusive, and the last means the same as 0.
pub(crate) struct Logs {
    bits: u32,
    /// By element. That of zero is 0, so a factor of zero drops out of a product.
    log: Box<[u16]>,
    /// By exponent, and a little beyond the period.
    exp: Box<[u16]>,
}

impl Logs {
    /// The three built-in fields share their tables, which in GF(2^16) take 256 KiB.
    pub fn of(field: Field) -> Arc<Self> {
        static SHARED: [OnceBox<Arc<Logs>>; 3] = [const { OnceBox::new() }; 3];
        let make = || Arc::new(Self::new(field));
        let built_in = [Field::GF8, Field::GF16, Field::GF16_TOWER];
        match built_in.iter().position(|&known| known == field) {
            Some(index) => Arc::clone(SHARED[index].get_or_init(|| Box::new(make()))),
            None => make(),
        }
    }

    fn new(field: Field) -> Self {
        let period = field.order() as usize - 1;
        let generates = |&element: &u16| {
            let mut primes = [3, 5, 17, 257]
                .into_iter()
                .filter(|&prime| period.is_multiple_of(prime));
            primes.all(|prime| field.pow(element, (period / prime) as u64) != 1)
        };
        let generator = (2..=u16::MAX)
            .find(generates)
            .expect("every field has a generator");
        // Multiplying by the generator is linear, so two look-ups do it.
        let [low, high] = [0, field.bits() - 8].map(|shift| {
            core::array::from_fn::<_, 256, _>(|byte| field.mul(generator, (byte as u16) << shift))
        });
        let (mut log, mut exp) = (vec![0; period + 1], vec![0; period + 3]);
        let mut power = 1;
        for (exponent, entry) in exp.iter_mut().enumerate() {
            *entry = power;
            if exponent < period {
                log[usize::from(power)] = exponent as u16;
            }
            power = low[usize::from(power & 255)] ^ high[usize::from(power >> 8)];
        }
        Self {
            bits: field.bits(),
            log: log.into(),
            exp: exp.into(),
        }
    }

    #[inline]
    pub fn period(&self) -> u32 {
        (1 << self.bits) - 1
    }

    #[inline]
    pub fn log(&self, element: usize) -> u32 {
        self.log[element].into()
    }

    /// The element whose exponent is `sum`, a sum of at most three exponents.
    #[inline]
    pub fn exp(&self, sum: u32) -> u16 {
        self.exp[self.fold(sum) as usize]
    }

    /// The exponent that equals `sum`, a sum of exponents, at most one more than there are elements.
    #[inline]
    pub fn reduce(&self, sum: u32) -> u32 {
        self.fold(self.fold(sum))
    }

    /// Casting out nines, for a period of all ones.
    #[inline]
    fn fold(&self, sum: u32) -> u32 {
        (sum & self.period()) + (sum >> self.bits)
    }
}
