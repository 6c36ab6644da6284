//! A plan: which subquery fetches which symbol from which node.

use gf_codes::{Code, Matrix};
use gf_simd::Engine;
use pir_wire::Encoding;

use crate::matroid::Matroid;
use crate::scheme::{Setting, Solution};
use crate::star::star_product;
use crate::{Error, Fraction, PlanOptions, Scheme};

/// How to fetch any one record privately. It depends on the code and the options alone.
#[derive(Clone, Debug)]
pub struct Plan {
    code: Code,
    scheme: Scheme,
    collude: usize,
    encoding: Encoding,
    nodes: Vec<usize>,
    missing: Vec<usize>,
    subquery_sets: Vec<Vec<usize>>,
    stripe_sets: Vec<Vec<usize>>,
    picks: Vec<Vec<Pick>>,
    densest: DenseSet,
}

/// One wanted symbol that a node adds to its answer: a one in the paper's Δ.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Pick {
    /// The row of the answer that carries the symbol.
    pub subquery: usize,
    /// The stripe that the symbol belongs to.
    pub stripe: usize,
}

/// Positions with so few checks among them that no plan of the scheme is cheaper.
///
/// Each subquery fetches at most `rank` symbols from these positions. Under [`Scheme::Best`] each
/// stripe needs at least `positions.len() - code_rank` of them, and under [`Scheme::Paper`] all.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct DenseSet {
    /// The positions, in order.
    pub positions: Vec<usize>,
    /// Their rank in the checks that the live nodes' answers satisfy.
    pub rank: usize,
    /// Their rank in the checks of the code on the live nodes: `rank`, unless nodes may collude.
    pub code_rank: usize,
}

impl Plan {
    /// Finds the cheapest plan of the scheme, or says why there is none.
    pub fn new(code: &Code, options: &PlanOptions) -> Result<Self, Error> {
        let encoding = options.encoding()?;
        let n = code.n();
        if let Some(&position) = options.without.iter().find(|&&position| position >= n) {
            return Err(Error::NoSuchPosition { position, n });
        }
        let (missing, nodes): (Vec<_>, Vec<_>) = (0..n).partition(|p| options.without.contains(p));

        let engine = Engine::new(code.field())?;
        let whole = Matroid::new(&engine, code.parity_check());
        if whole.rank_of(&missing) < missing.len() {
            return Err(Error::DataLost { missing });
        }
        let stored = whole.punctured(&missing);
        let positions = stored.unchecked(&nodes);
        if !positions.is_empty() {
            return Err(Error::Unchecked { positions, missing });
        }

        let alone = Setting {
            live: &nodes,
            data: code.data_positions(),
            code: &stored,
            answers: &stored,
        };
        let star = match options.collude {
            1 => None,
            _ => Some(resist_collusion(code, &alone, &missing, options)?),
        };
        let answers = star.as_ref().unwrap_or(&stored);
        let solution = Setting { answers, ..alone }.solve(options.scheme)?;
        Ok(Self {
            code: code.clone(),
            scheme: options.scheme,
            collude: options.collude,
            encoding,
            picks: pair_off(n, &solution),
            densest: DenseSet {
                rank: answers.rank_of(&solution.densest),
                code_rank: stored.rank_of(&solution.densest),
                positions: solution.densest,
            },
            subquery_sets: solution.subquery_sets,
            stripe_sets: solution.stripe_sets,
            nodes,
            missing,
        })
    }

    /// The storage code, with its missing positions.
    pub fn code(&self) -> &Code {
        &self.code
    }

    /// The scheme.
    pub fn scheme(&self) -> Scheme {
        self.scheme
    }

    /// How many nodes may pool their queries and still learn nothing (t).
    pub fn collude(&self) -> usize {
        self.collude
    }

    /// Whether the queries' coefficients are bits or field elements.
    pub fn encoding(&self) -> Encoding {
        self.encoding
    }

    /// The positions that get a query, in order.
    pub fn nodes(&self) -> &[usize] {
        &self.nodes
    }

    /// The positions that are left out, in order.
    pub fn missing(&self) -> &[usize] {
        &self.missing
    }

