"""Files of counts, as agencies publish them, to dated series."""
