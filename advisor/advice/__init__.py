"""Race state in, advice out: the call, its reason, and when to plan again."""
