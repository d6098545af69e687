"""Files with several streams of poses, each on its own clock, which are patched in a copy."""
