"""The files and commands of docs/writing-functions.md. test_docs.py runs its SQL."""

import re
import shlex
import subprocess

from client_projects import environment_of
from lib.process import ROOT

PAGE = (ROOT / "docs/writing-functions.md").read_text()


def test_the_commands_give_what_is_shown(db, venv, tmp_path):
    for name, text in re.findall(r"```python\n# (\w+\.py)\n(.*?)```", PAGE, re.DOTALL):
        (tmp_path / name).write_text(text)
    environment = environment_of(db) | {"PYTHONPATH": str(ROOT / "src/python")}
    environment["PATH"] = f"{venv}/bin:{environment['PATH']}"
    session = re.findall(r"^\$ (.*)\n((?:[^$`].*\n)*)", PAGE, re.MULTILINE)
    assert len(session) == 4
    for command, shown in session:
        words = shlex.split(re.sub("^plcpy", "python -m plcpy", command))
        done = subprocess.run(words, cwd=tmp_path, env=environment, capture_output=True, text=True)
        pattern = ".*".join(map(re.escape, shown.split("...")))
        assert re.fullmatch(pattern, done.stdout, re.DOTALL), done.stdout + done.stderr
        assert done.returncode == 0
