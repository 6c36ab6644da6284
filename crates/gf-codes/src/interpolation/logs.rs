//! Logarithms, with which a long product of field elements is a sum.

use alloc::{boxed::Box, sync::Arc, vec};

use gf_simd::{Fft, Field};
use once_cell::race::OnceBox;

/// An exponent is a number from 0 to the `period` inclusive, and the last means the same as 0.
pub(crate) struct Logs {
    bits: u32,
    /// By element. That of zero is 0, so a factor of zero drops out of a product.
    log: Box<[u16]>,
    /// By exponent, and a little beyond the period.
    exp: Box<[u16]>,
}

type Shared = OnceBox<Arc<Logs>>;

impl Logs {
    /// The three built-in fields share their tables, which in GF(2^16) take 256 KiB.
    pub fn of(field: Field) -> Arc<Self> {
        static SHARED: [Shared; 3] = [const { OnceBox::new() }; 3];
        let built_in = [Field::GF8, Field::GF16, Field::GF16_TOWER];
        let place = built_in.iter().position(|&known| known == field);
        Self::shared(place.map(|at| &SHARED[at]), field.bits(), &|a, b| {
            field.mul(a, b)
        })
    }

    /// The first 256 elements of Leopard's field are a field too, and a short code needs no others.
    pub fn of_leopard(fft: &Fft, points: usize) -> Arc<Self> {
        static SHARED: [Shared; 2] = [const { OnceBox::new() }; 2];
        let (place, bits) = if points <= 256 { (0, 8) } else { (1, 16) };
        Self::shared(Some(&SHARED[place]), bits, &|a, b| fft.mul(a, b))
    }

    fn shared(place: Option<&Shared>, bits: u32, mul: &dyn Fn(u16, u16) -> u16) -> Arc<Self> {
        let make = || Arc::new(Self::new(bits, mul));
        match place {
            Some(place) => Arc::clone(place.get_or_init(|| Box::new(make()))),
            None => make(),
        }
    }

    fn new(bits: u32, mul: &dyn Fn(u16, u16) -> u16) -> Self {
        let period = (1usize << bits) - 1;
        let pow = |base, exponent: usize| {
            let factor = |bit: u32| if exponent >> bit & 1 == 1 { base } else { 1 };
            (0..bits).rfold(1, |power, bit| mul(mul(power, power), factor(bit)))
        };
        let generates = |&element: &u16| {
            let is_short =
                |prime| period.is_multiple_of(prime) && pow(element, period / prime) == 1;
            ![3, 5, 17, 257].into_iter().any(is_short)
        };
        // Where there is a subfield, its elements come first, and none of them will do.
        let generator = (2..=period as u16)
            .rev()
            .find(generates)
            .expect("every field has a generator");
        // Multiplying by the generator is linear, so two look-ups do it.
        let [low, high] = [0, bits - 8].map(|shift| {
            core::array::from_fn::<_, 256, _>(|byte| mul(generator, (byte as u16) << shift))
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
            bits,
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

    /// Those of the first so many elements.
    pub fn first(&self, count: usize) -> &[u16] {
        &self.log[..count]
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