    /// The number of symbols that each chunk is read as (β).
    pub fn stripes(&self) -> usize {
        self.stripe_sets.len()
    }

    /// The number of symbols that each node sends for one record (d), which is also the number
    /// of multiply-adds that it does for each stored byte.
    pub fn subqueries(&self) -> usize {
        self.subquery_sets.len()
    }

    /// The price of privacy (θ): bytes downloaded for each byte of the record.
    pub fn cpop(&self) -> Fraction {
        let downloaded = self.nodes.len() * self.subqueries();
        Fraction::new(downloaded, self.stripes() * self.code.k())
    }

    /// The lower bound n/(n − k) on the price, where n counts the live nodes.
    pub fn bound(&self) -> Fraction {
        Fraction::new(self.nodes.len(), self.nodes.len() - self.code.k())
    }

    /// For each subquery, the positions that it fetches a symbol from: the rows of the paper's E.
    pub fn subquery_sets(&self) -> &[Vec<usize>] {
        &self.subquery_sets
    }

    /// For each stripe, the live positions whose symbols are not fetched.
    pub fn stripe_sets(&self) -> &[Vec<usize>] {
        &self.stripe_sets
    }

    /// The symbols that are fetched from one position: none if it is not among [`Plan::nodes`].
    pub fn picks(&self, position: usize) -> &[Pick] {
        self.picks.get(position).map_or(&[], Vec::as_slice)
    }

    /// The proof that the scheme can do no better, if the plan misses the bound.
    pub fn dense_set(&self) -> Option<&DenseSet> {
        (self.cpop() > self.bound()).then_some(&self.densest)
    }

    /// Independent parity checks, zero at the missing positions, that each row of the answers to
    /// an audit satisfies; `None` if there are none.
    ///
    /// They still hold when the answer from each position j is multiplied by f(j), for any
    /// polynomial f up to `degree`. Decoding needs degree 0, which always has checks.
    pub fn answer_checks(&self, degree: usize) -> Option<Matrix> {
        let engine = Engine::new(self.code.field()).ok()?;
        let degree = degree.saturating_add(self.collude - 1);
        let star = star_product(&engine, &self.code, degree).ok()?;
        star.punctured(&self.missing).checks()
    }
}

/// The checks that remain on the answers when queries must resist collusion, if they suffice.
fn resist_collusion(
    code: &Code,
    alone: &Setting,
    missing: &[usize],
    options: &PlanOptions,
) -> Result<Matroid, Error> {
    let checks = |collude: usize| {
        star_product(alone.code.engine(), code, collude - 1).map(|star| star.punctured(missing))
    };
    let suffice = |answers: &Matroid| Setting { answers, ..*alone }.is_solvable(options.scheme);
    let answers = checks(options.collude)?;
    if suffice(&answers) {
        return Ok(answers);
    }
    // Each further colluder only takes checks away, so the numbers that work come first.
    let fewer: Vec<usize> = (2..options.collude.min(code.n())).collect();
    let working = fewer.partition_point(|&fewer| checks(fewer).is_ok_and(|star| suffice(&star)));
    Err(Error::TooManyColluders {
        collude: options.collude,
        most: 1 + working,
        star_is_full: answers.rank() == 0,
    })
}

/// A position lies in as many subquery sets as there are stripes that need it; this pairs them.
fn pair_off(n: usize, solution: &Solution) -> Vec<Vec<Pick>> {
    let holds = |set: &Vec<usize>, position| set.binary_search(&position).is_ok();
    let count = solution.subquery_sets.len();
    let picks = |position| {
        // Any order would do. Starting from the diagonal gives the paper's own Δ in its Example 1.
        let subqueries = (position..position + count)
            .map(|subquery| subquery % count)
            .filter(|&subquery| holds(&solution.subquery_sets[subquery], position));
        let stripes = (0..solution.stripe_sets.len())
            .filter(|&stripe| !holds(&solution.stripe_sets[stripe], position));
        let pairs = subqueries.zip(stripes);
        pairs
            .map(|(subquery, stripe)| Pick { subquery, stripe })
            .collect()
    };
    (0..n).map(picks).collect()
}
