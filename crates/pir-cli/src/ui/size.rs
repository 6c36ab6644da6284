//! Byte counts as people write and read them.

pub use pir_store::format_size as format;

/// Reads `4096`, `4MiB`, `4M` (powers of 1024), `4MB` (powers of 1000) or `1.5 GiB`, in any case.
pub fn parse(text: &str) -> Result<u64, String> {
    let malformed = || "expected a size such as 4096, 64KiB, 4MiB or 1.5GB".to_owned();
    let text = text.trim().to_ascii_lowercase();
    let number = text.trim_end_matches(|c: char| c.is_ascii_alphabetic());
    let scale = unit(&text[number.len()..]).ok_or_else(malformed)?;
    let number = number.trim_end();
    let (whole, fraction) = number.split_once('.').unwrap_or((number, ""));
    let digits = format!("{whole}{fraction}");
    if digits.is_empty() || !digits.bytes().all(|byte| byte.is_ascii_digit()) {
        return Err(malformed());
    }
    if scale == 1 && !fraction.is_empty() {
        return Err("a number of bytes is whole; add a unit, as in 1.5MiB".to_owned());
    }
    let bytes = || {
        let scaled = digits.parse::<u128>().ok()?.checked_mul(scale)?;
        let divisor = 10u128.checked_pow(fraction.len().try_into().ok()?)?;
        u64::try_from(scaled.div_ceil(divisor)).ok()
    };
    bytes().ok_or_else(|| "the size is too large".to_owned())
}

fn unit(suffix: &str) -> Option<u128> {
    if matches!(suffix, "" | "b") {
        return Some(1);
    }
    let (prefix, rest) = suffix.split_at(1);
    let power = "kmgt".find(prefix)? as u32 + 1;
    match rest {
        "" | "i" | "ib" => Some(1024u128.pow(power)),
        "b" => Some(1000u128.pow(power)),
        _ => None,
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn sizes_are_read_exactly() {
        for (text, bytes) in [
            ("4096", 4096),
            ("12B", 12),
            ("4MiB", 4 << 20),
            ("4m", 4 << 20),
            (" 1.5 GiB ", 3 << 29),
            ("100MB", 100_000_000),
            ("18446744073709551615", u64::MAX),
        ] {
            assert_eq!(parse(text), Ok(bytes), "{text}");
        }
        for text in [
            "",
            "MiB",
            "-1",
            "1.024",
            "1,5M",
            "4XB",
            "1e3",
            "4é",
            "99999999TiB",
        ] {
            assert!(parse(text).is_err(), "{text}");
        }
    }

    #[test]
    fn sizes_are_shown_in_the_largest_unit() {
        assert_eq!(format(1023), "1023 B");
        assert_eq!(format(1536), "1.5 KiB");
        assert_eq!(format((1 << 20) - 1), "1.0 MiB");
        assert_eq!(format(u64::MAX), "16.0 EiB");
    }
}
