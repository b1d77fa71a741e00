"""Advances plans, compiled or interpreted, and reads what they leave behind."""
