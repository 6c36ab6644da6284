//! fgf, in GF(2^8) modulo 0x11D and in its fastest GF(2^16), a tower field.

use std::hint::black_box;

use fgf::ops::{self, Coeff, CoeffMatrix};
use fgf::{Elem, Extension, FieldKernels, FiniteField, Polynomial, RS, Rijndael16};

use super::blocking::{self, Block, Blocking, Library};
use crate::race::job::{Arithmetic, Job, Work};
use crate::race::lineup::{Lineup, Runner};
use crate::race::names;
use crate::results::Role;

type Gf8 = FiniteField<2, 8, Polynomial<RS>>;
type Gf16 = FiniteField<2, 16, Extension<Rijndael16, 2>>;

/// The index of the method that takes prepared coefficients.
const PREPARED: usize = 1;

trait RaceField: FieldKernels + 'static {
    const ARITHMETIC: Arithmetic;
    fn element(raw: u16) -> Elem<Self>;
}

impl RaceField for Gf8 {
    const ARITHMETIC: Arithmetic = Arithmetic::Usual;
    fn element(raw: u16) -> Elem<Self> {
        Elem::<Self>::from_raw(raw as u8)
    }
}

impl RaceField for Gf16 {
    const ARITHMETIC: Arithmetic = Arithmetic::RijndaelTower;
    fn element(raw: u16) -> Elem<Self> {
        Elem::<Self>::from_raw(raw)
    }
}

/// Enters fgf.
pub fn enter(lineup: &mut Lineup) {
    match lineup.shape.element_bytes {
        1 => enter_in::<Gf8>(lineup),
        _ => enter_in::<Gf16>(lineup),
    }
}

fn enter_in<F: RaceField>(lineup: &mut Lineup) {
    let shape = lineup.shape;
    if shape.work != Work::MulAdd {
        let library = Fgf::<F> {
            elements: Vec::new(),
            prepared: Vec::new(),
            starts: Vec::new(),
            sources: Vec::new(),
        };
        blocking::enter_plain(lineup, names::FGF, shape, library.clone());
        return blocking::enter_batched(lineup, names::FGF, Role::Peer, shape, library);
    }
    for (name, prepared) in [(names::FGF, false), ("fgf, prepared", true)] {
        lineup.enter(name, Role::Peer, shape, |_, job| {
            let (element, source) = (F::element(job.matrix[0]), job.data);
            let mut runner = if prepared {
                let coefficient = Coeff::new(element);
                Runner::new(move |out| ops::mul_add_with(out, &coefficient, black_box(source)))
            } else {
                Runner::new(move |out| ops::mul_add(out, element, black_box(source)))
            };
            runner.arithmetic = Some(F::ARITHMETIC);
            runner
        });
    }
}

#[derive(Clone)]
struct Fgf<'a, F: RaceField> {
    /// Each slot's coefficients, source by source.
    elements: Vec<Vec<Elem<F>>>,
    prepared: Vec<Option<CoeffMatrix<F>>>,
    starts: Vec<usize>,
    sources: Vec<&'a [u8]>,
}

impl<'a, F: RaceField> Library<'a> for Fgf<'a, F> {
    const METHODS: &'static [&'static str] = &["mul_add_matrix", "mul_add_matrix_with"];

    fn arithmetic(&self) -> Arithmetic {
        F::ARITHMETIC
    }

    fn set_up(&mut self, job: &Job<'a>, blocking: Blocking, block: &Block) {
        if block.slot == self.elements.len() {
            self.elements.push(Vec::new());
            self.prepared.push(None);
        }
        let (elements, outputs) = (&mut self.elements[block.slot], job.shape.outputs);
        elements.clear();
        for source in block.sources.clone() {
            elements.extend((0..outputs).map(|output| F::element(job.coefficient(output, source))));
        }
        self.prepared[block.slot] = (blocking.method == PREPARED)
            .then(|| CoeffMatrix::from_source_major(block.sources.len(), outputs, elements));
    }

    fn apply(&mut self, job: &Job<'a>, _: Blocking, block: &Block, out: &mut [u8]) {
        let (outputs, width) = (job.shape.outputs, block.columns.len());
        let (whole, first) = (width == job.shape.len, block.sources.start == 0);
        let strip = |index| &job.source(index)[block.columns.clone()];
        let sources = block.sources.clone().map(strip);
        if !whole {
            self.starts.clear();
            let start = |output| output * job.shape.len + block.columns.start;
            self.starts.extend((0..outputs).map(start));
        }
        let starts = &self.starts;
        if let Some(matrix) = &self.prepared[block.slot] {
            self.sources.clear();
            self.sources.extend(sources);
            let sources = &self.sources;
            return match (whole, first) {
                (true, true) => ops::mul_into_matrix_with(out, width, matrix, sources),
                (true, false) => ops::mul_add_matrix_with(out, width, matrix, sources),
                (false, true) => ops::mul_into_matrix_at_with(out, width, starts, matrix, sources),
                (false, false) => ops::mul_add_matrix_at_with(out, width, starts, matrix, sources),
            };
        }
        let terms: Vec<_> = self.elements[block.slot]
            .chunks(outputs)
            .zip(sources)
            .collect();
        match (whole, first) {
            (true, true) => ops::mul_into_matrix(out, width, outputs, &terms),
            (true, false) => ops::mul_add_matrix(out, width, outputs, &terms),
            (false, true) => ops::mul_into_matrix_at(out, width, starts, &terms),
            (false, false) => ops::mul_add_matrix_at(out, width, starts, &terms),
        }
    }
}
