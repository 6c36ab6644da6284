//! `--code` and `--field`: a built-in code by name, or a parity-check matrix by path.

use std::fs::File;
use std::io::Read;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, bail};
use clap::builder::{PossibleValuesParser, TypedValueParser};
use gf_codes::{Code, CodeSpec, Error, Field, MAX_FILE_BYTES, Matrix};

use crate::ui::exit::usage;

#[derive(clap::Args)]
pub struct CodeArgs {
    /// The erasure code: rs:N,K, cauchy:N,K, rep:N, pyramid:K,GROUPS,LOCAL,GLOBAL, xorbas,
    /// array-lrc:Q,J, paper:c1 to paper:c7, or the path of a parity-check matrix; n is at most 4096
    #[arg(long, value_name = "CODE", default_value = "rs:14,10")]
    code: PathBuf,
    /// The bits of a field element [default: the smaller that fits the code]
    #[arg(long, value_name = "BITS", value_parser = field_parser())]
    field: Option<Field>,
}

pub fn field_parser() -> impl TypedValueParser<Value = Field> {
    let field = |bits: String| if bits == "8" { Field::GF8 } else { Field::GF16 };
    PossibleValuesParser::new(["8", "16"]).map(field)
}

impl CodeArgs {
    pub fn new(code: PathBuf, field: Option<Field>) -> Self {
        Self { code, field }
    }

    /// The code as the user named it, safe to print.
    pub fn name(&self) -> String {
        crate::ui::text::safe(&self.code.to_string_lossy()).into_owned()
    }

    pub fn build(&self) -> Result<Code> {
        let text = self.code.to_string_lossy();
        let is_meant_as_path = self.code.exists()
            || text.contains(std::path::is_separator)
            || text.contains('.') && !text.contains(':');
        match text.parse::<CodeSpec>() {
            Ok(spec) => spec.build(self.field).map_err(|error| match error {
                Error::Engine(error) => error.into(),
                Error::FieldTooSmall { needed } => usage(format!(
                    "{spec} needs {needed} field elements but GF(2^8) has 256; use --field 16"
                )),
                error => usage(format!("{spec}: {error}")),
            }),
            Err(_) if is_meant_as_path => read(&self.code, self.field).with_context(|| self.name()),
            Err(error) => Err(usage(format!(
                "{error}; nor is it the path of a matrix file"
            ))),
        }
    }
}

fn read(path: &Path, field: Option<Field>) -> Result<Code> {
    // One byte too many is enough for the parser to refuse the file.
    let mut bytes = Vec::new();
    File::open(path)
        .and_then(|file| file.take(MAX_FILE_BYTES as u64 + 1).read_to_end(&mut bytes))
        .context("cannot read the matrix file")?;
    match Code::from_parity_check(Matrix::parse(&bytes, field)?) {
        Err(Error::Dimensions { n, k: 0 }) => bail!(
            "the checks have rank {n} on {n} positions, so the code holds no data; \
             if the file has a row for each position, transpose it"
        ),
        Err(Error::Dimensions { .. }) => bail!("every entry is 0, so the code has no parity"),
        code => Ok(code?),
    }
}
