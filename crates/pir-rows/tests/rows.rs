//! Lists as people save them, and the entries that must come out.

use std::io::{self, Read};

use pir_rows::{Error, Format, MAX_ROW_BYTES, Options, Rows};

fn read_with(file: impl AsRef<[u8]>, set: impl FnOnce(&mut Options)) -> Result<Vec<String>, Error> {
    let mut options = Options::default();
    set(&mut options);
    let rows = Rows::new(file.as_ref(), &options)?;
    rows.map(|row| row.map(|row| format!("{}={}", row.key, row.value)))
        .collect()
}

#[track_caller]
fn read(file: impl AsRef<[u8]>) -> Vec<String> {
    read_with(file, |_| ()).unwrap()
}

#[track_caller]
fn refusal(file: impl AsRef<[u8]>) -> String {
    read_with(file, |_| ()).unwrap_err().to_string()
}

fn utf16(text: &str, bytes: fn(u16) -> [u8; 2]) -> Vec<u8> {
    text.encode_utf16().flat_map(bytes).collect()
}

#[test]
fn every_way_to_save_a_sheet_gives_the_same_entries() {
    let rows = [
        ["name", "phone", "city"],
        ["Zoë", "555 0100", "Oslo"],
        ["Doe, Jane", "555 0101", "Paris; TX"],
    ];
    let entries = ["Zoë=555 0100,Oslo", "Doe, Jane=555 0101,Paris; TX"];
    let titles = [
        "",
        "\n\n",
        "Phones\n",
        "Phone list, May\n\n",
        "Phones~~\n~~\n",
        "# A \"list\n#\n",
        "sep=~\n",
        "\"Our\" phones\n",
    ];
    for separator in [",", ";", "\t", "|"] {
        for (quote_all, padding, last) in [
            (false, "", ""),
            (true, "", ""),
            (false, " ", ""),
            (true, " ", separator),
        ] {
            let cell = |cell: &str| match quote_all || cell.contains(separator) {
                true => format!("{padding}\"{cell}\"{padding}"),
                false => format!("{padding}{cell}{padding}"),
            };
            let body = rows
                .map(|row| row.map(cell).join(separator) + last)
                .join("\n");
            for title in titles.map(|title| title.replace('~', separator)) {
                for (end, tail) in [("\n", ""), ("\r\n", "\n\n"), ("\r", "\n\u{1A}")] {
                    let text = format!("{title}{body}{tail}").replace('\n', end);
                    let marked = format!("\u{FEFF}{text}");
                    for text in [text, marked] {
                        for file in [
                            utf16(&text, u16::to_le_bytes),
                            utf16(&text, u16::to_be_bytes),
                            text.clone().into(),
                        ] {
                            assert_eq!(read_with(file, |_| ()).expect(&text), entries, "{text:?}");
                        }
                    }
                }
            }
        }
    }
}

#[test]
fn the_format_is_told_from_the_lines() {
    for (file, entries) in [
        ("AB12:3\r\nCD34:1,000\r\n", &["AB12=3", "CD34=1,000"][..]),
        ("a@b.c:pa,ss\nd@e.f:x:y\n", &["a@b.c=pa,ss", "d@e.f=x:y"]),
        ("Breach of May\nAB:1\nCD:2\n", &["AB=1", "CD=2"]),
        ("hash:count\nAB:1\n", &["AB=1"]),
        ("\"AB\":\"1\"\n\"CD\":\"2\"\n", &["AB=1", "CD=2"]),
        ("a:\nb:\n", &["a=", "b="]),
        (
            "https://a.example/x\nhttp://b.example:80/\n",
            &["https://a.example/x=", "http://b.example:80/="],
        ),
        (
            "https://a.example,bad\nhttps://b.example,ok\n",
            &["https://a.example=bad", "https://b.example=ok"],
        ),
        ("2001:db8::1\n::1\n", &["2001:db8::1=", "::1="]),
        ("00:1A:2B:3C:4D:5E,tv\n", &["00:1A:2B:3C:4D:5E=tv"]),
        ("a,12:30\nb,13:00\n", &["a=12:30", "b=13:00"]),
        ("tea;1,50\njam;2,25\n", &["tea=1,50", "jam=2,25"]),
        (
            "Doe, Jane\t1\n\"Al\" Roe, Jr\t2\n",
            &["Doe, Jane=1", "\"Al\" Roe, Jr=2"],
        ),
        (
            "#1fan\nqwerty\na,b\nc:d\n\"x\n",
            &["#1fan=", "qwerty=", "a,b=", "c:d=", "\"x="],
        ),
        ("# Hosts\n#\na.example\n", &["a.example="]),
        ("{12-34}\n{56-78}\n", &["{12-34}=", "{56-78}="]),
        ("\"a\"\n\"b,c\"\n", &["a=", "b,c="]),
        ("a,1,,\nb,2,,\n,,,\n\u{FEFF}c,3\n", &["a=1", "b=2", "c=3"]),
        ("a,\"x\r\n\ny\"\"\"\n\" b \",\n", &["a=x\r\n\ny\"", " b ="]),
        ("", &[]),
    ] {
        assert_eq!(read_with(file, |_| ()).expect(file), entries, "{file:?}");
    }
}

