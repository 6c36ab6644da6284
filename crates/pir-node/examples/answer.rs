//! A node as a library: two replicas of a plain byte buffer give up one chunk, and neither learns
//! which. Run it with `cargo run -p pir-node --example answer`.

use std::error::Error;

use gf_simd::Field;
use pir_node::Node;
use pir_wire::{Encoding, Header, Query, ResponseReader, StoreShape};

fn main() -> Result<(), Box<dyn Error>> {
    // Any bytes will do: a `Vec`, a borrowed slice, a memory map.
    let chunks = b"north east  south west  ";
    let shape = StoreShape::new([0; 32], Field::GF8, 4, 6);
    let node = Node::new(shape, chunks)?;

    // The second query differs from the first only at the wanted chunk. A real client draws the
    // first from a CSPRNG, as `pir-client` does, so that each query alone is noise.
    let header = Header::new(shape, 1, 1, Encoding::Binary)?;
    let first = Query::new(header, vec![0b1011])?;
    let mut second = first.clone();
    second.flip(0, header.column(2, 0));

    let mut sum = [0; 6];
    for query in [first, second] {
        // An answer is a stream of wire bytes, which could as well be copied to a socket.
        let mut response = ResponseReader::new(header, node.answer(query)?)?;
        let mut block = vec![0; header.block_bytes()];
        while let Some(strip) = response.read_strip(&mut block)? {
            for (at, byte) in strip.zip(&block) {
                sum[at as usize] ^= byte;
            }
        }
    }
    assert_eq!(&sum, b"south ");
    println!("chunk 2 is {:?}", str::from_utf8(&sum)?);
    Ok(())
}
