"""Alerts, subscriptions and the mail outbox."""
