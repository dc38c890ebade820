"""Finds and runs the `t2p` program. No process outlives the call that started it."""

from __future__ import annotations

import json
import os
import shutil
import subprocess
import tempfile
from collections.abc import Generator, Iterable, Mapping
from contextlib import ExitStack
from dataclasses import dataclass
from fractions import Fraction
from importlib import metadata
from pathlib import Path

from t2p._result import Diagnostic, Result, decimal, from_json


@dataclass(frozen=True)
class Text:
    """A domain, a problem or a plan, given in place of a file's name."""

    text: str


Input = str | os.PathLike[str] | Text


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


class _Inputs(ExitStack):
    """Hands texts to the program in files that have no name, so that not even a kill leaves one."""

    def __init__(self) -> None:
        super().__init__()
        self.descriptors: list[int] = []

    def path(self, text: Text) -> str:
        if not os.path.isdir("/dev/fd"):
            path = Path(self.enter_context(tempfile.TemporaryDirectory()), "text")
            path.write_text(text.text, encoding="utf-8")
            return str(path)
        file = self.enter_context(tempfile.TemporaryFile())
        file.write(text.text.encode())
        file.seek(0)
        self.descriptors.append(file.fileno())
        return f"/dev/fd/{file.fileno()}"


def run(
    command: str, files: Iterable[Input], options: Mapping[str, object]
) -> Generator[Result, None, None]:
    """Yields each result as the program prints it, up to the final one."""
    with _Inputs() as inputs:
        flags = [
            _flag(name, inputs.path(value) if isinstance(value, Text) else value)
            for name, value in options.items()
            if value is not None and value is not False
        ]
        paths = [inputs.path(file) if isinstance(file, Text) else os.fspath(file) for file in files]
        call = [str(executable()), command, "--format=json", *flags, "--", *paths]
        yield from _results(call, inputs.descriptors)


def _results(call: list[str], descriptors: list[int]) -> Generator[Result, None, None]:
    with (
        tempfile.TemporaryFile() as errors,
        subprocess.Popen(
            call,
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=errors,
            pass_fds=descriptors,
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
