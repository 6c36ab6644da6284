use gf_codes::{Field, Matrix, ParseOptions, text};

use crate::support::reference;

const PLAIN: &str = "1 1 0 1 0\n0 1 1 0 1\n";
const ALIST: &str = "5 2\n2 3\n1 2 1 1 1\n3 3\n1 0\n1 2\n2 0\n1 0\n2 0\n1 2 4\n2 3 5\n";
const MARKET: &str = "%%MatrixMarket matrix coordinate integer general\n% H\n2 5 6\n\
                      1 1 1\n1 2 1\n1 4 1\n2 2 1\n2 3 1\n2 5 1\n";

#[track_caller]
fn assert_reads(file: impl AsRef<[u8]>) {
    let expected = Matrix::from_rows(Field::GF8, &[[1, 1, 0, 1, 0], [0, 1, 1, 0, 1]]).unwrap();
    assert_eq!(
        Matrix::parse(file.as_ref(), None),
        Ok(expected),
        "{}",
        text::decode(file.as_ref())
    );
}

#[track_caller]
fn assert_refused(file: &str, line: impl Into<Option<usize>>, cause: &str) {
    let error = Matrix::parse(file.as_bytes(), None).expect_err(file);
    assert!(error.to_string().contains(cause), "{file}\n{error}");
    assert_eq!(error.line(), line.into(), "{file}\n{error}");
    assert!(!error.to_string().contains(char::is_control));
}

#[test]
fn rows_as_people_and_programs_write_them() {
    for file in [
        PLAIN,
        "1\t1\t0\t1\t0\t\n0\t1\t1\t0\t1",
        "1,1,0,1,0\n0, 1, 1, 0, 1,\n,,,,\n",
        "sep=;\n1;1;0;1;0\n0;1;1;0;1",
        "\"1\",\"1\",\"0\",\"1\",\"0\"\n\"0\",\"1\",\"1\",\"0\",\"1\"",
        "11010\n01101",
        "2 5\n11010\n01101",
        "5 2\n1 1 0 1 0\n0 1 1 0 1",
        "1 1 0 1 0; 0 1 1 0 1",
        "Example 1, a (5,3) code\n\n1 1 0 | 1 0  # first\n\n0 1 1 | 0 1\n% end",
        "[5,3] code\n1 1 0 1 0\n0 1 1 0 1",
        "a,b,c,d,e\n1,1,0,1,0\n0,1,1,0,1",
        "[[1 1 0 1 0]\n [0 1 1 0 1]]",
        "[[1. 1. 0.\n  1. 0.]\n [0. 1. 1.\n  0. 1.]]",
        "array([[1, 1, 0, 1, 0],\n       [0, 1, 1, 0, 1]], dtype=uint8)",
        "array([[1, 1, 0, 1, 0],\n       [0, 1, 1, 0, 1]],\n      dtype=uint8)",
        "H = np.array([\n  [1, 1, 0, 1, 0],\n  [0, 1, 1, 0, 1],\n])",
        "[[ True  True False  True False]\n [False  True  True False  True]]",
        "1.000000000000000000e+00 1.0 0.0e+00 1 0\n0x00 0x01 1 0 1",
        "[1 1 0|1 0]\n[-----+---]\n[0 1 1|0 1]",
        "[1 1 0\n 1 0]\n[0 1 1\n 0 1]",
        "matrix(GF(2), [[1,1,0,1,0],[0,1,1,0,1]])",
        "GF([[1, 1, 0, 1, 0],\n    [0, 1, 1, 0, 1]], order=2)",
        "{\n \"H\": [\n  [\n1,\n1,\n0,\n1,\n0\n],\n[0,1,1,0,1]\n ]\n}",
        "[\"11010\", \"01101\"]",
        "H = [1 1 0 1 0; 0 1 1 0 1];",
        "H = [1,1,0,1,0\n     0,1,1,0,1]",
        "{{1, 1, 0, 1, 0}, {0, 1, 1, 0, 1}}",
    ] {
        assert_reads(file);
    }
}

