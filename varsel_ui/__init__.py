"""What the dashboard's pages share. Importing the package itself loads nothing."""
