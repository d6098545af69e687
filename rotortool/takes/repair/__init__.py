"""What `repair` and `check` find in a take, row by row and in the end."""
