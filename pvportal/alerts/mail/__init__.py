"""From changed alerts to delivered mail: news, drafts, composing and sending."""
