"""Stands in for sensor hardware: scenarios, sensor models, link faults and studies."""
