"""How every rule starts its stage: `python -P launch.py LOG PACKAGE ARGUMENT...`.

This file is run by its path, and imports the ttcore that it belongs to. So a job in a conda
environment runs the same ttcore as Snakemake does, and sees nothing else from beside it.
"""

import importlib.util
import logging
import os
import sys
import traceback
from pathlib import Path


def _import_own_package() -> None:
    """Import ttcore from the tree that holds this file, without adding to `sys.path`."""
    spec = importlib.util.spec_from_file_location(
        "ttcore", Path(__file__).resolve().parents[2] / "__init__.py"
    )
    assert spec and spec.loader
    sys.modules["ttcore"] = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(sys.modules["ttcore"])


def main(log: str, package: str, *arguments: str) -> int:
    """Run a stage of `package`, and return its exit code.

    All output goes to the file `log`. Warnings, and the cause of a failure, go to the terminal too.
    A worker's `log` is "-": it writes where its parent does, and not to the terminal.
    """
    to_log = logging.StreamHandler()
    to_log.setFormatter(logging.Formatter("%(asctime)s %(levelname)s %(message)s", "%H:%M:%S"))
    logger = logging.getLogger("ttcore.pipeline")
    logger.handlers, logger.propagate = [to_log], False
    logger.setLevel(logging.INFO)
    if log != "-":
        terminal = logging.StreamHandler(os.fdopen(os.dup(2), "w", errors="backslashreplace"))
        terminal.setLevel(logging.WARNING)
        logger.addHandler(terminal)
        with Path(log).open("ab") as stream:
            os.dup2(stream.fileno(), 1)
            os.dup2(stream.fileno(), 2)
    try:
        importlib.import_module(f"{package}.__main__").main(list(arguments))
    except SystemExit as stop:
        logger.error("%s", stop.code)
    except KeyboardInterrupt:
        logger.info("Interrupted.")
    except Exception as error:
        from ttcore.experiments.running import disk

        if disk.is_full_disk(error):
            logging.raiseExceptions = False  # the log may be on that disk too
            logger.error("%s", disk.FULL_DISK)
            os._exit(disk.FULL_DISK_EXIT_CODE)  # since flushing a stream at exit would fail again
        logger.error("%s", traceback.format_exc())
    else:
        logger.info("Finished.")
        return 0
    return 1


# This also runs in a process that a method spawns, which imports this file again.
if "ttcore" not in sys.modules:
    _import_own_package()
if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
