//! The executable, as AMPL's protocol has it.

use std::fs;
use std::path::PathBuf;
use std::process::{Command, Output};

use vincolo::model;

type Outcome = Result<(), Box<dyn std::error::Error>>;

/// An empty folder for one test, in which the executable runs.
struct Folder(PathBuf);

/// What a .sol file says.
#[derive(Debug)]
struct Answer {
    message: String,
    options: Vec<String>,
    duals: Vec<f64>,
    values: Vec<f64>,
    code: u32,
}

impl Folder {
    /// It holds `m.nl`, whose answer is x = y = 5 with the dual 5.
    fn new(name: &str) -> Result<Self, Box<dyn std::error::Error>> {
        let path = PathBuf::from(env!("CARGO_TARGET_TMPDIR")).join(name);
        let _ = fs::remove_dir_all(&path);
        fs::create_dir_all(&path)?;
        model! { var x >= 1, y >= 1; max x * y; s.t. fence: x + y <= 10; }?
            .write_nl(path.join("m.nl"))?;
        Ok(Self(path))
    }

    fn command(&self, arguments: &str) -> Command {
        let mut command = Command::new(env!("CARGO_BIN_EXE_vincolo"));
        command
            .current_dir(&self.0)
            .env_remove("vincolo_options")
            .env_remove("ipopt_options")
            .args(arguments.split_whitespace());
        command
    }

    #[cfg(unix)]
    fn as_ipopt(&self, arguments: &str) -> Command {
        let mut command = self.command(arguments);
        std::os::unix::process::CommandExt::arg0(&mut command, "/opt/bin/ipopt");
        command
    }

    fn edit(&self, from: &str, to: &str) -> std::io::Result<()> {
        let path = self.0.join("m.nl");
        let text = fs::read_to_string(&path)?;
        assert!(text.contains(from), "{text}");
        fs::write(path, text.replacen(from, to, 1))
    }

    fn answer(&self) -> Result<Answer, Box<dyn std::error::Error>> {
        let text = fs::read_to_string(self.0.join("m.sol"))?;
        let (message, rest) = text.split_once("\n\nOptions\n").ok_or("no options")?;
        let (numbers, end) = rest.split_once("objno 0 ").ok_or("no code")?;
        let lines: Vec<&str> = numbers.lines().collect();
        let (options, lines) = lines[1..].split_at(lines[0].parse()?);
        let numbers: Vec<f64> = lines
            .iter()
            .map(|line| line.parse())
            .collect::<Result<_, _>>()?;
        let (duals, values) = numbers[4..].split_at(numbers[1] as usize);
        assert_eq!(values.len() as f64, numbers[3]);
        Ok(Answer {
            message: message.to_owned(),
            options: options.iter().map(|&option| option.to_owned()).collect(),
            duals: duals.to_vec(),
            values: values.to_vec(),
            code: end.lines().next().unwrap_or_default().parse()?,
        })
    }

    fn solve(&self, command: &mut Command) -> Result<Answer, Box<dyn std::error::Error>> {
        let output = command.output()?;
        assert!(output.status.success(), "{output:?}");
        self.answer()
    }

    fn code(&self, options: &str) -> Result<u32, Box<dyn std::error::Error>> {
        Ok(self
            .solve(&mut self.command(&format!("m -AMPL {options}")))?
            .code)
    }
}

fn said(output: &Output) -> String {
    String::from_utf8_lossy(&[&output.stdout[..], &output.stderr[..]].concat()).into_owned()
}

#[test]
fn a_stub_gets_its_answer_with_shadow_prices() -> Outcome {
    let folder = Folder::new("stub")?;
    folder.edit("g3 1 1 0", "g4 0 1 0 7")?;
    for stub in ["m", "m.nl"] {
        let answer = folder.solve(&mut folder.command(&format!("{stub} -AMPL")))?;
        let numbers = [answer.duals, answer.values].concat();
        assert!(numbers.len() == 3 && numbers.iter().all(|number| (number - 5.0).abs() < 1e-6));
        assert_eq!(
            (answer.code, answer.options.join(" ")),
            (0, "0 1 0 7".to_owned())
        );
        fs::remove_file(folder.0.join("m.sol"))?;
    }
    Ok(())
}

#[test]
fn each_ending_has_its_code() -> Outcome {
    let folder = Folder::new("codes")?;
    assert_eq!(folder.code("max_iter=1")?, 400);
    assert_eq!(folder.code("max_cpu_time=0")?, 401);
    folder.edit("r\n1 10.0", "r\n1 1.0")?;
    assert_eq!(folder.code("")?, 200);
    folder.edit("r\n1 1.0", "r\n0 2 1")?;
    assert_eq!(folder.code("")?, 200);
    folder.edit("r\n0 2 1", "r\n3")?;
    assert_eq!(folder.code("")?, 300);
    folder.edit("O0 1\n", "O0 1\no43\no16\n")?;
    assert_eq!(folder.code("")?, 500);
    Ok(())
}

