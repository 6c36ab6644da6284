//! What is said not to allocate does not.

use std::alloc::{GlobalAlloc, Layout, System};
use std::cell::Cell;

use gf_simd::Mode;

use crate::support::{Case, all_fields, engines};

thread_local!(static ALLOCATIONS: Cell<usize> = const { Cell::new(0) });

struct Counting;

// SAFETY: every call goes on to the system's allocator unchanged.
unsafe impl GlobalAlloc for Counting {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        ALLOCATIONS.set(ALLOCATIONS.get() + 1);
        // SAFETY: the caller's promises are the same.
        unsafe { System.alloc(layout) }
    }

    unsafe fn dealloc(&self, block: *mut u8, layout: Layout) {
        // SAFETY: the caller's promises are the same.
        unsafe { System.dealloc(block, layout) }
    }
}

#[global_allocator]
static ALLOCATOR: Counting = Counting;

#[test]
fn prepared_and_short_sums_do_not_allocate() {
    for field in all_fields() {
        for (binary, shape) in [
            (false, (10, 4, 300)),
            (false, (63, 130, 10)),
            (true, (20, 30, 300)),
        ] {
            let case = Case::new(field, binary, shape);
            let mut outputs = case.dirt.clone();
            for engine in engines(field) {
                let before = ALLOCATIONS.get();
                let prepared = engine.prepare(case.coefficients()).unwrap();
                let after = ALLOCATIONS.get();
                assert!(after > before, "the counter must see allocations");
                prepared
                    .product(&case.sources, &mut outputs, Mode::Overwrite)
                    .unwrap();
                engine
                    .product(
                        case.coefficients(),
                        &case.sources,
                        &mut outputs,
                        Mode::Accumulate,
                    )
                    .unwrap();
                engine
                    .mul_add(9, &case.sources[0], &mut outputs[0])
                    .unwrap();
                assert_eq!(ALLOCATIONS.get(), after, "{engine:?}");
            }
        }
    }
}

#[test]
fn a_prepared_long_sum_does_not_allocate() {
    let case = Case::new(gf_simd::Field::GF8, false, (100, 3, 5000));
    let mut outputs = case.dirt.clone();
    for engine in engines(case.field) {
        let prepared = engine.prepare(case.coefficients()).unwrap();
        let before = ALLOCATIONS.get();
        prepared
            .product(&case.sources, &mut outputs, Mode::Overwrite)
            .unwrap();
        assert_eq!(ALLOCATIONS.get(), before, "{engine:?}");
    }
}
