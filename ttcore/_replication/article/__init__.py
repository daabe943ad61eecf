"""The replication article: `article.tex`, with its tables, facts and checks."""
