"""What a method runs on: the clock, the solution pool, the executor, compiling and worker processes."""
