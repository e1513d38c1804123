"""Alerts, subscriptions, and the outbox of mail and webhooks."""
