"""From changed alerts to delivered mail: news, drafts, composing, the outbox and sending."""
