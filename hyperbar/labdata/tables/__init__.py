"""From a file as a laboratory saved it to named columns of numbers with units."""
