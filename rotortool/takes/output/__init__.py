"""Results on their way back into a file: its columns, and the cells that change."""
