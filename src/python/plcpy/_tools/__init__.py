"""What the SQL functions in the schema plcpy call."""
