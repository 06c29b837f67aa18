"""For a benchmark in sections, each of which can run alone: `python benchmarks/kurtosis.py --only proofs`."""

import argparse
import sys

from timing import parse_options


def run_sections(description, *sections):
    """Each section is a function of the options, and goes by that function's name."""
    by_name = {section.__name__: section for section in sections}
    parser = argparse.ArgumentParser(add_help=False)
    parser.add_argument("--only", nargs="+", choices=by_name, default=by_name)
    chosen, sys.argv[1:] = parser.parse_known_args()
    options = parse_options(f"{description} --only runs some of its sections: {', '.join(by_name)}.")
    for name in chosen.only:
        by_name[name](options)
