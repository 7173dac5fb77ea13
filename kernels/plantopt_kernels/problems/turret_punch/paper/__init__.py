"""The methods of Anderson's thesis."""
