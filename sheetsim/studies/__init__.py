"""Questions put to a scenario. Each answers with a report, and knows nothing of workbooks."""
