"""`modelc generate`."""

from __future__ import annotations

import argparse
import codecs
import json
import sys
from pathlib import Path

from modelc.api.loading import instantiate
from modelc.cli import arguments as shared
from modelc.cli.terminal import notify, say
from modelc.data.load import as_json
from modelc.support.files import write_text


def configure(parser: argparse.ArgumentParser) -> None:
    shared.add_model(parser, literal=False)
    parser.add_argument("-o", "--output", type=Path, metavar="FILE", help="default: standard output")


def run(arguments: argparse.Namespace) -> int:
    data = as_json(instantiate(shared.request_of(arguments)).context.dataset)
    # Escapes survive any code page, and a shell that decodes what it redirects.
    escapes = not arguments.output and codecs.lookup(sys.stdout.encoding or "ascii").name != "utf-8"
    entries = (f"\n {json.dumps(name)}: {json.dumps(value, ensure_ascii=escapes)}" for name, value in data.items())
    text = "{" + ",".join(entries) + "\n}"
    if arguments.output:
        shared.refuse_overwriting_input(arguments.output, arguments)
        write_text(arguments.output, text + "\n")
        notify(f"wrote {arguments.output}")
    else:
        say(text)
    return 0
