"""plcpy.migrate()."""
