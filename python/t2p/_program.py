"""Finds and runs the `t2p` program. No process outlives the call that started it."""

from __future__ import annotations

import json
import os
import shutil
import subprocess
import tempfile
from collections.abc import Generator, Iterable, Mapping
from fractions import Fraction
from importlib import metadata
from pathlib import Path

from t2p._result import Diagnostic, Result, decimal, from_json


class Error(Exception):
    """The input or an option is bad, or the program failed."""

    def __init__(self, message: str, diagnostics: tuple[Diagnostic, ...] = ()) -> None:
        super().__init__(message)
        self.diagnostics = diagnostics


def executable() -> Path:
    """The program that was installed with this package, or else the one on the `PATH`."""
    try:
        installed = metadata.files("t2p") or []
    except metadata.PackageNotFoundError:
        installed = []
    places = [os.path.dirname(f.locate()) for f in installed if f.name in ("t2p", "t2p.exe")]
    # `pip install --target` puts programs beside the packages, and does not record that.
    places += [str(Path(__file__).parent.parent / "bin"), *os.get_exec_path()]
    found = shutil.which("t2p", path=os.pathsep.join(places))
    if found is None:
        raise Error("the t2p program is neither installed with this package nor on the PATH")
    return Path(found).resolve()


def _flag(name: str, value: object) -> str:
    flag = "--" + name.replace("_", "-")
    if value is True:
        return flag
    return f"{flag}={decimal(value) if isinstance(value, Fraction) else value}"


def run(
    command: str, files: Iterable[str | os.PathLike[str]], options: Mapping[str, object]
) -> Generator[Result, None, None]:
    """Yields each result as the program prints it, up to the final one."""
    flags = [
        _flag(*pair) for pair in options.items() if pair[1] is not None and pair[1] is not False
    ]
    call = [str(executable()), command, "--format=json", *flags, "--", *files]
    with (
        tempfile.TemporaryFile() as errors,
        subprocess.Popen(
            call, stdin=subprocess.DEVNULL, stdout=subprocess.PIPE, stderr=errors
        ) as process,
    ):
        try:
            # A line without its end was cut off by the program's death.
            for line in (line for line in process.stdout or () if line.endswith(b"\n")):
                result = from_json(json.loads(line))
                if result.status in ("error", "internal_error"):
                    shown = "".join(d.rendered for d in result.diagnostics).strip()
                    raise Error(shown or result.message or result.status, result.diagnostics)
                yield result
                if result.final:
                    return
            code = process.wait()
        finally:
            process.kill()
        errors.seek(0)
        raise Error(errors.read().decode(errors="replace").strip() or f"t2p ended with code {code}")
