"""From the text of equations to checked, simplified expressions."""
