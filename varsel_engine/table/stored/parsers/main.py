"""Runs one parser under a limit on memory. A marshalled (request, file) pair comes in, and an answer goes out."""

import contextlib
import marshal
import os
import runpy
import sys
from functools import partial
from pathlib import Path
from typing import Any

_CAUSES = {"password": "password", "limit exceeded": "memory", "byte sequence": "encoding", "charset": "encoding"}


class _TooLarge(Exception):
    pass


class _NoSuchTable(Exception):
    pass


def _address_space() -> int:
    """The bytes that the libraries have reserved on import, which varies with the machine."""
    try:
        return int(Path("/proc/self/statm").read_text().split()[0]) * os.sysconf("SC_PAGE_SIZE")
    except OSError:
        return 0


def _limit_memory(n_bytes: int) -> None:
    with contextlib.suppress(ImportError, ValueError, OSError):
        import resource

        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
        resource.setrlimit(resource.RLIMIT_AS, (n_bytes, resource.getrlimit(resource.RLIMIT_AS)[1]))


def _choose_table(wanted: int | str | None, names: list[str], likeliest: list[str]) -> dict[str, Any]:
    """The answer's keys for a file of several tables. Without a wanted name or position, the likeliest is chosen."""
    chosen = likeliest[0] if wanted is None else wanted
    by_position = {str(position): name for position, name in enumerate(names, 1)}
    if chosen not in names and (chosen := by_position.get(str(wanted), "")) not in names:
        raise _NoSuchTable(names)
    return {"sheets": names, "sheet": chosen, "tables": likeliest if wanted is None else []}


def _answer(request: dict[str, Any], data: bytes) -> dict[str, Any]:
    try:
        parse = runpy.run_path(str(Path(__file__).with_name(f"{request['parser']}.py")))["parse"]
    except ImportError:
        return {"error": "install"}
    memory = _address_space() + request["memory"]

    def admit(n_rows: int, n_columns: int) -> None:
        if n_rows > request["rows"] or n_columns > request["columns"] or n_rows * n_columns > request["cells"]:
            raise _TooLarge(n_rows, n_columns)
        _limit_memory(memory + request["memory_per_cell"] * n_rows * n_columns)

    admit(0, 0)
    try:
        return parse(data, request | {"choose_table": partial(_choose_table, request["sheet"])}, admit)
    except _NoSuchTable as error:
        return {"sheets": error.args[0]}
    except _TooLarge as error:
        return {"shape": error.args}
    except MemoryError:
        return {"error": "memory"}
    except UnicodeError:
        return {"error": "encoding"}
    except Exception as error:
        return {"error": next((_CAUSES[words] for words in _CAUSES if words in str(error).lower()), "damaged")}


def main() -> None:
    # C libraries print their complaints to standard output.
    with os.fdopen(os.dup(1), "wb") as answers:
        os.dup2(2, 1)
        answers.write(marshal.dumps(_answer(*marshal.loads(sys.stdin.buffer.read()))))


if __name__ == "__main__":
    main()
