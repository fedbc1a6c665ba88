//! No token stream makes the macro panic, and whatever it accepts expands to Rust syntax.

use fastrand::Rng;
use proc_macro2::{Delimiter, Group, TokenStream, TokenTree};
use quote::quote;

const STREAMS: u64 = 100_000;

/// Short models that between them use every form.
const SEEDS: [&str; 22] = [
    "var x, y; min -x - y; s.t. circle: x^2 + y^2 == 1;",
    "pub struct P(r: &[f64], n: usize); var w[0..n] in simplex(1); max dot(r, w) - quad(q, w)",
    "param p = 1.0, q[i in 0..n] = d[i]; var x in p..=5 start q[0]; subject to 0 <= x / p <= 2",
    "var f[a in arcs] >= 0; s.t. b[n in &nodes]: sum(f[u, v] for (u, v) in arcs if u == n) == 0",
    "var u[0..3, 1..=k]; s.t. u[t, 1] - u[t - 1, 2] <= l.cap for (t, l) in ls.iter().enumerate() if l.on",
    "var x; let [a, b][t in 0..2] = step(x, [x, 1], &h, |v| v); min a[0] * b[1]",
    "var x; /** A chain. */ let s[t in 0..9 if t != 2] = if t == 0 { x } else { s[t - 1] }; min norm(s)",
    "var x <= 1; min ln(1 + exp(x)) + x * ln(x) + x.powi(-2).abs() + max(x, 0, 1) + 2^x",
    "var m[0..2, 0..2] in nuclear_ball(r), z[0..2] in oracle(&set); min logsumexp(m[i, i] for i in 0..2)",
    "var x; min { k + 1 } * x + i as f64 % 3 + f64::consts::PI * g::<u8>(x) + *p - v![0]",
    "var x[1..=2] in ..=3; min prod(x) / hypot(x[1], x[2]); s.t. c: min(x) >= 0 if on",
    "var x in 0..; let h = sum(c for c in cs) / 2; s.t. match k { _ => 1 } * x >= h",
    "param p[0..2] = s; var x[0..=n, 0..2] >= lo start p; s.t. m[k in 0..n]: x[k + 1, ..] == f(x[k, ..], &x[.., 1], h)",
    "var x[0..3]; let r = a * x - [1, 2, x[0]] / 2; min dot(r, r) + quad(q, -x[1..]) + max(r[..=1]); s.t. 0 <= r <= b",
    "var u; let [p, v][k in 0..2] = if k == 0 { [0, u] } else { g(p[k - 1], 1) }; min sum([e * u for e in es])",
    "var u; let p[k in 0..3] = v[k - 1]; let v[k in 0..3] = p[k] * u; let y = f([u]); min y[0] + g(y)[1]",
    "param d = 1; var r; min if r <= d && !(0 < r^2 < 1 || on) { t.at(r) } else { 2 * r }",
    "var z[ks, 0..2]; let s[k in 0..2] = if k == 0 { z[a, ..] } else { [[1, 0], [0, 1]] * s[k - 1, ..] }; min sum(d[0, ..] + s[1])",
    "part a[k in 0..n] = m::U(r[k]), b = U(1); min sum(a[k].objective() for k in 0..n) + b.c; s.t. a[0].v == b.w[1, ..]",
    "var e >= 0; time t in 0..=e; var u(t) <= 1, x[0..n](t); min integral(u^2) + x[0](e); s.t. der(x) == x * u; der(x[1])(0) == 1",
    "struct Q(n: usize); part a[ks] = U(n); var y <= a[k].p; let z = a[k].v[0].sin(); s.t. l: dot(a[j].v, a[k].v) <= y",
    "var x, y; let (a, b) = f(S { x, y: 2 * y, z: 0 }, &(x, y)); min a * b",
];

/// The model behind every type of part.
const UNIT: &str = "struct U(r: f64); param p = r; var v[0..2], w[0..2, 0..2]; let c = p * v[0]; min c^2; s.t. e: c == 1";

const STRAYS: &str = "var param part time der integral (t) objective let min max s.t. for in if else start as struct sum dot log _ self 'a \
    ; , : :: . .. ..= = == <= >= < > != + - * ** / ^ % & | ! ? @ && || .T [..] [0,..] # () [] {} [0] (x) 0 1e999 2x 0.5 \
    340282366920938463463374607431768211455 \"text\" 'c' r#in";

fn tokens(text: &str) -> Vec<TokenTree> {
    text.parse::<TokenStream>()
        .expect("the seeds are Rust tokens")
        .into_iter()
        .collect()
}

