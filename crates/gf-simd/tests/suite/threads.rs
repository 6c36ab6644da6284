//! The threaded product.

use gf_simd::{Engine, Field};

use crate::support::{Case, MODES};

#[test]
fn every_way_to_split_gives_the_right_product() {
    // Too small to split; split by columns, long and short; split by sources.
    let cases = [
        (Field::GF8, false, (3, 2, 100)),
        (Field::GF16, false, (10, 9, 150_002)),
        (Field::GF8, false, (60, 50, 4500)),
        (Field::GF8, false, (1001, 5, 2600)),
        (Field::GF16, true, (1001, 20, 702)),
    ];
    let pool = rayon::ThreadPoolBuilder::new()
        .num_threads(3)
        .build()
        .unwrap();
    for (field, binary, shape) in cases {
        let case = Case::new(field, binary, shape);
        let engine = Engine::new(field).unwrap();
        let prepared = engine.prepare(case.coefficients()).unwrap();
        for mode in MODES {
            let (mut direct, mut reused) = (case.dirt.clone(), case.dirt.clone());
            pool.install(|| {
                engine
                    .par_product(case.coefficients(), &case.sources, &mut direct, mode)
                    .unwrap();
                prepared
                    .par_product(&case.sources, &mut reused, mode)
                    .unwrap();
            });
            assert!(
                direct == case.expected(mode) && reused == direct,
                "{shape:?} {mode:?}"
            );
        }
    }
}
