"""The command `reproduce`."""

from collections import Counter
from importlib import import_module
from pathlib import Path

from ...datasets.errors import InputError, unknown_name
from ...reports import write_reproductions
from ...reports.pages.paper import Reproduction, Verdict
from ..reproduce.claims import Options, Paper
from ..stored.folder import replacing
from ..stored.ownership import refuse_overwriting
from .console import noting_compilation, say

PAPERS = ("hvass", "group-constraints", "hrp-utility", "min-correlation", "kurtosis")


def run_reproductions(paper: str | None, options: Options, out: Path) -> None:
    if paper is not None and paper not in PAPERS:
        raise InputError(unknown_name("paper", paper, PAPERS))
    if options.data is not None and not options.data.is_dir():
        raise InputError(f"--data {options.data} is not a folder.")
    if (out / "manifest.json").exists():
        raise InputError(f"{out} holds an experiment's results. Choose another folder with --out.")
    with noting_compilation(), replacing(out, say) as staged:
        refuse_overwriting(out, ["index.html", "claims.csv"])
        reproductions = [_reproduce(key, options) for key in ([paper] if paper else PAPERS)]
        write_reproductions(reproductions, staged)
    say(f"Pages: {out / 'index.html'}")


def _reproduce(key: str, options: Options) -> Reproduction:
    say(f"{key} ...", aside=True)
    paper: Paper = import_module(f"..reproduce.{key.replace('-', '_')}", __package__).PAPER
    reproduction = paper.reproduce(options)
    counts = Counter(claim.verdict for claim in reproduction.claims)
    say(f"{key}: " + ", ".join(f"{counts[verdict]} {verdict}" for verdict in Verdict if counts[verdict]))
    for claim in reproduction.claims:
        if claim.verdict == Verdict.DIFFERS:
            say(f"  differs: {claim.claim}: published {claim.published}, ours {claim.ours}")
    return reproduction
