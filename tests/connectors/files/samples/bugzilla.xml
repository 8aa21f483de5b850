<?xml version="1.0" encoding="UTF-8" standalone="yes" ?>
<!DOCTYPE bugzilla SYSTEM "bugzilla.dtd">
<!-- Made-up bugs in the form of Bugzilla's long format. -->
<bugzilla version="5.0.6" urlbase="https://bugs.example.test/">
  <bug>
    <bug_id>7</bug_id>
    <creation_ts>2024-01-02 09:30:00 -0800</creation_ts>
    <short_desc>Crash on start, every single time</short_desc>
    <delta_ts>2024-03-01 10:00:00 -0800</delta_ts>
    <component>Layout: Tables, Forms</component>
    <version>3.10</version>
    <bug_status>RESOLVED</bug_status>
    <resolution>FIXED</resolution>
    <keywords>crash, regression</keywords>
    <bug_severity>critical</bug_severity>
    <target_milestone>---</target_milestone>
    <cf_last_resolved>2024-01-31 17:00:05</cf_last_resolved>
    <long_desc isprivate="0">
      <bug_when>2024-01-02 09:30:00 -0800</bug_when>
      <thetext>Steps</thetext>
    </long_desc>
    <attachment isobsolete="0">
      <delta_ts>2025-01-01 00:00:00 -0800</delta_ts>
      <type>text/plain</type>
    </attachment>
  </bug>
  <bug>
    <bug_id>8</bug_id>
    <creation_ts>2024-07-02 09:30 PDT</creation_ts>
    <version>unspecified</version>
    <bug_status>RESOLVED</bug_status>
    <resolution>DUPLICATE</resolution>
    <dup_id>7</dup_id>
  </bug>
  <bug>
    <bug_id>9</bug_id>
    <creation_ts>2024-07-03 09:30:00 -0700</creation_ts>
    <bug_status>REOPENED</bug_status>
    <resolution></resolution>
    <cf_last_resolved>2024-07-04 17:00:05</cf_last_resolved>
  </bug>
</bugzilla>
