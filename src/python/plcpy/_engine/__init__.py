"""What runs a function: start-up, source, directives, compiling and stored modules."""
