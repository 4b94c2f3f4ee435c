"""Turn a file into a `Model`: one reader for each format, chosen in `loading`."""
