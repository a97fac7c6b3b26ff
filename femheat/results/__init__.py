"""The solution, and what is made of it: summary, ParaView files and pictures."""
