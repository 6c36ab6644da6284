//! Files to store when the user names none.

use std::fs::{self, File};
use std::io::{self, Read};
use std::path::{Path, PathBuf};

const FILES: u64 = 100;
const LARGEST: u64 = 4 << 20;

/// Writes about 130 MiB of noise, in files from a few hundred bytes to 4 MiB, and returns their
/// folder.
pub fn write(parent: &Path) -> io::Result<PathBuf> {
    let folder = parent.join("samples");
    fs::create_dir(&folder)?;
    let mut noise = blake3::Hasher::new().finalize_xof();
    for number in 0..FILES {
        // 37 is prime to the count, so each rank comes once, in no evident order.
        let rank = number * 37 % FILES + 1;
        let size = LARGEST * rank.pow(2) / FILES.pow(2);
        let file = File::create(folder.join(format!("sample-{number:02}.bin")))?;
        let mut file = io::BufWriter::with_capacity(256 << 10, file);
        io::copy(&mut noise.by_ref().take(size), &mut file)?;
        file.into_inner()?;
    }
    Ok(folder)
}
