"""A backend's own memory, in kB. Its resident size would count the shared buffers too."""

import re
from pathlib import Path


def read_kb(pid: int, file: str) -> dict[str, int]:
    text = Path(f"/proc/{pid}/{file}").read_text()
    return {name: int(size) for name, size in re.findall(r"^(\w+):\s+(\d+) kB", text, re.MULTILINE)}


def heap_kb(pid: int) -> int:
    """All that it has allocated and touched, whether before or after its fork."""
    return read_kb(pid, "status")["RssAnon"]


def peak_private_kb(pid: int) -> int:
    """The most that it has had, if it still has every shared page that it had then."""
    sizes = read_kb(pid, "status")
    return sizes["VmHWM"] - sizes["RssShmem"] - sizes["RssFile"]


def private_kb(pid: int) -> int:
    """The pages that it has written and shares with no process: what one more backend costs."""
    return read_kb(pid, "smaps_rollup")["Private_Dirty"]
