"""The markers of a take, which are held whole and together, since each is judged by the others."""
