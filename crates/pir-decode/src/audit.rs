//! Checking the answers to an audit.

use gf_codes::Matrix;
use gf_simd::{Coefficients, Engine, Field, Mode, Rows, RowsMut};
use pir_plan::Plan;

use crate::locate::{Checks, locate};
use crate::{Error, answer_checks, borrow_answers};

/// How many bytes of each answer are checked at a time.
const TILE_BYTES: usize = 4 << 10;

/// What the answers to an audit show.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Verdict {
    /// They satisfy every check. A fault that shows only under some queries may still exist.
    Consistent,
    /// These positions are wrong: no other set so small explains the answers.
    Wrong(Vec<usize>),
    /// Some are wrong, but too many for the code to tell which.
    Unclear,
}

/// Reads the answers to [`Plan::audit`] strip by strip, and names the nodes that are wrong.
///
/// Right answers form codewords, of a code whose minimum distance d is the storage code's own when
/// no node is missing and none colludes. Up to ⌊(d − 1)/2⌋ wrong nodes are named whatever their
/// errors, and up to d − 2 if their errors are unrelated, as those of failing disks are. The one
/// exception is many nodes with related errors under a long code that is not Reed-Solomon, where
/// the search has a limit.
#[derive(Debug)]
pub struct Audit<'a> {
    plan: &'a Plan,
    engine: Engine,
    /// All the checks, over the live nodes.
    checks: Matrix,
    /// Words received whose syndromes span all those seen so far.
    witnesses: Vec<Vec<u16>>,
    /// The combinations of checks that every word so far satisfies.
    unbroken: Checks,
}

impl<'a> Audit<'a> {
    /// An audit that has seen nothing yet.
    pub fn new(plan: &'a Plan) -> Result<Self, Error> {
        let checks = answer_checks(plan).select_columns(plan.nodes());
        Ok(Self {
            plan,
            engine: Engine::new(plan.code().field())?,
            witnesses: Vec::new(),
            unbroken: Checks::new(&checks),
            checks,
        })
    }

    /// Takes the same bytes of each answer, in the order of [`Plan::nodes`].
    pub fn absorb(&mut self, answers: &[impl AsRef<[u8]>]) -> Result<(), Error> {
        let field = self.engine.field();
        let answers = borrow_answers(answers, self.plan.nodes().len(), field.element_bytes())?;
        let length = answers[0].len();
        let mut syndromes = vec![0; self.unbroken.rows() * TILE_BYTES];
        let mut entries = self.unbroken.entries();
        let mut start = 0;
        while start < length && self.unbroken.rows() > 0 {
            let (rows, width) = (self.unbroken.rows(), TILE_BYTES.min(length - start));
            let syndromes = &mut syndromes[..rows * width];
            self.engine.product(
                Coefficients::from_u16(rows, answers.len(), &entries)?,
                Rows::from(&answers).columns(start..start + width)?,
                RowsMut::strided(syndromes, rows, width, width)?,
                Mode::Overwrite,
            )?;
            let Some(found) = first_nonzero(syndromes) else {
                start += width;
                continue;
            };
            // Each witness uses up a check, so a tile is gone over again only that many times.
            let at = found % width / field.element_bytes() * field.element_bytes();
            let syndrome = syndromes
                .chunks(width)
                .map(|row| element(field, &row[at..]));
            self.unbroken = self.unbroken.blind_to(&syndrome.collect::<Vec<_>>());
            entries = self.unbroken.entries();
            let word = answers.iter().map(|row| element(field, &row[start + at..]));
            self.witnesses.push(word.collect());
        }
        Ok(())
    }

    /// The verdict on all that was absorbed.
    pub fn verdict(&self) -> Verdict {
        if self.witnesses.is_empty() {
            return Verdict::Consistent;
        }
        match locate(self.plan, &self.checks, &self.unbroken, &self.witnesses) {
            Some(wrong) => Verdict::Wrong(wrong.iter().map(|&at| self.plan.nodes()[at]).collect()),
            None => Verdict::Unclear,
        }
    }
}

fn first_nonzero(bytes: &[u8]) -> Option<usize> {
    // The fold has no early exit, so it vectorises; nearly all tiles are clean.
    if bytes.iter().fold(0, |any, byte| any | byte) == 0 {
        return None;
    }
    bytes.iter().position(|&byte| byte != 0)
}

fn element(field: Field, bytes: &[u8]) -> u16 {
    match field.element_bytes() {
        1 => bytes[0].into(),
        _ if field == Field::GF16_TOWER => u16::from_be_bytes([bytes[0], bytes[1]]),
        _ => u16::from_le_bytes([bytes[0], bytes[1]]),
    }
}
