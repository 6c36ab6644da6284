//! Look-ups in a table, among honest nodes and others.

use std::sync::Arc;

use pir_client::{Error, FetchOptions, Scheme};
use pir_store::Table;
use pir_wire::RESPONSE_HEADER_BYTES;

use crate::rig::{Cluster, Seen, Vault, faults};

const ENTRIES: usize = 3000;

fn lookup(cluster: &Cluster, keys: &[&str]) -> Result<Vec<Option<String>>, Error> {
    let found = cluster
        .connect()?
        .lookup(keys, &FetchOptions::default(), |_| {})?;
    Ok(found.values)
}

#[test]
fn hits_and_misses_come_back_under_every_plan() {
    for name in ["rep:2", "rs:14,10", "paper:c2", "xorbas", "rs:300,295"] {
        let vault = Vault::table(name, ENTRIES);
        for (scheme, collude, without) in [
            (Scheme::Best, 1, vec![]),
            (Scheme::Paper, 1, vec![]),
            (Scheme::Best, 2, vec![1]),
        ] {
            if collude > 1 && !name.starts_with("rs") {
                continue;
            }
            let mut options = FetchOptions::default();
            (options.plan.scheme, options.plan.collude) = (scheme, collude);
            options.plan.without = without;
            let keys = ["key 0", "key", "key 2999", "key 0", ""];
            let found = vault.open().lookup(&keys, &options, |_| {}).unwrap();
            let values: Vec<_> = found.values.iter().map(Option::as_deref).collect();
            assert_eq!(
                values,
                [
                    Some("value 0"),
                    None,
                    Some("value 2999"),
                    Some("value 0"),
                    None
                ]
            );
            assert_eq!((found.report.records, found.report.audits), (5, 0));
            // Whole queries for 300 nodes are too large to go in one pass.
            let is_split = (name, scheme) == ("rs:300,295", Scheme::Paper);
            assert_eq!(found.report.attempts > 1, is_split, "{name} {scheme}");
        }
    }
}

#[test]
fn observed_traffic_is_the_same_for_a_hit_and_for_any_miss_even_with_faults() {
    let vault = Vault::table("rs:8,3", ENTRIES);
    let too_long = "k".repeat(Table::MAX_KEY_BYTES + 1);
    let views = ["key 1", "key 2", "no such key", "", &too_long].map(|key| {
        let mut cluster = vault.cluster_on_cells();
        cluster.0[0].cut_short();
        cluster.0[5].lie(usize::MAX);
        lookup(&cluster, &[key]).unwrap();
        cluster.seen()
    });
    assert!(views.iter().all(|view| *view == views[0]));
    assert!(matches!(views[0][7][1], Seen::Query(header) if header.cells().is_some()));
}

/// Under `rep:2` the record is the XOR of the two answers. So a node that guesses the key can turn the
/// record into any bytes that it likes.
#[test]
fn a_swapped_altered_or_withheld_entry_is_never_taken_for_an_answer() {
    let vault = Vault::table("rep:2", ENTRIES);
    let catalog = vault.open().catalog().clone();
    let chunks = std::fs::read(vault.node_folder(0).join("chunks")).unwrap();
    let records: Vec<_> = chunks.chunks(catalog.record_bytes() as usize).collect();
    let number = catalog.table().unwrap().record_of("key 1234") as usize;
    let (right, entry) = (records[number], b"\x08key 1234\x0avalue 1234");
    let at = right
        .windows(entry.len())
        .position(|it| it == entry)
        .unwrap();
    let body = right.len() - 32 * records.len().next_power_of_two().ilog2() as usize;

    let (mut altered, mut withheld) = (right.to_vec(), right.to_vec());
    altered[at + entry.len() - 1] = b'5';
    withheld.copy_within(at + entry.len()..body, at);
    withheld[body - entry.len()..body].fill(0);
    let swapped = records[(number + 1) % records.len()].to_vec();
    for forged in [
        right.to_vec(),
        altered,
        withheld,
        swapped,
        vec![0; right.len()],
    ] {
        let change: Arc<[u8]> = right.iter().zip(&forged).map(|(a, b)| a ^ b).collect();
        let mut cluster = vault.cluster();
        cluster.0[1].tamper(move |_, response| {
            let answer = response[RESPONSE_HEADER_BYTES..].iter_mut();
            answer
                .zip(&*change)
                .for_each(|(byte, change)| *byte ^= change);
            Ok(())
        });
        match lookup(&cluster, &["key 1234"]) {
            Ok(values) => assert!(forged == right && values == [Some("value 1234".into())]),
            Err(error) => assert!(forged != right && matches!(error, Error::Spoiled { .. })),
        }
    }
}

#[test]
fn a_node_that_has_changed_an_entry_is_named_and_the_value_is_right() {
    let vault = Vault::table("rs:6,2", ENTRIES);
    let catalog = vault.open().catalog().clone();
    let record = catalog.table().unwrap().record_of("key 77");
    vault.rot(0, (record * catalog.chunk_bytes()) as usize + 1);
    let mut client = vault.open();
    // A binary query passes over the changed byte half of the time.
    for _ in 0..60 {
        let found = client.lookup(&["key 77"], &FetchOptions::default(), |_| {});
        assert_eq!(found.unwrap().values, [Some("value 77".into())]);
    }
    assert_eq!(faults(&client), [(0, pir_client::Fault::WrongAnswers)]);
}

#[test]
fn only_nodes_that_take_cells_get_them() {
    let vault = Vault::table("rs:7,5", ENTRIES);
    for takers in [0, 3, 7] {
        let mut cluster = vault.cluster();
        (cluster.0[..takers].iter_mut()).for_each(|node| node.takes_cells = true);
        let values = lookup(&cluster, &["key 9", "key"]).unwrap();
        assert_eq!(values, [Some("value 9".into()), None]);
        for (position, seen) in cluster.seen().iter().enumerate() {
            let cells = seen.iter().find_map(|seen| match seen {
                Seen::Query(header) => Some(header.cells()),
                _ => None,
            });
            assert_eq!(cells, Some((position < takers).then_some(12)));
        }
    }
}

#[test]
fn files_and_tables_are_told_apart_before_any_query() {
    let (files, table) = (Vault::new("rep:2"), Vault::table("rep:2", 1));
    assert!(matches!(
        lookup(&files.cluster(), &["big"]),
        Err(Error::NotATable)
    ));
    let cluster = table.cluster();
    let error = table.get(&cluster, &["key 0"]).1.unwrap_err();
    assert!(error.to_string().contains("pir lookup"), "{error}");
    assert_eq!(cluster.queries(), [0, 0]);
}
