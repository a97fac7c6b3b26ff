"""What the user states: body, material, conditions and problem. Frozen and validated."""
