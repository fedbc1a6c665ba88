//! Where options come from: the environment, the arguments and a file.

use std::env;
use std::path::Path;

use super::name::Name;
use super::options::{Options, PATH_OPTIONS};
use crate::nl::disk;

const OWN_VARIABLE: &str = "vincolo_options";
const IPOPT_VARIABLE: &str = "ipopt_options";
const IPOPT_FILE: &str = "ipopt.opt";

/// Splits text at spaces outside quotes, and drops the quotes. It ends at a `comment` outside them.
fn words(text: &str, comment: Option<char>) -> Vec<String> {
    let (mut words, mut word, mut quote) = (Vec::new(), None, None);
    for letter in text.chars() {
        match (quote, letter) {
            (None, _) if comment == Some(letter) => break,
            (None, _) if letter.is_whitespace() => words.extend(word.take()),
            (None, '"' | '\'') => {
                word.get_or_insert_with(String::new);
                quote = Some(letter);
            }
            (Some(open), _) if open == letter => quote = None,
            _ => word.get_or_insert_with(String::new).push(letter),
        }
    }
    words.extend(word);
    words
}

/// One argument may hold several words, as `max_iter 50` does, but a path without quotes is whole.
fn words_of_argument(argument: &str) -> Vec<String> {
    match argument.split_once('=') {
        Some((name, path)) if PATH_OPTIONS.contains(&name) && !path.starts_with(['"', '\'']) => {
            vec![argument.to_owned()]
        }
        _ => words(argument, None),
    }
}

/// Each name with its value, from `name=value`, with or without spaces around the `=`, and from
/// `name value`.
fn pairs(words: &[String]) -> Vec<(&str, Option<&str>)> {
    let (mut words, mut pairs) = (words.iter().map(String::as_str).peekable(), Vec::new());
    while let Some(word) = words.next() {
        let (name, mut value) = word
            .split_once('=')
            .map_or((word, None), |(name, value)| (name, Some(value)));
        if value.is_none() {
            value = words
                .next_if(|next| next.starts_with('='))
                .map(|next| &next[1..]);
        }
        if value.is_none_or(str::is_empty) {
            // An unknown name may be a flag, which must not swallow the next option.
            value = words
                .next_if(|next| !next.contains('=') && !Options::is_name(next))
                .or(value);
        }
        pairs.extend((!name.is_empty() || value.is_some()).then_some((name, value)));
    }
    pairs
}

fn read_words(options: &mut Options, words: &[String]) -> Result<(), String> {
    (pairs(words).into_iter()).try_for_each(|(name, value)| options.set(name, value.unwrap_or("")))
}

/// A file has no flags, so a word that is neither a name nor its value is a mistake.
fn read_line(options: &mut Options, line: &str) -> Result<(), String> {
    let is_letter = |letter: char| letter.is_ascii_alphanumeric() || matches!(letter, '_' | '.');
    for (name, value) in pairs(&words(line, Some('#'))) {
        let is_name = name.starts_with(char::is_alphabetic) && name.chars().all(is_letter);
        if !is_name || (value.is_none() && !Options::is_name(name)) {
            return Err(format!(
                "expected an option's name and its value, but found `{}`",
                line.trim().escape_debug()
            ));
        }
        options.set(name, value.unwrap_or(""))?;
    }
    Ok(())
}

fn read_file(options: &mut Options, path: &Path) -> Result<(), String> {
    let bytes = disk::read(path).map_err(|error| error.to_string())?;
    let text = String::from_utf8_lossy(&disk::decoded(&bytes)).replace("\r\n", "\n");
    for (line, number) in text.split(['\n', '\r']).zip(1..) {
        read_line(options, line)
            .map_err(|cause| format!("{}, line {number}: {cause}", path.display()))?;
    }
    Ok(())
}

/// The options of a run, and warnings about those that were passed over.
///
/// As in Ipopt, the arguments override the environment and the file overrides both. The file cannot
/// raise a time limit, though, since a client that set one is about to end the process.
pub fn gather(name: Name, arguments: &[String]) -> Result<(Options, Vec<String>), String> {
    let (mut options, mut warnings) = (Options::default(), Vec::new());
    let inherited = |variable: &str| {
        words(
            &env::var_os(variable).unwrap_or_default().to_string_lossy(),
            None,
        )
    };
    let unread = |source: &str| {
        format!("{source} is ignored, since this program was not started under the name `ipopt`")
    };
    for variable in [IPOPT_VARIABLE, OWN_VARIABLE] {
        let words = inherited(variable);
        if name == Name::Ipopt || variable == OWN_VARIABLE {
            read_words(&mut options, &words).map_err(|cause| format!("in {variable}, {cause}"))?;
        } else if !words.is_empty() && arguments.is_empty() {
            // Pyomo repeats its arguments there, so with arguments nothing is lost.
            warnings.push(unread(variable));
        }
    }
    let words: Vec<String> = arguments
        .iter()
        .flat_map(|text| words_of_argument(text))
        .collect();
    read_words(&mut options, &words)?;

    options.hold_time_limit();
    match options.option_file.take() {
        Some(path) if path.as_os_str().is_empty() => {}
        Some(path) => read_file(&mut options, &path)?,
        None if !Path::new(IPOPT_FILE).is_file() => {}
        None if name == Name::Ipopt => read_file(&mut options, Path::new(IPOPT_FILE))?,
        None => warnings.push(unread(IPOPT_FILE) + "; `option_file_name=ipopt.opt` reads it"),
    }
    let unknown = |name: &String| {
        format!(
            "the option `{}` is unknown, and is ignored",
            name.escape_debug()
        )
    };
    warnings.extend(options.unknown.iter().map(unknown));
    Ok((options, warnings))
}
