//! Settling on a catalog, and reading chunks under it.

use std::fs;

use pir_client::{ConnectOptions, Error, Fault};

use crate::rig::{Cluster, Mock, Seen, Vault, code, faults};

fn other_store(name: &str) -> Vault {
    Vault::with(&code(name), &[("other", 500)], None)
}

fn catalog_downloads(cluster: &Cluster) -> usize {
    let seen = cluster.seen().concat();
    seen.iter().filter(|seen| **seen == Seen::Catalog).count()
}

#[test]
fn a_tie_needs_a_pin_and_a_pin_beats_the_majority() {
    let (ours, theirs) = (Vault::new("rep:6"), other_store("rep:6"));
    let mut cluster = ours.cluster();
    let replace = |cluster: &mut Cluster, at| cluster.0[at] = Mock::new(theirs.node_folder(at));
    (0..3).for_each(|position| replace(&mut cluster, position));
    assert!(matches!(cluster.connect(), Err(Error::NoMajority(..))));

    replace(&mut cluster, 3);
    let mut pinned = ConnectOptions::default();
    pinned.catalog = Some(ours.open().catalog().digest());
    let mut client = cluster.connect_with(&pinned).unwrap();
    let report = ours.fetch(&mut client, &["big"], &Default::default());
    assert_eq!(report.unwrap().plan.nodes(), [4, 5]);

    let refusal = theirs.cluster().connect_with(&pinned);
    assert!(matches!(refusal, Err(Error::PinnedElsewhere(_))));
}

#[test]
fn a_catalog_that_is_not_the_one_promised_is_fetched_from_the_next_node() {
    let vault = Vault::new("rs:6,3");
    let mut cluster = vault.cluster();
    cluster.0[0].forged_catalog = Some(other_store("rs:6,3").open().catalog().as_bytes().to_vec());
    cluster.0[1].forged_catalog = Some(b"junk".to_vec());
    let (client, report) = vault.get(&cluster, &["big"]);
    report.unwrap();
    assert!(matches!(
        faults(&client)[..],
        [(0, Fault::OtherCatalog), (1, Fault::Malformed(_))]
    ));
}

#[test]
fn a_wrong_number_of_nodes_or_none_alive_is_an_error() {
    let vault = Vault::new("rs:6,3");
    let mut cluster = vault.cluster();
    cluster.0.pop();
    assert!(matches!(
        cluster.connect(),
        Err(Error::NodeCount {
            listed: 5,
            expected: 6
        })
    ));
    cluster.0.iter_mut().for_each(|node| node.is_down = true);
    assert!(
        cluster
            .connect()
            .unwrap_err()
            .to_string()
            .contains("switched off")
    );
    assert!(matches!(
        Cluster(vec![]).connect(),
        Err(Error::NoCatalog(_))
    ));
}

#[test]
fn the_catalog_is_downloaded_once_and_again_if_its_copy_rots() {
    let vault = Vault::new("rs:6,3");
    let cluster = vault.cluster();
    let mut options = ConnectOptions::default();
    options.cache = Some(vault.path("cache"));
    let digest = cluster.connect_with(&options).unwrap().catalog().digest();
    cluster.connect_with(&options).unwrap();
    assert_eq!(catalog_downloads(&cluster), 1);

    let impostor = other_store("rs:6,3").open().catalog().as_bytes().to_vec();
    fs::write(vault.path("cache").join(digest.to_string()), impostor).unwrap();
    let client = cluster.connect_with(&options).unwrap();
    assert_eq!(
        (client.catalog().digest(), catalog_downloads(&cluster)),
        (digest, 2)
    );
}

#[test]
fn the_cache_keeps_a_bounded_number_of_catalogs_and_nothing_else_is_touched() {
    let vault = Vault::new("rep:2");
    let cache = vault.path("cache");
    fs::create_dir(&cache).unwrap();
    for name in (0..30)
        .map(|index| format!("{index:064x}"))
        .chain(["notes".into()])
    {
        fs::write(cache.join(name), "").unwrap();
    }
    let mut options = ConnectOptions::default();
    options.cache = Some(cache.clone());
    vault.cluster().connect_with(&options).unwrap();
    assert_eq!(fs::read_dir(&cache).unwrap().count(), 17);
    assert!(cache.join("notes").exists());
}

#[test]
fn extract_works_through_a_client_that_has_no_plan() {
    let vault = Vault::new("rs:5,3");
    let mut cluster = vault.cluster();
    cluster.0[0].is_down = true;
    cluster.0[2].is_down = true;
    let (client, outcome) = vault.get(&cluster, &["big"]);
    assert!(matches!(outcome, Err(Error::Plan(_))));
    pir_store::extract(client.catalog(), &client, vault.path("out"), &|_, _| {}).unwrap();
    let read = |name| fs::read(vault.path(name)).unwrap();
    assert_eq!(read("out/big"), read("in/big"));
}

#[test]
fn the_cache_keeps_two_generations_of_a_store_and_a_bounded_number_of_bytes() {
    let (vault, mut options) = (Vault::new("rep:2"), ConnectOptions::default());
    let cache = options.cache.insert(vault.path("cache")).clone();
    fs::create_dir(&cache).unwrap();
    let huge = fs::File::create(cache.join("0".repeat(64))).unwrap();
    huge.set_len(300 << 20).unwrap();
    for name in ["one", "third", "large", "empty"] {
        pir_store::remove(vault.path("store"), &[name]).unwrap();
        vault.cluster().connect_with(&options).unwrap();
    }
    let sizes = fs::read_dir(&cache)
        .unwrap()
        .map(|it| it.unwrap().metadata().unwrap().len());
    assert!(matches!(Vec::from_iter(sizes)[..], [0..1000, 0..1000]));
}
