-- Where a growth curve's search ended, from which a plan rebuilds the fit. NULL in older fits.
ALTER TABLE internal.fits ADD COLUMN point DOUBLE[];

-- For each release of the fit, or for its one curve: whether the counts show no clear slowdown.
ALTER TABLE internal.fits ADD COLUMN warns_no_slowdown BOOLEAN[];

-- Format 1 said so only in words.
UPDATE internal.fits SET warns_no_slowdown = list_transform(
    coalesce(list_transform(releases, lambda r: r.reason), [reason]),
    lambda said: contains(said, 'The counts show no clear slowdown')
);
