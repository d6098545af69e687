"""Poses as another body sees them, or as they differ from a pose at rest."""
