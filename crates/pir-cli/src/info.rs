//! `pir info`: what this machine runs the kernels on.

use anyhow::Result;
use gf_simd::Backend;

use crate::ui;

/// Show the SIMD back end in use, and those that this CPU supports
///
/// Set GF_SIMD_BACKEND to one of the listed names to force it.
#[derive(clap::Args)]
#[command(after_help = "Examples:
  pir info
  GF_SIMD_BACKEND=portable pir info --json")]
pub struct Args {
    /// Print one JSON object
    #[arg(long)]
    json: bool,
}

pub fn run(args: Args) -> Result<()> {
    let version = env!("CARGO_PKG_VERSION");
    let backend = Backend::from_env()?.name();
    let backends: Vec<_> = Backend::available().map(|backend| backend.name()).collect();
    if args.json {
        return ui::json(&serde_json::json!({
            "version": version,
            "backend": backend,
            "backends": backends,
        }));
    }
    say!("version    {version}")?;
    say!("back end   {backend}")?;
    say!("available  {}", backends.join(" "))
}