#[test]
fn a_first_row_is_dropped_only_if_it_is_surely_a_header() {
    for (file, first, may_have_header) in [
        ("key,value\nkey,value\n", "key=value", false),
        ("E-Mail,Times seen\na@b.c,3\n", "a@b.c=3", false),
        ("Nummer;Betrag\n1;2\n3;4\n", "1=2", false),
        ("Kunden\nKunde;Betrag\nEva;2\n", "Eva=2", false),
        (
            "password,3861493\nqwerty,3912816\n",
            "password=3861493",
            false,
        ),
        ("password\n123456\n", "password=", true),
        ("alice,unknown\nbob,555\neve,556\n", "alice=unknown", true),
        ("name,alice\ncity,Oslo\n", "name=alice", true),
        ("alice,\nbob,2\n", "alice=", false),
    ] {
        assert_eq!(read(file)[0], first, "{file:?}");
        let rows = Rows::new(file.as_bytes(), &Options::default()).unwrap();
        assert_eq!(rows.layout().may_have_header, may_have_header, "{file:?}");
    }
}

#[test]
fn options_overrule_every_guess() {
    let key = |key: &'static str| move |options: &mut Options| options.key = Some(key.to_owned());
    let file = "List\nwho,Tel,ort\na,1,x\n";
    for name in ["Tel", "tel", "2"] {
        assert_eq!(read_with(file, key(name)).unwrap(), ["1=a,x"]);
    }
    for name in ["fax", "4", "0"] {
        let error = read_with(file, key(name)).unwrap_err().to_string();
        assert!(error.contains(r#"one of ["who", "Tel", "ort"]"#), "{error}");
    }
    assert!(matches!(
        read_with("a,a\n1,2\n", key("a")),
        Err(Error::TwoColumns { line: 1, .. })
    ));
    assert_eq!(read_with("word\nx\n", key("word")).unwrap(), ["x="]);
    assert_eq!(
        read_with("T\na,b\nc,d\n", |it| it.header = Some(true)).unwrap(),
        ["c=d"]
    );
    assert_eq!(
        read_with("key,value\n", |it| it.header = Some(false)).unwrap(),
        ["key=value"]
    );
    let keys = read_with("# a\nb:1\nkey,value\n", |it| it.format = Some(Format::Keys));
    assert_eq!(keys.unwrap(), ["# a=", "b:1=", "key,value="]);
    assert_eq!(
        read_with("a 1\n", |it| it.format = Some(Format::Separated(' '))).unwrap(),
        ["a=1"]
    );
    assert_eq!(
        read_with("a:80,x\n", |it| it.extension = Some("CSV".into())).unwrap(),
        ["a:80=x"]
    );
    assert_eq!(
        read_with(b"Zo\xEB:1", |it| it.encoding = Some("latin1".into())).unwrap(),
        ["Zoë=1"]
    );
    assert!(matches!(
        read_with("", |it| it.encoding = Some("x".into())),
        Err(Error::UnknownEncoding(_))
    ));
}

#[test]
fn json_keeps_its_numbers_and_its_other_fields() {
    let file = r#"Export of May
        {"id": 12345678901234567890123, "name": "Zo\u00eb"}

        {"name": [1.10], "id": "b"}
        {"id": "c", "other": "x"}
        {"id": "d", "z": null, "a": {"b": 1}}
        {"id": "e"}"#;
    let entries = [
        "12345678901234567890123=Zoë",
        "b=[1.10]",
        r#"c={"other":"x"}"#,
        r#"d={"z":null,"a":{"b": 1}}"#,
        "e=",
    ];
    assert_eq!(read(file), entries);
    assert_eq!(read(r#"{"value":"v","key":"k"}"#), ["k=v"]);
    assert_eq!(
        read_with(r#"{"a":"v","b":"k"}"#, |it| it.key = Some("b".into())).unwrap(),
        ["k=v"]
    );
}

#[test]
fn a_bad_list_gets_its_line_and_cause() {
    for (file, cause) in [
        (
            &b"id,name\n1,a\n\n2,b,c\n"[..],
            "line 4 has 3 columns, but line 1 has 2",
        ),
        (
            b"id,name\n1,a,x\n2,b,c\n",
            "line 2 has 3 columns, but line 1 has 2",
        ),
        (
            b"a,1,x\nb,2\nc,3,z\n",
            "line 2 has 2 columns, but line 1 has 3",
        ),
        (
            b"alice\nbob,2\neve,3\n",
            "line 2 has 2 columns, but line 1 has 1",
        ),
        (b"AB:1\nCD\nEF:2\n", "line 2 has no colon"),
        (b"AB\nCD:1\nEF:2\n", "line 1 has no colon"),
        (b"id,name\n1,\"a\n2,b\n", "a quote opens on line 2"),
        (b"id,name\n1,\"a\n2,\"b\"\n", "a quote opens on line 2"),
        (b"\"a\"x,1\nb,2\nc,3\n", "a quote opens on line 1"),
        (b"a,b;c\nd,e;f\n", "could be read as CSV or as CSV with ';'"),
        (b"a:1\nZo\xEB:2\n", "line 2 is not UTF-8 text"),
        (b"\xFF\xFEa\0\n\0b", "line 2 is not UTF-16LE text"),
        (b"\x1F\x8B\x08", "gzip"),
        (b"\0\0\0\0\0\0", "not text"),
        (b"alice\0,1\nbob,2\n", "has zero bytes"),
        (b"\x34\x04\x30\x04\n\0\x3D\x04", "--encoding utf-16le"),
        (b"[\n  {\"key\": 1}\n]\n", "one JSON document"),
        (b"{\"a\":1}\n{\"a\":\n", "line 2 is not one JSON object"),
        (
            b"{\"a\":1}\n{\"b\":1}\n",
            "line 2 needs exactly one field \"a\"",
        ),
        (
            b"{\"a\":1}\n{\"a\":null}\n",
            "line 2 needs exactly one field \"a\"",
        ),
        (
            b"{\"a\":1,\"a\":2}\n",
            "line 1 needs exactly one field \"a\"",
        ),
    ] {
        let error = refusal(file);
        assert!(error.contains(cause), "{cause}: {error}");
    }
}

#[test]
fn an_endless_row_is_refused_at_the_limit() {
    let endless = |start: &'static str, byte| {
        let input = start
            .as_bytes()
            .chain(io::repeat(byte))
            .take(2 * MAX_ROW_BYTES as u64);
        Rows::new(input, &Options::default())?.collect::<Result<Vec<_>, _>>()
    };
    assert!(matches!(
        endless("a:1\n", b'x'),
        Err(Error::LongRow { line: 2 })
    ));
    assert!(matches!(
        endless("key,value\na,\"", b'\n'),
        Err(Error::LongRow { line: 2 })
    ));
}

#[test]
fn lines_are_counted_past_the_sample_and_across_pieces() {
    // Rows of seven bytes put every one of their bytes at the end of some piece.
    let file = "é:12\r\n".repeat(80_000);
    let rows = Rows::new(file.as_bytes(), &Options::default()).unwrap();
    let entries = rows
        .map(Result::unwrap)
        .map(|entry| (entry.line, entry.key, entry.value));
    assert!(entries.eq((1..=80_000).map(|line| (line, "é".to_owned(), "12".to_owned()))));
    assert!(refusal(file + "x").contains("line 80001 has no colon"));
}
