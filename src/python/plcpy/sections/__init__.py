"""The parent of the modules that setup sections become. Each exists while its function does."""
