"""The job table, which is the queue of record, and the one way to enqueue."""
