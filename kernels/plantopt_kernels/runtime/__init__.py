"""What a method runs on: the clock, the solution pool of plans, CPU lanes and worker processes."""
