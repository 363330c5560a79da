"""What runs outside the server: `@plcpy.function` and the `plcpy` command."""
