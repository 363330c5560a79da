"""The Python side of plcpy."""
