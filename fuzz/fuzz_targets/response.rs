//! The response reader accepts a stream exactly when it has the query's header and length, and
//! then hands over every byte in order.
#![no_main]

use arbitrary::Arbitrary;
use gf_simd::Field;
use libfuzzer_sys::fuzz_target;
use pir_wire::{Encoding, Header, ResponseError, ResponseReader, StoreShape, response_header};

#[derive(Arbitrary, Debug)]
struct Input<'a> {
    wide: bool,
    chunk_bytes: u8,
    stripes: u8,
    rows: u8,
    strip_bytes: u8,
    start: u8,
    /// Whether the stream opens with the right header, which chance would never find.
    opens_well: bool,
    change: Option<(u8, u8)>,
    rest: &'a [u8],
}

fn query(input: &Input) -> Result<Header, pir_wire::Error> {
    let field = if input.wide { Field::GF16 } else { Field::GF8 };
    let store = StoreShape::new([0; 32], field, 1, input.chunk_bytes.into());
    let header = Header::new(
        store,
        input.stripes.into(),
        input.rows.into(),
        Encoding::Binary,
    )?;
    let header = header.with_strip_bytes(input.strip_bytes.into())?;
    header.with_range(input.start.into()..header.symbol_bytes())
}

fn read(query: Header, stream: &[u8]) -> Result<Vec<u8>, ResponseError> {
    let mut reader = ResponseReader::new(query, stream)?;
    let (mut block, mut body) = (vec![0; query.block_bytes()], Vec::new());
    let mut strips = query.strips();
    while let Some(strip) = reader.read_strip(&mut block)? {
        body.extend(&block[..query.rows() * (strip.end - strip.start) as usize]);
        assert_eq!(Some(strip), strips.next());
    }
    assert_eq!(strips.next(), None);
    Ok(body)
}

fuzz_target!(|input: Input| {
    let Ok(query) = query(&input) else { return };
    let opening = response_header(&query);
    let mut stream = [
        if input.opens_well { &opening[..] } else { &[] },
        input.rest,
    ]
    .concat();
    if let Some((at, change)) = input.change
        && let Some(byte) = stream.get_mut(usize::from(at))
    {
        *byte ^= change;
    }
    let is_whole = stream.len() as u64 == query.response_bytes();
    let expected = stream.strip_prefix(&opening).filter(|_| is_whole);
    assert_eq!(read(query, &stream).ok().as_deref(), expected);
});
