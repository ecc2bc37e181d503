"""What every other package uses: errors, findings, messages, settings, arrays and units."""
