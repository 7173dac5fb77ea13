"""One module for each command, with `run(arguments)` returning its exit status."""
