"""A mixed-model spot-welding line whose tips are changed only in breaks."""
