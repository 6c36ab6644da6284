//! Nodes that are missing, break off, stall, are busy or lie.

use std::time::Duration;
use std::{fs, io};

use pir_client::{Error, Fault, FetchOptions};
use pir_wire::RESPONSE_HEADER_BYTES;

use crate::rig::{Vault, faults};

const BUSY: Fault = Fault::Busy {
    retry_after: Duration::from_millis(1),
};

#[test]
fn lost_folders_raise_the_price_until_only_extract_is_left() {
    let vault = Vault::new("rs:14,10");
    let fetch = || vault.fetch(&mut vault.open(), &["big"], &FetchOptions::default());
    for (lost, price) in [(0, "13/3"), (3, "6"), (12, "11")] {
        fs::remove_dir_all(vault.node_folder(lost)).unwrap();
        assert_eq!(fetch().unwrap().plan.cpop().to_string(), price);
    }
    fs::write(vault.node_folder(5).join("chunks"), "truncated").unwrap();
    let positions: Vec<_> = faults(&vault.open()).iter().map(|node| node.0).collect();
    assert_eq!(positions, [0, 3, 5, 12]);
    assert!(fetch().unwrap_err().to_string().contains("pir extract"));
}

#[test]
fn nodes_that_fail_in_one_round_are_all_left_out_for_the_next() {
    let vault = Vault::new("rs:12,6");
    let mut cluster = vault.cluster();
    cluster.0[0].cut_short();
    cluster.0[3].cut_short();
    cluster.0[3].read_error = Some(io::ErrorKind::TimedOut);
    cluster.0[5].tamper(|_, _| Err(Fault::Refused("no".into())));
    cluster.0[8].tamper(|_, response| {
        response[0] ^= 1;
        Ok(())
    });
    let (client, report) = vault.get(&cluster, &["big"]);
    let report = report.unwrap();
    assert_eq!((report.attempts, report.audits), (2, 0));
    assert!(matches!(
        faults(&client)[..],
        [
            (0, Fault::CutShort),
            (3, Fault::TimedOut),
            (5, Fault::Refused(_)),
            (8, Fault::Malformed(_))
        ]
    ));
}

#[test]
fn a_node_that_sends_too_much_gets_one_more_byte_read() {
    let vault = Vault::new("rs:6,3");
    let honest = vault.get(&vault.cluster(), &["one"]).1.unwrap();
    let mut cluster = vault.cluster();
    cluster.0[2].tamper(|_, response| {
        response.extend([0; 5000]);
        Ok(())
    });
    let (client, report) = vault.get(&cluster, &["one"]);
    assert_eq!(
        report.unwrap().downloaded_bytes,
        honest.downloaded_bytes + 1
    );
    assert!(matches!(faults(&client)[..], [(2, Fault::Malformed(_))]));
}

#[test]
fn liars_are_named_and_their_cost_is_counted() {
    let vault = Vault::new("rs:14,10");
    let honest = vault.get(&vault.cluster(), &["big"]).1.unwrap();
    for liars in [&[0][..], &[13], &[2, 11]] {
        let mut cluster = vault.cluster();
        liars
            .iter()
            .for_each(|&liar| cluster.0[liar].lie(usize::MAX));
        let (client, report) = vault.get(&cluster, &["big"]);
        let named = liars.iter().map(|&liar| (liar, Fault::WrongAnswers));
        assert_eq!(faults(&client), named.collect::<Vec<_>>());
        let report = report.unwrap();
        assert_eq!((report.attempts, report.audits), (2, 1));
        assert!(report.downloaded_bytes > 3 * honest.downloaded_bytes);
    }
}

#[test]
fn a_liar_is_named_under_collusion_and_beside_a_dead_node() {
    let vault = Vault::new("rs:14,10");
    let mut cluster = vault.cluster();
    cluster.0[1].is_down = true;
    cluster.0[6].lie(10);
    let mut client = cluster.connect().unwrap();
    let mut options = FetchOptions::default();
    options.plan.collude = 2;
    let report = vault.fetch(&mut client, &["large"], &options).unwrap();
    assert_eq!(report.plan.missing(), [1, 6]);
}

#[test]
fn one_rotten_byte_never_stops_a_fetch_or_blames_another_node() {
    for name in ["rs:14,10", "pyramid:8,2,1,2", "xorbas"] {
        let vault = Vault::new(name);
        vault.rot(4, 100);
        let mut named = 0;
        for file in ["big", "empty", "large", "one", "third"] {
            let (client, report) = vault.get(&vault.cluster(), &[file, file]);
            report.unwrap();
            assert!(matches!(
                faults(&client)[..],
                [] | [(4, Fault::WrongAnswers)]
            ));
            named += client.left_out().len();
        }
        assert!(named > 0, "{name}");
    }
}

#[test]
fn a_liar_cannot_hide_by_being_honest_every_second_time() {
    let vault = Vault::new("rs:6,3");
    let mut cluster = vault.cluster();
    cluster.0[0].tamper(|earlier, response| {
        response[RESPONSE_HEADER_BYTES] ^= u8::from(earlier % 2 == 0);
        Ok(())
    });
    let report = vault.get(&cluster, &["big"]).1.unwrap();
    assert!(report.attempts > 1 && report.audits > 0);
}

#[test]
fn retries_end_when_the_code_cannot_name_the_liar() {
    let vault = Vault::new("rep:2");
    let mut cluster = vault.cluster();
    cluster.0[1].lie(1);
    let (client, outcome) = vault.get(&cluster, &["one"]);
    assert!(matches!(outcome, Err(Error::Spoiled { attempts: 6 })));
    assert_eq!((faults(&client), cluster.queries()), (vec![], vec![12, 12]));
}

#[test]
fn retries_end_when_the_nodes_agree_on_wrong_data() {
    let vault = Vault::with(&crate::rig::code("rep:3"), &[("a", 100)], None);
    (0..3).for_each(|position| vault.rot(position, 0));
    let cluster = vault.cluster();
    let outcome = vault.get(&cluster, &["a"]).1;
    assert!(matches!(outcome, Err(Error::Spoiled { .. })));
    assert_eq!(cluster.queries(), [24; 3]);
}

#[test]
fn a_busy_node_is_waited_for_but_not_for_ever() {
    let vault = Vault::new("rs:6,3");
    let mut cluster = vault.cluster();
    cluster.0[1].tamper(|earlier, _| if earlier < 3 { Err(BUSY) } else { Ok(()) });
    let (client, report) = vault.get(&cluster, &["big"]);
    assert_eq!((faults(&client), report.unwrap().attempts), (vec![], 4));

    cluster.0[1].tamper(|_, _| Err(BUSY));
    let (client, report) = vault.get(&cluster, &["big"]);
    assert_eq!(
        (faults(&client), report.unwrap().attempts),
        (vec![(1, BUSY)], 9)
    );
}
