-- For each recipient, the changes that it has yet to be sent, and the troubles that it knows of.
CREATE TABLE internal.alerts (
    project VARCHAR NOT NULL,
    recipient VARCHAR NOT NULL, -- a short, slow hash: never the address
    position INTEGER NOT NULL, -- the order in which they were noticed
    topic VARCHAR NOT NULL, -- data, outlook or severe
    version VARCHAR, -- NULL for the whole project
    is_trouble BOOLEAN NOT NULL, -- false for a recovery
    title VARCHAR NOT NULL,
    reason VARCHAR NOT NULL,
    noticed_at TIMESTAMPTZ NOT NULL,
    is_sent BOOLEAN NOT NULL
);
