"""The figures of documents, and figures as files of their own."""