#[test]
fn alist_and_matrix_market() {
    for file in [
        ALIST,
        &ALIST.replace(" 0", ""),
        &ALIST.replace(' ', "\t"),
        &ALIST.replace("1 2 1 1 1", "1 2 1\n1 1"),
        &format!("# a comment\n{ALIST}\n\n"),
        MARKET,
        &format!("\x1b[0m{MARKET}"),
        &MARKET.replace("integer", "pattern").replace(" 1\n", "\n"),
        &MARKET
            .replace("integer", "real")
            .replace(" 1\n", " 1.0e+00\n"),
        "%%MatrixMarket matrix array integer general\n2 5\n1\n0\n1\n1\n0\n1\n1\n0\n0\n1\n",
    ] {
        assert_reads(file);
    }
    let rows = |file: &str| {
        Matrix::parse(file.as_bytes(), None)
            .unwrap()
            .entries()
            .to_vec()
    };
    assert_eq!(rows("3 1\n1 2\n1 0 1\n2\n1\n\n1\n1 3"), [1, 0, 1]);
    assert_eq!(
        rows("%%MatrixMarket matrix array integer symmetric\n2 2\n1\n2\n3"),
        [1, 2, 2, 3]
    );
    assert_eq!(
        rows("%%MatrixMarket matrix coordinate integer symmetric\n2 2 1\n2 1 7"),
        [0, 7, 7, 0]
    );
}

#[test]
fn any_encoding_and_line_ending() {
    for clean in [PLAIN, ALIST, MARKET] {
        for file in ["\n", "\r\n", "\r", "\r\r\n"].map(|ending| clean.replace('\n', ending)) {
            for marked in [format!("\u{FEFF}{file}"), file] {
                assert_eq!(text::decode(marked.as_bytes()), clean);
                for order in [u16::to_le_bytes, u16::to_be_bytes] {
                    assert_reads(marked.encode_utf16().flat_map(order).collect::<Vec<u8>>());
                }
                for order in [u32::to_le_bytes, u32::to_be_bytes] {
                    assert_reads(
                        marked
                            .chars()
                            .map(u32::from)
                            .flat_map(order)
                            .collect::<Vec<u8>>(),
                    );
                }
            }
        }
    }
    assert_reads([b"Pr\xFCfmatrix\n", PLAIN.as_bytes(), b"\x1A"].concat());
}

#[test]
fn the_field_follows_the_values_or_the_caller() {
    let field =
        |file: &str, field| Matrix::parse(file.as_bytes(), field).map(|matrix| matrix.field());
    assert_eq!(field("1 255", None), Ok(Field::GF8));
    assert_eq!(field("1 256", None), Ok(Field::GF16));
    assert_eq!(field("# GF(2^16)\n1 2", None), Ok(Field::GF16));
    assert_eq!(field("1 2", Some(Field::GF16)), Ok(Field::GF16));
    let error = field("1 2\n300 1\n1 400", Some(Field::GF8)).unwrap_err();
    assert_eq!(
        error.to_string(),
        "line 2: 300 is outside GF(2^8), whose elements are 0 to 255"
    );
    assert_eq!(
        field("# GF(65536)\n1 2", Some(Field::GF8))
            .unwrap_err()
            .line(),
        Some(1)
    );
}

#[test]
fn a_named_subfield_keeps_its_arithmetic() {
    for (name, size, polynomial, field) in [
        ("GF(4)", 4, 7, Field::GF8),
        ("GF(2⁴)", 16, 19, Field::GF8),
        ("order=2**4", 16, 19, Field::GF16_TOWER),
        ("GF(2^8)", 256, 0x11D, Field::GF16),
    ] {
        let all: Vec<usize> = (0..size).collect();
        let matrix = Matrix::parse(format!("# {name}\n{all:?}").as_bytes(), Some(field)).unwrap();
        let image = matrix.row(0);
        assert_eq!(image[1], 1);
        for a in 0..size {
            let times_x = if 2 * a < size {
                2 * a
            } else {
                (2 * a) ^ polynomial
            };
            assert_eq!(
                reference(field).mul(image[a], image[2]),
                image[times_x],
                "{name}"
            );
            assert!((0..size).all(|b| image[a] ^ image[b] == image[a ^ b]));
        }
    }
}