#[test]
fn options_come_from_the_environment_and_then_the_arguments() -> Outcome {
    let folder = Folder::new("options")?;
    let inherited = "note='two words' flag max_iter 1 tol = 1e-9 Options";
    let solve =
        |arguments: &str| folder.solve(folder.command(arguments).env("vincolo_options", inherited));
    let answer = solve("m -AMPL")?;
    assert_eq!(answer.code, 400);
    let warned: Vec<&str> = answer
        .message
        .lines()
        .skip(1)
        .filter_map(|line| line.split('`').nth(1))
        .collect();
    assert_eq!(warned, ["note", "flag", "Options"]);
    assert_eq!(solve("m -AMPL max_iter=1e3")?.code, 0);
    assert_eq!(said(&folder.command("m -AMPL print_level=0").output()?), "");
    Ok(())
}

#[test]
fn options_are_read_as_ipopt_s_clients_write_them() -> Outcome {
    let folder = Folder::new("spellings")?;
    fs::write(folder.0.join("it's mine.opt"), "max_iter 1")?;
    for (arguments, code) in [
        (&["warm_start_init_point=\"yes\"", "tol=1d-8"][..], 0),
        (&["max_iter 1"], 400),
        (&["linear_solver='ma57' max_iter=1"], 400),
        (&["option_file_name=it's mine.opt"], 400),
        (&["option_file_name=\"it's mine.opt\""], 400),
        (&["option_file_name=\"\"", "mu_target=0"], 0),
        (&["max_cpu_time=0", "max_wall_time=60"], 401),
        (&["max_wall_time=0", "max_cpu_time=60"], 401),
        (&["max_cpu_time=0", "max_cpu_time=60"], 0),
    ] {
        let answer = folder.solve(folder.command("m -AMPL").args(arguments))?;
        assert_eq!(answer.code, code, "{arguments:?}");
    }
    Ok(())
}

#[test]
fn an_option_file_reads_alike_however_it_was_saved() -> Outcome {
    let (folder, clean) = (Folder::new("files")?, "obj_scaling_factor -1\ntol 1e-9\n");
    let wide = format!("\u{feff}{clean}")
        .encode_utf16()
        .flat_map(u16::to_le_bytes)
        .collect();
    let texts = [
        clean.to_owned(),
        clean.replace('\n', "\r\n"),
        clean.replace('\n', "\r"),
        clean.replace(' ', " = "),
        format!("\u{feff}{}", clean.trim_end()),
        format!(
            "# don't: max_iter 0\n\n{}",
            clean.replace('\n', "\t# max_iter 0\n \n\t")
        ),
    ];
    for bytes in texts.map(String::into_bytes).into_iter().chain([wide]) {
        fs::write(folder.0.join("o"), bytes)?;
        let answer = folder.solve(&mut folder.command("m -AMPL option_file_name=o"))?;
        assert!(
            answer.code == 0 && !answer.message.contains("warning"),
            "{answer:?}"
        );
        // The least product, and not the greatest.
        assert!(
            answer.values.iter().all(|value| (value - 1.0).abs() < 1e-6),
            "{answer:?}"
        );
    }
    for (line, cause) in [
        (
            "tol 1,5",
            "the option `tol` must be a positive number, but is `1,5`",
        ),
        ("max_iter", "the option `max_iter` needs a value"),
        (
            "max_iter 5 0",
            "expected an option's name and its value, but found `max_iter 5 0`",
        ),
        ("max_iter: 5", "expected an option's name"),
        ("mu_target 1e-3", "the option `mu_target` must be 0"),
    ] {
        fs::write(folder.0.join("o"), format!("# mine\r\n\r\n{line}\r\ntol 1"))?;
        let output = folder.command("m -AMPL option_file_name=o").output()?;
        let is_named = said(&output).contains(&format!("o, line 3: {cause}"));
        assert!(is_named && output.status.code() == Some(2), "{output:?}");
    }
    Ok(())
}

