"""What the conversions need: adapter maps, the resolver and query parameters."""
