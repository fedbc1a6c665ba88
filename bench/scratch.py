"""What the benchmarks that write and build small crates share."""
import json
import os
import shutil
import subprocess
from pathlib import Path

HERE = Path(__file__).resolve().parent
TARGET = Path(os.environ.get("CARGO_TARGET_DIR", HERE / "target")).resolve()


def crate(name, dependencies, source):
    """Writes a crate under the target folder, with the benchmarks' versions of everything."""
    root = TARGET / "scratch" / name
    (root / "src").mkdir(parents=True, exist_ok=True)
    (root / "Cargo.toml").write_text(f'[package]\nname = "{name}"\nedition = "2024"\n[workspace]\n[dependencies]\n{dependencies}\n')
    shutil.copy(HERE / "Cargo.lock", root)
    main = root / "src/main.rs"
    if not main.exists() or main.read_text() != source:
        main.write_text(source)
    return root


def build(folder, *options, target=TARGET):
    """Runs `cargo build` and gives the program."""
    command = ["cargo", "build", "--quiet", "--target-dir", target, "--message-format=json-render-diagnostics", *options]
    messages = subprocess.run(command, cwd=folder, check=True, stdout=subprocess.PIPE, text=True).stdout
    return next(filter(None, (json.loads(line).get("executable") for line in messages.splitlines())))
