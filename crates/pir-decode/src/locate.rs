//! From syndromes to the nodes that caused them.
//!
//! The syndromes of an audit span a space W, and the wrong nodes are the fewest whose columns of
//! the parity-check matrix span at least W. If their errors are unrelated, there are as many of
//! them as W has dimensions, and they are simply the columns that lie in W. Each dependence among
//! the errors makes one more column that has to be guessed.

use std::collections::{BTreeSet, HashMap};

use gf_codes::Matrix;
use gf_simd::Field;
use pir_plan::Plan;

/// The most matrix entries that guessing may go through: about a second's work.
const SEARCH_BUDGET: usize = 30_000_000;

/// Parity checks, column by column.
#[derive(Clone, Debug)]
pub(crate) struct Checks {
    field: Field,
    columns: Vec<Vec<u16>>,
}

impl Checks {
    pub fn new(matrix: &Matrix) -> Self {
        let transposed = matrix.transpose();
        let columns = (0..matrix.columns()).map(|column| transposed.row(column).to_vec());
        Self {
            field: matrix.field(),
            columns: columns.collect(),
        }
    }

    pub fn rows(&self) -> usize {
        self.columns[0].len()
    }

    /// The entries, row by row.
    pub fn entries(&self) -> Vec<u16> {
        let row = |row| self.columns.iter().map(move |column| column[row]);
        (0..self.rows()).flat_map(row).collect()
    }

    /// The combinations of these checks, one fewer, in which a nonzero `syndrome` does not show.
    pub fn blind_to(&self, syndrome: &[u16]) -> Self {
        let (pivot, step) = self.normalised(syndrome).expect("it is not zero");
        let mut columns = self.columns.clone();
        for column in &mut columns {
            let factor = column[pivot];
            if factor != 0 {
                for (entry, &step) in column.iter_mut().zip(&step) {
                    *entry ^= self.field.mul(factor, step);
                }
            }
            column.remove(pivot);
        }
        Self { columns, ..*self }
    }

    /// Where the first nonzero entry is, and the multiple of `vector` that has a one there.
    fn normalised(&self, vector: &[u16]) -> Option<(usize, Vec<u16>)> {
        let pivot = vector.iter().position(|&entry| entry != 0)?;
        let scale = self.field.inv(vector[pivot])?;
        let scaled = vector.iter().map(|&entry| self.field.mul(scale, entry));
        Some((pivot, scaled.collect()))
    }

    fn is_zero(&self, column: usize) -> bool {
        self.columns[column].iter().all(|&entry| entry == 0)
    }

    fn zero_columns(&self) -> Vec<usize> {
        (0..self.columns.len())
            .filter(|&at| self.is_zero(at))
            .collect()
    }

    /// The nonzero columns, grouped with their multiples.
    fn parallel_classes(&self) -> impl Iterator<Item = Vec<usize>> {
        let mut classes: HashMap<_, Vec<usize>> = HashMap::new();
        for (at, column) in self.columns.iter().enumerate() {
            if let Some(direction) = self.normalised(column) {
                classes.entry(direction).or_default().push(at);
            }
        }
        classes.into_values()
    }
}

/// The one smallest set of columns of `checks` that explains the `witnesses`, if it can be told.
/// `unbroken` is `checks` made blind to all their syndromes.
pub(crate) fn locate(
    plan: &Plan,
    checks: &Matrix,
    unbroken: &Checks,
    witnesses: &[Vec<u16>],
) -> Option<Vec<usize>> {
    let mut search = Search {
        checks,
        size: witnesses.len(),
        budget: SEARCH_BUDGET,
        explanations: BTreeSet::new(),
    };
    // With more guesses than this, some set of honest nodes would explain almost any syndrome.
    for guesses in 0..unbroken.rows().div_ceil(2) {
        search.size = witnesses.len() + guesses;
        if search.guess(unbroken, 0, guesses).is_none() {
            return by_locator_polynomial(plan, checks, witnesses);
        }
        if let Some(wrong) = search.explanations.pop_first() {
            let is_unique = search.explanations.is_empty() && wrong.len() == search.size;
            return is_unique.then_some(wrong);
        }
    }
    None
}

struct Search<'a> {
    checks: &'a Matrix,
    /// The number of wrong nodes supposed.
    size: usize,
    budget: usize,
    explanations: BTreeSet<Vec<usize>>,
}

impl Search<'_> {
    /// Tries every way to guess `guesses` more columns from `first` on. `None` if out of budget.
    fn guess(&mut self, rest: &Checks, first: usize, guesses: usize) -> Option<()> {
        self.budget = self.budget.checked_sub(rest.rows() * rest.columns.len())?;
        match guesses {
            0 => self.consider(rest.zero_columns()),
            // Guessing one column clears exactly its multiples, so one pass tries them all.
            1 => {
                let zeros = rest.zero_columns();
                for class in rest.parallel_classes() {
                    self.consider([&zeros[..], &class].concat());
                }
            }
            _ => {
                for column in (first..rest.columns.len()).filter(|&at| !rest.is_zero(at)) {
                    let rest = rest.blind_to(&rest.columns[column]);
                    self.guess(&rest, column + 1, guesses - 1)?;
                }
            }
        }
        Some(())
    }

    /// `suspects` lie in a space of `size` dimensions that holds W. Do they span it?
    fn consider(&mut self, mut suspects: Vec<usize>) {
        if suspects.len() < self.size {
            return;
        }
        let cost = suspects.len().pow(2) * self.checks.rows();
        self.budget = self.budget.saturating_sub(cost);
        if self.checks.select_columns(&suspects).rank() == self.size {
            suspects.sort_unstable();
            self.explanations.insert(suspects);
        }
    }
}

/// Welch-Berlekamp, for Reed-Solomon codes on the positions' own points: a polynomial that
/// vanishes at the wrong nodes turns every word into one that satisfies the checks of its degree.
fn by_locator_polynomial(
    plan: &Plan,
    checks: &Matrix,
    witnesses: &[Vec<u16>],
) -> Option<Vec<usize>> {
    let (field, nodes, degree) = (checks.field(), plan.nodes(), checks.rows() / 2);
    let tests = plan.answer_checks(degree)?.select_columns(nodes);
    if tests.rows() + degree < checks.rows() {
        return None;
    }
    let power = |node: usize, exponent: usize| field.pow(nodes[node] as u16, exponent as u64);
    let powers = Matrix::from_fn(field, nodes.len(), degree + 1, power).ok()?;
    let weighted = Matrix::from_fn(
        field,
        witnesses.len() * tests.rows(),
        nodes.len(),
        |row, node| {
            let (witness, test) = (row / tests.rows(), row % tests.rows());
            field.mul(tests.get(test, node), witnesses[witness][node])
        },
    );
    let locators = weighted.ok()?.mul(&powers).ok()?.null_space();
    if locators.rows() == 0 {
        return None;
    }
    let wrong = Checks::new(&locators.mul(&powers.transpose()).ok()?).zero_columns();

    let words = Matrix::from_rows(field, witnesses).ok()?.transpose();
    let syndromes = checks.mul(&words).ok()?;
    let is_explained = !wrong.is_empty() && checks.select_columns(&wrong).solve(&syndromes).is_ok();
    is_explained.then_some(wrong)
}
