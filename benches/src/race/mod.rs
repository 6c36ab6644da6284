//! The race: gf-simd against other libraries and against the limits of the hardware.

mod cases;
mod ceiling;
mod job;
mod lineup;
mod machine;
mod names;
mod ours;
mod peers;
mod settings;
mod storage;
#[cfg(feature = "sweep")]
pub mod sweep;
mod targets;
mod widest;

use anyhow::{Context, Result, ensure};

use crate::data::Buffer;
use crate::results::{Case, FORMAT, Group, Run, VERSION};
pub use ceiling::read::{Pattern as ReadPattern, pass as read_pass};
use lineup::Lineup;
pub use peers::rowwise::by_logarithms;
pub use settings::Settings;

/// The names of the cases that these settings select.
pub fn case_names(settings: &Settings) -> impl Iterator<Item = String> {
    selected(settings).into_iter().map(|spec| spec.name)
}

fn selected(settings: &Settings) -> Vec<cases::Spec> {
    let mut specs = cases::all(settings.scale);
    // Our coders take their back end from the environment, as `ci/bench --avx2` sets it.
    let has_coders = settings.backend() == gf_simd::Backend::from_env();
    specs.retain(|spec| settings.selects(&spec.name) && (has_coders || !spec.group.is_storage()));
    specs
}

/// Runs the selected cases, and hands each to `finished` as it ends.
pub fn run(settings: &Settings, mut finished: impl FnMut(&Case) -> Result<()>) -> Result<Run> {
    let backend = settings.backend()?;
    peers::check(settings)?;
    let specs = selected(settings);
    ensure!(!specs.is_empty(), "no case has such a name; see --list");
    // One byte more, for the unaligned rows.
    let room = |bytes: fn(job::Shape) -> usize| {
        let shapes = specs.iter().map(|spec| match spec.group.is_storage() {
            true => storage::with_all_shards(spec.shape),
            false => spec.shape,
        });
        shapes.map(bytes).max().unwrap_or(0) + 1
    };
    let arena = job::arena(room(job::Shape::source_bytes));
    let mut out = Buffer::random(room(job::Shape::output_bytes), 4);

    let time = machine::now();
    let mut cases = Vec::new();
    for cases::Spec { name, group, shape } in specs {
        let mut lineup = Lineup::new(settings, shape, &arena, &mut out);
        if group.is_storage() {
            storage::enter(&mut lineup, group).with_context(|| name.clone())?;
        } else {
            ours::enter(&mut lineup, group, backend);
        }
        if !group.is_storage() && !matches!(group, Group::Unaligned | Group::Outputs) {
            ceiling::enter(&mut lineup, backend.name());
            if !shape.binary {
                peers::enter(&mut lineup);
            }
        }
        let measurements = lineup.race().with_context(|| name.clone())?;
        if measurements.is_empty() {
            continue;
        }
        let case = Case {
            name,
            group,
            sources: shape.sources,
            outputs: shape.outputs,
            row_bytes: shape.len,
            measurements,
        };
        finished(&case)?;
        cases.push(case);
    }
    ensure!(!cases.is_empty(), "no contestant has such a name");
    Ok(Run {
        format: FORMAT.to_owned(),
        version: VERSION,
        time,
        commit: machine::commit(),
        cpu: machine::cpu(),
        backend: backend.name().to_owned(),
        scale: settings.scale,
        targets: targets::evaluate(&cases, backend.name()),
        cases,
    })
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::results::Scale;

    #[test]
    fn every_contestant_gets_every_case_right() {
        let settings = Settings::new(Scale::Tiny);
        let run = run(&settings, |_| Ok(())).unwrap();
        let names: Vec<String> = run.cases.into_iter().map(|case| case.name).collect();
        assert_eq!(names, case_names(&settings).collect::<Vec<_>>());
    }
}
