//! Keeps a user's text as text in every format.

/// Without line breaks or other characters that a terminal or an XML parser acts on.
pub(crate) fn plain(text: &str) -> String {
    text.replace(
        |c: char| c.is_control() || matches!(c, '\u{fffe}' | '\u{ffff}'),
        " ",
    )
}

pub(crate) fn html(text: &str) -> String {
    let entities = [
        ('&', "&amp;"),
        ('<', "&lt;"),
        ('>', "&gt;"),
        ('"', "&quot;"),
        ('\'', "&#39;"),
    ];
    entities
        .into_iter()
        .fold(plain(text), |text, (special, entity)| {
            text.replace(special, entity)
        })
}

pub(crate) fn markdown(text: &str) -> String {
    let mut escaped = String::new();
    for c in plain(text).chars() {
        escaped.extend(r"\`*_[]<>&|~$!:@#".contains(c).then_some('\\'));
        escaped.push(c);
    }
    escaped
}

/// A spreadsheet runs a field that begins as a formula does, quoted or not, unless an apostrophe
/// comes first.
pub(crate) fn csv(text: &str) -> String {
    let is_formula =
        text.trim_start().starts_with(['=', '+', '-', '@']) || text.starts_with(['\t', '\r']);
    let guard = if is_formula { "'" } else { "" };
    if text.contains([',', ';', '"', '\n', '\r', '\t']) {
        format!("\"{guard}{}\"", text.replace('"', "\"\""))
    } else {
        [guard, text].concat()
    }
}
