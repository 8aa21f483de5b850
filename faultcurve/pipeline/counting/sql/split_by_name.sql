-- Of the versions that an issue names, the one released first.
SELECT n, arg_min(version, position) AS version
FROM named_versions JOIN ({versions}) USING (version)
GROUP BY n
