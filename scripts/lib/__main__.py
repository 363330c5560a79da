"""Runs the command that the first argument names."""

import importlib
import sys
from pathlib import Path

sys.path.insert(0, str(Path(__file__).resolve().parents[1]))

from lib.entry import run_command

command = sys.argv.pop(1)
sys.exit(run_command(command, lambda: importlib.import_module(f"lib.commands.{command}").main()))
