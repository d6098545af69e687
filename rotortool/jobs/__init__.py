"""Run a command on a file, a folder or a table, and add up its report."""
