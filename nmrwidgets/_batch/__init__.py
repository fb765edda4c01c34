"""The batches that the ``fit``, ``profile`` and ``report`` commands run."""
