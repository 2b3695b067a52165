"""What electrical stimulation does to neurons and circuits."""
