"""The methods of sizing."""