#[cfg(unix)]
#[test]
fn ipopt_s_own_sources_are_read_under_its_name_alone() -> Outcome {
    let folder = Folder::new("sources")?;
    let inheriting =
        |mut command: Command| folder.solve(command.env("ipopt_options", "max_iter=1"));
    assert_eq!(inheriting(folder.as_ipopt("m -AMPL"))?.code, 400);
    assert_eq!(inheriting(folder.as_ipopt("m -AMPL max_iter=99"))?.code, 0);
    let answer = inheriting(folder.command("m -AMPL"))?;
    assert!(answer.code == 0 && answer.message.contains("ipopt_options is ignored"));

    fs::write(folder.0.join("ipopt.opt"), "max_iter 1\nmax_cpu_time 60")?;
    let code = |arguments: &str| {
        folder
            .solve(&mut folder.as_ipopt(arguments))
            .map(|answer| answer.code)
    };
    assert_eq!(code("m -AMPL max_iter=99")?, 400);
    assert_eq!(code("m -AMPL max_cpu_time=0")?, 401);
    assert_eq!(code("m -AMPL option_file_name=")?, 0);
    let answer = folder.solve(&mut folder.command("m -AMPL"))?;
    assert!(answer.code == 0 && answer.message.contains("ipopt.opt is ignored"));
    let version = said(&folder.as_ipopt("--version").output()?);
    assert!(version.starts_with("Ipopt 3.14.0 ") && version.contains("is vincolo, not Ipopt"));
    Ok(())
}

#[test]
fn a_huge_bound_is_none_unless_it_is_asked_for() -> Outcome {
    let folder = Folder::new("huge")?;
    model! { var x <= 6e23; max x; }?.write_nl(folder.0.join("m.nl"))?;
    assert_eq!(folder.code("")?, 0);
    folder.edit("written by vincolo", "problem m")?;
    assert_eq!(folder.code("")?, 300);
    assert!(folder.answer()?.message.contains("nlp_upper_bound_inf=inf"));
    assert_eq!(folder.code("nlp_upper_bound_inf=inf")?, 0);
    assert!((folder.answer()?.values[0] / 6e23 - 1.0).abs() < 1e-7);
    Ok(())
}

#[test]
fn a_refusal_names_its_cause_and_leaves_no_answer() -> Outcome {
    let folder = Folder::new("refusals")?;
    let refused = |arguments: &str, cause: &str| -> Outcome {
        let output = folder.command(arguments).output()?;
        assert!(
            output.status.code() == Some(2) && said(&output).contains(cause),
            "{output:?}"
        );
        Ok(())
    };
    refused("", "--help")?;
    refused("other -AMPL", "cannot read other.nl")?;
    refused(
        "m -AMPL tol=-1",
        "`tol` must be a positive number, but is `-1`",
    )?;
    refused("m -AMPL option_file_name=lost", "cannot read lost")?;
    refused("m -AMPL objno=2", "`objno` is 2")?;

    fs::create_dir(folder.0.join("m.sol"))?;
    refused("m -AMPL", "cannot write m.sol")?;
    fs::remove_dir(folder.0.join("m.sol"))?;
    assert_eq!(folder.code("")?, 0);
    folder.edit(" 0 0 0 0 0\t# integer", " 0 1 0 0 0\t#")?;
    refused("m -AMPL", "variable `y` is integer")?;
    assert_eq!(
        fs::read_dir(&folder.0)?.count(),
        3,
        "only the model and its names are left"
    );
    Ok(())
}

#[test]
fn a_person_sees_progress_and_names() -> Outcome {
    let folder = Folder::new("person")?;
    let output = folder.command("m.nl").output()?;
    let text = said(&output);
    assert!(output.status.success() && !folder.0.join("m.sol").exists());
    assert!(
        ["iter", "fence", "optimal solution"]
            .iter()
            .all(|word| text.contains(word)),
        "{text}"
    );
    assert_eq!(
        folder.command("m.nl max_iter=0").output()?.status.code(),
        Some(1)
    );
    let version = format!("vincolo {}\n", env!("CARGO_PKG_VERSION"));
    assert_eq!(said(&folder.command("-v").output()?), version);
    assert!(said(&folder.command("--help").output()?).contains("max_cpu_time"));
    Ok(())
}

#[cfg(unix)]
#[test]
fn an_interrupt_writes_the_best_point() -> Outcome {
    use std::io::Write;

    // The model comes through a named pipe, so the run cannot end before it has been interrupted.
    let folder = Folder::new("interrupt")?;
    let path = folder.0.join("m.nl");
    let text = fs::read(&path)?;
    fs::remove_file(&path)?;
    assert!(Command::new("mkfifo").arg(&path).status()?.success());
    let mut child = folder.command("m -AMPL print_level=0").spawn()?;
    let mut pipe = fs::File::options().write(true).open(&path)?;
    let interrupt = format!("kill -INT {}", child.id());
    assert!(
        Command::new("sh")
            .args(["-c", &interrupt])
            .status()?
            .success()
    );
    pipe.write_all(&text)?;
    drop(pipe);
    assert!(child.wait()?.success());
    let answer = folder.answer()?;
    assert!(
        answer.code == 402 && answer.values.iter().all(|&value| value >= 1.0),
        "{answer:?}"
    );
    Ok(())
}
