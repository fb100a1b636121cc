import argparse
from dataclasses import asdict

from appliance.cli import flags
from appliance.cli.output import print_json
from appliance.selftest.check import self_test


def add_arguments(parser: argparse.ArgumentParser) -> None:
    flags.add_json(parser)


def run(arguments: argparse.Namespace) -> int:
    record = self_test()
    if arguments.json:
        print_json(asdict(record))
    else:
        print(f"ctgbox {record.version}: {record.words}", *record.failures, sep="\n  ")
    return 0 if record.passed else 1
