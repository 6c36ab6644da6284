//! The cache sizes that blocking follows.

/// Data cache sizes in bytes.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Caches {
    pub level2: usize,
    /// As much of the last level as one core can count on.
    pub last: usize,
}

impl Caches {
    /// For CPUs that do not tell. A guess too small costs less than one too large.
    const ASSUMED: Self = Self {
        level2: 512 << 10,
        last: 32 << 20,
    };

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
        let mut both = KNOWN.load(Relaxed);
        if both == 0 {
            let Self { level2, last } = Self::ask_cpu();
            both = (last << 32 | level2) as u64;
            KNOWN.store(both, Relaxed);
        }
        Self {
            level2: both as u32 as usize,
            last: (both >> 32) as usize,
        }
    }

    #[cfg(all(target_arch = "x86_64", not(target_env = "sgx")))]
    #[cold]
    fn ask_cpu() -> Self {
        #[allow(
            unused_unsafe,
            reason = "the intrinsic is safe only in newer compilers"
        )]
        // SAFETY: every x86-64 CPU has `cpuid`, and this is not an enclave.
        let cpuid = |leaf, index| unsafe { core::arch::x86_64::__cpuid_count(leaf, index) };
        let mut caches = Self::ASSUMED;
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
                    2 => caches.level2 = size.clamp(128 << 10, 4 << 20),
                    // A server's huge last level is shared with dozens of other cores.
                    3 => caches.last = size.clamp(2 << 20, Self::ASSUMED.last),
                    _ => {}
                }
            }
        }
        caches
    }
}
