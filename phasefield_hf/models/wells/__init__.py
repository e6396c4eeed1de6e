"""The wells: where they meet the rock, and their balance of volume."""
