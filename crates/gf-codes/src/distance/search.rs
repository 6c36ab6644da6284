//! Depth-first search for a small set of dependent columns: quick for sparse checks or a small
//! distance, in any field.
//!
//! A check that meets the chosen columns only once (in a binary code, an odd number of times) is
//! *open*: a codeword that contains them must contain another column of that check.

use alloc::{vec, vec::Vec};

use super::{Budget, Stopped};
use crate::Matrix;

pub(super) struct Search<'a> {
    checks: &'a Matrix,
    binary: bool,
    checks_of: Vec<Vec<usize>>,
    /// The columns of each check, and in a last list all columns.
    columns_of: Vec<Vec<usize>>,
    heaviest_column: usize,
    chosen: Vec<usize>,
    /// Columns that are chosen, or all of whose completions have been tried.
    barred: Vec<bool>,
    meetings: Vec<usize>,
    open: usize,
    /// The chosen columns in echelon form, each with the row of its leading entry.
    basis: Vec<(usize, Vec<u16>)>,
    allowance: u64,
}

impl<'a> Search<'a> {
    #[inline]
    pub(super) fn new(checks: &'a Matrix) -> Self {
        let (rows, n) = (checks.rows(), checks.columns());
        let mut checks_of = vec![Vec::new(); n];
        let mut columns_of = vec![Vec::new(); rows];
        for (row, columns) in columns_of.iter_mut().enumerate() {
            columns.extend((0..n).filter(|&column| checks.get(row, column) != 0));
            columns
                .iter()
                .for_each(|&column| checks_of[column].push(row));
        }
        columns_of.push((0..n).collect());
        Self {
            checks,
            binary: checks.is_binary(),
            heaviest_column: checks_of.iter().map(Vec::len).max().unwrap_or(0),
            checks_of,
            columns_of,
            chosen: Vec::new(),
            barred: vec![false; n],
            meetings: vec![0; rows],
            open: 0,
            basis: Vec::new(),
            allowance: 0,
        }
    }

    /// Whether there is a codeword of at most this weight; `None` if `allowance` was too little.
    pub(super) fn has_word(
        &mut self,
        weight: usize,
        allowance: u64,
        budget: &mut Budget,
    ) -> Result<Option<bool>, Stopped> {
        self.allowance = allowance;
        let found = self.extend(weight, budget)?;
        Ok((found || self.allowance > 0).then_some(found))
    }

    /// Whether at most `room` more columns make the chosen ones dependent.
    fn extend(&mut self, room: usize, budget: &mut Budget) -> Result<bool, Stopped> {
        if room == 0 || self.open > room * self.heaviest_column {
            return Ok(false);
        }
        let met = self
            .chosen
            .iter()
            .flat_map(|&column| &self.checks_of[column])
            .copied();
        let open = met
            .filter(|&check| self.is_open(check))
            .min_by_key(|&check| self.columns_of[check].len());
        let list = open.unwrap_or(self.checks.rows());

        let (mut tried, mut found) = (Vec::new(), false);
        for index in 0..self.columns_of[list].len() {
            let column = self.columns_of[list][index];
            if found || self.allowance == 0 {
                break;
            }
            if self.barred[column] {
                continue;
            }
            let elimination = if self.binary {
                0
            } else {
                self.chosen.len() * self.checks.rows()
            };
            let work = (10 + 5 * self.checks_of[column].len() + 4 * elimination) as u64;
            self.allowance = self.allowance.saturating_sub(work);
            budget.spend(work)?;
            self.barred[column] = true;
            tried.push(column);

            self.chosen.push(column);
            self.count_meetings(column, 1);
            let dependent = if self.binary {
                self.open == 0
            } else {
                !self.add_to_basis(column)
            };
            found = dependent || self.extend(room - 1, budget)?;
            self.count_meetings(column, -1);
            self.chosen.pop();
            self.basis.truncate(self.chosen.len());
        }
        tried
            .into_iter()
            .for_each(|column| self.barred[column] = false);
        Ok(found)
    }

    fn is_open(&self, check: usize) -> bool {
        if self.binary {
            self.meetings[check] % 2 == 1
        } else {
            self.meetings[check] == 1
        }
    }

    fn count_meetings(&mut self, column: usize, change: isize) {
        for &check in &self.checks_of[column] {
            self.open -= usize::from(self.is_open(check));
            self.meetings[check] = self.meetings[check].wrapping_add_signed(change);
            self.open += usize::from(self.is_open(check));
        }
    }

    /// Whether the column is independent of the basis, which it then joins.
    fn add_to_basis(&mut self, column: usize) -> bool {
        let field = self.checks.field();
        let mut vector: Vec<u16> = (0..self.checks.rows())
            .map(|row| self.checks.get(row, column))
            .collect();
        for (lead, earlier) in &self.basis {
            // Cross-multiplying avoids an inversion.
            let (factor, scale) = (vector[*lead], earlier[*lead]);
            if factor != 0 {
                for (entry, &other) in vector.iter_mut().zip(earlier) {
                    *entry = field.mul(scale, *entry) ^ field.mul(factor, other);
                }
            }
        }
        let lead = vector.iter().position(|&entry| entry != 0);
        self.basis.extend(lead.map(|lead| (lead, vector)));
        lead.is_some()
    }
}
