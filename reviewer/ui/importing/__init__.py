"""The import window: choices beside a live preview, calibration, profiles and dropped files."""
