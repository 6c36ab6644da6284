//! The rules for the names of files, and suggestions for a name that is not there.

use crate::{Error, Result};

const MAX_BYTES: usize = 4096;

/// Why `name` cannot be a file's name, if it cannot. A valid one stays inside any folder.
pub(crate) fn fault(name: &str) -> Option<&'static str> {
    if name.len() > MAX_BYTES {
        Some("it is longer than 4096 bytes")
    } else if name.contains('\0') {
        Some("it has a NUL character")
    } else if name.split('/').any(|part| matches!(part, "" | "." | "..")) {
        Some("it is not a plain relative path")
    } else {
        None
    }
}

pub(crate) fn check(name: &str) -> Result<()> {
    fault(name).map_or(Ok(()), |reason| Err(bad(name, reason)))
}

pub(crate) fn bad(name: &str, reason: &'static str) -> Error {
    Error::BadName {
        name: name.to_owned(),
        reason,
    }
}

/// The first of the ascending `names` that comes twice or is also a folder, as an error.
pub(crate) fn first_clash<'a>(names: impl Iterator<Item = &'a str>) -> Option<Error> {
    // The previous name, and under it the earlier names with which it starts.
    let mut prefixes: Vec<&str> = Vec::new();
    for name in names {
        if prefixes.last().is_some_and(|&previous| previous >= name) {
            return Some(bad(name, "two of the files would have it"));
        }
        while prefixes
            .pop_if(|prefix| !name.starts_with(*prefix))
            .is_some()
        {}
        if let Some(prefix) = prefixes.last()
            && name[prefix.len()..].starts_with('/')
        {
            return Some(bad(prefix, "it would be both a file and a folder"));
        }
        prefixes.push(name);
    }
    None
}

/// Up to three of `names` that someone who typed `wanted` may have meant, the best first.
pub(super) fn similar<'a>(wanted: &str, names: impl Iterator<Item = &'a str>) -> Vec<String> {
    let wanted = wanted.to_lowercase();
    let mut best: Vec<(usize, &str)> = Vec::new();
    for name in names {
        if let Some(distance) = distance(&wanted, &name.to_lowercase()) {
            best.insert(
                best.partition_point(|&(other, _)| other <= distance),
                (distance, name),
            );
            best.truncate(3);
        }
    }
    best.into_iter().map(|(_, name)| name.to_owned()).collect()
}

/// How far `name` is from what was typed, or `None` if it is nothing like it.
fn distance(wanted: &str, name: &str) -> Option<usize> {
    const MOST_TYPOS: usize = 3;
    let typos = |a: &str, b: &str| {
        let allowed = (a.len() / 3).clamp(1, MOST_TYPOS);
        // The edit distance is quadratic, so it is kept from long and from unlike names.
        let worth_it = a.len() <= 255 && a.len().abs_diff(b.len()) <= 2 * allowed;
        worth_it
            .then(|| strsim::osa_distance(a, b))
            .filter(|&typos| typos <= allowed)
    };
    typos(wanted, name)
        .or_else(|| typos(last_part(wanted), last_part(name)).map(|typos| typos + 1))
        .or_else(|| name.contains(wanted).then_some(MOST_TYPOS + 2))
}

fn last_part(name: &str) -> &str {
    name.rsplit_once('/').map_or(name, |(_, last)| last)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_file_cannot_also_be_a_folder() {
        let clash = |names: &[&str]| first_clash(names.iter().copied()).is_some();
        assert!(!clash(&["a", "a.b", "a0/c", "ab/a", "ab/b"]));
        assert!(clash(&["a", "a.b", "a.b.c", "a/b"]));
        assert!(clash(&["a/b", "a/b/c"]));
        assert!(clash(&["a", "a"]));
        assert!(clash(&["b", "a"]));
    }

    #[test]
    fn suggestions_cover_typos_case_and_a_forgotten_folder() {
        let names = [
            "2024/report.pdf",
            "README.md",
            "photos/cat.jpg",
            "photos/cow.jpg",
        ];
        let similar = |wanted| similar(wanted, names.into_iter());
        assert_eq!(
            similar("photos/cta.jpg"),
            ["photos/cat.jpg", "photos/cow.jpg"]
        );
        assert_eq!(similar("readme.MD"), ["README.md"]);
        assert_eq!(similar("report.pdf"), ["2024/report.pdf"]);
        assert_eq!(similar("report"), ["2024/report.pdf"]);
        assert!(similar("budget.xls").is_empty());
    }
}
