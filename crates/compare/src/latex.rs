//! Keeps a user's text as text in LaTeX.

use crate::text::plain;

const GREEK: &str = "α alpha β beta γ gamma δ delta ε varepsilon ϵ epsilon ζ zeta η eta θ theta ι iota \
    κ kappa λ lambda μ mu µ mu ν nu ξ xi π pi ρ rho σ sigma τ tau υ upsilon φ varphi ϕ phi χ chi ψ psi \
    ω omega Γ Gamma Δ Delta Θ Theta Λ Lambda Ξ Xi Π Pi Σ Sigma Φ Phi Ψ Psi Ω Omega";
const SIGNS: &str = "∞ infty ≤ leq ≥ geq ≠ neq ≈ approx ∇ nabla ∂ partial √ surd ‖ Vert ∈ in";

/// The mathematics for a character that pdfLaTeX's text fonts lack.
fn mathematics(c: char) -> Option<String> {
    let words = GREEK.split(' ').chain(SIGNS.split(' '));
    let command = words.skip_while(|word| !word.starts_with(c)).nth(1);
    let script = |all: &str| {
        "0123456789+-"
            .chars()
            .nth(all.chars().position(|other| other == c)?)
    };
    (command.map(|command| format!("\\{command}")))
        .or_else(|| Some(format!("^{{{}}}", script("⁰¹²³⁴⁵⁶⁷⁸⁹⁺⁻")?)))
        .or_else(|| Some(format!("_{{{}}}", script("₀₁₂₃₄₅₆₇₈₉₊₋")?)))
        .or_else(|| (c == '−').then(|| "-".to_owned()))
}

pub(crate) fn text(text: &str) -> String {
    let escape = |c: char| match c {
        '#' | '$' | '%' | '&' | '_' | '{' | '}' => format!("\\{c}"),
        '\\' => r"\textbackslash{}".to_owned(),
        '~' => r"\textasciitilde{}".to_owned(),
        '^' => r"\textasciicircum{}".to_owned(),
        '<' => r"\textless{}".to_owned(),
        '>' => r"\textgreater{}".to_owned(),
        '|' => r"\textbar{}".to_owned(),
        '`' => r"\textasciigrave{}".to_owned(),
        // Only the typewriter font has a straight quote in every encoding.
        '"' => r"\texttt{\char34}".to_owned(),
        // After the `\\` that ends a row, these would be its arguments.
        '[' | '*' => format!("{{{c}}}"),
        c if c.is_ascii() => c.to_string(),
        c => mathematics(c).map_or(c.to_string(), |mathematics| format!("${mathematics}$")),
    };
    let mut escaped = String::new();
    for c in plain(text).chars() {
        // A pair of these is a ligature.
        if "-',".contains(c) && escaped.ends_with(c) {
            escaped += "{}";
        }
        escaped += &escape(c);
    }
    escaped
}

/// A number as a table shows it, such as `-1.5e-3` or `97%`.
pub(crate) fn number(rounded: &str) -> String {
    match rounded.split_once('e') {
        Some((digits, exponent)) => format!("${digits}\\times10^{{{exponent}}}$"),
        None => format!("${}$", rounded.replace('%', "\\%")),
    }
}
