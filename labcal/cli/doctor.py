"""`labcal doctor`"""

import argparse

from labcal.cli.start import load_settings, plain_errors


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--mend-triggers", action="store_true", help="put back missing triggers, and record that in the audit trail"
    )
    parser.epilog = "It exits with 1 if a check fails, and with 0 if there are only warnings."


def run(args: argparse.Namespace) -> int:
    load_settings()
    from labcal.operations import doctor, upgrade

    if args.mend_triggers:
        with plain_errors():
            upgrade.mend_triggers()
    failed = False
    for name, diagnosis in doctor.examine():
        print(f"{diagnosis.state.upper():<5} {name:<12} {diagnosis.found}", flush=True)
        if diagnosis.mend:
            print(f"{'':<18} To mend: {diagnosis.mend}")
        failed |= diagnosis.state == "fail"
    return int(failed)
