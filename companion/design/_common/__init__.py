"""What the designs share: the plant with its cost, reweighting and polishing, and paths."""