#[test]
fn bad_rows_name_the_line_and_the_cause() {
    assert_refused("", None, "no rows");
    assert_refused("PK\x03\x04\0\0", None, "not a text file");
    assert_refused(
        "1 1 0\n\n0 1",
        3,
        "has 2 entries, but the row on line 1 has 3",
    );
    assert_refused("1 1 0\n0 1\n1 0 1", 2, "has 2 entries");
    assert_refused("110\n0110", 2, "has 4 entries");
    assert_refused("1 1\n1 65536", 2, "65536 is outside GF(2^16)");
    assert_refused("1 -1\n1 0", 1, "-1 is not a field element");
    assert_refused("1 1\n1 0.5", 2, "0.5 is not a field element");
    assert_refused(
        "[[1 0 ... 0 1]\n ...\n [0 1 ... 1 1]]",
        1,
        "cut short by \"...\"",
    );
    assert_refused("[[1 0]\n ...\n [0 1]]", 2, "cut short by \"...\"");
    assert_refused("[[1 0],\n [0 1", 2, "bracket is still open");
    assert_refused("[1 a 0]\n[0 1 1]", 1, "\"a\" is not a number");
    assert_refused("1 O 1 1\n0 1 1 0", 1, "\"O\" is not a number");
    assert_refused("1 O 1 1\n1 O 0 1\n0 1 1 0", 1, "\"O\" is not a number");
    assert_refused("1O11\n0110", 1, "is not a number");
    assert_refused("1 0\n1 \x1b[2J", 2, r"\u{1b}");
    assert_refused("#DIV/0!,1,1\n0,1,1", 1, "\"#DIV/0!\" is not a number");
    assert_refused("0,1,1\n#N/A,1,1", 2, "\"#N/A\" is not a number");
    assert_refused("1,,1\n1,1,", 1, "empty cell");
    assert_refused("1,1,\n,1,1", 2, "empty cell");
    assert_refused("1,0;1,0\n0,0;1,0", 1, "separators are mixed");
    assert_refused("1,1\n\"1,0\",1", 2, "\"1,0\" is not a number");
    assert_refused("0,1,2,3\n1,0,1,1", 1, "column numbers");
    assert_refused("1,1,0\n2,0,1\n3,1,1", 1, "row numbers");
    assert_refused(",a,b,c\n0,1,1,0\n1,0,1,1", 2, "row numbers");
    assert_refused("110 10\n011 01", 1, "groups of bits");
    assert_refused("# GF(3)\n1 2 0", 1, "GF(3) does not embed");
    assert_refused("GF([[1, 2]], order=2^6)", 1, "GF(64) does not embed");
    assert_refused("# GF(4)\n1 2 3\n1 4 0", 3, "4 is outside GF(2^2)");
}

#[test]
fn bad_alists_and_market_files_name_the_line_and_the_cause() {
    let alist = |old, new| ALIST.replacen(old, new, 1);
    assert_refused(
        &alist("2 3 5", "2 4 5"),
        11,
        "disagree: row 2 omits column 3, which on line 7 lists that row",
    );
    assert_refused(&alist("2 3 5\n", ""), 10, "ends before the list of row 2");
    assert_refused(&alist("2 3 5", "2 3 6"), 11, "lists 6, but the last is 5");
    assert_refused(&alist("2 3 5", "2 3 3"), 11, "lists 3 twice");
    assert_refused(&alist("2 3 5", "2 3"), 11, "row 2 has weight 3");
    assert_refused(&alist("2 3 5", "2 3 5\n1"), 12, "more lists");
    assert_refused(&alist("1 2 1 1 1", "1 2 1 1"), 3, "5 column weights");
    assert_refused(&alist("5 2", "5 2 16"), 1, "might be exponents");
    assert_refused(&alist("5 2", "5 2 64"), 1, "GF(64) does not embed");
    assert_refused(&alist("1 0\n", "1 7 0 0\n"), 5, "might be exponents");
    assert_refused(
        &alist("1 0\n", "1 0 0 0\n").replace("1 2\n", "1 3 2 1\n"),
        6,
        "might be exponents",
    );

    let market = |old, new| MARKET.replacen(old, new, 1);
    assert_refused(
        &market("integer", "complex"),
        1,
        "integer or real or pattern",
    );
    assert_refused(
        &market("2 5 6", "2 5 7"),
        3,
        "promises 7 entries, but the file has 6",
    );
    assert_refused(&market("1 4 1", "0 4 1"), 6, "counts from 1");
    assert_refused(&market("1 4 1", "1 2 1"), 6, "given twice");
    assert_refused(&market("1 4 1", "1 4"), 6, "a row, a column and a value");
}

#[test]
fn the_largest_n_is_read_and_one_more_is_refused() {
    assert_eq!(
        Matrix::parse("1 ".repeat(4096).as_bytes(), None)
            .unwrap()
            .columns(),
        4096
    );
    for file in [
        "1 ".repeat(4097),
        "1".repeat(4097),
        "1 ".repeat(100_000),
        ALIST.replacen("5 2", "64800 32400", 1),
    ] {
        assert_refused(&file, 1, "the largest n is 4096");
    }
    assert_refused(
        &MARKET.replace("2 5 6", "4000000000 5 6"),
        3,
        "the most allowed is 8192",
    );
}

fn parse_with(file: &str, lift: Option<usize>, column_lists: bool) -> Result<Vec<u16>, String> {
    let mut options = ParseOptions::default();
    (options.lift, options.column_lists) = (lift, column_lists);
    let matrix = Matrix::parse_with(file.as_bytes(), &options).map_err(|it| it.to_string())?;
    Ok(matrix.entries().to_vec())
}

