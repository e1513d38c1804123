"""Posts the news of a subscription as signed JSON, through the outbox that mail takes."""
