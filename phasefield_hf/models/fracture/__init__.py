"""What a crack is on a mesh: its phase field, opening, contact, friction, flow and leak-off."""
