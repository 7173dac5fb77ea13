"""What a method runs on: the clock, the ledger of plans, CPU lanes and worker processes."""
