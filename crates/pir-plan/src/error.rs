//! Why there is no plan, and what would work.

/// Why a plan or its queries cannot be made.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
#[allow(missing_docs, reason = "the messages describe the variants")]
pub enum Error {
    #[error("the schemes are `best` and `paper`")]
    UnknownScheme,
    #[error("the number of colluding nodes is at least 1, which means that each spies alone")]
    NoColluders,
    #[error("binary queries hide nothing from nodes that collude; use field queries")]
    BinaryCollusion,
    #[error("there is no position {position}: the code has positions 0 to {}", n - 1)]
    NoSuchPosition { position: usize, n: usize },
    #[error(
        "no plan: without {} the other nodes do not determine the data; bring nodes back",
        list("node", missing)
    )]
    DataLost { missing: Vec<usize> },
    #[error("{}", unchecked(positions, missing))]
    Unchecked {
        positions: Vec<usize>,
        missing: Vec<usize>,
    },
    #[error(
        "no plan against {collude} colluding nodes: {}; at most {most} can be resisted here, \
         and more takes a Reed-Solomon code with as many live parity nodes as colluders",
        star_cause(*star_is_full)
    )]
    TooManyColluders {
        collude: usize,
        most: usize,
        star_is_full: bool,
    },
    #[error(
        "no plan against colluding nodes: each of the {n} positions needs a field element of its \
         own, and the field has {order}; store with --field 16"
    )]
    FieldTooSmall { n: usize, order: u32 },
    #[error(
        "the plan is too large to compute: {sets} sets of {checks} parity checks each; use \
         the `best` scheme, which then makes a smaller plan"
    )]
    TooLarge { sets: usize, checks: usize },
    #[error("there is no record {record}: the store has {records}")]
    NoSuchRecord { record: u64, records: u64 },
    #[error("the query header was not made for this plan and this number of records")]
    ForeignHeader,
    #[error(transparent)]
    Wire(#[from] pir_wire::Error),
    #[error(transparent)]
    Kernel(#[from] gf_simd::Error),
    #[error(transparent)]
    Code(#[from] gf_codes::Error),
}

fn unchecked(positions: &[usize], missing: &[usize]) -> String {
    let (context, remedy) = match missing {
        [] => (String::new(), "add a check that covers it"),
        _ => (
            format!("without {}, ", list("node", missing)),
            "bring a node back",
        ),
    };
    format!(
        "no plan: {context}no parity check covers {}, so nothing can mask a symbol fetched \
         there; {remedy}, or use `pir extract`, which downloads everything and so is private too",
        list("position", positions)
    )
}

fn star_cause(is_full: bool) -> &'static str {
    if is_full {
        "the star product fills the space, which leaves no parity check on the answers"
    } else {
        "the star product leaves too many positions in no parity check"
    }
}

/// `node 3`, or `nodes 0, 3, 12`, cut off where a line would grow long.
fn list(noun: &str, positions: &[usize]) -> String {
    const SHOWN: usize = 16;
    let shown: Vec<_> = positions.iter().take(SHOWN).map(usize::to_string).collect();
    let shown = shown.join(", ");
    match positions.len() {
        1 => format!("{noun} {shown}"),
        count if count <= SHOWN => format!("{noun}s {shown}"),
        count => format!("{noun}s {shown} and {} more", count - SHOWN),
    }
}
