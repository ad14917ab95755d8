"""The scanner, parser and typing of expressions that all input languages share."""
