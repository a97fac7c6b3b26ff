"""What is made of a solved run: summary, ParaView files, pictures and the report.

Each of `files`, `reading`, `export`, `pictures`, `report` and `folder` imports only those before it.
"""
