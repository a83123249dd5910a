"""What a race plan is: the problem, its limits, the plan and its check."""
