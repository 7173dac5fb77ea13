"""The paper's method: a performance index that compares finished designs."""
