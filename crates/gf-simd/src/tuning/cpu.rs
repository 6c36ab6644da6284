//! What tuning needs to know of the CPU, beyond its instructions.

/// The bytes in a page, and in one way of a level-1 cache.
pub(crate) const PAGE: usize = 4096;
/// Rows of more bytes than this are taken to lie outside the level-1 cache.
pub(crate) const LEVEL1: usize = 32 << 10;

#[derive(Clone, Copy, Debug)]
pub(crate) struct Cpu {
    /// Whether it is an AMD Zen 5 or later.
    pub zen5: bool,
    /// The bytes in the level-2 cache.
    pub level2: usize,
    /// As much of the last level as one core can count on.
    pub last: usize,
}

impl Cpu {
    /// For CPUs that do not tell. A guess too small costs less than one too large.
    const ASSUMED: Self = Self {
        zen5: false,
        level2: 512 << 10,
        last: 32 << 20,
    };

    /// A percentage of the level-2 cache.
    pub fn share_of_level2(self, percent: usize) -> usize {
        self.level2.saturating_mul(percent) / 100
    }

    #[cfg(not(all(target_arch = "x86_64", not(target_env = "sgx"))))]
    pub fn get() -> Self {
        Self::ASSUMED
    }

    /// Asks the CPU once: a virtual machine takes microseconds to answer.
    #[cfg(all(target_arch = "x86_64", not(target_env = "sgx")))]
    #[inline]
    pub fn get() -> Self {
        use core::sync::atomic::{AtomicU64, Ordering::Relaxed};

        static KNOWN: AtomicU64 = AtomicU64::new(0);
        let mut all = KNOWN.load(Relaxed);
        if all == 0 {
            let Self { zen5, level2, last } = Self::ask();
            all = u64::from(zen5) << 63 | (last as u64) << 32 | level2 as u64;
            KNOWN.store(all, Relaxed);
        }
        Self {
            zen5: all >> 63 == 1,
            level2: all as u32 as usize,
            last: (all << 1 >> 33) as usize,
        }
    }

    #[cfg(all(target_arch = "x86_64", not(target_env = "sgx")))]
    #[cold]
    fn ask() -> Self {
        #[allow(
            unused_unsafe,
            reason = "the intrinsic is safe only in newer compilers"
        )]
        // SAFETY: every x86-64 CPU has `cpuid`, and this is not an enclave.
        let cpuid = |leaf, index| unsafe { core::arch::x86_64::__cpuid_count(leaf, index) };
        let (vendor, signature) = (cpuid(0, 0), cpuid(1, 0).eax);
        let family = (signature >> 8 & 15) + (signature >> 20 & 255);
        let mut cpu = Self {
            zen5: vendor.ebx.to_le_bytes() == *b"Auth" && family >= 26,
            ..Self::ASSUMED
        };
        // Intel lists its caches in leaf 4 and AMD in leaf 0x8000001D, in one format.
        for leaf in [4, 0x8000_001D] {
            if cpuid(leaf & 0x8000_0000, 0).eax < leaf {
                continue;
            }
            for cache in (0..8)
                .map(|index| cpuid(leaf, index))
                .take_while(|c| c.eax & 31 != 0)
            {
                let factors = [
                    cache.ebx >> 22,
                    cache.ebx >> 12 & 1023,
                    cache.ebx & 4095,
                    cache.ecx,
                ];
                let size = factors
                    .iter()
                    .fold(1, |size, &f| (f as usize + 1).saturating_mul(size));
                match cache.eax >> 5 & 7 {
                    2 => cpu.level2 = size.clamp(128 << 10, 4 << 20),
                    // A server's huge last level is shared with dozens of other cores.
                    3 => cpu.last = size.clamp(2 << 20, Self::ASSUMED.last),
                    _ => {}
                }
            }
        }
        cpu
    }
}
