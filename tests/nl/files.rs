//! Files for the tests. In their sources a `;` ends a line.

/// A file with a header for these segments. `defined` counts its V segments.
pub fn file(variables: usize, rows: usize, objectives: usize, segments: &str) -> String {
    let lines: Vec<&str> = segments.split(';').map(str::trim).collect();
    let heads = |letter: char| lines.iter().filter(move |line| line.starts_with(letter));
    let entries = |letter: char| -> usize {
        heads(letter)
            .filter_map(|line| line.split(' ').nth(1)?.parse::<usize>().ok())
            .sum()
    };
    format!(
        "g3 1 1 0\n {variables} {rows} {objectives} 0 0\n {rows} {objectives}\n 0 0\n {variables} {variables} {variables}\n 0 0 0 1\n 0 0 0 0 0\n {} {}\n 0 0\n {} 0 0 0 0\n{}\n",
        entries('J'),
        entries('G'),
        heads('V').count(),
        lines.join("\n"),
    )
}

/// Minimises an expression in free variables.
pub fn minimising(variables: usize, expression: &str) -> String {
    file(
        variables,
        0,
        1,
        &format!("O0 0;{expression};b{}", ";3".repeat(variables)),
    )
}

/// Problem 71 of Hock and Schittkowski, with `v4 = x0·x3` and `v5 = x0 + x1 + x2`.
pub fn hs071() -> String {
    let segments = "S4 1 scaling_factor;2 0.5;S1 1 sstatus;0 3;
        V4 0 0;o2;v0;v3;V5 3 0;0 1;1 1;2 1;n0;
        C0;o2;v4;o2;v1;v2;
        C1;o54;4;o5;v0;n2;o5;v1;s2;o2;v2;v2;o5;v3;l2;
        O0 0;o2;v4;v5;
        d1;0 0.5;x4;0 1;1 5;2 5;3 1;
        r;2 25;4 40;b;0 1 5;0 1 5;0 1 5;0 1 5;k3;2;4;6;
        J0 4;0 0;1 0;2 0;3 0;J1 4;0 0;1 0;2 0;3 0;G0 4;0 0;1 0;2 1;3 0";
    file(4, 2, 1, segments)
}

/// A little of everything that is not smooth.
pub fn kinks() -> String {
    let segments = "C0;o35;o21;o29;v0;n0;o34;o24;v1;n2;o43;v0;o4;v1;n3;
        O0 1;o54;3;o16;o12;2;o15;v0;o39;o0;o5;v0;n2;o5;v1;n2;o64;2;n1;n0.5;n-1;v1;o57;v0;n1;
        r;1 7;b;2 -1;3;G0 1;1 0.5";
    file(2, 1, 1, segments)
}

/// The same file in the binary format. One that begins with `z` gets operators of 16 bits.
pub fn binary(text: &str, big_endian: bool) -> Vec<u8> {
    let mut lines: Vec<&str> = text.lines().collect();
    lines[5] = if big_endian { " 0 0 2 1" } else { " 0 0 1 1" };
    let is_short = text.starts_with('z');
    let letter = if is_short { 'z' } else { 'b' };
    let mut out = format!("{letter}{}\n", &lines[..10].join("\n")[1..]).into_bytes();
    let (mut segment, mut real_suffix) = (' ', false);
    for line in &lines[10..] {
        let first = line.chars().next().unwrap_or_default();
        let has_letter = first.is_alphabetic() || matches!(segment, 'r' | 'b');
        if first.is_alphabetic() && !"ovnls".contains(first) {
            (segment, real_suffix) = (first, line.starts_with("S4"));
        }
        out.extend(has_letter.then_some(first as u8));
        for (place, word) in line[usize::from(has_letter)..]
            .split_whitespace()
            .enumerate()
        {
            let is_real = match (first.is_alphabetic(), segment) {
                (true, _) => first == 'n',
                (false, 'r' | 'b') => true,
                (false, _) => place == 1 && (segment != 'S' || real_suffix),
            };
            let mut bytes = match word.parse::<f64>() {
                Ok(number) if is_real => number.to_le_bytes().to_vec(),
                Ok(number) if first == 's' || (first == 'o' && is_short) => {
                    (number as i16).to_le_bytes().to_vec()
                }
                Ok(number) => (number as i32).to_le_bytes().to_vec(),
                Err(_) => (word.len() as i32).to_le_bytes().to_vec(),
            };
            if big_endian {
                bytes.reverse();
            }
            out.extend(bytes);
            out.extend(word.bytes().filter(|_| word.parse::<f64>().is_err()));
        }
    }
    out
}
