"""What the client sides of machining, turning and hydroforming share."""
