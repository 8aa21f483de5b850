-- Issues that a live tracker lists but did not give in full. One row per project and id.
CREATE TABLE internal.unread_issues (
    project VARCHAR NOT NULL,
    id VARCHAR NOT NULL,
    problem VARCHAR NOT NULL
);
