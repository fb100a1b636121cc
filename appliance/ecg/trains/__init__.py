"""Follows a heart that is faint or shares its leads: the mother's on any lead, and the fetus's on her abdomen."""
