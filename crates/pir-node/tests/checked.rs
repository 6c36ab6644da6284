//! A node that checks itself gives the same answers, and none from chunks that have changed.

use std::fs::{self, File};
use std::io::Read;
use std::os::unix::fs::FileExt;
use std::path::PathBuf;

use gf_codes::Code;
use gf_simd::Field;
use pir_node::{Error, Node};
use pir_store::{AddOptions, Inputs, NodeStore, StoreOptions};
use pir_wire::{Cell, Encoding, Header, Query};

struct Folder {
    node: PathBuf,
    _root: tempfile::TempDir,
}

impl Folder {
    fn new(field: Field, chunk_bytes: usize, records: usize) -> Self {
        let root = tempfile::tempdir().unwrap();
        let (file, store) = (root.path().join("file"), root.path().join("store"));
        let period = Vec::from_iter((0..10_007usize).map(|at| (at * at % 251) as u8));
        let bytes = chunk_bytes * records;
        fs::write(&file, &period.repeat(bytes.div_ceil(period.len()))[..bytes]).unwrap();
        let mut options = StoreOptions::default();
        options.record_bytes = Some(chunk_bytes as u64);
        let (inputs, code) = (Inputs::scan(&[file], &store), Code::repetition(field, 2));
        pir_store::create(
            &inputs.unwrap(),
            &store,
            &code.unwrap(),
            &options,
            &|_, _| (),
        )
        .unwrap();
        let node = store.join("node-00");
        Self { node, _root: root }
    }

    fn store(&self) -> NodeStore {
        NodeStore::open(&self.node).unwrap()
    }

    fn chunks(&self) -> File {
        let path = self.node.join("chunks");
        File::options().read(true).write(true).open(path).unwrap()
    }

    fn flip(&self, offset: usize) {
        let (file, mut byte) = (self.chunks(), [0]);
        file.read_exact_at(&mut byte, offset as u64).unwrap();
        file.write_all_at(&[byte[0] ^ 2], offset as u64).unwrap();
    }
}

fn answer(node: &Node, stripes: usize, encoding: Encoding, fill: u8) -> Result<Vec<u8>, Error> {
    let header = Header::new(node.shape(), stripes, 2, encoding).unwrap();
    let query = Query::new(header, vec![fill; header.coefficient_bytes()]).unwrap();
    read(node, query)
}

fn read(node: &Node, query: Query) -> Result<Vec<u8>, Error> {
    let mut bytes = Vec::new();
    let read = node.answer(query)?.read_to_end(&mut bytes);
    read.map(|_| bytes)
        .map_err(|error| error.downcast().unwrap())
}

#[test]
fn rot_is_noticed_in_every_field_and_size_whatever_the_query() {
    for (field, chunk_bytes, records) in [
        (Field::GF8, 64, 9001),
        (Field::GF16, 1088, 7),
        (Field::GF16_TOWER, 300_032, 3),
        // Longer than a piece of the sum, and than the checksum has entries.
        (Field::GF8, (17 << 20) + 64, 2),
    ] {
        let folder = Folder::new(field, chunk_bytes, records);
        let checked = Node::from_store_checked(folder.store()).unwrap();
        let plain = Node::from_store(folder.store()).unwrap();
        for (stripes, encoding) in [(1, Encoding::Field), (7, Encoding::Binary)] {
            let [found, right] =
                [&checked, &plain].map(|node| answer(node, stripes, encoding, 0x5B));
            assert!(found.unwrap() == right.unwrap());
            for offset in [0, chunk_bytes, chunk_bytes * records - 1] {
                folder.flip(offset);
                let outcome = answer(&checked, stripes, encoding, 0);
                assert!(matches!(outcome, Err(Error::Rotten)), "{field:?} {offset}");
                folder.flip(offset);
            }
        }
        folder.flip(chunk_bytes * records - 1);
        let loaded = Node::from_store_checked(folder.store());
        assert!(matches!(
            loaded,
            Err(Error::Store(pir_store::Error::Damaged(_)))
        ));
    }
}

#[test]
fn rot_is_noticed_in_a_stripe_that_no_cell_of_the_query_lists() {
    let folder = Folder::new(Field::GF8, 640, 20);
    let checked = Node::from_store_checked(folder.store()).unwrap();
    let header = Header::on_cells(checked.shape(), 3, 2, Encoding::Binary, 1).unwrap();
    let cells = [Cell { stripe: 1, row: 1 }];
    let query = Query::on_cells(header, cells, vec![0x5B; header.coefficient_bytes()]).unwrap();
    let whole = read(&checked, query.whole().unwrap()).unwrap();
    assert!(read(&checked, query.clone()).unwrap() == whole);
    for offset in [0, 300, 640 * 20 - 1] {
        folder.flip(offset);
        assert!(matches!(read(&checked, query.clone()), Err(Error::Rotten)));
        folder.flip(offset);
    }
}

#[test]
fn a_file_cut_short_under_a_node_is_an_error_for_that_node_alone() {
    let folders = [(); 2].map(|()| Folder::new(Field::GF8, 1 << 16, 4));
    let nodes = folders
        .each_ref()
        .map(|folder| Node::from_store(folder.store()).unwrap());
    folders[1].chunks().set_len(1 << 16).unwrap();
    let [spared, cut] = nodes
        .each_ref()
        .map(|node| answer(node, 1, Encoding::Binary, 1));
    assert!(spared.is_ok() && matches!(cut, Err(Error::Unreadable)));
}

#[test]
fn an_earlier_generation_gets_its_own_answers_under_the_checksum_of_all() {
    for (field, chunk_bytes) in [(Field::GF8, 64), (Field::GF16, 1088), (Field::GF8, 300_032)] {
        let folder = Folder::new(field, chunk_bytes, 19);
        let earlier = Node::from_store(folder.store()).unwrap();
        let (store, more) = (folder.node.join(".."), folder.node.join("../../more"));
        fs::write(
            &more,
            Vec::from_iter((0..3 * chunk_bytes).map(|at| (at % 241) as u8)),
        )
        .unwrap();
        let inputs = Inputs::scan(&[more], &store).unwrap();
        pir_store::add(&inputs, &store, &AddOptions::default(), &|_, _| ()).unwrap();
        let later = Node::from_store_checked(folder.store()).unwrap();

        for (stripes, encoding) in [
            (1, Encoding::Binary),
            (3, Encoding::Binary),
            (7, Encoding::Field),
        ] {
            let whole = Header::new(earlier.shape(), stripes, 2, encoding).unwrap();
            let on_cells = Header::on_cells(earlier.shape(), stripes, 2, encoding, 1).unwrap();
            let cell = Cell {
                stripe: stripes - 1,
                row: 1,
            };
            for (header, cells) in [(whole, vec![]), (on_cells, vec![cell])] {
                let query = Query::on_cells(header, cells, vec![0x5B; header.coefficient_bytes()]);
                let query = query.unwrap();
                assert!(
                    read(&later, query.clone()).unwrap() == read(&earlier, query.clone()).unwrap()
                );
                for offset in [0, 22 * chunk_bytes - 1] {
                    folder.flip(offset);
                    assert!(matches!(read(&later, query.clone()), Err(Error::Rotten)));
                    folder.flip(offset);
                }
            }
        }
        let mut too_many = earlier.shape();
        too_many.records = 23;
        let header = Header::new(too_many, 1, 1, Encoding::Binary).unwrap();
        let refusal = read(&later, Query::new(header, vec![0; 3]).unwrap());
        assert!(matches!(refusal, Err(Error::OtherSize { .. })));
    }
}
