"""Charts as plain dictionaries in Plotly's format, for pages and reports. Imports neither Streamlit nor Plotly."""
