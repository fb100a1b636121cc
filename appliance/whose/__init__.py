"""Whose heart each second shows: the fetus's, the mother's or a twin's."""
