"""plcpy.check(). Each rule says nothing where it cannot be sure."""
