import os
import re
import subprocess
import sys

SCRIPT = """
import logging
from jpd.cli.logs import configure_logging
configure_logging(verbose=True)
logging.getLogger("jpd.takes").info("take stored")
logging.getLogger("jpd.takes").error("disk full\\nsecond line")
logging.getLogger("mqtt").debug("a packet with a password")
"""


def logged(tmp_path, is_journal):
    with (tmp_path / "log").open("w") as log:
        stream = os.fstat(log.fileno())
        environment = os.environ | {"JOURNAL_STREAM": f"{stream.st_dev}:{stream.st_ino if is_journal else 0}"}
        subprocess.run([sys.executable, "-c", SCRIPT], stderr=log, env=environment, check=True)
    return (tmp_path / "log").read_text()


def test_the_journal_gets_a_priority_on_every_line_and_no_second_timestamp(tmp_path):
    assert logged(tmp_path, is_journal=True) == "<6>take stored\n<3>disk full\n<3>second line\n"


def test_a_terminal_gets_the_time_even_if_it_inherited_the_journals_variable(tmp_path):
    text = re.sub(r"\d\d:\d\d:\d\d", "TIME", logged(tmp_path, is_journal=False))
    assert text == "TIME take stored\nTIME error: disk full\nsecond line\n"