#[test]
fn a_base_matrix_is_lifted_by_its_first_line_or_by_the_option() {
    let lifted = "010 000 100 100\n001 000 010 010\n100 000 001 001\n\
                  000 001 100 000\n000 100 010 000\n000 010 001 000";
    let lifted = parse_with(&lifted.replace(' ', ""), None, false);
    let base = "1 -1 0 3\n-1 5 0 -1\n";
    for (file, lift) in [
        (format!("4 2 3\n{base}"), None),
        (format!("2\t4\t3\r\n\r\n{base}"), None),
        (
            format!("\u{FEFF}Rate 1/2 - table 4\n4 2 3\n{base}"),
            Some(3),
        ),
        (format!("2 4\n{base}"), Some(3)),
        (base.replace("-1", "-"), Some(3)),
        (base.replace(' ', ",").replace("-1", "−1"), Some(3)),
        ("H = [1 -1 0 3; -1.0 5 0 -1];".into(), Some(3)),
    ] {
        assert_eq!(parse_with(&file, lift, false), lifted, "{file}");
    }
    assert_refused(base, 1, "--lift");
    assert_refused("- 1 2\n0 - 1", 1, "--lift");
    // Without a -1, the third number could as well be a distance or the size of a field.
    assert_refused("4 2 3\n0 0 0 0\n0 1 2 3", 1, "--lift 3");
    for (file, lift, cause) in [
        (format!("4 2 3\n{base}"), 5, "as 3, not 5"),
        (base.into(), 2000, "the largest n is 4096"),
        (base.into(), 0, "empty"),
        ("1 -1 0\n0 1".into(), 3, "has 2 entries"),
        ("1 -2 0\n0 1 1".into(), 3, "-2 is not"),
    ] {
        let error = parse_with(&file, Some(lift), false).unwrap_err();
        assert!(error.contains(cause), "{error}");
    }
}

#[test]
fn lists_of_columns_are_read_when_asked_for_and_otherwise_named() {
    let expected = parse_with("110100\n011010\n101001", None, false);
    for file in [
        "1 2 4\n2 3 5\n1 3 6",
        "0 1 3\n1 2 4\n0 2 5",
        "4,1,2\n2,5,3\n6,3,1",
        "3 6\n1 2 4\n2 3 5\n1 3 6",
        "[[1, 2, 4], [2, 3, 5], [1, 3, 6]]",
    ] {
        assert_eq!(parse_with(file, None, true), expected, "{file}");
        assert_refused(file, 1, "--column-lists");
    }
    for file in ["1 2 4 5\n2 3", "1 2 4 5\n2 3 0 0"] {
        assert_eq!(
            parse_with(file, None, true),
            parse_with("11011\n01100", None, false)
        );
        assert_refused(file, 1, "--column-lists");
    }
    assert_refused(
        "1 2 1 4\n2 3 3 5\n4 5 6 6",
        1,
        "each column looks like a list",
    );
    assert!(
        parse_with("1 2 2", None, true)
            .unwrap_err()
            .contains("twice")
    );
    for typo in ["l,2,4\n2,3,5", ",2,4\n2,3,5"] {
        assert!(
            parse_with(typo, None, true)
                .unwrap_err()
                .starts_with("line 1: ")
        );
    }
    for elements in [
        "# GF(256)\n1 2 4\n2 3 5",
        "1 1 1 1\n2 3 4 5",
        "1 2 4 8\n1 4 16 64",
    ] {
        assert!(
            Matrix::parse(elements.as_bytes(), None).is_ok(),
            "{elements}"
        );
    }
}

#[test]
fn labels_of_rows_and_a_line_of_sizes_are_no_part_of_the_matrix() {
    assert_reads("row,a,b,c,d,e\n1,1,1,0,1,0\n2,0,1,1,0,1");
    assert_reads("a,b,c,d,e,Row\n1,1,0,1,0,0\n0,1,1,0,1,1");
    assert_reads("5 3\n1 1 0 1 0\n0 1 1 0 1");
    let labelled = "row,a,b,c,d\n1,1,1,1,0\n2,1,2,0,1\n3,1,3,1,1";
    assert_eq!(
        parse_with(labelled, None, false),
        parse_with("1 1 1 0\n1 2 0 1\n1 3 1 1", None, false)
    );
    assert_refused(&labelled.replace("row", "H"), 2, "row numbers");
    // The third row is the sum of the others, so k is 3.
    assert!(Matrix::parse(b"5 3\n11010\n01101\n10111\n11010", None).is_ok());
    assert_refused("5 4\n1 1 0 1 0\n0 1 1 0 1", 1, "cut short");
}
