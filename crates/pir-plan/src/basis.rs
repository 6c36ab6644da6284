//! A basis whose vectors can be exchanged one at a time.

use gf_simd::{Engine, Field};

/// A vector as its nonzero entries, each with its index.
pub(crate) type Sparse = Vec<(usize, u16)>;

/// A basis of a whole space, in which each slot is either free or taken by a caller's vector.
///
/// It keeps the inverse of the basis matrix. So writing a vector in the basis costs one row
/// operation for each of its nonzero entries, which suits the sparse columns of LDPC codes.
#[derive(Clone)]
pub(crate) struct Basis {
    engine: Engine,
    /// The coordinates of each unit vector, one after the other, as the kernels lay them out.
    inverse: Vec<u8>,
    /// The label of the vector in each slot.
    owners: Vec<Option<usize>>,
    /// The coordinates of the vector that was last passed to `express`.
    coordinates: Vec<u8>,
}

impl Basis {
    /// The unit vectors, with every slot free.
    pub fn new(engine: &Engine, dimension: usize) -> Self {
        let field = engine.field();
        let bytes = dimension * field.element_bytes();
        let mut inverse = vec![0; dimension * bytes];
        for slot in 0..dimension {
            put(field, &mut inverse[slot * bytes..], slot, 1);
        }
        Self {
            engine: engine.clone(),
            inverse,
            owners: vec![None; dimension],
            coordinates: vec![0; bytes],
        }
    }

    /// Writes `vector` in this basis, for the calls below. Returns a free slot that it can take,
    /// or `None` if it depends on the vectors that hold slots.
    pub fn express(&mut self, vector: &[(usize, u16)]) -> Option<usize> {
        let bytes = self.coordinates.len();
        self.coordinates.fill(0);
        for &(index, value) in vector {
            let unit = &self.inverse[index * bytes..][..bytes];
            self.engine
                .mul_add(value, unit, &mut self.coordinates)
                .expect("both rows have the basis's dimension");
        }
        self.free_slots().find(|&slot| self.coordinate(slot) != 0)
    }

    /// One coordinate of the vector last expressed.
    pub fn coordinate(&self, slot: usize) -> u16 {
        get(self.engine.field(), &self.coordinates, slot)
    }

    /// The labels of the vectors that the one last expressed could replace.
    pub fn circuit(&self) -> impl Iterator<Item = usize> {
        let owners = self.owners.iter().enumerate();
        owners.filter_map(|(slot, owner)| owner.filter(|_| self.coordinate(slot) != 0))
    }

    /// Adds `vector` under `label`, unless it depends on the vectors that hold slots.
    pub fn insert(&mut self, label: usize, vector: &[(usize, u16)]) -> bool {
        let Some(slot) = self.express(vector) else {
            return false;
        };
        let field = self.engine.field();
        let scale = field.inv(self.coordinate(slot)).expect("it is not zero");
        // Gauss-Jordan: adding `step` times a vector's entry at the pivot clears the new
        // vector's other coordinates and scales its pivot to one.
        let step = &mut self.coordinates;
        self.engine
            .mul_in_place(scale, step)
            .expect("a row is whole elements");
        put(field, step, slot, scale ^ 1);
        for unit in self.inverse.chunks_exact_mut(step.len()) {
            let entry = get(field, unit, slot);
            if entry != 0 {
                self.engine
                    .mul_add(entry, step, unit)
                    .expect("both rows have the basis's dimension");
            }
        }
        self.owners[slot] = Some(label);
        true
    }

    /// Frees the slot of the vector with this label.
    pub fn remove(&mut self, label: usize) {
        if let Some(owner) = self.owners.iter_mut().find(|owner| **owner == Some(label)) {
            *owner = None;
        }
    }

    /// The slots that no vector holds.
    pub fn free_slots(&self) -> impl Iterator<Item = usize> {
        (0..self.owners.len()).filter(|&slot| self.owners[slot].is_none())
    }

    /// One entry of the linear form that gives the coordinate in `slot`. The forms of the free
    /// slots vanish on the inserted vectors, so they are parity checks of their span.
    pub fn form(&self, slot: usize, index: usize) -> u16 {
        let unit = &self.inverse[index * self.coordinates.len()..];
        get(self.engine.field(), unit, slot)
    }
}

/// The nonzero ones of `entries`.
pub(crate) fn sparse(entries: impl Iterator<Item = u16>) -> Sparse {
    entries.enumerate().filter(|entry| entry.1 != 0).collect()
}

fn get(field: Field, row: &[u8], index: usize) -> u16 {
    if field.element_bytes() == 1 {
        return row[index].into();
    }
    in_byte_order(
        field,
        u16::from_le_bytes([row[2 * index], row[2 * index + 1]]),
    )
}

fn put(field: Field, row: &mut [u8], index: usize, value: u16) {
    let size = field.element_bytes();
    row[index * size..][..size].copy_from_slice(&in_byte_order(field, value).to_le_bytes()[..size]);
}

fn in_byte_order(field: Field, word: u16) -> u16 {
    if field == Field::GF16_TOWER {
        word.swap_bytes()
    } else {
        word
    }
}
