"""What the study scripts share. None of it is in the wheel."""
