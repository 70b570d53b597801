"""Where triggers come from and how likely they are."""
