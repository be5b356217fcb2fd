"""Check what jpd needs, and say what to do about anything that is wrong.

It takes the daemon's settings, and may be run beside it. For the system service:
sudo -u jpd /opt/jpd/bin/jpd doctor --config /etc/jpd/config.toml --data /var/lib/jpd
"""

import argparse
import sys
import textwrap

from jointpianist.errors import JpdError
from jpd.cli.arguments import add_options, configured
from jpd.core.config import FIELDS
from jpd.core.errors import explain


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_options(parser, *FIELDS)


def run(args: argparse.Namespace) -> int:
    from jpd.cli.doctor.checks import Checks, Finding
    from jpd.web.tablet import page_address, qr_code, token_of

    config, failed = configured(args), False
    for name, check in Checks(config).in_order():
        try:
            finding = check()
        except (JpdError, OSError) as error:
            finding = Finding("FAIL", explain(error))
        lines = textwrap.wrap(finding.text, 82, break_long_words=False, break_on_hyphens=False)
        print(f"{finding.verdict:<5}{name:<13}" + ("\n" + " " * 18).join(lines), flush=True)
        failed |= finding.verdict == "FAIL"
    page = config.http_address and page_address(*config.http_address)
    if page and config.tablet and sys.stdout.isatty() and config.data.is_dir():
        print(f"\nPoint the tablet's camera at this, to open {page}")
        qr_code(page, token_of(config) or "").terminal(compact=True)
    return int(failed)
