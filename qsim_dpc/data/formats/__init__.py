"""From the content of a file to a `Table` or a `Model`: one kind of format to a module."""
