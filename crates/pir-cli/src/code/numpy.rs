//! NumPy's `.npy` and `.npz` files and SciPy's sparse matrices, turned into rows of text.

use std::collections::BTreeMap;
use std::fmt::Write;
use std::io::{Cursor, Read};

use anyhow::{Context, Result, anyhow, bail, ensure};
use gf_codes::{MAX_CHECKS, MAX_FILE_BYTES, MAX_POSITIONS};
use npyz::{DType, Deserialize, NpyFile, Order, TypeChar};

/// The most bytes that the arrays of an archive may unpack to.
const MAX_UNPACKED_BYTES: u64 = 512 << 20;

const DAMAGED: &str = "the sparse matrix is damaged: its arrays do not fit together";

/// The matrix in such a file, with a line for each row; `None` for any other file.
pub fn to_text(file: &[u8]) -> Result<Option<String>> {
    let matrix = match file {
        _ if file.len() > MAX_FILE_BYTES => return Ok(None),
        [0x93, b'N', b'U', b'M', b'P', b'Y', ..] => dense(file)?,
        [b'P', b'K', 3, 4, ..] => archive(&unpack(file)?)?,
        _ => return Ok(None),
    };
    let mut text = String::new();
    for row in matrix.entries.chunks(matrix.columns) {
        text.push('[');
        row.iter().try_for_each(|entry| write!(text, "{entry} "))?;
        text.push_str("]\n");
    }
    Ok(Some(text))
}

struct Dense {
    columns: usize,
    entries: Vec<i32>,
}

impl Dense {
    fn zeros(shape: &[u64]) -> Result<Self> {
        let &[rows, columns] = shape else {
            bail!("the array has the shape {shape:?}, and a matrix has two dimensions");
        };
        ensure!(
            (1..=MAX_CHECKS as u64).contains(&rows)
                && (1..=MAX_POSITIONS as u64).contains(&columns),
            "the matrix has {rows} rows and {columns} columns; it may have 1 to {MAX_CHECKS} rows, and \
             the largest n is {MAX_POSITIONS}"
        );
        Ok(Self {
            columns: columns as usize,
            entries: vec![0; (rows * columns) as usize],
        })
    }

    fn rows(&self) -> usize {
        self.entries.len() / self.columns
    }

    fn put(&mut self, row: usize, column: usize, value: i32) -> Result<()> {
        ensure!(row < self.rows() && column < self.columns, DAMAGED);
        let entry = &mut self.entries[row * self.columns + column];
        // SciPy adds them as integers, and the field would add them otherwise.
        ensure!(
            *entry == 0 || value == 0,
            "row {row} has column {column} twice; call sum_duplicates() before saving"
        );
        *entry += value;
        Ok(())
    }
}

fn open(file: &[u8]) -> Result<NpyFile<&[u8]>> {
    // The library believes the length of a header, and parses whatever is in it.
    let header = match *file {
        [_, _, _, _, _, _, 1, _, a, b, ref rest @ ..] => {
            rest.get(..u16::from_le_bytes([a, b]).into())
        }
        [_, _, _, _, _, _, _, _, a, b, 0, 0, ref rest @ ..] => {
            rest.get(..u16::from_le_bytes([a, b]).into())
        }
        _ => None,
    };
    let is_plain = |header: &[u8]| {
        let count = |marks: &[u8]| header.iter().filter(|byte| marks.contains(byte)).count();
        count(b"([{") <= 2 && count(b"0123456789") <= 18 && count(b"+-.") == 0
    };
    ensure!(
        header.is_some_and(is_plain),
        "this is not a NumPy array of plain numbers"
    );
    NpyFile::new(file).context("cannot read the NumPy array")
}

/// The shape and the whole numbers of an array, in the order in which the file has them.
fn numbers(file: &[u8]) -> Result<(Vec<u64>, Vec<i32>)> {
    fn read<T: Deserialize>(array: NpyFile<&[u8]>, real: fn(T) -> f64) -> Result<Vec<i32>> {
        let mut numbers = Vec::new();
        for value in array.data()? {
            let value = real(value.context("the NumPy array is cut short")?);
            let is_whole = f64::from(value as i32) == value;
            ensure!(
                is_whole,
                "{value} is not a field element; those are whole numbers from 0 to 65535"
            );
            numbers.push(value as i32);
        }
        Ok(numbers)
    }
    let array = open(file)?;
    let (shape, DType::Plain(kind)) = (array.shape().to_vec(), array.dtype()) else {
        bail!("this is not a NumPy array of plain numbers");
    };
    let numbers = match (kind.type_char(), kind.size_field()) {
        (TypeChar::Bool, _) => read::<bool>(array, |it| u8::from(it).into()),
        (TypeChar::Uint, 1) => read::<u8>(array, f64::from),
        (TypeChar::Uint, 2) => read::<u16>(array, f64::from),
        (TypeChar::Uint, 4) => read::<u32>(array, f64::from),
        (TypeChar::Uint, 8) => read::<u64>(array, |it| it as f64),
        (TypeChar::Int, 1) => read::<i8>(array, f64::from),
        (TypeChar::Int, 2) => read::<i16>(array, f64::from),
        (TypeChar::Int, 4) => read::<i32>(array, f64::from),
        (TypeChar::Int, 8) => read::<i64>(array, |it| it as f64),
        (TypeChar::Float, 4) => read::<f32>(array, f64::from),
        (TypeChar::Float, 8) => read::<f64>(array, f64::from),
        _ => bail!("the array has the type {kind}; save it as integers, with astype(int)"),
    };
    Ok((shape, numbers?))
}

