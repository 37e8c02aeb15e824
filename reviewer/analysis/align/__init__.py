"""Lines flow and gas up: the sign of flow, the zeros, the gas delay and the analyser's response."""
