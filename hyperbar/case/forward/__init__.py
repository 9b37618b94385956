"""Case files, validated and turned into jobs."""
