<!-- Made-up issues in the form of Jira's XML export. -->
<rss version="0.92">
  <channel>
    <title>Example Jira</title>
    <issue start="0" end="3" total="3"/>
    <build-info><version>9.12.2</version></build-info>
    <item>
      <title>[APP-1] Crash on start</title>
      <link>https://jira.example.test/browse/APP-1</link>
      <project id="10000" key="APP">App</project>
      <description>&lt;p&gt;See the log&lt;/p&gt;</description>
      <key id="10001">APP-1</key>
      <summary>Crash on start &amp; on exit</summary>
      <type id="1">Bug</type>
      <priority id="2">Critical</priority>
      <status id="6" description="Finished">Closed</status>
      <statusCategory id="3" key="done" colorName="success"/>
      <resolution id="1">Fixed</resolution>
      <labels>
        <label>crash</label>
        <label>regression</label>
      </labels>
      <created>Tue, 2 Jan 2024 09:30:00 -0800</created>
      <updated>Mon, 5 Feb 2024 10:00:00 +0000</updated>
      <resolved>Wed, 31 Jan 2024 18:00:05 +0100</resolved>
      <version>3.1</version>
      <version>3.10</version>
      <fixVersion>3.11</fixVersion>
      <component>core</component>
      <comments>
        <comment id="1" created="Wed, 3 Jan 2024 09:30:00 -0800">The same on my machine</comment>
      </comments>
      <issuelinks>
        <issuelinktype id="1"><name>Duplicate</name></issuelinktype>
      </issuelinks>
    </item>
    <item>
      <key id="10002">APP-2</key>
      <summary>Slow search</summary>
      <type id="1">Bug</type>
      <status id="10">Wartet</status>
      <statusCategory id="4" key="indeterminate"/>
      <resolution id="-1">Nicht erledigt</resolution>
      <created>Do, 14 Mär 2024 12:00:00 +0100</created>
    </item>
    <item>
      <key id="10003">APP-3</key>
      <summary>Write the manual</summary>
      <type id="3">Task</type>
      <status id="1">Open</status>
      <resolution id="-1">Unresolved</resolution>
      <created>Fri, 15 Mar 2024 12:00:00 +0000</created>
    </item>
  </channel>
</rss>
