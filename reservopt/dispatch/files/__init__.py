"""Case, fleet and schedule files of generators."""
