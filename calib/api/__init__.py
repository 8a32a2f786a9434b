"""The library behind `import calib`."""