fn dense(file: &[u8]) -> Result<Dense> {
    let array = open(file)?;
    let mut matrix = Dense::zeros(array.shape())?;
    let (rows, columns) = (matrix.rows(), matrix.columns);
    for (at, value) in numbers(file)?.1.into_iter().enumerate() {
        match array.order() {
            Order::C => matrix.put(at / columns, at % columns, value)?,
            Order::Fortran => matrix.put(at % rows, at / rows, value)?,
        }
    }
    Ok(matrix)
}

/// The arrays of an archive, by their names.
fn unpack(file: &[u8]) -> Result<BTreeMap<String, Vec<u8>>> {
    const UNREADABLE: &str = "cannot read the file as a NumPy archive";
    let mut archive = zip::ZipArchive::new(Cursor::new(file)).context(UNREADABLE)?;
    let (mut arrays, mut room) = (BTreeMap::new(), MAX_UNPACKED_BYTES);
    for index in 0..archive.len() {
        let member = archive.by_index(index).context(UNREADABLE)?;
        let name = String::from_utf8_lossy(member.name_raw()).into_owned();
        let Some(name) = name.strip_suffix(".npy") else {
            bail!("this archive is not NumPy's; save the matrix as text, such as CSV");
        };
        ensure!(
            member.size() <= room,
            "the arrays unpack to more than 512 MiB"
        );
        let (size, mut bytes) = (member.size(), Vec::new());
        member
            .take(size + 1)
            .read_to_end(&mut bytes)
            .context(UNREADABLE)?;
        room -= size;
        arrays.insert(name.to_owned(), bytes);
    }
    Ok(arrays)
}

fn archive(arrays: &BTreeMap<String, Vec<u8>>) -> Result<Dense> {
    match (arrays.get("format"), &Vec::from_iter(arrays.values())[..]) {
        (Some(format), _) => {
            // It is a string of three letters, in ASCII or UTF-32.
            let letters = open(format)?.into_inner().iter().filter(|&&byte| byte != 0);
            sparse(
                &String::from_iter(letters.take(8).map(|&it| char::from(it))),
                arrays,
            )
        }
        (None, [only]) => dense(only),
        (None, all) => bail!(
            "the archive has {} arrays; save the matrix alone",
            all.len()
        ),
    }
}

fn sparse(format: &str, arrays: &BTreeMap<String, Vec<u8>>) -> Result<Dense> {
    let array = |name: &str| numbers(arrays.get(name).ok_or_else(|| anyhow!(DAMAGED))?);
    let indices = |name: &str| -> Result<Vec<usize>> {
        let all = array(name)?.1.into_iter().map(usize::try_from);
        all.collect::<Result<_, _>>().ok().context(DAMAGED)
    };
    let shape = Vec::from_iter(indices("shape")?.into_iter().map(|size| size as u64));
    let (mut matrix, (data_shape, data)) = (Dense::zeros(&shape)?, array("data")?);
    let is_by_rows = open(&arrays["data"])?.order() == Order::C || data_shape.len() == 1;
    match (format, &data_shape[..]) {
        ("coo", _) => {
            let places = match arrays.contains_key("coords") {
                true => indices("coords")?,
                false => [indices("row")?, indices("col")?].concat(),
            };
            ensure!(places.len() == 2 * data.len(), DAMAGED);
            for (at, &value) in data.iter().enumerate() {
                matrix.put(places[at], places[data.len() + at], value)?;
            }
        }
        ("csr" | "csc", [_]) | ("bsr", [_, (1..), (1..)]) if is_by_rows => {
            let (starts, others) = (indices("indptr")?, indices("indices")?);
            let [height, width] =
                [1, 2].map(|axis| data_shape.get(axis).map_or(1, |&it| it as usize));
            let is_whole = starts.is_sorted() && starts.last() == Some(&others.len());
            ensure!(
                is_whole && data.len() / height / width == others.len(),
                DAMAGED
            );
            for (line, ends) in starts.windows(2).enumerate() {
                for at in ends[0] * height * width..ends[1] * height * width {
                    let row = line * height + at / width % height;
                    let column = others[at / width / height] * width + at % width;
                    match format {
                        "csc" => matrix.put(column, row, data[at])?,
                        _ => matrix.put(row, column, data[at])?,
                    }
                }
            }
        }
        ("dia", &[_, length @ (1..)]) if is_by_rows => {
            for (diagonal, offset) in data.chunks(length as usize).zip(array("offsets")?.1) {
                for (column, &value) in diagonal.iter().enumerate().take(matrix.columns) {
                    let row = column.checked_add_signed(-(offset as isize));
                    if let Some(row) = row.filter(|&row| row < matrix.rows()) {
                        matrix.put(row, column, value)?;
                    }
                }
            }
        }
        _ => bail!("cannot read this sparse matrix of the format {format:?}; save it with tocsr()"),
    }
    Ok(matrix)
}
