"""What a user takes away: the report, CSV files, the draws and a script. Nothing here imports Streamlit."""
