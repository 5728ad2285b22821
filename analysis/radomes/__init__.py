"""Radomes, predicted and measured."""
