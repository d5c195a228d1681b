"""What several nodes carry together, where a path counts once however many of them it crosses."""
