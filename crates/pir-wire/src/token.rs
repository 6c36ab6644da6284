/// Whether `text` can be a bearer token: 1 to 1024 printable ASCII characters, with no space.
/// Anything else could break out of the header that carries it.
pub fn is_token(text: &str) -> bool {
    (1..=1024).contains(&text.len()) && text.bytes().all(|byte| byte.is_ascii_graphic())
}