/// Changes one place, at any depth.
fn mutate(stream: &mut Vec<TokenTree>, donors: &[Vec<TokenTree>], random: &mut Rng) {
    let at = random.usize(..=stream.len());
    if let Some(TokenTree::Group(group)) = stream.get_mut(at).filter(|_| random.u8(..4) > 0) {
        let mut inside: Vec<TokenTree> = group.stream().into_iter().collect();
        mutate(&mut inside, donors, random);
        *group = Group::new(group.delimiter(), inside.into_iter().collect());
        return;
    }
    let span = at..stream.len().min(at + random.usize(..3));
    let donor = &donors[random.usize(..donors.len())];
    let replacement = match random.u8(..4) {
        0 => Vec::new(),
        1 => {
            let delimiter = [
                Delimiter::Parenthesis,
                Delimiter::Bracket,
                Delimiter::Brace,
                Delimiter::None,
            ][random.usize(..4)];
            vec![Group::new(delimiter, stream[span.clone()].iter().cloned().collect()).into()]
        }
        _ => donor[random.usize(..donor.len())..]
            .iter()
            .take(random.usize(1..4))
            .cloned()
            .collect(),
    };
    stream.splice(span, replacement);
}

fn expand(model: Vec<TokenTree>) -> TokenStream {
    let parse = |body: TokenStream| crate::parse::model(body, &mut Vec::new());
    let (body, unit) = (
        quote!(#(#model)*),
        parse(tokens(UNIT).into_iter().collect()),
    );
    let types = parse(body.clone()).part_types().len();
    if types == 0 {
        return crate::translate(quote!(vincolo; #body));
    }
    let checked = crate::check::model(&unit, &[], &mut Vec::new());
    let signatures = vec![checked.signature(unit.header.as_ref().unwrap()); types];
    crate::translate(quote!(vincolo; @ { #body } #(#signatures)*))
}

fn is_refused(expansion: &TokenStream) -> bool {
    expansion.to_string().contains("compile_error")
}

#[test]
fn the_seeds_are_valid_models() {
    for seed in SEEDS {
        let expansion = expand(tokens(seed));
        assert!(!is_refused(&expansion), "{seed}: {expansion}");
        assert!(
            syn::parse2::<syn::Block>(quote!({ #expansion })).is_ok(),
            "{seed}: {expansion}"
        );
    }
}

#[test]
fn mutated_models_never_panic() {
    let middle = STREAMS / 2;
    std::thread::scope(|scope| {
        scope.spawn(|| try_mutants(0..middle));
        try_mutants(middle..STREAMS);
    });
}

fn try_mutants(seeds: std::ops::Range<u64>) {
    let donors: Vec<Vec<TokenTree>> = SEEDS.into_iter().chain([STRAYS; 4]).map(tokens).collect();
    for seed in seeds {
        let mut random = Rng::with_seed(seed);
        let mut stream = donors[random.usize(..SEEDS.len())].clone();
        for _ in 0..random.usize(1..=4) {
            mutate(&mut stream, &donors, &mut random);
        }
        let outcome = std::panic::catch_unwind(std::panic::AssertUnwindSafe(|| {
            !expand(stream.clone()).is_empty()
        }));
        assert!(
            matches!(outcome, Ok(true)),
            "seed {seed}: {}",
            quote!(#(#stream)*)
        );
    }
}

/// Runs on a stack of the size that rustc gives a macro.
fn with_compiler_stack(model: String) -> String {
    let expand = move || expand(tokens(&model)).to_string();
    std::thread::Builder::new()
        .stack_size(8 << 20)
        .spawn(expand)
        .unwrap()
        .join()
        .unwrap()
}

#[test]
fn deep_nesting_is_refused_before_it_overflows_the_stack() {
    let nest = |open: &str, close: &str, depth: usize| {
        format!("var x; min {}x{}", open.repeat(depth), close.repeat(depth))
    };
    for (open, close) in [
        ("(", ")"),
        ("sin(1 + 2 * ", ")"),
        ("-", ""),
        ("x^", ""),
        ("abs(", ")"),
        ("x / (", ")"),
        ("(", ") / x"),
        ("(", ")^2"),
        ("max(1, ", ")"),
        ("hypot(", ", x)"),
        ("ln(1 + exp(", "))"),
        ("x * ln(", ")"),
        ("f(", ")"),
        ("f([", ", 1])"),
        ("sum([", " for i in 0..2])"),
        ("norm(a * [", ", 1])"),
        ("if x < 1 { ", " } else { 1 }"),
        ("prod(", " for i in 0..2)"),
        ("logsumexp(", " for i in 0..2)"),
        ("if a { ", " } else { 1 }"),
        ("", ".sin()"),
        ("sum(", " for i in 0..2)"),
        ("if a { 1 } else { ", " }"),
    ] {
        assert!(
            !with_compiler_stack(nest(open, close, 32)).contains("compile_error"),
            "{open}"
        );
        assert!(
            with_compiler_stack(nest(open, close, 500)).contains("nested more than 100 deep"),
            "{open}"
        );
    }
    assert!(!with_compiler_stack(nest("sin(1 + 2 * ", ")", 95)).contains("compile_error"));
}

#[test]
fn long_flat_chains_are_not_nesting() {
    for operator in [" + ", " * ", " / "] {
        let model = format!("var x; min sqrt({})", ["sin(x)"; 3000].join(operator));
        assert!(
            !with_compiler_stack(model).contains("compile_error"),
            "{operator}"
        );
    }
}
