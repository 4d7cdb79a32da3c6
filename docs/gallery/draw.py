"""Runs the commands of gallery.md that draw a picture, and saves small copies beside this file."""

import re
import shlex
import subprocess
import sys
import tempfile
from pathlib import Path

from PIL import Image

HERE = Path(__file__).resolve().parent
COMMAND = re.compile(r"^modelc (solve .* --plot (\S+).*)$", re.MULTILINE)
WIDTH, COLOURS = 880, 256


def shrink(source: Path, target: Path) -> None:
    image = Image.open(source).convert("RGB")
    image.thumbnail((WIDTH, WIDTH), Image.Resampling.LANCZOS)
    image.quantize(COLOURS, Image.Quantize.MAXCOVERAGE, dither=Image.Dither.NONE).save(target, optimize=True)


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        for command, name in COMMAND.findall((HERE.parent / "gallery.md").read_text("utf-8")):
            print(f"$ modelc {command}", flush=True)
            subprocess.run([sys.executable, "-m", "modelc", *shlex.split(command)], cwd=folder, check=True)
            shrink(Path(folder, name), HERE / name)


if __name__ == "__main__":
    main()
