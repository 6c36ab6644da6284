//! gf-simd's entries, called through its public interface with default settings.

use std::hint::black_box;

use gf_simd::{Backend, Coefficients, Engine, Field, Mode, Rows, RowsMut};

use super::job::{Job, Shape, Work};
use super::lineup::{Lineup, Runner};
use super::names;
use crate::results::{Group, Role, SUBJECT};

const FITS: &str = "the job's rows match its shape";

/// Enters gf-simd, with the variations that the group's targets compare.
pub fn enter(lineup: &mut Lineup, group: Group, backend: Backend) {
    let shape = lineup.shape;
    let forced = lineup.settings.forced_avx2.filter(|_| group == Group::Pir);
    let mut enter = |name: &str, shape, backend: Backend| {
        lineup.enter(name, Role::Ours, shape, |_, job| {
            let mut runner = runner(engine(backend, shape), job);
            runner.note = backend.name().to_owned();
            runner
        });
    };
    if group == Group::Outputs {
        for outputs in 1..=shape.outputs {
            enter(
                &names::outputs(outputs),
                Shape { outputs, ..shape },
                backend,
            );
        }
        return;
    }
    enter(SUBJECT, shape, backend);
    if let Some(avx2) = forced {
        enter(names::FORCED, shape, avx2);
    }
    match group {
        Group::Unaligned => {
            // Rows lie end to end, so an odd length also gives each row another alignment.
            let len = shape.len - shape.element_bytes;
            enter(names::UNALIGNED, Shape { offset: 1, ..shape }, backend);
            enter(names::ODD_LENGTH, Shape { len, ..shape }, backend);
        }
        Group::Binary | Group::Short => {
            let binary = false;
            enter(names::FIELD_MATRIX, Shape { binary, ..shape }, backend);
        }
        Group::Pir if shape.outputs == 16 => {
            let build = |_: &mut _, job| two_threads(backend, job);
            lineup.enter(names::TWO_THREADS, Role::Ours, shape, build);
        }
        _ => {}
    }
}

/// gf-simd on the calling thread.
pub fn runner(engine: Engine, job: Job<'_>) -> Runner<'_> {
    let Job { shape, data, .. } = job;
    let matrix = Matrix::new(&job);
    match shape.work {
        Work::MulAdd => {
            let coefficient = job.matrix[0];
            Runner::new(move |out| {
                engine
                    .mul_add(coefficient, black_box(data), out)
                    .expect(FITS)
            })
        }
        Work::Encode => {
            let prepared = engine.prepare(matrix.coefficients()).expect(FITS);
            let shards: Vec<&[u8]> = data.chunks(shape.len).collect();
            Runner::new(move |out| {
                let result = prepared.product(&shards[..], outputs(shape, out), Mode::Overwrite);
                result.expect(FITS);
            })
        }
        Work::Answer => Runner::new(move |out| {
            let (src, out) = (sources(shape, data), outputs(shape, out));
            let result = engine.product(matrix.coefficients(), src, out, Mode::Overwrite);
            result.expect(FITS);
        }),
    }
}

fn two_threads(backend: Backend, job: Job<'_>) -> Runner<'_> {
    let Job { shape, data, .. } = job;
    let engine = engine(backend, shape);
    let matrix = Matrix::new(&job);
    let pool = rayon::ThreadPoolBuilder::new().num_threads(2).build();
    let pool = pool.expect("two threads can be started");
    Runner::new(move |out| {
        pool.install(|| {
            let (src, out) = (sources(shape, data), outputs(shape, out));
            let result = engine.par_product(matrix.coefficients(), src, out, Mode::Overwrite);
            result.expect(FITS);
        });
    })
}

/// An engine for the shape's field.
pub fn engine(backend: Backend, shape: Shape) -> Engine {
    let field = match shape.element_bytes {
        1 => Field::GF8,
        _ => Field::GF16,
    };
    Engine::with_backend(field, backend)
}

fn sources(shape: Shape, data: &[u8]) -> Rows<'_> {
    Rows::strided(data, shape.sources, shape.len, shape.len).expect(FITS)
}

fn outputs(shape: Shape, out: &mut [u8]) -> RowsMut<'_, '_> {
    RowsMut::strided(out, shape.outputs, shape.len, shape.len).expect(FITS)
}

/// A job's coefficients, as densely as a query carries them.
struct Matrix {
    shape: Shape,
    words: Vec<u16>,
    bytes: Vec<u8>,
}

impl Matrix {
    fn new(job: &Job) -> Self {
        let pack = |bits: &[u16]| bits.iter().rfold(0, |byte, &bit| byte << 1 | bit as u8);
        let bytes = if job.shape.binary {
            let rows = job.matrix.chunks(job.shape.sources);
            rows.flat_map(|row| row.chunks(8).map(pack)).collect()
        } else {
            job.matrix.iter().map(|&word| word as u8).collect()
        };
        Self {
            shape: job.shape,
            words: job.matrix.clone(),
            bytes,
        }
    }

    fn coefficients(&self) -> Coefficients<'_> {
        let (outputs, sources) = (self.shape.outputs, self.shape.sources);
        let coefficients = if self.shape.binary {
            Coefficients::from_bits(outputs, sources, &self.bytes)
        } else if self.shape.element_bytes == 1 {
            Coefficients::from_u8(outputs, sources, &self.bytes)
        } else {
            Coefficients::from_u16(outputs, sources, &self.words)
        };
        coefficients.expect(FITS)
    }
}
