"""The automatic fit."""
