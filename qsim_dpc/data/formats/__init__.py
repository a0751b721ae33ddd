"""From the content of a file to a `Table`: one format to a module, each on a library."""
