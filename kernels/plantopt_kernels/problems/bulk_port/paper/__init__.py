"""The methods of Tang, Gong, Liu and Zhang (2016)."""
