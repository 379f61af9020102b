"""The command's flags."""

import re
from argparse import ArgumentParser
from importlib.metadata import PackageNotFoundError, version
from pathlib import Path


def parser() -> ArgumentParser:
    top = ArgumentParser(
        prog="varsel",
        description="See how a Bayesian variable selection depends on its prior. With no command, varsel opens the "
        "dashboard, and passes Streamlit's own flags on, as in: varsel --server.port 8600",
    )
    top.add_argument("--version", action="version", version=f"varsel {_version()}")
    commands = top.add_subparsers(dest="command", required=True)
    purposes = {
        "run": "analyse a table under one prior, or run a saved analysis",
        "assess": "say which terms can be reported, whatever the prior",
    }
    for name, purpose in purposes.items():
        described = f"{purpose.capitalize()}. Flags override the analysis file."
        # An abbreviation that works today could become ambiguous when a flag is added.
        _add_flags(commands.add_parser(name, help=purpose, description=described, allow_abbrev=False))
    commands.add_parser(
        "prepare",
        help="compile every method now, as for a server or an image",
        description="Compile every method now, and keep the code in VARSEL_CACHE_DIR, or else in ~/.cache/varsel.",
    )
    explained = "for the bounds, how far each term's prior odds may be off (3)"
    commands.choices["assess"].add_argument("--odds-factor", type=float, metavar="K", help=explained)
    return top


def _add_flags(command: ArgumentParser) -> None:
    command.add_argument(
        "file",
        help="an analysis file (.json), or a table: delimited text, a workbook, an SPSS, Stata, SAS, R, Parquet or "
        "Feather file, or one of these in .gz or .zip",
    )

    what = command.add_argument_group("what to analyse")
    model = what.add_mutually_exclusive_group()
    model.add_argument("--response", metavar="NAME", help="the column to explain; the other usable ones are candidates")
    model.add_argument("--formula", help="as in 'y ~ a + log(b) + a:c'")
    what.add_argument("--focus", metavar="TERM", help="the one term whose effect is the question, as of a treatment")
    what.add_argument("--data", metavar="TABLE", help="the table for an analysis file, in place of the one it names")
    what.add_argument(
        "--family",
        help="the kind of response: gaussian, binomial, poisson, negative_binomial, ordinal, gamma, weibull or "
        "exponential",
    )
    what.add_argument("--link", help="logit or probit, for the binomial family")
    what.add_argument("--entry", metavar="COLUMN", help="for Cox: the time at which each row came under observation")
    what.add_argument("--exposure", metavar="COLUMN", help="the time or population that each count was collected over")
    what.add_argument("--status", metavar="COLUMN", help="1 for a time that ended in the event, 0 for a censored one")
    what.add_argument("--weights", metavar="COLUMN", help="precisions w, for variances σ²/w; not survey weights")
    what.add_argument("--frequencies", metavar="COLUMN", help="how many rows each row stands for")
    what.add_argument("--cluster", metavar="COLUMN", help="rows with the same value share a random intercept")
    what.add_argument(
        "--time-order",
        metavar="COLUMN",
        help="times or dates along which errors are correlated, within any clusters; or file_order",
    )
    what.add_argument("--impute", action="store_true", help="use rows that lack a predictor, by imputing the gaps")
    what.add_argument(
        "--preset",
        choices=["BAS", "JASP", "BayesVarSel", "BMS"],
        help="the priors that give that program's answer in a linear regression; for BAS, its JZS option",
    )
    what.add_argument("--prior", metavar="KIND", help="a prior with its default settings, such as g_prior")
    what.add_argument("--model-prior", metavar="KIND", help="bernoulli, or beta_binomial to learn the share of terms")
    what.add_argument("--expected-size", type=float, metavar="N", help="how many terms are expected to matter")
    what.add_argument(
        "--event",
        action="append",
        metavar="LEVEL",
        help="the level to explain, of the response or the status; may be repeated",
    )
    what.add_argument(
        "--set",
        action="append",
        default=[],
        metavar="KEY=VALUE",
        help="any key of an analysis file, as in prior.c=10 or reference.site=north; may be repeated",
    )

    how = command.add_argument_group("how to compute it")
    how.add_argument("--method", metavar="M", help="auto, exact, or a sampler such as ssvs or collapsed")
    how.add_argument("--draws", type=int, metavar="N", help="draws kept per chain")
    how.add_argument("--chains", type=int, metavar="N")
    how.add_argument("--seed", type=int, metavar="N")

    reading = command.add_argument_group("how to read the table, where the guess is wrong")
    reading.add_argument("--sheet", metavar="NAME", help="a workbook's sheet, or an R file's data frame")
    reading.add_argument("--encoding")
    reading.add_argument("--delimiter", metavar="CHARACTER")
    reading.add_argument("--decimal", metavar="MARK", help="'.' or ','")
    reading.add_argument("--header-row", type=int, metavar="N", help="counted from 1; 0 if there is none")
    reading.add_argument(
        "--sample-size", type=int, metavar="N", help="the file is a correlation matrix, with SDs, from N cases"
    )
    reading.add_argument(
        "--missing",
        action="append",
        metavar="CODES",
        help="codes for missing, in place of those detected: -999,refused for the file, age=99 for a column, "
        "none or age=none for no codes; may be repeated",
    )
    # By default argparse takes a list such as -9,-8 for a flag.
    command._negative_number_matcher = re.compile(r"-\.?\d")

    output = command.add_argument_group("output")
    output.add_argument("--json", action="store_true", help="print the result as JSON")
    output.add_argument(
        "--report", type=Path, metavar="FILE", help="also write a report, as .html or as .docx for Word"
    )


def _version() -> str:
    try:
        return version("varsel")
    except PackageNotFoundError:
        return "(not installed)"
