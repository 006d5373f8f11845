"""A passive fit of rational terms behind ideal delays."""
