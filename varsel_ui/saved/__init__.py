"""Analysis files and links. Both are users' stored data: whatever varsel has ever written must still open."""
