//! The choice of back end.

use std::io::Write;

use gf_simd::{Backend, Engine, Error, Field};

const ALL: [&str; 8] = [
    "avx512-gfni",
    "avx2-gfni",
    "avx512bw",
    "avx2",
    "ssse3",
    "neon",
    "simd128",
    "portable",
];

/// What the standard library says that this CPU can run.
fn runs_here(name: &str) -> bool {
    #[cfg(target_arch = "x86_64")]
    use std::arch::is_x86_feature_detected as has;
    match name {
        #[cfg(target_arch = "x86_64")]
        "avx512-gfni" => has!("avx512bw") && has!("gfni"),
        #[cfg(target_arch = "x86_64")]
        "avx2-gfni" => has!("avx2") && has!("gfni"),
        #[cfg(target_arch = "x86_64")]
        "avx512bw" => has!("avx512bw"),
        #[cfg(target_arch = "x86_64")]
        "avx2" => has!("avx2"),
        #[cfg(target_arch = "x86_64")]
        "ssse3" => has!("ssse3"),
        "neon" => cfg!(target_arch = "aarch64"),
        "simd128" => cfg!(target_feature = "simd128"),
        _ => name == "portable",
    }
}

#[test]
fn the_list_is_what_the_cpu_has_fastest_first() {
    let (tested, skipped): (Vec<&str>, Vec<&str>) = ALL.iter().partition(|name| runs_here(name));
    assert_eq!(
        Backend::available().map(Backend::name).collect::<Vec<_>>(),
        tested
    );
    assert_eq!(Backend::best().name(), tested[0]);
    if let Ok(expected) = std::env::var("GF_SIMD_EXPECT_BACKEND") {
        assert_eq!(Engine::new(Field::GF8).unwrap().backend().name(), expected);
    }
    // Written past the harness's capture, so that a passing run shows what it left out.
    let (tested, skipped) = (tested.join(" "), skipped.join(" "));
    let line = format!("back ends tested: {tested}; skipped on this CPU: {skipped}\n");
    std::io::stderr().write_all(line.as_bytes()).unwrap();
}

#[test]
fn only_a_back_end_that_runs_here_can_be_named() {
    for name in ALL.into_iter().chain(["", "sse9", "\u{1b}[2J"]) {
        match Backend::from_name(name) {
            Ok(backend) => assert!(runs_here(name) && backend.name() == name),
            Err(error) => {
                assert!(!runs_here(name));
                assert_eq!(error, Error::UnsupportedBackend { name: name.into() });
                let message = error.to_string();
                assert!(message.ends_with("portable") && !message.contains('\u{1b}'));
            }
        }
    }
}
